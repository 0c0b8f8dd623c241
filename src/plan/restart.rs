//! Newton's method from another first point.

use super::walk::solve_lcp;
use crate::iteration::initial_point;
use crate::iteration::{Cache, Outcome, Run, Step, Task};
use crate::memory::Store;
use crate::methods::newton;
use crate::run::Reason;
use crate::tuning::HASTY_SWEEPS;

/// For the problem without its term.
#[derive(Default)]
struct LinearPart(Cache);

/// The fall of the residual that makes the solution without the term good enough for a first start.
const ROUGH: f64 = 1e-2;

/// Where to start.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Origin,
    /// The solution without the term.
    LinearPart,
    /// Roughly that, unless it is worse than `x`.
    RoughLinearPart,
}

pub(super) fn newton(task: &mut Task, works: &mut Store, start: Start) -> Step {
    let Task { problem, x, evaluator, run, .. } = task;
    let point = &mut evaluator.verifier.point;
    let r = if start == Start::LinearPart { f64::INFINITY } else { point.r };
    point.move_to_origin(problem)?;
    if start != Start::Origin {
        let goal = if r.is_finite() { run.goal.with_target(ROUGH * r) } else { run.goal };
        let LinearPart(cache) = works.get()?;
        let solve =
            |run: &mut Run| solve_lcp(&problem.linear(problem.lcp), &mut point.x, cache, run);
        run.inner(goal, false, |run| run.within(HASTY_SWEEPS, solve))?;
        point.evaluate(problem)?;
    } else if initial_point::enter_domain(problem, point)?.is_some() {
        return Ok(Outcome::GaveUp(Reason::TermUndefined));
    }
    if start == Start::Origin || point.r < r {
        x.copy_from_slice(&point.x);
        run.warm = start != Start::Origin;
    }
    newton::solve(task, works.get()?, solve_lcp, false)
}
