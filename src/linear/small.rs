//! Gaussian elimination with partial pivoting on a block that fits on the stack.

use crate::matrix::Matrix;
use crate::matrix::kernels::{from_fn, vectorize};

/// The most rows in a block.
pub(crate) const MOST: usize = 32;

/// Solves in place on these `rows` of `b`, with `shift` times each row's scale on the diagonal.
/// False if they are too many, or if the block is singular.
pub(crate) fn solve(
    m: &Matrix,
    rows: impl Iterator<Item = usize>,
    shift: f64,
    b: &mut [f64],
) -> bool {
    let (mut list, mut count) = ([0; MOST], 0);
    for i in rows {
        let Some(slot) = list.get_mut(count) else { return false };
        (*slot, count) = (i, count + 1);
    }
    match &list[..count] {
        rows if count <= 4 => solve_in::<4>(m, rows, shift, b),
        rows if count <= 8 => solve_in::<8>(m, rows, shift, b),
        rows if count <= 16 => solve_in::<16>(m, rows, shift, b),
        rows => solve_in::<MOST>(m, rows, shift, b),
    }
}

#[inline(never)]
fn solve_in<const N: usize>(m: &Matrix, rows: &[usize], shift: f64, b: &mut [f64]) -> bool {
    let (n, mut a, mut y) = (rows.len().min(N), [[0.0; N]; N], [0.0; N]);
    for (k, &i) in rows.iter().enumerate() {
        let scale = m.row_scale()[i].recip();
        rows.iter().zip(&mut a[k]).for_each(|(&j, entry)| *entry = scale * m.entry(i, j));
        (a[k][k], y[k]) = (a[k][k] + shift, scale * b[i]);
    }
    vectorize!(|cpu| {
        for k in 0..n {
            let best =
                (k..n).fold(k, |best, i| if a[i][k].abs() > a[best][k].abs() { i } else { best });
            a.swap(k, best);
            y.swap(k, best);
            let inverse = a[k][k].recip();
            let pivot: [f64; N] = from_fn(|j| a[k][j] * inverse);
            (a[k], y[k]) = (pivot, y[k] * inverse);
            for i in k + 1..n {
                let multiple = -a[i][k];
                a[i] = from_fn(|j| cpu.mul_add(multiple, pivot[j], a[i][j]));
                y[i] = cpu.mul_add(multiple, y[k], y[i]);
            }
        }
        for k in (1..n).rev() {
            (0..k).for_each(|i| y[i] = cpu.mul_add(-a[i][k], y[k], y[i]));
        }
    });
    rows.iter().zip(y).for_each(|(&i, y)| b[i] = y);
    y.iter().all(|y| y.is_finite())
}
