//! A primal-dual interior-point method, finished by an exact active-set step.
//!
//! Each finite bound has a slack `s > 0` and a multiplier `z > 0`, with `w` the sum of the signed
//! multipliers. Newton steps on `s z = mu * weight` drive `mu` to 0, with the predictor and
//! corrector of Mehrotra, "On the implementation of a primal-dual interior point method", 1992. For
//! monotone `M`, symmetric or not, the number of steps hardly depends on size or degeneracy.
//! Near the end, the bounds whose slack falls faster than their multiplier are taken as active, and
//! a few proximal pivoting steps put `x` exactly on them.

mod iterate;
pub(crate) mod nonlinear;

use super::pivots::{block, proximal, small};
use crate::iteration::monitor::{Score, Stall};
use crate::iteration::{Outcome, Step, Task};
use crate::memory;
use crate::run::Reason;
use crate::tuning::MANY;
use iterate::Iterate;

const MOST_INTERIOR_STEPS: usize = 300;
/// Steps in which `mu` or the infeasibility must halve.
const HALVING: usize = 20;
/// The infeasibility may fall to this fraction of the gap, and then keeps pace with it.
const LEAD: f64 = 0.1;
/// Below these gaps, a short step may be the work of rounding, and is sure to be.
const NOISY_GAP: f64 = 1e-17;
const LEAST_GAP: f64 = 1e-20;
/// After three steps this short, the start moves further out by this factor, up to a scaled limit.
const SHORT: f64 = 0.15;
const WIDENING: f64 = 1e3;
const FURTHEST: f64 = 1e12;
/// An attempt to finish waits until no more than this share of the bounds change sides in a step.
const SETTLED: f64 = 2e-3;
/// The pivoting steps of such an attempt, and of the last.
const STEPS_EARLY: usize = 4;
const STEPS_AT_LAST: usize = 24;

/// The work, in entries of a product, for which pivots of either sign may fail to halve the residual.
const FRUITLESS_WORK: f64 = 3e8;

pub(crate) const NOT_MONOTONE: Outcome = Outcome::GaveUp(Reason::NotMonotone);
pub(crate) const STALLED: Outcome = Outcome::GaveUp(Reason::InteriorPointStalled);

#[derive(Default)]
pub(crate) struct Work {
    iterate: Iterate,
    crossover: block::Work,
}

/// How far the steps from one start have got.
struct Progress {
    first_mu: f64,
    /// The fraction of the first imbalance between `w` and the multipliers that is left.
    infeasibility: f64,
    gap: Stall,
    /// The short steps in a row.
    short_steps: usize,
}

impl Progress {
    fn new(first_mu: f64) -> Self {
        Progress { first_mu, infeasibility: 1.0, gap: Stall::new(0.5), short_steps: 0 }
    }

    /// Takes note of a step, and returns the larger of what is left of `mu` and the infeasibility.
    fn record(&mut self, iterate: &Iterate, length: f64) -> f64 {
        self.infeasibility *= 1.0 - length * (1.0 - iterate.infeasibility_ratio);
        let gap = (iterate.mu(0.0) / self.first_mu).max(self.infeasibility);
        self.gap.record(Score::Far(gap));
        gap
    }

    /// Steps stay short while the start lies well inside the solution, which an ill-conditioned
    /// matrix hides from the trial step.
    fn starts_too_near(&mut self, length: f64, is_far_out: impl Fn() -> bool) -> bool {
        let is_short = length < SHORT && (self.infeasibility > 0.1 || is_far_out());
        self.short_steps = if is_short { self.short_steps + 1 } else { 0 };
        self.short_steps == 3
    }
}

/// Whether the problem is the optimality conditions of a linear or quadratic program with so many
/// bounds that pivoting from no start seldom settles.
pub(crate) fn suits(Task { lcp, scaling, .. }: &mut Task) -> Step<bool> {
    let (n, diagonal) = (lcp.n(), lcp.m.diagonal());
    let are_many = |is: &dyn Fn(usize) -> bool| MANY * (0..n).filter(|&i| is(i)).count() >= n;
    let is_bounded = |i: usize| !lcp.is_equation(i) && lcp.lower[i] < lcp.upper[i];
    if n <= small::MOST || !are_many(&|i| diagonal[i] == 0.0) || !are_many(&is_bounded) {
        return Ok(false);
    }
    scaling.find(lcp)?;
    Ok(scaling.is_saddle())
}

