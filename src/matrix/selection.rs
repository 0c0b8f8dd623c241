//! A principal submatrix, in which rows and columns may be scaled or negated.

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
        let (source, n) = (std::mem::take(&mut self.source), self.kept.len());
        let for_row = |i: usize, visit: &mut dyn FnMut(usize, f64)| {
            whole.for_row(i, |j, a| {
                if let Some(place) = self.place(j) {
                    visit(place, (self.factors(i)[0] * self.factors(j)[1]) * a);
                }
            })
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
        } else if source != whole.stamp() {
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
        if source != whole.stamp() {
            self.copy_hints(whole, part)?;
        }
        self.source = whole.stamp();
        Ok(())
    }

    /// Coordinates serve while all nodes stay as they are. Otherwise their modes do.
    fn copy_hints(&self, whole: &Matrix, part: &mut Matrix) -> Result<()> {
        let (hints, layout) = (whole.hints(), Layout::default());
        let (nodes, dimension) = hints.nodes().unwrap_or_default();
        let stay = self.factors[..nodes * dimension].iter().all(|factors| factors[1] == 1.0);
        let xyz = if stay { hints.coordinates() } else { &[] };
        part.set_coordinates(part.n(), dimension, xyz, layout)?;
        let count = if stay && !hints.has_vectors() { 0 } else { hints.mode_count() };
        let mode = |k: usize| self.kept().map(move |i| hints.mode(k, i) / self.factors(i)[1]);
        part.set_near_null_space(part.n(), &memory::collect((0..count).flat_map(mode))?, layout)
    }
}
