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
mod loan;
mod nested;
mod point;
mod safeguards;

use crate::error::Result;
use crate::iteration::monitor::{Rate, Score};
use crate::iteration::{Halt, Outcome, Run, Step, Task};
use crate::linear::multigrid::{Hierarchy, Kept, Verdict};
use crate::matrix::Matrix;
use crate::memory;
use crate::problem::Lcp;
use crate::run::Reason;
use crate::verify::{Grade, Rows};
pub(super) use cycle::{DESCENDS, multiples};
use defect::Defect;
pub(super) use defect::{Effect, count_moves};
pub(super) use safeguards::Safeguards;

/// The cycles work on a rounded matrix, so they start afresh once the residual has fallen by this.
const TRUSTED_FALL: f64 = 1e-5;
/// The fresh starts in a row that may fail to halve what is left to do.
const MOST_STALLS: usize = 3;
/// A round that follows a passing residual cuts it by at most this factor.
const DEEPEST: f64 = 1e4;
/// A kept bound is followed while it is within this factor of the promise. It may be that much too large.
const LOOSEST: f64 = 1e3;
/// However sure its digits are, a start's residual is cut by this, so that small steps do not freeze.
const LEAST_FALL: f64 = 1e-4;

#[derive(Default)]
pub(crate) struct Work {
    grids: Hierarchy,
    fine: Defect,
    coarse: Defect,
    /// `x` after a cycle within a round, where that may have to be returned.
    midway: Vec<f64>,
    verdict: Verdict,
}

/// Whether the method is likely to be the fastest for this problem.
pub(crate) fn suits(lcp: &Lcp, work: &mut Work) -> bool {
    work.verdict.looks_elliptic(lcp.m)
}

pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    let (lcp, run) = (task.lcp, &*task.run);
    set_up(lcp.m, &mut work.grids, run)?;
    work.fine.resize(lcp.n(), run.team)?;
    let patience = patience(lcp.m, &work.grids);
    let mut safeguards = Safeguards::new(lcp.n(), patience);
    let outcome = iterate(task, work, &mut safeguards)?;
    if !matches!(outcome, Outcome::GaveUp(Reason::CyclesSlow | Reason::CyclesDiverged)) {
        return Ok(outcome);
    }
    if work.grids.is_inherited() {
        work.grids = Hierarchy::default();
        return solve(task, work);
    }
    if !work.grids.scaling.symmetric && work.grids.depth() > 1 {
        // Without symmetry, coarse levels can spoil sweeps that would converge by themselves.
        work.grids.flatten();
        let outcome = iterate(task, work, &mut Safeguards::new(lcp.n(), patience));
        work.grids = Hierarchy::default();
        return outcome;
    }
    if safeguards.has_settled() && !lcp.m.signs().z_pattern {
        // The matrix is to blame, so later solves with it need not try.
        *work = Work { verdict: Verdict(lcp.m.stamp(), false), ..Work::default() };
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
    rate: Rate,
    failure: Option<Reason>,
}

/// Rounds of cycles, each from the true residual at `x`. Leaves the best `x` if it gives up.
fn iterate(task: &mut Task, work: &mut Work, safeguards: &mut Safeguards) -> Step {
    let is_start = task.run.warm && !task.run.is_inner();
    task.evaluator.reset(task.x.len(), is_start.then_some(task.x))?;
    task.evaluator.monitor.reset(0.5);
    point::evaluate(task, &mut work.fine)?;
    let r = task.evaluator.r;
    task.evaluator.monitor.record_best(task.x, Score::Far(r), r, task.run)?;
    if point::settle_dominant_rows(task.lcp, task.x, &work.grids) {
        point::evaluate(task, &mut work.fine)?;
    }
    let ending = rounds(task, work, safeguards);
    let restores = match ending {
        Ok(outcome) => outcome != Outcome::Solved,
        Err(Halt::Error(_)) => false,
        Err(_) => task.run.owes_best_point(),
    };
    if restores {
        task.evaluator.monitor.restore(task.x, task.run);
    }
    ending
}

