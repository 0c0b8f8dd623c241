//! LU without pivoting, within the envelope. That suits every matrix here: each is definite or an
//! M-matrix, and constraints come after the unknowns that they hold.

use crate::common::problems::Case;

pub struct Skyline {
    first: Vec<usize>,
    /// From `first[i]` up to the diagonal: row i of the unit factor L, and column i of U.
    lower: Vec<Vec<f64>>,
    upper: Vec<Vec<f64>>,
    pivots: Vec<f64>,
}

/// Of the ends of `a` and `b`, as far as both reach. Four sums let it use vector instructions.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) =
        (a[a.len() - n..].as_chunks::<4>(), b[b.len() - n..].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = [0, 1, 2, 3].map(|k| sums[k] + a[k] * b[k]);
    }
    a_rest.iter().zip(b_rest).map(|(a, b)| a * b).chain(sums).sum()
}

impl Skyline {
    pub fn factor(a: &Case) -> Self {
        let entries = || (0..a.n).flat_map(|i| a.row(i).map(move |(j, value)| (i, j, value)));
        let mut first: Vec<usize> = (0..a.n).collect();
        entries().for_each(|(i, j, _)| first[i.max(j)] = first[i.max(j)].min(i.min(j)));
        let mut lower: Vec<_> = (0..a.n).map(|i| vec![0.0; i - first[i]]).collect();
        let (mut upper, mut pivots) = (lower.clone(), vec![0.0; a.n]);
        for (i, j, value) in entries() {
            match i.cmp(&j) {
                std::cmp::Ordering::Greater => lower[i][j - first[i]] = value,
                std::cmp::Ordering::Less => upper[j][i - first[j]] = value,
                std::cmp::Ordering::Equal => pivots[i] = value,
            }
        }
        for i in 0..a.n {
            for (k, j) in (first[i]..i).enumerate() {
                upper[i][k] -= dot(&lower[j], &upper[i][..k]);
                lower[i][k] = (lower[i][k] - dot(&lower[i][..k], &upper[j])) / pivots[j];
            }
            pivots[i] -= dot(&lower[i], &upper[i]);
        }
        Self { first, lower, upper, pivots }
    }

    pub fn solve(&self, mut b: Vec<f64>) -> Vec<f64> {
        (0..b.len()).for_each(|i| b[i] -= dot(&self.lower[i], &b[..i]));
        for i in (0..b.len()).rev() {
            b[i] /= self.pivots[i];
            (self.first[i]..i).zip(&self.upper[i]).for_each(|(j, u)| b[j] -= u * b[i]);
        }
        b
    }

    pub fn solve_transposed(&self, mut b: Vec<f64>) -> Vec<f64> {
        (0..b.len()).for_each(|i| b[i] = (b[i] - dot(&self.upper[i], &b[..i])) / self.pivots[i]);
        for i in (0..b.len()).rev() {
            (self.first[i]..i).zip(&self.lower[i]).for_each(|(j, l)| b[j] -= l * b[i]);
        }
        b
    }
}
