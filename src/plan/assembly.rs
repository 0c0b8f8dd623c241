//! Forms a small or sparse operator from its products, so that every method applies.

use super::walk::solve_lcp;
use crate::error::Result;
use crate::iteration::{Cache, Outcome, Step, Task};
use crate::problem::Lcp;
use crate::run::Reason;
use crate::verify::{Equations, Lender};

#[derive(Default)]
pub(super) struct Assembly(Cache);

/// The verifier has formed the matrix, and works on that too.
impl Lender for Assembly {
    fn has_factors(&mut self) -> bool {
        self.0.has_factors()
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        Ok(equations.implicit.is_none() && self.0.solve(equations, b)?)
    }
}

pub(super) fn solve(
    Task { problem, lcp, x, evaluator, run, .. }: &mut Task,
    Assembly(cache): &mut Assembly,
) -> Step {
    let Some(m) = evaluator.verifier.form(problem, run)? else {
        return Ok(Outcome::GaveUp(Reason::NotFormed));
    };
    let ending = solve_lcp(&problem.linear(Lcp { m, ..**lcp }), x, cache, run)?;
    // The products are rounded, so they prove nothing of the operator itself.
    Ok(match ending {
        Outcome::Infeasible | Outcome::Disproved(_) => Outcome::GaveUp(Reason::FormedInfeasible),
        other => other,
    })
}
