//! Takes the unknowns whose bounds are equal out of a problem with constraints.
//!
//! Their entries would otherwise set the scale of rows in which they play no part. Where the diagonal
//! is positive it sets the scales, and the methods pass over such unknowns at no cost.

use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Run, Step};
use crate::problem::{Lcp, ROUNDING};

#[derive(Default)]
pub(crate) struct Fixed(Posed);

impl Transform for Fixed {
    fn may_apply(lcp: &Lcp) -> bool {
        let moves = |i: usize| lcp.lower[i] < lcp.upper[i];
        let is_constraint = |i: usize| moves(i) && lcp.m.diagonal()[i] == 0.0;
        !(0..lcp.n()).all(moves) && (0..lcp.n()).any(is_constraint)
    }

    fn applies(&mut self, lcp: &Lcp) -> Result<bool> {
        let moves = |i: usize| lcp.lower[i] < lcp.upper[i];
        self.0.selection.choose(lcp.n(), |i| moves(i).then_some([1.0; 2])).map(|()| true)
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        self.0.take(lcp, x)?;
        let Posed { selection, q, .. } = &mut self.0;
        for (i, q) in selection.kept().zip(q) {
            let mut terms = 0.0;
            lcp.m.for_row(i, |j, a| {
                if selection.place(j).is_none() {
                    (*q, terms) = (*q + a * x[j], terms + (a * x[j]).abs());
                }
            });
            // What rounding has left of a zero could make a constraint infeasible.
            *q = if q.abs() <= ROUNDING * terms { 0.0 } else { *q };
        }
        run.log(format_args!("{} fixed unknowns are left out", x.len() - self.0.x.len()));
        self.0.solve_by(solver, lcp, x, run)
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.0
    }
}