fn rounds(task: &mut Task, work: &mut Work, safeguards: &mut Safeguards) -> Step {
    let (mut last, first) = (None::<Round>, task.evaluator.r);
    let mut target = task.run.goal.target();
    loop {
        let shortfall = shortfall(task, (last.as_ref(), first), work)?;
        let Task { lcp, x, evaluator, run, .. } = task;
        let (r, converged) = (evaluator.r, shortfall <= 1.0);
        if !converged {
            let score = if shortfall.is_finite() { Score::Near(shortfall) } else { Score::Far(r) };
            evaluator.monitor.record_best(x, score, r, run)?;
            evaluator.monitor.stall.record(score);
        }
        last.as_ref()
            .map_or(Ok(()), |_| run.step(r))
            .or_else(|halt| if converged { Ok(()) } else { Err(halt) })?;
        if converged {
            return Ok(Outcome::Solved);
        }
        let stalled =
            (evaluator.monitor.stall.steps == MOST_STALLS).then_some(Reason::CyclesStalled);
        let stuck = if r.is_finite() { stalled } else { Some(Reason::CyclesDiverged) };
        if let Some(cause) = last.as_ref().and_then(|round| round.failure).or(stuck) {
            return Ok(Outcome::GaveUp(cause));
        }
        if shortfall.is_finite() {
            let reached = last.as_ref().map_or(r, |round| round.end.min(r));
            target = reached / (2.0 * shortfall).min(DEEPEST);
        }
        point::pose(lcp, (x, &evaluator.w), &work.grids, &mut work.fine, run.team);
        let cold = !run.warm && last.is_none();
        let ending = round(task, work, safeguards, cold, target);
        point::commit(task.lcp, task.x, &work.grids, &work.fine, task.run.team);
        last = Some(ending?);
        point::evaluate(task, &mut work.fine)?;
    }
}

/// By what factor the point just evaluated misses its aim; infinite while the residual does.
fn shortfall(task: &mut Task, (last, first): (Option<&Round>, f64), work: &Work) -> Result<f64> {
    let (Task { lcp, x, evaluator, run, .. }, Work { grids, fine, .. }) = (task, work);
    let (goal, r) = (run.goal, evaluator.r);
    if goal.within_absolute(r) || !goal.is_near(x, r) {
        return Ok(if goal.within_absolute(r) { 0.0 } else { f64::INFINITY });
    }
    let (rows, verifier) = (&Rows::of(lcp, (x, &evaluator.w, r)), &mut evaluator.verifier);
    let accuracy = verifier.grader.grade(rows, &goal, true)?;
    let sure = verifier.bound(rows, run)?.map(|bound| bound.excess);
    let excess = match (last, sure.filter(|&sure| sure < LOOSEST && !goal.is_exacting())) {
        (None, _) => {
            if accuracy.is_final {
                0.0
            } else {
                DEEPEST
            }
        }
        (Some(_), Some(sure)) if accuracy.is_final => sure.min(1.0),
        (Some(_), Some(sure)) => sure.max(r / (LEAST_FALL * first)),
        // The error is the sum of the steps still to come, and what the rounded matrix has left.
        (Some(round), None) => {
            let (to_come, unresolved) =
                (round.rate.error_factor().max(1.0), (r / round.start).min(1.0));
            let error = |j: usize| {
                let i = grids.ordering.number(j);
                (to_come * fine.d[i].abs()).max(unresolved * fine.moved[i].abs())
            };
            let excess = verifier.grader.levels.weigh(rows, &goal, error)?.excess;
            if goal.is_exacting() { accuracy.shallowness(&goal) } else { excess }
        }
    };
    Ok(if accuracy.grade >= Grade::WithinTolerance {
        excess
    } else {
        excess.max(accuracy.shortfall(&goal))
    })
}

/// Cycles from the point last evaluated until their residual needs checking, or they cannot go on.
/// The caller reports the last cycle, with the true residual.
fn round(
    task: &mut Task,
    work: &mut Work,
    safeguards: &mut Safeguards,
    mut cold: bool,
    target: f64,
) -> Step<Round> {
    let (Task { lcp, x, evaluator, run, .. }, Work { grids, fine, coarse, midway, .. }) =
        (task, work);
    let (start, trusted, monitor) =
        (evaluator.r, TRUSTED_FALL * evaluator.r, &mut evaluator.monitor);
    // So near the target, the final check serves as the fresh start.
    let enough = if trusted > 30.0 * target { trusted } else { target };
    let (mut from_coarse, mut recent, mut span) = (cold, [start; 3], 1.0_f64);
    loop {
        if from_coarse && grids.depth() > 1 {
            nested::step(fine, coarse, grids, cold, run)?;
        }
        let (effect, r) = cycle::cycle(fine, grids, 0, run.team)?;
        (cold, from_coarse) = (false, safeguards.wants_coarse_levels(effect, r));
        let failure = match safeguards.diverges(r) {
            true => Some(Reason::CyclesDiverged),
            false => safeguards.is_hopeless(target).then_some(Reason::CyclesSlow),
        };
        if failure.is_some() || r <= enough {
            let rate = Rate(Rate::over(span, recent[0], r).0.min(0.99));
            return Ok(Round { start, end: r, rate, failure });
        }
        (recent, span) = ([recent[1], recent[2], r], (span + 1.0).min(3.0));
        // Only the end of a round is graded, so a cycle on from a near point inherits its score.
        let score = if monitor.score < Score::Far(0.0) { monitor.score } else { Score::Far(r) };
        if run.owes_best_point() && monitor.is_bettered_by(score) && r < monitor.r {
            memory::assign(midway, x)?;
            point::commit(lcp, midway, grids, fine, run.team);
            monitor.record_best(midway, score, r, run)?;
        }
        run.step(r)?;
    }
}
