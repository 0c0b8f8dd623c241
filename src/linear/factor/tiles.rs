//! The dense kernels of `A = L V'`, with `L` and `V` lower triangular and of equal diagonal.
//!
//! For symmetric `A` this is Cholesky's factorization and `V = L` is not stored; otherwise it is LU
//! without interchanges. Each of these one or two *sides* is held in panels of eight rows, column
//! after column, so that products need no packing and rows can be appended (the layout of Frison
//! and others, "BLASFEO", 2018). The diagonal holds reciprocals.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::Stop;
use crate::matrix::kernels::{Cpu, fold_lanes, from_fn, vectorize};

/// Rows in a panel.
pub(super) const B: usize = 8;
/// Panels that are eliminated together while the rest stream past them.
const GROUP: usize = 8;

/// One column of a panel.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Col(pub(super) [f64; B]);

impl Col {
    /// `self -= a * s`.
    #[inline(always)]
    fn take(&mut self, cpu: Cpu, a: Col, s: f64) {
        self.0 = from_fn(|l| cpu.mul_add(a.0[l], -s, self.0[l]));
    }

    #[inline(always)]
    fn times(self, s: f64) -> Col {
        Col(from_fn(|l| self.0[l] * s))
    }
}

/// Where panel `i` of a triangle starts. It has `B * (i + 1)` columns.
#[inline(always)]
pub(super) fn offset(i: usize) -> usize {
    B * i * (i + 1) / 2
}

/// Entry `(i, j)` of a triangle.
#[inline(always)]
pub(super) fn entry(side: &mut [Col], i: usize, j: usize) -> &mut f64 {
    &mut side[offset(i / B) + j].0[i % B]
}

/// Eliminates the first `pivots` columns from `panels` of a triangle whose earlier panels are done,
/// and leaves the Schur complement in the columns beyond. The last panel of pivots is padded with
/// the identity, and `v` is empty for a symmetric matrix. If it `is_mirrored` but for signs, `v` gets no Schur
/// complement. False at a pivot that is not positive.
pub(super) fn factor(
    l: &mut [Col],
    v: &mut [Col],
    panels: Range<usize>,
    (pivots, is_mirrored): (usize, bool),
    stop: Stop,
) -> bool {
    vectorize!(|cpu| {
        let head = pivots.div_ceil(B);
        let mut first = panels.start;
        while first < panels.end {
            let end = (first + GROUP).min(if first < head { head } else { panels.end });
            let sweep = |l: &mut [Col], v: &mut [Col], rows: Range<usize>, tiles: Range<usize>| {
                if !rows.is_empty() && !tiles.is_empty() {
                    let (rows, tiles) = (&rows, &tiles);
                    let sides =
                        if v.is_empty() || is_mirrored && tiles.start >= head { 1 } else { 2 };
                    Arch::new().dispatch(Sweep { cpu, l, v, rows, tiles, pivots, sides });
                }
            };
            sweep(l, v, first..end, 0..first.min(head));
            if first >= head {
                sweep(l, v, first..end, head..end);
            }
            for j in first..end.min(head) {
                sweep(l, v, j..j + 1, j..j + 1);
                if !factor_tile(cpu, l, v, offset(j) + B * j, B.min(pivots - B * j)) {
                    return false;
                }
                sweep(l, v, j + 1..end, j..j + 1);
            }
            first = end;
            if first > 2 * GROUP && stop() {
                return false;
            }
        }
        true
    },)
}

/// Factors the diagonal tile that starts at `at`.
#[inline(always)]
fn factor_tile(cpu: Cpu, l: &mut [Col], v: &mut [Col], at: usize, width: usize) -> bool {
    let l = &mut l[at..at + B];
    let mut v = v.get_mut(at..at + B);
    for j in 0..width.min(B) {
        let pivot = l[j].0[j];
        if !(pivot > 0.0 && pivot < f64::INFINITY) {
            return false;
        }
        let inverse = 1.0 / pivot.sqrt();
        let below = |col: Col| Col(from_fn(|i| if i > j { col.0[i] * inverse } else { 0.0 }));
        let lj = below(l[j]);
        let vj = v.as_ref().map_or(lj, |v| below(v[j]));
        for (side, own, other) in [(Some(&mut *l), lj, vj), (v.as_deref_mut(), vj, lj)] {
            if let Some(side) = side {
                for c in j + 1..B {
                    side[c].take(cpu, own, other.0[c]);
                }
                side[j] = own;
                side[j].0[j] = inverse;
            }
        }
    }
    true
}

