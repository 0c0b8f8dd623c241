//! Goes as far as a rounded matrix allows.
//!
//! Rounding makes a semidefinite matrix with redundant rows indefinite, and an exact solution very
//! hard to find. A shift just above the rounding makes it definite. If the rows in contact at that
//! solution are redundant too, the data allow little better.

use super::walk::{self, Route, Scope};
use crate::iteration::{Cache, Method, Outcome, Step, Task};
use crate::linear::Block;
use crate::linear::factor::Factor;
use crate::matrix::Matrix;
use crate::memory;
use crate::methods::pivots::block::{self, Plan};
use crate::methods::pivots::proximal;
use crate::problem::{Goal, Lcp, Vi};

/// The shift, in roundings of the diagonal.
const SHIFT: f64 = 4.0;
/// The pivoting steps from there, on the caller's own problem.
const STEPS: usize = 4;
/// No larger factor is made to tell whether rows are redundant.
const MOST_ENTRIES: f64 = 1e8;

#[derive(Default)]
pub(super) struct Work {
    m: Matrix,
    cache: Cache,
    factor: Factor,
    free: Vec<bool>,
    pivots: block::Work,
}

pub(super) fn suits(m: &Matrix, goal: &Goal, work: &mut Work) -> Step<bool> {
    Ok(goal.coarse_precision(m).is_some()
        && m.looks_definite()
        && work.factor.cost(m)?.entries < MOST_ENTRIES)
}

pub(super) fn solve(task: &mut Task, Work { m, cache, factor, free, pivots }: &mut Work) -> Step {
    let (lcp, epsilon) =
        (task.lcp, SHIFT * task.run.goal.coarse_precision(task.lcp.m).unwrap_or(0.0));
    m.set_shifted(lcp.m, &memory::collect(lcp.m.diagonal().iter().map(|d| epsilon * d))?)?;
    let (shifted, route) = (Vi::from(Lcp { m, ..*lcp }), Route::Of(Method::InteriorPoint));
    task.run.inner(task.run.goal, false, |run| {
        walk::walk_posed((route, Scope::Component), &shifted, task.x, cache, run)
    })?;
    task.step()?;
    memory::refill(free, (0..lcp.n()).map(|i| lcp.is_released(i, task.x[i], 0.0)))?;
    let pivot = factor.factor(&Block::new(lcp.m, free, &[]), &|| task.run.is_late())?;
    task.run.check_time()?;
    let ending = proximal::solve(task, pivots, epsilon, Plan::hasty(STEPS))?;
    Ok(if pivot < epsilon { Outcome::ROUNDED.unless(ending == Outcome::Solved) } else { ending })
}
