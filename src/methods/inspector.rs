//! Grades a point of any kind of problem, and estimates its error. The iterations that stop on it
//! and the verdict share one, so that the term is differenced once for both.

use super::correction::Corrector;
use super::refinement::BELIEVABLE;
use super::tangent::Tangent;
use super::{Method, Run, Step};
use crate::error::Result;
use crate::memory::{self, Lazy};
use crate::problem::{Accuracy, Estimate, Extended, Gauge, Grade, Point};

/// An estimate may take this many products, or as many as the iterations before it.
const LEAST_PRODUCTS: f64 = 100.0;

#[derive(Default)]
pub(crate) struct Inspector {
    /// The point that is inspected.
    pub(crate) point: Point,
    /// For a linear problem.
    gauge: Gauge,
    corrector: Lazy<Corrector>,
    /// For any other.
    pub(crate) tangent: Lazy<Tangent>,
}

/// What an iteration needs to know of its point.
pub(crate) struct Findings {
    pub(crate) grade: Grade,
    /// By what factor it misses its aim; infinite while the residual does.
    pub(crate) shortfall: f64,
    pub(crate) estimate: Option<f64>,
}

impl Inspector {
    /// Begins a solve, from the caller's `start` if there is one.
    pub(crate) fn begin(
        &mut self,
        problem: &Extended,
        start: Option<&[f64]>,
        run: &Run,
    ) -> Result<()> {
        if !problem.is_linear() || run.asked == Method::Newton {
            self.tangent.get()?.begin(problem, start)?;
        }
        // Only the papers' iterations stop on this gauge.
        self.gauge.begin(start.filter(|_| run.asked.is_iteration()))
    }

    /// From now on an error is weighed against the point alone.
    pub(crate) fn forget_start(&mut self) -> Result<()> {
        self.tangent.made().map_or(Ok(()), Tangent::forget_start)?;
        self.gauge.begin(None)
    }

    /// For the point just graded, where `M` is singular: whether a term's rounding drowns the loads.
    pub(crate) fn is_merely_huge(&mut self, problem: &Extended) -> Result<bool> {
        Ok(problem.extensions.term.is_some() && self.tangent.get()?.is_merely_huge(problem)?)
    }

    /// Evaluates the point, and returns its residual and its accuracy.
    pub(crate) fn grade(
        &mut self,
        problem: &Extended,
        nonsingular: bool,
        run: &Run,
    ) -> Step<(f64, Accuracy)> {
        let point = &mut self.point;
        if problem.is_linear() {
            memory::resize(&mut point.w, point.x.len(), 0.0)?;
            point.r = self.gauge.evaluate(&problem.lcp, &point.x, &mut point.w)?;
            let at = (&point.x[..], &point.w[..], point.r);
            let accuracy = self.gauge.grade(&problem.lcp, &run.goal, at, nonsingular)?;
            return Ok((run.goal.residual(point.r), accuracy));
        }
        point.evaluate(problem)?;
        if !point.r.is_finite() {
            return Ok((point.r, Accuracy::default()));
        }
        let tangent = self.tangent.get()?;
        tangent.linearize(problem, point, run)?;
        Ok((tangent.residual(), tangent.grade(problem, point, nonsingular)?))
    }

    /// The error of the point just graded, after so many `iterations`.
    pub(crate) fn estimate(
        &mut self,
        problem: &Extended,
        iterations: u64,
        run: &Run,
    ) -> Step<Estimate> {
        let (point, products) = (&self.point, LEAST_PRODUCTS.max(iterations as f64));
        if !problem.is_linear() {
            return self.tangent.get()?.estimate(problem, point, products, run);
        }
        let (at, scales) = ((&point.x[..], &point.w[..]), (&mut self.gauge, &run.goal));
        self.corrector.get()?.estimate(&problem.lcp, at, scales, products, run)
    }

    /// Looks at iterate `k`.
    pub(crate) fn inspect(
        &mut self,
        problem: &Extended,
        x: &[f64],
        k: u64,
        run: &Run,
    ) -> Step<Findings> {
        memory::assign(&mut self.point.x, x)?;
        let (residual, accuracy) = self.grade(problem, false, run)?;
        let (shortfall, estimate) = match accuracy.grade {
            _ if accuracy.is_final => (0.0, None),
            Grade::Wrong if residual > run.goal.residual(run.goal.target()) => {
                (f64::INFINITY, None)
            }
            Grade::Wrong => (accuracy.shortfall(&run.goal), None),
            _ => {
                let Estimate { relative, excess } = self.estimate(problem, k, run)?;
                let shortfall = match accuracy.grade {
                    Grade::Huge if relative < BELIEVABLE => 0.0,
                    Grade::Huge => f64::INFINITY,
                    _ if excess.is_finite() => excess,
                    // With nothing to go by, the aim is rounding.
                    _ => (accuracy.backward / f64::EPSILON).max(2.0),
                };
                (shortfall, Some(relative))
            }
        };
        Ok(Findings { grade: accuracy.grade, shortfall, estimate })
    }
}
