//! Gives back the symmetry that a scaling of the rows or of the columns has taken from a system.
//!
//! The factors follow from `d_i M_ij = d_j M_ji` along a spanning tree, and the other entries test them.

use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Run, Step};
use crate::matrix::graph::BreadthFirst;
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::Lcp;

/// What rounding leaves between an entry and its mirror image, against the diagonal.
const MIRRORED: f64 = 1e-13;
/// An entry below this share of the diagonal may be the rounding of a zero, and gives no factor.
const TELLING: f64 = 1e-3;
/// Convection has factors too, but they grow without limit along the flow.
const WIDEST: f64 = 1e12;

#[derive(Default)]
pub(crate) struct Symmetry {
    posed: Posed,
    /// The matrix that has been looked at, and whether it has such factors.
    source: (Stamp, bool),
    factors: Vec<f64>,
    search: BreadthFirst,
}

impl Symmetry {
    fn find(&mut self, m: &Matrix) -> Result<bool> {
        let (Symmetry { factors, search, .. }, diagonal) = (self, m.diagonal());
        memory::reset(factors, m.n(), 0.0)?;
        search.run(m.n(), |search, i, is_root| {
            factors[i] = if is_root { 1.0 } else { factors[i] };
            m.entries(i).all(|(j, a)| {
                let (b, square) = (m.entry(j, i), diagonal[i] * diagonal[j]);
                if a * b > TELLING * TELLING * square && search.reach(j) {
                    factors[j] = factors[i] * a / b;
                    return (WIDEST.recip()..WIDEST).contains(&factors[j]);
                }
                let size = (factors[i] * factors[j] * square).sqrt();
                factors[j] == 0.0 || (factors[i] * a - factors[j] * b).abs() <= MIRRORED * size
            })
        })
    }
}

impl Transform for Symmetry {
    fn may_apply(lcp: &Lcp) -> bool {
        super::is_asymmetric_system(lcp.m)
    }

    fn applies(&mut self, Lcp { m, .. }: &Lcp) -> Result<bool> {
        if self.source.0 != m.stamp() {
            let is_found = self.find(m)?;
            if is_found {
                let Posed { selection, m: own, .. } = &mut self.posed;
                selection.choose(m.n(), |i| Some([self.factors[i], 1.0]))?;
                selection.copy(m, own)?;
                own.mirror_lower_triangle();
            }
            self.source = (m.stamp(), is_found);
        }
        Ok(self.source.1)
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        run.log(format_args!("the rows are scaled to make M symmetric"));
        self.posed.take(lcp, x)?;
        self.posed.solve_by(solver, lcp, x, run)
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.posed
    }
}
