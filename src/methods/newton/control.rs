//! The safeguards of Newton's method.

use super::search::Taken;
use crate::iteration::monitor::{Rate, Score, Stall};
use crate::problem::Vi;
use crate::verify::linearization::{Bounds, can_lift};

/// Steps without progress before the next stage, and failed steps before giving up.
const STEPS_WITHOUT_PROGRESS: usize = 12;
const MOST_FAILURES: usize = 8;

/// How bold the steps are. Each stage starts from the best point of those before.
#[derive(Default, Clone, Copy, PartialEq)]
enum Stage {
    /// Full steps. Choosing the active moving bounds often converges while the merit does not fall.
    Undamped,
    #[default]
    Damped,
    /// The moving bounds go into the subproblem whole, with multipliers.
    Lifted,
}

/// The safeguards, and what they remember of the steps so far.
#[derive(Default)]
pub(super) struct Control {
    stage: Stage,
    /// The steps that may pass without progress.
    patience: usize,
    moving: bool,
    /// The last four merits, the latest last. The mark of the stall is about the least of all.
    recent: [f64; 4],
    stall: Stall,
    failures: usize,
    /// The proximal shift, in stiffnesses.
    pub(super) shift: f64,
    /// With the bounds held still a step finds the contact set at the price of one solve.
    hold_bounds: bool,
    /// The relative sizes of the last two steps, if they were plain Newton steps.
    steps: [Option<f64>; 2],
}

impl Control {
    pub(super) fn new(n: usize, moving: bool, warm: bool) -> Self {
        let stage = if moving { Stage::Undamped } else { Stage::Damped };
        Control {
            stage,
            // The edge of the set that rests on moving bounds comes a part of the way at each step.
            patience: STEPS_WITHOUT_PROGRESS + if moving { n.max(1).ilog2() as usize } else { 0 },
            moving,
            stall: Stall::new(0.99),
            hold_bounds: !warm,
            ..Control::default()
        }
    }

    /// The largest recent merit, and the one that a step has to get below.
    pub(super) fn references(&self) -> (f64, f64) {
        let reference = self.recent.into_iter().fold(0.0, f64::max);
        let allowed = match self.stage {
            Stage::Undamped => 1e9 * self.stall.mark.value(),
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

    pub(super) fn is_stalled(&self) -> bool {
        let most_failures = if self.stage == Stage::Lifted { 2 } else { MOST_FAILURES };
        self.stall.steps >= self.patience || self.failures >= most_failures
    }

    /// Moves on to a more cautious stage, if there is one.
    pub(super) fn retreat(&mut self, problem: &Vi, has_new_jacobian: bool) -> bool {
        self.stage = match self.stage {
            same if has_new_jacobian => same,
            Stage::Undamped => Stage::Damped,
            Stage::Damped if self.moving && can_lift(problem) => Stage::Lifted,
            _ => return false,
        };
        (self.recent, self.stall.steps, self.failures) = ([self.stall.mark.value(); 4], 0, 0);
        (self.shift, self.hold_bounds, self.steps) = (0.0, false, [None; 2]);
        true
    }

    /// Starts afresh, where other steps have led.
    pub(super) fn resume(&mut self) {
        *self = Control { patience: self.patience, stall: Stall::new(0.99), ..Control::default() };
    }

    /// Carries the merits over to new scales, in which that of the present point is `now`.
    pub(super) fn rescale(&mut self, now: f64) {
        let factor = now / self.recent[3];
        (self.recent, self.stall.mark) = match factor.is_normal() {
            true => (self.recent.map(|merit| factor * merit), self.stall.mark.times(factor)),
            false => ([now; 4], Score::Far(now)),
        };
        // Merits in very different scales are not comparable, and would let the steps cycle.
        if !self.moving && !(0.5..2.0).contains(&factor) {
            self.recent = [now; 4];
        }
    }

    /// Takes note of a step of this relative `size`.
    pub(super) fn accept(&mut self, taken: &Taken, size: f64) {
        let [_, a, b, before] = self.recent;
        let plain = taken.length == 1.0 && self.shift == 0.0 && !(self.moving && self.hold_bounds);
        self.steps = [self.steps[1], plain.then_some(size)];
        // A full step that changes next to nothing was held back by the shift.
        let decay = if taken.length == 1.0 && taken.merit > 0.99 * before { 1e-3 } else { 0.1 };
        self.shift = if self.shift > 1e-6 || decay < 0.1 { decay * self.shift } else { 0.0 };
        self.stall.record(Score::Far(taken.merit));
        (self.recent, self.hold_bounds) = ([a, b, before, taken.merit], false);
    }

    pub(super) fn reject(&mut self) {
        (self.failures, self.stall.steps) = (self.failures + 1, self.stall.steps + 1);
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
        Some(if rate < 0.5 { Rate(rate).error_factor() } else { 2.0 / (1.0 - rate.min(0.98)) })
    }
}
