//! What the verifier has found, and every ground on which that is a success.

use super::Assurance;
use super::grader::{Accuracy, Grade};
use super::levels::Estimate;
use super::probe::Conditioning;
use crate::problem::{DEFAULT_TOLERANCE, Goal};
use crate::run::Run;

/// An estimate, which errs on the large side, may be so many times the aim of a method.
const LENIENCE: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Finding {
    pub(crate) residual: f64,
    /// Whether the point was worth an estimate.
    pub(crate) is_near: bool,
    pub(crate) accuracy: Accuracy,
    pub(crate) error: Estimate,
    pub(crate) conditioning: Conditioning,
    /// Whether the caller has waived the estimate.
    pub(crate) is_waived: bool,
    /// Whether the term has refuted its own linear model, on which all the measures rest.
    pub(crate) is_refuted: bool,
    /// Whether the estimate was made with factors.
    pub(crate) had_factors: bool,
}

impl Finding {
    /// For a point of which only the residual and the accuracy are known.
    pub(crate) fn graded((residual, accuracy): (f64, Accuracy), run: &Run) -> Self {
        let (error, conditioning) = (Estimate::NONE, Conditioning::Unknown);
        let (is_waived, is_near, is_refuted) = (!run.options.estimates_error, false, false);
        Finding {
            residual,
            is_near,
            accuracy,
            error,
            conditioning,
            is_waived,
            is_refuted,
            had_factors: false,
        }
    }

    /// The one function that grants success. `is_exhausted` says that the solve has nothing left to try.
    pub(crate) fn assurance(&self, goal: &Goal, is_exhausted: bool) -> Assurance {
        let Finding { accuracy, error, conditioning, .. } = *self;
        let is_exact = accuracy.is_nearly_exact(goal);
        // No tolerance is stricter than rounding allows.
        let promise = if is_exact { goal.at_least(DEFAULT_TOLERANCE) } else { *goal };
        // An offset in x hides nothing: the error must be small beside how much x varies, too.
        let has_digits = promise.allows(error.relative) && (is_exact || error.excess <= LENIENCE);
        match conditioning {
            _ if accuracy.is_absolute => Assurance::Residual,
            _ if accuracy.grade < Grade::WithinTolerance || self.is_refuted => Assurance::None,
            _ if self.is_waived => Assurance::Residual,
            Conditioning::Regular if has_digits => Assurance::Digits,
            _ if is_exact => Assurance::Backward,
            Conditioning::Singular if is_exhausted => Assurance::Residual,
            Conditioning::Regular => Assurance::None,
            _ if accuracy.shallowness(goal) <= 1.0 => Assurance::Residual,
            _ => Assurance::None,
        }
    }

    /// Whether a correction in twice the precision may still find digits that this point lacks.
    pub(crate) fn may_gain(&self, goal: &Goal) -> bool {
        let is_regular = self.conditioning == Conditioning::Regular;
        self.accuracy.is_nearly_exact(goal) && is_regular && self.error.excess > 1.0
    }

    /// Why a point that passes the tolerance may still be refused.
    pub(crate) fn objection(&self) -> Option<&'static str> {
        (self.accuracy.grade >= Grade::WithinTolerance).then_some(match self.conditioning {
            _ if self.is_refuted => {
                "the residual is small, but the term does not follow its Jacobian there; check the Jacobian"
            }
            Conditioning::Regular => "the residual is small, but the estimated error of x is not",
            _ => "the residual is small, but the error of x could not be estimated",
        })
    }
}
