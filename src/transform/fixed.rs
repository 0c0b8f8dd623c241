//! Takes out the unknowns that are known: those whose bounds are equal, and those of Dirichlet rows.
//!
//! Among constraints, their entries would set the scale of rows in which they play no part. In a system,
//! their columns spoil the symmetry. Elsewhere the methods pass over them at no cost.

use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Run, Step};
use crate::matrix::Matrix;
use crate::matrix::kernels::clamp;
use crate::memory;
use crate::problem::{Lcp, ROUNDING};
use crate::verify::{Equations, Lender};

#[derive(Default)]
pub(crate) struct Fixed {
    posed: Posed,
    known: Vec<f64>,
}

fn is_dirichlet(m: &Matrix, i: usize) -> bool {
    m.diagonal()[i] > 0.0 && m.entries(i).all(|(j, a)| j == i || a == 0.0)
}

fn spoil_symmetry(m: &Matrix) -> bool {
    super::is_asymmetric_system(m) && (0..m.n()).any(|i| is_dirichlet(m, i))
}

impl Transform for Fixed {
    fn may_apply(lcp: &Lcp) -> bool {
        let moves = |i: usize| lcp.lower[i] < lcp.upper[i];
        let is_constraint = |i: usize| moves(i) && lcp.m.diagonal()[i] == 0.0;
        spoil_symmetry(lcp.m) || !(0..lcp.n()).all(moves) && (0..lcp.n()).any(is_constraint)
    }

    fn applies(&mut self, lcp: &Lcp) -> Result<bool> {
        let has_rows = lcp.m.signs().positive_diagonal;
        let moves = |i: usize| lcp.lower[i] < lcp.upper[i] && !(has_rows && is_dirichlet(lcp.m, i));
        self.posed.selection.choose(lcp.n(), |i| moves(i).then_some([1.0; 2])).map(|()| true)
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        self.posed.take(lcp, x)?;
        let Posed { selection, q, .. } = &mut self.posed;
        for i in
            (0..x.len()).filter(|&i| selection.place(i).is_none() && lcp.lower[i] < lcp.upper[i])
        {
            x[i] = clamp(-lcp.q[i] / lcp.m.diagonal()[i], lcp.lower[i], lcp.upper[i]);
        }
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
        run.log(format_args!("{} known unknowns are left out", x.len() - self.posed.x.len()));
        self.posed.solve_by(solver, lcp, x, run)
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.posed
    }

    fn lend(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let (Fixed { posed, known }, m) = (self, equations.lcp.m);
        let is_known = |i: usize| equations.free[i] && posed.selection.place(i).is_none();
        if (0..b.len()).any(is_known) {
            let value = |i: usize| if is_known(i) { b[i] / m.diagonal()[i] } else { 0.0 };
            memory::refill(known, (0..b.len()).map(value))?;
            (0..b.len()).for_each(|i| {
                b[i] = if is_known(i) { known[i] } else { b[i] - m.row_times(i, known) }
            });
        }
        posed.solve(equations, b)
    }
}
