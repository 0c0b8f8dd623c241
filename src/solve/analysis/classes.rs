//! Decides the matrix classes that need more than a look at the signs.

use std::time::Instant;

use crate::error::Result;
use crate::iteration::{Cache, Halt, Options, Run};
use crate::linear::Block;
use crate::linear::factor::Factor;
use crate::matrix::exact::{two_product, two_sum};
use crate::matrix::kernels::max_abs;
use crate::matrix::{Csr, Matrix};
use crate::memory;
use crate::plan::solve_lcp;
use crate::problem::{Goal, Lcp};
use crate::team::Team;

/// Definiteness stays unknown if a factorization would take more operations than this.
const AFFORDABLE: f64 = 1e11;

/// Whether `A`, the comparison matrix of `M` less `N`, is a nonsingular M-matrix.
pub(super) enum Dominance {
    /// It is: `v > 0` and `Av > 0`.
    Weights(Vec<f64>),
    /// It is not: some `v >= 0` other than 0 has `Av <= 0`.
    Refuted,
    Unknown,
}

impl Dominance {
    pub(super) fn holds(&self) -> Option<bool> {
        match self {
            Dominance::Weights(_) => Some(true),
            Dominance::Refuted => Some(false),
            Dominance::Unknown => None,
        }
    }
}

/// An interval that holds row `i` of `Av`. It is a point where the arithmetic was exact.
fn row_interval(a: &Matrix, i: usize, v: &[f64]) -> (f64, f64) {
    let (mut sum, mut lost) = (0.0, 0.0);
    a.for_row(i, |j, value| {
        let (product, low) = two_product(value, v[j]);
        let (next, dropped) = two_sum(sum, product);
        (sum, lost) = (next, lost + low.abs() + dropped.abs());
    });
    (sum - 2.0 * lost, sum + 2.0 * lost)
}

fn judge(a: &Matrix, mut v: Vec<f64>) -> Dominance {
    let rows = || 0..a.n();
    if rows().all(|i| v[i] > 0.0 && row_interval(a, i, &v).0 > 0.0) {
        return Dominance::Weights(v);
    }
    // Where Av > 0 for a Z-matrix, the negative part of v refutes it.
    let side = if v.iter().any(|&v| v < 0.0) { -1.0 } else { 1.0 };
    v.iter_mut().for_each(|v| *v = (side * *v).max(0.0));
    let refuted =
        max_abs(&v) > 0.0 && rows().all(|i| v[i] == 0.0 || row_interval(a, i, &v).1 <= 0.0);
    if refuted { Dominance::Refuted } else { Dominance::Unknown }
}

pub(super) fn dominance(m: &Matrix, less: Option<&Csr>, options: &Options) -> Result<Dominance> {
    let (n, mut a) = (m.n(), Matrix::default());
    a.set_by_fill(Csr::from_rows(n, n, m.values().len(), |i, row| {
        m.entries(i).try_for_each(|(j, value)| {
            row.add(j, if j == i { value.abs() } else { -value.abs() })
        })?;
        less.iter().flat_map(|less| less.entries(i)).try_for_each(|(j, value)| row.add(j, -value))
    })?)?;
    if !a.signs().positive_diagonal {
        return Ok(Dominance::Refuted);
    }
    let by_rows = judge(&a, memory::filled(n, 1.0)?);
    if by_rows.holds().is_some() {
        return Ok(by_rows);
    }
    // Solve Av = d, only as far as keeps Av positive.
    let q = memory::collect(a.row_scale().iter().map(|d| -d))?;
    let (lower, upper) = (memory::filled(n, f64::NEG_INFINITY)?, memory::filled(n, f64::INFINITY)?);
    let (mut v, team) = (memory::filled(n, 0.0)?, Team::new(options.threads));
    let mut run = Run::new(
        Options::defaults(),
        Goal::new(1.0, 0.0, 1e-2),
        &team,
        options.deadline(std::time::Instant::now()),
    );
    let lcp = Lcp { m: &a, q: &q, lower: &lower, upper: &upper };
    match solve_lcp(&lcp.into(), &mut v, &mut memory::boxed(Cache::default())?[0], &mut run) {
        Err(Halt::Error(error)) => Err(error),
        _ => Ok(judge(&a, v)),
    }
}

/// Factors the symmetric part with its diagonal moved each way by more than rounding can.
pub(super) fn positive_definite(m: &Matrix, options: &Options) -> Result<Option<bool>> {
    let (n, mut part) = (m.n(), Matrix::default());
    let rows = Csr::from_rows(n, n, m.values().len(), |i, row| {
        m.entries(i).try_for_each(|(j, value)| row.add(j, 0.5 * value))
    })?;
    let columns = rows.transpose()?;
    part.set_by_fill(Csr::from_rows(n, n, m.values().len(), |i, row| {
        rows.entries(i).chain(columns.entries(i)).try_for_each(|(j, value)| row.add(j, value))
    })?)?;
    let mut factor = Factor::default();
    if factor.cost(&part)?.operations > AFFORDABLE {
        return Ok(None);
    }
    // Scaled to a unit diagonal, Cholesky's backward error has a norm below n (n + 1) epsilon.
    let margin = 2.0 * (n as f64 + 1.0).powi(2) * f64::EPSILON;
    let (all, deadline) = (memory::filled(n, true)?, options.deadline(std::time::Instant::now()));
    let late = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
    let mut factors = |margin: f64| -> Result<bool> {
        let shift = memory::collect(part.diagonal().iter().map(|d| margin * d))?;
        Ok(factor.factor(&Block::new(&part, &all, &shift), &late)? > 0.0)
    };
    if factors(-margin)? {
        return Ok(Some(true));
    }
    Ok((!factors(margin)? && !late()).then_some(false))
}
