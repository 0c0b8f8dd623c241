//! Static condensation: the rows that are in every block are eliminated once, and a new block
//! changes only the factors of the dense Schur complement on the others.

use super::direct::{Direct, FACTOR_SPEED};
use super::factor::{Leading, Partial, TINY_PIVOT};
use super::solver::{Block, Effort, LinearSolver, Request, Stop};
use crate::error::Result;
use crate::matrix::{Matrix, Stamp};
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
    budget: f64,
    partial: Option<Partial>,
    /// In place of that, for a dense matrix.
    leading: Leading,
    /// What the factors belong to, and their least relative pivot; 0 if there are none.
    factored: (Stamp, f64),
    /// The kept rows in their order. With symmetric factors, each one's column is its row times its sign.
    order: Vec<(usize, f64)>,
    rows: Vec<bool>,
    schur: Matrix,
    direct: Direct,
    /// For the Schur complement: a block's rows, and the whole right side and its own.
    inside: Vec<bool>,
    vectors: [Vec<f64>; 2],
}

impl Condensed {
    /// Whether condensing `m` on to the `kept` rows and solving there takes fewer `products`.
    pub(crate) fn pays(&mut self, m: &Matrix, kept: &[bool], products: f64) -> Result<bool> {
        let Some(csr) = m.sparse() else {
            if self.kept != kept || self.partial.is_some() {
                (self.pattern, self.partial, self.factored) = Default::default();
            }
            return memory::assign(&mut self.kept, kept).map(|()| true);
        };
        let may_now = self.partial.is_none() && products > self.budget;
        if self.pattern != m.stamp().pattern || self.kept != kept || may_now {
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
            (self.pattern, self.budget) = (m.stamp().pattern, products);
        }
        Ok(self.partial.is_some())
    }

    /// Eliminates those of the `rows` that are not kept, and returns their least relative pivot.
    pub(crate) fn factor(&mut self, m: &Matrix, rows: &[bool], stop: Stop) -> Result<f64> {
        if self.factored.0 == m.stamp() && self.rows == rows {
            return Ok(self.factored.1);
        }
        self.factored = Default::default();
        memory::assign(&mut self.rows, rows)?;
        let Some(csr) = m.sparse() else { return self.factor_dense(m) };
        let Some(partial) = &mut self.partial else { return Ok(0.0) };
        let (kept, order) = (&self.kept, &mut self.order);
        let sign = |i: usize| {
            let first = m.entries(i).find(|&(j, a)| !kept[j] && a != 0.0);
            first.map_or(1.0, |(j, a)| a.signum() * m.entry(j, i).signum())
        };
        memory::refill(order, (0..m.n()).filter(|&i| kept[i]).map(|i| (i, sign(i))))?;
        let sign = |i: usize| match kept[i] {
            true => order[order.partition_point(|own| own.0 < i)].1,
            false => 1.0,
        };
        let mirrored = |i: usize| {
            let mut outer = m.entries(i).filter(|&(j, _)| !(kept[i] && kept[j]));
            outer.all(|(j, value)| m.is_mirrored(i, j, sign(i) * sign(j) * value))
        };
        let symmetric = m.is_symmetric() || (0..m.n()).all(mirrored);
        order.iter_mut().filter(|_| !symmetric).for_each(|own| own.1 = 1.0);
        let pivot = partial.factor(csr, &Block { symmetric, ..Block::new(m, rows, &[]) }, stop)?;
        if pivot < TINY_PIVOT {
            self.factored.0 = if stop() { Stamp::default() } else { m.stamp() };
            return Ok(0.0);
        }
        let count = order.len();
        let assemble = |values: &mut [f64]| {
            for (row, &(i, _)) in values.chunks_exact_mut(count).zip(&*order) {
                for (entry, &(j, sign)) in row.iter_mut().zip(&*order) {
                    *entry = sign * partial.update(i, j);
                }
                for (j, value) in m.entries(i).filter(|&(j, _)| kept[j]) {
                    row[order.partition_point(|own| own.0 < j)] += value;
                }
            }
        };
        self.schur.set_dense_by(count, assemble)?;
        self.factored = (m.stamp(), pivot);
        Ok(pivot)
    }

