//! The stiffness of a solid within a larger matrix, and its cycle under springs that tie its unknowns.

use super::aggregation::{Aggregation, Ties, may_be_solid};
use super::solver::{Block, Preconditioner, Stop};
use crate::error::Result;
use crate::matrix::{Csr, Matrix, Selection, Stamp};
use crate::memory;
use crate::team::Team;

/// The spring of a constraint on the coarse levels, against the stiffness of its unknowns.
const SPRING: f64 = 0.5;

#[derive(Default)]
pub(crate) struct Body {
    source: (usize, Stamp, u64),
    is_solid: bool,
    selection: Selection,
    /// Only until the levels are made, which have a copy of their own.
    k: Option<Matrix>,
    cycle: Aggregation,
    /// `B` and its transpose.
    ties: Option<[Csr; 2]>,
    free: Vec<bool>,
    shift: Vec<f64>,
    springs: Vec<f64>,
}

impl Body {
    /// Takes those rows of `m` that `may_belong`, but for Dirichlet rows, with the signs that make their
    /// diagonal positive. Says whether they are a solid's. The `version` counts the changes to that choice.
    pub(crate) fn take(
        &mut self,
        m: &Matrix,
        (version, may_belong): (u64, impl Fn(usize) -> bool),
    ) -> Result<bool> {
        let source = (m.address(), m.stamp(), version);
        if self.source != source && may_be_solid(m) {
            *self = Body::default();
            let belongs = |i: usize| {
                m.diagonal()[i] != 0.0
                    && may_belong(i)
                    && m.entries(i).any(|(j, a)| j != i && a != 0.0)
            };
            self.selection
                .choose(m.n(), |i| belongs(i).then(|| [m.diagonal()[i].signum(), 1.0]))?;
            let mut k = Matrix::default();
            self.selection.copy(m, &mut k)?;
            self.is_solid = self.cycle.suits(&k);
            (self.k, self.source) = (self.is_solid.then_some(k), source);
        }
        Ok(self.source == source && self.is_solid)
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

    pub(crate) fn is_tied(&self) -> bool {
        self.ties.is_some()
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
        let Body { selection, k, cycle, ties, free, shift: own, springs, .. } = self;
        let n = selection.kept().len();
        memory::refill(free, (0..n).map(|i| shift(i).is_some()))?;
        memory::refill(own, (0..n).map(|i| shift(i).unwrap_or(0.0)))?;
        memory::refill(springs, stiffnesses.iter().map(|own| SPRING * own))?;
        let ties = ties.as_ref().map(|[b, transpose]| Ties { b, transpose, springs, width });
        if let Some(m) = k
            && !cycle.set_up(&Block { team, ..Block::new(m, free, own) }, stop)?
        {
            return Ok(false);
        }
        *k = None;
        cycle.hold((free, own, team), ties, stop)
    }

    /// Replaces forces by about the displacements that they cause.
    pub(crate) fn cycle(&mut self, v: &mut [f64], team: &Team) {
        self.cycle.apply(v, team);
    }
}
