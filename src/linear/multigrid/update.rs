//! New values on the same pattern: keeps as much of the hierarchy as stays good.
//!
//! A change in a row's sum, such as a reaction term, may be tiny beside the diagonal and still
//! dominate a coarse level. So these changes are restricted to every level and weighed there.

use super::holding::CHANGED;
use super::operator::Operator;
use super::rows::PIECE;
use super::{Hierarchy, Kept};
use crate::error::Result;
use crate::matrix::kernels::largest;
use crate::memory;
use crate::team::Team;

/// The relative change at which the coarse operators are computed again.
const STALE: f64 = 0.1;
/// The relative change at which the coarsening and the interpolation are.
const WORN: f64 = 0.5;

/// The largest changes in some rows, relative to the diagonal.
#[derive(Clone, Copy, Default)]
struct Change {
    /// In the entries.
    size: f64,
    /// In the entries divided by the diagonal, which are all that interpolation depends on.
    shape: f64,
    /// The sum of the changes in the row sums, with their signs.
    net: f64,
}

impl Hierarchy {
    /// Puts `new` in the place of level 0, with the same rows held, unless it differs too much.
    pub(super) fn adopt(&mut self, new: Operator, team: &Team) -> Result<Kept> {
        let old = &self.levels[0].a;
        let mut sums = memory::filled(new.n(), 0.0)?;
        let mut changes = memory::filled(new.n().div_ceil(PIECE), Change::default())?;
        team.for_each(
            sums.chunks_mut(PIECE).zip(&mut changes).enumerate(),
            |(p, (sums, change))| {
                *change = compare(old, &new, p, sums);
            },
        );
        self.restrict_to_all(&mut sums, team);
        let coarse = self.levels[1..].iter().flat_map(|level| level.b.iter().zip(&level.a.inverse));

        let mass = largest(coarse.map(|(sum, inverse)| sum * inverse));
        let falls = changes.iter().map(|change| change.net).sum::<f64>() < 0.0;
        self.stale += largest(changes.iter().map(|change| change.size)) + mass;
        self.worn += largest(changes.iter().map(|change| change.shape));
        // Interpolation made for small row sums serves larger ones, but not the reverse.
        self.worn += if falls { mass } else { 0.0 };
        if self.worn > WORN {
            self.restart(new)?;
            return Ok(Kept::Nothing);
        }
        let first = &mut self.levels[0];

        first.a = new;
        if self.stale <= STALE {
            return Ok(Kept::Everything);
        }
        first.marks.fill(CHANGED);
        (first.has_marks, self.stale) = (true, 0.0);
        Ok(Kept::Interpolation)
    }
}

/// Compares piece `p`, and writes how much each row's sum has changed.
fn compare(old: &Operator, new: &Operator, p: usize, sums: &mut [f64]) -> Change {
    let mut change = Change::default();
    for ((old, new), sum) in old.piece(p).zip(new.piece(p)).zip(sums) {
        let (before, after) = (old.inverse, new.inverse);
        let mut same = old.entries.len() == new.entries.len() && (before == 0.0) == (after == 0.0);
        let (mut shape, mut net) = (0.0, 0.0);
        for (old, new) in old.entries.iter().zip(new.entries) {
            same &= old.col == new.col;
            let difference = new.value() * after - old.value() * before;
            (shape, net) = (shape + difference.abs(), net + difference);
        }
        if !same {
            change.shape = f64::INFINITY;
        } else if after > 0.0 && !new.entries.is_empty() {
            *sum = net.abs() / after;
            change.size = change.size.max(shape + (before / after - 1.0).abs());
            change.shape = change.shape.max(shape);
            change.net += net;
        }
    }
    change
}
