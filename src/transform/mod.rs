//! The steps that bring a linear problem to its normal form. Each poses a problem with the same
//! solutions, and knows how to map `x` back.

mod border;
mod fixed;
mod mirroring;
mod order;
mod posed;
mod restated;
mod schur;
mod signs;
mod symmetry;
mod units;

pub(crate) use border::Border;
pub(crate) use fixed::Fixed;
pub(crate) use order::Order;
pub(crate) use posed::Posed;
pub(crate) use restated::RestatedBounds;
pub(crate) use signs::Signs;
pub(crate) use symmetry::Symmetry;
pub(crate) use units::Units;

use crate::error::Result;
use crate::iteration::{Cache, Run, Step};
use crate::matrix::Matrix;
use crate::problem::Lcp;
use crate::tuning::SMALLEST_MESH;
use crate::verify::{Equations, Lender};

/// Solves the problem that a step has posed. The layer above supplies it.
pub(crate) type Solver<'a> = &'a mut dyn FnMut(&Lcp, &mut [f64], &mut Cache, &mut Run) -> Step;

/// Use one with one matrix only.
pub(crate) trait Transform: Default + Send + 'static {
    /// A test that costs next to nothing, and that most problems in normal form fail.
    fn may_apply(lcp: &Lcp) -> bool;

    /// Finds whether it would change such a problem, and how.
    fn applies(&mut self, lcp: &Lcp) -> Result<bool>;

    /// Improves `x`, and leaves any proof in terms of `lcp`.
    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step;

    fn posed(&mut self) -> &mut Posed;

    /// Solves the verifier's equations by what the posed problem's solve has left.
    fn lend(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        self.posed().solve(equations, b)
    }
}

/// A step, as one that lends to the verifier.
#[derive(Default)]
pub(crate) struct Lending<T>(pub(crate) T);

impl<T: Transform> Lender for Lending<T> {
    fn has_factors(&mut self) -> bool {
        self.0.posed().has_factors()
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        self.0.lend(equations, b)
    }
}

/// Whether `m` has several fields on a mesh, and lacks the symmetry that their methods need.
fn is_asymmetric_system(m: &Matrix) -> bool {
    m.n() >= SMALLEST_MESH
        && m.signs().positive_diagonal
        && !m.signs().z_pattern
        && m.rows_of_a_node() > 1
        && !m.is_symmetric()
}
