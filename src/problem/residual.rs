//! The linear problem, its residual, and how small that must become.
//!
//! ```text
//! d_i      = largest |M_ij| in row i (1 for an empty row)
//! r(x)     = max_i |clamp(w_i / d_i, x_i - upper_i, x_i - lower_i)|
//! residual = r(x) / r(x0),  x0 = the point of the box nearest 0   (r(x) itself where r(x0) = 0)
//! ```

use crate::matrix::Matrix;
use crate::matrix::kernels::{clamp, largest, max_abs, vectorize};

/// The tolerance at which `x` is promised six digits.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-8;
/// The backward error that rounding `x` and summing a row can leave.
pub(crate) const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Errors in the data leave a backward error of up to so many roundings of a double, as the
/// active set passes on those of the caller's sums, or so many times a precision that is stated.
const DATA_ERRORS: (f64, f64) = (64.0, 8.0);
/// The most that rounding leaves of `r`, as a fraction of the largest `|x_i|`, in long rows.
const MAY_BE_ROUNDING: f64 = 1e-13;

/// A linear problem as the methods see it. Bounds may be infinite; all else is finite.
#[derive(Clone, Copy)]
pub(crate) struct Lcp<'a> {
    pub(crate) m: &'a Matrix,
    pub(crate) q: &'a [f64],
    pub(crate) lower: &'a [f64],
    pub(crate) upper: &'a [f64],
}

/// One row's term of `r`, with its sign. NaN if `w` has overflowed, which no bound excuses.
#[inline(always)]
pub(crate) fn row_residual(x: f64, w: f64, d: f64, lower: f64, upper: f64) -> f64 {
    let term = clamp(w / d, x - upper, x - lower);
    if w.is_finite() & x.is_finite() { term } else { f64::NAN }
}

/// The part of `w` that no bound excuses.
#[inline(always)]
pub(crate) fn violation(x: f64, w: f64, lower: f64, upper: f64) -> f64 {
    let (least, most) = (
        if x == upper { 0.0 } else { f64::NEG_INFINITY },
        if x == lower { 0.0 } else { f64::INFINITY },
    );
    clamp(w, least, most).abs()
}

impl Lcp<'_> {
    /// Whether row `i` has no bounds, and so is an equation.
    #[inline(always)]
    pub(crate) fn is_equation(&self, i: usize) -> bool {
        self.lower[i].is_infinite() && self.upper[i].is_infinite()
    }

    /// Whether `x_i` is inside its bounds, or `w_i` pushes it off the one that it is on.
    #[inline(always)]
    pub(crate) fn is_released(&self, i: usize, x: f64, w: f64) -> bool {
        ((x > self.lower[i]) | (w < 0.0)) & ((x < self.upper[i]) | (w > 0.0))
    }

    pub(crate) fn n(&self) -> usize {
        self.q.len()
    }

    /// Moves `x` to the nearest point of the box.
    pub(crate) fn project(&self, x: &mut [f64]) {
        vectorize!(|_| {
            for ((x, &lower), &upper) in x.iter_mut().zip(self.lower).zip(self.upper) {
                *x = clamp(*x, lower, upper);
            }
        },);
    }

    /// `r(x)` given `w`; infinite if anything is not finite.
    pub(crate) fn r(&self, x: &[f64], w: &[f64]) -> f64 {
        self.r_with_scales(x, w, self.m.row_scale())
    }

    /// The same for rows of scale `d`.
    pub(crate) fn r_with_scales(&self, x: &[f64], w: &[f64], d: &[f64]) -> f64 {
        vectorize!(|_| {
            let rows = x.iter().zip(w).zip(d).zip(self.lower).zip(self.upper);
            largest(rows.map(|((((&x, &w), &d), &l), &u)| row_residual(x, w, d, l, u)))
        },)
    }

    /// Sets `w = Mx + q` and returns `r(x)`.
    pub(crate) fn evaluate(&self, x: &[f64], w: &mut [f64]) -> f64 {
        self.m.multiply_add(x, self.q, w);
        self.r(x, w)
    }
}

/// How small `r` must become.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    /// What `r` is divided by to give the residual.
    reference: f64,
    tolerance: f64,
    absolute_tolerance: f64,
    /// The relative precision of the data.
    precision: f64,
    /// What a method's aim is multiplied by. It is below 1 once the verifier has refused a point.
    caution: f64,
}

impl Goal {
    /// The goal for a problem with `r(x0) = r0`.
    pub(crate) fn new(r0: f64, tolerance: f64, absolute_tolerance: f64) -> Self {
        let (precision, caution) = (f64::EPSILON, 1.0);
        Goal { reference: 1.0, tolerance, absolute_tolerance, precision, caution }.relative_to(r0)
    }

    /// The same for data of this relative precision.
    pub(crate) fn with_precision(self, precision: f64) -> Self {
        Goal { precision, ..self }
    }

    /// The same, but methods go on to twice the digits, which by default means to rounding.
    pub(crate) fn exacting(self) -> Self {
        Goal { caution: self.tolerance.min(0.1), ..self }
    }

