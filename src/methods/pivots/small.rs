//! Single principal pivots on a problem or a component that fits on the stack.

use super::basis::{Basis, least_pivot, operations};
use crate::iteration::{Outcome, Step, Task};
use crate::matrix::kernels::{from_fn, max_abs, vectorize};
use crate::problem::small::{Rows, Small, by_size};
use crate::problem::{Lcp, ROUNDING};
use crate::run::Reason;

/// The most unknowns that the stack holds.
pub(crate) const MOST: usize = crate::linear::small::MOST;

/// A set of rows that is coupled to no other.
#[derive(Clone, Copy)]
pub(crate) enum Part<'a> {
    Whole,
    /// The rows, and for every row of the problem its place in its own part.
    Rows(&'a [u32], &'a [u32]),
}

pub(crate) fn solve(Task { lcp, x, evaluator, run, .. }: &mut Task) -> Step {
    if !solve_part(lcp, Part::Whole, x.len(), x, run.warm) {
        return Ok(Outcome::GaveUp(Reason::SinglePivotsInexact));
    }
    evaluator.r =
        if run.reports_progress() { lcp.evaluate(x, &mut [0.0; MOST][..x.len()]) } else { 0.0 };
    run.step(evaluator.r).map(|()| Outcome::Solved)
}

/// Solves for the part's `n <= MOST` unknowns to rounding. If it fails, `x` is as it was or else a
/// good guess.
pub(crate) fn solve_part(lcp: &Lcp, part: Part, n: usize, x: &mut [f64], warm: bool) -> bool {
    crate::tally::factorization(operations(n) as f64);
    by_size!(n, solve_in(lcp, part, n, x, warm))
}

#[inline(never)]
fn solve_in<const N: usize>(lcp: &Lcp, part: Part, n: usize, x: &mut [f64], warm: bool) -> bool {
    let row = |k: usize| if let Part::Rows(rows, _) = part { rows[k] as usize } else { k };
    let place = |j: usize| if let Part::Rows(_, places) = part { places[j] as usize } else { j };
    let (columns, responses) = (&mut [[0.0; N]; N], &mut [[0.0; N]; N]);
    // Only a stored zero can point out of the part, and adding it anywhere is harmless.
    (0..n).for_each(|k| lcp.m.for_row(row(k), |j, a| columns[place(j) % N][k] += a));
    let own = |all: &[f64], rest: f64| from_fn(|k| if k < n { all[row(k)] } else { rest });
    let [q, lower, upper, start] = [lcp.q, lcp.lower, lcp.upper, x].map(|all| own(all, 0.0));
    let problem = Small { n, columns, q, lower, upper, scales: own(lcp.m.row_scale(), 1.0) };
    let mut basis = Basis { responses, free: Rows(0), least_pivot: least_pivot(f64::EPSILON) };
    let found = vectorize!(|cpu| basis.solve(cpu, &problem, (&start, warm)));
    found.filter(|found| max_abs(found.w()).max(max_abs(found.x())).is_finite()).is_some_and(
        |found| {
            (0..n).for_each(|k| x[row(k)] = found.x()[k]);
            found.backward() <= ROUNDING
        },
    )
}
