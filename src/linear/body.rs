//! The stiffness of a solid within a larger matrix, and its cycle under springs that tie its unknowns.

use super::aggregation::{Aggregation, Ties, may_be_solid};
use super::solver::{Block, Preconditioner, Stop};
use crate::error::Result;
use crate::matrix::{Csr, Matrix, Selection};
use crate::memory;
use crate::team::Team;

/// The spring of a constraint on the coarse levels, against the stiffness of its unknowns.
const SPRING: f64 = 0.5;

/// Use one with one matrix only.
#[derive(Default)]
pub(crate) struct Body {
    selection: Selection,
    k: Matrix,
    cycle: Aggregation,
    /// `B` and its transpose.
    ties: Option<[Csr; 2]>,
    free: Vec<bool>,
    shift: Vec<f64>,
    springs: Vec<f64>,
}

impl Body {
    /// Takes those rows of `m` that `may_belong`, but for Dirichlet rows, with the signs that make their
    /// diagonal positive. Says whether they are a solid's.
    pub(crate) fn take(&mut self, m: &Matrix, may_belong: impl Fn(usize) -> bool) -> Result<bool> {
        if !may_be_solid(m) {
            return Ok(false);
        }
        let belongs = |i: usize| {
            m.diagonal()[i] != 0.0 && may_belong(i) && m.entries(i).any(|(j, a)| j != i && a != 0.0)
        };
        self.selection.choose(m.n(), |i| belongs(i).then(|| [m.diagonal()[i].signum(), 1.0]))?;
        self.selection.copy(m, &mut self.k)?;
        Ok(self.cycle.suits(&self.k))
    }

    /// Its rows of `m`, and the place of one among them.
    pub(crate) fn rows(&self) -> impl Iterator<Item = usize> {
        self.selection.kept()
    }

    pub(crate) fn place(&self, i: usize) -> Option<usize> {
        self.selection.place(i)
    }

    pub(crate) fn has(&self, i: usize) -> bool {
        self.place(i).is_some()
    }

    /// Each row of `b` is a gap that a spring may act on.
    pub(crate) fn tie(&mut self, b: Csr) -> Result<()> {
        let transpose = b.transpose()?;
        self.ties = Some([b, transpose]);
        Ok(())
    }

    /// Gets ready for the rows that have a `shift`; the others are held. The `stiffnesses` of the ties are
    /// square blocks of this `width`.
    pub(crate) fn prepare(
        &mut self,
        shift: impl Fn(usize) -> Option<f64>,
        (stiffnesses, width): (&[f64], usize),
        team: &Team,
        stop: Stop,
    ) -> Result<bool> {
        let Body { k, cycle, ties, free, shift: own, springs, .. } = self;
        memory::refill(free, (0..k.n()).map(|i| shift(i).is_some()))?;
        memory::refill(own, (0..k.n()).map(|i| shift(i).unwrap_or(0.0)))?;
        memory::refill(springs, stiffnesses.iter().map(|own| SPRING * own))?;
        let ties = ties.as_ref().map(|[b, transpose]| Ties { b, transpose, springs, width });
        cycle.prepare_tied(&Block { team, ..Block::new(k, free, own) }, ties, stop)
    }

    /// Replaces forces by about the displacements that they cause.
    pub(crate) fn cycle(&mut self, v: &mut [f64], team: &Team) {
        self.cycle.apply(v, team);
    }
}
