//! Watches a slowly converging iteration: when to compute its residual, the best point so far,
//! when it is done, and when to give up.

use super::inspector::Inspector;
use super::{Method, Outcome, Run, Step};
use crate::error::Result;
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::problem::{Extended, Grade, ROUNDING};

/// The most iterations between two looks at the residual.
const LONGEST_GAP: u64 = 150;
/// The entries from which a residual is worth putting off.
const DEAR: usize = 500_000;
/// With no limit set, `r` must fall by this factor within the patience.
const PROGRESS: f64 = 0.99;
/// The patience is this many matrix entries' worth of iterations, within the two counts below.
const PATIENT_WORK: f64 = 2e9;
const PATIENCE: (f64, f64) = (3e3, 1e5);
/// Where the error has no estimate, so many inspections may fail to halve what is left.
const MOST_BLIND: usize = 3;

const STALLED: &str = "the iteration stopped making progress";

#[derive(Default)]
pub(crate) struct Watch {
    best: Vec<f64>,
    best_r: f64,
    /// Iteration and `r` at the last look, and at the last real progress.
    last: (u64, f64),
    milestone: (u64, f64),
    patience: u64,
    next: u64,
    dear: bool,
    /// A point is inspected once `r` is down to the first, or the iterations are up to the second.
    inspection: (f64, u64),
    /// The least that an inspection has found left to do, and that at the last real progress.
    shortfall: (f64, f64),
    /// Whether a point has passed, from when on only its error is left to do.
    passed: bool,
    blind: usize,
}

impl Watch {
    /// `cost` is the work of one iteration, in matrix entries.
    pub(crate) fn start(&mut self, x: &[f64], r: f64, cost: usize) -> Result<()> {
        (self.inspection, self.shortfall, self.blind) =
            ((f64::INFINITY, 16), (f64::INFINITY, f64::INFINITY), 0);
        self.passed = false;
        let patience = (PATIENT_WORK / (cost + x.len()) as f64).clamp(PATIENCE.0, PATIENCE.1);
        (self.best_r, self.last, self.milestone) = (r, (0, r), (0, r));
        (self.patience, self.next, self.dear) = (patience as u64, 1, cost > DEAR);
        memory::assign(&mut self.best, x)
    }

    /// Whether iteration `k` should pay for a residual. Gaps grow with `k`, but end where the rate
    /// so far predicts success.
    pub(crate) fn is_due(&self, k: u64) -> bool {
        k >= self.next
    }

    pub(crate) fn best_r(&self) -> f64 {
        self.best_r
    }

    pub(crate) fn restore(&self, x: &mut [f64]) {
        x.copy_from_slice(&self.best);
    }

    /// Says how the iteration ends at iterate `k`, if it does by being right. With no `inspector`
    /// it is part of another method, and the residual alone decides.
    pub(crate) fn conclude(
        &mut self,
        problem: &Extended,
        (k, x, r): (u64, &[f64], f64),
        inspector: Option<&mut Inspector>,
        run: &mut Run,
    ) -> Step<Option<Outcome>> {
        if r < self.best_r && self.shortfall.0.is_infinite() {
            self.keep(x, r);
        }
        let Some(inspector) = inspector else {
            let done = run.goal.reached(r) || r.is_finite() && r <= ROUNDING * max_abs(x);
            return Ok(done.then_some(Outcome::Solved));
        };
        let (low, late) = (r <= self.inspection.0, k >= self.inspection.1);
        // Without its derivative, the residual of a term is no guide.
        let unguided = late && r.is_finite() && problem.extensions.term.is_some();
        if !(run.goal.suffices(r) || unguided || (low || late) && run.goal.is_near(x, r)) {
            return Ok(None);
        }
        let found = inspector.inspect(problem, x, k, run)?;
        if found.shortfall <= 1.0 {
            run.estimate = found.estimate;
            return Ok(Some(Outcome::Solved));
        }
        self.inspection.1 = 8 + k + k / 2;
        if found.shortfall.is_finite() {
            self.inspection.0 = r * (0.7 / found.shortfall).clamp(1e-3, 0.5);
        }
        if found.grade >= Grade::Passable && !std::mem::replace(&mut self.passed, true) {
            self.shortfall = (f64::INFINITY, f64::INFINITY);
        }
        if found.shortfall < self.shortfall.0 && self.passed == (found.grade >= Grade::Passable) {
            self.shortfall.0 = found.shortfall;
            self.keep(x, r.min(self.best_r));
        }
        let halved = found.shortfall < 0.5 * self.shortfall.1;
        if halved {
            (self.shortfall.1, self.milestone.0) = (found.shortfall, k);
        }
        let blind = found.grade >= Grade::Passable && found.estimate.is_none_or(f64::is_infinite);
        self.blind = if blind && !halved { self.blind + 1 } else { 0 };
        Ok((self.blind > MOST_BLIND).then_some(Outcome::GaveUp(STALLED)))
    }

    fn keep(&mut self, x: &[f64], r: f64) {
        self.best_r = r;
        self.best.copy_from_slice(x);
    }

    /// Takes note of an iterate that is not yet a solution, and says if there is no point going on.
    pub(crate) fn observe(&mut self, k: u64, r: f64, run: &Run) -> Option<Outcome> {
        if !r.is_finite() {
            return Some(Outcome::GaveUp("the iteration diverged"));
        }
        if r < PROGRESS * self.milestone.1 {
            self.milestone = (k, r);
        }
        let rate = (self.last.1 / r).ln() / (k - self.last.0) as f64;
        let target = run.goal.target().min(self.inspection.0);
        let to_go =
            if rate > 0.0 && r > target { ((r / target).ln() / rate) as u64 } else { u64::MAX };
        // Far from the end a dear residual can wait longer, but the rate may yet improve.
        let gap = if self.dear && to_go / 4 > k { k } else { 1 + k / 4 };
        self.next = k + to_go.clamp(1, LONGEST_GAP.min(gap));
        if k.ilog10() > self.last.0.max(1).ilog10() {
            run.log(format_args!("iteration {k}: residual {:.3e}", run.goal.residual(r)));
        }
        self.last = (k, r);
        let stalled = k - self.milestone.0 > self.patience && !run.is_limited();
        stalled.then_some(Outcome::GaveUp(STALLED))
    }

    /// Goes back to the best point, unless it is done or the caller is due the last iterate.
    pub(crate) fn finish(&self, x: &mut [f64], ending: Step, run: &Run) -> Step {
        let keeps_last = match ending {
            Ok(outcome) => outcome == Outcome::Solved,
            Err(_) => run.asked != Method::Auto,
        };
        if !(keeps_last && max_abs(x).is_finite()) {
            self.restore(x);
        }
        ending
    }
}
