//! A hunt for false successes: problems with a planted answer, made treacherous, by every route.
//!
//! | Variable | Effect |
//! |---|---|
//! | `LCP_STRESS` | Multiplies the number of seeds. |
//! | `LCP_HUNT_SEED` | The first seed, for a fresh batch or to reach a case of one. |
//! | `LCP_HUNT_CASE` | Runs only the cases whose name contains this, and prints the solver's log. |
//! | `LCP_HUNT_SECONDS` | The time limit of each solve. |

#[path = "../common/mod.rs"]
mod common;

mod contacts;
mod edits;
mod families;
mod hazards;
mod judge;
mod oracle;
mod planted;
mod reported;
mod reported_friction;
mod routes;
mod search;
mod skyline;

use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use lcp::{Method, Solution};
use planted::Planted;
use routes::Route;

/// What default options promise of x.
const SIX_DIGITS: f64 = 1e-6;

fn setting<T: FromStr>(variable: &str) -> Option<T> {
    let text = std::env::var(variable).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{variable} cannot be {text}")))
}

fn time_limit() -> Duration {
    Duration::from_secs_f64(setting("LCP_HUNT_SECONDS").unwrap_or(30.0))
}

/// With default options, but for limits: a guard on time, and on the steps of a named method.
fn solve(planted: &Arc<Planted>, route: Route, method: Method) -> lcp::Result<Solution> {
    let (mut options, case) = (common::using(method), &planted.case);
    options.set_time_limit(Some(time_limit()));
    if method != Method::Auto {
        let is_costly = matches!(method, Method::Newton | Method::Multilevel | Method::Splitting);
        options.set_max_iterations(Some(if is_costly { 200 } else { 2000 }));
    }
    if setting::<String>("LCP_HUNT_CASE").is_some() {
        options.set_log(Some(Box::new(|line| {
            println!("    {line}");
            ControlFlow::Continue(())
        })));
    }
    let (mut problem, mut solution) = (route.pose(planted), Solution::default());
    for q in &planted.earlier {
        problem.set_q(&route.signed(case, q))?;
        lcp::solve(&mut problem, &options, &mut solution)?;
        problem.set_start(Some(solution.x()))?;
    }
    problem.set_q(&route.signed(case, &case.q))?;
    lcp::solve(&mut problem, &options, &mut solution)?;
    Ok(solution)
}
