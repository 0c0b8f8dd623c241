//! What a solve hands back.

use std::ffi::{CStr, CString};
use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use super::{Status, Summary, Warning};
use crate::error::Result;
use crate::iteration::{Attempts, Method};
use crate::memory;
use crate::problem::Contact;
use crate::verify::Assurance;

/// The result of a solve. Reusing one saves its memory; a refused solve leaves it as it was. It
/// displays as a few lines of summary, warnings included.
#[derive(Debug, Default, Clone)]
pub struct Solution {
    pub(super) x: Vec<f64>,
    pub(super) w: Vec<f64>,
    pub(super) certificate: Vec<f64>,
    pub(super) contacts: Vec<Contact>,
    pub(super) attempts: Attempts,
    pub(crate) summary: Summary,
    /// The summary for C, once it has been asked for.
    pub(super) text: OnceLock<CString>,
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.summary.fmt(f)
    }
}

impl Solution {
    /// The point.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// `Mx + q`, plus the nonlinear term if there is one.
    pub fn w(&self) -> &[f64] {
        &self.w
    }

    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.summary.status
    }

    /// What success rests on.
    pub fn assurance(&self) -> Assurance {
        self.summary.assurance
    }

    /// Why it ended so, in words.
    pub fn cause(&self) -> &str {
        self.summary.cause
    }

    /// The residual of `x`, recomputed from the problem.
    pub fn residual(&self) -> f64 {
        self.summary.residual
    }

    /// The most by which a row is violated, relative to the size of its own terms.
    pub fn backward_error(&self) -> f64 {
        self.summary.backward_error
    }

    /// An estimate of the relative error of `x`; infinite where there is none.
    pub fn error_estimate(&self) -> f64 {
        self.summary.error_estimate
    }

    /// The iterations of all methods that ran.
    pub fn iterations(&self) -> u64 {
        self.summary.iterations
    }

    /// The iterations spent on subproblems, which [`Solution::iterations`] does not count.
    pub fn inner_iterations(&self) -> u64 {
        self.summary.inner_iterations
    }

    /// The method that produced `x`.
    pub fn method(&self) -> Method {
        self.summary.method
    }

    /// The methods that ran, each with the reason it was chosen.
    pub fn attempts(&self) -> &[(Method, &'static CStr)] {
        self.attempts.as_slice()
    }

    /// The Farkas vector, where that is the proof behind [`Status::Infeasible`].
    pub fn certificate(&self) -> Option<&[f64]> {
        (!self.certificate.is_empty()).then_some(&self.certificate)
    }

    /// What each contact of [`Problem::set_friction`](crate::Problem::set_friction) does.
    pub fn contacts(&self) -> &[Contact] {
        &self.contacts
    }

    /// What was legal about the problem or the options, but almost surely a mistake.
    pub fn warnings(&self) -> impl Iterator<Item = Warning> + use<> {
        self.summary.warnings.iter()
    }

    /// How many unknowns are at a bound, moving ones included. Neither contacts with friction nor a
    /// set given by its projection have any.
    pub fn active(&self) -> usize {
        self.summary.active
    }

    /// How often `M` or a block of it was factored, or its factors updated.
    pub fn factorizations(&self) -> u64 {
        self.summary.factorizations
    }

    /// The products and sweeps, as a number of products with `M`. One on a block or on a coarse level
    /// counts by its share of the entries.
    pub fn products(&self) -> u64 {
        self.summary.products
    }

    /// The work of products and factorizations, in entries of a product. The tests hold costs to it.
    #[doc(hidden)]
    pub fn operations(&self) -> u64 {
        self.summary.operations
    }

    /// The wall time of the solve, callbacks included.
    pub fn time(&self) -> Duration {
        self.summary.time
    }

    pub(crate) fn text(&self) -> Result<&CStr> {
        if self.text.get().is_none() {
            memory::room_for(1 << 14)?;
        }
        Ok(self.text.get_or_init(|| CString::new(self.to_string()).unwrap_or_default()))
    }
}
