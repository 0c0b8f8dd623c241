//! An order of elimination for a sparse pattern, and the fill that it causes.
//!
//! Both are found once for the whole of `M + M'`. They hold for every principal submatrix, whose
//! fill can only be less. See Davis, "Direct Methods for Sparse Linear Systems", 2006.

use super::ordering;
use crate::error::{Error, Result};
use crate::matrix::Csr;
use crate::memory;

pub(super) const NONE: u32 = u32::MAX;
/// The given order is kept if it costs at most this many operations per entry, which is less than
/// finding a better one would.
const CHEAP: f64 = 24.0;

/// Dissection saves a third to two thirds of the operations on a 3D mesh. That repays its own time
/// from so many of them for each row, and for each entry.
const DISSECTION: (f64, f64) = (1.2e5, 2e3);

/// The size of the factorization of a whole matrix.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Cost {
    /// Entries of one triangular factor.
    pub(crate) entries: f64,
    /// Multiplications of a symmetric factorization.
    pub(crate) operations: f64,
}

/// The entries off the diagonal, renumbered and grouped by one of their two indices. Side 0 is
/// below the diagonal and side 1 above.
#[derive(Default)]
pub(super) struct Links {
    starts: Vec<u32>,
    /// The other index, and the entry's place in the matrix's values.
    items: Vec<(u32, u32)>,
}

