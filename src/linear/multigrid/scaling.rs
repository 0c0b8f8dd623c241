//! Row factors that make a matrix symmetric if any do, and that fit it into single precision.
//!
//! Galerkin products and conjugate directions depend on how the rows are scaled; solutions do not.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::rows::PIECE;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::matrix::graph::BreadthFirst;
use crate::matrix::kernels::{max_abs, power_of_two};
use crate::memory;
use crate::team::Team;

/// Two scaled entries are equal if they differ by this fraction.
const CLOSE: f64 = 1e-6;
/// An entry below this part of its row's largest coupling is the noise of an assembly.
const NOISE: f64 = 1e-10;
/// How much the rows of a connected part may differ in size once they are made symmetric.
const SPREAD: f64 = 1e15;
/// Where the largest coupling is put, to leave room above and far more below.
pub(super) const TOP: f64 = (1u64 << 50) as f64;
/// A row is dominant if no coupling exceeds this part of its diagonal.
const DOMINANT: f64 = 1e-3;
/// A multiplier that mixes bits well, for checksums.
pub(super) const ODD: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Default)]
pub(crate) struct Scaling {
    /// A power of two that multiplies every row.
    common: f64,
    /// Empty if all are 1.
    factors: Vec<f64>,
    /// Which rows hold nothing off the diagonal; empty if none.
    uncoupled: Vec<bool>,
    /// The rows that hardly depend on others, such as Dirichlet rows. They include the uncoupled.
    pub(crate) dominant: Vec<u32>,
    /// Whether the scaled matrix is symmetric, leaving out the columns of uncoupled rows.
    pub(crate) symmetric: bool,
}

impl Scaling {
    /// Suits the factors to `m`. They stay comparable with the old ones where they can.
    pub(super) fn fit(&mut self, m: &Matrix, team: &Team) -> Result<()> {
        let n = m.n();
        // The largest magnitude off the diagonal in each row.
        let mut couplings = memory::filled(n, 0.0)?;
        team.for_each(couplings.chunks_mut(PIECE).enumerate(), |(p, couplings)| {
            for (i, coupling) in (p * PIECE..).zip(couplings) {
                let mut top = 0.0;
                m.for_row(i, |j, value| {
                    let size = if j == i { 0.0 } else { value.abs() };
                    top = if size > top { size } else { top };
                });
                *coupling = top;
            }
        });
        let dominant = |&i: &usize| couplings[i] <= DOMINANT * m.diagonal()[i].abs();
        memory::refill(&mut self.dominant, (0..n).filter(dominant).map(|i| i as u32))?;
        let some = self.dominant.iter().any(|&i| couplings[i as usize] == 0.0);
        memory::refill(
            &mut self.uncoupled,
            couplings.iter().take(if some { n } else { 0 }).map(|&c| c == 0.0),
        )?;

        self.factors.clear();
        self.symmetric = self.mirrors_itself(m, &couplings, team)
            || symmetrize(m, &couplings, &mut self.factors)?;
        if !self.symmetric {
            balance(m, &couplings, &mut self.factors)?;
        }
        couplings.iter_mut().zip(&self.factors).for_each(|(coupling, factor)| *coupling *= factor);
        let wanted = TOP / max_abs(&couplings);
        if !(1e-3..1e3).contains(&(self.common / wanted)) {
            self.common = if wanted < f64::MAX { power_of_two(wanted) } else { 1.0 };
        }
        Ok(())
    }

    /// Whether the matrix is symmetric to single precision, by a checksum in which each entry
    /// cancels its mirror. Looking the mirrors up costs a cache miss each on a scattered numbering.
    fn mirrors_itself(&self, m: &Matrix, couplings: &[f64], team: &Team) -> bool {
        let total = AtomicU64::new(0);
        team.for_each(couplings.chunks(PIECE).enumerate(), |(p, couplings)| {
            let mut sum = 0;
            for (i, coupling) in (p * PIECE..).zip(couplings) {
                m.for_row(i, |j, value| {
                    let rounded = (value.to_bits() + (1 << 30)) >> 31;
                    let place = ((i.min(j) as u64) << 32 | i.max(j) as u64).wrapping_mul(ODD);
                    let hash = (place ^ place >> 29 ^ rounded).wrapping_mul(ODD);
                    let counts = (j != i) & (value.abs() > NOISE * coupling) & !self.omits(j);
                    sum ^= hash * u64::from(counts);
                });
            }
            total.fetch_xor(sum, Relaxed);
        });
        total.into_inner() == 0
    }

    /// What the caller's row `i` is multiplied by.
    #[inline(always)]
    pub(crate) fn factor(&self, i: usize) -> f64 {
        self.factors.get(i).map_or(self.common, |factor| factor * self.common)
    }

    pub(crate) fn omits_any(&self) -> bool {
        !self.uncoupled.is_empty()
    }

    /// Whether column `j` is left out, because its row fixes the unknown by itself.
    #[inline(always)]
    pub(crate) fn omits(&self, j: usize) -> bool {
        self.uncoupled.get(j) == Some(&true)
    }
}

/// The factor that brings row `i` to size 1.
fn unit(m: &Matrix, couplings: &[f64], i: usize) -> f64 {
    1.0 / if couplings[i] > 0.0 { couplings[i] } else { m.row_scale()[i] }.max(f64::MIN_POSITIVE)
}

/// Spreads factors along the entries so that each equals its mirror, and says if all then do.
fn symmetrize(m: &Matrix, couplings: &[f64], factors: &mut Vec<f64>) -> Result<bool> {
    memory::reset(factors, m.n(), 0.0)?;
    BreadthFirst::default().run(m.n(), |search, i, is_root| {
        if is_root {
            factors[i] = unit(m, couplings, i);
        }
        m.entries(i).filter(|&(j, _)| j != i && couplings[j] > 0.0).all(|(j, value)| {
            let (ours, back) = (factors[i] * value, m.entry(j, i));
            if value.abs() <= CLOSE * couplings[i] && back.abs() <= CLOSE * couplings[j] {
                true
            } else if search.reach(j) {
                factors[j] = ours / back;
                (1.0 / SPREAD..=SPREAD).contains(&(factors[j] * couplings[j]))
            } else {
                (ours - factors[j] * back).abs() <= CLOSE * ours.abs()
            }
        })
    })
}

/// Brings every row to size 1 if a sample shows that this is much nearer to symmetry.
fn balance(m: &Matrix, couplings: &[f64], factors: &mut Vec<f64>) -> Result<()> {
    let gap = |a: f64, b: f64| (a - b).abs() / (a.abs() + b.abs());
    let (mut gain, mut count) = (0.0, 0.0);
    for i in (0..m.n()).step_by((m.n() / 4096) | 1) {
        for (j, value) in m.entries(i).filter(|&(j, v)| j != i && v != 0.0 && couplings[j] > 0.0) {
            let back = m.entry(j, i);
            gain += gap(value, back) + gap(couplings[i], couplings[j]);
            gain -= gap(value / couplings[i], back / couplings[j]);
            count += 1.0;
        }
    }
    if gain > 0.3 * count {
        return memory::refill(factors, (0..m.n()).map(|i| unit(m, couplings, i)));
    }
    *factors = Vec::new();
    Ok(())
}