/// Brings the given tile columns of some panels up to date, on each side.
struct Sweep<'a> {
    cpu: Cpu,
    l: &'a mut [Col],
    v: &'a mut [Col],
    rows: &'a Range<usize>,
    tiles: &'a Range<usize>,
    pivots: usize,
    sides: usize,
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Sweep { cpu, mut l, mut v, rows, tiles, pivots, sides } = self;
        for _ in 0..sides {
            for j in tiles.clone() {
                let (depth, at) = (pivots.min(B * j), B * j);
                let mut i = rows.start.max(j);
                while i < rows.end {
                    let pair = i + 1 < rows.end;
                    let other = &if v.is_empty() { &*l } else { &*v }[offset(j)..][..at + B];
                    let own = |i: usize| &l[offset(i)..][..depth];
                    let mut tiles = [[Col::default(); B]; 2];
                    match (pair, S::F64_LANES) {
                        (true, 8) => {
                            product::<S, 2, 8>(simd, [own(i), own(i + 1)], other, &mut tiles)
                        }
                        (true, _) => {
                            product::<S, 2, 4>(simd, [own(i), own(i + 1)], other, &mut tiles)
                        }
                        (false, _) => product::<S, 1, 8>(simd, [own(i)], other, &mut tiles),
                    }
                    let diagonal: [Col; B] = from_fn(|c| other[at + c]);
                    for sums in &tiles[..1 + usize::from(pair)] {
                        let target = &mut l[offset(i) + at..][..B];
                        let mut tile: [Col; B] =
                            from_fn(|c| Col(from_fn(|r| target[c].0[r] - sums[c].0[r])));
                        if i > j && at < pivots {
                            for c in 0..B {
                                tile[c] = tile[c].times(diagonal[c].0[c]);
                                for later in c + 1..B {
                                    tile[later].take(cpu, tile[c], diagonal[c].0[later]);
                                }
                            }
                        }
                        target.copy_from_slice(&tile);
                        i += 1;
                    }
                }
            }
            std::mem::swap(&mut l, &mut v);
        }
    }
}

/// `out[r] = a[r] b'`, with `R * C` vectors held in registers.
#[inline(always)]
fn product<S: Simd, const R: usize, const C: usize>(
    simd: S,
    a: [&[Col]; R],
    b: &[Col],
    out: &mut [[Col; B]; 2],
) {
    let depth = a[0].len();
    let (a, b): ([_; R], _) = (from_fn(|r| &a[r][..depth]), &b[..depth]);
    for part in 0..B / S::F64_LANES {
        for left in (0..B / C).map(|group| group * C) {
            let mut sums = [[simd.splat_f64s(0.0); R]; C];
            for k in 0..depth {
                for c in 0..C {
                    let b = simd.splat_f64s(b[k].0[left + c]);
                    for r in 0..R {
                        let a = S::as_simd_f64s(&a[r][k].0).0[part];
                        sums[c][r] = simd.mul_add_e_f64s(a, b, sums[c][r]);
                    }
                }
            }
            for c in 0..C {
                for r in 0..R {
                    S::as_mut_simd_f64s(&mut out[r][left + c].0).0[part] = sums[c][r];
                }
            }
        }
    }
}

/// A factored triangle of `pivots` rows, followed by panels of just `pivots` columns.
#[derive(Clone, Copy)]
pub(super) struct Trapezium<'a> {
    pub(super) cols: &'a [Col],
    pub(super) pivots: usize,
}

