//! Gaussian elimination of some rows of a dense matrix, without interchanges. The rest becomes their Schur complement.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::matrix::kernels::vectorize;
use crate::memory;

/// The rows that are subtracted from another at once.
const PANEL: usize = 4;

#[derive(Default)]
pub(crate) struct Leading {
    /// The rows of the matrix, first the `count` that are eliminated.
    order: Vec<usize>,
    count: usize,
    /// Row by row in that order: the multipliers, the upper factor and the complement.
    values: Vec<f64>,
    side: Vec<f64>,
}

impl Leading {
    /// Eliminates those of the `rows` that are not `kept`, and returns their least pivot over its diagonal entry.
    pub(crate) fn factor(&mut self, m: &Matrix, rows: &[bool], kept: &[bool]) -> Result<f64> {
        let all = 0..m.n();
        let eliminated = all.clone().filter(|&i| rows[i] && !kept[i]);
        self.count = eliminated.clone().count();
        let (count, Leading { order, values, side, .. }) = (self.count, self);
        memory::refill(order, eliminated.chain(all.filter(|&i| kept[i])))?;
        let n = order.len();
        memory::resize(values, n * n, 0.0)?;
        memory::resize(side, n, 0.0)?;
        for (row, &i) in values.chunks_exact_mut(n).zip(&*order) {
            let given = &m.values()[i * m.n()..];
            row.iter_mut().zip(&*order).for_each(|(entry, &j)| *entry = given[j]);
        }
        crate::tally::factorization((count * n * n / 8) as f64);
        vectorize!(|cpu| {
            for first in (0..count).step_by(PANEL) {
                let end = count.min(first + PANEL);
                for i in first + 1..n {
                    let (above, below) = values.split_at_mut(i * n);
                    let (row, is_whole) = (&mut below[..n], i >= end && end == first + PANEL);
                    for k in first..end.min(i) {
                        let (pivots, last) = (&above[k * n..], if is_whole { end } else { n });
                        row[k] /= pivots[k];
                        cpu.axpy(-row[k], &pivots[k + 1..last], &mut row[k + 1..last]);
                    }
                    if is_whole {
                        let (weights, rest) = row[first..].split_at_mut(PANEL);
                        let tail = |k: usize| &above[(first + k) * n + end..][..n - end];
                        let panel = tail(0).iter().zip(tail(1)).zip(tail(2)).zip(tail(3));
                        let weights = [-weights[0], -weights[1], -weights[2], -weights[3]];
                        for (entry, (((&a, &b), &c), &d)) in rest.iter_mut().zip(panel) {
                            let half =
                                cpu.mul_add(weights[1], b, cpu.mul_add(weights[0], a, *entry));
                            *entry = cpu.mul_add(weights[3], d, cpu.mul_add(weights[2], c, half));
                        }
                    }
                }
            }
        });
        let pivots = (0..count).map(|k| values[k * n + k] / m.diagonal()[order[k]]);
        Ok(pivots.fold(1.0, |least, pivot| if pivot > 0.0 { pivot.min(least) } else { 0.0 }))
    }

    /// Row `k` of the complement.
    pub(crate) fn complement(&self, k: usize) -> &[f64] {
        let n = self.order.len();
        &self.values[(self.count + k) * n..][self.count..n]
    }

    /// Substitutes forwards, or else backwards from the kept part of the solution.
    pub(crate) fn substitute(&mut self, is_forward: bool, b: &mut [f64]) {
        let (n, count, Leading { order, values, side, .. }) = (self.order.len(), self.count, self);
        side.iter_mut().zip(&*order).for_each(|(own, &i)| *own = b[i]);
        vectorize!(|cpu| {
            for i in (0..n).filter(|_| is_forward) {
                side[i] -= cpu.dot(&values[i * n..][..i.min(count)], side);
            }
            for i in (0..count).rev().filter(|_| !is_forward) {
                let row = &values[i * n..][..n];
                side[i] = (side[i] - cpu.dot(&row[i + 1..], &side[i + 1..])) / row[i];
            }
        });
        side.iter().zip(&*order).for_each(|(&own, &i)| b[i] = own);
    }
}
