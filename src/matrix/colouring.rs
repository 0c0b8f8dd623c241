//! A sparse matrix reordered into colours, groups of rows that are not coupled to one another.
//!
//! Each colour is cut into slices of [`LANES`] rows, whose entries are stored as vectors across the
//! slice. On a grid most such vectors have consecutive columns and repeat their values, and are
//! stored accordingly.

use std::ops::Range;

use pulp::Simd;

use super::kernels::{LANES, load};
use super::{Csr, Matrix};
use crate::error::Result;
use crate::memory;

/// Marks a place that only fills up a colour's last slice.
pub(crate) const PADDING: u32 = u32::MAX;
/// Marks [`Slot::columns`] as an index into the scattered columns.
const SCATTERED: u32 = 1 << 31;

/// One entry from each row of a slice.
#[derive(Clone, Copy)]
struct Slot {
    values: u32,
    /// The first of consecutive columns, counted from the start of the earlier or later colours.
    columns: u32,
}

/// A slice's slots are its diagonal, those in earlier colours, and from `later` the others.
#[derive(Clone, Copy)]
struct Slice {
    first: u32,
    later: u32,
    end: u32,
}

#[derive(Default)]
pub(crate) struct Coloured {
    /// The caller's row at each place.
    pub(crate) order: Vec<u32>,
    /// The slices of each colour.
    pub(crate) colours: Vec<Range<usize>>,
    /// The inverse of `order`.
    place: Vec<u32>,
    slices: Vec<Slice>,
    slots: Vec<Slot>,
    values: Vec<[f64; LANES]>,
    scattered: Vec<[u32; LANES]>,
    /// Scratch for the rows of one slice.
    entries: [Vec<(u32, f64)>; LANES],
}

/// The first colour that no coupled earlier row has, for each row in turn.
fn colour_greedily(csr: &Csr) -> Result<Vec<u32>> {
    let (n, transpose) = (csr.height(), csr.transpose()?);
    let mut colour = memory::filled(n, 0u32)?;
    let mut taken_for = memory::filled(n + 1, u32::MAX)?;
    for i in 0..n {
        for &j in csr.row(i).0.iter().chain(transpose.row(i).0).filter(|&&j| (j as usize) < i) {
            taken_for[colour[j as usize] as usize] = i as u32;
        }
        colour[i] = taken_for.iter().take_while(|&&row| row == i as u32).count() as u32;
    }
    Ok(colour)
}

impl Coloured {
    /// `None` where the colours would be so small that the slices were mostly padding.
    pub(crate) fn new(m: &Matrix) -> Result<Option<Coloured>> {
        let Some(csr) = m.sparse() else { return Ok(None) };
        let colour = colour_greedily(csr)?;
        let mut next =
            memory::filled(colour.iter().max().map_or(0, |&top| top as usize + 1), 0usize)?;
        colour.iter().for_each(|&c| next[c as usize] += 1);
        let mut layout = Coloured::default();
        let mut slices = 0;
        for count in &mut next {
            let span = slices..slices + count.div_ceil(LANES);
            (*count, slices) = (span.start * LANES, span.end);
            memory::push(&mut layout.colours, span)?;
        }
        if slices * LANES > 2 * m.n() + 8 * LANES {
            return Ok(None);
        }
        layout.order = memory::filled(slices * LANES, PADDING)?;
        let mut place = colour;
        for (i, place) in place.iter_mut().enumerate() {
            let next = &mut next[*place as usize];
            (layout.order[*next], *place) = (i as u32, *next as u32);
            *next += 1;
        }
        layout.place = place;
        layout.refresh(m)?;
        Ok(Some(layout))
    }

