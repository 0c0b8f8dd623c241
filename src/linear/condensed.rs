//! Static condensation: the rows that are in every block are eliminated once, and a new block
//! changes only the factors of the dense Schur complement on the others.

use super::direct::{Direct, FACTOR_SPEED};
use super::factor::Partial;
use super::solver::{Block, Effort, LinearSolver, Request, Stop};
use crate::error::Result;
use crate::matrix::{Matrix, Stamp, Storage};
use crate::memory;

/// The time to make an entry of the factors and to pass over it in a few solves.
const PER_ENTRY: f64 = 14.0;
/// The factorizations of the Schur complement that finding a contact set amounts to.
const DENSE_FACTORS: f64 = 2.0;
/// The factors may have so many entries for each of the matrix, and in all.
const MOST_FILL: (f64, f64) = (16.0, 2.5e8);
/// No order takes fewer operations than the cube of a graph's breadth times this.
pub(super) const LEAST_OPERATIONS: f64 = 0.15;

/// Use one with one matrix only.
#[derive(Default)]
pub(crate) struct Condensed {
    /// The pattern and the kept rows that have been looked at, and their order if it pays.
    pattern: u64,
    kept: Vec<bool>,
    partial: Option<Partial>,
    /// What the factors belong to, and whether there are any.
    factored: (Stamp, bool),
    rows: Vec<bool>,
    schur: Matrix,
    direct: Direct,
    /// For the Schur complement: a block's rows and a right side.
    inside: Vec<bool>,
    side: Vec<f64>,
    whole: Vec<f64>,
}

impl Condensed {
    /// Whether condensing `m` on to the `kept` rows and solving there takes fewer `products`.
    pub(crate) fn pays(&mut self, m: &Matrix, kept: &[bool], products: f64) -> Result<bool> {
        let Some(csr) = m.sparse() else { return Ok(false) };
        if self.pattern != m.stamp().pattern || self.kept != kept {
            (self.pattern, self.partial, self.factored) = Default::default();
            let count = kept.iter().filter(|&&kept| kept).count() as f64;
            let budget =
                FACTOR_SPEED * products * m.product_cost() - DENSE_FACTORS * count.powi(3) / 6.0;
            if LEAST_OPERATIONS * m.extent()?.breadth.powi(3) < budget {
                let most = (MOST_FILL.0 * m.product_cost()).min(MOST_FILL.1);
                self.partial = Partial::new(csr, kept, budget)?.filter(|partial| {
                    let cost = partial.cost();
                    cost.entries < most
                        && cost.operations + FACTOR_SPEED * PER_ENTRY * cost.entries < budget
                });
            }
            memory::assign(&mut self.kept, kept)?;
            self.pattern = m.stamp().pattern;
        }
        Ok(self.partial.is_some())
    }

    /// Eliminates those of the `rows` that are not kept, unless their block is singular.
    pub(crate) fn factor(&mut self, m: &Matrix, rows: &[bool], stop: Stop) -> Result<bool> {
        let (Some(partial), Some(csr)) = (&mut self.partial, m.sparse()) else { return Ok(false) };
        if self.factored.0 == m.stamp() && self.rows == rows {
            return Ok(self.factored.1);
        }
        self.factored = Default::default();
        memory::assign(&mut self.rows, rows)?;
        // Multipliers are skew, but they reach only rows that are kept.
        let mirrored = |i: usize| {
            let outer = m.entries(i).filter(|&(j, _)| !(self.kept[i] && self.kept[j]));
            outer.into_iter().all(|(j, value)| m.is_mirrored(i, j, value))
        };
        let symmetric = m.is_symmetric() || (0..m.n()).all(mirrored);
        if !partial.factor(csr, &Block { symmetric, ..Block::new(m, rows, &[]) }, stop)? {
            self.factored.0 = if stop() { Stamp::default() } else { m.stamp() };
            return Ok(false);
        }
        let (kept, count) = (partial.kept(), partial.kept().len());
        let assemble = |values: &mut [f64]| {
            partial.update(values);
            for (row, &i) in values.chunks_exact_mut(count).zip(kept) {
                for (j, value) in m.entries(i as usize).filter(|&(j, _)| self.kept[j]) {
                    row[partial.place(j)] += value;
                }
            }
        };
        if self.schur.n() == count {
            self.schur.edit_values(assemble);
        } else {
            let mut values = memory::filled(count * count, 0.0)?;
            assemble(&mut values);
            self.schur.set(count, Storage::Dense(values))?;
        }
        self.factored = (m.stamp(), true);
        Ok(true)
    }

    /// The Schur complement and its rows of `M`, with `w` turned into what those would be if the
    /// others were solved for.
    pub(crate) fn reduce(&mut self, w: &mut [f64]) -> (&Matrix, &[u32]) {
        self.partial.iter_mut().for_each(|partial| partial.substitute(true, w));
        (&self.schur, self.partial.as_ref().map_or(&[], Partial::kept))
    }

    /// Whether the block has the rows that were eliminated, and no shift.
    pub(super) fn takes(&self, block: &Block) -> bool {
        self.factored == (block.m.stamp(), true)
            && block.shift.is_empty()
            && (0..self.kept.len()).all(|i| self.kept[i] || self.rows[i] == block.rows[i])
    }

    /// So that the next solve has the bits of a first one.
    pub(super) fn forget(&mut self) {
        self.direct.factor.forget();
    }
}

impl LinearSolver for Condensed {
    fn solve(&mut self, request: Request, b: &mut [f64]) -> Result<Effort> {
        let Condensed { partial: Some(partial), schur, direct, inside, side, whole, .. } = self
        else {
            return Ok(Effort::default());
        };
        let Block { m, rows, .. } = request.block;
        memory::assign(whole, b)?;
        partial.substitute(true, whole);
        let kept = || partial.kept().iter().map(|&i| i as usize);
        memory::refill(inside, kept().map(|i| rows[i]))?;
        memory::refill(side, kept().map(|i| if rows[i] { whole[i] } else { 0.0 }))?;
        let block = Block::new(schur, inside, &[]);
        let dense = direct.solve(Request { block, scales: None, ..request }, side)?;
        if dense.solved {
            kept().zip(&*side).for_each(|(i, &value)| whole[i] = value);
            partial.substitute(false, whole);
            (0..b.len()).filter(|&i| rows[i]).for_each(|i| b[i] = whole[i]);
        }
        let work = dense.products * schur.product_cost() + 2.0 * partial.cost().entries;
        Ok(Effort { products: work / m.product_cost(), ..dense })
    }

    fn least_pivot(&self) -> f64 {
        self.direct.least_pivot()
    }
}
