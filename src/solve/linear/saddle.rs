//! Makes a symmetric saddle-point problem monotone.
//!
//! Equality constraints are commonly written `[A B'; B -C]`, which is indefinite. The sign of an
//! equation is arbitrary, and `[A B'; -B C]` is monotone, with the same solutions and residual.

use crate::error::Result;
use crate::matrix::{Csr, Matrix, Stamp};
use crate::memory;
use crate::problem::Lcp;

#[derive(Default)]
pub(super) struct Saddle {
    /// What `m` was made from.
    source: Stamp,
    signs: Vec<f64>,
    m: Matrix,
    q: Vec<f64>,
}

/// Whether row `i` is an equation that looks like a constraint.
fn is_constraint(lcp: &Lcp, i: usize) -> bool {
    lcp.m.diagonal()[i] <= 0.0 && lcp.lower[i].is_infinite() && lcp.upper[i].is_infinite()
}

pub(super) fn suits(lcp: &Lcp) -> bool {
    // In other units a symmetric matrix keeps only its signs.
    let same_sign = |a: f64, b: f64| (a > 0.0, a < 0.0) == (b > 0.0, b < 0.0);
    (0..lcp.n()).any(|i| is_constraint(lcp, i))
        && (lcp.m.is_symmetric() || lcp.m.mirrors(same_sign))
}

impl Saddle {
    /// The problem with its constraints negated, and the sign that each row was given.
    pub(super) fn pose<'a>(&'a mut self, lcp: &Lcp<'a>) -> Result<(Lcp<'a>, &'a [f64])> {
        let n = lcp.n();
        let sign = |i: usize| if is_constraint(lcp, i) { -1.0 } else { 1.0 };
        if self.source != lcp.m.stamp() || !self.signs.iter().copied().eq((0..n).map(sign)) {
            memory::refill(&mut self.signs, (0..n).map(sign))?;
            self.m.set_by_fill(Csr::from_rows(n, n, lcp.m.values().len(), |i, row| {
                lcp.m.entries(i).try_for_each(|(j, value)| row.add(j, self.signs[i] * value))
            })?)?;
            self.source = lcp.m.stamp();
        }
        memory::refill(&mut self.q, lcp.q.iter().zip(&self.signs).map(|(q, sign)| q * sign))?;
        Ok((Lcp { m: &self.m, q: &self.q, ..*lcp }, &self.signs))
    }
}
