//! Units for the rows and the unknowns in which the entries of `M` are of order 1.
//!
//! A nearly symmetric matrix is scaled to a unit diagonal. Any other has its rows and columns
//! scaled in turn to unit sums (Sinkhorn and Knopp, 1967), rows first, so that the scale in which
//! the caller wrote them drops out.

use crate::error::Result;
use crate::matrix::kernels::{clamp, largest};
use crate::memory;
use crate::problem::{Lcp, row_residual};

const PASSES: usize = 12;

/// The scaled problem has `rows[i] * w[i]` and `x[j] / cols[j]`, and `r = 1` at the origin.
#[derive(Default)]
pub(crate) struct Scaling {
    pub(crate) rows: Vec<f64>,
    pub(crate) cols: Vec<f64>,
    /// The point of the box nearest 0, and `w` there.
    pub(crate) origin: Vec<f64>,
    pub(crate) w: Vec<f64>,
}

/// `1 / size`, or `otherwise` if that is of no use as a scale.
fn reciprocal(size: f64, otherwise: f64) -> f64 {
    if size.is_normal() && size.recip().is_normal() { size.recip() } else { otherwise }
}

impl Scaling {
    pub(crate) fn find(&mut self, lcp: &Lcp) -> Result<()> {
        let (m, n) = (lcp.m, lcp.n());
        let Scaling { rows, cols, origin, w } = self;
        memory::refill(origin, (0..n).map(|i| clamp(0.0, lcp.lower[i], lcp.upper[i])))?;
        memory::reset(cols, n, 1.0)?;
        memory::reset(rows, n, 0.0)?;
        memory::resize(w, n, 0.0)?;
        if m.signs().positive_diagonal && m.asymmetry() < 0.01 && !has_heavy_couplings(lcp) {
            for (i, diagonal) in m.diagonal().iter().enumerate() {
                (rows[i], cols[i]) = (1.0 / diagonal.sqrt(), 1.0 / diagonal.sqrt());
            }
        } else {
            for _ in 0..PASSES {
                w.fill(0.0);
                for i in 0..n {
                    let mut sum = 0.0;
                    m.for_row(i, |j, a| sum += a.abs() * cols[j]);
                    rows[i] = reciprocal(sum, 0.0);
                    m.for_row(i, |j, a| w[j] += a.abs() * rows[i]);
                }
                cols.iter_mut().zip(&*w).for_each(|(col, &sum)| *col = reciprocal(sum, *col));
            }
        }
        m.multiply_add(origin, lcp.q, w);
        let term = |i: usize| {
            let d = 1.0 / (rows[i] * cols[i]);
            row_residual(origin[i], w[i], d, lcp.lower[i], lcp.upper[i]) / cols[i]
        };
        let inverse = match largest((0..n).map(term)) {
            0.0 => reciprocal(lcp.r(origin, w), 1.0),
            unit => reciprocal(unit, 1.0),
        };
        for i in 0..n {
            // An empty row has no scale but that of its constant.
            rows[i] = if rows[i] == 0.0 { reciprocal(w[i].abs(), 1.0) } else { rows[i] * inverse };
            cols[i] /= inverse;
        }
        Ok(())
    }

    /// The diagonal entry that is 1 when scaled.
    pub(crate) fn unit_diagonal(&self, i: usize) -> f64 {
        1.0 / (self.rows[i] * self.cols[i])
    }
}

/// Whether some entry is far beyond what a semidefinite matrix with this diagonal could have.
fn has_heavy_couplings(lcp: &Lcp) -> bool {
    let diagonal = lcp.m.diagonal();
    let heavy = |i: usize, (j, a): (usize, f64)| (a / diagonal[i]) * (a / diagonal[j]) > 4.0;
    let suspect = |i: &usize| lcp.m.row_scale()[*i] > diagonal[*i];
    (0..lcp.n()).filter(suspect).any(|i| lcp.m.entries(i).any(|entry| heavy(i, entry)))
}