impl<'a> Trapezium<'a> {
    #[inline(always)]
    fn panel(self, i: usize) -> &'a [Col] {
        match self.pivots.div_ceil(B) {
            head if i < head => &self.cols[offset(i)..offset(i + 1)],
            head => &self.cols[offset(head) + (i - head) * self.pivots..][..self.pivots],
        }
    }

    /// Forward substitution, which also updates the part of `y` beyond the pivots.
    #[inline(always)]
    pub(super) fn forward(self, cpu: Cpu, y: &mut [f64]) {
        for i in 0..y.len() / B {
            let (panel, depth) = (self.panel(i), self.pivots.min(B * i));
            let mut sums = [Col::default(); 4];
            let ((cols, last_cols), (ys, last_ys)) =
                (panel[..depth].as_chunks::<4>(), y[..depth].as_chunks::<4>());
            for (cols, ys) in cols.iter().zip(ys) {
                for k in 0..4 {
                    sums[k].take(cpu, cols[k], ys[k]);
                }
            }
            for (&col, &y) in last_cols.iter().zip(last_ys) {
                sums[0].take(cpu, col, y);
            }
            let y = &mut y[B * i..][..B];
            let mut rest: [f64; B] =
                from_fn(|l| y[l] + ((sums[0].0[l] + sums[1].0[l]) + (sums[2].0[l] + sums[3].0[l])));
            if B * i < self.pivots {
                let tile = &panel[B * i..][..B];
                for c in 0..B {
                    rest[c] *= tile[c].0[c];
                    for r in c + 1..B {
                        rest[r] = cpu.mul_add(tile[c].0[r], -rest[c], rest[r]);
                    }
                }
            }
            y.copy_from_slice(&rest);
        }
    }

    /// Back substitution with the transpose, given the part of `y` beyond the pivots.
    #[inline(always)]
    pub(super) fn backward(self, cpu: Cpu, y: &mut [f64]) {
        let y = y.as_chunks_mut::<B>().0;
        for j in (0..self.pivots.div_ceil(B)).rev() {
            let mut rest = y[j];
            let width = B.min(self.pivots - B * j);
            let mut sums = [[0.0; B]; B];
            for i in j + 1..y.len() {
                for (sum, col) in sums.iter_mut().zip(&self.panel(i)[B * j..][..width]) {
                    *sum = from_fn(|l| cpu.mul_add(col.0[l], y[i][l], sum[l]));
                }
            }
            let tile = &self.panel(j)[B * j..][..B];
            for c in (0..B).rev() {
                rest[c] -= fold_lanes(sums[c], |a, b| a + b);
                for r in (c + 1..B).rev() {
                    rest[c] = cpu.mul_add(tile[c].0[r], -rest[r], rest[c]);
                }
                rest[c] *= tile[c].0[c];
            }
            y[j] = rest;
        }
    }
}

/// Replaces row and column `p` of the symmetric matrix that `l` factors by those of the identity.
/// Plane rotations, kept in `rotations`, fold the column into the later ones.
pub(super) fn delete(l: &mut [Col], p: usize, rotations: &mut [(f64, f64)]) {
    vectorize!(|cpu| {
        let rotate = |col: &mut Col, w: &mut Col, (c, s): (f64, f64)| {
            let old = *col;
            col.0 = from_fn(|r| cpu.mul_add(c, old.0[r], s * w.0[r]));
            w.0 = from_fn(|r| cpu.mul_add(c, w.0[r], -s * old.0[r]));
        };
        (0..=p).for_each(|j| *entry(l, p, j) = 0.0);
        for i in p / B..rotations.len() / B {
            let panel = &mut l[offset(i)..offset(i + 1)];
            let mut w = std::mem::take(&mut panel[p]);
            let split = (p + 1).max(B * i);
            for (col, &rotation) in panel[p + 1..split].iter_mut().zip(&rotations[p + 1..]) {
                rotate(col, &mut w, rotation);
            }
            for j in split..B * (i + 1) {
                let inverse = std::mem::take(&mut panel[j].0[j % B]);
                let tangent = std::mem::take(&mut w.0[j % B]) * inverse;
                let cosine = 1.0 / cpu.mul_add(tangent, tangent, 1.0).sqrt();
                rotations[j] = (cosine, tangent * cosine);
                rotate(&mut panel[j], &mut w, rotations[j]);
                panel[j].0[j % B] = inverse * cosine;
            }
        }
        *entry(l, p, p) = 1.0;
    },);
}
