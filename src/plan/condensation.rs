//! Where few unknowns have bounds, factors the rest once and solves on the contact set alone.
//!
//! The dense problem on the Schur complement gives the active set. Pivoting on the whole problem,
//! with the same factors, then has only to refine.

use super::walk::{self, Route, Scope};
use crate::error::Result;
use crate::iteration::{Cache, Method, Outcome, Step, Task};
use crate::linear::System;
use crate::memory::{self, Store};
use crate::methods::pivots::block::{self, Plan};
use crate::problem::{Lcp, Vi};
use crate::run::Reason;
use crate::tuning::{CONDENSED_SHARE, MEMBRANE_PRODUCTS, OTHER_PRODUCTS, SMALLEST_MESH};

#[derive(Default)]
pub(super) struct Work {
    /// The unknowns that are not fixed, and those of them that are not eliminated.
    rows: Vec<bool>,
    kept: Vec<bool>,
    w: Vec<f64>,
    /// `q`, the bounds and `x` of the dense problem.
    vectors: [Vec<f64>; 4],
    cache: Cache,
}

pub(super) fn pays(Task { lcp, system, .. }: &mut Task, works: &mut Store) -> Result<bool> {
    let (n, m, diagonal) = (lcp.n(), lcp.m, lcp.m.diagonal());
    if n < SMALLEST_MESH || m.sparse().is_none() {
        return Ok(false);
    }
    let moves = |i: usize| lcp.lower[i] < lcp.upper[i];
    let varies = |i: usize| moves(i) && (!lcp.is_equation(i) || diagonal[i] == 0.0);
    if (0..n).filter(|&i| varies(i)).nth(n / CONDENSED_SHARE).is_some()
        || (0..n).any(|i| diagonal[i] < 0.0 && moves(i))
    {
        return Ok(false);
    }
    let Work { rows, kept, .. } = works.get()?;
    memory::refill(rows, (0..n).map(moves))?;
    memory::refill(kept, (0..n).map(varies))?;
    // A body that its constraints hold up is singular unless their unknowns stay too.
    for i in (0..n).filter(|&i| diagonal[i] == 0.0 && moves(i)) {
        m.for_row(i, |j, _| kept[j] = moves(j));
    }
    let products = match () {
        _ if system.is_solid(m)? => System::multigrid_products(m)?,
        _ if m.signs().z_pattern => MEMBRANE_PRODUCTS,
        _ => OTHER_PRODUCTS,
    };
    Ok((1..=n / CONDENSED_SHARE).contains(&kept.iter().filter(|&&kept| kept).count())
        && system.condensed.get()?.pays(m, kept, products)?)
}

/// Starts from `x`, which has been evaluated.
pub(super) fn solve(task: &mut Task, works: &mut Store) -> Step {
    let (Task { lcp, x, evaluator, system, run, .. }, work) = (&mut *task, works.get::<Work>()?);
    let condensed = system.condensed.get()?;
    if !condensed.factor(lcp.m, &work.rows, &|| run.is_late())? {
        run.check_time()?;
        return Ok(Outcome::GaveUp(Reason::InteriorSingular));
    }
    memory::assign(&mut work.w, &evaluator.w)?;
    let (m, kept) = condensed.reduce(&mut work.w);
    run.log(format_args!("{} unknowns are left", kept.len()));
    for (own, whole) in work.vectors.iter_mut().zip([&work.w, lcp.lower, lcp.upper, x]) {
        memory::refill(own, kept.iter().map(|&i| whole[i as usize]))?;
    }
    let [q, lower, upper, y] = &mut work.vectors;
    m.multiply(y, &mut work.w[..kept.len()]);
    q.iter_mut().zip(&work.w).for_each(|(q, pushed)| *q -= pushed);
    let (dense, route) = (Vi::from(Lcp { m, q, lower, upper }), Route::Of(Method::Auto));
    let ending = run.inner(run.goal, run.warm, |run| {
        walk::walk_posed((route, Scope::Condensed), &dense, y, &mut work.cache, run)
    })?;
    // It would be for the dense problem.
    run.certificate.clear();
    if ending != Outcome::Solved {
        return Ok(Outcome::GaveUp(Reason::CondensedUnsolved));
    }
    kept.iter().zip(&*y).for_each(|(&i, &y)| x[i as usize] = y);
    system.condense();
    task.evaluate()?;
    let plan = Plan { interchanges: true, ..Plan::hasty(30) };
    block::solve_from(task, works.get()?, plan, |_, is_inside| is_inside)
}
