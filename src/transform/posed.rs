//! A problem on some of another's unknowns, with all that its solves have prepared.

use super::Solver;
use crate::error::Result;
use crate::iteration::{Cache, Outcome, Run, Step};
use crate::matrix::{Matrix, Selection};
use crate::memory;
use crate::problem::Lcp;
use crate::verify::{Equations, Lender};

#[derive(Default)]
pub(crate) struct Posed {
    pub(super) selection: Selection,
    pub(super) m: Matrix,
    pub(super) q: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) x: Vec<f64>,
    free: Vec<bool>,
    cache: Cache,
}

impl Posed {
    /// Takes the selected part of the problem and of `x`, as if the other unknowns were 0.
    pub(super) fn take(&mut self, lcp: &Lcp, x: &[f64]) -> Result<()> {
        let Posed { selection, m, .. } = self;
        selection.copy(lcp.m, m)?;
        let kept = || selection.kept().map(|i| (i, selection.signs(i)));
        let bound = |(i, [_, sign]): (usize, [f64; 2]), side: f64| {
            sign * if sign * side < 0.0 { lcp.lower[i] } else { lcp.upper[i] }
        };
        memory::refill(&mut self.q, kept().map(|(i, [sign, _])| sign * lcp.q[i]))?;
        memory::refill(&mut self.lower, kept().map(|own| bound(own, -1.0)))?;
        memory::refill(&mut self.upper, kept().map(|own| bound(own, 1.0)))?;
        memory::refill(&mut self.x, kept().map(|(i, [_, sign])| sign * x[i]))
    }

    /// Solves it, and writes the selected unknowns of `x`, and of a Farkas vector, back.
    pub(super) fn solve_by(&mut self, solver: Solver, x: &mut [f64], run: &mut Run) -> Step {
        let Posed { selection, m, q, lower, upper, x: own, cache, .. } = self;
        let ending = solver(&Lcp { m, q, lower, upper }, own, cache, run);
        selection.kept().zip(&*own).for_each(|(i, value)| x[i] = selection.signs(i)[1] * value);
        if matches!(ending, Ok(Outcome::Infeasible)) {
            let y = std::mem::replace(&mut run.certificate, memory::filled(x.len(), 0.0)?);
            for (i, y) in selection.kept().zip(y) {
                run.certificate[i] = selection.signs(i)[0] * y;
            }
        }
        ending
    }

    /// Solves on the selected rows of `b` that are `free`, by what its own solve has left.
    pub(super) fn solve_on(
        &mut self,
        free: impl Fn(usize) -> bool,
        whole: &Equations,
        b: &mut [f64],
    ) -> Result<bool> {
        let Posed { selection, m, q, lower, upper, x: side, free: own, cache } = self;
        memory::refill(own, selection.kept().map(free))?;
        memory::refill(side, selection.kept().map(|i| selection.signs(i)[0] * b[i]))?;
        let (lcp, implicit) = (Lcp { m, q, lower, upper }, None);
        let is_solved = cache.solve(&Equations { lcp, free: own, implicit, ..*whole }, side)?;
        selection.kept().zip(side).for_each(|(i, value)| b[i] = selection.signs(i)[1] * *value);
        Ok(is_solved)
    }
}

impl Lender for Posed {
    fn has_factors(&mut self) -> bool {
        self.cache.has_factors()
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        self.solve_on(|i| equations.free[i], equations, b)
    }
}
