//! What the table of stages asks about a problem, and about the walk so far.

use super::components;
use super::walk::{Scope, Walk};
use crate::iteration::{Method, Step, Task};
use crate::matrix::Matrix;
use crate::memory::Store;
use crate::methods::gradient;
use crate::methods::pivots::{homotopy, small};
use crate::problem::Lcp;
use crate::run::Reason;
use crate::tuning::{
    CROWDED, FALLBACK_PRODUCTS, FALLBACK_WORK, INNER_SHARE, MANY, PATHS_FROM, PROBE_FROM,
};
use crate::verify::Verifier;

pub(super) fn patience(task: &Task) -> f64 {
    let (least, most) = FALLBACK_WORK;
    let work = (FALLBACK_PRODUCTS * task.lcp.m.values().len() as f64).clamp(least, most);
    // A caller who has set a limit has said how long to try.
    match () {
        _ if task.run.is_inner() => INNER_SHARE * most,
        _ if task.run.is_bounded() || task.run.asked != Method::Auto => most,
        _ => work,
    }
}

pub(super) fn is_large(task: &Task) -> bool {
    task.lcp.m.sparse().is_some() && task.x.len() > small::MOST
}

pub(super) fn splits(task: &Task, works: &mut Store, walk: &Walk) -> Step<bool> {
    Ok(walk.scope != Scope::Component && components::are_several(task.lcp.m, works.get()?)?)
}

pub(super) fn may_relax(Task { lcp: Lcp { m, .. }, system, .. }: &mut Task) -> Step<bool> {
    Ok(m.n() >= PROBE_FROM
        && m.sparse().is_some()
        && m.signs().positive_diagonal
        && !system.is_solid(m)?
        && (m.diagonal_leads() || m.looks_definite()))
}

/// Whether the couplings outweigh the diagonal so far that a few plain sweeps cannot do.
pub(super) fn is_crowded(m: &Matrix) -> bool {
    let sample = || (0..m.n()).step_by((m.n() / 200) | 1);
    let weight = |i: usize| m.entries(i).map(|entry| entry.1.abs()).sum::<f64>() / m.diagonal()[i];
    sample().filter(|&i| weight(i) > CROWDED).count() > sample().count() / 2
}

/// Whether a coupled term on a mesh would start at an obstacle's kinks, where `M` alone does better.
pub(super) fn has_smooth_start(task: &Task, walk: &Walk) -> bool {
    !walk.had_start
        && task.lcp.n() >= PROBE_FROM
        && task.problem.map.pattern.is_some()
        && has_linear_part(task)
}

/// Whether the problem makes sense without its term.
pub(super) fn has_linear_part(Task { problem, lcp, .. }: &Task) -> bool {
    problem.map.term.is_some() && !problem.set.moves() && lcp.m.signs().positive_diagonal
}

/// The derivative at `x`, and whether each row of the term has only its own unknown in it.
fn derivative<'a>(
    Task { problem, x, evaluator, run, .. }: &'a mut Task,
) -> Step<(&'a Matrix, bool)> {
    let Verifier { point, linearization, .. } = &mut evaluator.verifier;
    let linearization = linearization.get()?;
    point.move_to(problem, x)?;
    linearization.linearize(problem, point, run)?;
    let is_pointwise = linearization.jacobian.is_pointwise_beside_operator();
    Ok((linearization.matrix(problem, point)?, is_pointwise))
}

pub(super) fn may_descend(task: &mut Task) -> Step<bool> {
    Ok(task.run.asked == Method::Auto
        && gradient::suits(task.problem)?
        && (task.problem.map.is_linear() || derivative(task)?.1))
}

/// Whether active sets by products would be slow to settle: between two bounds, or under a term that softens.
pub(super) fn is_hard_to_settle(task: &mut Task) -> Step<bool> {
    let Task { problem, lcp, .. } = *task;
    let Some(operator) =
        problem.map.operator.as_ref().filter(|_| !problem.map.has_preconditioner())
    else {
        return Ok(false);
    };
    let is_capped =
        |&i: &usize| lcp.lower[i] < lcp.upper[i] && (lcp.upper[i] - lcp.lower[i]).is_finite();
    let softens = |m: &Matrix| {
        (0..m.n()).any(|i| m.diagonal()[i] < lcp.m.diagonal()[i] + operator.diagonal[i])
    };
    Ok(problem.with_operator(lcp.m, |a| a.stored_share() < 0.5)
        && (MANY * (0..lcp.n()).filter(is_capped).count() > lcp.n()
            || !problem.map.is_linear() && softens(derivative(task)?.0)))
}

pub(super) fn has_central_path(Task { problem, .. }: &Task) -> bool {
    !problem.map.is_linear() && problem.map.operator.is_none() && problem.set.describe().is_none()
}

/// Whether it is the conditions of a market or a network, with many bounds and with prices that have no
/// diagonal entry. Their active sets settle only from a good start.
pub(super) fn is_equilibrium(task: &mut Task) -> Step<bool> {
    let lcp = task.lcp;
    let is_bounded = |&i: &usize| !lcp.is_equation(i) && lcp.lower[i] < lcp.upper[i];
    if lcp.n() <= small::MOST
        || !has_central_path(task)
        || MANY * (0..lcp.n()).filter(is_bounded).count() < lcp.n()
    {
        return Ok(false);
    }
    if lcp.m.signs().positive_diagonal {
        return Ok(false);
    }
    let m = derivative(task)?.0;
    let is_price =
        |i: usize| m.diagonal()[i] == 0.0 && m.entries(i).any(|(j, a)| a * m.entry(j, i) != 0.0);
    Ok(m.sparse().is_some() && (0..m.n()).any(is_price))
}

pub(super) fn is_singular(walk: &Walk) -> bool {
    walk.has_met(Reason::SingularBlock) || walk.has_met(Reason::PivotingInexact)
}

pub(super) fn may_be_monotone(task: &Task) -> bool {
    task.lcp.m.diagonal().iter().all(|&d| d >= 0.0)
}

/// Whether Lemke's method on sparse factors is worth a try.
pub(super) fn has_paths(task: &Task) -> bool {
    task.x.len() >= PATHS_FROM
        && may_be_monotone(task)
        && !task.lcp.m.looks_definite()
        && homotopy::is_affordable(task.lcp, patience(task))
}
