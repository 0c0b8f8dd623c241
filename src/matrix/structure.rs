//! What the pattern and the signs of a matrix say about it.

use super::kernels::vectorize;
use super::{Csr, Matrix, Storage};

/// The rounding of an assembly, against the largest entry of a row.
const ASSEMBLY: f64 = 16.0 * f64::EPSILON;

/// The magnitudes in a dominant row sum to less than so many times its diagonal entry.
const DOMINANT_SUM: f64 = 1.9;

/// The signs of a matrix's entries.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signs {
    pub(crate) positive_diagonal: bool,
    /// No positive entry off the diagonal.
    pub(crate) z_pattern: bool,
}

impl Matrix {
    /// Computed on first use and kept until the values change.
    pub(crate) fn signs(&self) -> Signs {
        *self.signs.get_or_init(|| {
            let positives = |values: &[f64]| values.iter().filter(|&&value| value > 0.0).count();
            let on_diagonal = positives(&self.diagonal);
            Signs {
                positive_diagonal: on_diagonal == self.n,
                z_pattern: positives(self.values()) == on_diagonal,
            }
        })
    }

    /// The largest `|M_ij - M_ji| / min(d_i, d_j)`: 0 exactly for a symmetric matrix, and near
    /// rounding for one assembled as symmetric. Kept until the values change.
    pub(crate) fn asymmetry(&self) -> f64 {
        *self.asymmetry.get_or_init(|| {
            let (n, d) = (self.n, self.row_scale());
            let mut worst = 0.0;
            let mut compare = |i: usize, j: usize, a: f64, b: f64| {
                let (gap, scale) = ((a - b).abs(), if d[i] < d[j] { d[i] } else { d[j] });
                if gap > worst * scale {
                    worst = (gap / scale).max(f64::MIN_POSITIVE);
                }
            };
            match &self.storage {
                Storage::Dense(values) => for_each_mismatch(n, values, |i, j| {
                    compare(i, j, values[i * n + j], values[j * n + i])
                }),
                Storage::Sparse(csr) => {
                    let (mut below, mut matched) = (0, 0);
                    for i in 0..n {
                        for (j, value) in csr.entries(i) {
                            below += usize::from(j < i);
                            if j > i {
                                let mirror = csr.get(j, i);
                                matched += usize::from(mirror.is_some());
                                compare(i, j, value, mirror.unwrap_or(0.0));
                            }
                        }
                    }
                    if matched < below {
                        for i in 0..n {
                            for (j, value) in csr.entries(i).take_while(|&(j, _)| j < i) {
                                compare(i, j, value, csr.get(j, i).unwrap_or(0.0));
                            }
                        }
                    }
                }
            }
            worst
        })
    }

    /// The relative error of entries that have been through single precision or about seven decimal
    /// digits, if a sample of them fit that and need most of it.
    pub(crate) fn rounding(&self) -> Option<f64> {
        let has_digits = |value: &f64, digits: i32| {
            let scaled = value.abs() * 10f64.powi(digits - 1 - value.abs().log10().floor() as i32);
            (scaled - scaled.round()).abs() < 1e-5
        };
        let values = self.values();
        let sample = || values.iter().step_by((values.len() / 500) | 1).filter(|a| a.is_normal());
        match () {
            _ if sample().all(|value| has_digits(value, 4)) => None,
            _ if sample().all(|&value| f64::from(value as f32) == value) => Some(6e-8),
            _ => sample().all(|value| has_digits(value, 8)).then_some(5e-7),
        }
    }

    /// Whether a sample of the short rows are so dominant that a few sweeps solve the whole.
    pub(crate) fn looks_dominant(&self) -> bool {
        let dominates = |i: usize| {
            self.entries(i).map(|entry| entry.1.abs()).sum::<f64>()
                < DOMINANT_SUM * self.diagonal[i]
        };
        let sample = (0..self.n).step_by((self.n / 64) | 1);
        self.signs().positive_diagonal && sample.filter(|&i| !self.is_long(i)).all(dominates)
    }

    /// Whether every entry is `alike` its mirror image.
    pub(crate) fn mirrors(&self, alike: impl Fn(f64, f64) -> bool) -> bool {
        (0..self.n).all(|i| self.entries(i).all(|(j, value)| alike(value, self.entry(j, i))))
    }

    /// Whether it has entries other than 0 on one side of the diagonal only.
    pub(crate) fn is_triangular(&self) -> bool {
        let (below, above) = self.bandwidth;
        let has_below = below > 0
            && (1..self.n).rev().any(|i| self.entries(i).any(|(j, value)| j < i && value != 0.0));
        let has_above = above > 0
            && (0..self.n).any(|i| self.entries(i).any(|(j, value)| j > i && value != 0.0));
        has_below != has_above
    }