/// The start is not used, as it is seldom near the central path.
pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    task.scaling.find(task.lcp)?;
    let spent = task.system.spent;
    let Some((mut reach, mut force)) = work.iterate.trial_step(task)? else { return Ok(STALLED) };
    work.iterate.start(task, reach, force)?;
    let (mut progress, mut next_crossover, mut exact) =
        (Progress::new(work.iterate.mu(0.0)), 1e-4, false);
    for _ in 0..MOST_INTERIOR_STEPS {
        let iterate = &mut work.iterate;
        let is_lost = task.run.goal.residual(task.evaluator.monitor.r) > 0.5;
        if iterate.interchanges && is_lost && task.system.spent > spent + FRUITLESS_WORK {
            return Ok(NOT_MONOTONE);
        }
        let ahead = progress.infeasibility < LEAD * iterate.mu(0.0) / progress.first_mu;
        let Some(length) = iterate.step(task, ahead, 0.0)? else { break };
        let changes = iterate.advance(length, task.scaling);
        exact = report(task, iterate)?;
        let gap = progress.record(iterate, length);

        let (x, scaling) = (&*task.x, &*task.scaling);
        let far_out = |i: usize| (x[i] - scaling.origin[i]).abs() > 2.0 * reach * scaling.cols[i];
        if progress.starts_too_near(length, || (0..x.len()).any(far_out))
            && !exact
            && reach < FURTHEST
        {
            (reach, force) = (WIDENING * reach, WIDENING * force);
            iterate.start(task, reach, force)?;
            progress = Progress::new(iterate.mu(0.0));
            continue;
        }
        let damped = gap < NOISY_GAP && length < 0.95 && iterate.raise_regularization(task.lcp);
        let at_rounding = task.evaluator.near && gap < LEAST_GAP && length < 0.9 && !damped;
        if exact || at_rounding || progress.gap.steps >= HALVING || gap < LEAST_GAP.powi(2) {
            break;
        }
        // From a start far out, the gap falls long before anything is decided.
        let arrived = task.run.goal.residual(task.evaluator.r) < 1.0 || gap < 10.0 * NOISY_GAP;
        if gap < next_crossover && changes <= SETTLED && arrived {
            next_crossover = 1e-3 * gap;
            if cross_over(task, work, STEPS_EARLY)? {
                return Ok(Outcome::Solved);
            }
        }
    }
    if cross_over(task, work, STEPS_AT_LAST)? {
        return Ok(Outcome::Solved);
    }
    task.x.copy_from_slice(&work.iterate.x);
    task.lcp.project(task.x);
    Ok(STALLED.unless(exact))
}

/// Ends an iteration at the iterate, and says whether that is exact.
fn report(task: &mut Task, iterate: &mut Iterate) -> Step<bool> {
    task.x.copy_from_slice(&iterate.x);
    task.lcp.project(task.x);
    memory::assign(&mut task.evaluator.ray, &iterate.dx)?;
    let exact = task.step()?;
    iterate.w.copy_from_slice(&task.evaluator.w);
    // Its progress is that of the gap.
    task.evaluator.monitor.stall.steps = 0;
    Ok(exact)
}

/// Tries the active set that the iterates point to.
fn cross_over(task: &mut Task, Work { iterate, crossover }: &mut Work, steps: usize) -> Step<bool> {
    let polishing = if task.evaluator.near { proximal::polishing_shift(task) } else { 0.0 };
    let epsilon = (1e3 * iterate.regularization).min(1e-7).max(polishing);
    iterate.snap(task.lcp, task.x);
    task.evaluate()?;
    crossover.guess(task, false)?;
    let plan = block::Plan { interchanges: iterate.interchanges, ..block::Plan::hasty(steps) };
    Ok(proximal::iterate(task, crossover, epsilon, plan)? == Outcome::Solved)
}
