//! The line search, on a merit in which no unit matters.

use super::flow::Flow;
use crate::error::Result;
use crate::matrix::kernels::{largest, max_abs};
use crate::memory;
use crate::problem::{Point, Vi, row_residual};
use crate::verify::linearization::{Jacobian, Linearization};

/// Armijo's constant.
const SUFFICIENT: f64 = 1e-4;
/// A merit this small is rounding, and need not fall.
const NOISE: f64 = 1e-13;
/// A step is halved this many times, and from then on cut by more and more.
const HALVINGS: i32 = 8;
const MOST_TRIALS: i32 = 28;

/// The Euclidean norm of the rows' residuals, each relative to the size of its kind of unknown.
#[derive(Default)]
pub(super) struct Merit {
    stiffness: Vec<f64>,
    sizes: Vec<f64>,
}

/// A step that the line search accepted.
pub(super) struct Taken {
    /// The least of any unknown.
    pub(super) length: f64,
    pub(super) merit: f64,
    /// How far the term was from its linearisation, in the unit of `x`.
    pub(super) linearization_error: f64,
}

impl Merit {
    /// Fixes the scales for a step from `here` to `goal`.
    pub(super) fn rescale(
        &mut self,
        problem: &Vi,
        here: &Point,
        goal: &[f64],
        (linearization, flow): (&mut Linearization, &Flow),
    ) -> Result<()> {
        match flow.is_on {
            true => memory::refill(
                &mut self.stiffness,
                flow.stiffness.iter().map(|d| flow.resistance() * d),
            )?,
            false => memory::assign(&mut self.stiffness, &linearization.stiffness)?,
        }
        let lcp = here.local.lcp(problem);
        let mut sizes = std::mem::take(&mut self.sizes);
        memory::resize(&mut sizes, lcp.n(), 0.0)?;
        self.residuals(problem, here, |i, term| {
            sizes[i] = largest([here.x[i], goal[i], term].into_iter())
        });
        // The unit of a row whose slope vanishes is no guide to the size of its unknown.
        if flow.is_on && flow.is_uniform {
            let top = max_abs(&sizes);
            sizes.fill(top);
        } else {
            linearization.level(problem, &mut sizes)?;
        }
        // Shear is weighed against the pressure.
        for rows in
            problem.set.cones().iter().flat_map(|cones| (0..cones.count()).map(|k| cones.rows(k)))
        {
            let top = max_abs(&sizes[rows.clone()]);
            sizes[rows].fill(top);
        }
        self.sizes = sizes;
        Ok(())
    }

    /// Visits each row's residual, in the unit of `x`.
    fn residuals(&self, problem: &Vi, at: &Point, mut visit: impl FnMut(usize, f64)) {
        let (lcp, cones) = (at.local.lcp(problem), problem.set.cones());
        for i in (0..lcp.n()).filter(|&i| cones.is_none_or(|cones| cones.owner(i).is_none())) {
            visit(i, row_residual(at.x[i], at.w[i], self.stiffness[i], lcp.lower[i], lcp.upper[i]));
        }
        for (cones, k) in cones.iter().flat_map(|cones| (0..cones.count()).map(move |k| (cones, k)))
        {
            let terms = cones.residual_of(k, [&at.x, &at.w], self.stiffness[cones.rows(k).start]);
            cones.rows(k).zip(terms).for_each(|(i, term)| visit(i, term));
        }
    }

    /// `value` relative to the size of unknown `i`; a kind that is all zeros does not count.
    fn relative(&self, i: usize, value: f64) -> f64 {
        if self.sizes[i] > 0.0 { value / self.sizes[i] } else { 0.0 }
    }

    pub(super) fn at(&self, problem: &Vi, at: &Point) -> f64 {
        if !at.r.is_finite() {
            return f64::INFINITY;
        }
        let (lcp, mut sum, mut outside) = (at.local.lcp(problem), 0.0, 0.0_f64);
        self.residuals(problem, at, |i, term| {
            sum += self.relative(i, term).powi(2);
            outside =
                outside.max(self.relative(i, (lcp.lower[i] - at.x[i]).max(at.x[i] - lcp.upper[i])));
        });
        sum.sqrt().max(outside)
    }

