//! Classical algebraic multigrid for a matrix some of whose unknowns are held at zero.
//!
//! Level 0 is a renumbered, rescaled and rounded copy of the matrix. Each further level is the
//! Galerkin product of the one before. When rows are held or let go, the interpolation stays and
//! only the coarse rows around them are computed again.

mod coarsening;
mod cycle;
mod fields;
mod galerkin;
mod interpolation;
mod operator;
mod ordering;
mod preconditioner;
mod rows;
mod scaling;
mod smoother;
mod suits;
mod truncation;
mod update;

use std::sync::Mutex;

pub(crate) use operator::Operator;
pub(super) use preconditioner::Multigrid;
pub(crate) use rows::{PIECE, Window};
pub(crate) use smoother::Smoother;
pub(crate) use suits::{MOST_POSITIVE, Verdict};

use crate::error::Result;
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::team::Team;
use coarsening::Coarsening;
pub(crate) use fields::{Fields, fields_cancel};
use galerkin::Transfer;
use ordering::Ordering;
use rows::{Entry, Rows, Scratch, Workspace};
use scaling::Scaling;

/// Added to the diagonal in proportion, so that a singular matrix has definite coarse levels.
const SHIFT: f64 = 16.0 * f64::EPSILON;
/// All levels together have at most this many times the entries of the first.
const MOST_ENTRIES: usize = 6;
const MOST_LEVELS: usize = 40;

#[derive(Default)]
struct Level {
    a: Operator,
    /// To the next level; empty on the last.
    transfer: Transfer,
    /// The part of its interpolated correction that each row takes; 0 if it is held.
    damping: Vec<f32>,
    /// Which rows differ from what the next level was computed from.
    marks: Vec<u8>,
    has_marks: bool,
    /// The right side and the solution within a cycle; empty on level 0.
    b: Vec<f64>,
    z: Vec<f64>,
}

impl Level {
    fn new(a: Operator, vectors: usize) -> Result<Self> {
        let (b, z) = (memory::filled(vectors, 0.0)?, memory::filled(vectors, 0.0)?);
        let damping = memory::collect(a.inverse.iter().map(|&inverse| f32::from(inverse > 0.0)))?;
        Ok(Level { damping, marks: memory::filled(a.n(), 0)?, a, b, z, ..Level::default() })
    }
}

/// What [`Hierarchy::prepare`] could keep of the coarse levels.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Kept {
    Nothing,
    Interpolation,
    Everything,
}

#[derive(Default)]
pub(crate) struct Hierarchy {
    pub(crate) ordering: Ordering,
    pub(crate) scaling: Scaling,
    levels: Vec<Level>,
    /// Whether the last level is there.
    complete: bool,
    stamp: Stamp,
    fields: Option<Fields>,
    /// How far the values have drifted from those of the coarse operators, and of the interpolation.
    stale: f64,
    worn: f64,
    spare: Mutex<Vec<Scratch>>,
}

impl Hierarchy {
    /// Makes level 0 match `m`. [`Hierarchy::deepen`] adds the rest.
    pub(crate) fn prepare(&mut self, m: &Matrix, team: &Team) -> Result<Kept> {
        let stamp = std::mem::take(&mut self.stamp);
        let mut kept = if self.complete { Kept::Everything } else { Kept::Nothing };
        if stamp.pattern != m.stamp().pattern {
            *self = Hierarchy::default();
            self.ordering = Ordering::of(m)?;
        }
        if stamp != m.stamp() && self.complete {
            kept = self.update(m, team)?;
        } else if stamp != m.stamp() {
            let first = self.import(m, team)?;
            self.restart(first)?;
        }
        self.stamp = m.stamp();
        Ok(kept)
    }

    fn restart(&mut self, first: Operator) -> Result<()> {
        self.levels.clear();
        (self.complete, self.stale, self.worn) = (false, 0.0, 0.0);
        memory::push(&mut self.levels, Level::new(first, 0)?)
    }

    /// Drops the coarse levels, so that a cycle is only its sweeps.
    pub(crate) fn flatten(&mut self) {
        self.levels.truncate(1);
    }

    /// Whether the interpolation was made for other values than the present ones.
    pub(crate) fn is_inherited(&self) -> bool {
        self.worn > 0.0
    }

