//! Which unknowns are quantities of one kind, as far as the matrix shows.
//!
//! Two unknowns are of a kind if each weighs in the other's row, or if both weigh in a constraint,
//! which is a row that its own unknown does not. Multipliers, the unknowns of constraints, are of a
//! kind if they weigh in one row. An unknown that is coupled weakly or one way only stays apart, so
//! that a huge value in it says nothing of the accuracy that the others need.

use super::graph::{number_sets, root, unite};
use super::kernels::{largest, vectorize};
use super::{Matrix, Stamp, unit};
use crate::error::Result;
use crate::memory;

/// An entry weighs from this fraction of the largest coupling in its row, unless it is faint
/// beside the diagonal.
const WEIGHS: f64 = 0.05;
const FAINT: f64 = 1e-5;
/// A tail that decays through weak couplings is followed down to this fraction of its source.
const DEPTH: f64 = 1e-8;
/// A row is in a tail if its terms are below this fraction of what the levels would make them.
const TAIL: f64 = 0.1;

/// Use one with one [`Matrix`] only.
#[derive(Default)]
pub(crate) struct Kinds {
    stamp: Stamp,
    /// Which ties beyond the entries they were found with; 0 for none.
    version: u64,
    /// The kind of each unknown, counted from 0.
    of_unknown: Vec<u32>,
    /// For each row, the kind of its largest term, and that entry times the unit of its unknown.
    of_row: Vec<u32>,
    leads: Vec<f64>,
    /// How many unknowns each kind has.
    sizes: Vec<f64>,
    /// For each kind, the first of those that any chain of entries joins it to.
    groups: Vec<u32>,
    /// The rows with entries in several kinds, and those of multipliers.
    mixed: Vec<u32>,
    is_mixed: Vec<bool>,
    /// Those of them, other than constraints, in which another such kind weighs.
    leaning: Vec<u32>,
    /// The least entry that weighs in each row.
    thresholds: Vec<f64>,
    /// For a dense matrix of few kinds, each row's largest entry in each, times its unit. Else empty.
    tops: Vec<f64>,
}

/// Unites the unknowns that something other than a stored entry makes one kind.
pub(crate) type Ties<'a> = &'a mut dyn FnMut(&mut [u32]) -> Result<()>;

impl Kinds {
    /// Whether they are those of `m` with this `version` of the ties.
    pub(crate) fn are_of(&self, m: &Matrix, version: u64) -> bool {
        (self.stamp, self.version) == (m.stamp(), version)
    }

    /// Finds them. `beside` is what an operator adds to the diagonal, and may be empty.
    pub(crate) fn find(
        &mut self,
        (m, beside): (&Matrix, &[f64]),
        units: &[f64],
        (version, ties): (u64, Ties),
    ) -> Result<()> {
        self.stamp = Stamp::default();
        self.weigh_rows(m, beside, units)?;
        self.join(m, units)?;
        ties(&mut self.of_unknown)?;
        self.number()?;
        self.group(m, units)?;
        self.tabulate(m, units)?;
        (self.stamp, self.version) = (m.stamp(), version);
        Ok(())
    }

    /// Leaves in `of_row` the leading unknown of each row, which is its own unless it is a constraint.
    fn weigh_rows(&mut self, m: &Matrix, beside: &[f64], units: &[f64]) -> Result<()> {
        memory::resize(&mut self.leads, m.n(), 0.0)?;
        memory::resize(&mut self.thresholds, m.n(), 0.0)?;
        memory::resize(&mut self.of_row, m.n(), 0)?;
        for i in 0..m.n() {
            let diagonal = m.diagonal()[i].abs() + beside.get(i).map_or(0.0, |own| own.abs());
            let (own, mut top, mut head) = (diagonal * unit(units, i), 0.0, i);
            m.for_row(i, |j, value| {
                let size = value.abs() * unit(units, j);
                if size > top && j != i {
                    (top, head) = (size, j);
                }
            });
            (self.leads[i], self.thresholds[i]) = (own.max(top), (WEIGHS * top).max(FAINT * own));
            self.of_row[i] = if own < WEIGHS * top { head } else { i } as u32;
        }
        Ok(())
    }

