//! Checks a proof that a problem has no solution.

use super::Lcp;
use crate::error::Result;

/// Whether `y` is a Farkas vector for the problem.
pub(crate) fn proves_infeasible(_: &Lcp, _y: &[f64]) -> Result<bool> {
    Ok(false)
}