    /// Takes the values of a matrix with the same pattern, keeping the colours.
    pub(crate) fn refresh(&mut self, m: &Matrix) -> Result<()> {
        let Some(csr) = m.sparse() else { return Ok(()) };
        self.slices.clear();
        self.slots.clear();
        self.values.clear();
        self.scattered.clear();
        let mut entries = std::mem::take(&mut self.entries);
        for c in 0..self.colours.len() {
            let span = self.colours[c].clone();
            for slice in span.clone() {
                let rows: [u32; LANES] = std::array::from_fn(|k| self.order[slice * LANES + k]);
                let first = self.slots.len() as u32;
                let diagonal = rows.map(|i| m.diagonal().get(i as usize).copied().unwrap_or(0.0));
                self.add_slot(first, diagonal, 0)?;
                let mut ends = [0; 2];
                for (end, side) in
                    ends.iter_mut().zip([0..span.start * LANES, span.end * LANES..self.order.len()])
                {
                    for (entries, &i) in entries.iter_mut().zip(&rows) {
                        let row =
                            (i != PADDING).then(|| csr.entries(i as usize)).into_iter().flatten();
                        let inside = row.filter(|&(j, _)| side.contains(&(self.place[j] as usize)));
                        memory::refill(
                            entries,
                            inside.map(|(j, value)| (self.place[j] - side.start as u32, value)),
                        )?;
                    }
                    self.add_slots(first, &entries)?;
                    *end = self.slots.len() as u32;
                }
                memory::push(&mut self.slices, Slice { first, later: ends[0], end: ends[1] })?;
            }
        }
        self.entries = entries;
        Ok(())
    }

    fn add_slots(&mut self, first: u32, entries: &[Vec<(u32, f64)>; LANES]) -> Result<()> {
        for k in 0..entries.iter().map(Vec::len).max().unwrap_or(0) {
            let across = entries.each_ref().map(|row| row.get(k).copied().unwrap_or((0, 0.0)));
            let mut columns = across[0].0;
            if !across.iter().zip(columns..).all(|(entry, column)| entry.0 == column) {
                columns = SCATTERED | self.scattered.len() as u32;
                memory::push(&mut self.scattered, across.map(|entry| entry.0))?;
            }
            self.add_slot(first, across.map(|entry| entry.1), columns)?;
        }
        Ok(())
    }

    /// Shares the values of the previous slice's corresponding slot if they are the same.
    fn add_slot(&mut self, first: u32, values: [f64; LANES], columns: u32) -> Result<()> {
        let rank = self.slots.len() - first as usize;
        let twin =
            self.slices.last().and_then(|previous| self.slots.get(previous.first as usize + rank));
        let shared =
            twin.map(|twin| twin.values).filter(|&twin| self.values[twin as usize] == values);
        let index = shared.unwrap_or(self.values.len() as u32);
        if shared.is_none() {
            memory::push(&mut self.values, values)?;
        }
        memory::push(&mut self.slots, Slot { values: index, columns })
    }

    /// `sum` plus one vector of a slice's rows, from lane `k` on, times `x`, which is given as the
    /// earlier colours, those rows' own values, and the later colours.
    #[inline(always)]
    pub(crate) fn multiply_add<S: Simd>(
        &self,
        simd: S,
        (slice, k): (usize, usize),
        (earlier, own, later): (&[f64], S::f64s, &[f64]),
        mut sum: S::f64s,
    ) -> S::f64s {
        let slice = self.slices[slice];
        let slots = &self.slots[slice.first as usize..slice.end as usize];
        sum = simd.mul_add_e_f64s(load::<S>(&self.values[slots[0].values as usize], k), own, sum);
        let split = (slice.later - slice.first) as usize;
        for rank in 1..slots.len() {
            let (slot, x) = (slots[rank], if rank < split { earlier } else { later });
            let x = if slot.columns & SCATTERED == 0 {
                load::<S>(x, slot.columns as usize + k)
            } else {
                let (columns, mut gathered) =
                    (&self.scattered[(slot.columns ^ SCATTERED) as usize], [0.0; LANES]);
                for lane in 0..S::F64_LANES {
                    gathered[lane] = x[columns[k + lane] as usize];
                }
                load::<S>(&gathered, 0)
            };
            sum = simd.mul_add_e_f64s(load::<S>(&self.values[slot.values as usize], k), x, sum);
        }
        sum
    }
}
