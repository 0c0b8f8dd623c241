//! A primal-dual interior-point method, finished by an exact active-set step.
//!
//! Each finite bound has a slack `s > 0` and a multiplier `z > 0`, with `w` the sum of the signed
//! multipliers. Newton steps on `s z = mu * weight` drive `mu` to 0, with the predictor and
//! corrector of Mehrotra, "On the implementation of a primal-dual interior point method", 1992. For
//! monotone `M`, symmetric or not, the number of steps hardly depends on size or degeneracy.
//! Near the end, the bounds whose slack falls faster than their multiplier are taken as active, and
//! a few proximal pivoting steps put `x` exactly on them.

mod iterate;

pub(crate) use iterate::Iterate;

use super::pivots::block::{self, Plan};
use super::pivots::proximal::{self, Schedule};
use super::scaling::Scaling;
use super::track::Track;
use super::{Run, Step};
use crate::memory;
use crate::problem::Lcp;

const MOST_STEPS: usize = 300;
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

/// What the method shares with the others.
pub(crate) struct Shared<'a> {
    pub(crate) scaling: &'a Scaling,
    pub(crate) block: &'a mut block::Work,
    pub(crate) track: &'a mut Track,
}

/// How far the steps from one start have got.
struct Progress {
    first_mu: f64,
    /// The fraction of the first imbalance between `w` and the multipliers that is left.
    infeasibility: f64,
    /// The gap when it last halved, the steps since, and the short steps in a row.
    mark: f64,
    since_mark: usize,
    crawling: usize,
}

impl Progress {
    fn new(first_mu: f64) -> Self {
        Progress { first_mu, infeasibility: 1.0, mark: f64::INFINITY, since_mark: 0, crawling: 0 }
    }

    /// Takes note of a step, and returns the larger of what is left of `mu` and the infeasibility.
    fn record(&mut self, iterate: &Iterate, length: f64) -> f64 {
        self.infeasibility *= 1.0 - length * (1.0 - iterate.lag);
        let gap = (iterate.mu(0.0) / self.first_mu).max(self.infeasibility);
        (self.mark, self.since_mark) =
            if gap < 0.5 * self.mark { (gap, 0) } else { (self.mark, self.since_mark + 1) };
        gap
    }

    /// Steps stay short while the start lies well inside the solution, which an ill-conditioned
    /// matrix hides from the trial step.
    fn crawls(&mut self, length: f64, is_far_out: impl Fn() -> bool) -> bool {
        let crawls = length < SHORT && (self.infeasibility > 0.1 || is_far_out());
        self.crawling = if crawls { self.crawling + 1 } else { 0 };
        self.crawling == 3
    }
}

/// Says whether `x` is exact. The start is not used, as it is seldom near the central path.
pub(crate) fn solve(
    lcp: &Lcp,
    x: &mut [f64],
    iterate: &mut Iterate,
    mut shared: Shared,
    run: &mut Run,
) -> Step<bool> {
    let scaling = shared.scaling;
    let Some((mut reach, mut force)) =
        iterate.survey(lcp, scaling, &mut shared.block.system, run)?
    else {
        return Ok(false);
    };
    iterate.start(lcp, scaling, reach, force)?;
    let (mut progress, mut next_finish, mut exact) = (Progress::new(iterate.mu(0.0)), 1e-4, false);
    for _ in 0..MOST_STEPS {
        let Shared { block, track, .. } = &mut shared;
        let ahead = progress.infeasibility < LEAD * iterate.mu(0.0) / progress.first_mu;
        let Some(length) = iterate.step(lcp, scaling, ahead, &mut block.system, run)? else {
            break;
        };
        let changes = iterate.advance_bounds(length, scaling);
        x.copy_from_slice(&iterate.x);
        lcp.project(x);
        memory::assign(&mut track.ray, &iterate.dx)?;
        exact = track.step(lcp, x, run)?;
        iterate.w.copy_from_slice(&track.w);
        track.idle = 0;

        let gap = progress.record(iterate, length);
        let far_out = |i: usize| (x[i] - scaling.origin[i]).abs() > 2.0 * reach * scaling.cols[i];
        if progress.crawls(length, || (0..x.len()).any(far_out)) && !exact && reach < FURTHEST {
            (reach, force) = (WIDENING * reach, WIDENING * force);
            iterate.start(lcp, scaling, reach, force)?;
            progress = Progress::new(iterate.mu(0.0));
            continue;
        }
        let damped = gap < NOISY_GAP && length < 0.95 && iterate.damp(lcp);
        let spent = track.near && gap < LEAST_GAP && length < 0.9 && !damped;
        if exact || spent || progress.since_mark >= HALVING || gap < LEAST_GAP.powi(2) {
            break;
        }
        // From a start far out, the gap falls long before anything is decided.
        let arrived = run.goal.residual(track.r) < 1.0 || gap < 10.0 * NOISY_GAP;
        if gap < next_finish && changes <= SETTLED && arrived {
            next_finish = 1e-3 * gap;
            if finish(lcp, x, iterate, STEPS_EARLY, &mut shared, run)? {
                return Ok(true);
            }
        }
    }
    if finish(lcp, x, iterate, STEPS_AT_LAST, &mut shared, run)? {
        return Ok(true);
    }
    x.copy_from_slice(&iterate.x);
    lcp.project(x);
    run.estimate = None;
    Ok(exact)
}

/// Tries the active set that the iterates point to.
fn finish(
    lcp: &Lcp,
    x: &mut [f64],
    iterate: &Iterate,
    steps: usize,
    shared: &mut Shared,
    run: &mut Run,
) -> Step<bool> {
    let Shared { scaling, block, track } = shared;
    let polishing = if track.near { proximal::polishing_shift(track) } else { 0.0 };
    let epsilon = (1e3 * iterate.regularization).min(1e-7).max(polishing);
    iterate.snap(lcp, x);
    track.look(lcp, x, run)?;
    block.guess(lcp, x, &[])?;
    let plan = Plan { interchanges: iterate.interchanges, ..Plan::hasty(steps) };
    proximal::iterate(lcp, x, block, Schedule { scaling, epsilon, plan }, track, run)
}
