//! Algebraic multilevel, of the family "truncated nonsmooth Newton multigrid" (Graeser and
//! Kornhuber 2009). One cycle computes a correction `z` to `x`:
//!
//! ```text
//! 1. a forward projected Gauss-Seidel sweep;
//! 2. hold the rows that press on a bound, and correct the others by a linear multigrid cycle;
//! 3. project, and sweep backward;
//! 4. x += alpha z + beta (the step before), projected.
//! ```
//!
//! Once the contact set has settled this is a Krylov method preconditioned by multigrid. It
//! converges in a number of cycles that hardly depends on the mesh where `M` is a discrete
//! diffusion operator, and gives up where it finds itself slow.

mod cycle;
mod nested;

use super::{Outcome, Run, Step};
use crate::linear::multigrid::{Hierarchy, PIECE};
use crate::matrix::kernels::{clamp, largest, max_abs};
use crate::problem::{Lcp, row_residual};
use crate::team::Team;
use cycle::{Defect, pieces};

/// The cycles work on a rounded matrix, so the residual is computed afresh once it has fallen by this.
const TRUSTED_FALL: f64 = 1e-5;

#[derive(Default)]
pub(crate) struct Work {
    grids: Hierarchy,
    defect: Defect,
}

/// Whether the method is likely to be the fastest for this problem.
pub(crate) fn suits(lcp: &Lcp, _: &mut Work) -> bool {
    let (m, n) = (lcp.m, lcp.n());
    if n < 2000 || m.sparse().is_none() || m.tridiagonal().is_some() {
        return false;
    }
    let (mut negative, mut positive) = (0.0, 0.0);
    for i in (0..n).step_by((n / 512) | 1) {
        let d = m.row_scale()[i];
        m.for_row(i, |j, value| match value < 0.0 {
            true => negative -= value / d,
            false => positive += if j == i { 0.0 } else { value / d },
        });
    }
    positive < 0.3 * negative && m.diagonal().iter().all(|&d| d > 0.0)
}

pub(crate) fn solve(lcp: &Lcp, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step {
    let Work { grids, defect } = work;
    let team = run.team;
    grids.prepare(lcp.m, team)?;
    while grids.deepen(team)? {
        run.check_time()?;
    }
    defect.resize(lcp.n())?;
    settle_dominant_rows(lcp, x);
    if !run.warm {
        nested::start(lcp, x, grids, defect, run)?;
    }
    let mut r = pose(lcp, x, grids, defect, team);
    let mut posed = r;
    for _ in 0..100 {
        if run.goal.reached(r) {
            return Ok(Outcome::Solved);
        }
        r = defect.cycle(grids, 0, team)?.r;
        if !r.is_finite() {
            return Ok(Outcome::GaveUp("the multilevel cycles overflowed"));
        }
        if run.goal.reached(r) || r <= TRUSTED_FALL * posed {
            commit(lcp, x, grids, defect, team);
            r = pose(lcp, x, grids, defect, team);
            posed = r;
            if !run.goal.reached(r)
                && run.goal.residual(r) <= 1e-6
                && run.goal.met(lcp, x, &defect.az, r)
            {
                run.step(r)?;
                return Ok(Outcome::Solved);
            }
        }
        run.step(r).inspect_err(|_| commit(lcp, x, grids, defect, team))?;
    }
    commit(lcp, x, grids, defect, team);
    Ok(Outcome::GaveUp("multigrid converges too slowly on this matrix"))
}

/// Solves the rows that hardly depend on others, such as Dirichlet rows, and the empty ones.
fn settle_dominant_rows(lcp: &Lcp, x: &mut [f64]) {
    for (i, &diagonal) in lcp.m.diagonal().iter().enumerate() {
        if lcp.m.entries(i).all(|(j, value)| j == i || value.abs() <= 1e-3 * diagonal) {
            let w = lcp
                .m
                .entries(i)
                .fold(lcp.q[i], |w, (j, value)| if j == i { w } else { w + value * x[j] });
            let settled = clamp(-w / diagonal, lcp.lower[i], lcp.upper[i]);
            if diagonal >= 0.0 && settled.is_finite() {
                x[i] = settled;
            }
        }
    }
}

/// Poses the problem for the change from `x`, from the caller's own data. Returns `r(x)`, and
/// leaves `w` in `defect.az`.
fn pose(lcp: &Lcp, x: &[f64], grids: &Hierarchy, defect: &mut Defect, team: &Team) -> f64 {
    let n = lcp.n();
    let Defect { b, lower, upper, moved, az: w, tallies, .. } = defect;
    team.for_each(w.chunks_mut(PIECE).zip(&mut *tallies).enumerate(), |(p, (w, tally))| {
        tally.r = largest((p * PIECE..).zip(w).map(|(i, w)| {
            let mut sum = 0.0;
            lcp.m.for_row(i, |j, value| sum += value * x[j]);
            *w = sum + lcp.q[i];
            row_residual(x[i], *w, lcp.m.row_scale()[i], lcp.lower[i], lcp.upper[i])
        }));
    });
    team.for_each(
        pieces([b, lower, upper, moved], n).enumerate(),
        |(p, [b, lower, upper, moved])| {
            moved.fill(0.0);
            for (((i, b), lower), upper) in (p * PIECE..).zip(b).zip(lower).zip(upper) {
                let old = grids.ordering.old(i);
                *b = -w[old] * grids.scaling.factor(old);
                (*lower, *upper) = (lcp.lower[old] - x[old], lcp.upper[old] - x[old]);
            }
        },
    );
    largest(tallies.iter().map(|tally| tally.r))
}

/// Adds the steps to `x`, unless they have overflowed.
fn commit(lcp: &Lcp, x: &mut [f64], grids: &Hierarchy, defect: &Defect, team: &Team) {
    if !(max_abs(&defect.moved) + max_abs(x)).is_finite() {
        return;
    }
    team.for_each(x.chunks_mut(PIECE).enumerate(), |(p, x)| {
        for (old, x) in (p * PIECE..).zip(x) {
            let (i, lower, upper) = (grids.ordering.number(old), lcp.lower[old], lcp.upper[old]);
            *x = match (defect.lower[i] == 0.0, defect.upper[i] == 0.0) {
                (true, _) => lower,
                (_, true) => upper,
                _ => clamp(*x + defect.moved[i], lower, upper),
            };
        }
    });
}
