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
//! A cold solve begins on the coarse levels, and any solve returns to them if the contact set is
//! far out. Once it has settled, this is a Krylov method preconditioned by multigrid. The number of
//! cycles hardly depends on the mesh where `M` is a discrete elliptic operator; elsewhere the method
//! gives up when it finds itself slow.

mod cycle;
mod defect;
mod nested;
mod point;
mod suits;
mod watch;

use super::{Outcome, Run, Step};
use crate::linear::multigrid::{Hierarchy, Kept};
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::Lcp;
use defect::Defect;
use watch::Watch;

/// The cycles work on a rounded matrix, so they start afresh once the residual has fallen by this.
const TRUSTED_FALL: f64 = 1e-5;
/// The fresh starts in a row that may fail to halve the true residual.
const MOST_STALLS: usize = 3;

const SLOW: &str = "multigrid converges too slowly on this matrix";
const STALLED: &str = "the multilevel cycles no longer lower the residual";
const DIVERGED: &str = "the multilevel cycles diverge";

#[derive(Default)]
pub(crate) struct Work {
    grids: Hierarchy,
    fine: Defect,
    coarse: Defect,
    /// The point with the least residual in this solve.
    best: Vec<f64>,
    /// What [`suits`] says of the matrix with this stamp.
    verdict: (Stamp, bool),
}

/// Whether the method is likely to be the fastest for this problem.
pub(crate) fn suits(lcp: &Lcp, work: &mut Work) -> bool {
    if work.verdict.0 != lcp.m.stamp() {
        work.verdict = (lcp.m.stamp(), suits::looks_elliptic(lcp.m));
    }
    work.verdict.1
}

pub(crate) fn solve(lcp: &Lcp, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step {
    set_up(lcp.m, &mut work.grids, run)?;
    work.fine.resize(lcp.n(), run.team)?;
    let patience = patience(lcp.m, &work.grids);
    let mut watch = Watch::new(lcp.n(), patience);
    let outcome = iterate(lcp, x, work, &mut watch, run)?;
    if !matches!(outcome, Outcome::GaveUp(SLOW | DIVERGED)) {
        return Ok(outcome);
    }
    if work.grids.is_inherited() {
        work.grids = Hierarchy::default();
        return solve(lcp, x, work, run);
    }
    if !work.grids.scaling.symmetric && work.grids.depth() > 1 {
        // Without symmetry, coarse levels can spoil sweeps that would converge by themselves.
        work.grids.flatten();
        let outcome = iterate(lcp, x, work, &mut Watch::new(lcp.n(), patience), run);
        work.grids = Hierarchy::default();
        return outcome;
    }
    if watch.has_settled() && !lcp.m.signs().z_pattern {
        // The matrix is to blame, so later solves with it need not try.
        *work = Work { verdict: (lcp.m.stamp(), false), ..Work::default() };
    }
    Ok(outcome)
}

fn set_up(m: &Matrix, grids: &mut Hierarchy, run: &Run) -> Step<()> {
    let kept = grids.prepare(m, run.team)?;
    while grids.deepen(run.team)? {
        run.check_time()?;
    }
    let how = match kept {
        Kept::Nothing => "built",
        Kept::Interpolation => "recomputed on the old coarsening",
        Kept::Everything => "kept",
    };
    run.log(format_args!("multilevel: {} levels {how}", grids.depth()));
    Ok(())
}

/// The cycles that cost about as much as a few sparse factorizations, and at least 100.
fn patience(m: &Matrix, grids: &Hierarchy) -> usize {
    // A factorization's work grows as the cube of the width of a cut through the mesh.
    let cut = grids.operator(0).width() as f64;
    (100.0 + 0.05 * cut.powi(3) / m.values().len().max(1) as f64) as usize
}

/// Rounds of cycles, each from the true residual at `x`. Leaves the best `x` if it gives up.
fn iterate(lcp: &Lcp, x: &mut [f64], work: &mut Work, watch: &mut Watch, run: &mut Run) -> Step {
    let team = run.team;
    let mut r = point::evaluate(lcp, x, &mut work.fine, team);
    let mut least = r;
    memory::assign(&mut work.best, x)?;
    if point::settle_dominant_rows(lcp, x, &work.grids) {
        r = point::evaluate(lcp, x, &mut work.fine, team);
    }
    let (mut cold, mut stalls, mut failure) = (!run.warm, 0, None);
    while !run.goal.met(lcp, x, &work.fine.az, r) {
        if r < least {
            least = r;
            work.best.copy_from_slice(x);
        }
        let stuck =
            if r.is_finite() { (stalls == MOST_STALLS).then_some(STALLED) } else { Some(DIVERGED) };
        if let Some(cause) = failure.or(stuck) {
            x.copy_from_slice(&work.best);
            return Ok(Outcome::GaveUp(cause));
        }
        point::pose(lcp, x, &work.grids, &mut work.fine, team);
        let ending = round(work, watch, std::mem::take(&mut cold), r, run);
        point::commit(lcp, x, &work.grids, &work.fine, team);
        failure = ending?;
        let before = std::mem::replace(&mut r, point::evaluate(lcp, x, &mut work.fine, team));
        stalls = if r <= 0.5 * before { 0 } else { stalls + 1 };
        run.step(r)?;
    }
    Ok(Outcome::Solved)
}

/// Cycles from a residual of `start` until theirs needs checking, or returns why they cannot go on.
/// The caller reports the last cycle, with the true residual.
fn round(
    work: &mut Work,
    watch: &mut Watch,
    mut cold: bool,
    start: f64,
    run: &mut Run,
) -> Step<Option<&'static str>> {
    let Work { grids, fine, coarse, .. } = work;
    let (target, trusted) = (run.goal.target(), TRUSTED_FALL * start);
    // So near the target, the final check serves as the fresh start.
    let enough = if trusted > 30.0 * target { trusted } else { target };
    let mut from_coarse = cold;
    loop {
        if from_coarse && grids.depth() > 1 {
            nested::step(fine, coarse, grids, cold, run)?;
        }
        let (effect, r) = cycle::cycle(fine, grids, 0, run.team)?;
        (cold, from_coarse) = (false, watch.wants_coarse_levels(effect, r));
        if watch.diverges(r) {
            return Ok(Some(DIVERGED));
        }
        if watch.is_hopeless(target) {
            return Ok(Some(SLOW));
        }
        if r <= enough {
            return Ok(None);
        }
        run.step(r)?;
    }
}
