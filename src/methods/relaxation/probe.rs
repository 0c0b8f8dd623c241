//! A few sweeps, in case the matrix is so well conditioned that they beat a factorization.

use super::{TOO_SLOW, Work, solve_adaptive};
use crate::iteration::monitor::Rate;
use crate::iteration::{Outcome, Step, Task};
use crate::verify::Grade;

/// A probe takes this many sweeps at first, and goes on while it promises to need no more than
/// the second number, which is about the cost of a factorization.
const PROBE_SWEEPS: u64 = 8;
const PROMISING_SWEEPS: f64 = 100.0;
/// Sweeps that have cut the residual by this factor go on to rounding.
const QUICK: f64 = 1e-7;

/// Relaxes from `x0`, which has been evaluated, for as long as the rate promises an early end.
pub(crate) fn solve(Task { lcp, x, evaluator, run, .. }: &mut Task, work: &mut Work) -> Step {
    let (goal, mut sweeps) = (run.goal, PROBE_SWEEPS);
    // A few sweeps past the goal are cheaper than an estimate of the error.
    let target = if goal.within_absolute(goal.target()) { goal.target() } else { 0.0 };
    for _ in 0..4 {
        let before = evaluator.r;
        run.goal = goal.with_target(target);
        let ending = solve_adaptive(lcp, x, work, run, sweeps);
        run.goal = goal;
        ending?;
        let (is_exact, r) = (evaluator.evaluate(lcp, x, run)?, evaluator.r);
        let passes = evaluator.accuracy.grade == Grade::WithinTolerance && !goal.is_exacting();
        if is_exact || passes && r > QUICK * before {
            return Ok(Outcome::Solved);
        }
        if Rate::over(sweeps as f64, before, r).steps_between(r, goal.target()) >= PROMISING_SWEEPS
        {
            break;
        }
        sweeps *= if goal.within_tolerance(r) { 1 } else { 2 };
    }
    Ok(TOO_SLOW)
}
