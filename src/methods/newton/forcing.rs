//! How well to solve each subproblem: no better than its linearisation deserves.

use super::Taken;
use crate::methods::Run;

/// The fraction of `r` that a subproblem may leave, for a term alone and with moving bounds, whose
/// active set is decided from the answer.
const LOOSEST: (f64, f64) = (0.3, 1e-2);
/// The error of a linearisation is smooth, and so worth this much more than the rough residual that
/// an iteration leaves.
const SMOOTHNESS: f64 = 100.0;

pub(super) struct Forcing {
    goal: f64,
    moving: bool,
    /// The error that the next step sets out to remove, and the ratio by which the last shrank it.
    error: f64,
    ratio: f64,
    /// Whether the derivative at hand is a fresh one.
    fresh: bool,
}

impl Forcing {
    pub(super) fn new(r: f64, moving: bool, run: &Run) -> Self {
        // A start is presumed to be near enough for a linearisation to be good.
        let ratio = if run.warm { 1e-2 } else { 1.0 };
        Forcing { goal: run.goal.target(), moving, error: r, ratio, fresh: false }
    }

    /// Whether the last derivative would be too far off for the next step to reach the goal.
    pub(super) fn needs_derivative(&mut self) -> bool {
        let serves = self.fresh && self.ratio < 1e-2 && 4.0 * self.error * self.ratio < self.goal;
        self.fresh = !serves;
        self.fresh
    }

    /// The `r` to which the next subproblem is solved. Convergence is presumed to be quadratic.
    pub(super) fn target(&self, r: f64) -> f64 {
        let expected = self.error * self.ratio.powi(2);
        let wanted = match self.moving {
            true => expected.clamp(1e-6 * r, LOOSEST.1 * r),
            false if expected < 0.1 * self.goal => 0.0,
            false => (SMOOTHNESS * expected).min(LOOSEST.0 * r),
        };
        wanted.max(0.7 * self.goal)
    }

    /// Takes note of a step from `r = before` to `r = after`, or of a failure.
    pub(super) fn observe(&mut self, taken: Option<&Taken>, before: f64, after: f64) {
        (self.error, self.ratio) = match taken {
            Some(step) if self.moving || step.length < 1.0 => (after, (after / before).min(1.0)),
            Some(step) => (step.surprise.min(after), (step.surprise / self.error).min(1.0)),
            // The cautious step that follows must not fail for want of accuracy.
            None => (before, 1e-2),
        };
    }
}
