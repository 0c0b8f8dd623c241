//! Finds which unknowns of a mesh have been mirrored.
//!
//! A constant field has little energy, so a row's couplings to its own field sum to about minus its
//! diagonal entry. Signs spread from one unknown by the votes of the couplings, the surest first.

use crate::error::Result;
use crate::linear::small;
use crate::matrix::Matrix;
use crate::memory;
use crate::tuning::SMALLEST_MESH;

/// A row is as on a mesh if its couplings sum to less than minus this share of their magnitudes.
const NEGATIVE: f64 = 0.15;
/// The signs are taken if they leave at most one odd row in so many, and this share of those before.
const FEW_ODD: (usize, f64) = (20, 0.25);
/// The votes, against the diagonal, that decide a sign. The next serves when no unknown has as many.
const QUORUMS: [f64; 5] = [0.3, 0.15, 0.07, 0.02, 0.0];

#[derive(Default)]
pub(super) struct Mirroring {
    signs: Vec<i8>,
    votes: Vec<f32>,
    /// The unknowns that have reached each quorum.
    queues: [Vec<u32>; QUORUMS.len()],
}

/// The couplings of each row to its own field, as shares of its diagonal entry.
struct Couplings<'a> {
    m: &'a Matrix,
    rows: &'a [i8],
    /// The components of a node.
    fields: usize,
}

impl Couplings<'_> {
    #[inline(always)]
    fn for_row(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let (diagonal, field) = (self.m.diagonal(), i % self.fields);
        let own = f64::from(self.rows[i]) * diagonal[i];
        if own > 0.0 && !self.m.is_long(i) {
            let factor = f64::from(self.rows[i]) / own;
            self.m.for_row(i, |j, a| {
                if j != i && (self.fields == 1 || j % self.fields == field) && diagonal[j] != 0.0 {
                    visit(j, factor * a);
                }
            });
        }
    }

    fn odd_rows(&self, sign: impl Fn(usize) -> f64) -> usize {
        let is_odd = |&i: &usize| {
            let mut excess = 0.0;
            self.for_row(i, |j, a| excess += sign(i) * a * sign(j) + NEGATIVE * a.abs());
            excess > 0.0
        };
        (0..self.m.n()).filter(is_odd).count()
    }
}

impl Mirroring {
    pub(super) fn may_apply(m: &Matrix) -> bool {
        let is_chain = m.tridiagonal().is_some();
        m.n() >= if is_chain { small::MOST + 1 } else { SMALLEST_MESH }
            && m.sparse().is_some()
            && !m.signs().z_pattern
            && (is_chain || !m.looks_dominant())
    }

    /// The sign of each unknown, once the `rows` have these. Empty if none need change.
    pub(super) fn find(&mut self, m: &Matrix, rows: &[i8]) -> Result<&[i8]> {
        if !Self::may_apply(m) || 2 * m.diagonal().iter().filter(|&&own| own == 0.0).count() > m.n()
        {
            return Ok(&[]);
        }
        let couplings = Couplings { m, rows, fields: m.rows_of_a_node() };
        let before = couplings.odd_rows(|_| 1.0);
        if before == 0 {
            return Ok(&[]);
        }
        self.spread(&couplings)?;
        let after = couplings.odd_rows(|i| f64::from(self.signs[i]));
        let helps = FEW_ODD.0 * after <= m.n() && after as f64 <= FEW_ODD.1 * before as f64;
        Ok(if helps { &self.signs } else { &[] })
    }

    fn spread(&mut self, couplings: &Couplings) -> Result<()> {
        let (n, Mirroring { signs, votes, queues }) = (couplings.m.n(), self);
        memory::reset(signs, n, 0)?;
        memory::reset(votes, n, 0.0)?;
        let rank = |votes: f32| {
            QUORUMS
                .iter()
                .position(|&least| f64::from(votes.abs()) > least)
                .unwrap_or(QUORUMS.len())
        };
        let (mut roots, mut pushed) = (0..n, Ok(()));
        queues.iter_mut().for_each(Vec::clear);
        while let Some(i) =
            queues.iter_mut().find_map(Vec::pop).map(|i| i as usize).or_else(|| roots.next())
        {
            if signs[i] != 0 {
                continue;
            }
            // Where couplings go one way only, a row has its own to go by.
            if votes[i] == 0.0 {
                couplings.for_row(i, |j, a| votes[i] -= (f64::from(signs[j]) * a) as f32);
            }
            signs[i] = if votes[i] < 0.0 { -1 } else { 1 };
            couplings.for_row(i, |j, a| {
                let before = rank(votes[j]);
                votes[j] -= (f64::from(signs[i]) * a) as f32;
                if signs[j] == 0 && rank(votes[j]) < before && pushed.is_ok() {
                    pushed = memory::push(&mut queues[rank(votes[j])], j as u32);
                }
            });
        }
        pushed
    }
}
