//! The sweep in the caller's order of rows, (5L), or against it, (5U).

use std::ops::Range;

use super::{Parameters, relax};
use crate::matrix::Storage;
use crate::matrix::kernels::{Cpu, LANES, lanes, vectorize};
use crate::matrix::stencil::Stencil;
use crate::problem::Lcp;

pub(super) fn sweep<const PLAIN: bool, const FORWARD: bool>(
    lcp: &Lcp,
    stencil: Option<&Stencil>,
    x: &mut [f64],
    p: Parameters,
) {
    let n = lcp.n();
    match lcp.m.storage() {
        Storage::Dense(values) => vectorize(
            #[inline(always)]
            |cpu| {
                by_rows::<PLAIN, FORWARD>(
                    lcp,
                    0..n,
                    x,
                    p,
                    #[inline(always)]
                    |i, x| cpu.dot(&values[i * n..][..n], x) + lcp.q[i],
                );
            },
        ),
        Storage::Sparse(csr) => {
            let plain = |rows, x: &mut [f64]| {
                by_rows::<PLAIN, FORWARD>(lcp, rows, x, p, |i, x| csr.row_times(i, x, lcp.q[i]))
            };
            let Some(stencil) = stencil else { return plain(0..n, x) };
            let (head, tail) = (0..stencil.rows.start, stencil.rows.end..n);
            let (first, last) = if FORWARD { (head, tail) } else { (tail, head) };
            plain(first, x);
            vectorize(
                #[inline(always)]
                |cpu| by_blocks::<PLAIN, FORWARD>(cpu, lcp, stencil, x, p),
            );
            plain(last, x);
        }
    }
}

/// The `k`th of `len` things, counted from the sweep's first.
#[inline(always)]
fn nth<const FORWARD: bool>(k: usize, len: usize) -> usize {
    if FORWARD { k } else { len - 1 - k }
}

#[inline(always)]
fn by_rows<const PLAIN: bool, const FORWARD: bool>(
    lcp: &Lcp,
    rows: Range<usize>,
    x: &mut [f64],
    p: Parameters,
    w: impl Fn(usize, &[f64]) -> f64,
) {
    let (e, lower, upper) =
        (&p.e[rows.clone()], &lcp.lower[rows.clone()], &lcp.upper[rows.clone()]);
    for k in 0..rows.len() {
        let k = nth::<FORWARD>(k, rows.len());
        let i = rows.start + k;
        let trial = x[i] - p.omega * e[k] * w(i, x);
        x[i] = relax::<PLAIN>(x[i], trial, lower[k], upper[k], p.lambda);
    }
}

/// Each row must wait for the one before it. All else is done for a block of rows at once, which
/// leaves one multiply-add and the projection in the chain.
#[inline(always)]
fn by_blocks<const PLAIN: bool, const FORWARD: bool>(
    cpu: Cpu,
    lcp: &Lcp,
    stencil: &Stencil,
    x: &mut [f64],
    p: Parameters,
) {
    let rows = &stencil.rows;
    let (behind, ahead) = if FORWARD { (0, 1) } else { (1, 0) };
    let mut previous = x[if FORWARD { rows.start - 1 } else { rows.end }];
    for block in 0..rows.len() / LANES {
        let first = rows.start + LANES * nth::<FORWARD>(block, rows.len() / LANES);
        let diagonals = stencil.block(first);
        let next = lanes(x, if FORWARD { first + 1 } else { first - 1 });
        let mut w = cpu.mul_add_lanes(&diagonals[ahead], &next, lanes(lcp.q, first));
        for (values, &offset) in diagonals.iter().zip(&stencil.offsets).skip(2) {
            w = cpu.mul_add_lanes(values, &lanes(x, first.wrapping_add_signed(offset)), w);
        }
        let (old, e) = (lanes(x, first), lanes(p.e, first));
        let mut chain = [[0.0; LANES]; 2];
        for k in 0..LANES {
            let step = -p.omega * e[k];
            (chain[0][k], chain[1][k]) =
                (step * diagonals[behind][k], cpu.mul_add(step, w[k], old[k]));
        }
        // Through memory the chain needs no shuffles, and the compiler keeps the rest in vectors.
        let [coupling, trial] = std::hint::black_box(&chain);
        let span = first..first + LANES;
        let (lower, upper, x) = (&lcp.lower[span.clone()], &lcp.upper[span.clone()], &mut x[span]);
        for k in 0..LANES {
            let k = nth::<FORWARD>(k, LANES);
            let trial = cpu.mul_add(coupling[k], previous, trial[k]);
            previous = relax::<PLAIN>(x[k], trial, lower[k], upper[k], p.lambda);
            x[k] = previous;
        }
    }
}
