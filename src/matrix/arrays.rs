//! Checks and imports the layouts that carry no indices: dense, banded and tridiagonal.

use super::kernels::{largest, vectorize};
use super::pattern::nearly_full;
use super::structure::transpose;
use super::{Csr, Layout, MAX_ENTRIES, Matrix, Storage, require_finite, require_len};
use crate::error::{Result, require};
use crate::memory;

/// A dense array of more rows than this is stored sparse if under an eighth of it is filled.
const ALWAYS_DENSE: usize = 32;

/// Where the entries of a band, which may be the whole matrix, lie in the caller's array.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    n: usize,
    /// How far a stored line (a column, or a row if row-major) reaches each side of the diagonal.
    before: usize,
    after: usize,
    /// Element `k` of line `l` is at `offset + l * stride + k`.
    offset: usize,
    stride: usize,
    layout: Layout,
}

impl Band {
    pub(crate) fn dense(n: usize, lda: usize, layout: Layout) -> Result<Self> {
        require!(
            n.checked_mul(n).is_some_and(|entries| entries <= MAX_ENTRIES),
            "n is {n}, so a dense matrix would pass the limit of {MAX_ENTRIES} entries; use a sparse layout"
        );
        require!(lda >= n, "lda is {lda} but must be at least n, which is {n}");
        Band { n, before: n, after: n, offset: 0, stride: lda, layout }.checked("lda", lda)
    }

    pub(crate) fn banded(
        n: usize,
        kl: usize,
        ku: usize,
        ldab: usize,
        layout: Layout,
    ) -> Result<Self> {
        let width = kl.saturating_add(ku).saturating_add(1);
        require!(
            ldab >= width,
            "ldab is {ldab} but must be at least kl + ku + 1, which is {width}"
        );
        require!(
            width.min(n).checked_mul(n).is_some_and(|entries| entries <= MAX_ENTRIES),
            "kl is {kl} and ku is {ku}, so the band would pass the limit of {MAX_ENTRIES} entries"
        );
        let (before, after) = if layout.has(Layout::ROW_MAJOR) { (kl, ku) } else { (ku, kl) };
        Band { n, before, after, offset: before, stride: ldab - 1, layout }.checked("ldab", ldab)
    }

    /// Also narrows the band to the triangle that is given: the other may hold anything.
    fn checked(mut self, name: &str, leading: usize) -> Result<Self> {
        let bytes = leading.checked_mul(self.n.max(1)).and_then(|len| len.checked_mul(8));
        require!(
            bytes.is_some_and(|bytes| bytes <= isize::MAX as usize),
            "{name} is {leading}, too large for any array"
        );
        if self.layout.checked()?.mirrored() {
            match self.layout.has(Layout::SYMMETRIC_LOWER) == self.layout.has(Layout::ROW_MAJOR) {
                true => self.after = 0,
                false => self.before = 0,
            }
        }
        Ok(self)
    }

    /// How much of the caller's array is read.
    pub(crate) fn len(&self) -> usize {
        self.n.checked_sub(1).map_or(0, |last| self.offset + last * self.stride + self.n)
    }

