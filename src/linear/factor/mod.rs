//! Factors principal submatrices `M[P,P] + diag(shift)` of a dense or sparse matrix.

mod analysis;
mod blocks;
mod dense;
mod envelope;
mod frontal;
mod interchanged;
mod leading;
mod ordering;
mod partial;
mod pivoted;
mod simplicial;
#[cfg(test)]
mod tests;
mod tiles;

pub(crate) use blocks::{BlockLu, Blocks};
pub(crate) use envelope::Envelope;
pub(super) use interchanged::Interchanged;
pub(crate) use leading::Leading;
pub(super) use partial::Partial;
pub(super) use pivoted::Pivoted;

use super::solver::{Block, Preconditioner, Stop};
use crate::error::Result;
use crate::matrix::kernels::same_bits;
use crate::matrix::{Csr, Matrix, Stamp};
use crate::memory;
use crate::team::Team;
use analysis::{Analysis, Cost};
use dense::Dense;
use frontal::Frontal;
use simplicial::Simplicial;

/// A relative pivot below this is mostly rounding: the block is singular.
pub(crate) const TINY_PIVOT: f64 = 1e-13;
/// Fronts pay from this many operations per entry of the factor.
const FRONTAL_DENSITY: f64 = 14.0;

impl Block<'_> {
    /// Pivot `i` relative to its diagonal entry, given the reciprocal of its root.
    #[inline(always)]
    fn ratio(&self, i: usize, inverse_root: f64) -> f64 {
        1.0 / (inverse_root * self.diagonal(i) * inverse_root).abs()
    }

    fn sides(&self) -> usize {
        2 - usize::from(self.symmetric)
    }
}

#[derive(Default)]
enum Kind {
    #[default]
    None,
    Dense(Dense),
    Simplicial(Simplicial),
    Frontal(Frontal),
}

/// Cholesky's factorization if the matrix is symmetric, else LU without interchanges. It exists for
/// definite matrices, symmetric or not, and for M- and P-matrices. Use one with one [`Matrix`] only.
#[derive(Default)]
pub(crate) struct Factor {
    pattern: u64,
    analysis: Option<Analysis>,
    kind: Kind,
    /// What the factors belong to. The stamp is the default while there are none.
    stamp: Stamp,
    rows: Vec<bool>,
    shift: Vec<f64>,
    pub(super) smallest: f64,
    /// The entries of both factors for each of the matrix.
    fill: f64,
}

impl Preconditioner for Factor {
    fn prepare(&mut self, block: &Block, stop: Stop) -> Result<bool> {
        let least = if block.shift.is_empty() { TINY_PIVOT } else { f64::EPSILON };
        Ok(self.factor(block, stop)? >= least)
    }

    fn apply(&mut self, v: &mut [f64], _: &Team) {
        self.solve(v);
    }

    fn products(&self) -> f64 {
        self.fill
    }
}

impl Factor {
    /// Returns the smallest pivot relative to its diagonal entry, to compare with [`TINY_PIVOT`], or
    /// 0 if one was not positive and there are no factors. What the last call left valid is reused.
    pub(crate) fn factor(&mut self, block: &Block, stop: Stop) -> Result<f64> {
        let Block { m, rows, shift, .. } = *block;
        let update = self.stamp == m.stamp() && same_bits(&self.shift, shift);
        let repeats = self.rows == rows && self.pattern == m.stamp().pattern;
        if update && repeats {
            return Ok(self.smallest);
        }
        self.forget();
        self.choose_kind(block)?;
        self.fill = 2.0 * self.cost(m)?.entries / m.values().len().max(1) as f64;
        memory::assign(&mut self.rows, rows)?;
        memory::make_room(&mut self.shift, rows.len())?;
        memory::assign(&mut self.shift, shift)?;
        crate::tally::factorization(self.cost(m)?.time());
        self.smallest = match (&mut self.kind, &self.analysis) {
            (Kind::Dense(dense), _) => dense.factor(block, update, stop)?,
            (Kind::Simplicial(sparse), Some(analysis)) => {
                sparse.factor(analysis, block, repeats, stop)?
            }
            (Kind::Frontal(sparse), Some(analysis)) => sparse.factor(analysis, block, stop)?,
            _ => 0.0,
        };
        if self.smallest > 0.0 {
            self.stamp = m.stamp();
        }
        Ok(self.smallest)
    }

    /// Solves in place on the factored rows of `b`, which has an entry for every row of the matrix.
    /// The others are not touched, and none is if there are no factors.
    pub(crate) fn solve(&mut self, b: &mut [f64]) {
        match (&mut self.kind, &self.analysis) {
            _ if self.stamp == Stamp::default() => {}
            (Kind::Dense(dense), _) => dense.solve(b),
            (Kind::Simplicial(sparse), Some(analysis)) => sparse.solve(analysis, b),
            (Kind::Frontal(sparse), _) => sparse.solve(b),
            _ => {}
        }
    }

    /// Drops the factors, but not the analysis, so that the next have the bits of a first call.
    pub(crate) fn forget(&mut self) {
        self.stamp = Stamp::default();
    }

    /// What factoring all of `m` would take. Finding out takes no memory for the fill.
    pub(crate) fn cost(&mut self, m: &Matrix) -> Result<Cost> {
        self.follow(m);
        let n = m.n() as f64;
        match m.sparse() {
            Some(csr) => Ok(self.analysis(csr)?.cost),
            None => Ok(Cost { entries: n * n / 2.0, operations: n * n * n / 6.0 }),
        }
    }

    /// The order of elimination; empty for a dense matrix.
    pub(super) fn order(&self) -> &[u32] {
        self.analysis.as_ref().map_or(&[], |analysis| &analysis.order)
    }

    /// Drops all that belongs to another pattern.
    fn follow(&mut self, m: &Matrix) {
        if self.pattern != m.stamp().pattern {
            *self = Factor { pattern: m.stamp().pattern, ..Factor::default() };
        }
    }

    fn analysis(&mut self, csr: &Csr) -> Result<&mut Analysis> {
        let analysis = self.analysis.take().map_or_else(|| Analysis::new(csr), Ok)?;
        Ok(self.analysis.insert(analysis))
    }

    fn choose_kind(&mut self, Block { m, signs, .. }: &Block) -> Result<()> {
        self.follow(m);
        if !matches!(self.kind, Kind::None) {
            return Ok(());
        }
        let Some(csr) = m.sparse() else {
            self.kind = Kind::Dense(Dense::default());
            return Ok(());
        };
        let analysis = self.analysis(csr)?;
        analysis.complete(csr)?;
        // The simplicial factors gain more from the signs of a saddle point.
        let density = FRONTAL_DENSITY * if signs.is_empty() { 1.0 } else { 2.0 };
        self.kind = if analysis.cost.operations > density * analysis.cost.entries {
            analysis.postorder(csr, false)?;
            Kind::Frontal(Frontal::new(analysis)?)
        } else {
            if analysis.is_reordered {
                analysis.postorder(csr, true)?;
            }
            Kind::Simplicial(Simplicial::new(analysis)?)
        };
        Ok(())
    }
}
