//! The first point of a solve, and the `r(x0)` that its residual is relative to.

use super::Run;
use super::evaluator::Evaluator;
use crate::error::{Error, Result};
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::problem::{Lcp, Point, Vi};
use crate::verify::linearization::Linearization;

/// How far to move off a point where the term is undefined, in turn. Nothing tells its unit.
const NUDGES: [f64; 9] = [1.0, 1e-3, 1e3, 1e-6, 1e6, 1e-9, 1e9, 1e-12, 1e12];

/// Sets the evaluator's point and the run's goal. Says whether the point is `x0` and solves the
/// problem as it is.
pub(crate) fn begin(
    problem: &Vi,
    start: Option<&[f64]>,
    evaluator: &mut Evaluator,
    run: &mut Run,
) -> Result<bool> {
    let (n, has_term) = (problem.lcp.n(), !problem.map.is_linear());
    evaluator.verifier.begin(problem, start, run)?;
    let point = &mut evaluator.verifier.point;
    point.move_to_origin(problem)?;
    // With a start, the term is not asked for its value at x0.
    let mut r0 =
        if has_term && start.is_some() { f64::INFINITY } else { at_origin(problem, point)? };
    if r0.is_finite() && problem.is_linearised() {
        evaluator.verifier.linearization.get()?.know_origin(&point.w);
    } else if !r0.is_finite() && !has_term {
        return Err(overflow());
    }
    let start = start.filter(|_| r0 > 0.0 || run.asked.is_iteration());
    if let Some(start) = start {
        point.x.copy_from_slice(start);
        point.project(problem)?;
    }
    run.warm = start.is_some();
    if !r0.is_finite() {
        enter_domain(problem, point)?.map_or(Ok(()), Err)?;
        let linearization = evaluator.verifier.linearization.get()?;
        run.without_deadline(|run| linearization.linearize(problem, point, run))?;
        r0 = linearization.goal().residual(1.0).recip();
    }
    if has_term && run.options.check_jacobian {
        run.without_deadline(|run| Linearization::check(problem, point, run))?;
    }
    run.goal = run.goal.relative_to(r0);
    let entries = problem.lcp.m.values().len();
    run.log(format_args!("{n} unknowns, {entries} stored entries, r(x0) = {r0:.3e}"));
    Ok(r0 == 0.0 && start.is_none())
}

pub(crate) fn overflow() -> Error {
    Error::Argument(
        "the residual overflows at the point of the box nearest 0; rescale the problem".into(),
    )
}

/// `r` at the point, which is `x0`. Most often that is 0, where a linear problem needs no product.
fn at_origin(problem: &Vi, point: &mut Point) -> Result<f64> {
    if !problem.is_linearised() && !problem.is_matrix_free() && max_abs(&point.x) == 0.0 {
        let Lcp { m, q, .. } = problem.lcp;
        return problem.set.residual(problem, [&point.x, q, m.row_scale()], &mut point.local);
    }
    point.evaluate(problem).map(|()| point.r)
}

/// Evaluates the point, having moved it to where the term is defined if it must: first only the
/// unknowns whose rows are not, then all, and then from `x0` instead. Returns the complaint if it
/// finds no such place.
pub(crate) fn enter_domain(problem: &Vi, point: &mut Point) -> Result<Option<Error>> {
    point.evaluate(problem)?;
    if point.r.is_finite() {
        return Ok(None);
    }
    let (refusal, lcp) = (point.require_term(problem).err().unwrap_or_else(overflow), problem.lcp);
    let given = memory::copied(&point.x)?;
    let undefined = memory::collect(
        (0..given.len()).map(|i| point.local.term.get(i).is_some_and(|a| !a.is_finite())),
    )?;
    point.move_to_origin(problem)?;
    let origin = memory::copied(&point.x)?;
    for (from, all) in [(&given, false), (&given, true), (&origin, true)] {
        for nudge in NUDGES.into_iter().chain(NUDGES.map(|nudge| -nudge)) {
            for (i, x) in point.x.iter_mut().enumerate() {
                // At most half the way to a bound, and the other way from one.
                let (below, above) = (from[i] - lcp.lower[i], lcp.upper[i] - from[i]);
                let up = if nudge > 0.0 { above > 0.0 } else { below <= 0.0 };
                let step =
                    if up { nudge.abs().min(0.5 * above) } else { -nudge.abs().min(0.5 * below) };
                *x = from[i] + if all || undefined[i] { step } else { 0.0 };
            }
            point.project(problem)?;
            point.evaluate(problem)?;
            if point.r.is_finite() {
                return Ok(None);
            }
        }
    }
    Ok(Some(match refusal {
        Error::Callback(cause) => Error::Callback(format!(
            "{cause}, and it is undefined at every other point tried; give a start where it is finite"
        )),
        other => other,
    }))
}
