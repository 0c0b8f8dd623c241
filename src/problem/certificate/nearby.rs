//! Proves that equations which a vector meets to rounding are met exactly by one next to it.
//!
//! If `|I - AR| <= 1/2` for some `R`, then `AR` has an inverse, and `d = -R (AR)^-1 A1` gives
//! `A(1 + d) = 0` with `|d| <= 2 |R| |A1|`. All norms are maximum norms, and each is bounded from
//! above with its rounding (Rump, "Verification methods", 2010).

use crate::error::Result;
use crate::matrix::kernels::{axpy, dot, max_abs};
use crate::memory;

/// A bound on `|d|` for the row-major `a`, whose rows have `width` entries of magnitudes that add
/// up to 1, each within a few roundings. Infinite if the rows are not clearly independent.
pub(super) fn distance(a: &[f64], width: usize) -> Result<f64> {
    let height = a.len() / width;
    if height >= width {
        return Ok(f64::INFINITY);
    }
    let rounding = 2.0 * (width + 4) as f64 * f64::EPSILON;
    // Gauss-Jordan elimination on [A I] leaves the rows of R that are not zero on the right.
    let stride = width + height;
    let mut work = memory::filled(height * stride, 0.0)?;
    for (i, row) in work.chunks_exact_mut(stride).enumerate() {
        row[..width].copy_from_slice(&a[i * width..][..width]);
        row[width + i] = 1.0;
    }
    let (mut chosen, mut pivot_row) = (memory::reserved(height)?, Vec::new());
    for i in 0..height {
        let row = &work[i * stride..][..stride];
        let top = max_abs(&row[..width]);
        let Some(j) = row[..width].iter().position(|v| v.abs() == top && top > rounding) else {
            return Ok(f64::INFINITY);
        };
        memory::refill(&mut pivot_row, row.iter().map(|v| v / row[j]))?;
        work.chunks_exact_mut(stride).for_each(|row| axpy(-row[j], &pivot_row, row));
        work[i * stride..][..stride].copy_from_slice(&pivot_row);
        chosen.push(j);
    }
    let inverse = || work.chunks_exact(stride).map(|row| &row[width..]);
    let sum = |row: &[f64]| row.iter().map(|v| v.abs()).sum::<f64>();
    let size = inverse().map(sum).fold(0.0, f64::max);
    let (ones, mut residual) = (memory::filled(width, 1.0)?, 0.0_f64);
    for (i, row) in a.chunks_exact(width).enumerate() {
        memory::refill(&mut pivot_row, (0..height).map(|k| -f64::from(k == i)))?;
        inverse().zip(&chosen).for_each(|(r, &j)| axpy(row[j], r, &mut pivot_row));
        let defect = sum(&pivot_row) + rounding * size;
        if defect.is_nan() || defect > 0.25 {
            return Ok(f64::INFINITY);
        }
        residual = residual.max(dot(row, &ones).abs() + rounding);
    }
    Ok(2.0 * size * residual)
}
