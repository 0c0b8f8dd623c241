//! Storage, import from callers' layouts, structure and vector kernels.

mod arrays;
pub(crate) mod colouring;
mod csr;
pub(crate) mod exact;
pub(crate) mod graph;
mod hints;
mod import;
pub(crate) mod kernels;
pub(crate) mod kinds;
pub(crate) mod lanes;
mod layout;
mod pattern;
mod product;
mod selection;
mod sides;
mod skyline;
pub(crate) mod stencil;
mod structure;
mod units;

use std::sync::OnceLock;

pub(crate) use arrays::Band;
pub(crate) use csr::Csr;
pub(crate) use hints::require_nodes;
pub(crate) use import::{Compressed, compressed_len, from_triplets, looks_wider};
pub use layout::{Index, Layout, MAX_ENTRIES, MAX_UNKNOWNS};
pub(crate) use layout::{require_finite, require_len, widen};
pub(crate) use pattern::EntryMap;
pub(crate) use selection::Selection;
pub(crate) use sides::Sides;
pub(crate) use structure::Signs;
pub(crate) use units::unit;

use crate::error::Result;
use crate::memory;
use kernels::{largest, same_bits, vectorize};

/// How the entries are held. The fill decides, not the layout the caller happened to use.
#[derive(Debug)]
pub(crate) enum Storage {
    /// All `n * n` entries, row by row.
    Dense(Vec<f64>),
    Sparse(Csr),
}

impl Storage {
    pub(crate) fn same_pattern(&self, other: &Storage) -> bool {
        match (self, other) {
            (Storage::Dense(a), Storage::Dense(b)) => a.len() == b.len(),
            (Storage::Sparse(a), Storage::Sparse(b)) => a.same_pattern(b),
            _ => false,
        }
    }

    fn values(&self) -> &[f64] {
        match self {
            Storage::Dense(values) => values,
            Storage::Sparse(csr) => csr.values(),
        }
    }

    fn values_mut(&mut self) -> &mut [f64] {
        match self {
            Storage::Dense(values) => values,
            Storage::Sparse(csr) => csr.values_mut(),
        }
    }
}

/// Counts the changes to one [`Matrix`]. Whatever is prepared from a matrix keeps the stamp it saw
/// and compares; the default matches none. Stamps of different matrices cannot be compared.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    pub(crate) pattern: u64,
    /// Changes whenever `pattern` does.
    pub(crate) values: u64,
}

/// A square matrix and the facts about it that every method needs. The default is 0 x 0.
#[derive(Debug)]
pub(crate) struct Matrix {
    n: usize,
    storage: Storage,
    stamp: Stamp,
    diagonal: Vec<f64>,
    row_scale: Vec<f64>,
    /// `M[i][i - 1]` then `M[i][i + 1]`, `n` of each, for a sparse tridiagonal pattern; else empty.
    beside: Vec<f64>,
    bandwidth: (usize, usize),
    extent: OnceLock<graph::Extent>,
    signs: OnceLock<Signs>,
    asymmetry: OnceLock<f64>,
    is_mirror_exact: bool,
    units: OnceLock<Vec<f64>>,
    hints: hints::Hints,
    /// The arrays of entries that have been cleared: the starts and columns, and the values.
    spare: ([Vec<u32>; 2], Vec<f64>),
}

impl Default for Matrix {
    fn default() -> Self {
        Matrix {
            n: 0,
            storage: Storage::Dense(Vec::new()),
            stamp: Stamp { pattern: 1, values: 1 },
            diagonal: Vec::new(),
            row_scale: Vec::new(),
            beside: Vec::new(),
            bandwidth: (0, 0),
            extent: OnceLock::new(),
            signs: OnceLock::new(),
            asymmetry: OnceLock::new(),
            is_mirror_exact: false,
            units: OnceLock::new(),
            hints: hints::Hints::default(),
            spare: Default::default(),
        }
    }
}

impl Matrix {
    /// Replaces the entries. The stamp records only what really changed, and a failure nothing.
    pub(crate) fn set(&mut self, n: usize, storage: Storage) -> Result<()> {
        if self.storage.same_pattern(&storage) {
            self.set_values(storage.values());
            return Ok(());
        }
        let (bandwidth, beside) = match &storage {
            Storage::Dense(_) => ((n.saturating_sub(1), n.saturating_sub(1)), 0),
            Storage::Sparse(csr) => match structure::bandwidth(csr) {
                narrow @ (0..=1, 0..=1) => (narrow, 2 * n),
                wide => (wide, 0),
            },
        };
        memory::make_room(&mut self.diagonal, n)?;
        memory::make_room(&mut self.row_scale, n)?;
        memory::reset(&mut self.beside, beside, 0.0)?;
        self.diagonal.resize(n, 0.0);
        self.row_scale.resize(n, 0.0);
        (self.n, self.storage, self.bandwidth) = (n, storage, bandwidth);
        self.stamp.pattern += 1;
        self.extent = OnceLock::new();
        self.refresh();
        Ok(())
    }