impl Links {
    /// Groups by the later index of each entry, or by the earlier.
    pub(super) fn build(&mut self, csr: &Csr, position: &[u32], by_later: bool) -> Result<()> {
        let n = position.len();
        let Links { starts, items } = self;
        memory::reset(starts, 2 * n + 2, 0)?;
        memory::resize(items, csr.cols().len(), (0, 0))?;
        for counting in [true, false] {
            let mut slot = 0;
            for (i, &a) in position.iter().enumerate() {
                for &j in csr.row(i).0 {
                    let b = position[j as usize];
                    let (own, other) = if (a > b) == by_later { (a, b) } else { (b, a) };
                    let group = 2 * own as usize + usize::from(a < b);
                    if counting {
                        starts[group + 2] += u32::from(a != b);
                    } else if a != b {
                        items[starts[group + 1] as usize] = (other, slot);
                        starts[group + 1] += 1;
                    }
                    slot += 1;
                }
            }
            if counting {
                (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn side(&self, i: usize, side: usize) -> &[(u32, u32)] {
        &self.items[self.starts[2 * i + side] as usize..self.starts[2 * i + side + 1] as usize]
    }

    #[inline(always)]
    pub(super) fn both(&self, i: usize) -> &[(u32, u32)] {
        &self.items[self.starts[2 * i] as usize..self.starts[2 * i + 2] as usize]
    }
}

#[derive(Default)]
pub(super) struct Analysis {
    /// Whether the order is other than the given one.
    pub(super) is_reordered: bool,
    /// The row that is eliminated `k`th, and the inverse of that.
    pub(super) order: Vec<u32>,
    pub(super) position: Vec<u32>,
    pub(super) cost: Cost,
    /// These three are empty until [`Analysis::complete`].
    pub(super) links: Links,
    pub(super) parent: Vec<u32>,
    /// Entries below the diagonal in each column of the factor.
    pub(super) counts: Vec<u32>,
    /// How many of the last rows are not eliminated.
    pub(super) kept: usize,
}

impl Analysis {
    /// Chooses the order and estimates the cost, in time that does not grow with the fill.
    pub(super) fn new(csr: &Csr) -> Result<Self> {
        let (n, entries) = (csr.height(), csr.cols().len());
        let mut this = Analysis::of(memory::collect(0..n as u32)?)?;
        if this.count(csr, CHEAP * (n + entries) as f64)? {
            return Ok(this);
        }
        if 3 * entries + 2 * n > i32::MAX as usize {
            // Too large for the 32-bit workspace of the ordering, and for a factorization too.
            let cost = Cost { entries: f64::INFINITY, operations: f64::INFINITY };
            return Ok(Analysis { cost, ..this });
        }
        let (order, cost) = ordering::minimum_degree(csr)?;
        Ok(Analysis { cost, is_reordered: true, ..Analysis::of(order)? })
    }

    pub(super) fn of(order: Vec<u32>) -> Result<Self> {
        let mut position = memory::filled(order.len(), 0)?;
        order.iter().enumerate().for_each(|(k, &i)| position[i as usize] = k as u32);
        Ok(Analysis { order, position, ..Self::default() })
    }

    /// Finds the elimination tree and the column counts, for a dissected order if that is cheaper.
    pub(super) fn complete(&mut self, csr: &Csr) -> Result<()> {
        if self.cost.entries == f64::INFINITY {
            return Err(Error::Memory);
        }
        let price = DISSECTION.0 * csr.height() as f64 + DISSECTION.1 * csr.cols().len() as f64;
        if self.cost.operations > price
            && let Some(order) = ordering::nested_dissection(csr)?
        {
            let mut dissected = Analysis { is_reordered: true, ..Analysis::of(order)? };
            if dissected.count(csr, self.cost.operations)? {
                *self = dissected;
            }
        }
        if self.parent.len() != self.order.len() {
            self.count(csr, f64::INFINITY)?;
        }
        Ok(())
    }

    /// Walks the pattern of each row of the factor. False as soon as the cost passes `budget`.
    pub(super) fn count(&mut self, csr: &Csr, budget: f64) -> Result<bool> {
        self.count_groups(csr, budget, |_| 1)
    }

    /// The same where the `k`th row stands for `size(k)` with one pattern.
    #[inline(always)]
    pub(super) fn count_groups(
        &mut self,
        csr: &Csr,
        budget: f64,
        size: impl Fn(usize) -> u32,
    ) -> Result<bool> {
        let n = self.order.len();
        self.links.build(csr, &self.position, true)?;
        memory::reset(&mut self.parent, n, NONE)?;
        memory::reset(&mut self.counts, n, 0)?;
        let mut seen = memory::filled(n, NONE)?;
        let (mut entries, mut operations) = (0_u64, 0.0);
        for i in 0..n {
            seen[i] = i as u32;
            let mut row = 0_u64;
            for &(j, _) in self.links.both(i) {
                let mut j = j as usize;
                while seen[j] != i as u32 {
                    seen[j] = i as u32;
                    self.counts[j] += size(i);
                    let block = u64::from(size(i) * size(j));
                    (entries, row) = (entries + block, row + block * u64::from(self.counts[j]));
                    self.parent[j] = self.parent[j].min(i as u32);
                    j = self.parent[j] as usize;
                }
            }
            operations += row as f64;
            if operations > budget {
                return Ok(false);
            }
        }
        if budget.is_finite() {
            self.cost = Cost { entries: entries as f64, operations };
        }
        Ok(true)
    }

    /// Renumbers so that every subtree is a range, with the largest column last among siblings.
    /// The links are then grouped as asked.
    pub(super) fn postorder(&mut self, csr: &Csr, by_later: bool) -> Result<()> {
        let n = self.order.len();
        let above = |j: usize| (self.parent[j] as usize).min(n);
        let mut sizes = memory::filled(n + 1, 1_u32)?;
        let mut heavy = memory::filled(n + 1, NONE)?;
        for j in 0..n {
            sizes[above(j)] += sizes[j];
            if self.counts.get(heavy[above(j)] as usize).is_none_or(|&c| c <= self.counts[j]) {
                heavy[above(j)] = j as u32;
            }
        }
        // A node's light children are dealt the start of its range, in turn.
        let (mut new, mut next) = (memory::filled(n + 1, n as u32)?, memory::filled(n + 1, 0)?);
        for j in (0..n).rev() {
            if heavy[above(j)] == j as u32 {
                new[j] = new[above(j)] - 1;
            } else {
                next[above(j)] += sizes[j];
                new[j] = next[above(j)] - 1;
            }
            next[j] = new[j] + 1 - sizes[j];
        }
        let (mut parent, mut counts) = (sizes, heavy);
        for j in 0..n {
            parent[new[j] as usize] = if above(j) < n { new[above(j)] } else { NONE };
            counts[new[j] as usize] = self.counts[j];
            self.position[self.order[j] as usize] = new[j];
        }
        for (i, &k) in self.position.iter().enumerate() {
            self.order[k as usize] = i as u32;
        }
        self.parent.copy_from_slice(&parent[..n]);
        self.counts.copy_from_slice(&counts[..n]);
        self.links.build(csr, &self.position, by_later)
    }
}

impl Cost {
    /// With a few substitutions, in the time that a product takes for one entry.
    pub(crate) fn time(self) -> f64 {
        self.operations / crate::linear::direct::FACTOR_SPEED + 8.0 * self.entries
    }
}
