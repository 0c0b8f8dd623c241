//! Holds rows at zero and lets them go, and brings the coarser levels up to date.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::galerkin::marked;
use super::operator::{Row, rows_of};
use super::rows::{PIECE, Shop};
use super::{Hierarchy, Level};
use crate::error::Result;
use crate::team::Team;

/// The row was held or let go, which changes its column too.
const SWITCHED: u8 = 1;
/// The row's entries have changed.
const CHANGED: u8 = 2;

impl Hierarchy {
    /// Holds the rows of `level` for which `residual(i, row)` is `None`, lets the others go, and
    /// writes their residuals to `r`. Returns how many rows switched.
    #[inline(always)]
    pub(crate) fn hold(
        &mut self,
        level: usize,
        r: &mut [f64],
        team: &Team,
        residual: impl Fn(usize, Row) -> Option<f64> + Sync + Copy,
    ) -> usize {
        let Level { a, marks, has_marks, .. } = &mut self.levels[level];
        let total = AtomicUsize::new(0);
        let outputs =
            a.inverse.chunks_mut(PIECE).zip(marks.chunks_mut(PIECE)).zip(r.chunks_mut(PIECE));
        let jobs = a.rows.pieces.iter().zip(a.splits.chunks(PIECE)).zip(outputs).enumerate();
        team.for_each(jobs, |(p, ((piece, splits), ((inverse, marks), r)))| {
            let (residual, mut switched, mut count) = (residual, [0u16; PIECE], 0);
            for (k, (row, r)) in rows_of(piece, splits, inverse).zip(r).enumerate() {
                let value = if row.inverse == 0.0 { None } else { residual(p * PIECE + k, row) };
                *r = value.unwrap_or(0.0);
                if value.is_some() != (row.inverse > 0.0) {
                    switched[count] = k as u16;
                    count += 1;
                }
            }
            for k in switched[..count].iter().map(|&k| usize::from(k)) {
                (inverse[k], marks[k]) = (-inverse[k], marks[k] ^ SWITCHED);
            }
            total.fetch_add(count, Relaxed);
        });
        let total = total.into_inner();
        *has_marks |= total > 0;
        total
    }

    /// Lets every row of `level` go.
    pub(crate) fn release(&mut self, level: usize) {
        let Level { a, marks, has_marks, .. } = &mut self.levels[level];
        for (inverse, mark) in
            a.inverse.iter_mut().zip(marks).filter(|(inverse, _)| **inverse < 0.0)
        {
            (*inverse, *mark, *has_marks) = (-*inverse, *mark ^ SWITCHED, true);
        }
    }

    /// Computes again the rows below level `top` that holding and letting go have changed.
    pub(crate) fn repair(&mut self, top: usize, team: &Team) -> Result<()> {
        let shop = Shop { team, spare: &self.spare };
        let mut rest = &mut self.levels[top..];
        while let [fine, below @ ..] = rest {
            if let Some(coarse) = below.first_mut().filter(|_| fine.has_marks) {
                fine.pass_marks(&mut coarse.marks, self.scaling.symmetric);
                fine.transfer.repair(&fine.a, &mut coarse.a, &coarse.marks, shop)?;
                coarse.has_marks = true;
            }
            if std::mem::take(&mut fine.has_marks) {
                fine.marks.fill(0);
            }
            rest = below;
        }
        Ok(())
    }
}

impl Level {
    /// Marks the coarse rows that depend on a marked row or a switched column.
    fn pass_marks(&self, coarse: &mut [u8], symmetric: bool) {
        let Level { a, marks, transfer, .. } = self;
        let mut pass = |i: usize| {
            transfer.interpolation.row(i).iter().for_each(|e| coarse[e.col()] |= CHANGED);
        };
        let mut switched = false;
        for i in marked(marks) {
            pass(i);
            if marks[i] & SWITCHED != 0 {
                switched = true;
                if symmetric {
                    a.rows
                        .row(i)
                        .iter()
                        .filter(|e| marks[e.col()] == 0)
                        .for_each(|e| pass(e.col()));
                }
            }
        }
        if switched && !symmetric {
            for (p, piece) in a.rows.pieces.iter().enumerate() {
                for (k, row) in piece.rows().enumerate() {
                    if row.iter().fold(0, |all, e| all | marks[e.col()]) & SWITCHED != 0 {
                        pass(p * PIECE + k);
                    }
                }
            }
        }
    }
}
