//! A matrix whose rows are dealt out among ranks. Another library, such as PETSc, owns the
//! communication, the coarsening and the linear solves.

use crate::error::{Error, Result};
use crate::matrix::Csr;

#[derive(Clone, Copy)]
pub(crate) enum Reduce {
    Sum,
    Max,
}

/// The matrix of a level, counted from the finest, or the interpolation to it from the next.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Matrix(usize),
    Interpolation(usize),
}

/// How coarse levels are made.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Coarsen {
    OnSameInterpolation,
    /// From the caller's meshes, where there are any.
    Anew,
    Algebraically,
}

/// One rank's rows. The columns that it owns come first, and then its ghosts: those of other ranks.
pub(crate) struct Strip {
    pub(crate) rows: Csr,
    pub(crate) own: usize,
    /// The number of its first column among all, and how many there are.
    pub(crate) first: usize,
    pub(crate) all: usize,
}

/// Every rank makes the same calls in the same order, so what can fail is passed through
/// [`agreed`] before anything else is called.
pub(crate) trait Ranks {
    fn reduce(&self, how: Reduce, values: &mut [f64]);

    /// Whether no rank has a failure.
    fn agree(&self, failure: Option<&Error>) -> bool;

    fn strip(&self, part: Part) -> Result<Strip>;

    /// Fetches the ghosts of a vector of the part's columns, or in `reverse` adds them to their owners.
    fn exchange(&self, part: Part, reverse: bool, v: &mut [f64]);

    /// Makes Galerkin levels down to about so many unknowns. Counts them, and says whether any is
    /// from a mesh.
    fn coarsen(&self, how: Coarsen, coarsest: usize) -> (usize, bool);

    /// Whether the caller has given the modes of a system of equations.
    fn has_modes(&self) -> bool;

    /// Solves in place on the rows where `free` is 1, to this fall of the residual. Returns the
    /// iterations, unless it failed. Unless they have `changed`, the rows are those of the last call.
    fn solve(&self, free: &[f64], changed: bool, accuracy: f64, b: &mut [f64]) -> Option<u64>;
}

/// The ranks that share a problem, if there are any. Code that goes through this serves one process
/// and many alike.
#[derive(Clone, Copy, Default)]
pub(crate) struct Peers<'a>(pub(crate) Option<&'a dyn Ranks>);

impl Peers<'_> {
    #[inline(always)]
    pub(crate) fn max(self, value: f64) -> f64 {
        self.0.map_or(value, |ranks| largest(ranks, value))
    }

    #[inline(always)]
    pub(crate) fn any(self, holds: bool) -> bool {
        self.0.map_or(holds, |ranks| anywhere(ranks, holds))
    }

    #[inline(always)]
    pub(crate) fn sum(self, value: f64) -> f64 {
        let mut values = [value];
        self.0.iter().for_each(|ranks| ranks.reduce(Reduce::Sum, &mut values));
        values[0]
    }

    /// Fetches the ghosts of a vector of the unknowns.
    pub(crate) fn exchange(self, v: &mut [f64]) {
        self.0.iter().for_each(|ranks| ranks.exchange(Part::Matrix(0), false, v));
    }

    #[inline(always)]
    pub(crate) fn agreed<T>(self, result: Result<T>) -> Result<T> {
        match self.0 {
            Some(ranks) => agreed(ranks, result),
            None => result,
        }
    }
}

/// The `result`, or an error on every rank if any has one.
pub(crate) fn agreed<T>(ranks: &dyn Ranks, result: Result<T>) -> Result<T> {
    if ranks.agree(result.as_ref().err()) {
        return result;
    }
    result.and_then(|_| Err(Error::Callback("a rank failed; see lcp_petsc_last_error".into())))
}

/// Whether it `holds` on any rank.
pub(crate) fn anywhere(ranks: &dyn Ranks, holds: bool) -> bool {
    largest(ranks, holds.into()) > 0.0
}

pub(crate) fn largest(ranks: &dyn Ranks, value: f64) -> f64 {
    let mut values = [if value.is_nan() { f64::INFINITY } else { value }];
    ranks.reduce(Reduce::Max, &mut values);
    values[0]
}
