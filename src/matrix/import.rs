//! Checks and imports the layouts that carry indices: CSR, CSC and triplets.

use super::kernels::vectorize;
use super::layout::widen;
use super::pattern::nearly_full;
use super::{
    Csr, EntryMap, Index, Layout, MAX_ENTRIES, Matrix, Storage, require_finite, require_len,
};
use crate::error::{Result, require};
use crate::memory;

/// Which way a compressed matrix runs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Compressed {
    Rows,
    Columns,
}

impl Compressed {
    /// The name of the index array.
    pub(crate) fn index_name(self) -> &'static str {
        match self {
            Compressed::Rows => "cols",
            Compressed::Columns => "rows",
        }
    }
}

const ADD_FLAG: &str = "; the arrays look one-based, so pass LCP_ONE_BASED";
const DROP_FLAG: &str = "; the arrays look zero-based, so drop LCP_ONE_BASED";

const WIDEN: &str = "; the arrays look like 8-byte integers, so use the call whose name has 64";

/// Whether 4-byte indices are what 8-byte ones would look like: every other one is 0, but not all.
pub(crate) fn looks_wider<I: Index>(indices: &[I]) -> bool {
    let zero = |&index: &I| widen(index) == 0;
    let mut high_halves =
        indices.iter().skip(usize::from(cfg!(target_endian = "little"))).step_by(2);
    size_of::<I>() == 4 && indices.len() > 1 && high_halves.all(zero) && !indices.iter().all(zero)
}

/// Checks the `n + 1` starts of a compressed matrix and returns its number of entries.
pub(crate) fn compressed_len<I: Index>(n: usize, starts: &[I], layout: Layout) -> Result<usize> {
    require_len("starts", starts, n + 1)?;
    let (first, base) = (widen(starts[0]), layout.base() as i64);
    let hint = match first {
        1 => ADD_FLAG,
        0 => DROP_FLAG,
        _ => "",
    };
    require!(first == base, "{} is {first} but must be {base}{hint}", layout.element("starts", 0));
    for (i, pair) in starts.windows(2).enumerate() {
        let (before, after) = (widen(pair[0]), widen(pair[1]));
        require!(
            before <= after,
            "{} is {after} but {} is {before}; starts must not decrease{}",
            layout.element("starts", i + 1),
            layout.element("starts", i),
            if looks_wider(starts) { WIDEN } else { "" }
        );
    }
    let count = widen(starts[n]) - base;
    require!(
        count <= MAX_ENTRIES as i64,
        "{} claims {count} entries but the limit is {MAX_ENTRIES}",
        layout.element("starts", n)
    );
    Ok(count as usize)
}

/// The least and the greatest index.
fn extent<I: Index>(indices: &[I]) -> (i64, i64) {
    vectorize!(|_| {
        let (mut least, mut most) = (i64::MAX, i64::MIN);
        for &index in indices {
            (least, most) = (least.min(widen(index)), most.max(widen(index)));
        }
        (least, most)
    },)
}

