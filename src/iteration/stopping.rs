//! The stopping test of a slowly converging iteration: when to pay for a residual or an estimate
//! of the error, when it is done, and when to give up.

use super::evaluator::Evaluator;
use super::monitor::{Monitor, Rate, Score, Stall};
use super::{Method, Outcome, Run, Step};
use crate::error::Result;
use crate::matrix::kernels::max_abs;
use crate::problem::{ROUNDING, Vi};
use crate::run::Reason;

/// The most iterations between two residuals, which keeps their cost under 1%.
const LONGEST_GAP: u64 = 150;
/// The entries from which a product leaves the cache, and so is worth putting off.
const DEAR: usize = 500_000;
/// With no limit set, `r` must fall by this factor within the patience.
const PROGRESS: f64 = 0.99;
/// The patience is a few seconds' worth of matrix entries, within the two counts of iterations.
const PATIENT_WORK: f64 = 2e9;
const STALLED_ITERATIONS: (f64, f64) = (3e3, 1e5);
/// The automatic choice has this share of that patience, unless the caller has set a limit.
const FALLBACK_SHARE: f64 = 0.02;
/// The automatic choice gives up on an iteration whose residual is this many times its least.
const DIVERGED_GROWTH: f64 = 1e30;
/// Where the error has no estimate, so many inspections may fail to halve what is left.
const MOST_BLIND: usize = 3;

const STALLED: Outcome = Outcome::GaveUp(Reason::Stalled);

#[derive(Default)]
pub(crate) struct StoppingTest {
    /// Its stall is that of the residuals; the inspections have their own.
    pub(crate) monitor: Monitor,
    inspections: Stall,
    /// The iteration at which either last made progress.
    last_progress: u64,
    patience: u64,
    /// The iteration and `r` of the last residual, and the iteration of the next.
    last: (u64, f64),
    next: u64,
    dear: bool,
    /// A point is inspected once `r` is down to this, or the iterations are up to that.
    inspect_below: f64,
    inspect_from: u64,
}

impl StoppingTest {
    /// `cost` is the work of one iteration, in matrix entries.
    pub(crate) fn start(&mut self, x: &[f64], r: f64, cost: usize, run: &Run) -> Result<()> {
        let share =
            if run.asked == Method::Auto && !run.is_bounded() { FALLBACK_SHARE } else { 1.0 };
        let (least, most) = STALLED_ITERATIONS;
        self.patience = (share * (PATIENT_WORK / (cost + x.len()) as f64).clamp(least, most))
            .max(least / 6.0) as u64;
        (self.last, self.next, self.dear) = ((0, r), 1, cost > DEAR);
        (self.inspect_below, self.inspect_from) = (f64::INFINITY, 16);
        (self.inspections, self.last_progress) = (Stall::new(0.5), 0);
        self.monitor.reset(PROGRESS);
        self.monitor.stall.record(Score::Far(r));
        // Even a first point without a residual is better than one that has diverged.
        self.monitor.record_best(x, Score::Far(r.min(f64::MAX)), r, run).map(drop)
    }

    /// Whether iteration `k` should pay for a residual.
    pub(crate) fn is_due(&self, k: u64) -> bool {
        k >= self.next
    }

    /// Says how the iteration ends at iterate `k`, if it does by being right. With no `evaluator`
    /// it is part of another method, and the residual alone decides.
    pub(crate) fn converged(
        &mut self,
        problem: &Vi,
        (k, x, r): (u64, &[f64], f64),
        evaluator: Option<&mut Evaluator>,
        run: &mut Run,
    ) -> Step<Option<Outcome>> {
        self.monitor.record_best(x, Score::Far(r), r, run)?;
        let Some(evaluator) = evaluator else {
            let done = run.goal.within_tolerance(r) || r.is_finite() && r <= ROUNDING * max_abs(x);
            return Ok(done.then_some(Outcome::Solved));
        };
        let (low, late) = (r <= self.inspect_below, k >= self.inspect_from);
        // Without its derivative, the residual of a term is no guide.
        let unguided = late && r.is_finite() && !problem.map.is_linear();
        if !(run.goal.within_absolute(r) || unguided || (low || late) && run.goal.is_near(x, r)) {
            return Ok(None);
        }
        let Some(score) = evaluator.inspect(problem, x, run)? else {
            return Ok(Some(Outcome::Solved));
        };
        self.inspect_from = 8 + k + k / 2;
        if !matches!(score, Score::Far(_)) {
            self.inspect_below = r * (0.7 / score.value()).clamp(1e-3, 0.5);
            self.monitor.record_best(x, score, r, run)?;
            if self.inspections.record(score) {
                self.last_progress = k;
            }
        }
        if !matches!(score, Score::Passable(_)) || evaluator.blind.is_none() {
            self.inspections.steps = 0;
        }
        Ok((self.inspections.steps > MOST_BLIND).then_some(STALLED))
    }

    /// Takes note of an iterate that is not yet a solution, and says if there is no point going on.
    /// Gaps between residuals grow with `k`, but end where the rate so far predicts success.
    pub(crate) fn stalled(&mut self, k: u64, r: f64, run: &Run) -> Option<Outcome> {
        if !r.is_finite() || run.asked == Method::Auto && r > DIVERGED_GROWTH * self.monitor.r {
            return Some(Outcome::GaveUp(Reason::Diverged));
        }
        if self.monitor.stall.record(Score::Far(r)) {
            self.last_progress = k;
        }
        let (rate, target) = (
            Rate::over((k - self.last.0) as f64, self.last.1, r),
            run.goal.target().min(self.inspect_below),
        );
        let to_go = if r > target { rate.steps_between(r, target) as u64 } else { u64::MAX };
        // Far from the end a dear residual can wait longer, but the rate may yet improve.
        let gap = if self.dear && to_go / 4 > k { k } else { 1 + k / 4 };
        self.next = k + to_go.clamp(1, LONGEST_GAP.min(gap));
        if k.ilog10() > self.last.0.max(1).ilog10() {
            run.log(format_args!("iteration {k}: residual {:.3e}", run.goal.residual(r)));
        }
        self.last = (k, r);
        (k - self.last_progress > self.patience && !run.is_limited()).then_some(STALLED)
    }

    /// Goes back to the best point, unless it is done or the caller is due the last iterate.
    pub(crate) fn finish(&self, x: &mut [f64], ending: Step, run: &mut Run) -> Step {
        let keeps_last = match ending {
            Ok(outcome) => outcome == Outcome::Solved,
            Err(_) => run.asked != Method::Auto,
        };
        if !(keeps_last && max_abs(x).is_finite()) {
            self.monitor.restore(x, run);
        }
        ending
    }
}
