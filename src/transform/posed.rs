//! A problem on some of another's unknowns, with all that its solves have prepared.

use super::Solver;
use crate::error::Result;
use crate::iteration::{Cache, Outcome, Run, Step};
use crate::matrix::kernels::clamp;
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
        let kept = || selection.kept().map(|i| (i, selection.factors(i)));
        let bound = |(i, [_, unit]): (usize, [f64; 2]), side: f64| {
            (if unit * side < 0.0 { lcp.lower[i] } else { lcp.upper[i] }) / unit
        };
        memory::refill(&mut self.q, kept().map(|(i, [factor, _])| factor * lcp.q[i]))?;
        memory::refill(&mut self.lower, kept().map(|own| bound(own, -1.0)))?;
        memory::refill(&mut self.upper, kept().map(|own| bound(own, 1.0)))?;
        memory::refill(&mut self.x, kept().map(|(i, [_, unit])| x[i] / unit))
    }

    /// Solves it, and writes the selected unknowns of `x`, and of a Farkas vector, back.
    pub(super) fn solve_by(
        &mut self,
        solver: Solver,
        lcp: &Lcp,
        x: &mut [f64],
        run: &mut Run,
    ) -> Step {
        let Posed { selection, m, q, lower, upper, x: own, cache, .. } = self;
        let ending = solver(&Lcp { m, q, lower, upper }, own, cache, run);
        for (i, &value) in selection.kept().zip(&*own) {
            // Rounding must not take an unknown off its bound.
            let (unit, bounds) = (selection.factors(i)[1], [lcp.lower[i], lcp.upper[i]]);
            let inside = clamp(unit * value, bounds[0], bounds[1]);
            x[i] = bounds.into_iter().find(|bound| bound / unit == value).unwrap_or(inside);
        }
        if matches!(ending, Ok(Outcome::Infeasible)) {
            let y = std::mem::replace(&mut run.certificate, memory::filled(x.len(), 0.0)?);
            for (i, y) in selection.kept().zip(y) {
                run.certificate[i] = selection.factors(i)[0] * y;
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
        memory::refill(side, selection.kept().map(|i| selection.factors(i)[0] * b[i]))?;
        let (lcp, implicit) = (Lcp { m, q, lower, upper }, None);
        let is_solved = cache.solve(&Equations { lcp, free: own, implicit, ..*whole }, side)?;
        selection.kept().zip(side).for_each(|(i, value)| b[i] = selection.factors(i)[1] * *value);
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