    /// The given part of stored line `l`, and the index within the line of its first element.
    #[inline(always)]
    fn line<'a>(&self, a: &'a [f64], l: usize) -> (usize, &'a [f64]) {
        let (first, end) = (l.saturating_sub(self.before), self.n.min(l + self.after + 1));
        (first, &a[self.offset + l * self.stride..][first..end])
    }

    /// `(row, column)` of element `k` of line `l`.
    fn position(&self, l: usize, k: usize) -> (usize, usize) {
        if self.layout.has(Layout::ROW_MAJOR) { (l, k) } else { (k, l) }
    }

    /// Checks the given entries and counts those that are not zero.
    fn scan(&self, name: &str, a: &[f64]) -> Result<usize> {
        require!(a.len() >= self.len(), "{name} has {} elements but needs {}", a.len(), self.len());
        let (top, count) = vectorize!(|_| {
            let (mut top, mut count) = (0.0_f64, 0);
            let packed = self.is_packed();
            let lines = if packed { 1 } else { self.n };
            for l in 0..lines {
                let line = if packed { &a[..self.len()] } else { self.line(a, l).1 };
                top = top.max(largest(line.iter().copied()));
                for value in line {
                    count += usize::from(value.to_bits() != 0);
                }
            }
            (top, count)
        },);
        if top.is_finite() {
            return Ok(if self.layout.mirrored() { 2 * count } else { count });
        }
        for l in 0..self.n {
            let (first, line) = self.line(a, l);
            for (k, value) in (first..).zip(line) {
                let ((i, j), base) = (self.position(l, k), self.layout.base());
                let element = || self.layout.element(name, self.offset + l * self.stride + k);
                let (i, j) = (i + base, j + base);
                require!(
                    value.is_finite(),
                    "{} (row {i}, column {j}) is {value} but must be finite",
                    element()
                );
            }
        }
        Ok(count)
    }

    /// Entry `(i, j)`, whether given, mirrored or outside the band.
    #[inline(always)]
    fn get(&self, a: &[f64], i: usize, j: usize) -> f64 {
        let (i, j) = if self.layout.gives(i, j) { (i, j) } else { (j, i) };
        let (l, k) = self.position(i, j);
        let inside = k + self.before >= l && k <= l + self.after;
        if inside { a[self.offset + l * self.stride + k] } else { 0.0 }
    }

    fn to_sparse(self, a: &[f64], count: usize) -> Result<Csr> {
        let (n, reach) = (self.n, self.before.max(self.after));
        let whole = self.layout.mirrored();
        let by_lines = Csr::from_rows(n, n, count, |l, row| {
            let (first, line) = self.line(a, l);
            let (first, end) = if whole {
                (l.saturating_sub(reach), n.min(l + reach + 1))
            } else {
                (first, first + line.len())
            };
            for k in first..end {
                let value = if whole { self.get(a, l, k) } else { line[k - first] };
                if value.to_bits() != 0 {
                    row.add(k, value)?;
                }
            }
            Ok(())
        })?;
        if whole || self.layout.has(Layout::ROW_MAJOR) {
            Ok(by_lines)
        } else {
            by_lines.transpose()
        }
    }

    /// Fills `dense`, which has room, row by row. Says so if that shows the matrix to be symmetric.
    fn copy_into(&self, a: &[f64], dense: &mut Vec<f64>) -> bool {
        let n = self.n;
        dense.clear();
        if self.before.min(self.after) + 1 < n {
            (0..n).for_each(|i| dense.extend((0..n).map(|j| self.get(a, i, j))));
            return self.layout.mirrored();
        }
        if self.is_packed() {
            dense.extend_from_slice(&a[..n * n]);
        } else {
            (0..n).for_each(|l| dense.extend_from_slice(self.line(a, l).1));
        }
        !self.layout.has(Layout::ROW_MAJOR) && transpose(n, dense)
    }

    /// Whether the array is all `n * n` entries with no gaps.
    #[inline(always)]
    fn is_packed(&self) -> bool {
        self.stride == self.n && self.before.min(self.after) >= self.n && self.offset == 0
    }
}

impl Matrix {
    pub(crate) fn set_band(&mut self, name: &str, a: &[f64], band: Band) -> Result<()> {
        let (n, count) = (band.n, band.scan(name, a)?);
        let whole = band.before.max(band.after) >= n;
        let dense = if whole {
            n <= ALWAYS_DENSE || nearly_full(n, 4 * count)
        } else {
            nearly_full(n, count)
        };
        if !dense {
            return self.set(n, Storage::Sparse(band.to_sparse(a, count)?));
        }
        let symmetric;
        match &mut self.storage {
            Storage::Dense(values) if self.n == n => {
                symmetric = band.copy_into(a, values);
                self.refresh();
            }
            _ => {
                let mut values = std::mem::take(&mut self.spare.1);
                memory::make_room(&mut values, n * n)?;
                symmetric = band.copy_into(a, &mut values);
                self.set(n, Storage::Dense(values))?;
            }
        }
        if symmetric {
            (self.asymmetry, self.is_mirror_exact) = (0.0.into(), true);
        }
        Ok(())
    }

    pub(crate) fn set_tridiagonal(
        &mut self,
        n: usize,
        [sub, diag, sup]: [&[f64]; 3],
        layout: Layout,
    ) -> Result<()> {
        let beside = n.saturating_sub(1);
        for (name, values, len) in [("sub", sub, beside), ("diag", diag, n), ("sup", sup, beside)] {
            require_len(name, values, len)?;
            require_finite(name, values, layout)?;
        }
        let count = n + 2 * beside;
        require!(
            count <= MAX_ENTRIES,
            "the matrix has {count} entries but the limit is {MAX_ENTRIES}"
        );
        if let Some(old) =
            self.tridiagonal().filter(|_| self.n == n && self.values().len() == count)
        {
            let same = super::kernels::same_bits;
            if !(same(&old[0][1..], sub) && same(old[1], diag) && same(&old[2][..beside], sup)) {
                self.edit_values(|values| {
                    let (triples, last) = values.as_chunks_mut::<3>();
                    for (((triple, &diag), &sup), &sub) in
                        triples.iter_mut().zip(diag).zip(sup).zip(sub)
                    {
                        *triple = [diag, sup, sub];
                    }
                    last[0] = diag[beside];
                });
            }
            return Ok(());
        }
        let csr = Csr::from_rows(n, n, count, |i, row| {
            if i > 0 {
                row.add(i - 1, sub[i - 1])?;
            }
            row.add(i, diag[i])?;
            sup.get(i).map_or(Ok(()), |&value| row.add(i + 1, value))
        })?;
        self.set(n, Storage::Sparse(csr))
    }
}
