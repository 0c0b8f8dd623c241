//! Runs one of the methods for linear problems, or chooses among them.

mod chain;
mod components;
mod saddle;
mod stages;

use crate::matrix::kernels::max_abs;
use crate::memory::Lazy;
use crate::methods::pivots::small;
use crate::methods::{Method, Outcome, Run, Step, direct, multilevel};
use crate::problem::Lcp;
use chain::Chain;
use components::Components;
use saddle::Saddle;
use stages::Route;

#[derive(Default)]
pub(super) struct Work {
    direct: Lazy<direct::Work>,
    multilevel: Lazy<multilevel::Work>,
    general: General,
    saddle: Lazy<(Saddle, General)>,
}

/// `method` is `Auto`, `Direct`, `Pivoting`, `Lemke`, `Enumeration`, `InteriorPoint` or `Multilevel`.
pub(super) fn solve(
    method: Method,
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
) -> Step {
    let large = lcp.m.sparse().is_some() && lcp.n() > small::MOST;
    let special = match method {
        Method::Multilevel => {
            run.begin(method, c"the caller asked for it");
            return multilevel::solve(lcp, x, work.multilevel.get()?, run);
        }
        Method::Auto if direct::suits(lcp) => {
            run.begin(Method::Direct, c"M is tridiagonal with the signs of an M-matrix");
            Some(direct::solve(lcp, x, work.direct.get()?, run)?)
        }
        Method::Direct if direct::covers(lcp) => {
            run.begin(method, c"M has the signs of an M-matrix");
            Some(direct::solve(lcp, x, work.direct.get()?, run)?)
        }
        Method::Auto if large && multilevel::suits(lcp, work.multilevel.get()?) => {
            run.begin(Method::Multilevel, c"M is large and sparse, with mostly negative couplings");
            Some(multilevel::solve(lcp, x, work.multilevel.get()?, run)?)
        }
        _ => None,
    };
    let mut route = Route::of(method, run);
    match special {
        None => {}
        Some(Outcome::GaveUp(cause)) => {
            run.log(format_args!("{} gave up: {cause}", run.method));
            if !max_abs(x).is_finite() {
                x.fill(0.0);
            }
            lcp.project(x);
            route = Route::of(Method::Direct, run);
        }
        Some(outcome) => return Ok(outcome),
    }

    if !saddle::suits(lcp) {
        return work.general.solve(route, lcp, x, run);
    }
    run.log(format_args!("the equality constraints are negated, to make M monotone"));
    let (saddle, general) = work.saddle.get()?;
    let (negated, signs) = saddle.pose(lcp)?;
    let ending = general.solve(route, &negated, x, run);
    run.certificate.iter_mut().zip(signs).for_each(|(y, sign)| *y *= sign);
    ending
}

/// The methods that take any matrix.
#[derive(Default)]
struct General {
    chain: Chain,
    components: Lazy<Components>,
}

impl General {
    fn solve(&mut self, route: Route, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        // Looking for components costs as much as solving a small or dense problem, so those try first.
        let General { chain, components } = self;
        let look_first = lcp.m.sparse().is_some() && lcp.n() > small::MOST;
        if look_first && components.get()?.split(lcp.m)? {
            return components.get()?.solve(route, lcp, x, run);
        }
        let outcome = chain.start(route, lcp, x, run)?;
        if !matches!(outcome, Outcome::GaveUp(_)) {
            return Ok(outcome);
        }
        if !look_first && components.get()?.split(lcp.m)? {
            return components.get()?.solve(route, lcp, x, run);
        }
        chain.resume(route, lcp, x, run)
    }
}
