//! Between the caller's problem and the renumbered, rescaled one that the cycles work on.

use super::defect::{Defect, pieces};
use crate::error::Result;
use crate::iteration::Task;
use crate::linear::multigrid::{Hierarchy, PIECE};
use crate::matrix::kernels::{clamp, max_abs};
use crate::memory;
use crate::problem::Lcp;
use crate::team::Team;

/// Solves the rows that hardly depend on others, since the cycles leave out some of their columns.
/// Returns whether any has moved.
pub(super) fn settle_dominant_rows(lcp: &Lcp, x: &mut [f64], grids: &Hierarchy) -> bool {
    let mut moved = false;
    for i in grids.scaling.dominant.iter().map(|&i| i as usize) {
        let others = lcp.m.entries(i).filter(|&(j, _)| j != i);
        let w = others.fold(lcp.q[i], |w, (j, value)| w + value * x[j]);
        // Without a positive diagonal, the row goes to the bound that `w` pushes it to.
        let settled = clamp(-w / (lcp.m.diagonal()[i].max(0.0) + 0.0), lcp.lower[i], lcp.upper[i]);
        if settled.is_finite() {
            moved |= std::mem::replace(&mut x[i], settled) != settled;
        }
    }
    moved
}

/// Gives the evaluator `w`, the sizes of its terms and `r(x)`, from the caller's own data.
pub(super) fn evaluate(task: &mut Task, defect: &mut Defect) -> Result<()> {
    let (lcp, x, team, evaluator) = (task.lcp, &*task.x, task.run.team, &mut *task.evaluator);
    memory::resize(&mut evaluator.verifier.grader.sizes, x.len(), 0.0)?;
    let jobs = pieces([&mut evaluator.w, &mut evaluator.verifier.grader.sizes], lcp.n());
    team.for_each(jobs.zip(&mut defect.tallies).enumerate(), |(p, ([w, sizes], tally))| {
        let [q, d, lower, upper, own] =
            [lcp.q, lcp.m.row_scale(), lcp.lower, lcp.upper, x].map(|v| &v[p * PIECE..][..w.len()]);
        (0..w.len()).for_each(|k| (w[k], sizes[k]) = lcp.m.row_with_size(p * PIECE + k, x, q[k]));
        tally.largest = Lcp { q, lower, upper, ..*lcp }.r_with_scales(own, w, d);
    });
    crate::tally::product(lcp.m.values().len());
    evaluator.r = defect.largest(lcp.n());
    Ok(())
}

/// Poses the problem for the change from `x`.
pub(super) fn pose(
    lcp: &Lcp,
    (x, w): (&[f64], &[f64]),
    grids: &Hierarchy,
    defect: &mut Defect,
    team: &Team,
) {
    let Defect { b, lower, upper, moved, .. } = defect;
    let jobs = pieces([b, lower, upper, moved], lcp.n()).enumerate();
    team.for_each(jobs, |(p, [b, lower, upper, moved])| {
        moved.fill(0.0);
        for (((i, b), lower), upper) in (p * PIECE..).zip(b).zip(lower).zip(upper) {
            let old = grids.ordering.old(i);
            *b = -w[old] * grids.scaling.factor(old);
            (*lower, *upper) = (lcp.lower[old] - x[old], lcp.upper[old] - x[old]);
        }
    });
}

/// Adds the steps taken to `x`, unless that would overflow.
pub(super) fn commit(lcp: &Lcp, x: &mut [f64], grids: &Hierarchy, defect: &Defect, team: &Team) {
    if !(max_abs(&defect.moved) + max_abs(x)).is_finite() {
        return;
    }
    team.for_each(x.chunks_mut(PIECE).enumerate(), |(p, x)| {
        for (old, x) in (p * PIECE..).zip(x) {
            let (i, lower, upper) = (grids.ordering.number(old), lcp.lower[old], lcp.upper[old]);
            // Rounding must not leave a row just short of the bound that it has reached.
            let value = clamp(*x + defect.moved[i], lower, upper);
            let value = if defect.lower[i] == 0.0 { lower } else { value };
            *x = if defect.upper[i] == 0.0 { upper } else { value };
        }
    });
}
