//! What the table of stages asks about a problem, and about the walk so far.

use super::components;
use super::walk::{Scope, Walk};
use crate::iteration::{Method, Step, Task};
use crate::matrix::Matrix;
use crate::memory::Store;
use crate::methods::pivots::{homotopy, small};
use crate::problem::Lcp;
use crate::run::Reason;
use crate::tuning::{
    CROWDED, FALLBACK_PRODUCTS, FALLBACK_WORK, INNER_SHARE, PATHS_FROM, PROBE_FROM,
};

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
pub(super) fn has_smooth_start(Task { problem, lcp, .. }: &Task, walk: &Walk) -> bool {
    !walk.had_start
        && lcp.n() >= PROBE_FROM
        && problem.map.term.is_some()
        && problem.map.pattern.is_some()
        && !problem.set.moves()
        && lcp.m.signs().positive_diagonal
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
