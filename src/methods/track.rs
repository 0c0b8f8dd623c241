//! Follows the iterates of methods that do not descend, and remembers the best.

use super::{Method, Run, Step};
use crate::error::Result;
use crate::matrix::kernels::{largest, max_abs};
use crate::memory;
use crate::problem::{Accuracy, Gauge, Grade, Lcp, row_residual};

/// A residual that rounding may have changed by this much is summed again without.
const DOUBTFUL: f64 = 1e-6;
/// Pivoting from a point that passes must cut its backward error by this factor in so many looks.
const GAIN: f64 = 0.1;
const PATIENCE: usize = 6;

#[derive(Default)]
pub(crate) struct Track {
    /// `Mx + q`, `r(x)` and the accuracy at the point last looked at.
    pub(crate) w: Vec<f64>,
    pub(crate) r: f64,
    pub(crate) accuracy: Accuracy,
    /// Whether it was near enough to be graded, so that the gauge has its sizes.
    pub(crate) near: bool,
    pub(crate) gauge: Gauge,
    /// The direction in which iterates were running away, if any were.
    pub(crate) ray: Vec<f64>,
    /// The points looked at since one that passes was last bettered by much.
    pub(crate) idle: usize,
    best: Vec<f64>,
    best_r: f64,
    best_accuracy: Accuracy,
    best_method: Method,
}

impl Track {
    /// Forgets all earlier points.
    pub(crate) fn reset(&mut self, n: usize) -> Result<()> {
        memory::resize(&mut self.w, n, 0.0)?;
        memory::resize(&mut self.best, n, 0.0)?;
        self.ray.clear();
        (self.idle, self.near) = (0, false);
        (self.best_r, self.best_accuracy) = (f64::INFINITY, Accuracy::default());
        Ok(())
    }

    /// Evaluates `x`, and says whether it is exact.
    pub(crate) fn look(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> Result<bool> {
        if max_abs(x) == 0.0 {
            self.w.copy_from_slice(lcp.q);
        } else if self.near {
            let r = self.gauge.evaluate(lcp, x, &mut self.w)?;
            return self.note_with_sizes(lcp, x, r, run);
        } else {
            lcp.m.multiply_add(x, lcp.q, &mut self.w);
        }
        self.note(lcp, x, run)
    }

    /// The same where the gauge has just evaluated `x` into `w`, and found `r`.
    pub(crate) fn note_with_sizes(
        &mut self,
        lcp: &Lcp,
        x: &[f64],
        r: f64,
        run: &Run,
    ) -> Result<bool> {
        (self.r, self.near) = (r, run.goal.is_near(x, r));
        self.record(lcp, x, run)
    }

    /// The same where only `w` is up to date.
    pub(crate) fn note(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> Result<bool> {
        self.r = lcp.r(x, &self.w);
        self.near = run.goal.is_near(x, self.r);
        if self.near {
            self.r = self.gauge.evaluate(lcp, x, &mut self.w)?;
        }
        self.record(lcp, x, run)
    }

    fn record(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> Result<bool> {
        self.accuracy = match self.near {
            true => self.gauge.grade(lcp, &run.goal, (x, &self.w, self.r), false)?,
            false => Accuracy::default(),
        };
        let (now, best) = (self.accuracy, self.best_accuracy);
        let gains = now.grade >= Grade::Passable && now.backward < GAIN * best.backward;
        self.idle = if gains || best.grade < Grade::Passable { 0 } else { self.idle + 1 };
        let better = match now.grade.max(best.grade) >= Grade::Passable {
            true => {
                now.grade > best.grade || now.grade == best.grade && now.backward < best.backward
            }
            // Within the tolerance the residual sees only the rounding of the largest row.
            false if run.goal.reached(self.r.max(self.best_r)) => now.backward <= best.backward,
            false => self.r < self.best_r,
        };
        if better && (now.grade >= Grade::Passable || !self.is_accident(lcp, x, run)) {
            self.best.copy_from_slice(x);
            (self.best_r, self.best_accuracy, self.best_method) = (self.r, now, run.method);
        }
        Ok(now.grade == Grade::Exact)
    }

    /// Far out along a null vector, rounding alone can make `Mx` cancel `q`.
    fn is_accident(&self, lcp: &Lcp, x: &[f64], run: &Run) -> bool {
        let term = |i: usize| {
            let (w, d) = (lcp.m.accurate_row(i, x, lcp.q[i]), lcp.m.row_scale()[i]);
            row_residual(x[i], w, d, lcp.lower[i], lcp.upper[i])
        };
        run.goal.residual(f64::EPSILON * max_abs(x)) > DOUBTFUL
            && run.goal.residual(largest((0..lcp.n()).map(term)) - self.r) > DOUBTFUL
    }

    /// Ends an iteration at `x`, and says whether it is exact.
    pub(crate) fn step(&mut self, lcp: &Lcp, x: &[f64], run: &mut Run) -> Step<bool> {
        let exact = self.look(lcp, x, run)?;
        run.step(self.r)?;
        Ok(exact)
    }

    /// How far the point is from a solution, for comparing with others: the residual, and once
    /// that passes, the backward error too.
    pub(crate) fn merit(&self, run: &Run) -> f64 {
        match self.near {
            true => run.goal.residual(run.goal.target()) * self.accuracy.backward.min(1.0),
            false => run.goal.residual(self.r),
        }
    }

    /// Goes back to the best point, and returns the method that found it.
    pub(crate) fn restore(&mut self, lcp: &Lcp, x: &mut [f64], run: &Run) -> Result<Method> {
        let method = self.best_method;
        if self.best_r.is_finite() {
            x.copy_from_slice(&self.best);
        }
        self.look(lcp, x, run)?;
        self.best_method = method;
        Ok(method)
    }

    /// Puts the best point so far down to `method`.
    pub(crate) fn credit(&mut self, method: Method) {
        self.best_method = method;
    }

    /// `r` at the best point.
    pub(crate) fn best_r(&self) -> f64 {
        self.best_r
    }

    /// Whether making a point exact has stopped paying.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.idle >= PATIENCE
    }

    /// Whether some point has been within the tolerance.
    pub(crate) fn has_passed(&self) -> bool {
        self.best_accuracy.grade >= Grade::Passable
    }
}
