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
    /// Roughly the solution without the term, unless that is worse than `x`.
    LinearPart,
}

pub(super) fn newton(task: &mut Task, works: &mut Store, start: Start) -> Step {
    let Task { problem, x, evaluator, run, .. } = task;
    let point = &mut evaluator.verifier.point;
    let r = if point.x == **x { point.r } else { point.move_to(problem, x).map(|_| point.r)? };
    point.move_to_origin(problem)?;
    if start == Start::LinearPart {
        let LinearPart(cache) = works.get()?;
        let solve =
            |run: &mut Run| solve_lcp(&problem.linear(problem.lcp), &mut point.x, cache, run);
        run.inner(run.goal.with_target(ROUGH * r), false, |run| run.within(HASTY_SWEEPS, solve))?;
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
