//! Makes a symmetric saddle-point problem monotone.
//!
//! Equality constraints are commonly written `[A B'; B -C]`, which is indefinite. The sign of an
//! equation is arbitrary, and `[A B'; -B C]` is monotone, with the same solutions and residual.

use super::chain::{self, Route, Scope};
use crate::error::Result;
use crate::iteration::{Cache, Step, Task};
use crate::matrix::{Csr, Matrix, Stamp};
use crate::memory;
use crate::problem::{Lcp, Vi};
use crate::verify::{Equations, Lender};

#[derive(Default)]
pub(super) struct Saddle {
    /// What `m` was made from.
    source: Stamp,
    signs: Vec<f64>,
    m: Matrix,
    q: Vec<f64>,
    cache: Cache,
}

impl Lender for Saddle {
    fn has_factors(&mut self) -> bool {
        self.cache.has_factors()
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        b.iter_mut().zip(&self.signs).for_each(|(b, sign)| *b *= sign);
        self.cache.solve(&equations.with(&self.m), b)
    }
}

/// Whether row `i` is an equation that looks like a constraint.
fn is_constraint(lcp: &Lcp, i: usize) -> bool {
    lcp.m.diagonal()[i] <= 0.0 && lcp.is_equation(i)
}

pub(super) fn suits(lcp: &Lcp) -> bool {
    // In other units a symmetric matrix keeps only its signs.
    let same_sign = |a: f64, b: f64| (a > 0.0, a < 0.0) == (b > 0.0, b < 0.0);
    (0..lcp.n()).any(|i| is_constraint(lcp, i))
        && (lcp.m.is_symmetric() || lcp.m.mirrors(same_sign))
}

pub(super) fn solve(Task { lcp, x, run, .. }: &mut Task, work: &mut Saddle, route: Route) -> Step {
    run.log(format_args!("the equality constraints are negated, to make M monotone"));
    let (n, Saddle { source, signs, m, q, cache }) = (lcp.n(), work);
    let sign = |i: usize| if is_constraint(lcp, i) { -1.0 } else { 1.0 };
    if *source != lcp.m.stamp() || !signs.iter().copied().eq((0..n).map(sign)) {
        memory::refill(signs, (0..n).map(sign))?;
        m.set_by_fill(Csr::from_rows(n, n, lcp.m.values().len(), |i, row| {
            lcp.m.entries(i).try_for_each(|(j, value)| row.add(j, signs[i] * value))
        })?)?;
        m.copy_hints(lcp.m)?;
        *source = lcp.m.stamp();
    }
    memory::refill(q, lcp.q.iter().zip(&*signs).map(|(q, sign)| q * sign))?;
    let ending =
        chain::walk((route, Scope::Negated), &Vi::from(Lcp { m, q, ..**lcp }), x, cache, run);
    run.certificate.iter_mut().zip(signs).for_each(|(y, sign)| *y *= *sign);
    ending
}
