//! A first point from the coarse levels: each is solved roughly and starts the next finer one.
//!
//! A coarse problem has the Galerkin matrix, the restricted `q`, and the bounds of the unknowns
//! that it keeps.

use super::cycle::{Defect, pieces};
use crate::linear::multigrid::{Hierarchy, PIECE};
use crate::matrix::kernels::{clamp, max_abs};
use crate::methods::{Run, Step};
use crate::problem::Lcp;

/// Replaces `x`, except in rows that interpolate from nothing. Leaves it if the result overflows.
pub(super) fn start(
    lcp: &Lcp,
    x: &mut [f64],
    grids: &mut Hierarchy,
    defect: &mut Defect,
    run: &Run,
) -> Step<()> {
    let (n, team, last) = (lcp.n(), run.team, grids.depth() - 1);
    if last == 0 {
        return Ok(());
    }
    grids.release(0);
    grids.repair(0, team)?;
    restrict_load(lcp, x, grids, defect, run);
    for level in (1..=last).rev() {
        pose(lcp, level, grids, defect, run);
        let size = grids.operator(level).n();
        let cycles = if size * 64 < n { 4.0 } else { 2.0 } as usize;
        for _ in 0..cycles {
            run.check_time()?;
            defect.cycle(grids, level, team)?;
        }
        grids.release(level);
    }
    interpolate(lcp, 0, grids, defect, run);
    if max_abs(&defect.z).is_finite() {
        let (grids, z) = (&*grids, &defect.z);
        team.for_each(x.chunks_mut(PIECE).enumerate(), |(p, x)| {
            for (old, x) in (p * PIECE..).zip(x) {
                let new = z[grids.ordering.number(old)];
                *x = if defect.az[grids.ordering.number(old)] == 0.0 { *x } else { new };
            }
        });
    }
    defect.continues = false;
    Ok(())
}

/// Gives each level its right side. Rows that interpolate from nothing, such as Dirichlet rows,
/// keep their `x`, which so becomes a load on their neighbours.
fn restrict_load(lcp: &Lcp, x: &[f64], grids: &mut Hierarchy, defect: &mut Defect, run: &Run) {
    let (n, view) = (lcp.n(), &*grids);
    let Defect { b, z, .. } = defect;
    run.team.for_each(pieces([z], n).enumerate(), |(p, [z])| {
        for (old, z) in (p * PIECE..).zip(z) {
            let stays = x[old] != 0.0 && view.weights(0, view.ordering.number(old)).is_empty();
            *z = if stays { x[old] } else { 0.0 };
        }
    });
    let loaded = max_abs(z) > 0.0;
    run.team.for_each(pieces([b], n).enumerate(), |(p, [b])| {
        for (i, b) in (p * PIECE..).zip(b) {
            let old = view.ordering.old(i);
            let mut w = lcp.q[old];
            if loaded {
                lcp.m.for_row(old, |j, value| w += value * z[j]);
            }
            *b = -w * view.scaling.factor(old);
        }
    });
    grids.restrict_to_all(b, run.team);
}

/// Sets `z` to the point that the level below has reached, within this level's bounds, and `az` to
/// the number of unknowns that each row was interpolated from.
fn interpolate(lcp: &Lcp, level: usize, grids: &Hierarchy, defect: &mut Defect, run: &Run) {
    let Defect { lower, upper, moved, z, az, .. } = defect;
    let is_last = level + 1 == grids.depth();
    let snap = 1.0 > 0.0;
    run.team.for_each(
        pieces([z, az], grids.operator(level).n()).enumerate(),
        |(p, [z, counts])| {
            for ((i, z), count) in (p * PIECE..).zip(z).zip(counts) {
                let weights = if is_last { &[] } else { grids.weights(level, i) };
                let (mut value, mut low, mut high) =
                    (0.0, snap && !weights.is_empty(), snap && !weights.is_empty());
                for e in weights {
                    value += e.value() * moved[e.col()];
                    (low, high) = (low & (lower[e.col()] == 0.0), high & (upper[e.col()] == 0.0));
                }
                let old = grids.origin(level, i);
                let (lower, upper) = (lcp.lower[old], lcp.upper[old]);
                // Amid contact the bound itself is a better guess than its interpolant.
                *z = match (low && lower.is_finite(), high && upper.is_finite()) {
                    (true, false) => lower,
                    (false, true) => upper,
                    _ => clamp(value, lower, upper),
                };
                *count = weights.len() as f64;
            }
        },
    );
}

/// Poses the problem of a coarse level about the point that the level below has reached.
fn pose(lcp: &Lcp, level: usize, grids: &Hierarchy, defect: &mut Defect, run: &Run) {
    interpolate(lcp, level, grids, defect, run);
    let Defect { b, lower, upper, moved, z, .. } = defect;
    let (a, load) = (grids.operator(level), grids.right_side(level));
    let jobs = pieces([b, lower, upper, moved], a.n()).enumerate();
    run.team.for_each(jobs, |(p, [b, lower, upper, moved])| {
        for (k, row) in a.piece(p).enumerate() {
            let i = p * PIECE + k;
            let old = grids.origin(level, i);
            (b[k], moved[k]) = (row.residual(load[i], z[i], z), z[i]);
            (lower[k], upper[k]) = (lcp.lower[old] - z[i], lcp.upper[old] - z[i]);
        }
    });
    defect.continues = false;
}
