//! The grounds on which a point may be called a solution.

use std::fmt;

/// What [`Status::Solved`](crate::Status::Solved) rests on, weakest first. It displays as its name
/// in C, such as `LCP_ASSURED_DIGITS`.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Assurance {
    /// The problem was not solved.
    #[default]
    None = 0,
    /// Only the tolerance is met. The caller waived the estimate or set an absolute tolerance, or
    /// `M` is singular there and inexact data leave no solution nearer.
    Residual = 1,
    /// `x` solves data that differ from the caller's within their precision, but they do not
    /// determine six digits of it.
    Backward = 2,
    /// An independent estimate shows that `x` has six digits, or as many as the tolerance asks for.
    Digits = 3,
}

impl fmt::Display for Assurance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Assurance::None => "LCP_ASSURED_NONE",
            Assurance::Residual => "LCP_ASSURED_RESIDUAL",
            Assurance::Backward => "LCP_ASSURED_BACKWARD",
            Assurance::Digits => "LCP_ASSURED_DIGITS",
        })
    }
}

impl Assurance {
    /// Why a solve with it has ended.
    pub(crate) fn cause(self) -> &'static str {
        match self {
            Assurance::None => "the method's answer failed verification",
            Assurance::Residual => "the residual is within the tolerance",
            Assurance::Backward => "the answer is exact for data within their precision",
            Assurance::Digits => "the answer is verified",
        }
    }
}
