//! A dense linear problem in arrays of a fixed size, padded with unknowns that are held at 0.

use super::{Lcp, row_residual};
use crate::matrix::Matrix;
use crate::matrix::kernels::{Cpu, clamp, fold_lanes, from_fn};

/// The most unknowns, each of which is one bit of a [`Rows`].
pub(crate) const MOST: usize = 64;

/// Column by column.
pub(crate) type Square<const N: usize> = [[f64; N]; N];

/// Calls a function that is compiled for each size class.
macro_rules! by_size {
    ($n:expr, $function:ident $arguments:tt $(, $more:literal)?) => {
        match $n {
            0..=4 => $function::<4> $arguments,
            5..=8 => $function::<8> $arguments,
            9..=16 => $function::<16> $arguments,
            $(33.. => $function::<$more> $arguments,)?
            _ => $function::<32> $arguments,
        }
    };
}
pub(crate) use by_size;

/// A set of rows, which it visits in order.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rows(pub(crate) u64);

impl Rows {
    #[inline(always)]
    pub(crate) fn of<const N: usize>(is_in: impl Fn(usize) -> bool) -> Rows {
        let mut bits = 0;
        for i in 0..N {
            bits |= u64::from(is_in(i)) << i;
        }
        Rows(bits)
    }

    #[inline(always)]
    pub(crate) fn has(self, i: usize) -> bool {
        self.0 & 1 << i != 0
    }
}

impl Iterator for Rows {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let first = (self.0 != 0).then_some(self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(first)
    }
}

#[inline(always)]
pub(crate) fn padded<const N: usize>(values: &[f64], rest: f64) -> [f64; N] {
    match values.first_chunk() {
        Some(all) => *all,
        None => from_fn(|i| if i < values.len() { values[i] } else { rest }),
    }
}

/// The greatest of some numbers. It may miss a NaN.
#[inline(always)]
pub(crate) fn greatest<const N: usize>(values: [f64; N]) -> f64 {
    fold_lanes(values, |a, b| if a > b { a } else { b })
}

/// `sum + Av` and `sizes + |A||v|` over some columns.
#[inline(always)]
pub(crate) fn multiply<const N: usize>(
    cpu: Cpu,
    (columns, some): (&Square<N>, Rows),
    v: &[f64; N],
    [mut sum, mut sizes]: [[f64; N]; 2],
) -> [[f64; N]; 2] {
    for j in some {
        let (column, v) = (&columns[j % N], v[j % N]);
        sum = from_fn(|i| cpu.mul_add(column[i], v, sum[i]));
        sizes = from_fn(|i| cpu.mul_add(column[i].abs(), v.abs(), sizes[i]));
    }
    [sum, sizes]
}

/// Copies `m` into the first `m.n()` columns.
#[inline(always)]
pub(crate) fn load<const N: usize>(m: &Matrix, columns: &mut Square<N>) {
    let n = m.n().min(N);
    if m.is_its_own_transpose() {
        for (column, row) in columns.iter_mut().zip(m.values().chunks_exact(n)) {
            *column = padded(row, 0.0);
        }
    } else {
        columns[..n].fill([0.0; N]);
        (0..n).for_each(|i| m.for_row(i, |j, a| columns[j % N][i] = a));
    }
}

pub(crate) struct Small<'a, const N: usize> {
    pub(crate) n: usize,
    pub(crate) columns: &'a Square<N>,
    pub(crate) q: [f64; N],
    pub(crate) lower: [f64; N],
    pub(crate) upper: [f64; N],
    /// The `d` of the residual.
    pub(crate) scales: [f64; N],
}

impl<'a, const N: usize> Small<'a, N> {
    #[inline(always)]
    pub(crate) fn new(lcp: &Lcp, columns: &'a Square<N>) -> Self {
        let n = lcp.n();
        Small {
            n,
            columns,
            q: padded(lcp.q, 0.0),
            lower: padded(&lcp.lower[..n], 0.0),
            upper: padded(&lcp.upper[..n], 0.0),
            scales: padded(&lcp.m.row_scale()[..n], 1.0),
        }
    }

    #[inline(always)]
    pub(crate) fn project(&self, x: &[f64; N]) -> [f64; N] {
        from_fn(|i| clamp(x[i], self.lower[i], self.upper[i]))
    }

    /// `Mx + q` and `|M||x| + |q|`.
    #[inline(always)]
    pub(crate) fn evaluate(&self, cpu: Cpu, x: &[f64; N]) -> [[f64; N]; 2] {
        let some = (self.columns, Rows::of::<N>(|j| x[j] != 0.0));
        multiply(cpu, some, x, [self.q, from_fn(|i| self.q[i].abs())])
    }

    /// `r(x)` for a finite `w`.
    #[inline(always)]
    pub(crate) fn r(&self, x: &[f64; N], w: &[f64; N]) -> f64 {
        greatest::<N>(from_fn(|i| {
            row_residual(x[i], w[i], self.scales[i], self.lower[i], self.upper[i]).abs()
        }))
    }
}
