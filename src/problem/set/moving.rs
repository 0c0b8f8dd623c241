//! The box between `lower + Qx` and `upper + Qx`, each with a `Q` of its own.

use super::Set;
use crate::error::Result;
use crate::matrix::kernels::largest;
use crate::matrix::{Csr, Index, Layout};
use crate::memory;
use crate::problem::{Lcp, Local, Problem, Vi};

/// `Q` of the lower bounds and of the upper.
#[derive(Default)]
pub(crate) struct MovingBox([Option<Csr>; 2]);

/// A bound of one row: `side * (x_i - constant - (Qx)_i) >= 0`.
#[derive(Clone, Copy)]
pub(crate) struct MovingBound<'a> {
    pub(crate) row: usize,
    pub(crate) side: f64,
    pub(crate) constant: f64,
    pub(crate) q: &'a Csr,
}

impl MovingBox {
    /// `x` within those bounds of row `i` that do not move.
    pub(super) fn clamp(&self, lcp: &Lcp, i: usize, x: f64) -> f64 {
        let [lower, upper] = self.derivative(lcp, i);
        let x = upper.map_or(x.min(lcp.upper[i]), |_| x);
        lower.map_or(x.max(lcp.lower[i]), |_| x)
    }
}

impl Set for MovingBox {
    fn describe(&self) -> Option<&'static str> {
        Some("moving bounds")
    }

    fn project(&self, Vi { lcp, .. }: &Vi, x: &mut [f64], _: &mut Vec<f64>) -> Result<()> {
        x.iter_mut().enumerate().for_each(|(i, x)| *x = self.clamp(lcp, i, *x));
        Ok(())
    }

    fn residual(&self, problem: &Vi, [x, w, d]: [&[f64]; 3], local: &mut Local) -> Result<f64> {
        let lcp = local.lcp(problem);
        // Where the bounds cross, the clamp of `r` sees only one of them.
        let outside = |i: usize| match (lcp.lower[i] - x[i], x[i] - lcp.upper[i]) {
            (below, above) if below.is_nan() || above.is_nan() => f64::NAN,
            (below, above) => below.max(above).max(0.0),
        };
        Ok(lcp.r_with_scales(x, w, d).max(largest((0..x.len()).map(outside))))
    }

    fn is_box(&self) -> bool {
        true
    }

    fn moves(&self) -> bool {
        self.0.iter().any(Option::is_some)
    }

    fn evaluate(&self, lcp: &Lcp, x: &[f64], local: &mut Local) -> Result<()> {
        let sides = [(lcp.lower, &mut local.lower), (lcp.upper, &mut local.upper)];
        for (q, (constant, bound)) in self.0.iter().zip(sides) {
            memory::assign(bound, constant)?;
            q.iter().for_each(|q| q.multiply_add(x, constant, bound));
        }
        Ok(())
    }

    fn derivative(&self, lcp: &Lcp, row: usize) -> [Option<MovingBound<'_>>; 2] {
        [(0, lcp.lower[row], 1.0), (1, lcp.upper[row], -1.0)].map(|(k, constant, side)| {
            let q = self.0[k].as_ref().filter(|q| constant.is_finite() && !q.row(row).0.is_empty());
            q.map(|q| MovingBound { row, side, constant, q })
        })
    }
}

impl Problem {
    /// Makes the lower bound `lower + Qx`, with `Q` given as triplets. No triplets undo it.
    pub fn set_moving_lower<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.product.moving.0[0] = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }

    /// Makes the upper bound `upper + Qx`, with `Q` given as triplets. No triplets undo it.
    pub fn set_moving_upper<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.product.moving.0[1] = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }
}
