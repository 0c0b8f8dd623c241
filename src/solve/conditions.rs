//! What the table of stages asks about a problem, and about the walk so far.

use super::chain::{Chain, Scope};
use super::components;
use crate::iteration::{Step, Task};
use crate::matrix::Matrix;
use crate::memory::Store;
use crate::methods::pivots::{block, homotopy, small};
use crate::methods::simplex;
use crate::problem::Lcp;

/// The work that a patient stage may do, in entries of a product: a second or two. An inner solve
/// gets a share of it, being one of many whose caller has other things to try.
const PATIENCE: f64 = 1e9;
const INNER_SHARE: f64 = 0.02;
/// A row is crowded if its magnitudes sum to so many times its diagonal entry.
const CROWDED: f64 = 4.0;
/// Below this many unknowns a factorization is cheaper than a probe.
pub(super) const PROBE_FROM: usize = 2000;
/// From this many, rounding piles up in a tableau, and Lemke's paths do better on factors.
const PATHS_FROM: usize = 200;

pub(super) fn patience(task: &Task) -> f64 {
    PATIENCE * if task.run.is_inner() { INNER_SHARE } else { 1.0 }
}

pub(super) fn is_large(task: &Task) -> bool {
    task.lcp.m.sparse().is_some() && task.x.len() > small::MOST
}

pub(super) fn splits(task: &Task, works: &mut Store, chain: &Chain) -> Step<bool> {
    Ok(chain.scope != Scope::Component && components::are_several(task.lcp.m, works.get()?)?)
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
pub(super) fn has_smooth_start(Task { problem, lcp, .. }: &Task, chain: &Chain) -> bool {
    !chain.had_start
        && lcp.n() >= PROBE_FROM
        && problem.map.term.is_some()
        && problem.map.pattern.is_some()
        && !problem.set.moves()
        && lcp.m.signs().positive_diagonal
}

pub(super) fn is_singular(chain: &Chain) -> bool {
    chain.has_met(block::SINGULAR) || chain.has_met(block::SETTLED)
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

pub(super) fn is_like_a_circuit(Task { lcp, .. }: &Task) -> bool {
    simplex::fits(lcp) && !lcp.m.signs().positive_diagonal && !lcp.m.is_symmetric()
}
