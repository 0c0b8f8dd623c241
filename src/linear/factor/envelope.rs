//! The `LDL'` factors of a definite matrix within its envelope, in the order in which it comes.

use crate::error::Result;
use crate::matrix::kernels::Cpu;
use crate::memory;

#[derive(Default)]
pub(crate) struct Envelope {
    /// The first column of each row, and where its entries begin.
    firsts: Vec<usize>,
    starts: Vec<usize>,
    /// Row by row, up to the diagonal. Once factored, that holds the inverse of `D`.
    pub(crate) values: Vec<f64>,
}

impl Envelope {
    /// Becomes diagonal, of order `n`.
    pub(crate) fn begin(&mut self, n: usize) -> Result<()> {
        memory::refill(&mut self.firsts, 0..n)
    }

    #[inline]
    pub(crate) fn include(&mut self, i: usize, j: usize) {
        self.firsts[i] = self.firsts[i].min(j);
    }

    /// About the multiplications of a factorization.
    pub(crate) fn operations(&self) -> f64 {
        self.firsts.iter().enumerate().map(|(i, first)| 0.5 * ((i - first) as f64).powi(2)).sum()
    }

    /// Makes room for all that has been included, and sets it to 0.
    pub(crate) fn lay_out(&mut self) -> Result<()> {
        let mut end = 0;
        let lengths = self.firsts.iter().enumerate().map(|(i, first)| i - first + 1);
        let starts = lengths.map(|length| {
            end += length;
            end - length
        });
        memory::refill(&mut self.starts, starts)?;
        memory::reset(&mut self.values, end, 0.0)
    }

    /// The place in the values of entry `(i, j)`, with `j <= i`.
    #[inline(always)]
    pub(crate) fn place(&self, i: usize, j: usize) -> usize {
        self.starts[i] + j - self.firsts[i]
    }

    /// False unless the matrix is definite.
    #[inline(always)]
    pub(crate) fn factor(&mut self, cpu: Cpu) -> bool {
        let Envelope { firsts, starts, values } = self;
        for (i, &first) in firsts.iter().enumerate() {
            let (done, rest) = values.split_at_mut(starts[i]);
            let (row, own) = rest.split_at_mut(i - first);
            for j in first + 1..i {
                let from = first.max(firsts[j]);
                let other = &done[starts[j] + from - firsts[j]..];
                row[j - first] -= cpu.dot(&row[from - first..j - first], other);
            }
            let mut pivot = own[0];
            for (j, entry) in (first..).zip(row) {
                let multiplier = *entry * done[starts[j] + j - firsts[j]];
                (pivot, *entry) = (cpu.mul_add(-multiplier, *entry, pivot), multiplier);
            }
            if pivot.is_nan() || pivot <= f64::EPSILON * own[0] {
                return false;
            }
            own[0] = pivot.recip();
        }
        true
    }

    #[inline(always)]
    pub(crate) fn solve(&self, cpu: Cpu, b: &mut [f64]) {
        let row = |i: usize| &self.values[self.starts[i]..self.place(i, i)];
        for (i, &first) in self.firsts.iter().enumerate() {
            b[i] -= cpu.dot(row(i), &b[first..]);
        }
        (0..b.len()).for_each(|i| b[i] *= self.values[self.place(i, i)]);
        for (i, &first) in self.firsts.iter().enumerate().rev() {
            cpu.axpy(-b[i], row(i), &mut b[first..i]);
        }
    }
}
