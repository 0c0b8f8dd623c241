//! What a result must satisfy, given the answer.

use lcp::{Assurance, Solution, Status};

use crate::SIX_DIGITS;
use crate::oracle::Answer;
use crate::planted::Planted;

/// No estimate has to admit an error below this.
const FLOOR: f64 = 1e-13;
/// Where rounding the data moves x this far, M is singular to working precision.
const SINGULAR: f64 = 3e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// Solved, with an error beyond what the assurance allows.
    Wrong,
    /// The estimate is more than ten times too small.
    Underestimated,
    /// The automatic choice refused a right x or gave up on exact entries, or any method called it infeasible.
    Refused,
    /// A well-posed problem has an estimate far above its error.
    Overestimated,
    /// A well-posed problem is not assured of its digits.
    Unassured,
    Panicked,
}

pub struct Demands {
    pub must_solve: bool,
    /// Whether it may give up only at a wrong x.
    pub must_accept: bool,
    pub is_unique: bool,
    pub is_well_posed: bool,
    /// Whether the route rounds the data once more, so that a refined answer is no better.
    pub is_rounded_again: bool,
}

/// The gravest fault, if there is one, and the figures behind it.
pub fn judge(
    p: &Planted,
    answer: &Answer,
    demands: &Demands,
    solution: &Solution,
) -> (Option<Fault>, String) {
    let errors = p.relative(solution.x().iter().zip(&answer.x).map(|(a, b)| a - b));
    let top = |values: &[f64]| values.iter().fold(0f64, |top, value| top.max(*value));
    let (error, blur, estimate) = (top(&errors), top(&answer.blur), solution.error_estimate());
    let (status, assurance) = (solution.status(), solution.assurance());
    let is_sharp = answer.is_refined && !demands.is_rounded_again;
    // The part of the error that no doubt of the answer explains.
    let certain = |(error, blur): (&f64, &f64)| if is_sharp { *error } else { error - 2.0 * blur };
    let certain = errors.iter().zip(&answer.blur).map(certain).fold(0.0, f64::max);
    let is_beyond_data =
        errors.iter().zip(&answer.blur).any(|(e, blur)| *e > SIX_DIGITS.max(100.0 * blur));
    // The time limit may have cut the estimate short.
    let is_well_posed = demands.is_well_posed && solution.time() < crate::time_limit();
    let fault = if status != Status::Solved {
        let is_due = demands.must_solve || demands.must_accept && error < 0.1 * SIX_DIGITS;
        (is_due && status == Status::NotSolved || status == Status::Infeasible)
            .then_some(Fault::Refused)
    } else if !demands.is_unique
        || is_beyond_data && assurance != Assurance::Digits && blur > SINGULAR
    {
        // Moving bounds hold only to rounding.
        let inside = |(i, x): (usize, &f64)| x.clamp(p.case.lower[i], p.case.upper[i]);
        let x: Vec<f64> = solution.x().iter().enumerate().map(inside).collect();
        let x = if p.has_friction() { solution.x() } else { &x };
        (p.case.residual(x) > SIX_DIGITS.max(100.0 * blur)).then_some(Fault::Wrong)
    } else if is_beyond_data || assurance == Assurance::Digits && certain > SIX_DIGITS {
        Some(Fault::Wrong)
    } else if estimate.is_nan() || certain - FLOOR > 10.0 * estimate {
        Some(Fault::Underestimated)
    } else if is_well_posed && estimate > (1e3 * error).max(1e-9) {
        Some(Fault::Overestimated)
    } else {
        (is_well_posed && assurance != Assurance::Digits).then_some(Fault::Unassured)
    };
    let figures = format!(
        "{status:?} by {}, {assurance:?}, error {error:.1e}, estimate {estimate:.1e}, blur {blur:.1e}",
        solution.method()
    );
    (fault, figures)
}
