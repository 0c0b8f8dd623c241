//! Chooses the unknowns that the next level keeps.
//!
//! Row `i` depends strongly on `j` if `-a_ij` is a fair part of the row's largest negative entry
//! (Ruge and Stueben 1987). One pass in the order of the rows keeps just enough unknowns for each
//! of the others to depend strongly on a kept one.

use super::operator::Operator;
use super::rows::{Entry, PIECE};
use crate::error::Result;
use crate::memory;
use crate::team::Team;

/// A row whose negative entries add up to less than this part of its diagonal is left to smoothing.
const DOMINANT: f64 = 0.2;
/// The number of an unknown that the next level drops.
pub(super) const DROPPED: u32 = u32::MAX;
const UNDECIDED: u32 = u32::MAX - 1;

pub(super) struct Coarsening {
    /// An entry is strong if it is at most its row's threshold.
    thresholds: Vec<f32>,
    /// Each unknown's number on the next level.
    pub(super) numbers: Vec<u32>,
    /// The unknowns that are kept.
    pub(super) kept: Vec<u32>,
}

impl Coarsening {
    pub(super) fn new(a: &Operator, team: &Team) -> Result<Self> {
        let n = a.n();
        let strong = 0.25 as f32;
        let mut thresholds = memory::filled(n, 0.0)?;
        team.for_each(thresholds.chunks_mut(PIECE).enumerate(), |(p, thresholds)| {
            for (row, threshold) in a.piece(p).zip(thresholds) {
                let (mut least, mut sum) = (0.0f32, 0.0f32);
                for e in row.entries {
                    least = if e.value < least { e.value } else { least };
                    sum -= if e.value < 0.0 { e.value } else { 0.0 };
                }
                let coupled = f64::from(sum) * row.inverse >= DOMINANT;
                *threshold = if coupled { strong * least } else { f32::NEG_INFINITY };
            }
        });
        let mut this = Coarsening { thresholds, numbers: Vec::new(), kept: Vec::new() };
        this.numbers = this.choose(a)?;
        this.kept = memory::reserved(this.numbers.iter().filter(|&&k| k != DROPPED).count())?;
        for (i, number) in this.numbers.iter_mut().enumerate().filter(|(_, k)| **k != DROPPED) {
            *number = this.kept.len() as u32;
            this.kept.push(i as u32);
        }
        Ok(this)
    }

    /// Marks the kept unknowns with 0.
    fn choose(&self, a: &Operator) -> Result<Vec<u32>> {
        let n = a.n();
        let mut dependants = memory::filled(n, 0u8)?;
        for (piece, thresholds) in a.rows.pieces.iter().zip(self.thresholds.chunks(PIECE)) {
            for (row, &threshold) in piece.rows().zip(thresholds) {
                for e in row {
                    let count = &mut dependants[e.col()];
                    *count = count.saturating_add(u8::from(e.value <= threshold));
                }
            }
        }
        let state = |i| if self.is_loose(i) { DROPPED } else { UNDECIDED };
        let mut marks = memory::collect((0..n).map(state))?;
        let bias = 2.0 as u32;
        for (p, piece) in a.rows.pieces.iter().enumerate() {
            for (k, row) in piece.rows().enumerate() {
                let i = p * PIECE + k;
                if marks[i] != UNDECIDED {
                    continue;
                }
                let serves = |e: &Entry| self.is_strong(i, *e) & (marks[e.col()] == 0);
                if row.iter().fold(false, |served, e| served | serves(e)) {
                    marks[i] = DROPPED;
                    continue;
                }
                // Keeping the row itself preserves the lattice of a regular grid, so a neighbour
                // is kept in its place only if far more rows depend on it.
                let (mut best, mut most) = (i, bias * u32::from(dependants[i]));
                for e in row {
                    let count = u32::from(dependants[e.col()]);
                    if count > most && self.is_strong(i, *e) && marks[e.col()] == UNDECIDED {
                        (best, most) = (e.col(), count);
                    }
                }
                marks[i] = DROPPED;
                marks[best] = 0;
            }
        }
        Ok(marks)
    }

    /// Whether `entry` of row `i` is strong.
    #[inline(always)]
    pub(super) fn is_strong(&self, i: usize, entry: Entry) -> bool {
        entry.value <= self.thresholds[i]
    }

    /// Whether row `i` depends on nothing, so that smoothing alone removes its error.
    #[inline(always)]
    pub(super) fn is_loose(&self, i: usize) -> bool {
        self.thresholds[i] == f32::NEG_INFINITY
    }
}
