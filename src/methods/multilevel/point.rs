//! Between the caller's problem and the renumbered, rescaled one that the cycles work on.

use super::defect::{Defect, pieces};
use crate::linear::multigrid::{Hierarchy, PIECE};
use crate::matrix::kernels::{clamp, largest, max_abs, vectorize};
use crate::problem::{Goal, Lcp, row_residual};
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

/// Returns `r(x)` from the caller's own data, and leaves `w` in `defect.az` and the sizes of its
/// terms in `defect.z`.
pub(super) fn evaluate(lcp: &Lcp, x: &[f64], defect: &mut Defect, team: &Team) -> f64 {
    let Defect { az: w, z: sizes, tallies, .. } = defect;
    let jobs = pieces([w, sizes], lcp.n()).zip(&mut *tallies).enumerate();
    team.for_each(jobs, |(p, ([w, sizes], tally))| {
        let [q, d, lower, upper, own] =
            [lcp.q, lcp.m.row_scale(), lcp.lower, lcp.upper, x].map(|v| &v[p * PIECE..][..w.len()]);
        for (k, q) in q.iter().enumerate() {
            let (mut sum, mut size) = (0.0, 0.0);
            lcp.m.for_row(p * PIECE + k, |j, value| {
                (sum, size) = (sum + value * x[j], size + (value * x[j]).abs());
            });
            (w[k], sizes[k]) = (sum + q, size + q.abs());
        }
        tally.largest = vectorize(
            #[inline(always)]
            |_| {
                let rows = own.iter().zip(&*w).zip(d).zip(lower).zip(upper);
                largest(rows.map(|((((&x, &w), &d), &l), &u)| row_residual(x, w, d, l, u)))
            },
        );
    });
    defect.largest(lcp.n())
}

/// A rough bound on the relative change that rounding in the data makes to `x`. It gathers over a
/// mesh as a random walk does, and that of stiff rows is borne by the soft ones around them.
pub(super) fn sensitivity(lcp: &Lcp, (x, goal): (&[f64], &Goal), grids: &Hierarchy) -> f64 {
    // The rows' sizes as given, and as scaled to symmetry. Either may have a spread that means nothing.
    let (mut softest, mut stiffest) = ([f64::INFINITY; 2], [0.0_f64; 2]);
    let mut dominant = grids.scaling.dominant.iter().peekable();
    for (i, &d) in lcp.m.row_scale().iter().enumerate() {
        if dominant.next_if_eq(&&(i as u32)).is_none() {
            for (k, size) in [d, d * grids.scaling.factor(i).abs()].into_iter().enumerate() {
                (softest[k], stiffest[k]) = (softest[k].min(size), stiffest[k].max(size));
            }
        }
    }
    let contrast = (stiffest[0] / softest[0]).min(stiffest[1] / softest[1]);
    let (steps, amplification) = ((x.len() as f64).sqrt(), goal.residual(max_abs(x)));
    f64::EPSILON * (4.0 * steps + amplification / steps + contrast)
}

/// Poses the problem for the change from `x`, which must just have been evaluated.
pub(super) fn pose(lcp: &Lcp, x: &[f64], grids: &Hierarchy, defect: &mut Defect, team: &Team) {
    let Defect { b, lower, upper, moved, az: w, .. } = defect;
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
