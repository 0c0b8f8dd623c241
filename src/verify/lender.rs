//! What a method may lend the verifier: its factors or its preconditioner.
//!
//! The verifier checks each solve by a product of its own, so a poor loan costs time and no more.

use super::linearization::Contacts;
use crate::error::Result;
use crate::linear::implicit::{Implicit, Solver};
use crate::linear::{Request, Stop};
use crate::matrix::Matrix;
use crate::memory;
use crate::problem::Lcp;
use crate::team::Team;

/// The derivative of the free rows in the free unknowns, and how to go about solving with it.
#[derive(Clone, Copy)]
pub(crate) struct Equations<'a> {
    pub(crate) lcp: Lcp<'a>,
    pub(crate) implicit: Option<&'a Implicit<'a>>,
    pub(crate) contacts: Option<Contacts<'a>>,
    pub(crate) free: &'a [bool],
    /// Whether all that is as in the last call.
    pub(crate) again: bool,
    /// The fall of the residual that is wanted, and the products that it may cost.
    pub(crate) accuracy: f64,
    pub(crate) products: f64,
    /// Whether quicker means have failed, and the share of each row to add to its diagonal then.
    pub(crate) insists: bool,
    pub(crate) shift: f64,
    pub(crate) stop: Stop<'a>,
    pub(crate) team: &'a Team,
}

pub(crate) trait Lender {
    /// Whether it solves to rounding, so that no other solver need be tried where it fails.
    fn has_factors(&mut self) -> bool {
        false
    }

    /// Whether it has nothing to lend.
    fn is_empty(&mut self) -> bool {
        false
    }

    /// Replaces the free rows of `b` by about the solution, unless that is beyond its means.
    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool>;
}

impl Lender for () {
    fn is_empty(&mut self) -> bool {
        true
    }

    fn solve(&mut self, _: &Equations, _: &mut [f64]) -> Result<bool> {
        Ok(false)
    }
}

impl<'a> Equations<'a> {
    /// A first solve with the `free` rows of a stored matrix, for which no effort is spared.
    pub(crate) fn of(lcp: Lcp<'a>, free: &'a [bool], stop: Stop<'a>, team: &'a Team) -> Self {
        let (implicit, contacts, again, insists, accuracy, shift) = Default::default();
        let products = f64::INFINITY;
        Equations {
            lcp,
            implicit,
            contacts,
            free,
            again,
            accuracy,
            products,
            insists,
            shift,
            stop,
            team,
        }
    }

    /// The same with a stored matrix that stands for the derivative.
    pub(crate) fn with(&self, m: &'a Matrix) -> Self {
        Equations { lcp: Lcp { m, ..self.lcp }, implicit: None, ..*self }
    }

    /// For the stored matrix, with this `shift` of its diagonal.
    pub(crate) fn request(&self, shift: &'a [f64]) -> Request<'a> {
        let (m, again, accuracy) = (self.lcp.m, self.again, self.accuracy);
        let request = Request::new(m, self.free, shift, self.stop).on(self.team);
        Request { again, accuracy, interchanges: !m.looks_definite(), ..request }
    }

    /// Solves by products, with the constraints that the `solver` keeps by projection.
    pub(crate) fn solve_by_products(
        &self,
        a: &Implicit,
        (solver, free, [side, met]): (&mut Solver, &mut Vec<bool>, [&mut Vec<f64>; 2]),
        b: &mut [f64],
    ) -> Result<bool> {
        if !self.again {
            solver.begin(a, true, |i| self.lcp.is_equation(i))?;
            memory::refill(free, (0..b.len()).map(|i| self.free[i] && !solver.balance.has(i)))?;
        }
        if !solver.balance.prepare(a, free)? {
            return Ok(false);
        }
        let (n, is_balanced) = (b.len(), !solver.balance.is_empty());
        memory::reset(side, n, 0.0)?;
        if is_balanced {
            memory::reset(met, n, 0.0)?;
            solver.balance.meet(a, free, b, met);
            a.multiply(met, |i| free[i], side)?;
        }
        (0..n).for_each(|i| side[i] += if free[i] { b[i] } else { 0.0 });
        let limits = (self.accuracy, self.products.min(10.0 * n as f64 + 50.0) as usize);
        let effect = solver.solve((a, free, self.shift), limits, self.stop, side)?;
        if is_balanced {
            // The multipliers bear what is left in the free rows.
            (0..n).for_each(|i| side[i] -= met[i]);
            a.multiply(side, |i| free[i], met)?;
            (0..n).filter(|&i| free[i]).for_each(|i| met[i] -= b[i]);
            solver.balance.relieve(a, free, met, side);
        }
        b.copy_from_slice(side);
        Ok(effect.fall < 0.5 || effect.fall <= self.accuracy)
    }
}
