//! The matrix of one level, and Gauss-Seidel sweeps on it.
//!
//! Entries off the diagonal are in single precision. What rounding takes from them is added to the
//! diagonal, which is in double precision, so row sums survive and with them the small eigenvalues.
//!
//! The rows are cut into blocks so wide that the two blocks beside one share no unknown. A forward
//! sweep takes the even blocks and then the odd ones: true Gauss-Seidel, with the same bits on any
//! number of threads.

use std::mem;
use std::ops::Range;

use super::rows::{Entry, PIECE, Piece, Rows, Window};
use crate::error::Result;
use crate::memory;
use crate::team::Team;

/// More blocks would serve more threads, but each border weakens the sweep a little.
const MOST_BLOCKS: usize = 64;

struct Block {
    pieces: Range<usize>,
    /// The unknowns that its rows touch.
    reach: Range<usize>,
}

/// One row, without its diagonal.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(crate) entries: &'a [Entry],
    split: usize,
    /// One over the diagonal: negated while the row is held, and 0 if it can never move.
    pub(super) inverse: f64,
}

impl<'a> Row<'a> {
    /// The entries whose unknowns a forward sweep reaches before this row.
    #[inline(always)]
    pub(crate) fn earlier(self) -> &'a [Entry] {
        &self.entries[..self.split]
    }

    #[inline(always)]
    pub(crate) fn later(self) -> &'a [Entry] {
        &self.entries[self.split..]
    }

    /// One over the diagonal, or 0 where that is not positive.
    #[inline(always)]
    pub(crate) fn inverse(self) -> f64 {
        self.inverse.abs()
    }

    /// `b` less this row times `z`, whose own component is `own`.
    #[inline(always)]
    pub(crate) fn residual(self, b: f64, own: f64, z: &[f64]) -> f64 {
        let diagonal = if self.inverse == 0.0 { 0.0 } else { own / self.inverse() };
        Window::whole(z).subtract(b - diagonal, self.entries)
    }
}

/// One over a diagonal entry that relaxation can use, else 0.
#[inline(always)]
pub(super) fn invert(diagonal: f64) -> f64 {
    if diagonal >= f64::MIN_POSITIVE { 1.0 / diagonal } else { 0.0 }
}

#[derive(Default)]
pub(crate) struct Operator {
    pub(super) rows: Rows,
    /// See [`Row::inverse`].
    pub(super) inverse: Vec<f64>,
    /// How many of each row's entries are earlier.
    pub(super) splits: Vec<u32>,
    blocks: Vec<Block>,
}

/// The rows of a piece, given its part of the splits and inverses.
#[inline(always)]
pub(super) fn rows_of<'a>(
    piece: &'a Piece,
    splits: &'a [u32],
    inverse: &'a [f64],
) -> impl DoubleEndedIterator<Item = Row<'a>> + ExactSizeIterator {
    let entries = &piece.entries[..];
    piece.starts.windows(2).zip(splits).zip(inverse).map(move |((ends, &split), &inverse)| Row {
        entries: &entries[ends[0] as usize..ends[1] as usize],
        split: split as usize,
        inverse,
    })
}

impl Operator {
    pub(super) fn new(mut rows: Rows, inverse: Vec<f64>, team: &Team) -> Result<Self> {
        let blocks = cut(&rows, inverse.len(), team)?;
        let mut splits = memory::filled(inverse.len(), 0)?;
        let jobs = rows.pieces.iter_mut().zip(splits.chunks_mut(PIECE)).enumerate();
        team.for_each(jobs, |(p, (piece, splits))| {
            let b = blocks.partition_point(|block| block.pieces.end <= p);
            let (first, end) = (blocks[b].pieces.start * PIECE, blocks[b].pieces.end * PIECE);
            for (k, split) in splits.iter_mut().enumerate() {
                let (i, row) = (p * PIECE + k, piece.row_mut(k));
                let mut count = 0;
                for at in 0..row.len() {
                    let j = row[at].col();
                    let earlier =
                        if b % 2 == 0 { (first <= j) & (j < i) } else { (j < i) | (j >= end) };
                    row.swap(count, at);
                    count += usize::from(earlier);
                }
                *split = count as u32;
            }
        });
        Ok(Operator { rows, inverse, splits, blocks })
    }