    fn join(&mut self, m: &Matrix, units: &[f64]) -> Result<()> {
        let Kinds { of_unknown: links, of_row: heads, thresholds, .. } = self;
        let weighs = |i: usize, j: usize, a: f64| a.abs() * unit(units, j) > thresholds[i];
        memory::refill(links, 0..m.n() as u32)?;
        let mut count = m.n();
        for i in 0..m.n() {
            if count == 1 {
                break;
            }
            let is_constraint = heads[i] as usize != i;
            let (mut own, mut multiplier) = (root(links, heads[i] as usize), None);
            m.for_row(i, |j, value| {
                if j == i || !weighs(i, j, value) {
                    return;
                }
                let first = match is_constraint || heads[j] as usize == j {
                    true if links[j] as usize == own => return,
                    true => own,
                    false => *multiplier.get_or_insert(j),
                };
                let [a, b] = [first, j].map(|k| root(links, k));
                if a != b && (first != own || is_constraint || weighs(j, i, m.entry(j, i))) {
                    links[a.max(b)] = a.min(b) as u32;
                    (own, count) = (root(links, own), count - 1);
                }
            });
        }
        Ok(())
    }

    fn number(&mut self) -> Result<()> {
        let Kinds { of_unknown: links, of_row: heads, sizes, .. } = self;
        let count = links.iter().enumerate().filter(|&(i, &link)| link as usize == i).count();
        memory::reset(sizes, count, 0.0)?;
        number_sets(links, |kind| sizes[kind] += 1.0);
        heads.iter_mut().for_each(|head| *head = links[*head as usize]);
        Ok(())
    }

    fn group(&mut self, m: &Matrix, units: &[f64]) -> Result<()> {
        let Kinds {
            of_unknown, of_row, groups, mixed, is_mixed, leaning, sizes, thresholds, ..
        } = self;
        memory::refill(groups, 0..sizes.len() as u32)?;
        mixed.clear();
        leaning.clear();
        memory::reset(is_mixed, if sizes.len() > 1 { m.n() } else { 0 }, false)?;
        if sizes.len() > 1 {
            for i in 0..m.n() {
                let (mut leans, is_led) = (false, |j: usize| of_unknown[j] == of_row[j]);
                is_mixed[i] = !is_led(i);
                m.for_row(i, |j, value| {
                    if of_unknown[j] != of_row[i] && value != 0.0 {
                        unite(groups, of_row[i] as usize, of_unknown[j] as usize);
                        is_mixed[i] = true;
                        leans |= value.abs() * unit(units, j) > thresholds[i] && is_led(j);
                    }
                });
                if leans && is_led(i) {
                    memory::push(leaning, i as u32)?;
                }
                if is_mixed[i] {
                    memory::push(mixed, i as u32)?;
                }
            }
            (0..groups.len()).for_each(|k| groups[k] = groups[groups[k] as usize]);
        }
        Ok(())
    }

    fn tabulate(&mut self, m: &Matrix, units: &[f64]) -> Result<()> {
        let count = self.sizes.len();
        let pays = m.sparse().is_none() && count > 1 && 8 * count < m.n();
        memory::reset(&mut self.tops, if pays { count * m.n() } else { 0 }, 0.0)?;
        for (i, tops) in self.tops.chunks_mut(count.max(1)).enumerate() {
            m.for_row(i, |j, a| {
                let (top, size) =
                    (&mut tops[self.of_unknown[j] as usize], a.abs() * unit(units, j));
                if size > *top {
                    *top = size;
                }
            });
        }
        Ok(())
    }

    /// Makes `levels` hold, for each kind, the largest of its unknowns' `values` in their units.
    pub(crate) fn largest(
        &self,
        units: &[f64],
        values: impl Iterator<Item = f64>,
        levels: &mut Vec<f64>,
    ) -> Result<()> {
        if self.sizes.len() == 1 && units.is_empty() {
            return memory::assign(levels, &[vectorize!(|_| largest(values)), 0.0]);
        }
        self.gather(units, values, levels, |top, value| if value > top { value } else { top })
    }

    /// The same with the mean magnitude, which one outlier moves less.
    pub(crate) fn mean(
        &self,
        units: &[f64],
        values: impl Iterator<Item = f64>,
        levels: &mut Vec<f64>,
    ) -> Result<()> {
        self.gather(units, values, levels, |sum, value| sum + value)?;
        levels.iter_mut().zip(&self.sizes).for_each(|(sum, size)| *sum /= size);
        Ok(())
    }

    #[inline(always)]
    fn gather(
        &self,
        units: &[f64],
        values: impl Iterator<Item = f64>,
        levels: &mut Vec<f64>,
        combine: impl Fn(f64, f64) -> f64,
    ) -> Result<()> {
        // The second half is for `deepen`.
        memory::reset(levels, 2 * self.sizes.len(), 0.0)?;
        // A run of one kind is combined in a register.
        let (mut last, mut level) = (0, 0.0);
        for (j, (value, &kind)) in values.zip(&self.of_unknown).enumerate() {
            if kind as usize != last {
                levels[last] = level;
                (last, level) = (kind as usize, levels[kind as usize]);
            }
            level = combine(level, units.get(j).map_or(value, |unit| value / unit).abs());
        }
        levels.get_mut(last).into_iter().for_each(|own| *own = level);
        Ok(())
    }

