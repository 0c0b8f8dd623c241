//! Entries of `q` that are what rounding left of a zero, and alone make a problem infeasible.
//!
//! Where they have neighbours to be compared with, the backward error forgives them. A row that is
//! empty, or whose unknowns are all 0, offers no such scale.

use crate::error::Result;
use crate::matrix::kernels::{largest, max_abs};
use crate::memory;
use crate::problem::{Lcp, ROUNDING};

/// A true load can be below the rounding of another if their units differ. To be taken for noise
/// it must also be below this, which no load in common units is.
const NEGLIGIBLE: f64 = 1e-12;

/// `q` without its noise, if a proof of infeasibility may rest on that. An empty Farkas vector `y`
/// stands for a proof that uses every row.
pub(super) fn cleared(lcp: &Lcp, y: &[f64]) -> Result<Option<Vec<f64>>> {
    let (n, q, d) = (lcp.n(), lcp.q, lcp.m.row_scale());
    // Beside the other loads as they are given, and beside the moves that they would cause.
    let level = NEGLIGIBLE.min(4.0 * ROUNDING * max_abs(q));
    let reach = 4.0 * ROUNDING * largest((0..n).map(|i| q[i] / d[i]));
    let is_small = |i: usize| q[i] != 0.0 && q[i].abs() <= level.min(reach * d[i]);
    let in_proof = |i: usize| y.get(i) != Some(&0.0);
    if !(0..n).any(|i| is_small(i) && in_proof(i)) {
        return Ok(None);
    }
    // Other constraints may have the same fault, but a row that can bear its load keeps it.
    let is_noise = |i: usize| is_small(i) && (in_proof(i) || lcp.m.diagonal()[i] == 0.0);
    memory::collect((0..n).map(|i| if is_noise(i) { 0.0 } else { q[i] })).map(Some)
}
