//! How a solve ended, and all that is known of it apart from its vectors.

use std::ffi::CStr;
use std::fmt;
use std::time::Duration;

use super::warning::Warnings;
use crate::iteration::Method;
use crate::verify::Assurance;

/// How a solve ended. Whatever the status, the [`Solution`](crate::Solution) holds a finite point
/// within the bounds and its true residual. It displays as its name in C, such as `LCP_OK`.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The point is a solution, verified against the caller's own data.
    Solved = 0,
    /// The limit on iterations was reached.
    IterationLimit = 1,
    /// The time limit was reached.
    TimeLimit = 2,
    /// A checked proof shows that there is no solution.
    Infeasible = 3,
    /// The methods gave up. A solution may still exist.
    #[default]
    NotSolved = 4,
    /// A callback asked to stop.
    Stopped = 5,
}

impl Status {
    pub(crate) const NAMES: [&'static CStr; 6] = [
        c"LCP_OK",
        c"LCP_ITERATION_LIMIT",
        c"LCP_TIME_LIMIT",
        c"LCP_INFEASIBLE",
        c"LCP_NOT_SOLVED",
        c"LCP_STOPPED",
    ];
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&Self::NAMES[*self as usize].to_string_lossy())
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Summary {
    pub(super) status: Status,
    pub(super) assurance: Assurance,
    pub(super) cause: &'static str,
    pub(super) method: Method,
    pub(super) unknowns: usize,
    pub(super) active: usize,
    pub(super) residual: f64,
    pub(super) backward_error: f64,
    pub(super) error_estimate: f64,
    pub(super) iterations: u64,
    pub(super) inner_iterations: u64,
    pub(super) factorizations: u64,
    pub(super) products: u64,
    pub(super) operations: u64,
    pub(super) time: Duration,
    pub(crate) warnings: Warnings,
}

impl Default for Summary {
    fn default() -> Self {
        Summary {
            status: Status::NotSolved,
            assurance: Assurance::None,
            cause: "nothing has been solved yet",
            method: Method::Auto,
            unknowns: 0,
            active: 0,
            residual: f64::INFINITY,
            backward_error: f64::INFINITY,
            error_estimate: f64::INFINITY,
            iterations: 0,
            inner_iterations: 0,
            factorizations: 0,
            products: 0,
            operations: 0,
            time: Duration::ZERO,
            warnings: Warnings::default(),
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "status: {} ({})", self.status, self.cause)?;
        if self.method == Method::Auto {
            return Ok(());
        }
        // These come early, so that a short buffer still shows them.
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))?;
        writeln!(f, "\nmethod: {}", self.method)?;
        writeln!(f, "unknowns: {}, of which {} at a bound", self.unknowns, self.active)?;
        writeln!(f, "residual: {:.1e}", self.residual)?;
        writeln!(f, "backward error: {:.1e}", self.backward_error)?;
        match self.error_estimate {
            estimate if estimate.is_finite() => writeln!(f, "error estimate: {estimate:.1e}")?,
            _ => writeln!(f, "error estimate: none")?,
        }
        writeln!(f, "assurance: {}", self.assurance)?;
        writeln!(f, "iterations: {}, and {} inner", self.iterations, self.inner_iterations)?;
        writeln!(f, "factorizations: {}", self.factorizations)?;
        writeln!(f, "products: {}", self.products)?;
        write!(f, "time: {:.6} s", self.time.as_secs_f64())
    }
}
