//! A matrix that is known only by its products, wholly or in part, and solves with its blocks.

mod balance;
mod solver;

pub(crate) use solver::{Effect, Solver};

use crate::error::Result;
use crate::matrix::Matrix;
use crate::matrix::kernels::pseudo_random;
use crate::{memory, tally};

/// The rows are of one size if all but this share of them are within these factors of their mean.
const OUTLIERS: f64 = 0.02;
const BAND: (f64, f64) = (0.05, 5.0);
/// The products that tell the sizes of rows otherwise.
const PROBES: usize = 16;

/// Sets its second argument to the product with the first.
pub(crate) type Product<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> Result<()>;

/// `m + rest`.
#[derive(Clone, Copy)]
pub(crate) struct Implicit<'a> {
    pub(crate) m: &'a Matrix,
    pub(crate) rest: Option<Product<'a>>,
    /// About the diagonal of the rest; empty for 0.
    pub(crate) diagonal: &'a [f64],
    /// Whether the rest is symmetric.
    pub(crate) symmetric: bool,
    /// About the inverse of the whole.
    pub(crate) preconditioner: Option<Product<'a>>,
}

impl<'a> From<&'a Matrix> for Implicit<'a> {
    fn from(m: &'a Matrix) -> Self {
        Implicit { m, rest: None, diagonal: &[], symmetric: true, preconditioner: None }
    }
}

impl Implicit<'_> {
    /// The size of diagonal entry `i`. It is 0 in a constraint.
    #[inline(always)]
    pub(crate) fn stiffness(&self, i: usize) -> f64 {
        self.m.diagonal()[i].abs() + self.diagonal.get(i).map_or(0.0, |own| own.abs())
    }

    /// The part of the stiffness that is stored, in the mean over the rows.
    pub(crate) fn stored_share(&self) -> f64 {
        let (n, diagonal) = (self.m.n(), self.m.diagonal());
        let shares = (0..n).filter(|&i| diagonal[i] > 0.0).map(|i| diagonal[i] / self.stiffness(i));
        shares.sum::<f64>() / n as f64
    }

    /// Whether the stored part is all but the whole, and can stand for it where a rough figure will do.
    pub(crate) fn is_mostly_stored(&self) -> bool {
        self.stored_share() > 0.9
    }

    /// Sets `y` to the product with `v` in the rows that are `wanted`, and to 0 in the others.
    pub(crate) fn multiply(
        &self,
        v: &[f64],
        wanted: impl Fn(usize) -> bool,
        y: &mut [f64],
    ) -> Result<()> {
        match self.rest {
            Some(rest) => rest(v, y)?,
            None => y.fill(0.0),
        }
        if self.m.goes_by_columns() {
            self.m.add_columns::<false>(v.iter().copied(), y, &mut []);
            (0..y.len()).filter(|&i| !wanted(i)).for_each(|i| y[i] = 0.0);
        } else {
            tally::product(self.m.values().len());
            (0..y.len())
                .for_each(|i| y[i] = if wanted(i) { y[i] + self.m.row_times(i, v) } else { 0.0 });
        }
        Ok(())
    }
}

/// Entry `j` of probe `k`, of `n` scattered entries.
pub(crate) fn probe(k: usize, n: usize, j: usize) -> f64 {
    pseudo_random(k * n + j)
}

/// Turns the sums of the squares of the products with probes 0 and 1 into the Euclidean norms of the
/// rows, roughly. `image(k, y)` makes the product with another probe.
pub(crate) fn row_norms(
    squares: &mut [f64],
    mut image: impl FnMut(usize, &mut [f64]) -> Result<()>,
) -> Result<()> {
    // The mean square of a probe's entries.
    const POWER: f64 = 7.0 / 12.0;
    let acting = || squares.iter().filter(|&&square| square > 0.0);
    let count = acting().count() as f64;
    let mean = (acting().map(|square| square.ln()).sum::<f64>() / count).exp();
    let strays = acting().filter(|&square| !(BAND.0..BAND.1).contains(&(square / mean).sqrt()));
    if strays.count() as f64 <= OUTLIERS * count && count > PROBES as f64 {
        // Two samples say less of a row than all the rows like it do.
        let norm = (acting().sum::<f64>() / (2.0 * POWER * count)).sqrt();
        squares.iter_mut().filter(|square| **square > 0.0).for_each(|square| *square = norm);
        return Ok(());
    }
    let mut y = memory::filled(squares.len(), 0.0)?;
    for k in 2..PROBES {
        image(k, &mut y)?;
        squares.iter_mut().zip(&y).for_each(|(square, y)| *square += y * y);
    }
    squares.iter_mut().for_each(|square| *square = (*square / (POWER * PROBES as f64)).sqrt());
    Ok(())
}
