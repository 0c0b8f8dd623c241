//! Hands a problem to the method that was asked for, or says why that method cannot take it.

use super::linear;
use crate::error::Result;
use crate::methods::{Method, Options, Run, Step};
use crate::problem::Extended;

#[derive(Default)]
pub(super) struct Work {
    linear: linear::Work,
}

pub(super) fn admit(_: Method, _: &Extended, _: &Options) -> Result<()> {
    Ok(())
}

/// The method to report where none had to run.
pub(super) fn nominal(method: Method) -> Method {
    if method == Method::Auto { Method::Direct } else { method }
}

pub(super) fn solve(
    method: Method,
    problem: &Extended,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
) -> Step {
    linear::solve(method, &problem.lcp, x, &mut work.linear, run)
}
