//! A principal submatrix, in which rows and columns may be scaled, negated or renumbered.

use super::{Csr, Layout, Matrix, Stamp};
use crate::error::Result;
use crate::memory;

const LEFT_OUT: u32 = u32::MAX;

/// Use one with one pair of matrices only.
#[derive(Default)]
pub(crate) struct Selection {
    /// The unknowns that are kept, and for each of all its place among them.
    kept: Vec<u32>,
    places: Vec<u32>,
    /// For each of all, the factor of its row and of its column; 0 if it is left out.
    factors: Vec<[f64; 2]>,
    /// The matrix that has been copied since this last changed.
    source: Stamp,
    is_renumbered: bool,
    row: Vec<(u32, f64)>,
}

impl Selection {
    /// Keeps those of `n` unknowns that have `factors`.
    pub(crate) fn choose(
        &mut self,
        n: usize,
        factors: impl Fn(usize) -> Option<[f64; 2]>,
    ) -> Result<()> {
        let all = || (0..n).map(|i| factors(i).unwrap_or_default());
        if self.factors.iter().copied().eq(all()) {
            return Ok(());
        }
        self.source = Stamp::default();
        memory::refill(&mut self.kept, (0..n as u32).filter(|&i| factors(i as usize).is_some()))?;
        memory::reset(&mut self.places, n, LEFT_OUT)?;
        self.kept.iter().zip(0..).for_each(|(&i, place)| self.places[i as usize] = place);
        memory::refill(&mut self.factors, all())
    }

    /// Keeps all, in this `order`.
    pub(crate) fn renumber(&mut self, order: &[u32]) -> Result<()> {
        (self.source, self.is_renumbered) = (Stamp::default(), true);
        memory::assign(&mut self.kept, order)?;
        memory::resize(&mut self.places, order.len(), 0)?;
        order.iter().zip(0..).for_each(|(&i, place)| self.places[i as usize] = place);
        memory::reset(&mut self.factors, order.len(), [1.0; 2])
    }

    pub(crate) fn kept(&self) -> impl ExactSizeIterator<Item = usize> + Clone + '_ {
        self.kept.iter().map(|&i| i as usize)
    }

    #[inline(always)]
    pub(crate) fn place(&self, i: usize) -> Option<usize> {
        Some(self.places[i]).filter(|&place| place != LEFT_OUT).map(|place| place as usize)
    }

    /// Those of row `i` and of column `i`.
    #[inline(always)]
    pub(crate) fn factors(&self, i: usize) -> [f64; 2] {
        self.factors[i]
    }

    /// Brings the `part` up to date with the `whole`. New values on the same pattern allocate nothing.
    pub(crate) fn copy(&mut self, whole: &Matrix, part: &mut Matrix) -> Result<()> {
        if self.source == whole.stamp() {
            return Ok(());
        }
        let (source, n) = (std::mem::take(&mut self.source), self.kept.len());
        let mut row = std::mem::take(&mut self.row);
        let longest = (0..whole.n()).map(|i| whole.entries(i).size_hint().0).max();
        memory::make_room(&mut row, longest.filter(|_| self.is_renumbered).unwrap_or(0))?;
        let mut for_row = |i: usize, visit: &mut dyn FnMut(usize, f64)| {
            whole.for_row(i, |j, a| match self.place(j) {
                Some(place) if self.is_renumbered => row.push((place as u32, a)),
                Some(place) => visit(place, (self.factors(i)[0] * self.factors(j)[1]) * a),
                None => {}
            });
            row.sort_unstable_by_key(|entry| entry.0);
            row.drain(..).for_each(|(place, a)| visit(place as usize, a));
        };
        if source.pattern != whole.stamp().pattern {
            let entries = self.kept().map(|i| whole.entries(i).size_hint().0).sum();
            let (mut starts, mut cols) = (memory::reserved(n + 1)?, memory::reserved(entries)?);
            let mut values = memory::reserved(entries)?;
            starts.push(0);
            for i in self.kept() {
                for_row(i, &mut |j, a| {
                    cols.push(j as u32);
                    values.push(a);
                });
                starts.push(cols.len() as u32);
            }
            part.set_by_fill(Csr::new(n, starts, cols, values)?)?;
        } else {
            let (is_dense, mut next) = (part.sparse().is_none(), 0);
            part.edit_values(|values| {
                for (k, i) in self.kept().enumerate() {
                    for_row(i, &mut |j, a| {
                        values[if is_dense { k * n + j } else { next }] = a;
                        next += 1;
                    });
                }
            });
        }
        self.copy_hints(whole, part)?;
        let is_alike =
            !self.is_renumbered && self.factors.iter().all(|factors| factors[1].abs() == 1.0);
        part.adopt_units(whole.known_units().filter(|_| is_alike && whole.sparse().is_none()))?;
        (self.source, self.row) = (whole.stamp(), row);
        Ok(())
    }

    /// Coordinates serve while all nodes stay as they are. Otherwise their modes do.
    fn copy_hints(&self, whole: &Matrix, part: &mut Matrix) -> Result<()> {
        let (hints, layout) = (whole.hints(), Layout::default());
        let (nodes, dimension) = hints.nodes().unwrap_or_default();
        let stay = !self.is_renumbered
            && self.factors[..nodes * dimension].iter().all(|factors| factors[1] == 1.0);
        let xyz = if stay { hints.coordinates() } else { &[] };
        part.set_coordinates(part.n(), dimension, xyz, layout)?;
        let count = if stay && !hints.has_vectors() { 0 } else { hints.mode_count() };
        let mode = |k: usize| self.kept().map(move |i| hints.mode(k, i) / self.factors(i)[1]);
        part.set_near_null_space(part.n(), &memory::collect((0..count).flat_map(mode))?, layout)
    }
}
