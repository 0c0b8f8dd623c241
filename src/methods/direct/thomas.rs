//! The end of a solve with a tridiagonal M-matrix: Thomas's elimination on the free rows, for refinement.

use crate::error::Result;
use crate::iteration::refinement::{Basis, Refinement};
use crate::iteration::{Step, Task};
use crate::memory;

#[derive(Default)]
pub(super) struct Finish {
    /// Whether the last step was sure of its answer, and has evaluated nothing.
    pub(super) was_sure: bool,
    refinement: Refinement,
    free: Vec<bool>,
    /// One over each pivot; 0 in the rows on a bound.
    inverses: Vec<f64>,
}

impl Finish {
    /// Solves on the `free` rows, which may `again` be the last ones.
    pub(super) fn solve(
        &mut self,
        diagonals: [&[f64]; 3],
        (free, again): (&[bool], bool),
        b: &mut [f64],
    ) -> Result<()> {
        if !again {
            memory::resize(&mut self.inverses, b.len(), 0.0)?;
            factor(diagonals, free, &mut self.inverses);
        }
        substitute(diagonals, &self.inverses, b);
        Ok(())
    }

    /// Ends an iteration at `x`, and says whether it is exact, as the caller may be `sure`.
    /// It evaluates any other `x`, with an evaluator that it resets on the `first` step.
    pub(super) fn step(
        &mut self,
        task: &mut Task,
        diagonals: [&[f64]; 3],
        first: bool,
        sure: bool,
    ) -> Step<bool> {
        let (lcp, Task { x, evaluator, run, .. }) = (task.lcp, task);
        self.was_sure = sure && !run.goal.is_exacting();
        if self.was_sure {
            return run.step(0.0).map(|()| true);
        }
        let Finish { refinement, free, inverses, .. } = self;
        if first {
            evaluator.reset(x.len(), None)?;
        }
        let mut exact = evaluator.evaluate(lcp, x, run)?;
        if evaluator.near {
            memory::refill(free, (0..x.len()).map(|i| lcp.lower[i] < x[i] && x[i] < lcp.upper[i]))?;
            memory::resize(inverses, x.len(), 0.0)?;
            factor(diagonals, free, inverses);
            let solve = &mut |b: &mut [f64]| {
                substitute(diagonals, inverses, b);
                Ok(())
            };
            let basis = Basis { free, is_shifted: false, solve };
            exact = refinement.finish(lcp, (basis, 1.0), x, evaluator, run)?;
        }
        run.step(evaluator.r).map(|()| exact)
    }
}

/// Thomas's elimination on the free rows.
fn factor([sub, diagonal, sup]: [&[f64]; 3], free: &[bool], inverses: &mut [f64]) {
    crate::tally::factorization(8.0 * free.len() as f64);
    let mut ratio = 0.0;
    for i in 0..free.len() {
        inverses[i] = if free[i] { 1.0 / (diagonal[i] - sub[i] * ratio) } else { 0.0 };
        ratio = sup[i] * inverses[i];
    }
}

fn substitute([sub, _, sup]: [&[f64]; 3], inverses: &[f64], b: &mut [f64]) {
    let mut last = 0.0;
    for ((b, sub), inverse) in b.iter_mut().zip(sub).zip(inverses) {
        last = *b * inverse - sub * inverse * last;
        *b = last;
    }
    last = 0.0;
    for ((b, sup), inverse) in b.iter_mut().zip(sup).zip(inverses).rev() {
        last = *b - sup * inverse * last;
        *b = last;
    }
}
