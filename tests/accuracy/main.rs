//! `Solved` means that x is right. These tests compare x with an answer that is known by other
//! means, because a small residual proves little.

#[path = "../common/mod.rs"]
mod common;

mod conditioning;
mod families;
mod frames;
mod limits;
mod messages;
mod oracles;
mod properties;
mod qp;
mod terms;
mod units;

use std::time::Duration;

use common::problems::Case;
use common::{distance, none_of, using};
use lcp::{Method, Options, Problem, Solution, Status};

/// What default options promise of x.
const SIX_DIGITS: f64 = 1e-6;

/// Default options but for a limit that only a solve gone astray reaches.
fn guarded(method: Method) -> Options {
    let mut options = using(method);
    options.set_time_limit(Some(Duration::from_secs(30)));
    options
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, value| value.abs().max(top))
}

/// The error of `x` relative to the largest entry of `exact`.
fn error(x: &[f64], exact: &[f64]) -> f64 {
    distance(x, exact) / largest(exact)
}

/// The solution if its status is `Solved`, or else what happened.
fn answer(problem: &mut Problem, options: &Options) -> Result<Solution, String> {
    let mut solution = Solution::default();
    match lcp::solve(problem, options, &mut solution) {
        Ok(Status::Solved) => Ok(solution),
        Ok(status) => Err(format!(
            "{status:?} after {} iterations of {}: {}",
            solution.iterations(),
            solution.method(),
            solution.cause()
        )),
        Err(refusal) => Err(format!("refused: {refusal}")),
    }
}

fn within(x: &[f64], exact: &[f64], allowed: f64) -> Result<(), String> {
    let error = error(x, exact);
    if error <= allowed { Ok(()) } else { Err(format!("x is off by {error:.1e}")) }
}

/// Fails unless `method` solves the problem and x is `exact` to six digits.
fn finds(problem: &mut Problem, method: Method, exact: &[f64]) -> Result<(), String> {
    within(answer(problem, &guarded(method))?.x(), exact, SIX_DIGITS)
}

/// Gathers the failures of a test, so that one does not hide the next.
#[derive(Default)]
struct Failures(Vec<String>);

impl Failures {
    fn note(&mut self, name: impl std::fmt::Display, outcome: Result<(), String>) {
        self.0.extend(outcome.err().map(|fault| format!("{name}: {fault}")));
    }

    #[track_caller]
    fn none(self) {
        none_of(&self.0);
    }
}

/// The neighbours of node `i` among `n` that lie in rows of `width`.
fn neighbours(i: usize, width: usize, n: usize) -> impl Iterator<Item = usize> {
    let (first, last) = (i.is_multiple_of(width), (i + 1).is_multiple_of(width));
    let beside = [(!first).then(|| i - 1), (!last).then_some(i + 1)];
    beside
        .into_iter()
        .chain([i.checked_sub(width), Some(i + width)])
        .flatten()
        .filter(move |&j| j < n)
}

/// `shift I + weight Lap` on an m by m grid, with `Lap` the five-point matrix.
fn five_point(m: usize, shift: f64, weight: f64, q: f64) -> Case {
    Case::from_rows(vec![q; m * m], |i, row| {
        row.push((i, shift + 4.0 * weight));
        row.extend(neighbours(i, m, m * m).map(|j| (j, -weight)));
    })
}
