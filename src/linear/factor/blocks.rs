//! Sparse LU on small blocks, a row at a time, with interchanges only within a block.
//!
//! Unlike the scalar factorizations it takes pivots of either sign, which friction gives.

use super::Stop;
use super::analysis::{Analysis, Cost, NONE};
use crate::error::{Error, Result};
use crate::matrix::Csr;
use crate::matrix::kernels::vectorize;
use crate::matrix::lanes::{Square, inverse_factors, plus, scaled_square};
use crate::memory;

#[derive(Clone, Copy)]
struct Column<const R: usize, const L: usize> {
    start: u32,
    end: u32,
    parent: u32,
    /// The last row whose pattern was found to hold this column; `NONE` if it is left out.
    seen: u32,
    inverse: [Square<R, L>; 2],
    /// The row and the column being eliminated; zero between them.
    work: [Square<R, L>; 2],
}

/// For one pattern.
pub(crate) struct BlockLu<const R: usize, const L: usize> {
    pattern: Csr,
    analysis: Analysis,
    columns: Vec<Column<R, L>>,
    rows: Vec<u32>,
    /// A block of `-L`, and its mirror in `U`.
    values: Vec<[Square<R, L>; 2]>,
    reach: Vec<u32>,
    y: Vec<[f64; L]>,
}

/// The matrix whose block row `k` has `diagonal[k]`, and elsewhere `left[k]` times the `blocks` of
/// the pattern. Where `left[k]` is `None`, the row and its column are left out.
pub(crate) struct Blocks<'a, const R: usize, const L: usize> {
    pub(crate) blocks: &'a [Square<R, L>],
    pub(crate) left: &'a [Option<Square<R, L>>],
    pub(crate) diagonal: &'a [Square<R, L>],
}

impl<const R: usize, const L: usize> BlockLu<R, L> {
    /// Finds an order, but takes no memory for the fill.
    pub(crate) fn new(pattern: Csr) -> Result<Self> {
        let analysis = Analysis::new(&pattern)?;
        let (columns, rows, values, reach, y) = Default::default();
        Ok(BlockLu { pattern, analysis, columns, rows, values, reach, y })
    }

    /// In blocks.
    pub(crate) fn cost(&self) -> Cost {
        self.analysis.cost
    }

    pub(crate) fn has_factored(&self) -> bool {
        !self.columns.is_empty()
    }

    fn make_room(&mut self) -> Result<()> {
        self.analysis.complete(&self.pattern)?;
        let (n, mut start) = (self.pattern.height(), 0_u32);
        let (mut columns, zeros) = (memory::reserved(n)?, [[[0.0; L]; R]; 2]);
        for &count in &self.analysis.counts {
            columns.push(Column { start, end: 0, parent: 0, seen: 0, inverse: zeros, work: zeros });
            start = start.checked_add(count).ok_or(Error::Memory)?;
        }
        (self.rows, self.values) =
            (memory::filled(start as usize, 0)?, memory::filled(start as usize, zeros)?);
        (self.reach, self.y, self.columns) =
            (memory::filled(n, 0)?, memory::filled(n, [0.0; L])?, columns);
        Ok(())
    }

    /// False if it was stopped. A singular matrix shows in solutions that are not finite.
    pub(crate) fn factor(&mut self, a: Blocks<R, L>, stop: Stop) -> Result<bool> {
        if !self.has_factored() {
            self.make_room()?;
        }
        crate::tally::factorization(27.0 * self.cost().time());
        let BlockLu { analysis, columns, rows, values, reach, .. } = self;
        let (columns, rows, values, order) =
            (&mut columns[..], &mut rows[..], &mut values[..], &analysis.order);
        for (i, (column, &k)) in columns.iter_mut().zip(order).enumerate() {
            column.seen = if a.left[k as usize].is_some() { i as u32 } else { NONE };
            (column.end, column.parent) = (column.start, NONE);
        }
        Ok(vectorize!(|cpu| {
            for (i, &k) in order.iter().enumerate() {
                let Some(own) = &a.left[k as usize] else { continue };
                let mut top = reach.len();
                for side in 0..2 {
                    for &(mut j, slot) in analysis.links.side(i, side) {
                        let Some(other) = &a.left[order[j as usize] as usize] else { continue };
                        columns[j as usize].work[side] =
                            cpu.times([own, other][side], &a.blocks[slot as usize]);
                        let mut len = 0;
                        while columns[j as usize].seen < i as u32 {
                            let column = &mut columns[j as usize];
                            (reach[len], len) = (j, len + 1);
                            (column.seen, column.parent) = (i as u32, column.parent.min(i as u32));
                            j = column.parent;
                        }
                        while len > 0 {
                            (top, len) = (top - 1, len - 1);
                            reach[top] = reach[len];
                        }
                    }
                }
                let mut pivot = a.diagonal[k as usize];
                for &j in &reach[top..] {
                    let column = &mut columns[j as usize];
                    let ([y, z], span) = (
                        std::mem::replace(&mut column.work, [[[0.0; L]; R]; 2]),
                        column.start as usize..column.end as usize,
                    );
                    let l = scaled_square(-1.0, &cpu.times(&y, &column.inverse[0]));
                    let u = cpu.times(&column.inverse[1], &z);
                    (rows[span.end], values[span.end], column.end) =
                        (i as u32, [l, u], column.end + 1);
                    pivot = cpu.add_products(&pivot, &l, &u);
                    for (&row, [below, beside]) in rows[span.clone()].iter().zip(&values[span]) {
                        let [y, z] = &mut columns[row as usize].work;
                        (*y, *z) =
                            (cpu.add_products(y, &l, beside), cpu.add_products(z, below, &u));
                    }
                }
                columns[i].inverse = inverse_factors(&pivot);
                if i % 256 == 255 && stop() {
                    return false;
                }
            }
            true
        }))
    }

    /// Solves in place on the rows that were not left out.
    pub(crate) fn solve(&mut self, b: &mut [[f64; L]]) {
        let BlockLu { analysis, columns, rows, values, y, .. } = self;
        y.iter_mut().zip(&analysis.order).for_each(|(y, &k)| *y = b[k as usize]);
        let entries = |column: &Column<R, L>| {
            let span = column.start as usize..column.end as usize;
            rows[span.clone()].iter().map(|&row| row as usize).zip(&values[span])
        };
        vectorize!(|cpu| {
            for (j, column) in columns.iter().enumerate().filter(|(_, column)| column.seen != NONE)
            {
                let own = cpu.apply(&column.inverse[1], &y[j]);
                y[j] = own;
                for (row, [l, _]) in entries(column) {
                    y[row] = cpu.add_product(y[row], l, &own);
                }
            }
            for (j, column) in
                columns.iter().enumerate().rev().filter(|(_, column)| column.seen != NONE)
            {
                let mut sum = [0.0; L];
                for (row, [_, u]) in entries(column) {
                    sum = cpu.add_product(sum, u, &y[row]);
                }
                y[j] = cpu.apply(&column.inverse[0], &plus(&y[j], -1.0, &sum));
                b[analysis.order[j] as usize] = y[j];
            }
        });
    }
}