    /// Becomes 0 x 0, and keeps its memory for the next import.
    pub(crate) fn clear(&mut self) {
        let values = match std::mem::replace(&mut self.storage, Storage::Dense(Vec::new())) {
            Storage::Dense(values) => values,
            Storage::Sparse(csr) => {
                let (starts, cols, values) = csr.into_arrays();
                self.spare.0 = [starts, cols];
                values
            }
        };
        if values.capacity() > self.spare.1.capacity() {
            self.spare.1 = values;
        }
        [&mut self.diagonal, &mut self.row_scale, &mut self.beside]
            .into_iter()
            .for_each(Vec::clear);
        (self.n, self.bandwidth, self.extent, self.hints) = Default::default();
        self.stamp.pattern += 1;
        self.refresh();
    }

    /// Becomes dense, with the values that are written row by row.
    pub(crate) fn set_dense_by(&mut self, n: usize, write: impl FnOnce(&mut [f64])) -> Result<()> {
        if self.n == n && self.sparse().is_none() {
            self.edit_values(write);
            return Ok(());
        }
        self.clear();
        let mut values = std::mem::take(&mut self.spare.1);
        memory::reset(&mut values, n * n, 0.0)?;
        write(&mut values);
        self.set(n, Storage::Dense(values))
    }

    /// [`Matrix::set`] in the storage that suits the fill.
    pub(crate) fn set_by_fill(&mut self, csr: Csr) -> Result<()> {
        self.set(csr.height(), EntryMap::identity(0).store(csr)?)
    }

    /// Becomes `m + diag(added)` on the pattern of `m`, unless that lacks a diagonal entry.
    pub(crate) fn set_shifted(&mut self, m: &Matrix, added: &[f64]) -> Result<bool> {
        let place = |i: usize| {
            m.sparse().map_or(Some(i * m.n + i), |csr| {
                csr.row(i)
                    .0
                    .iter()
                    .position(|&j| j as usize == i)
                    .map(|k| csr.starts()[i] as usize + k)
            })
        };
        if (0..m.n).any(|i| m.diagonal[i] == 0.0 && place(i).is_none()) {
            return Ok(false);
        }
        let shift = |values: &mut [f64]| {
            (0..m.n).for_each(|i| place(i).into_iter().for_each(|k| values[k] += added[i]))
        };
        if self.storage.same_pattern(&m.storage) {
            self.edit_values(|values| {
                values.copy_from_slice(m.values());
                shift(values);
            });
            return Ok(true);
        }
        let mut values = memory::copied(m.values())?;
        shift(&mut values);
        let storage = match m.sparse() {
            Some(csr) => Storage::Sparse(csr.with_values(values)?),
            None => Storage::Dense(values),
        };
        self.set(m.n, storage).map(|()| true)
    }

    /// Becomes `m + other + diag(added)`, unless that has another pattern than it has now.
    pub(crate) fn set_sum(&mut self, m: &Matrix, other: &Csr, added: &[f64]) -> bool {
        let fits = match (&mut self.storage, m.sparse()) {
            (Storage::Sparse(own), Some(m)) => own.set_sum([m, other], added),
            (Storage::Dense(own), _) if self.n == added.len() && self.n > 0 => {
                for (i, row) in own.chunks_exact_mut(self.n).enumerate() {
                    row.fill(0.0);
                    m.for_row(i, |j, value| row[j] = value);
                    other.entries(i).for_each(|(j, value)| row[j] += value);
                    row[i] += added[i];
                }
                pattern::nearly_full(self.n, m.values().len() + other.values().len())
            }
            _ => return false,
        };
        self.refresh();
        fits
    }

    /// Gives each entry above the diagonal of a sparse matrix the value of its mirror image.
    pub(crate) fn mirror_lower_triangle(&mut self) {
        let Storage::Sparse(csr) = &mut self.storage else { return };
        for i in 0..self.n {
            for slot in csr.starts()[i] as usize..csr.starts()[i + 1] as usize {
                let j = csr.cols()[slot] as usize;
                if j > i {
                    csr.values_mut()[slot] = csr.get(j, i).unwrap_or(0.0);
                }
            }
        }
        self.refresh();
    }

    pub(crate) fn negate_rows(&mut self, is_negated: impl Fn(usize) -> bool) {
        for i in (0..self.n).filter(|&i| is_negated(i)) {
            let row = match &self.storage {
                Storage::Sparse(csr) => csr.starts()[i] as usize..csr.starts()[i + 1] as usize,
                Storage::Dense(_) => i * self.n..(i + 1) * self.n,
            };
            self.storage.values_mut()[row].iter_mut().for_each(|value| *value = -*value);
        }
        self.refresh();
    }

