//! The best point of an iteration, whether it has stalled, and how fast it converges.

use super::{Method, Run};
use crate::error::Result;
use crate::memory;
use crate::verify::Grade;

/// How far a point is from a solution, best first. Once the residual is within the tolerance it
/// sees only the rounding of the largest row, so a finer measure takes its place.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Score {
    Exact(f64),
    Passable(f64),
    Near(f64),
    Far(f64),
}

impl Default for Score {
    fn default() -> Self {
        Score::Far(f64::INFINITY)
    }
}

impl Score {
    /// For a point with residual `r` and the `finer` measure, which counts only if it `is_near`.
    pub(crate) fn new(grade: Grade, is_near: bool, finer: f64, r: f64) -> Self {
        match grade {
            Grade::Exact => Score::Exact(finer),
            Grade::WithinTolerance => Score::Passable(finer),
            _ if is_near => Score::Near(finer),
            _ => Score::Far(r),
        }
    }

    pub(crate) fn value(self) -> f64 {
        let (Score::Exact(value) | Score::Passable(value) | Score::Near(value) | Score::Far(value)) =
            self;
        value
    }

    pub(crate) fn times(mut self, factor: f64) -> Self {
        let (Score::Exact(value) | Score::Passable(value) | Score::Near(value) | Score::Far(value)) =
            &mut self;
        *value *= factor;
        self
    }
}

/// Counts the steps since a score last fell by a given factor.
#[derive(Default, Clone, Copy)]
pub(crate) struct Stall {
    factor: f64,
    pub(crate) mark: Score,
    pub(crate) steps: usize,
}

impl Stall {
    pub(crate) fn new(factor: f64) -> Self {
        Stall { factor, ..Stall::default() }
    }

    /// Counts a step, and says whether it has made progress.
    pub(crate) fn record(&mut self, score: Score) -> bool {
        let progress = score < self.mark.times(self.factor);
        (self.mark, self.steps) = if progress { (score, 0) } else { (self.mark, self.steps + 1) };
        progress
    }
}

/// The factor by which one step of a linearly converging iteration shrinks its error.
#[derive(Clone, Copy)]
pub(crate) struct Rate(pub(crate) f64);

impl Rate {
    /// From a measure of the error `before` and `after` so many steps.
    pub(crate) fn over(steps: f64, before: f64, after: f64) -> Self {
        Rate((after / before).powf(steps.recip()))
    }

    /// The steps from `r` to `target`; infinite without convergence.
    pub(crate) fn steps_between(self, r: f64, target: f64) -> f64 {
        if self.0 < 1.0 { (r / target).ln().max(0.0) / -self.0.ln() } else { f64::INFINITY }
    }

    /// The error that is left, as a multiple of the last step: twice the geometric series, since
    /// the rate may yet slow.
    pub(crate) fn error_factor(self) -> f64 {
        2.0 * self.0 / (1.0 - self.0)
    }
}

#[derive(Default)]
pub(crate) struct Monitor {
    /// The best point, empty if there is none yet, with its score, its `r` and who found it.
    x: Vec<f64>,
    pub(crate) score: Score,
    pub(crate) r: f64,
    pub(crate) method: Method,
    pub(crate) stall: Stall,
}

impl Monitor {
    /// Forgets all earlier points. From now on, progress is a fall of the score by `factor`.
    pub(crate) fn reset(&mut self, factor: f64) {
        self.x.clear();
        (self.score, self.r, self.stall) = (Score::default(), f64::INFINITY, Stall::new(factor));
    }

    /// So that keeping a point of `n` values cannot fail.
    pub(crate) fn make_room(&mut self, n: usize) -> Result<()> {
        memory::make_room(&mut self.x, n)
    }

    /// Near a solution a tie goes to the later point, which has had more refinement.
    pub(crate) fn is_bettered_by(&self, score: Score) -> bool {
        score < self.score || score == self.score && matches!(score, Score::Near(_))
    }

    /// Keeps `x` if it is the best so far, and says so.
    pub(crate) fn record_best(
        &mut self,
        x: &[f64],
        score: Score,
        r: f64,
        run: &Run,
    ) -> Result<bool> {
        let is_best = self.is_bettered_by(score);
        if is_best {
            memory::assign(&mut self.x, x)?;
            (self.score, self.r, self.method) = (score, r, run.method);
        }
        Ok(is_best)
    }

    /// Goes back to the best point, if there is one, and credits the method that found it.
    pub(crate) fn restore(&self, x: &mut [f64], run: &mut Run) {
        if !self.x.is_empty() {
            x.copy_from_slice(&self.x);
            run.method = self.method;
        }
    }

    /// Whether some point has been within the tolerance.
    pub(crate) fn has_passed(&self) -> bool {
        matches!(self.score, Score::Exact(_) | Score::Passable(_))
    }
}