    /// The same as the caller set it.
    pub(crate) fn plain(self) -> Self {
        Goal { caution: 1.0, ..self }
    }

    pub(crate) fn is_exacting(&self) -> bool {
        self.caution < 1.0
    }

    pub(crate) fn caution(&self) -> f64 {
        self.caution
    }

    pub(crate) fn precision(&self) -> f64 {
        self.precision
    }

    /// That precision, if it is far from a double's. Where none is stated, a tolerance that is loose
    /// enough for it lets the digits of `m` speak.
    pub(crate) fn coarse_precision(&self, m: &Matrix) -> Option<f64> {
        match self.precision {
            stated if stated > MAY_BE_ROUNDING => Some(stated),
            _ => (self.tolerance > DEFAULT_TOLERANCE).then(|| m.rounding()).flatten(),
        }
    }

    /// The backward error that errors in the data may account for.
    pub(crate) fn data_errors(&self) -> f64 {
        (DATA_ERRORS.0 * f64::EPSILON).max(DATA_ERRORS.1 * self.precision)
    }

    /// The backward error that needs no estimate. With a loose tolerance, a mode that is softer than
    /// that counts as a null vector, so this is about its square.
    pub(crate) fn depth(&self) -> f64 {
        self.data_errors().max(100.0 * self.tolerance.powi(2))
    }

    /// The goal `r <= target` for an inner problem.
    pub(crate) fn with_target(self, target: f64) -> Self {
        Goal { tolerance: 0.0, absolute_tolerance: target, ..self }
    }

    /// The goal for the same problem in units that are no larger, in which `r(x0) = r0`.
    pub(crate) fn rescaled(self, r0: f64) -> Self {
        Goal {
            absolute_tolerance: self.absolute_tolerance * (r0 / self.reference).min(1.0),
            ..self.relative_to(r0)
        }
    }

    /// The same, but no looser than for a problem with `r(x0) = r0`.
    pub(crate) fn at_most_relative_to(self, r0: f64) -> Self {
        if r0 > 0.0 { self.relative_to(r0.min(self.reference)) } else { self }
    }

    /// The same with this `share` of the relative tolerance.
    pub(crate) fn tightened(self, share: f64) -> Self {
        Goal { tolerance: share * self.tolerance, ..self }
    }

    /// The value of `r` to aim at.
    pub(crate) fn target(&self) -> f64 {
        (self.tolerance * self.reference).max(self.absolute_tolerance)
    }

    /// The residual that the caller is told for a given `r`.
    pub(crate) fn residual(&self, r: f64) -> f64 {
        r / self.reference
    }

    /// Whether `r` is within one of the tolerances. NaN is not.
    pub(crate) fn within_tolerance(&self, r: f64) -> bool {
        r.is_finite() && (self.residual(r) <= self.tolerance || r <= self.absolute_tolerance)
    }

    /// Whether `r` is within an absolute tolerance, which needs no other check.
    pub(crate) fn within_absolute(&self, r: f64) -> bool {
        r <= self.absolute_tolerance && self.absolute_tolerance > 0.0
    }

    /// Whether a point with this `r` is worth a closer look: it passes, or it may be all rounding.
    pub(crate) fn is_near(&self, x: &[f64], r: f64) -> bool {
        self.within_tolerance(r) || self.may_be_rounding(r, max_abs(x))
    }

    /// Whether `r` may be all rounding where the `largest` unknown is this.
    pub(crate) fn may_be_rounding(&self, r: f64, largest: f64) -> bool {
        r.is_finite() && r <= MAY_BE_ROUNDING.max(8.0 * self.data_errors()) * largest
    }

    /// The relative error that `x` may have: six digits at the default tolerance.
    pub(crate) fn promise(&self) -> f64 {
        100.0 * self.tolerance
    }

    pub(crate) fn allows(&self, error: f64) -> bool {
        error <= self.promise()
    }

    /// The most that a violation may be of the loads, unless `M` is known to be nonsingular. Far
    /// enough along a null vector, any violation is rounding.
    pub(crate) fn share_of_loads(&self) -> f64 {
        (100.0 * self.tolerance.max(DEFAULT_TOLERANCE)).max(4.0 * self.precision.sqrt())
    }

    /// Whether `r` is within that share, or the absolute tolerance.
    pub(crate) fn is_small(&self, r: f64) -> bool {
        self.residual(r) <= self.share_of_loads() || self.within_absolute(r)
    }

    /// The relative tolerance.
    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The same goal, but no stricter than this relative tolerance.
    pub(crate) fn at_least(self, tolerance: f64) -> Self {
        Goal { tolerance: self.tolerance.max(tolerance), ..self }
    }

    /// The same tolerances for a problem with `r(x0) = r0`.
    pub(crate) fn relative_to(self, r0: f64) -> Self {
        Goal { reference: if r0 == 0.0 { 1.0 } else { r0 }, ..self }
    }
}
