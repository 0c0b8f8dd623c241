//! Evaluates and grades iterates, so that a method knows its best point and when to stop.

use super::monitor::{Monitor, Score};
use super::{Run, Step};
use crate::error::Result;
use crate::matrix::kernels::{largest, max_abs};
use crate::memory;
use crate::problem::{Lcp, ROUNDING, Vi, row_residual};
use crate::verify::{
    Accuracy, Assurance, Conditioning, Effort, Estimate, Finding, Grade, Rows, Verifier, examine,
};

/// A residual that rounding may have changed by the promised error is summed again without.
const DOUBTFUL: f64 = 1e-6;
/// Pivoting from a point that passes must gain a digit of backward error in so many evaluations.
const GAIN: f64 = 0.1;
const POLISHING_STEPS: usize = 6;

#[derive(Default)]
pub(crate) struct Evaluator {
    /// `Mx + q`, `r(x)` and the accuracy at the point last evaluated.
    pub(crate) w: Vec<f64>,
    pub(crate) r: f64,
    pub(crate) accuracy: Accuracy,
    /// Whether it was near enough to be graded, so that the grader has its sizes.
    pub(crate) near: bool,
    /// The direction in which iterates were running away, if any were.
    pub(crate) ray: Vec<f64>,
    pub(crate) monitor: Monitor,
    pub(crate) verifier: Verifier,
    /// What the last inspection found, if it could not tell the error.
    pub(crate) blind: Option<Finding>,
}

impl Evaluator {
    /// Forgets all earlier points. A `start` is one whose error has to be cut however small it is.
    pub(crate) fn reset(&mut self, n: usize, start: Option<&[f64]>) -> Result<()> {
        self.ray.clear();
        self.monitor.reset(GAIN);
        self.near = false;
        self.verifier.grader.levels.begin(start)?;
        memory::resize(&mut self.w, n, 0.0)
    }

    /// Evaluates `x`, keeps it if it is the best so far, and says whether it is exact.
    pub(crate) fn evaluate(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> Result<bool> {
        if max_abs(x) == 0.0 {
            self.w.copy_from_slice(lcp.q);
        } else if self.near {
            let r = self.verifier.grader.evaluate(lcp, x, &mut self.w)?;
            return self.grade_with_sizes(lcp, x, r, run);
        } else {
            lcp.m.multiply_add(x, lcp.q, &mut self.w);
        }
        self.grade(lcp, x, run)
    }

    /// The same where `w` is up to date.
    pub(crate) fn grade(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> Result<bool> {
        let mut r = lcp.r(x, &self.w);
        if run.goal.is_near(x, r) {
            r = self.verifier.grader.evaluate(lcp, x, &mut self.w)?;
        }
        self.grade_with_sizes(lcp, x, r, run)
    }

    /// The same where `r` is known too, and if that is small, so are the grader's sizes.
    pub(crate) fn grade_with_sizes(
        &mut self,
        lcp: &Lcp,
        x: &[f64],
        r: f64,
        run: &Run,
    ) -> Result<bool> {
        (self.r, self.near) = (r, run.goal.is_near(x, r));
        self.accuracy = match self.near {
            true => {
                self.verifier.grader.grade(&Rows::of(lcp, (x, &self.w, r)), &run.goal, false)?
            }
            false => Accuracy::default(),
        };
        let Accuracy { grade, backward, .. } = self.accuracy;
        let score = Score::new(grade, run.goal.within_tolerance(r), backward, r);
        self.monitor.stall.record(score);
        if self.monitor.is_bettered_by(score)
            && (grade >= Grade::WithinTolerance || !self.is_accident(lcp, x, run))
        {
            self.monitor.record_best(x, score, r, run)?;
        }
        Ok(grade == Grade::Exact)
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

    /// What an `error` in each unknown of the point last evaluated amounts to.
    pub(crate) fn weigh(
        &mut self,
        lcp: &Lcp,
        x: &[f64],
        run: &Run,
        error: impl Fn(usize) -> f64,
    ) -> Result<Estimate> {
        self.verifier.grader.levels.weigh(&Rows::of(lcp, (x, &self.w, self.r)), &run.goal, error)
    }

    /// Whether the point last evaluated is worth proposing: it is exact, or it passes and this `share`
    /// of its last `change` is within the aim.
    pub(crate) fn has_settled(
        &mut self,
        (share, change): (f64, &[f64]),
        lcp: &Lcp,
        x: &[f64],
        run: &Run,
    ) -> Result<bool> {
        let (grade, error) =
            (self.accuracy.grade, |j: usize| share * change[j].abs() + ROUNDING * x[j].abs());
        Ok(grade == Grade::Exact
            || grade == Grade::WithinTolerance && self.weigh(lcp, x, run, error)?.excess <= 1.0)
    }

    /// That share after an inexact solve from `r = before`. The slowest errors leave the least residual.
    pub(crate) fn share_left(&self, before: f64) -> f64 {
        (100.0 * self.r / before).min(1.0)
    }

    /// How far the point is from a solution, as one number: the residual, and once that passes,
    /// the backward error too.
    pub(crate) fn merit(&self, run: &Run) -> f64 {
        match self.near {
            true => run.goal.residual(run.goal.target()) * self.accuracy.backward.min(1.0),
            false => run.goal.residual(self.r),
        }
    }

    /// Whether making a point exact has stopped paying.
    pub(crate) fn is_exhausted(&self) -> bool {
        self.monitor.has_passed() && self.monitor.stall.steps >= POLISHING_STEPS
    }

    /// Has the verifier inspect an iterate of any problem. Unless that has converged, it is scored by
    /// the factor by which it misses its aim.
    pub(crate) fn inspect(&mut self, problem: &Vi, x: &[f64], run: &Run) -> Step<Option<Score>> {
        let (verifier, goal) = (&mut self.verifier, &run.goal);
        memory::assign(&mut verifier.point.x, x)?;
        let (residual, mut accuracy) = verifier.grade(problem, run)?;
        let passes = |finding: &Finding| finding.assurance(goal, false) != Assurance::None;
        // With nothing to go by, the aim is rounding.
        let mut shortfall = accuracy.shallowness(goal).max(2.0);
        if accuracy.grade == Grade::Wrong {
            let is_far = residual > goal.residual(goal.target());
            shortfall = if is_far { f64::INFINITY } else { accuracy.shortfall(goal) };
        } else if self.blind.is_none_or(|blind| passes(&Finding { accuracy, ..blind })) {
            let finding = examine(&mut verifier.of(problem), &mut (), Effort::Thrifty, run)?;
            let is_regular = finding.conditioning == Conditioning::Regular;
            accuracy = finding.accuracy;
            if passes(&finding) && (!is_regular || accuracy.is_final || finding.error.excess <= 1.0)
            {
                verifier.granted = (!is_regular || finding.error.excess <= 1.0).then_some(finding);
                return Ok(None);
            }
            self.blind = (!is_regular).then_some(finding);
            shortfall = match finding.error.excess {
                _ if accuracy.grade < Grade::WithinTolerance || finding.is_refuted => f64::INFINITY,
                excess if is_regular => excess.max(2.0),
                _ => shortfall,
            };
        }
        let grade = if shortfall.is_finite() {
            accuracy.grade.min(Grade::WithinTolerance)
        } else {
            Grade::Wrong
        };
        Ok(Some(Score::new(grade, shortfall.is_finite(), shortfall, verifier.point.r)))
    }
}