    /// New values on the same pattern, in storage order.
    pub(crate) fn set_values(&mut self, values: &[f64]) {
        if !same_bits(self.storage.values(), values) {
            self.edit_values(|old| old.copy_from_slice(values));
        }
    }

    /// Changes values in place, in storage order.
    pub(crate) fn edit_values(&mut self, edit: impl FnOnce(&mut [f64])) {
        edit(self.storage.values_mut());
        self.refresh();
    }

    fn refresh(&mut self) {
        self.stamp.values += 1;
        self.signs = OnceLock::new();
        (self.asymmetry, self.is_mirror_exact) = (OnceLock::new(), false);
        self.units = OnceLock::new();
        let (n, diagonal, scale) = (self.n, &mut self.diagonal, &mut self.row_scale);
        let or_one = |top: f64| if top == 0.0 { 1.0 } else { top };
        match &self.storage {
            Storage::Dense(values) => vectorize!(|_| {
                for (i, row) in values.chunks_exact(n.max(1)).enumerate() {
                    (diagonal[i], scale[i]) = (row[i], or_one(largest(row.iter().copied())));
                }
            },),
            Storage::Sparse(csr) if !self.beside.is_empty() => {
                let (sub, sup) = self.beside.split_at_mut(n);
                structure::split_tridiagonal(csr, sub, diagonal, sup);
                vectorize!(|_| {
                    for (((scale, a), b), c) in scale.iter_mut().zip(sub).zip(diagonal).zip(sup) {
                        *scale = or_one(a.abs().max(b.abs()).max(c.abs()));
                    }
                },);
            }
            Storage::Sparse(csr) => {
                for i in 0..n {
                    let (mut own, mut top) = (0.0, 0.0);
                    for (j, value) in csr.entries(i) {
                        own = if j == i { value } else { own };
                        top = if value.abs() > top { value.abs() } else { top };
                    }
                    (diagonal[i], scale[i]) = (own, or_one(top));
                }
            }
        }
    }

    pub(crate) fn n(&self) -> usize {
        self.n
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.storage
    }

    pub(crate) fn sparse(&self) -> Option<&Csr> {
        match &self.storage {
            Storage::Sparse(csr) => Some(csr),
            Storage::Dense(_) => None,
        }
    }

    /// The stored values, in storage order.
    pub(crate) fn values(&self) -> &[f64] {
        self.storage.values()
    }

    pub(crate) fn stamp(&self) -> Stamp {
        self.stamp
    }

    pub(crate) fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// The largest magnitude in each row, and 1 for an empty row: the `d` of the residual.
    pub(crate) fn row_scale(&self) -> &[f64] {
        &self.row_scale
    }

    /// How far the pattern reaches below and above the diagonal.
    pub(crate) fn bandwidth(&self) -> (usize, usize) {
        self.bandwidth
    }

    /// `M[i][i - 1]`, `M[i][i]` and `M[i][i + 1]` for every `i`, if that is all a sparse matrix has.
    pub(crate) fn tridiagonal(&self) -> Option<[&[f64]; 3]> {
        let (sub, sup) = self.beside.split_at_checked(self.n.max(1))?;
        Some([sub, &self.diagonal, sup])
    }

    /// Calls `visit(j, M[i][j])` on the stored entries of row `i`, from left to right.
    #[inline(always)]
    pub(crate) fn for_row(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        match &self.storage {
            Storage::Dense(values) => {
                for (j, &value) in values[i * self.n..][..self.n].iter().enumerate() {
                    visit(j, value);
                }
            }
            Storage::Sparse(csr) => {
                let (cols, values) = csr.row(i);
                for (&j, &value) in cols.iter().zip(values) {
                    visit(j as usize, value);
                }
            }
        }
    }

    /// Tells it from other matrices, whose stamps may be the same.
    pub(crate) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Whether sparse row `i` has the pattern of the one before.
    pub(crate) fn repeats_row(&self, i: usize) -> bool {
        i > 0 && self.sparse().is_some_and(|csr| csr.row(i).0 == csr.row(i - 1).0)
    }

    /// Row `i` as `(column, value)`. Slower than [`Matrix::for_row`], but a loop over it can stop.
    pub(crate) fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let (cols, values) = match &self.storage {
            Storage::Dense(values) => (&[][..], &values[i * self.n..][..self.n]),
            Storage::Sparse(csr) => csr.row(i),
        };
        let column = move |k: usize| cols.get(k).map_or(k, |&j| j as usize);
        values.iter().enumerate().map(move |(k, &value)| (column(k), value))
    }

    /// `M[i][j]`.
    pub(crate) fn entry(&self, i: usize, j: usize) -> f64 {
        match &self.storage {
            Storage::Dense(values) => values[i * self.n + j],
            Storage::Sparse(csr) => csr.get(i, j).unwrap_or(0.0),
        }
    }
}
