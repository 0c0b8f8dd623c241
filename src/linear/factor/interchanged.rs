//! Dense LU with partial pivoting, for a block that has no positive pivots.

use super::{Block, Stop, TINY_PIVOT};
use crate::error::Result;
use crate::matrix::kernels::{Cpu, largest, vectorize};
use crate::memory;

/// The pivots whose updates are made together, and the rows and columns of a tile of those.
const PANEL: usize = 32;
const TILE: (usize, usize) = (4, 16);

#[derive(Default)]
pub(in crate::linear) struct Interchanged {
    /// The block's unknowns, and in the order of the pivots its rows with their scales.
    unknowns: Vec<usize>,
    rows: Vec<(usize, f64)>,
    /// Both factors by rows, each padded with zeros for a tile to overhang.
    values: Vec<f64>,
    y: Vec<f64>,
}

/// Takes the multiples of the `pivots`' rows from the same columns of a few rows.
#[inline(always)]
fn update<const R: usize>(cpu: Cpu, rows: &mut [f64], pivots: &[f64], first: usize, width: usize) {
    let count = pivots.len() / width;
    for column in (first + count..width - TILE.1).step_by(TILE.1) {
        let mut sums = [[0.0; TILE.1]; R];
        for k in 0..count {
            let above = &pivots[k * width + column..][..TILE.1];
            for r in 0..R {
                let multiple = rows[r * width + first + k];
                for l in 0..TILE.1 {
                    sums[r][l] = cpu.mul_add(multiple, above[l], sums[r][l]);
                }
            }
        }
        for r in 0..R {
            cpu.axpy(-1.0, &sums[r], &mut rows[r * width + column..][..TILE.1]);
        }
    }
}

impl Interchanged {
    /// False if the block is singular, or if it was stopped. `units` are those of the matrix.
    pub(in crate::linear) fn factor(
        &mut self,
        block: &Block,
        units: &[f64],
        stop: Stop,
    ) -> Result<bool> {
        let Interchanged { unknowns, rows, values, y } = self;
        memory::refill(unknowns, (0..block.m.n()).filter(|&i| block.rows[i]))?;
        let (n, width) = (unknowns.len(), unknowns.len() + TILE.1);
        crate::tally::factorization((n as f64).powi(3) / 12.0);
        memory::reset(values, n * width, 0.0)?;
        memory::resize(y, n, 0.0)?;
        memory::refill(rows, unknowns.iter().map(|&i| (i, 0.0)))?;
        let unit = |k: usize| crate::matrix::unit(units, unknowns[k]);
        for (k, (row, (i, scale))) in values.chunks_exact_mut(width).zip(&mut *rows).enumerate() {
            let own = &block.m.values()[*i * block.m.n()..][..block.m.n()];
            row.iter_mut().zip(&*unknowns).for_each(|(entry, &j)| *entry = own[j]);
            row[k] = block.diagonal(*i);
            *scale = largest((0..n).map(|l| row[l] * unit(l))).max(f64::MIN_POSITIVE).recip();
            row.iter_mut().for_each(|entry| *entry *= *scale);
        }
        Ok(vectorize!(|cpu| {
            for first in (0..n).step_by(PANEL) {
                let end = n.min(first + PANEL);
                for k in first..end {
                    let size = |i: &usize| values[i * width + k].abs();
                    let best = (k..n).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(k);
                    if !(size(&best) * unit(k) > 1e-2 * TINY_PIVOT && size(&best).is_finite()) {
                        return false;
                    }
                    rows.swap(k, best);
                    (0..width).for_each(|l| values.swap(k * width + l, best * width + l));
                    let (pivot, below) = values[k * width..].split_at_mut(width);
                    for row in below.chunks_exact_mut(width) {
                        row[k] /= pivot[k];
                        cpu.axpy(-row[k], &pivot[k + 1..end], &mut row[k + 1..end]);
                    }
                }
                let (pivots, below) = values[first * width..].split_at_mut((end - first) * width);
                for k in 0..end - first {
                    let (pivot, later) = pivots[k * width..].split_at_mut(width);
                    for row in later.chunks_exact_mut(width) {
                        cpu.axpy(-row[first + k], &pivot[end..n], &mut row[end..n]);
                    }
                }
                let mut tiles = below.chunks_exact_mut(TILE.0 * width);
                for rows in &mut tiles {
                    update::<{ TILE.0 }>(cpu, rows, pivots, first, width);
                }
                for row in tiles.into_remainder().chunks_exact_mut(width) {
                    update::<1>(cpu, row, pivots, first, width);
                }
                if stop() {
                    return false;
                }
            }
            true
        }))
    }

    /// Solves in place on the factored rows.
    pub(in crate::linear) fn solve(&mut self, b: &mut [f64]) {
        let Interchanged { unknowns, rows, values, y } = self;
        let (n, width) = (unknowns.len(), unknowns.len() + TILE.1);
        vectorize!(|cpu| {
            for (k, &(i, scale)) in rows.iter().enumerate() {
                y[k] = scale * b[i] - cpu.dot(&values[k * width..][..k], y);
            }
            for k in (0..n).rev() {
                let row = &values[k * width..][..n];
                y[k] = (y[k] - cpu.dot(&row[k + 1..], &y[k + 1..])) / row[k];
                b[unknowns[k]] = y[k];
            }
        });
    }
}
