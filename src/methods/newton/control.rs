//! The safeguards of Newton's method.

use super::search::Taken;
use crate::methods::tangent::{Bounds, can_lift};
use crate::problem::Extended;

/// Steps without progress before the next stage, and failed steps before giving up.
const PATIENCE: usize = 12;
const MOST_FAILURES: usize = 8;

/// How bold the steps are. Each stage starts from the best point of those before.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Full steps. Choosing the active moving bounds often converges while the merit does not fall.
    Undamped,
    Damped,
    /// The moving bounds go into the subproblem whole, with multipliers.
    Lifted,
}

/// The safeguards, and what they remember of the steps so far.
pub(super) struct Control {
    stage: Stage,
    thorough: bool,
    moving: bool,
    /// The last four merits, the latest last, and the least of all.
    recent: [f64; 4],
    best: f64,
    idle: usize,
    failures: usize,
    /// The proximal shift, in stiffnesses.
    pub(super) shift: f64,
    /// With the bounds held still a step finds the contact set at the price of one solve.
    hold_bounds: bool,
    /// The relative sizes of the last two steps, if they were plain Newton steps.
    steps: [Option<f64>; 2],
}

impl Control {
    pub(super) fn new(thorough: bool, moving: bool, warm: bool) -> Self {
        let stage = if moving { Stage::Undamped } else { Stage::Damped };
        let (recent, best, steps) = ([0.0; 4], 0.0, [None; 2]);
        Control {
            stage,
            thorough,
            moving,
            recent,
            best,
            idle: 0,
            failures: 0,
            shift: 0.0,
            hold_bounds: !warm,
            steps,
        }
    }

    /// Whether a step has been searched for.
    pub(super) fn has_begun(&self) -> bool {
        self.best > 0.0
    }

    /// The largest recent merit, and the one that a step has to get below.
    pub(super) fn references(&self) -> (f64, f64) {
        let reference = self.recent.into_iter().fold(0.0, f64::max);
        let allowed = match self.stage {
            Stage::Undamped => 1e9 * self.best,
            // A shifted step may have to cross a plateau.
            _ if self.shift > 0.0 && !self.moving => 1.001 * reference,
            _ => reference,
        };
        (reference, allowed)
    }

    pub(super) fn bounds(&self) -> Bounds {
        match self.stage {
            Stage::Lifted => Bounds::Lifted,
            _ if self.hold_bounds => Bounds::Held,
            _ => Bounds::Decided,
        }
    }

    fn is_patient(&self) -> bool {
        self.thorough || !self.moving
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.idle >= if self.is_patient() { PATIENCE } else { PATIENCE / 2 }
    }

    /// Moves on to a more cautious stage, if there is one.
    pub(super) fn retreat(&mut self, problem: &Extended) -> bool {
        self.stage = match self.stage {
            Stage::Undamped if self.thorough => Stage::Damped,
            Stage::Damped if self.moving && can_lift(problem) => Stage::Lifted,
            _ => return false,
        };
        (self.recent, self.idle, self.failures) = ([self.best; 4], 0, 0);
        (self.shift, self.hold_bounds, self.steps) = (0.0, false, [None; 2]);
        true
    }

    /// Carries the merits over to new scales, in which that of the present point is `now`.
    pub(super) fn rescale(&mut self, now: f64) {
        let factor = now / self.recent[3];
        (self.recent, self.best) = match factor.is_normal() {
            true => (self.recent.map(|merit| factor * merit), factor * self.best),
            false => ([now; 4], now),
        };
        // Merits in very different scales are not comparable, and would let the steps cycle.
        if !self.moving && !(0.5..2.0).contains(&factor) {
            self.recent = [now; 4];
        }
    }

    /// Takes note of a step of this relative `size`, and says whether it gave the best point.
    pub(super) fn accept(&mut self, taken: &Taken, size: f64) -> bool {
        let [_, a, b, before] = self.recent;
        let plain = taken.length == 1.0 && self.shift == 0.0 && !(self.moving && self.hold_bounds);
        self.steps = [self.steps[1], plain.then_some(size)];
        // A full step that changes next to nothing was held back by the shift.
        let relief = if taken.length == 1.0 && taken.merit > 0.99 * before { 1e-3 } else { 0.1 };
        self.shift = if self.shift > 1e-6 || relief < 0.1 { relief * self.shift } else { 0.0 };
        self.idle = if taken.merit < 0.99 * self.best { 0 } else { self.idle + 1 };
        (self.recent, self.hold_bounds) = ([a, b, before, taken.merit], false);
        let is_best = taken.merit <= self.best;
        self.best = self.best.min(taken.merit);
        is_best
    }

    pub(super) fn reject(&mut self) {
        self.failures += if self.is_patient() { 1 } else { MOST_FAILURES };
        let most = if self.stage == Stage::Lifted { 2 } else { MOST_FAILURES };
        self.idle = if self.failures >= most { PATIENCE } else { self.idle + 1 };
        if self.bounds() != Bounds::Decided || !self.moving {
            self.shift = (30.0 * self.shift).max(1e-3);
        }
        (self.hold_bounds, self.steps) = (!self.hold_bounds, [None; 2]);
    }

    /// The error that is left, as a multiple of the last step, if steps go on shrinking as they did.
    pub(super) fn error_factor(&self) -> Option<f64> {
        let rate = self.steps[1]? / self.steps[0].unwrap_or(0.0);
        // An inexact derivative shows in the merit a step sooner.
        let rate = rate.max(self.recent[3] / self.recent[2]);
        Some(if rate < 0.5 { 2.0 * rate / (1.0 - rate) } else { 2.0 / (1.0 - rate.min(0.98)) })
    }
}
