//! Refuses a method that cannot take the problem, and options that do not fit it.

use crate::error::{Error, Result, require};
use crate::iteration::{Method, Options};
use crate::matrix::Csr;
use crate::methods::{friction, projection, relaxation};
use crate::problem::Problem;

pub(super) fn admit(method: Method, whole: &Problem, options: &Options) -> Result<()> {
    let problem = whole.view().0;
    let convex_set = !problem.set.is_box();
    require_sizes(problem.lcp.n(), options)?;
    if problem.set.cones().is_some() {
        if whole.has_projection() {
            return Err(Error::Unsupported(
                "the problem has both friction and a projection callback; the projection replaces the cones, \
                 so remove one of them".into(),
            ));
        }
        return match whole.describe_callbacks().filter(|_| method == Method::Psor) {
            Some(other) => Err(Error::Unsupported(format!(
                "sweeps by contact cannot take a problem with {other}; use LCP_METHOD_NEWTON, or let lcp_solve choose"
            ))),
            None => friction::check(method, options),
        };
    }
    if let Some(extension) = whole.describe() {
        let (able, instead) = match method {
            Method::Auto | Method::Projection => (true, ""),
            _ if convex_set => (false, "LCP_METHOD_PROJECTION"),
            Method::Newton => (true, ""),
            _ if problem.map.operator.is_some() => {
                (false, "LCP_METHOD_NEWTON, which needs no entries of M")
            }
            Method::Psor | Method::Splitting => (true, ""),
            _ => (false, "LCP_METHOD_NEWTON or LCP_METHOD_PSOR (lcp_solve_psor)"),
        };
        if !able {
            return Err(Error::Unsupported(format!(
                "the {method} method cannot take a problem with {extension}; use {instead}, or let lcp_solve choose"
            )));
        }
        if convex_set && whole.has_own_bounds() {
            return Err(Error::Unsupported(
                "the problem has both a projection callback and bounds; the projection replaces the box, \
                 so remove the bounds or enforce them in the callback".into(),
            ));
        }
    }
    match method {
        Method::Psor => relaxation::range::check(problem.lcp.m, options),
        Method::Projection => projection::check(options),
        Method::Auto if convex_set => projection::check(options),
        Method::Auto if problem.map.operator.is_some() => Ok(()),
        Method::Auto if !problem.is_linear() => relaxation::range::check(problem.lcp.m, options),
        _ => Ok(()),
    }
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
