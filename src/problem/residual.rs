//! The one measure of success.
//!
//! ```text
//! d_i      = largest |M_ij| in row i (1 for an empty row)
//! r(x)     = max_i |clamp(w_i / d_i, x_i - upper_i, x_i - lower_i)|
//! residual = r(x) / r(x0),  x0 = the point of the box nearest 0   (r(x) itself where r(x0) = 0)
//! ```

use crate::matrix::Matrix;
use crate::matrix::kernels::{clamp, largest, vectorize};

/// The residual up to which an answer that rounding cannot improve counts as solved.
const ROUNDING_RESIDUAL: f64 = 1e-6;
/// A row's term is rounding if it is at most this fraction of `(|M||x| + |q|)_i / d_i`.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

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

impl Lcp<'_> {
    pub(crate) fn n(&self) -> usize {
        self.q.len()
    }

    /// Moves `x` to the nearest point of the box.
    pub(crate) fn project(&self, x: &mut [f64]) {
        vectorize(
            #[inline(always)]
            |_| {
                for ((x, &lower), &upper) in x.iter_mut().zip(self.lower).zip(self.upper) {
                    *x = clamp(*x, lower, upper);
                }
            },
        );
    }

    /// `r(x)` given `w`; infinite if anything is not finite.
    pub(crate) fn r(&self, x: &[f64], w: &[f64]) -> f64 {
        vectorize(
            #[inline(always)]
            |_| {
                let rows = x.iter().zip(w).zip(self.m.row_scale()).zip(self.lower).zip(self.upper);
                largest(rows.map(|((((&x, &w), &d), &l), &u)| row_residual(x, w, d, l, u)))
            },
        )
    }

    /// Sets `w = Mx + q` and returns `r(x)`.
    pub(crate) fn evaluate(&self, x: &[f64], w: &mut [f64]) -> f64 {
        self.m.multiply_add(x, self.q, w);
        self.r(x, w)
    }

    /// Sets `x = x0` and returns `r(x0)`, with `w` as scratch.
    pub(crate) fn evaluate_origin(&self, x: &mut [f64], w: &mut [f64]) -> f64 {
        // Usually x0 = 0, and then w is q and one pass does it all.
        let (mut moved, mut r) = (false, 0.0);
        vectorize(
            #[inline(always)]
            |_| {
                let rows = x
                    .iter_mut()
                    .zip(self.q)
                    .zip(self.m.row_scale())
                    .zip(self.lower)
                    .zip(self.upper);
                r = largest(rows.map(
                    #[inline(always)]
                    |((((x, &q), &d), &lower), &upper)| {
                        *x = clamp(0.0, lower, upper);
                        moved |= *x != 0.0;
                        row_residual(0.0, q, d, lower, upper)
                    },
                ));
            },
        );
        if moved { self.evaluate(x, w) } else { r }
    }

    /// Whether every row's term is as small as the rounding of `Mx + q` lets it be.
    fn at_rounding(&self, x: &[f64], w: &[f64]) -> bool {
        self.m.row_scale().iter().enumerate().all(|(i, &d)| {
            let term = row_residual(x[i], w[i], d, self.lower[i], self.upper[i]).abs();
            term == 0.0 || {
                let mut size = self.q[i].abs();
                self.m.for_row(i, |j, value| size += (value * x[j]).abs());
                size.is_finite() && term <= ROUNDING * size / d
            }
        })
    }
}

/// How small `r` must become.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    /// What `r` is divided by to give the residual.
    reference: f64,
    tolerance: f64,
    absolute_tolerance: f64,
}

impl Goal {
    /// The goal for a problem with `r(x0) = r0`.
    pub(crate) fn new(r0: f64, tolerance: f64, absolute_tolerance: f64) -> Self {
        Goal { reference: if r0 == 0.0 { 1.0 } else { r0 }, tolerance, absolute_tolerance }
    }

    /// The goal `r <= target` for an inner problem.
    pub(crate) fn with_target(self, target: f64) -> Self {
        Goal { tolerance: 0.0, absolute_tolerance: target, ..self }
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
    pub(crate) fn reached(&self, r: f64) -> bool {
        r.is_finite() && (self.residual(r) <= self.tolerance || r <= self.absolute_tolerance)
    }

    /// Whether `x`, with its `w` and `r`, is good enough: within a tolerance, or small and beyond
    /// improvement in double precision. Methods stop on this, and the verdict rests on it.
    pub(crate) fn met(&self, lcp: &Lcp, x: &[f64], w: &[f64], r: f64) -> bool {
        self.reached(r) || self.residual(r) <= ROUNDING_RESIDUAL && lcp.at_rounding(x, w)
    }
}