    fn import(&mut self, m: &Matrix, team: &Team) -> Result<Operator> {
        self.scaling.fit(m, team)?;
        self.fields = Fields::of(m);
        let mut inverse = memory::filled(m.n(), 0.0)?;
        let rows =
            Rows::build(&mut inverse, Workspace { team, spare: &self.spare }, |i, scratch| {
                self.ordering.fetch_ahead(m, i);
                let len = m.sparse().map_or(m.n(), |csr| csr.row(self.ordering.old(i)).0.len());
                scratch.entries.try_reserve(len)?;
                Ok(self.import_row(m, i, |entry| scratch.entries.push(entry)))
            })?;
        Operator::new(rows, inverse, team)
    }

    /// Yields the entries of row `i` of level 0, and returns one over its diagonal.
    #[inline(always)]
    fn import_row(&self, m: &Matrix, i: usize, mut keep: impl FnMut(Entry)) -> f64 {
        let Hierarchy { ordering, scaling, .. } = self;
        let old = ordering.old(i);
        let (factor, mut diagonal) = (scaling.factor(old), 0.0);
        m.for_row(old, |j, value| {
            let exact = factor * value;
            if j == old {
                diagonal += exact * (1.0 + SHIFT);
            } else if value != 0.0 && !scaling.omits(j) {
                let entry = Entry { col: ordering.number(j) as u32, value: exact as f32 };
                diagonal += exact - entry.value();
                keep(entry);
            }
        });
        if m.diagonal()[old] > 0.0 { operator::invert(diagonal) } else { 0.0 }
    }

    /// Adds a level, or returns false once coarsening has nothing more to give.
    pub(crate) fn deepen(&mut self, team: &Team) -> Result<bool> {
        if !self.complete {
            self.complete = !self.add_level(team)?;
        }
        Ok(!self.complete)
    }

    fn add_level(&mut self, team: &Team) -> Result<bool> {
        let workspace = Workspace { team, spare: &self.spare };
        let depth = self.depth();
        let a = &self.levels[depth - 1].a;
        let separated = self.fields.map(|fields| {
            let field = |i| fields.field(self.ordering.old(self.origin(depth - 1, i))) as u8;
            fields::separate(a, &memory::collect((0..a.n()).map(field))?, workspace)
        });
        let separated = separated.transpose()?;
        let scalar = separated.as_ref().unwrap_or(a);
        let coarsening = Coarsening::new(scalar, depth > 1 && self.scaling.symmetric, team)?;
        let size = coarsening.kept.len();
        if size == 0 || size as f64 > 0.9 * a.n() as f64 || depth == MOST_LEVELS {
            return Ok(false);
        }
        let interpolation =
            interpolation::interpolation(scalar, &coarsening, self.scaling.symmetric, workspace)?;
        let kept = { coarsening }.kept;
        drop(separated);
        let restriction = interpolation.transpose(size, workspace)?;
        let transfer = Transfer { interpolation, restriction, kept };
        let budget = (MOST_ENTRIES * self.entries(0))
            .saturating_sub((0..depth).map(|level| self.entries(level)).sum());
        let Some(product) =
            transfer.product(a, &self.levels[depth - 1].damping, budget, workspace)?
        else {
            return Ok(false);
        };
        memory::push(&mut self.levels, Level::new(product, size)?)?;
        self.levels[depth - 1].transfer = transfer;
        Ok(true)
    }

    /// The number of levels.
    pub(crate) fn depth(&self) -> usize {
        self.levels.len()
    }

    pub(crate) fn operator(&self, level: usize) -> &Operator {
        &self.levels[level].a
    }

    /// The stored entries of a level, diagonal included.
    pub(crate) fn entries(&self, level: usize) -> usize {
        self.operator(level).rows.entry_count() + self.operator(level).n()
    }

    /// The unknown of level 0 that unknown `i` of `level` stands for.
    #[inline]
    pub(crate) fn origin(&self, level: usize, i: usize) -> usize {
        let finer = self.levels[..level].iter().rev();
        finer.fold(i, |i, level| level.transfer.kept[i] as usize)
    }

    /// The weights with which unknown `i` of `level` is interpolated from the next, if any.
    #[inline(always)]
    pub(crate) fn weights(&self, level: usize, i: usize) -> &[Entry] {
        if level + 1 < self.depth() {
            self.levels[level].transfer.interpolation.row(i)
        } else {
            &[]
        }
    }
}
