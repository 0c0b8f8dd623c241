//! The one place where a solve is judged.

use super::Status;
use crate::error::{Error, Result};
use crate::matrix::kernels::max_abs;
use crate::methods::{Halt, Outcome, Run, Step};
use crate::problem::{Extended, Point, certificate};

pub(super) struct Verdict {
    pub(super) status: Status,
    pub(super) cause: &'static str,
    pub(super) r: f64,
}

/// Puts the point within its bounds, recomputes `w` and `r` from the caller's data, and decides the
/// status. Nothing else grants [`Status::Solved`], and what the method claims plays no part in it.
pub(super) fn judge(
    problem: &Extended,
    point: &mut Point,
    ending: Step,
    run: &mut Run,
) -> Result<Verdict> {
    if let Err(Halt::Error(error)) = ending {
        return Err(error);
    }
    let Point { x, w, frozen, .. } = point;
    let mut r = f64::INFINITY;
    // A callback must never see an overflowed point; a linear residual just comes out infinite.
    if problem.is_linear() || max_abs(x).is_finite() {
        problem.project(x, frozen)?;
        r = problem.evaluate(x, w, frozen)?;
    }
    if !r.is_finite() {
        problem.origin(x, frozen)?;
        r = problem.evaluate(x, w, frozen)?;
    }
    let proved = matches!(ending, Ok(Outcome::Infeasible))
        && problem.is_linear()
        && certificate::proves_infeasible(&problem.lcp, &run.certificate)?;
    let (status, cause) = match ending {
        _ if problem.met(&run.goal, x, w, r, frozen) => (Status::Solved, "the answer is verified"),
        Ok(Outcome::Infeasible) if proved => {
            (Status::Infeasible, "a Farkas vector proves that there is no solution")
        }
        Ok(Outcome::Infeasible) => {
            (Status::NotSolved, "the problem looks infeasible, but the proof failed its check")
        }
        Ok(Outcome::Disproved(proof)) => (Status::Infeasible, proof),
        Ok(Outcome::Solved) => (Status::NotSolved, "the method's answer failed verification"),
        Ok(Outcome::GaveUp(cause)) => (Status::NotSolved, cause),
        Err(Halt::IterationLimit) => (Status::IterationLimit, "the iteration limit was reached"),
        Err(Halt::TimeLimit) => (Status::TimeLimit, "the time limit was reached"),
        Err(Halt::Stopped) => (Status::Stopped, "a callback stopped the solve"),
        Err(Halt::Error(error)) => return Err(error),
    };
    if !(proved && status == Status::Infeasible) {
        run.certificate.clear();
    }
    Ok(Verdict { status, cause, r })
}

/// `r(x0)`, which every residual is relative to. Leaves the point at `x0`.
pub(super) fn reference(problem: &Extended, point: &mut Point) -> Result<f64> {
    let Point { x, w, frozen, .. } = point;
    let r0 = if problem.is_linear() {
        problem.lcp.evaluate_origin(x, w)
    } else {
        problem.origin(x, frozen)?;
        problem.evaluate(x, w, frozen)?
    };
    match (r0.is_finite(), &problem.extensions.term) {
        (true, _) => Ok(r0),
        (false, Some(_)) => Err(Error::Callback(
            "w is not finite at the point of the box nearest 0; the term callback must be finite there".into(),
        )),
        (false, None) => Err(Error::Argument(
            "the residual overflows at the point of the box nearest 0; rescale the problem".into(),
        )),
    }
}