    pub(crate) fn n(&self) -> usize {
        self.inverse.len()
    }

    /// The rows from `p * PIECE` to the end of that piece.
    #[inline(always)]
    pub(crate) fn piece(
        &self,
        p: usize,
    ) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator {
        rows_of(&self.rows.pieces[p], &self.splits[p * PIECE..], &self.inverse[p * PIECE..])
    }

    /// One over the diagonal entries of a piece, each with either sign.
    pub(crate) fn inverses(&self, p: usize) -> &[f64] {
        &self.inverse[p * PIECE..self.n().min((p + 1) * PIECE)]
    }

    /// Sets each `z[i]` in turn to `relax(i, row, z)`.
    #[inline(always)]
    pub(crate) fn sweep<const FORWARD: bool>(
        &self,
        z: &mut [f64],
        team: &Team,
        relax: impl Fn(usize, Row, Window) -> f64 + Sync + Copy,
    ) {
        for parity in if FORWARD { [0, 1] } else { [1, 0] } {
            let (mut rest, mut done) = (&mut *z, 0);
            let jobs = self.blocks.iter().skip(parity).step_by(2).map(|block| {
                let ahead = &mut mem::take(&mut rest)[block.reach.start - done..];
                let window;
                (window, rest) = ahead.split_at_mut(block.reach.len());
                done = block.reach.end;
                (block, window)
            });
            team.for_each(jobs, |(block, z)| self.sweep_block::<FORWARD>(block, z, relax));
        }
    }

    #[inline(never)]
    fn sweep_block<const FORWARD: bool>(
        &self,
        block: &Block,
        z: &mut [f64],
        relax: impl Fn(usize, Row, Window) -> f64,
    ) {
        let first = block.reach.start;
        let mut visit = |i: usize, row: Row| {
            z[i - first] = relax(i, row, Window { first: first as u32, values: z });
        };
        if FORWARD {
            for p in block.pieces.clone() {
                for (k, row) in self.piece(p).enumerate() {
                    visit(p * PIECE + k, row);
                }
            }
        } else {
            for p in block.pieces.clone().rev() {
                for (k, row) in self.piece(p).enumerate().rev() {
                    visit(p * PIECE + k, row);
                }
            }
        }
    }

    /// Sets each `y[i]` to `value(i, row, y[i])`.
    #[inline(always)]
    pub(crate) fn map(
        &self,
        y: &mut [f64],
        team: &Team,
        value: impl Fn(usize, Row, f64) -> f64 + Sync + Copy,
    ) {
        team.for_each(y[..self.n()].chunks_mut(PIECE).enumerate(), |(p, y)| {
            let value = value;
            for (k, (row, y)) in self.piece(p).zip(y).enumerate() {
                *y = value(p * PIECE + k, row, *y);
            }
        });
    }
}

/// Cuts the pieces into blocks. A matrix without a narrow band gets few, and sweeps serially.
fn cut(rows: &Rows, n: usize, team: &Team) -> Result<Vec<Block>> {
    let count = rows.pieces.len();
    // The pieces from p on reach down to low[p], and those before p up to high[p].
    let (mut low, mut high) = (memory::filled(count + 1, n)?, memory::filled(count + 1, 0)?);
    let jobs = rows.pieces.iter().zip(low.iter_mut().zip(&mut high[1..])).enumerate();
    team.for_each(jobs, |(p, (piece, (low, high)))| {
        let own = ((p * PIECE) as u32, (n.min((p + 1) * PIECE) - 1) as u32);
        let (least, most) =
            piece.entries.iter().fold(own, |(a, b), e| (a.min(e.col), b.max(e.col)));
        (*low, *high) = (least as usize, most as usize + 1);
    });
    for p in 0..count {
        high[p + 1] = high[p + 1].max(high[p]);
        low[count - 1 - p] = low[count - 1 - p].min(low[count - p]);
    }
    let (mut blocks, mut start) = (Vec::new(), 0);
    while start < count {
        let shortest = start + count.div_ceil(MOST_BLOCKS);
        let end = (shortest..count).find(|&end| high[start] <= low[end]).unwrap_or(count);
        memory::push(&mut blocks, Block { pieces: start..end, reach: low[start]..high[end] })?;
        start = end;
    }
    Ok(blocks)
}
