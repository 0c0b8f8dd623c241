//! Beyond the linear problem: bounds that move with `x`, a nonlinear term, a convex set.

use super::Problem;
use crate::error::{Result, require};
use crate::matrix::{Csr, Index, Layout, from_triplets};

/// A caller's function of `x`. It fills its second argument, or fails with a code of its own.
pub type VectorFn = Box<dyn Fn(&[f64], &mut [f64]) -> std::result::Result<(), i32> + Send + Sync>;

#[derive(Default)]
pub(crate) struct Extensions {
    pub(crate) moving_lower: Option<Csr>,
    pub(crate) moving_upper: Option<Csr>,
    pub(crate) term: Option<VectorFn>,
    pub(crate) derivative: Option<VectorFn>,
    /// `N` with `|A(u) - A(v)| <= N |u - v|`.
    pub(crate) term_bound: Option<Csr>,
    pub(crate) projection: Option<VectorFn>,
}

impl Extensions {
    pub(crate) fn bounds_move(&self) -> bool {
        self.moving_lower.is_some() || self.moving_upper.is_some()
    }

    /// What makes the problem more than linear, in words; `None` if nothing does.
    pub(crate) fn describe(&self) -> Option<&'static str> {
        match (&self.projection, &self.term, self.bounds_move()) {
            (Some(_), ..) => Some("a projection callback"),
            (_, Some(_), true) => Some("a nonlinear term and moving bounds"),
            (_, Some(_), false) => Some("a nonlinear term"),
            (.., true) => Some("moving bounds"),
            _ => None,
        }
    }
}

impl Problem {
    fn optional_matrix<I: Index>(
        &self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<Option<Csr>> {
        let (matrix, _) = from_triplets(self.n, rows, cols, values, layout)?;
        Ok((!values.is_empty()).then_some(matrix))
    }

    /// Makes the lower bound `lower + Qx`, with `Q` given as triplets. No triplets undo it.
    pub fn set_moving_lower<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.extensions.moving_lower = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }

    /// Makes the upper bound `upper + Qx`, with `Q` given as triplets. No triplets undo it.
    pub fn set_moving_upper<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.extensions.moving_upper = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }

    /// Makes `w = Mx + q + A(x)`. `None` removes the term.
    pub fn set_term(&mut self, term: Option<VectorFn>) {
        self.extensions.term = term;
    }

    /// Declares that `A_i` depends on `x_i` alone, and gives the derivatives `dA_i/dx_i`.
    pub fn set_term_derivative(&mut self, derivative: Option<VectorFn>) {
        self.extensions.derivative = derivative;
    }

    /// States, for the analysis only, a nonnegative `N` with `|A(u) - A(v)| <= N |u - v|`.
    pub fn set_term_bound<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        for (k, &value) in values.iter().enumerate() {
            require!(
                value >= 0.0,
                "{} is {value:?} but must be nonnegative",
                layout.element("values", k)
            );
        }
        self.extensions.term_bound = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }

    /// Replaces the box by a closed convex set, given by the nearest point of it to any `x`.
    pub fn set_projection(&mut self, projection: Option<VectorFn>) {
        self.extensions.projection = projection;
    }
}
