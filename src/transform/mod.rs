//! The steps that bring a linear problem to its normal form. Each poses a problem with the same
//! solutions, and knows how to map `x` back.

mod fixed;
mod posed;

pub(crate) use fixed::Fixed;
pub(crate) use posed::Posed;

use crate::error::Result;
use crate::iteration::{Cache, Run, Step};
use crate::problem::Lcp;
use crate::verify::Lender;

/// Solves the problem that a step has posed. The layer above supplies it.
pub(crate) type Solver<'a> = &'a mut dyn FnMut(&Lcp, &mut [f64], &mut Cache, &mut Run) -> Step;

/// Use one with one matrix only. It lends what the posed problem's solve has left.
pub(crate) trait Transform: Lender + Default + Send + 'static {
    /// Finds whether it would change the problem, and how. That is quick where it would not.
    fn applies(&mut self, lcp: &Lcp) -> Result<bool>;

    /// Improves `x`, and leaves any proof in terms of `lcp`.
    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step;
}
