//! Runs one of the methods for linear problems, or chooses among them.

mod chain;
mod components;
mod stages;

use crate::matrix::kernels::max_abs;
use crate::methods::pivots::small;
use crate::methods::{Method, Outcome, Run, Step, direct, multilevel};
use crate::problem::Lcp;
use chain::Chain;
use components::Components;
use stages::Route;

#[derive(Default)]
pub(super) struct Work {
    direct: direct::Work,
    multilevel: multilevel::Work,
    chain: Chain,
    components: Components,
}

/// `method` is `Auto`, `Direct`, `Pivoting`, `Lemke`, `Enumeration`, `InteriorPoint` or `Multilevel`.
pub(super) fn solve(
    method: Method,
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
) -> Step {
    let special = match method {
        Method::Multilevel => {
            run.begin(method, c"the caller asked for it");
            return multilevel::solve(lcp, x, &mut work.multilevel, run);
        }
        Method::Auto if direct::suits(lcp, &mut work.direct) => {
            run.begin(Method::Direct, c"M is tridiagonal with the signs of an M-matrix");
            Some(direct::solve(lcp, x, &mut work.direct, run)?)
        }
        Method::Direct if direct::covers(lcp) => {
            run.begin(method, c"M has the signs of an M-matrix");
            Some(direct::solve(lcp, x, &mut work.direct, run)?)
        }
        Method::Auto if multilevel::suits(lcp, &mut work.multilevel) => {
            run.begin(Method::Multilevel, c"M is large and sparse, with mostly negative couplings");
            Some(multilevel::solve(lcp, x, &mut work.multilevel, run)?)
        }
        _ => None,
    };
    let mut route = Route::of(method);
    match special {
        None => {}
        Some(Outcome::GaveUp(cause)) => {
            run.log(format_args!("{} gave up: {cause}", run.method));
            if !max_abs(x).is_finite() {
                x.fill(0.0);
            }
            lcp.project(x);
            route = Route::of(Method::Direct);
        }
        Some(outcome) => return Ok(outcome),
    }

    // Looking for components costs as much as solving a small or dense problem, so those try first.
    let Work { chain, components, .. } = work;
    let look_first = lcp.m.sparse().is_some() && lcp.n() > small::MOST;
    if look_first && components.split(lcp.m)? {
        return components.solve(route, lcp, x, run);
    }
    let outcome = chain.start(route.first, lcp, x, run)?;
    if !matches!(outcome, Outcome::GaveUp(_)) {
        return Ok(outcome);
    }
    if !look_first && components.split(lcp.m)? {
        return components.solve(route, lcp, x, run);
    }
    chain.resume(route.then, lcp, x, run)
}
