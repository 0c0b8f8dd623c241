//! Sparse `A = L D V'` with unit triangles, a row at a time, for factors with short columns.
//!
//! The elimination tree of the submatrix is found along the way, so a new set of rows needs no
//! analysis. This is the up-looking method of Davis, "Algorithm 849", 2005, with a second triangle.
//! A saddle-point matrix needs only one, once some of its rows are negated.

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
    /// What each row is multiplied by, in the order of elimination.
    signs: Vec<f64>,
    pattern: Vec<u32>,
    /// The pattern of each row in turn and where it ends, for as many rows as are known.
    patterns: Vec<u32>,
    ends: Vec<u32>,
    /// Zero between calls.
    y: [Vec<f64>; 2],
}

/// Where a column's rising `rows` start, if they are many and have no gap, as in the last front.
#[inline(always)]
fn run_of(rows: &[u32]) -> Option<usize> {
    match *rows {
        [first, _, _, _, _, .., last] if (last - first) as usize == rows.len() - 1 => {
            Some(first as usize)
        }
        _ => None,
    }
}

#[inline(always)]
fn subtract((rows, values): (&[u32], &[f64]), multiple: f64, y: &mut [f64]) {
    match run_of(rows) {
        Some(first) => {
            y[first..].iter_mut().zip(values).for_each(|(y, value)| *y -= value * multiple)
        }
        None => {
            rows.iter().zip(values).for_each(|(&row, value)| y[row as usize] -= value * multiple)
        }
    }
}

/// In two sums, so that one need not wait for the other.
#[inline(always)]
fn sparse_dot((rows, values): (&[u32], &[f64]), y: &[f64]) -> f64 {
    let ((rows, row), (values, value)) = (rows.as_chunks::<2>(), values.as_chunks::<2>());
    let mut sums = [0.0; 2];
    if let ([row], [value]) = (row, value) {
        sums[0] = value * y[*row as usize];
    }
    for (rows, values) in rows.iter().zip(values) {
        sums = [0, 1].map(|k| sums[k] + values[k] * y[rows[k] as usize]);
    }
    sums[0] + sums[1]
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
            signs: memory::filled(n, 1.0)?,
            pattern: memory::filled(n, 0)?,
            patterns: memory::reserved(start as usize)?,
            ends: memory::reserved(n)?,
            ..Self::default()
        })
    }

    /// If the block `repeats` the rows of the last, their patterns serve again.
    pub(super) fn factor(
        &mut self,
        analysis: &Analysis,
        block: &Block,
        repeats: bool,
        stop: Stop,
    ) -> Result<f64> {
        let symmetric = block.symmetric || !block.signs.is_empty();
        let repeats = repeats && self.symmetric == symmetric;
        self.symmetric = symmetric;
        for s in 0..2 - usize::from(self.symmetric) {
            memory::resize(&mut self.sides[s], self.rows.len(), 0.0)?;
            memory::resize(&mut self.y[s], self.columns.len(), 0.0)?;
        }
        if !repeats {
            self.members.clear();
            self.patterns.clear();
            self.ends.clear();
        }
        for (k, (column, &i)) in self.columns.iter_mut().zip(&analysis.order).enumerate() {
            column.end = column.start;
            self.signs[k] = block.signs.get(i as usize).map_or(1.0, |&sign| f64::from(sign));
            if !repeats {
                // A column outside the block looks as if every row had met it already.
                (column.seen, column.parent) =
                    (if block.rows[i as usize] { k as u32 } else { NONE }, NONE);
                self.members.extend(block.rows[i as usize].then_some(k as u32));
            }
        }
        Ok(match self.symmetric {
            true => self.eliminate::<1>(analysis, block, stop),
            false => self.eliminate::<2>(analysis, block, stop),
        })
    }

    /// Appends the pattern of row `i`, each column after those that it depends on.
    #[inline(always)]
    fn find_pattern<const SIDES: usize>(&mut self, an: &Analysis, i: u32) {
        let (columns, pattern) = (&mut self.columns[..], &mut self.pattern[..]);
        let mut top = pattern.len();
        for s in 0..SIDES {
            for &(mut j, _) in an.links.side(i as usize, s) {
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
        self.patterns.extend(pattern[top..].iter().copied());
        self.ends.push(self.patterns.len() as u32);
    }

    fn eliminate<const SIDES: usize>(&mut self, an: &Analysis, block: &Block, stop: Stop) -> f64 {
        let (values, mut smallest, mut first) = (block.m.values(), 1.0_f64, 0);
        for done in 0..self.members.len() {
            let i = self.members[done];
            if done == self.ends.len() {
                self.find_pattern::<SIDES>(an, i);
            }
            let Simplicial { columns, rows, sides, signs, patterns, ends, y, .. } = self;
            let (columns, rows, sign) = (&mut columns[..], &mut rows[..], signs[i as usize]);
            let (sides, y) =
                (sides.each_mut().map(|s| &mut s[..]), y.each_mut().map(|y| &mut y[..]));
            for s in 0..SIDES {
                for &(j, slot) in an.links.side(i as usize, s) {
                    if columns[j as usize].seen != NONE {
                        y[s][j as usize] = sign * values[slot as usize];
                    }
                }
            }
            let diagonal = block.diagonal(an.order[i as usize] as usize);
            let mut pivot = sign * diagonal;
            for &j in &patterns[first..ends[done] as usize] {
                let column = &mut columns[j as usize];
                let (start, end) = (column.start as usize, column.end as usize);
                let own: [f64; SIDES] =
                    std::array::from_fn(|s| std::mem::take(&mut y[s][j as usize]));
                for s in 0..SIDES {
                    let other = &sides[SIDES - 1 - s][start..end];
                    subtract((&rows[start..end], other), own[s], y[s]);
                    sides[s][end] = own[s] * column.inverse;
                }
                pivot -= own[0] * column.inverse * own[SIDES - 1];
                (rows[end], column.end) = (i, column.end + 1);
            }
            (columns[i as usize].inverse, first) = (1.0 / pivot, ends[done] as usize);
            let pivot = sign * pivot;
            if !(pivot > 0.0 && pivot < f64::INFINITY) || done % 4096 == 4095 && stop() {
                return 0.0;
            }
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
            let own = y[j as usize] + self.signs[j as usize] * b[order[j as usize] as usize];
            subtract((&self.rows[span.clone()], &l[span]), own, y);
            y[j as usize] = own * column.inverse;
        }
        for &j in self.members.iter().rev() {
            let column = self.columns[j as usize];
            let span = column.start as usize..column.end as usize;
            let own = y[j as usize] - sparse_dot((&self.rows[span.clone()], &v[span]), y);
            (y[j as usize], b[order[j as usize] as usize]) = (own, own);
        }
        y.fill(0.0);
    }
}
