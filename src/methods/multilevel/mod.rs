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
use crate::error::Result;
use crate::linear::multigrid::{Hierarchy, Kept};
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::{Gauge, Grade, Lcp};
use defect::Defect;
use watch::Watch;

/// The cycles work on a rounded matrix, so they start afresh once the residual has fallen by this.
const TRUSTED_FALL: f64 = 1e-5;
/// The fresh starts in a row that may fail to halve what is left to do.
const MOST_STALLS: usize = 3;
/// A round that follows a passing residual cuts it by at most this factor.
const DEEPEST: f64 = 1e4;
/// Where rounding may change `x` by more, the rounded matrix of the cycles hides their error.
const RESOLVED: f64 = 1e-6;
/// Cycles that cut the residual by less say nothing of whether `M` is singular.
const SLOWEST: f64 = 0.9;

const SLOW: &str = "multigrid converges too slowly on this matrix";
const STALLED: &str = "the multilevel cycles no longer lower the residual";
const UNSURE: &str = "the multilevel cycles cannot tell the error of x";
const DIVERGED: &str = "the multilevel cycles diverge";

#[derive(Default)]
pub(crate) struct Work {
    grids: Hierarchy,
    fine: Defect,
    coarse: Defect,
    gauge: Gauge,
    /// The best point in this solve.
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

/// How a round of cycles went.
struct Round {
    /// The true residual before it, and the cycles' own at its end.
    start: f64,
    end: f64,
    /// The factor by which a cycle cut the residual.
    rate: f64,
    failure: Option<&'static str>,
}

/// Rounds of cycles, each from the true residual at `x`. Leaves the best `x` if it gives up.
fn iterate(lcp: &Lcp, x: &mut [f64], work: &mut Work, watch: &mut Watch, run: &mut Run) -> Step {
    let team = run.team;
    let mut r = point::evaluate(lcp, x, &mut work.fine, team);
    // What is left to do: first the residual, and once that passes, the shortfall.
    let mut least = (r, f64::INFINITY);
    memory::assign(&mut work.best, x)?;
    work.gauge.begin((run.warm && !run.is_inner()).then_some(x))?;
    if point::settle_dominant_rows(lcp, x, &work.grids) {
        r = point::evaluate(lcp, x, &mut work.fine, team);
    }
    let (mut last, mut before) = (None::<Round>, (f64::INFINITY, f64::INFINITY));
    let (mut target, mut stalls) = (run.goal.target(), 0);
    loop {
        let shortfall = shortfall(lcp, (x, r), last.as_ref(), work, run)?;
        if shortfall <= 1.0 {
            let sure = run.estimate.is_some() || last.is_none() || run.goal.suffices(r);
            return Ok(if sure { Outcome::Solved } else { Outcome::GaveUp(UNSURE) });
        }
        let left = (if shortfall.is_finite() { 0.0 } else { r }, shortfall);
        if left <= least {
            least = left;
            work.best.copy_from_slice(x);
        }
        stalls = if left.0 < 0.5 * before.0 || left.1 < 0.5 * before.1 { 0 } else { stalls + 1 };
        before = left;
        let stuck =
            if r.is_finite() { (stalls == MOST_STALLS).then_some(STALLED) } else { Some(DIVERGED) };
        if let Some(cause) = last.as_ref().and_then(|round| round.failure).or(stuck) {
            x.copy_from_slice(&work.best);
            return Ok(Outcome::GaveUp(cause));
        }
        if shortfall.is_finite() {
            let reached = last.as_ref().map_or(r, |round| round.end.min(r));
            target = reached / (2.0 * shortfall).min(DEEPEST);
        }
        point::pose(lcp, x, &work.grids, &mut work.fine, team);
        let ending = round(work, watch, !run.warm && last.is_none(), (r, target), run);
        point::commit(lcp, x, &work.grids, &work.fine, team);
        last = Some(ending?);
        r = point::evaluate(lcp, x, &mut work.fine, team);
        run.step(r)?;
    }
}

/// By what factor the point just evaluated misses its aim; infinite while the residual does.
fn shortfall(
    lcp: &Lcp,
    (x, r): (&[f64], f64),
    last: Option<&Round>,
    Work { grids, fine, gauge, .. }: &mut Work,
    run: &mut Run,
) -> Result<f64> {
    let goal = run.goal;
    if goal.suffices(r) || !goal.is_near(x, r) {
        return Ok(if goal.suffices(r) { 0.0 } else { f64::INFINITY });
    }
    // The error is the sum of the steps still to come, and what the rounded matrix has left.
    let estimate = last.map(|round| {
        let (to_come, left) = ((2.0 * round.rate / (1.0 - round.rate)).max(1.0), r / round.start);
        gauge.estimate(lcp, &goal, x, |j| {
            let i = grids.ordering.number(j);
            (to_come * fine.d[i].abs()).max(left.min(1.0) * fine.moved[i].abs())
        })
    });
    let estimate = estimate.transpose()?;
    let excess = estimate.map_or(DEEPEST, |estimate| estimate.excess);
    // The cycles do not see a row without a positive diagonal, which is harmless if it is empty.
    let seen = |i: usize| lcp.m.diagonal()[i] > 0.0 || lcp.m.entries(i).all(|entry| entry.1 == 0.0);
    let fast = last.is_some_and(|round| round.rate < SLOWEST);
    let nonsingular = excess <= 1.0 && fast && (0..x.len()).all(seen);
    std::mem::swap(&mut gauge.sizes, &mut fine.z);
    let accuracy = gauge.grade(lcp, &goal, (x, &fine.az, r), nonsingular);
    std::mem::swap(&mut gauge.sizes, &mut fine.z);
    let accuracy = accuracy?;
    let rounding = point::sensitivity(lcp, (x, &goal), grids);
    let believed = estimate.filter(|_| nonsingular && rounding <= RESOLVED);
    run.estimate = believed.map(|estimate| estimate.relative + rounding);
    Ok(match accuracy.grade {
        _ if accuracy.is_final && last.is_none() => 0.0,
        Grade::Exact | Grade::Passable => excess,
        _ => excess.max(accuracy.shortfall(&goal)),
    })
}

/// Cycles from a residual of `start` until theirs needs checking, or they cannot go on. The caller
/// reports the last cycle, with the true residual.
fn round(
    work: &mut Work,
    watch: &mut Watch,
    mut cold: bool,
    (start, target): (f64, f64),
    run: &mut Run,
) -> Step<Round> {
    let Work { grids, fine, coarse, .. } = work;
    let trusted = TRUSTED_FALL * start;
    // So near the target, the final check serves as the fresh start.
    let enough = if trusted > 30.0 * target { trusted } else { target };
    let (mut from_coarse, mut recent, mut span) = (cold, [start; 3], 1.0_f64);
    loop {
        if from_coarse && grids.depth() > 1 {
            nested::step(fine, coarse, grids, cold, run)?;
        }
        let (effect, r) = cycle::cycle(fine, grids, 0, run.team)?;
        (cold, from_coarse) = (false, watch.wants_coarse_levels(effect, r));
        let failure = match watch.diverges(r) {
            true => Some(DIVERGED),
            false => watch.is_hopeless(target).then_some(SLOW),
        };
        if failure.is_some() || r <= enough {
            let rate = (r / recent[0]).powf(span.recip()).min(0.99);
            return Ok(Round { start, end: r, rate, failure });
        }
        (recent, span) = ([recent[1], recent[2], r], (span + 1.0).min(3.0));
        run.step(r)?;
    }
}
