//! Row factors that make a matrix symmetric if any do, and that fit it into single precision.
//!
//! Galerkin products and conjugate directions depend on how the rows are scaled; solutions do not.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::memory;

/// Two scaled entries are equal if they differ by this fraction.
const CLOSE: f64 = 1e-6;
/// Where the largest entry off the diagonal is put, to leave room above and far more below.
const TOP: f64 = (1u64 << 50) as f64;

#[derive(Default)]
pub(crate) struct Scaling {
    common: f64,
    /// Empty if all are 1.
    factors: Vec<f64>,
    /// The largest magnitude off the diagonal in each row, or empty for a symmetric matrix.
    couplings: Vec<f32>,
    /// Whether the scaled matrix is symmetric, leaving out the columns of uncoupled rows.
    pub(crate) symmetric: bool,
}

/// The largest magnitude off the diagonal in row `i`.
#[inline]
fn coupling(m: &Matrix, i: usize) -> f64 {
    let mut top = 0.0;
    m.for_row(i, |j, value| top = if j != i && value.abs() > top { value.abs() } else { top });
    top
}

fn entry(m: &Matrix, i: usize, j: usize) -> f64 {
    m.sparse().map_or_else(|| m.values()[i * m.n() + j], |csr| csr.get(i, j).unwrap_or(0.0))
}

impl Scaling {
    pub(super) fn of(m: &Matrix) -> Result<Self> {
        let n = m.n();
        let mut this = Scaling { symmetric: m.is_symmetric(), ..Scaling::default() };
        let mut top = 0.0f64;
        if this.symmetric {
            top = (0..n).map(|i| coupling(m, i)).fold(top, f64::max);
        } else {
            let couplings = memory::collect((0..n).map(|i| coupling(m, i)))?;
            this.symmetric = symmetrize(m, &couplings, &mut this.factors)?;
            if !this.symmetric {
                balance(m, &couplings, &mut this.factors)?;
            }
            top = (0..n)
                .map(|i| couplings[i] * this.factors.get(i).unwrap_or(&1.0))
                .fold(top, f64::max);
            this.couplings = memory::collect(couplings.iter().map(|&c| f32::from(c > 0.0)))?;
        }
        // A power of two, so that it rounds nothing.
        let power = f64::from_bits((TOP / top).to_bits() & f64::INFINITY.to_bits());
        this.common = if power.is_normal() { power } else { 1.0 };
        Ok(this)
    }

    /// What the caller's row `i` is multiplied by.
    #[inline(always)]
    pub(crate) fn factor(&self, i: usize) -> f64 {
        self.factors.get(i).map_or(self.common, |factor| factor * self.common)
    }

    /// Whether column `j` is left out, because its row fixes the unknown by itself.
    #[inline(always)]
    pub(super) fn omits(&self, j: usize) -> bool {
        self.couplings.get(j) == Some(&0.0)
    }
}

/// Spreads factors along the entries so that each equals its mirror, and says if all then do.
fn symmetrize(m: &Matrix, couplings: &[f64], factors: &mut Vec<f64>) -> Result<bool> {
    let n = m.n();
    memory::reset(factors, n, 0.0)?;
    let mut queue: Vec<u32> = memory::reserved(n)?;
    let mut head = 0;
    let range = 1e12;
    for root in 0..n {
        if factors[root] != 0.0 {
            continue;
        }
        let size = if couplings[root] > 0.0 { couplings[root] } else { m.row_scale()[root] };
        factors[root] = 1.0 / size;
        queue.push(root as u32);
        while let Some(i) = queue.get(head).map(|&i| i as usize) {
            head += 1;
            for (j, value) in m.entries(i).filter(|&(j, _)| j != i && couplings[j] > 0.0) {
                let (ours, back) = (factors[i] * value, entry(m, j, i));
                // Entries that are only the noise of an assembly say nothing.
                if value.abs() <= CLOSE * couplings[i] && back.abs() <= CLOSE * couplings[j] {
                    continue;
                }
                if factors[j] == 0.0 {
                    factors[j] = ours / back;
                    if !(1.0 / range..=range).contains(&(factors[j] * couplings[j])) {
                        return Ok(false);
                    }
                    queue.push(j as u32);
                } else if (ours - factors[j] * back).abs() > CLOSE * ours.abs() {
                    return Ok(false);
                }
            }
        }
    }
    Ok(true)
}

/// Divides each row by its size if that brings a sample of rows much nearer to symmetry.
fn balance(m: &Matrix, couplings: &[f64], factors: &mut Vec<f64>) -> Result<()> {
    let gap = |a: f64, b: f64| (a - b).abs() / (a.abs() + b.abs());
    let (mut as_given, mut divided) = (0.0, 0.0);
    for i in (0..m.n()).step_by((m.n() / 4096) | 1) {
        for (j, value) in m.entries(i).filter(|&(j, v)| j != i && v != 0.0 && couplings[j] > 0.0) {
            let back = entry(m, j, i);
            as_given += gap(value, back) + gap(couplings[i], couplings[j]);
            divided += gap(value / couplings[i], back / couplings[j]);
        }
    }
    let entries =
        (0..m.n()).step_by((m.n() / 4096) | 1).map(|i| m.entries(i).count()).sum::<usize>();
    if as_given - divided > 0.3 * entries as f64 {
        let size = |i: usize| if couplings[i] > 0.0 { couplings[i] } else { m.row_scale()[i] };
        return memory::refill(factors, (0..m.n()).map(|i| 1.0 / size(i)));
    }
    *factors = Vec::new();
    Ok(())
}
