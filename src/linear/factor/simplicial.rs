//! Sparse `A = L D V'` with unit triangles, a row at a time, for factors with short columns.
//!
//! The elimination tree of the submatrix is found along the way, so a new set of rows needs no
//! analysis. This is the up-looking method of Davis, "Algorithm 849", 2005, with a second triangle.

use super::analysis::{Analysis, NONE};
use super::{Block, Stop};
use crate::error::{Error, Result};
use crate::memory;

#[derive(Clone, Copy)]
struct Column {
    start: u32,
    end: u32,
    parent: u32,
    /// The last row whose pattern was found to hold this column.
    seen: u32,
    inverse: f64,
}

#[derive(Default)]
pub(super) struct Simplicial {
    columns: Vec<Column>,
    /// The positions of the block's rows, rising.
    members: Vec<u32>,
    rows: Vec<u32>,
    sides: [Vec<f64>; 2],
    symmetric: bool,
    pattern: Vec<u32>,
    /// Zero between calls.
    y: [Vec<f64>; 2],
}

impl Simplicial {
    pub(super) fn new(analysis: &Analysis) -> Result<Self> {
        let n = analysis.order.len();
        let (mut columns, mut start) = (memory::reserved(n)?, 0_u32);
        for &count in &analysis.counts {
            columns.push(Column { start, end: start, parent: NONE, seen: NONE, inverse: 0.0 });
            start = start.checked_add(count).ok_or(Error::Memory)?;
        }
        Ok(Simplicial {
            columns,
            members: memory::reserved(n)?,
            rows: memory::filled(start as usize, 0)?,
            pattern: memory::filled(n, 0)?,
            ..Self::default()
        })
    }

    pub(super) fn factor(&mut self, analysis: &Analysis, block: &Block, stop: Stop) -> Result<f64> {
        self.symmetric = block.symmetric;
        for s in 0..block.sides() {
            memory::resize(&mut self.sides[s], self.rows.len(), 0.0)?;
            memory::resize(&mut self.y[s], self.columns.len(), 0.0)?;
        }
        self.members.clear();
        for (k, (column, &i)) in self.columns.iter_mut().zip(&analysis.order).enumerate() {
            // A column outside the block looks as if every row had met it already.
            column.seen = if block.rows[i as usize] { k as u32 } else { NONE };
            (column.end, column.parent) = (column.start, NONE);
            if block.rows[i as usize] {
                self.members.push(k as u32);
            }
        }
        Ok(match block.symmetric {
            true => self.eliminate::<1>(analysis, block, stop),
            false => self.eliminate::<2>(analysis, block, stop),
        })
    }

    fn eliminate<const SIDES: usize>(&mut self, an: &Analysis, block: &Block, stop: Stop) -> f64 {
        let Simplicial { columns, members, rows, sides, pattern, y, .. } = self;
        let (columns, rows, pattern) = (&mut columns[..], &mut rows[..], &mut pattern[..]);
        let (sides, y) = (sides.each_mut().map(|s| &mut s[..]), y.each_mut().map(|y| &mut y[..]));
        let (values, mut smallest) = (block.m.values(), 1.0_f64);
        for (done, &i) in members.iter().enumerate() {
            let mut top = pattern.len();
            for s in 0..SIDES {
                for &(mut j, slot) in an.links.side(i as usize, s) {
                    if columns[j as usize].seen == NONE {
                        continue;
                    }
                    y[s][j as usize] = values[slot as usize];
                    let mut len = 0;
                    while columns[j as usize].seen < i {
                        let column = &mut columns[j as usize];
                        (pattern[len], len) = (j, len + 1);
                        (column.seen, column.parent) = (i, column.parent.min(i));
                        j = column.parent;
                    }
                    while len > 0 {
                        (top, len) = (top - 1, len - 1);
                        pattern[top] = pattern[len];
                    }
                }
            }
            let diagonal = block.diagonal(an.order[i as usize] as usize);
            let mut pivot = diagonal;
            for &j in &pattern[top..] {
                let column = &mut columns[j as usize];
                let (start, end) = (column.start as usize, column.end as usize);
                let own: [f64; SIDES] =
                    std::array::from_fn(|s| std::mem::take(&mut y[s][j as usize]));
                for s in 0..SIDES {
                    let other = &sides[SIDES - 1 - s][start..end];
                    for (&row, &value) in rows[start..end].iter().zip(other) {
                        y[s][row as usize] -= value * own[s];
                    }
                    sides[s][end] = own[s] * column.inverse;
                }
                pivot -= own[0] * column.inverse * own[SIDES - 1];
                (rows[end], column.end) = (i, column.end + 1);
            }
            if !(pivot > 0.0 && pivot < f64::INFINITY) || done % 4096 == 4095 && stop() {
                return 0.0;
            }
            columns[i as usize].inverse = 1.0 / pivot;
            if pivot < smallest * diagonal {
                smallest = pivot / diagonal;
            }
        }
        smallest
    }

    pub(super) fn solve(&mut self, analysis: &Analysis, b: &mut [f64]) {
        let (y, order) = (&mut self.y[0][..], &analysis.order[..]);
        let (l, v) = (&self.sides[0], &self.sides[usize::from(!self.symmetric)]);
        for &j in &self.members {
            let column = self.columns[j as usize];
            let span = column.start as usize..column.end as usize;
            let own = y[j as usize] + b[order[j as usize] as usize];
            for (&row, &value) in self.rows[span.clone()].iter().zip(&l[span]) {
                y[row as usize] -= value * own;
            }
            y[j as usize] = own * column.inverse;
        }
        for &j in self.members.iter().rev() {
            let column = self.columns[j as usize];
            let span = column.start as usize..column.end as usize;
            let mut own = y[j as usize];
            for (&row, &value) in self.rows[span.clone()].iter().zip(&v[span]) {
                own -= value * y[row as usize];
            }
            (y[j as usize], b[order[j as usize] as usize]) = (own, own);
        }
        y.fill(0.0);
    }
}
