//! Short vectors of `R` values and their `R x R` blocks. They have `L` lanes, so as to fill a vector
//! register, and the spare ones are always 0.

use super::kernels::{Cpu, from_fn};

/// By columns.
pub(crate) type Square<const R: usize, const L: usize> = [[f64; L]; R];

#[inline(always)]
pub(crate) fn identity<const R: usize, const L: usize>() -> Square<R, L> {
    diagonal(&[1.0; L])
}

#[inline(always)]
pub(crate) fn diagonal<const R: usize, const L: usize>(v: &[f64; L]) -> Square<R, L> {
    from_fn(|j| from_fn(|l| if l == j { v[j] } else { 0.0 }))
}

/// `y + alpha x`.
#[inline(always)]
pub(crate) fn plus<const L: usize>(y: &[f64; L], alpha: f64, x: &[f64; L]) -> [f64; L] {
    from_fn(|l| y[l] + alpha * x[l])
}

#[inline(always)]
pub(crate) fn scaled<const L: usize>(alpha: f64, x: &[f64; L]) -> [f64; L] {
    from_fn(|l| alpha * x[l])
}

#[inline(always)]
pub(crate) fn plus_square<const R: usize, const L: usize>(
    a: &Square<R, L>,
    alpha: f64,
    b: &Square<R, L>,
) -> Square<R, L> {
    let mut sum = *a;
    for j in 0..R {
        sum[j] = plus(&a[j], alpha, &b[j]);
    }
    sum
}

#[inline(always)]
pub(crate) fn scaled_square<const R: usize, const L: usize>(
    alpha: f64,
    a: &Square<R, L>,
) -> Square<R, L> {
    plus_square(&[[0.0; L]; R], alpha, a)
}

#[inline(always)]
pub(crate) fn size<const L: usize>(v: &[f64; L]) -> f64 {
    let mut top = v[0].abs();
    for l in 1..L {
        top = if v[l].abs() > top { v[l].abs() } else { top };
    }
    top
}

impl Cpu {
    /// `y + Ax`.
    #[inline(always)]
    pub(crate) fn add_product<const R: usize, const L: usize>(
        self,
        mut y: [f64; L],
        a: &Square<R, L>,
        x: &[f64; L],
    ) -> [f64; L] {
        for (column, &x) in a.iter().zip(x) {
            for l in 0..L {
                y[l] = self.mul_add(column[l], x, y[l]);
            }
        }
        y
    }

    /// `Ax`.
    #[inline(always)]
    pub(crate) fn apply<const R: usize, const L: usize>(
        self,
        a: &Square<R, L>,
        x: &[f64; L],
    ) -> [f64; L] {
        self.add_product([0.0; L], a, x)
    }

    /// `C + AB`.
    #[inline(always)]
    pub(crate) fn add_products<const R: usize, const L: usize>(
        self,
        c: &Square<R, L>,
        a: &Square<R, L>,
        b: &Square<R, L>,
    ) -> Square<R, L> {
        let mut sum = *c;
        for j in 0..R {
            sum[j] = self.add_product(c[j], a, &b[j]);
        }
        sum
    }

    #[inline(always)]
    pub(crate) fn times<const R: usize, const L: usize>(
        self,
        a: &Square<R, L>,
        b: &Square<R, L>,
    ) -> Square<R, L> {
        self.add_products(&[[0.0; L]; R], a, b)
    }

    #[inline(always)]
    pub(crate) fn inverse<const R: usize, const L: usize>(self, a: &Square<R, L>) -> Square<R, L> {
        let [right, left] = inverse_factors(a);
        self.times(&right, &left)
    }
}

/// The inverse as a product `[inv(U), inv(L) P]`, by elimination with interchanges. Multiplied out,
/// it would lose all that a nearly singular block has beside its null vectors.
#[inline(always)]
pub(crate) fn inverse_factors<const R: usize, const L: usize>(
    a: &Square<R, L>,
) -> [Square<R, L>; 2] {
    // The rows of `[A | I]`.
    let mut rows: [[[f64; R]; 2]; R] =
        from_fn(|i| [from_fn(|j| a[j][i]), from_fn(|j| f64::from(i == j))]);
    let mut inverses = [0.0; R];
    for k in 0..R {
        for i in k + 1..R {
            if rows[i][0][k].abs() > rows[k][0][k].abs() {
                rows.swap(i, k);
            }
        }
        inverses[k] = rows[k][0][k].recip();
        for i in k + 1..R {
            rows[i] = plus_square(&rows[i], -rows[i][0][k] * inverses[k], &rows[k]);
        }
    }
    let mut upper = [[0.0; L]; R];
    for j in 0..R {
        upper[j][j] = inverses[j];
        for i in (0..j).rev() {
            for k in i + 1..j + 1 {
                upper[j][i] -= inverses[i] * rows[i][0][k] * upper[j][k];
            }
        }
    }
    [upper, from_fn(|j| from_fn(|i| if i < R { rows[i][1][j] } else { 0.0 }))]
}
