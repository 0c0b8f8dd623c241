//! The methods, each readable beside its paper.
//!
//! A method is a function `solve(task, work) -> Step`. It improves the task's `x` in place, calls
//! [`Run::step`](crate::iteration::Run::step) after each iteration, and keeps in its `Work` whatever
//! a later solve with the same matrix can reuse. It never decides the status.

pub(crate) mod alternating;
pub(crate) mod direct;
pub(crate) mod distributed;
pub(crate) mod friction;
pub(crate) mod gradient;
pub(crate) mod interior;
pub(crate) mod matrix_free;
mod measure;
pub(crate) mod multilevel;
pub(crate) mod newton;
pub(crate) mod pairs;
pub(crate) mod penalty;
pub(crate) mod pivots;
pub(crate) mod projection;
pub(crate) mod relaxation;
pub(crate) mod simplex;
pub(crate) mod splitting;
mod sweep;
