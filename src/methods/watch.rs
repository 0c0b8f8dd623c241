//! Watches a slowly converging iteration: when to compute its residual, the best point so far, and
//! when to give up.

use super::{Outcome, Run, Step};
use crate::error::Result;
use crate::matrix::kernels::max_abs;
use crate::memory;

/// The most iterations between two looks at the residual.
const LONGEST_GAP: u64 = 150;
/// The entries from which a residual is worth putting off.
const DEAR: usize = 500_000;
/// With no limit set, `r` must fall by this factor within the patience.
const PROGRESS: f64 = 0.99;
/// The patience is this many matrix entries' worth of iterations, within the two counts below.
const PATIENT_WORK: f64 = 2e9;
const PATIENCE: (f64, f64) = (3e3, 1e5);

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
}

impl Watch {
    /// `cost` is the work of one iteration, in matrix entries.
    pub(crate) fn start(&mut self, x: &[f64], r: f64, cost: usize) -> Result<()> {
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

    /// Takes note of an iterate that is not yet a solution, and says if there is no point going on.
    pub(crate) fn observe(&mut self, k: u64, x: &[f64], r: f64, run: &Run) -> Option<Outcome> {
        if !r.is_finite() {
            return Some(Outcome::GaveUp("the iteration diverged"));
        }
        if r < self.best_r {
            self.best_r = r;
            self.best.copy_from_slice(x);
        }
        if r < PROGRESS * self.milestone.1 {
            self.milestone = (k, r);
        }
        let rate = (self.last.1 / r).ln() / (k - self.last.0) as f64;
        let to_go =
            if rate > 0.0 { ((r / run.goal.target()).ln() / rate) as u64 } else { u64::MAX };
        // Far from the end a dear residual can wait longer, but the rate may yet improve.
        let gap = if self.dear && to_go / 4 > k { k } else { 1 + k / 4 };
        self.next = k + to_go.clamp(1, LONGEST_GAP.min(gap));
        if k.ilog10() > self.last.0.max(1).ilog10() {
            run.log(format_args!("iteration {k}: residual {:.3e}", run.goal.residual(r)));
        }
        self.last = (k, r);
        let stalled = k - self.milestone.0 > self.patience && !run.is_limited();
        stalled.then_some(Outcome::GaveUp("the iteration stopped making progress"))
    }

    /// Goes back to the best point where the ending calls for it or `x` has overflowed.
    pub(crate) fn finish(&self, x: &mut [f64], ending: Step) -> Step {
        if matches!(ending, Ok(Outcome::GaveUp(_))) || !max_abs(x).is_finite() {
            self.restore(x);
        }
        ending
    }
}
