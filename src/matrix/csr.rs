//! Compressed sparse rows with sorted, distinct columns and 32-bit indices.

use sprs::CsMatI;

use crate::error::{Error, Result};
use crate::memory;

/// A sparse matrix, possibly rectangular. Stored zeros are part of the pattern.
#[derive(Debug)]
pub(crate) struct Csr(CsMatI<f64, u32>);

impl Csr {
    /// Takes over arrays whose columns rise strictly within each row.
    pub(crate) fn new(
        width: usize,
        starts: Vec<u32>,
        cols: Vec<u32>,
        values: Vec<f64>,
    ) -> Result<Self> {
        CsMatI::try_new((starts.len().saturating_sub(1), width), starts, cols, values)
            .map(Csr)
            .map_err(|(.., cause)| Error::Internal(cause.to_string()))
    }

    /// Builds a matrix row by row: `fill(i, row)` adds the entries of row `i`, in any order and
    /// with repeats, which add up.
    pub(crate) fn from_rows(
        height: usize,
        width: usize,
        expected_entries: usize,
        mut fill: impl FnMut(usize, &mut Row) -> Result<()>,
    ) -> Result<Self> {
        let mut starts = memory::reserved(height + 1)?;
        let mut cols: Vec<u32> = memory::reserved(expected_entries)?;
        let mut values: Vec<f64> = memory::reserved(expected_entries)?;
        let mut row = Row(Vec::new());
        starts.push(0);
        for i in 0..height {
            row.0.clear();
            fill(i, &mut row)?;
            row.0.sort_unstable_by_key(|entry| entry.0);
            for repeats in row.0.chunk_by(|a, b| a.0 == b.0) {
                memory::push(&mut cols, repeats[0].0)?;
                memory::push(&mut values, repeats.iter().map(|entry| entry.1).sum())?;
            }
            starts.push(u32::try_from(cols.len()).map_err(|_| Error::Memory)?);
        }
        Csr::new(width, starts, cols, values)
    }

    pub(super) fn into_arrays(self) -> (Vec<u32>, Vec<u32>, Vec<f64>) {
        self.0.into_raw_storage()
    }

    pub(crate) fn height(&self) -> usize {
        self.0.rows()
    }

    pub(crate) fn width(&self) -> usize {
        self.0.cols()
    }

    #[inline]
    pub(crate) fn starts(&self) -> &[u32] {
        self.0.indptr().into_raw_storage()
    }

    #[inline]
    pub(crate) fn cols(&self) -> &[u32] {
        self.0.indices()
    }

    #[inline]
    pub(crate) fn values(&self) -> &[f64] {
        self.0.data()
    }

    pub(crate) fn values_mut(&mut self) -> &mut [f64] {
        self.0.data_mut()
    }

