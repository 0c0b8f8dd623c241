//! The verifier's questions for a small problem, answered row by row with a borrowed inverse.
//!
//! ```text
//! b = violation + precision (|M||x| + |q|),    error = |inv(M_FF)| b
//! ```
//!
//! That is Skeel's bound on the free unknowns `F`. The inverse is believed only if it solves for that load with
//! random signs. Each unknown is held against itself, so no kinds are needed. Any doubt is left to the full
//! verifier.

use super::bound::PRESSES;
use super::grader::DATA_ROUNDING;
use super::probe::SAFETY;
use super::{Accuracy, Conditioning, Estimate, Finding, Grade};
use crate::matrix::kernels::{Cpu, from_fn, pseudo_random};
use crate::problem::small::{Rows, Small, Square, greatest, multiply};
use crate::problem::{DEFAULT_TOLERANCE, Goal, violation};

/// The share of the random load that the inverse may leave.
const MISS: f64 = 0.1;
/// Stands for a measure that has overflowed, so that no maximum drops it.
const HOPELESS: f64 = 1e300;

#[inline(always)]
fn share(part: f64, whole: f64) -> f64 {
    let share = part / (whole + f64::MIN_POSITIVE);
    if (share < HOPELESS) & (whole < HOPELESS) { share } else { HOPELESS }
}

/// One row at a point within the bounds.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) x: f64,
    pub(crate) w: f64,
    pub(crate) size: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) is_free: bool,
}

impl Row {
    #[inline(always)]
    fn backward(self) -> f64 {
        share(violation(self.x, self.w, self.lower, self.upper), self.size)
    }

    #[inline(always)]
    pub(crate) fn is_exact(self) -> bool {
        self.backward() <= DATA_ROUNDING
    }

    /// Its entry of `b`, with the sign of `random`. An unknown that is free on its bound has no excuse.
    #[inline(always)]
    pub(crate) fn load(self, precision: f64, random: f64) -> f64 {
        let least = if self.size > 0.0 { f64::MIN_POSITIVE } else { 0.0 };
        let load = SAFETY * random * (self.w.abs() + precision * self.size + least);
        if self.is_free { load } else { 0.0 }
    }

    /// The relative error of its unknown, where the `load` moves its basic variable by up to `reach`, and
    /// its answer has given the row this `image`. A row that is held must press by more than that.
    #[inline(always)]
    pub(crate) fn error(self, precision: f64, [load, reach, image]: [f64; 3]) -> f64 {
        let is_borne = violation(self.x, self.w, self.lower, self.upper) == 0.0;
        let presses = is_borne & (self.w.abs() >= PRESSES * precision * self.size + reach);
        let is_solved = (image - load).abs() <= MISS * load.abs();
        let own = share(reach, self.x.abs());
        let free = if is_solved { own } else { HOPELESS };
        let held = if presses | (self.lower == self.upper) { 0.0 } else { HOPELESS };
        if self.is_free { free } else { held }
    }
}

/// Whether `x` has all the digits that are promised, were the data exact.
#[inline(always)]
pub(crate) fn is_determined(error: f64, goal: &Goal) -> bool {
    error * f64::EPSILON <= DEFAULT_TOLERANCE * goal.precision()
}

/// A point, and what the problem's own data make of it.
pub(crate) struct Graded<const N: usize> {
    x: [f64; N],
    w: [f64; N],
    sizes: [f64; N],
    backward: f64,
}

impl<const N: usize> Graded<N> {
    #[inline(always)]
    pub(crate) fn new(cpu: Cpu, problem: &Small<N>, x: &[f64; N]) -> Self {
        let x = problem.project(x);
        let [w, sizes] = problem.evaluate(cpu, &x);
        let mut graded = Graded { x, w, sizes, backward: 0.0 };
        graded.backward = greatest::<N>(from_fn(|i| graded.row(problem, i, false).backward()));
        graded
    }

    #[inline(always)]
    fn row(&self, problem: &Small<N>, i: usize, is_free: bool) -> Row {
        let (lower, upper) = (problem.lower[i], problem.upper[i]);
        Row { x: self.x[i], w: self.w[i], size: self.sizes[i], lower, upper, is_free }
    }

    #[inline(always)]
    pub(crate) fn x(&self) -> &[f64; N] {
        &self.x
    }

    #[inline(always)]
    pub(crate) fn w(&self) -> &[f64; N] {
        &self.w
    }

    #[inline(always)]
    pub(crate) fn backward(&self) -> f64 {
        self.backward
    }

    /// The relative error, if the point is exact and that is small. The `free` columns of `responses` should hold
    /// the inverse of their block, and in the other rows the change of `w` that goes with it.
    #[inline(always)]
    pub(crate) fn error(
        &self,
        cpu: Cpu,
        problem: &Small<N>,
        (responses, free): (&Square<N>, Rows),
        goal: &Goal,
    ) -> Option<f64> {
        let (precision, zeros) = (goal.precision(), [[0.0; N]; 2]);
        let is_free: [f64; N] = from_fn(|i| if free.has(i) { 1.0 } else { 0.0 });
        let row = |i: usize| self.row(problem, i, is_free[i] > 0.0);
        let load: [f64; N] = from_fn(|i| row(i).load(precision, RANDOM[i]));
        let [answer, reach] = multiply(cpu, (responses, free), &load, zeros);
        let [image, _] = multiply(cpu, (problem.columns, free), &answer, zeros);
        let errors = from_fn(|i| row(i).error(precision, [load[i], reach[i], image[i]]));
        let error = greatest::<N>(errors);
        (self.backward <= DATA_ROUNDING && is_determined(error, goal)).then_some(error)
    }

    /// The finding for a point whose `error` has been found.
    #[inline(always)]
    pub(crate) fn finding(&self, (r, error): (f64, f64), goal: &Goal, estimates: bool) -> Finding {
        let (backward, is_absolute) = (self.backward, goal.within_absolute(r));
        let (grade, normwise, is_final) = (Grade::Exact, backward, true);
        Finding {
            residual: goal.residual(r),
            is_near: true,
            accuracy: Accuracy { grade, backward, normwise, is_final, is_absolute },
            error: match estimates && !is_absolute {
                true => Estimate { relative: error, excess: 0.0 },
                false => Estimate::NONE,
            },
            conditioning: Conditioning::Regular,
            is_waived: !estimates,
            is_refuted: false,
            had_factors: true,
        }
    }
}

pub(crate) static RANDOM: [f64; crate::problem::small::MOST] = {
    let (mut values, mut i) = ([0.0; _], 0);
    while i < values.len() {
        (values[i], i) = (pseudo_random(i), i + 1);
    }
    values
};
