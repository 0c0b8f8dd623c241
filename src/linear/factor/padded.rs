//! Solves with a saddle-point block whose shift is too small for a stable factorization.
//!
//! Without interchanges `[A -B'; B 0]` needs a shift near the root of the rounding unit (Gill,
//! Saunders and Shinnerl, "On the stability of Cholesky factorization for symmetric quasidefinite
//! systems", 1996). So the block is factored with its diagonal padded, and those factors
//! precondition generalised conjugate residuals on the block that was asked for.

use super::Block;
use crate::error::Result;
use crate::matrix::kernels::{axpy, dot, max_abs};
use crate::memory;

/// The scaled padding lies between these, rises by the first factor and falls by the second.
const LEAST: f64 = 1e-13;
const MOST: f64 = 1e-6;
const PACE: (f64, f64) = (100.0, 4.0);
const MOST_STEPS: usize = 24;
/// Factors that leave this much of a right side on their own block are unstable.
const UNSTABLE: f64 = 0.1;

/// What each row is multiplied by, and the unit of each unknown, to make the entries of order 1.
#[derive(Clone, Copy)]
pub(crate) struct Scales<'a> {
    pub(crate) rows: &'a [f64],
    pub(crate) cols: &'a [f64],
}

#[derive(Default)]
pub(super) struct Padded {
    padding: f64,
    /// The shift that is factored.
    pub(super) shift: Vec<f64>,
    weights: Vec<f64>,
    residual: Vec<f64>,
    /// Each direction, and then its weighted image. The images are orthonormal.
    basis: Vec<f64>,
}

impl Padded {
    pub(super) fn reset(&mut self) {
        self.padding = 0.0;
    }

    /// Tries less padding, for a new block.
    pub(super) fn lower(&mut self) {
        self.padding = if self.padding > LEAST { self.padding / PACE.1 } else { 0.0 };
    }

    /// Pads more, unless so much would hide that the block is not monotone.
    pub(super) fn raise(&mut self) -> bool {
        self.padding = PACE.0 * self.padding.max(LEAST);
        self.padding <= MOST || {
            self.reset();
            false
        }
    }

    pub(super) fn prepare(&mut self, block: &Block, Scales { rows, cols }: Scales) -> Result<()> {
        let padded = |i: usize| block.shift[i].max(self.padding / (rows[i] * cols[i]));
        memory::refill(&mut self.shift, (0..rows.len()).map(padded))?;
        // A row with a large shift is its own unknown's alone.
        let weight = |i: usize| rows[i] / (1.0 + block.shift[i] * rows[i] * cols[i]);
        memory::refill(
            &mut self.weights,
            (0..rows.len()).map(|i| if block.rows[i] { weight(i) } else { 0.0 }),
        )
    }

    /// Cuts the residual by the factor `accuracy`, or as far as a few steps do, and returns how
    /// many it took. Unless it is to `persist`, it takes none with unstable factors, and leaves `b`.
    pub(super) fn solve(
        &mut self,
        block: &Block,
        b: &mut [f64],
        (accuracy, persist): (f64, bool),
        precondition: &mut dyn FnMut(&mut [f64]),
    ) -> Result<Option<usize>> {
        let (n, Padded { shift, weights, residual, basis, .. }) = (b.len(), self);
        memory::refill(residual, b.iter().zip(&*weights).map(|(b, weight)| b * weight))?;
        // The squares below must not leave the range.
        let unit = max_abs(residual).max(f64::MIN_POSITIVE);
        residual.iter_mut().for_each(|r| *r /= unit);
        let first = dot(residual, residual);
        let mut coefficients = [0.0; MOST_STEPS];
        let mut steps = 0;
        while steps < MOST_STEPS && dot(residual, residual) > accuracy * accuracy * first {
            memory::resize(basis, basis.len().max(2 * n * (steps + 1)), 0.0)?;
            let (earlier, pair) = basis[..2 * n * (steps + 1)].split_at_mut(2 * n * steps);
            let (z, image) = pair.split_at_mut(n);
            (0..n).for_each(|i| z[i] = if block.rows[i] { residual[i] / weights[i] } else { 0.0 });
            precondition(z);
            block.m.multiply(z, image);
            let missed =
                |i: usize| (weights[i] * (image[i] + shift[i] * z[i]) - residual[i]).powi(2);
            if !persist && steps == 0 && (0..n).map(missed).sum::<f64>() > UNSTABLE.powi(2) * first
            {
                return Ok(None);
            }
            (0..n).for_each(|i| image[i] = weights[i] * (image[i] + block.shift[i] * z[i]));
            for other in earlier.chunks_exact(2 * n) {
                axpy(-dot(&pair[n..], &other[n..]), other, pair);
            }
            let inverse = dot(&pair[n..], &pair[n..]).sqrt().recip();
            if !inverse.is_normal() {
                break;
            }
            pair.iter_mut().for_each(|value| *value *= inverse);
            coefficients[steps] = dot(residual, &pair[n..]);
            axpy(-coefficients[steps], &pair[n..], residual);
            steps += 1;
        }
        (0..n).filter(|&i| block.rows[i]).for_each(|i| b[i] = 0.0);
        for (pair, coefficient) in basis.chunks_exact(2 * n).zip(&coefficients[..steps]) {
            axpy(unit * coefficient, &pair[..n], b);
        }
        Ok(Some(steps))
    }
}