    /// The largest relative move between two points.
    pub(super) fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        largest((0..a.len()).map(|i| self.relative(i, a[i] - b[i])))
    }
}

/// One search from `here` towards `goal`.
pub(super) struct Search<'a> {
    pub(super) problem: &'a Vi<'a>,
    pub(super) here: &'a Point,
    pub(super) goal: &'a [f64],
    pub(super) jacobian: &'a Jacobian,
    pub(super) merit: &'a Merit,
    /// The largest recent merit, and the one to get below.
    pub(super) reference: f64,
    pub(super) allowed: f64,
}

/// What a length is multiplied by after `trials` failures. A slope of 0 can make a step too long by
/// any factor at all.
fn cut(trials: i32) -> f64 {
    0.5_f64.powi(1 + (trials - HALVINGS).max(0))
}

impl Search<'_> {
    /// Shortens the step until the merit is low enough and the term is near its linearisation, and
    /// leaves the point in `trial`. For a pointwise term it first tries each unknown by itself, as
    /// circuit simulators limit each junction.
    pub(super) fn run(&self, trial: &mut Point, lengths: &mut Vec<f64>) -> Result<Option<Taken>> {
        let n = self.here.x.len();
        if self.jacobian.is_pointwise() {
            memory::reset(lengths, n, 1.0)?;
            for trials in 0..MOST_TRIALS {
                self.try_lengths(|i| lengths[i], trial)?;
                let mut strays = (0..n).filter(|&i| self.error(trial, i).is_none()).peekable();
                if strays.peek().is_none() {
                    break;
                }
                strays.for_each(|i| lengths[i] *= cut(trials));
            }
            let taken = self.judge(trial, lengths.iter().fold(1.0, |least, &t| t.min(least)));
            if taken.is_some() {
                return Ok(taken);
            }
        }
        let mut length = 1.0;
        for trials in 0..MOST_TRIALS {
            self.try_lengths(|_| length, trial)?;
            if let Some(taken) = self.judge(trial, length) {
                return Ok(Some(taken));
            }
            length *= cut(trials);
        }
        Ok(None)
    }

    fn try_lengths(&self, length: impl Fn(usize) -> f64, trial: &mut Point) -> Result<()> {
        // A full step lands on its bounds exactly.
        let point = self.here.x.iter().zip(self.goal).enumerate().map(|(i, (from, &to))| {
            if length(i) == 1.0 { to } else { from + length(i) * (to - from) }
        });
        memory::refill(&mut trial.x, point)?;
        trial.project(self.problem)?;
        trial.evaluate(self.problem)
    }

    fn judge(&self, trial: &Point, length: f64) -> Option<Taken> {
        let merit = self.merit.at(self.problem, trial);
        let falls = merit < (1.0 - SUFFICIENT * length) * self.allowed || merit <= NOISE;
        if !falls || trial.x == self.here.x && length < 1.0 {
            return None;
        }
        let mut rows = (0..trial.x.len()).filter(|_| !self.problem.map.is_linear());
        let linearization_error =
            rows.try_fold(0.0, |most: f64, i| Some(most.max(self.error(trial, i)?)))?;
        Some(Taken { length, merit, linearization_error })
    }

    /// By how much row `i` of the term misses its prediction, in the unit of `x`, if that is
    /// tolerable. The merit cannot tell: a row's residual is at most its distance to a bound.
    #[inline(always)]
    fn error(&self, there: &Point, i: usize) -> Option<f64> {
        let (here, d, term) = (self.here, self.merit.stiffness[i], there.local.term[i]);
        if self.jacobian.is_partial() {
            return term.is_finite().then_some(0.0);
        }
        let predicted = self.jacobian.row_times(i, |j| there.x[j] - here.x[j]);
        let error = (term - here.local.term[i] - predicted).abs();
        let slack = self.reference.max(NOISE) * self.merit.sizes[i] * d;
        (term.is_finite() && error <= here.w[i].abs() + slack + 1e-8 * term.abs())
            .then(|| error / d)
    }
}
