//! Algebraic multilevel.

use super::{Outcome, Run, Step};
use crate::problem::Lcp;

#[derive(Default)]
pub(crate) struct Work {}

/// Whether the method is likely to be the fastest for this problem.
pub(crate) fn suits(_: &Lcp, _: &mut Work) -> bool {
    false
}

pub(crate) fn solve(_: &Lcp, _: &mut [f64], _: &mut Work, _: &mut Run) -> Step {
    Ok(Outcome::GaveUp("this method is not built yet"))
}