fn require_in_range<I: Index>(n: usize, arrays: &[(&str, &[I])], layout: Layout) -> Result<()> {
    let (least, most) = arrays
        .iter()
        .map(|(_, indices)| extent(indices))
        .fold((i64::MAX, i64::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
    let fits = |base: i64| least >= base && most < n as i64 + base;
    let base = layout.base() as i64;
    if fits(base) {
        return Ok(());
    }
    let hint = match base {
        0 if fits(1) => ADD_FLAG,
        1 if arrays.iter().all(|(_, indices)| indices.len() > 3 && looks_wider(indices)) => WIDEN,
        1 if fits(0) => DROP_FLAG,
        _ => "",
    };
    for (name, indices) in arrays {
        for (k, index) in indices.iter().map(|&index| widen(index)).enumerate() {
            require!(
                (base..n as i64 + base).contains(&index),
                "{} is {index} but n is {n}; indices run from {base} to {}{hint}",
                layout.element(name, k),
                n as i64 + base - 1
            );
        }
    }
    Ok(())
}

/// An `n x n` matrix from triplets.
pub(crate) fn from_triplets<I: Index>(
    n: usize,
    rows: &[I],
    cols: &[I],
    values: &[f64],
    layout: Layout,
) -> Result<(Csr, EntryMap)> {
    let layout = layout.checked()?;
    let count = values.len();
    require!(count <= MAX_ENTRIES, "count is {count} but the limit is {MAX_ENTRIES}");
    require_len("rows", rows, count)?;
    require_len("cols", cols, count)?;
    require_in_range(n, &[("rows", rows), ("cols", cols)], layout)?;
    require_finite("values", values, layout)?;
    let at = move |index: I| widen(index) as usize - layout.base();
    let positions = rows.iter().zip(cols).map(|(&i, &j)| (at(i), at(j)));
    EntryMap::assemble(n, positions, values, layout)
}

impl Matrix {
    pub(crate) fn set_triplets<I: Index>(
        &mut self,
        n: usize,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<EntryMap> {
        let (csr, mut map) = from_triplets(n, rows, cols, values, layout)?;
        self.set(n, map.store(csr)?)?;
        Ok(map)
    }

    pub(crate) fn set_compressed<I: Index>(
        &mut self,
        n: usize,
        way: Compressed,
        (starts, indices, values): (&[I], &[I], &[f64]),
        layout: Layout,
    ) -> Result<EntryMap> {
        let layout = layout.checked()?;
        let count = compressed_len(n, starts, layout)?;
        require_len(way.index_name(), indices, count)?;
        require_len("values", values, count)?;
        require_in_range(n, &[(way.index_name(), indices)], layout)?;
        require_finite("values", values, layout)?;
        let at = move |index: I| widen(index) as usize - layout.base();
        let line = move |i: usize| &indices[at(starts[i])..at(starts[i + 1])];

        // Sorted rows are the stored form already.
        if way == Compressed::Rows && !layout.mirrored() {
            let same = |given: &[I], held: &[u32]| {
                let differences = given.iter().zip(held).map(|(&a, &b)| at(a) ^ b as usize);
                given.len() == held.len() && differences.fold(0, |a, b| a | b) == 0
            };
            if self
                .sparse()
                .is_some_and(|csr| same(starts, csr.starts()) && same(indices, csr.cols()))
            {
                self.set_values(values);
                return Ok(EntryMap::identity(count));
            }
            let sorted = (0..n).all(|i| line(i).is_sorted_by(|&a, &b| at(a) < at(b)));
            if sorted && n.checked_mul(n) == Some(count) {
                match self.storage() {
                    Storage::Dense(old) if old.len() == count => self.set_values(values),
                    _ => {
                        let mut own = std::mem::take(&mut self.spare.1);
                        memory::assign(&mut own, values)?;
                        self.set(n, Storage::Dense(own))?
                    }
                }
                return Ok(EntryMap::identity(count));
            }
            if sorted && !nearly_full(n, count) {
                let ([mut rows, mut cols], mut own) = std::mem::take(&mut self.spare);
                memory::refill(&mut rows, starts.iter().map(|&index| at(index) as u32))?;
                memory::refill(&mut cols, indices.iter().map(|&index| at(index) as u32))?;
                memory::assign(&mut own, values)?;
                let csr = Csr::new(n, rows, cols, own)?;
                self.set(n, Storage::Sparse(csr))?;
                return Ok(EntryMap::identity(count));
            }
        }
        let positions = (0..n).flat_map(|i| {
            line(i).iter().map(move |&j| match way {
                Compressed::Rows => (i, at(j)),
                Compressed::Columns => (at(j), i),
            })
        });
        let (csr, mut map) = EntryMap::assemble(n, positions, values, layout)?;
        self.set(n, map.store(csr)?)?;
        Ok(map)
    }
}