    /// Raises the level of the kind of row `i` until it gives that row a term of this size.
    pub(crate) fn raise(&self, levels: &mut [f64], i: usize, term: f64) {
        let level = &mut levels[self.of_row[i] as usize];
        if term > *level * self.leads[i] && self.leads[i] > 0.0 {
            *level = term / self.leads[i];
        }
    }

    /// Raises each level to a `share` of what the other kinds contribute to its rows, in a pass each way.
    pub(crate) fn couple(&self, m: &Matrix, units: &[f64], share: f64, levels: &mut [f64]) {
        for i in self.mixed.iter().chain(self.mixed.iter().rev()).map(|&i| i as usize) {
            self.raise(levels, i, share * self.term(m, units, levels, i));
        }
    }

    /// Gives a kind the level of one that weighs in its rows, if it is small only because that one is small
    /// there, as in the tail of a price. One that is a small difference of large `values` keeps its own.
    pub(crate) fn lift_tails(&self, m: &Matrix, units: &[f64], values: &[f64], levels: &mut [f64]) {
        for i in self.leaning.iter().chain(self.leaning.iter().rev()).map(|&i| i as usize) {
            let (mut actual, mut inherited) = (0.0_f64, 0.0_f64);
            let is_led = |j: usize| self.of_unknown[j] == self.of_row[j];
            m.for_row(i, |j, a| {
                actual = actual.max((a * values[j]).abs());
                if is_led(j) && self.weighs(i, a.abs() * unit(units, j)) {
                    inherited = inherited.max(a.abs() * self.of(units, levels, j));
                }
            });
            let is_tail = actual <= TAIL * inherited
                && WEIGHS * actual <= self.leads[i] * self.of_row(levels, i);
            if is_tail {
                self.raise(levels, i, inherited);
            }
        }
    }

    /// Raises each level to the depth to which the tails of its group are followed.
    pub(crate) fn deepen(&self, levels: &mut [f64]) {
        let (levels, tops) = levels.split_at_mut(self.sizes.len());
        let groups = || self.groups.iter().map(|&first| first as usize).enumerate();
        groups().for_each(|(k, first)| tops[first] = tops[first].max(levels[k]));
        groups().for_each(|(k, first)| levels[k] = levels[k].max(DEPTH * tops[first]));
    }

    /// The level of unknown `j`, in the caller's unit.
    #[inline(always)]
    pub(crate) fn of(&self, units: &[f64], levels: &[f64], j: usize) -> f64 {
        levels[self.of_unknown[j] as usize] * unit(units, j)
    }

    /// Whether unknown `j` is the only one of its kind, and leads its own row.
    #[inline(always)]
    pub(crate) fn is_alone(&self, j: usize) -> bool {
        self.sizes[self.of_unknown[j] as usize] == 1.0 && self.of_unknown[j] == self.of_row[j]
    }

    pub(crate) fn count(&self) -> usize {
        self.sizes.len()
    }

    /// The kind of unknown `j`, and that which leads its row. They differ for a multiplier.
    #[inline(always)]
    pub(crate) fn numbers(&self, j: usize) -> (usize, usize) {
        (self.of_unknown[j] as usize, self.of_row[j] as usize)
    }

    /// The rows with entries in several kinds, and those of multipliers.
    pub(crate) fn mixed_rows(&self) -> impl Iterator<Item = usize> {
        self.mixed.iter().map(|&i| i as usize)
    }

    /// Whether a term of this size, in the units of its unknown, weighs in row `i`.
    pub(crate) fn weighs(&self, i: usize, size: f64) -> bool {
        size > self.thresholds[i]
    }

    /// The level of the kind that leads row `i`.
    pub(crate) fn of_row(&self, levels: &[f64], i: usize) -> f64 {
        levels[self.of_row[i] as usize]
    }

    /// The largest term of row `i` if every unknown were at its level.
    #[inline(always)]
    pub(crate) fn term(&self, m: &Matrix, units: &[f64], levels: &[f64], i: usize) -> f64 {
        if self.sizes.len() == 1 {
            return levels[0] * self.leads[i];
        }
        if !self.is_mixed[i] {
            return self.of_row(levels, i) * self.leads[i];
        }
        // An operator's entries are not among the stored ones.
        let mut top = if self.version > 0 { self.leads[i] * self.of_row(levels, i) } else { 0.0 };
        if let Some(tops) = self.tops.chunks(self.sizes.len()).nth(i) {
            return tops.iter().zip(levels).fold(top, |top, (entry, level)| top.max(entry * level));
        }
        m.for_row(i, |j, a| top = top.max(a.abs() * self.of(units, levels, j)));
        top
    }
}
