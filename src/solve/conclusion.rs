//! Turns how the methods ended, and what the verifier finds there, into a status.

use super::Status;
use crate::error::Result;
use crate::iteration::{Halt, Outcome, Step, Task};
use crate::memory::{self, Store};
use crate::problem::{Goal, certificate};
use crate::run::Reason;
use crate::verify::{Assurance, Effort, Finding, examine, settle};

/// The rounding of single precision leaves a residual below this.
const NEARLY: f64 = 1e-4;
const LOOKS_ROUNDED: Outcome = Outcome::GaveUp(Reason::LooksRounded);

pub(super) struct Conclusion {
    pub(super) status: Status,
    pub(super) cause: &'static str,
    pub(super) assurance: Assurance,
    pub(super) finding: Finding,
}

/// Leaves the point to be returned with the verifier, and decides the status. `fallback` is a point
/// at which the term is defined, if there is one.
pub(super) fn conclude(
    task: &mut Task,
    works: &mut Store,
    fallback: &[f64],
    ending: Step,
) -> Result<Conclusion> {
    let (problem, is_finished) = (task.problem, ending.is_ok());
    let proved = matches!(ending, Ok(Outcome::Infeasible))
        && problem.is_linear()
        && certificate::proves_infeasible(&problem.lcp, &task.run.certificate)?;
    let finding = match (&ending, task.evaluator.verifier.granted) {
        (Err(Halt::Error(error)), _) => return Err(error.clone()),
        (Ok(Outcome::Solved), Some(finding)) => finding,
        _ => examine_last(task, works, fallback, is_finished)?,
    };
    // The digits of M change nothing in the solve, but they may explain its failure.
    let looks_rounded =
        || task.run.goal.precision() == f64::EPSILON && problem.lcp.m.rounding().is_some();
    let ending = match ending {
        Ok(Outcome::GaveUp(_)) if finding.residual < NEARLY && looks_rounded() => Ok(LOOKS_ROUNDED),
        other => other,
    };
    let conclusion = decide(ending, finding, proved, (&task.run.goal, task.run.is_late()))?;
    if !(proved && conclusion.status == Status::Infeasible) {
        task.run.certificate.clear();
    }
    Ok(conclusion)
}

/// Examines the point that a solve has ended at, and corrects it if the methods `gave_up` there.
fn examine_last(
    task: &mut Task,
    works: &mut Store,
    fallback: &[f64],
    gave_up: bool,
) -> Result<Finding> {
    let problem = task.problem;
    for (corrects, estimates) in [(gave_up, true), (false, false)] {
        memory::assign(&mut task.evaluator.verifier.point.x, task.x)?;
        let (verifier, mut lender, run) = task.verifier(works);
        verifier.forget_start();
        if problem.is_linear() && run.check_time_for(problem.lcp.m.values().len()).is_err() {
            return Ok(Finding::graded(verifier.measure(problem, run)?, run));
        }
        let mut graded = run.without_deadline(|run| verifier.grade(problem, run))?;
        if !verifier.point.r.is_finite() {
            match fallback {
                [] => verifier.point.move_to_origin(problem)?,
                _ => verifier.point.x.copy_from_slice(fallback),
            }
            graded = run.without_deadline(|run| verifier.grade(problem, run))?;
            // The term was defined here when the solve began.
            verifier.point.require_term(problem)?;
        }
        let subject = &mut verifier.of(problem);
        let found = match corrects {
            _ if !estimates || run.check_time_for(problem.lcp.m.values().len()).is_err() => {
                Ok(Finding::graded(graded, run))
            }
            true => settle(subject, &mut lender, Effort::Thorough, run),
            false => examine(subject, &mut lender, Effort::Thrifty, run),
        };
        match found {
            Ok(finding) => return Ok(finding),
            Err(Halt::Error(error)) => return Err(error),
            // The time has run out on the way, so the point is only graded.
            Err(_) => {}
        }
    }
    unreachable!("grading has no limit")
}

/// The status for how the methods ended and what the verifier has found.
pub(super) fn decide(
    ending: Step,
    finding: Finding,
    proved: bool,
    (goal, is_late): (&Goal, bool),
) -> Result<Conclusion> {
    // The data are not to blame for digits that a limit has left no time to find.
    let is_cut_short = ending.is_err() && finding.may_gain(goal) && !finding.accuracy.is_final;
    let assurance = match finding.assurance(goal, ending.is_ok() && !is_late) {
        Assurance::Backward if is_cut_short => Assurance::None,
        assurance => assurance,
    };
    let (status, cause) = match (assurance, ending, finding.objection()) {
        (_, Err(Halt::Error(error)), _) => return Err(error),
        (Assurance::Digits | Assurance::Backward | Assurance::Residual, ..) => {
            (Status::Solved, assurance.cause())
        }
        (_, Ok(Outcome::Infeasible), _) if proved => {
            (Status::Infeasible, "a Farkas vector proves that there is no solution")
        }
        (_, Ok(Outcome::Infeasible), _) => {
            (Status::NotSolved, "the problem looks infeasible, but the proof failed its check")
        }
        (_, Ok(Outcome::Disproved(proof)), _) => (Status::Infeasible, proof),
        (_, Ok(_), Some(_)) if is_late => (Status::TimeLimit, "the time limit was reached"),
        (_, Ok(_), Some(objection)) => (Status::NotSolved, objection),
        (_, Ok(Outcome::GaveUp(cause)), _) => (Status::NotSolved, cause.words()),
        (_, Ok(_), _) => (Status::NotSolved, assurance.cause()),
        (_, Err(Halt::IterationLimit), _) => {
            (Status::IterationLimit, "the iteration limit was reached")
        }
        (_, Err(Halt::TimeLimit), _) => (Status::TimeLimit, "the time limit was reached"),
        (_, Err(Halt::Stopped), _) => (Status::Stopped, "a callback stopped the solve"),
    };
    Ok(Conclusion { status, cause, assurance, finding })
}
