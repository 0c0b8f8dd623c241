//! One entry of a table of stages.

use std::ffi::CStr;

use super::walk::{Route, Walk};
use crate::iteration::{Loan, Method, Outcome, Step, Task};
use crate::memory::Store;
use crate::run::Reason;

pub(super) struct Stage {
    pub(super) routes: &'static [Route],
    pub(super) applies: fn(&mut Task, &mut Store, &Walk) -> Step<bool>,
    /// The method that it belongs to, if it moves `x`, and the reason for coming to it.
    pub(super) method: Option<(Method, &'static CStr)>,
    pub(super) run: fn(&mut Task, &mut Store, &Walk) -> Step,
    /// What the verifier may solve with afterwards.
    pub(super) lends: Loan,
    pub(super) failure: Failure,
    /// Whether it needs `x` evaluated, and leaves keeping the best point to the task's evaluator.
    pub(super) is_evaluated: bool,
    /// Whether it still runs once a point is within the tolerance, to make that exact.
    pub(super) polishes: bool,
    /// After so many failures in a row, the next warm solves of the automatic choice pass it over.
    pub(super) strikes: Option<u32>,
}

/// What it means when a stage gives up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Failure {
    /// The next one starts from the best point so far.
    FallBack,
    /// Its point is a good guess. The next one goes on from it, and the automatic choice by
    /// another route if one is given.
    GoOn(Option<Route>),
    /// It has walked the rest of the table itself.
    Final,
}

/// What an entry does not say.
pub(super) const DEFAULT: Stage = Stage {
    routes: &[Route::Nonlinear],
    applies: |_, _, _| Ok(true),
    method: None,
    run: |_, _, _| Ok(Outcome::GaveUp(Reason::NoMethod)),
    lends: None,
    failure: Failure::FallBack,
    is_evaluated: false,
    polishes: false,
    strikes: None,
};
