//! What the last stage of a solve lends the verifier.

use std::any::Any;

use super::scaling::Scaling;
use crate::error::Result;
use crate::linear::{Request, System, small};
use crate::memory::Store;
use crate::verify::{Equations, Lender};

/// The method's own `Work`, or with `None` the linear solver that methods share.
pub(crate) type Loan = Option<fn(&mut Store) -> Result<&mut dyn Lender>>;

pub(crate) fn lent_by<W: Lender + Any + Default + Send>(
    works: &mut Store,
) -> Result<&mut dyn Lender> {
    Ok(works.get::<W>()?)
}

pub(crate) struct Tools<'a> {
    pub(super) loan: Loan,
    pub(super) scaling: &'a Scaling,
    pub(super) system: &'a mut System,
    pub(super) works: &'a mut Store,
    /// Whether the derivative is so small a stored matrix that it is simply factored.
    pub(super) is_small: bool,
    /// Whether they belong to a part of the problem, for which the verifier has no solver of its own.
    pub(super) is_part: bool,
}

impl Lender for Tools<'_> {
    fn has_factors(&mut self) -> bool {
        match self.loan {
            _ if self.is_small => true,
            Some(loan) => loan(self.works).is_ok_and(|work| work.has_factors()),
            None => self.system.has_solved() && !self.system.is_iterative(),
        }
    }

    fn is_empty(&mut self) -> bool {
        !(self.is_small || self.is_part || self.loan.is_some() || self.system.has_solved())
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let (m, request) = (equations.lcp.m, equations.request(&[]));
        match self.loan {
            _ if self.is_small => {
                Ok(small::solve(m, (0..b.len()).filter(|&i| equations.free[i]), 0.0, b))
            }
            Some(loan) => loan(self.works)?.solve(equations, b),
            None if self.system.has_solved() => self
                .system
                .solve_as_before(Request { scales: self.scaling.current(), ..request }, b),
            None if self.is_part => {
                self.system.begin_thrifty(m, equations.products)?;
                self.system.solve(Request { again: false, ..request }, b)
            }
            None => Ok(false),
        }
    }
}
