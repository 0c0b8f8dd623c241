//! Hands a problem to the method that was asked for, or says why that method cannot take it.

use super::{extended, linear};
use crate::error::{Error, Result, require};
use crate::matrix::Csr;
use crate::memory::Lazy;
use crate::methods::inspector::Inspector;
use crate::methods::{Method, Options, Run, Step, projection, relaxation};
use crate::problem::Extended;

#[derive(Default)]
pub(super) struct Work {
    linear: linear::Work,
    extended: Lazy<extended::Work>,
}

/// Refuses a method that cannot take the problem, and options that do not fit it.
pub(super) fn admit(method: Method, problem: &Extended, options: &Options) -> Result<()> {
    require_sizes(problem.lcp.n(), options)?;
    if let Some(extension) = problem.extensions.describe() {
        let convex_set = problem.extensions.projection.is_some();
        let (able, instead) = match method {
            Method::Auto | Method::Projection => (true, ""),
            _ if convex_set => (false, "LCP_METHOD_PROJECTION"),
            Method::Psor | Method::Splitting | Method::Newton => (true, ""),
            _ => (false, "LCP_METHOD_NEWTON or LCP_METHOD_PSOR (lcp_solve_psor)"),
        };
        if !able {
            return Err(Error::Unsupported(format!(
                "the {method} method cannot take a problem with {extension}; use {instead}, or let lcp_solve choose"
            )));
        }
        if convex_set && has_own_bounds(problem) {
            return Err(Error::Unsupported(
                "the problem has both a projection callback and bounds; the projection replaces the box, \
                 so remove the bounds or enforce them in the callback".into(),
            ));
        }
    }
    match method {
        Method::Psor => relaxation::range::check(problem.lcp.m, options),
        Method::Projection => projection::check(options),
        Method::Auto if problem.extensions.projection.is_some() => projection::check(options),
        Method::Auto if !problem.is_linear() => relaxation::range::check(problem.lcp.m, options),
        _ => Ok(()),
    }
}

/// Whether the bounds are other than the default or none at all.
fn has_own_bounds(problem: &Extended) -> bool {
    let all = |bounds: &[f64], value| bounds.iter().all(|&bound| bound == value);
    let lcp = problem.lcp;
    problem.extensions.bounds_move()
        || !all(lcp.upper, f64::INFINITY)
        || !(all(lcp.lower, 0.0) || all(lcp.lower, f64::NEG_INFINITY))
}

pub(super) fn require_sizes(n: usize, options: &Options) -> Result<()> {
    for (name, size) in [
        ("diagonal", options.diagonal.as_ref().map(Vec::len)),
        ("floor", options.floor.as_ref().map(Vec::len)),
        ("partition into blocks", options.blocks.as_ref().map(Vec::len)),
        ("splitting matrix", options.splitting_matrix.as_ref().map(Csr::height)),
    ] {
        let size = size.unwrap_or(n);
        require!(
            size == n,
            "the options' {name} is for {size} unknowns but the problem has {n}; set it again or remove it"
        );
    }
    Ok(())
}

/// The method to report where none had to run.
pub(super) fn nominal(method: Method) -> Method {
    if method == Method::Auto { Method::Direct } else { method }
}

pub(super) fn solve(
    method: Method,
    problem: &Extended,
    x: &mut [f64],
    (work, inspector): (&mut Work, &mut Inspector),
    run: &mut Run,
) -> Step {
    match method {
        Method::Psor | Method::Splitting | Method::Projection | Method::Newton => {
            run.begin(method, c"the caller asked for it");
            extended::solve(method, problem, x, (work.extended.get()?, inspector), run)
        }
        Method::Auto if !problem.is_linear() => {
            extended::choose(problem, x, (work.extended.get()?, inspector), run)
        }
        _ => linear::solve(method, &problem.lcp, x, &mut work.linear, run),
    }
}