    /// Whether it is dense, and its import has shown that its rows are its columns.
    #[inline]
    pub(crate) fn is_its_own_transpose(&self) -> bool {
        self.is_mirror_exact
    }

    /// Symmetric up to the rounding of an assembly.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.asymmetry() <= ASSEMBLY
    }

    /// The same for entry `(i, j)`, which has this `value`.
    pub(crate) fn is_mirrored(&self, i: usize, j: usize, value: f64) -> bool {
        (value - self.entry(j, i)).abs() <= ASSEMBLY * self.row_scale[i].min(self.row_scale[j])
    }
}

/// The side of the tiles in which an array is read across its lines: one cache line.
const TILE: usize = 8;

/// The transpose of the tile whose first line starts at `a[0]`.
#[inline(always)]
fn transposed_tile(a: &[f64], stride: usize) -> [[f64; TILE]; TILE] {
    let mut tile = [[0.0; TILE]; TILE];
    for j in 0..TILE {
        let line = &a[j * stride..][..TILE];
        for i in 0..TILE {
            tile[i][j] = line[i];
        }
    }
    tile
}

/// Whether a tile of a dense matrix holds the same bits as `mirror`.
#[inline(always)]
fn tile_equals(a: &[f64], stride: usize, mirror: &[[f64; TILE]; TILE]) -> bool {
    let mut differences = [0; TILE];
    for i in 0..TILE {
        let row = &a[i * stride..][..TILE];
        for j in 0..TILE {
            differences[j] |= row[j].to_bits() ^ mirror[i][j].to_bits();
        }
    }
    differences == [0; TILE]
}

/// Transposes a dense matrix in place, and says whether it was symmetric.
pub(super) fn transpose(n: usize, a: &mut [f64]) -> bool {
    let mut symmetric = true;
    vectorize!(|_| {
        for top in 0..n / TILE {
            for left in top..n / TILE {
                let (above, below) = (TILE * (top * n + left), TILE * (left * n + top));
                let raised = transposed_tile(&a[below..], n);
                if !tile_equals(&a[above..], n, &raised) {
                    let lowered = transposed_tile(&a[above..], n);
                    for i in 0..TILE {
                        a[above + i * n..][..TILE].copy_from_slice(&raised[i]);
                        a[below + i * n..][..TILE].copy_from_slice(&lowered[i]);
                    }
                    symmetric = false;
                }
            }
        }
    },);
    for j in n - n % TILE..n {
        for i in 0..j {
            symmetric &= a[i * n + j] == a[j * n + i];
            a.swap(i * n + j, j * n + i);
        }
    }
    symmetric
}

/// Calls `visit(i, j)` for at least those `i < j` at which a dense matrix is not symmetric.
#[inline(always)]
fn for_each_mismatch(n: usize, a: &[f64], mut visit: impl FnMut(usize, usize)) {
    vectorize!(|_| {
        for top in (0..n / TILE).map(|k| k * TILE) {
            for left in (top / TILE..n / TILE).map(|k| k * TILE) {
                if !tile_equals(&a[top * n + left..], n, &transposed_tile(&a[left * n + top..], n))
                {
                    (0..TILE * TILE).for_each(|k| visit(top + k / TILE, left + k % TILE));
                }
            }
        }
    },);
    (n - n % TILE..n).for_each(|j| (0..j).for_each(|i| visit(i, j)));
}

pub(super) fn bandwidth(csr: &Csr) -> (usize, usize) {
    (0..csr.height()).fold((0, 0), |(below, above), i| match csr.row(i).0 {
        [] => (below, above),
        cols => (
            below.max(i.saturating_sub(cols[0] as usize)),
            above.max((cols[cols.len() - 1] as usize).saturating_sub(i)),
        ),
    })
}

/// Copies a tridiagonal matrix into its three diagonals, each indexed by row.
pub(super) fn split_tridiagonal(csr: &Csr, sub: &mut [f64], diagonal: &mut [f64], sup: &mut [f64]) {
    let (n, values) = (csr.height(), csr.values());
    if values.len() == 3 * n - 2 {
        // A full pattern repeats (diagonal, super, next row's sub).
        let (triples, last) = values.as_chunks::<3>();
        let targets = diagonal.iter_mut().zip(sup).zip(&mut sub[1..]);
        for (((diagonal, sup), sub), triple) in targets.zip(triples) {
            [*diagonal, *sup, *sub] = *triple;
        }
        diagonal[n - 1] = last[0];
        return;
    }
    for i in 0..n {
        let mut row = [0.0; 3];
        csr.entries(i).for_each(|(j, value)| row[j + 1 - i] = value);
        [sub[i], diagonal[i], sup[i]] = row;
    }
}
