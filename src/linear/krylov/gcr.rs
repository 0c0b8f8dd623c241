//! Generalised conjugate residuals (Eisenstat, Elman and Schultz, 1983): the least residual over
//! a few directions, for any operator and a preconditioner that is nearly its inverse.

use crate::error::Result;
use crate::linear::ranks::Peers;
use crate::matrix::kernels::{axpy, dot, max_abs};
use crate::memory;

/// All directions are kept, so this bounds the memory.
const MOST_DIRECTIONS: usize = 24;
/// If orthogonalization leaves less than this of an image, the rest may be rounding.
const CANCELLED: f64 = 1e-12;

#[derive(Default)]
pub(crate) struct Gcr {
    /// The right side, and then the residual.
    pub(crate) r: Vec<f64>,
    /// Each direction, and then its image. The images are orthonormal.
    basis: Vec<f64>,
}

impl Gcr {
    /// Cuts the residual by the factor `accuracy`, or as far as a few steps do, gives `add` the
    /// multiple of each direction, and counts them. `direction(r, z, image)` makes a `z` from the
    /// residual, or ends it all by returning false.
    pub(in crate::linear) fn solve(
        &mut self,
        accuracy: f64,
        mut direction: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> bool,
        mut add: impl FnMut(f64, &[f64]),
    ) -> Result<Option<usize>> {
        // The squares below must not leave the range.
        let unit = max_abs(&self.r).max(f64::MIN_POSITIVE);
        self.r.iter_mut().for_each(|r| *r /= unit);
        let (enough, mut steps) = (accuracy * accuracy * dot(&self.r, &self.r), 0);
        while steps < MOST_DIRECTIONS && dot(&self.r, &self.r) > enough {
            let (r, z, image) = self.direction(steps)?;
            if !direction(r, z, image) {
                return Ok(None);
            }
            let Some((multiple, z)) = self.advance(steps, Peers::default()) else { break };
            add(unit * multiple, z);
            steps += 1;
        }
        Ok(Some(steps))
    }

    /// So that this many steps on `n` unknowns need no more memory.
    pub(crate) fn make_room(&mut self, n: usize, steps: usize) -> Result<()> {
        memory::make_room(&mut self.r, n)?;
        memory::make_room(&mut self.basis, 2 * n * steps)
    }

    /// The residual, and room for the direction and the image of step `k`.
    pub(crate) fn direction(&mut self, k: usize) -> Result<(&[f64], &mut [f64], &mut [f64])> {
        let (n, Gcr { r, basis }) = (self.r.len(), self);
        memory::resize(basis, basis.len().max(2 * n * (k + 1)), 0.0)?;
        let (z, image) = basis[2 * n * k..][..2 * n].split_at_mut(n);
        Ok((r, z, image))
    }

    /// Takes step `k`, unless its image is nothing new. Returns a multiple and a direction.
    pub(crate) fn advance(&mut self, k: usize, peers: Peers) -> Option<(f64, &[f64])> {
        let (n, Gcr { r, basis }) = (self.r.len(), self);
        let (earlier, pair) = basis[..2 * n * (k + 1)].split_at_mut(2 * n * k);
        let mut removed = 0.0_f64;
        for l in 0..k {
            let other = &earlier[2 * n * l..][..2 * n];
            let along = peers.sum(dot(&pair[n..], &other[n..]));
            axpy(-along, other, pair);
            removed = removed.max(along.abs());
        }
        let inverse = peers.sum(dot(&pair[n..], &pair[n..])).sqrt().recip();
        if !inverse.is_normal() || CANCELLED * removed * inverse > 1.0 {
            return None;
        }
        pair.iter_mut().for_each(|value| *value *= inverse);
        let multiple = peers.sum(dot(r, &pair[n..]));
        axpy(-multiple, &pair[n..], r);
        Some((multiple, &pair[..n]))
    }
}
