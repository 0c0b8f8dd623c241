//! Zhou's Algorithm DM. With `P` the rows off their obstacle:
//!
//! ```text
//! solve w_P = 0 with the other rows on the obstacle;  add to P every row with w_i < 0;  repeat
//! ```
//!
//! For a nonsingular M-matrix `x` only grows, and at most `|P_final| - |P_0| + 1` solves give the
//! exact answer.
//!
//! On a grid `P` gains one layer a solve. But the solve for any `P` whatever lies below the answer,
//! so the rows it lifts off the obstacle are inside the final `P`. The first `P` may therefore be a
//! guess: that of the caller's start, or of a rough iterative solve.
//!
//! Zhou Shu-zi, A direct method for the linear complementarity problem.

mod thomas;
mod tridiagonal;

use super::{multilevel, relaxation};
use crate::error::Result;
use crate::iteration::evaluator::Evaluator;
use crate::iteration::refinement::{Basis, Refinement};
use crate::iteration::{Outcome, Step, Task};
use crate::linear::Block;
use crate::linear::factor::{Factor, TINY_PIVOT};
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::problem::{Lcp, ROUNDING};
use crate::run::Reason;
use crate::verify::{Equations, Lender};

/// Below this many rows, or for a dense factorization that is extended, a guess does not pay.
const GUESS_FROM: usize = 400;
const NOT_M_MATRIX: Outcome = Outcome::GaveUp(Reason::NotAnMMatrix);
const TOO_SINGULAR: Outcome = Outcome::GaveUp(Reason::NearlySingular);

#[derive(Default)]
pub(crate) struct Work {
    tridiagonal: tridiagonal::Work,
    factor: Factor,
    free: Vec<bool>,
    correction: Vec<f64>,
    refinement: Refinement,
    relaxation: relaxation::Work,
    multilevel: multilevel::Work,
}

impl Lender for Work {
    fn has_factors(&mut self) -> bool {
        true
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let Equations { lcp, free, again, stop, .. } = *equations;
        if let Some(diagonals) = lcp.m.tridiagonal() {
            return self.tridiagonal.finish.solve(diagonals, (free, again), b).map(|()| true);
        }
        let is_factored = self.factor.factor(&Block::new(lcp.m, free, &[]), stop)? > 0.0;
        self.factor.solve(b);
        Ok(is_factored)
    }
}

pub(crate) fn has_m_matrix_signs(lcp: &Lcp) -> bool {
    let signs = lcp.m.signs();
    signs.z_pattern && signs.positive_diagonal
}

/// The obstacle and the side of it that `x` keeps to, 1 or -1, if the rows agree on one.
fn obstacle<'a>(lcp: &Lcp<'a>) -> Option<(&'a [f64], f64)> {
    let open =
        |far: &[f64]| (0..lcp.n()).all(|i| far[i].is_infinite() || lcp.lower[i] == lcp.upper[i]);
    open(lcp.upper)
        .then_some((lcp.lower, 1.0))
        .or_else(|| open(lcp.lower).then_some((lcp.upper, -1.0)))
}

/// Whether the method may apply. Only running it shows that `M` is nonsingular.
pub(crate) fn covers(lcp: &Lcp) -> bool {
    has_m_matrix_signs(lcp) && (lcp.m.tridiagonal().is_some() || obstacle(lcp).is_some())
}

/// Whether it is also the fastest method.
pub(crate) fn suits(lcp: &Lcp) -> bool {
    lcp.m.tridiagonal().is_some() && has_m_matrix_signs(lcp)
}

pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    let lcp = task.lcp;
    if let Some(diagonals) = lcp.m.tridiagonal() {
        return tridiagonal::solve(task, diagonals, &mut work.tridiagonal);
    }
    let Some((obstacle, side)) = obstacle(lcp) else {
        return Ok(Outcome::GaveUp(Reason::TwoSidedBounds));
    };
    let guessed = guess(task, obstacle, work)?;
    let (Work { factor, free, correction, refinement, .. }, Task { x, evaluator, run, .. }) =
        (work, task);
    evaluator.reset(x.len(), None)?;
    memory::resize(correction, x.len(), 0.0)?;
    memory::refill(
        free,
        obstacle.iter().zip(&**x).map(|(bound, x)| bound.is_infinite() || guessed && x != bound),
    )?;
    if !guessed {
        factor.forget();
        evaluator.verifier.grader.evaluate(lcp, x, &mut evaluator.w)?;
        grow(lcp, side, evaluator, free);
    }
    let mut is_first = true;
    loop {
        let pivot = factor.factor(&Block::new(lcp.m, free, &[]), &|| run.is_late())?;
        run.check_time()?;
        if pivot < TINY_PIVOT || !correct(lcp, factor, (free, obstacle), x, correction) {
            return Ok(NOT_M_MATRIX);
        }
        // Only the first `P` can reach outside the final one.
        let shrunk = std::mem::take(&mut is_first) && shrink(x, (obstacle, side), free);
        lcp.project(x);
        let r = evaluator.verifier.grader.evaluate(lcp, x, &mut evaluator.w)?;
        run.step(r)?;
        if grow(lcp, side, evaluator, free) || shrunk {
            continue;
        }
        evaluator.grade_with_sizes(lcp, x, r, run)?;
        let solve = &mut |b: &mut [f64]| {
            factor.solve(b);
            Ok(())
        };
        if refinement.finish(
            lcp,
            (Basis { free, is_shifted: false, solve }, pivot),
            x,
            evaluator,
            run,
        )? {
            return Ok(Outcome::Solved);
        }
        if !evaluator.near || !grow(lcp, side, evaluator, free) {
            return Ok(TOO_SINGULAR);
        }
    }
}

/// Adds to `P` the rows that `w` pushes off the obstacle, and says if there are any. Those that
/// rounding alone pushes would add solve after solve for nothing.
fn grow(
    lcp: &Lcp,
    side: f64,
    Evaluator { w, verifier, .. }: &Evaluator,
    free: &mut [bool],
) -> bool {
    let mut grown = false;
    for i in 0..w.len() {
        let pushed =
            side * w[i] < -0.5 * ROUNDING * verifier.grader.sizes[i] && lcp.lower[i] < lcp.upper[i];
        (grown, free[i]) = (grown | (pushed && !free[i]), free[i] | pushed);
    }
    grown
}

/// Takes from `P` the rows that have passed through the obstacle, and says if there are any.
fn shrink(x: &[f64], (obstacle, side): (&[f64], f64), free: &mut [bool]) -> bool {
    let through = (0..x.len()).filter(|&i| side * x[i] < side * obstacle[i]);
    through.fold(false, |any, i| std::mem::take(&mut free[i]) | any)
}

/// Leaves in `x` a point whose rows off the obstacle are the first `P`, and says whether that is a
/// guess. Otherwise it is `x0`, from which `P` starts as in the paper.
fn guess(task: &mut Task, obstacle: &[f64], work: &mut Work) -> Step<bool> {
    let (lcp, Task { x, evaluator, run, .. }) = (task.lcp, &mut *task);
    if run.warm {
        return Ok(true);
    }
    if lcp.n() < GUESS_FROM || lcp.m.sparse().is_none() {
        x.iter_mut()
            .zip(obstacle)
            .filter(|row| row.1.is_finite())
            .for_each(|(x, &bound)| *x = bound);
        return Ok(false);
    }
    evaluator.reset(x.len(), None)?;
    let (r, sweeps) = (lcp.evaluate(x, &mut evaluator.w), 2 * lcp.n().isqrt() as u64);
    let outer = run.enter(run.goal.with_target(1e-3 * r), false);
    let ending = match multilevel::suits(lcp, &mut work.multilevel) {
        true => multilevel::solve(task, &mut work.multilevel),
        false => relaxation::solve_adaptive(lcp, task.x, &mut work.relaxation, task.run, sweeps),
    };
    task.run.leave(outer);
    ending?;
    let steps = task.run.inner_iterations;
    task.run.log(format_args!("the first active set is guessed in {steps} cheap steps"));
    Ok(true)
}

/// Puts the rows outside `P` on the obstacle, and corrects the others so that their `w` is 0.
/// False if that overflows, and then they stay as they were.
fn correct(
    lcp: &Lcp,
    factor: &mut Factor,
    (free, obstacle): (&[bool], &[f64]),
    x: &mut [f64],
    correction: &mut [f64],
) -> bool {
    (0..x.len()).filter(|&i| !free[i]).for_each(|i| x[i] = obstacle[i]);
    lcp.m.multiply_add(x, lcp.q, correction);
    factor.solve(correction);
    let finite = (max_abs(correction) + max_abs(x)).is_finite();
    (0..x.len()).filter(|&i| finite && free[i]).for_each(|i| x[i] -= correction[i]);
    finite
}