    /// The columns and values of row `i`.
    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let starts = self.starts();
        let span = starts[i] as usize..starts[i + 1] as usize;
        (&self.cols()[span.clone()], &self.values()[span])
    }

    /// Row `i` as `(column, value)`.
    #[inline(always)]
    pub(crate) fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (cols, values) = self.row(i);
        cols.iter().zip(values).map(|(&j, &value)| (j as usize, value))
    }

    /// Entry `(i, j)` if the pattern has it.
    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> Option<f64> {
        let (cols, values) = self.row(i);
        cols.binary_search(&(j as u32)).ok().map(|k| values[k])
    }

    /// `start` plus row `i` times `x`.
    #[inline(always)]
    pub(crate) fn row_times(&self, i: usize, x: &[f64], start: f64) -> f64 {
        times(self.row(i), x, start)
    }

    /// The products of `x` with the rows from `first` on.
    #[inline(always)]
    pub(crate) fn products(&self, first: usize, x: &[f64]) -> impl Iterator<Item = f64> {
        let (cols, values) = (self.cols(), &self.values()[..self.cols().len()]);
        self.starts()[first..].windows(2).map(move |ends| {
            let span = ends[0] as usize..ends[1] as usize;
            times((&cols[span.clone()], &values[span]), x, 0.0)
        })
    }

    /// `y = Ax + b`.
    pub(crate) fn multiply_add(&self, x: &[f64], b: &[f64], y: &mut [f64]) {
        y.iter_mut().zip(b).zip(self.products(0, x)).for_each(|((y, b), sum)| *y = sum + b);
    }

    /// With an empty row for each column beyond its rows.
    pub(crate) fn into_square(self) -> Result<Csr> {
        let (width, (mut starts, cols, values)) = (self.width(), self.0.into_raw_storage());
        memory::resize(&mut starts, width + 1, cols.len() as u32)?;
        Csr::new(width, starts, cols, values)
    }

    /// A copy of the pattern with these values.
    pub(crate) fn with_values(&self, values: Vec<f64>) -> Result<Csr> {
        Csr::new(self.width(), memory::copied(self.starts())?, memory::copied(self.cols())?, values)
    }

    /// Takes the values of the sum of the `parts` and a `diagonal`. False, with the values spoilt,
    /// unless that has just this pattern.
    pub(super) fn set_sum(&mut self, parts: [&Csr; 2], diagonal: &[f64]) -> bool {
        self.height() == diagonal.len()
            && (0..diagonal.len()).all(|i| {
                let mut rows = parts.map(|part| part.entries(i).peekable());
                (self.starts()[i] as usize..self.starts()[i + 1] as usize).all(|k| {
                    let j = self.cols()[k] as usize;
                    let [a, b] = rows.each_mut().map(|row| row.next_if(|entry| entry.0 == j));
                    let [first, second] = [a, b].map(|entry| entry.map_or(0.0, |entry| entry.1));
                    self.values_mut()[k] = first + second + if j == i { diagonal[i] } else { 0.0 };
                    a.is_some() || b.is_some() || j == i
                }) && rows.iter_mut().all(|row| row.next().is_none())
                    && self.get(i, i).is_some()
            })
    }

    pub(crate) fn same_pattern(&self, other: &Csr) -> bool {
        self.starts() == other.starts() && self.cols() == other.cols()
    }

    pub(crate) fn transpose(&self) -> Result<Csr> {
        let mut starts = memory::filled(self.width() + 2, 0u32)?;
        for &j in self.cols() {
            starts[j as usize + 2] += 1;
        }
        for j in 2..starts.len() {
            starts[j] += starts[j - 1];
        }
        let mut cols = memory::filled(self.cols().len(), 0)?;
        let mut values = memory::filled(cols.len(), 0.0)?;
        for i in 0..self.height() {
            for (j, value) in self.entries(i) {
                let slot = starts[j + 1] as usize;
                (cols[slot], values[slot]) = (i as u32, value);
                starts[j + 1] += 1;
            }
        }
        starts.pop();
        Csr::new(self.height(), starts, cols, values)
    }
}

#[inline(always)]
fn times((mut cols, mut values): (&[u32], &[f64]), x: &[f64], mut sum: f64) -> f64 {
    // In a long row, each addition would wait for the one before.
    if cols.len() >= 16 {
        let (mut sums, quads, fours);
        ((quads, cols), (fours, values), sums) =
            (cols.as_chunks::<4>(), values.as_chunks::<4>(), [0.0; 4]);
        for (cols, values) in quads.iter().zip(fours) {
            (0..4).for_each(|k| sums[k] += values[k] * x[cols[k] as usize]);
        }
        sum += (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    cols.iter().zip(values).fold(sum, |sum, (&j, value)| sum + value * x[j as usize])
}

/// The row that [`Csr::from_rows`] is collecting.
pub(crate) struct Row(Vec<(u32, f64)>);

impl Row {
    #[inline]
    pub(crate) fn add(&mut self, column: usize, value: f64) -> Result<()> {
        memory::push(&mut self.0, (column as u32, value))
    }
}
