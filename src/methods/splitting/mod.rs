//! Inexact matrix splitting. With `M = B + C`, a step solves, only roughly,
//!
//! ```text
//! the problem with matrix B and vector q + Cx, against the bounds  bound + F(x - bound)
//! ```
//!
//! `B` is the caller's, or `shift * I + blockdiag(M)`, whose blocks are solved in parallel. For
//! symmetric semidefinite `M` with a solution, and `B` symmetric with `B - C` positive definite, the
//! iterates themselves converge, even where solutions are not unique. A nonlinear term and moving
//! bounds are taken at the old point.
//!
//! O. L. Mangasarian, Convergence of iterates of an inexact matrix splitting algorithm for the
//! symmetric monotone linear complementarity problem, 1990. The floor `F` is from R. N. Mukherjee
//! and H. L. Verma, Iterative methods of solutions for linear and quasi linear complementarity
//! problems: (1.1) and (1.3).

mod blocks;
pub(crate) mod leading;
mod shift;

use crate::error::Error;
use crate::iteration::options::require_floor;
use crate::iteration::stopping::StoppingTest;
use crate::iteration::{Halt, LcpSolver, Outcome, Step, Task};
use crate::matrix::kernels::largest;
use crate::memory;
use crate::problem::Point;
use crate::run::Reason;
use blocks::Subproblems;

/// Subproblems need never be solved beyond this fraction of the goal, or of `r` once that is less.
const FINEST: f64 = 1e-3;
/// The lemma halves the error each step, which soon makes the subproblems exact. Any ratio below 1
/// proves the same, so it halves only down to `AHEAD` times `r`, and then by at least `SLOWEST`.
const AHEAD: f64 = 0.1;
const SLOWEST: f64 = 0.999;
/// How many steps may both fail to solve their subproblem and bring little.
const MOST_FAILURES: usize = 4;
/// A hard step costs about so many sweeps, plus so many entries' worth however small `M` is.
const STEP_COST: (usize, usize) = (10, 100_000);

#[derive(Default)]
pub(crate) struct Work {
    subproblems: Subproblems,
    here: Point,
    floor: Vec<f64>,
    stopping: StoppingTest,
}

pub(crate) fn solve(task: &mut Task, work: &mut Work, inner: LcpSolver) -> Step {
    let Task { problem, x, run, .. } = task;
    work.subproblems.prepare(problem.lcp.m, run)?;
    match &run.options.floor {
        Some(floor) => memory::assign(&mut work.floor, floor)?,
        None => memory::reset(&mut work.floor, x.len(), 0.0)?,
    }
    work.here.move_to(problem, x)?;
    let cost = STEP_COST.0 * problem.lcp.m.values().len() + STEP_COST.1;
    work.stopping.start(x, work.here.r, cost, run)?;
    let ending = iterate(task, work, inner);
    task.x.copy_from_slice(&work.here.x);
    work.stopping.finish(task.x, ending, task.run)
}

fn iterate(
    Task { problem, x: next, evaluator, run, .. }: &mut Task,
    work: &mut Work,
    inner: LcpSolver,
) -> Step {
    let Work { subproblems, here, floor, stopping } = work;
    let first_r = here.r.max(f64::MIN_POSITIVE);
    // Lemma 2.6: the error e of (2.16) shrinks geometrically, and so does its product with the
    // length of the step plus sigma, a bound on the distance to a solution. That gives (2.21).
    let (mut error, mut product) =
        (if run.options.exact_inner { 0.0 } else { first_r }, f64::INFINITY);
    let (mut k, mut failures) = (0, 0);
    if let Some(ending) = stopping.converged(problem, (0, &here.x, here.r), Some(evaluator), run)? {
        return Ok(ending);
    }
    loop {
        if !here.r.is_finite() {
            return Ok(Outcome::GaveUp(Reason::Diverged));
        }
        if let Some(callback) = &run.options.floor_callback {
            if callback(k, &here.x, floor).is_break() {
                return Err(Halt::Stopped);
            }
            require_floor(floor)
                .map_err(|cause| Error::Callback(format!("after the floor callback, {cause}")))?;
        }
        subproblems.pose(&here.local.lcp(problem), here, floor);
        let sigma = here.r + (here.r * first_r).sqrt();
        let finest =
            if run.options.exact_inner { 0.0 } else { FINEST * run.goal.target().min(here.r) };
        let mut solved;
        error = (AHEAD * here.r).clamp(0.5 * error, SLOWEST * error);
        product = loop {
            let rounding = (f64::EPSILON * first_r).max(f64::MIN_POSITIVE);
            let at_floor = error.is_nan() || error <= finest.max(rounding);
            solved = subproblems.solve(if at_floor { finest } else { error }, next, inner, run)?;
            let length = largest(next.iter().zip(&here.x).map(|(new, old)| new - old));
            let reached = error / first_r * (length + sigma);
            if at_floor || !solved || reached <= SLOWEST * product {
                break reached;
            }
            error *= 0.98 * product / reached;
        };
        here.step_to(problem, next)?;
        k += 1;
        failures += usize::from(!solved && here.r > 0.9 * stopping.monitor.r);
        let unsolvable = Outcome::GaveUp(Reason::SubproblemFailed);
        let ending = stopping
            .converged(problem, (k, &here.x, here.r), Some(evaluator), run)?
            .or_else(|| stopping.stalled(k, here.r, run))
            .or((failures > MOST_FAILURES).then_some(unsolvable));
        let step = run.step(here.r);
        if let Some(ending) = ending {
            return Ok(ending);
        }
        step?;
    }
}