    fn factor_dense(&mut self, m: &Matrix) -> Result<f64> {
        let Condensed { kept, order, leading, rows, schur, .. } = self;
        memory::refill(order, (0..m.n()).filter(|&i| kept[i]).map(|i| (i, 1.0)))?;
        let (pivot, count) = (leading.factor(m, rows, kept)?, order.len());
        if pivot >= TINY_PIVOT {
            schur.set_dense_by(count, |values| {
                let rows = values.chunks_exact_mut(count).enumerate();
                rows.for_each(|(k, row)| row.copy_from_slice(leading.complement(k)));
            })?;
        }
        self.factored = (m.stamp(), if pivot < TINY_PIVOT { 0.0 } else { pivot });
        Ok(self.factored.1)
    }

    fn substitute(&mut self, is_forward: bool, b: &mut [f64]) {
        match &mut self.partial {
            Some(partial) => partial.substitute(is_forward, b),
            None => self.leading.substitute(is_forward, b),
        }
    }

    /// The Schur complement, and its rows of `M`.
    pub(crate) fn schur(&self) -> (&Matrix, impl ExactSizeIterator<Item = usize> + Clone) {
        (&self.schur, self.order.iter().map(|own| own.0))
    }

    /// Turns the kept rows of `b` into what they would be if the others were solved for.
    pub(crate) fn reduce(&mut self, b: &mut [f64]) {
        self.substitute(true, b);
    }

    /// Turns a `b` that has been reduced into the whole solution, given the `kept` part of that.
    pub(crate) fn expand(&mut self, kept: &[f64], b: &mut [f64]) {
        self.order.iter().zip(kept).for_each(|(&(i, sign), value)| b[i] = sign * value);
        self.substitute(false, b);
        self.order.iter().zip(kept).for_each(|(&(i, _), &value)| b[i] = value);
    }

    /// Whether the block has the rows that were eliminated, and no shift.
    pub(super) fn takes(&self, block: &Block) -> bool {
        self.factored.0 == block.m.stamp()
            && self.factored.1 > 0.0
            && block.shift.is_empty()
            && (0..self.kept.len()).all(|i| self.kept[i] || self.rows[i] == block.rows[i])
    }

    /// So that the next solve has the bits of a first one.
    pub(super) fn forget(&mut self) {
        self.direct.factor.forget();
        self.direct.is_interchanging = false;
    }
}

impl LinearSolver for Condensed {
    fn solve(&mut self, request: Request, b: &mut [f64]) -> Result<Effort> {
        let (Block { m, rows, .. }, [mut whole, mut side]) =
            (request.block, std::mem::take(&mut self.vectors));
        memory::assign(&mut whole, b)?;
        self.reduce(&mut whole);
        let kept = || self.order.iter().map(|own| own.0);
        memory::refill(&mut self.inside, kept().map(|i| rows[i]))?;
        memory::refill(&mut side, kept().map(|i| if rows[i] { whole[i] } else { 0.0 }))?;
        let block = Block::new(&self.schur, &self.inside, &[]);
        let dense = self.direct.solve(Request { block, scales: None, ..request }, &mut side)?;
        if dense.solved {
            self.expand(&side, &mut whole);
            (0..b.len()).filter(|&i| rows[i]).for_each(|i| b[i] = whole[i]);
        }
        self.vectors = [whole, side];
        let entries = self.partial.as_ref().map_or(0.0, |partial| partial.cost().entries);
        let work = dense.products * self.schur.product_cost() + 2.0 * entries;
        Ok(Effort { products: work / m.product_cost(), ..dense })
    }

    fn least_pivot(&self) -> f64 {
        self.direct.least_pivot()
    }
}
