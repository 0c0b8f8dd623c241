//! The methods, each readable beside its paper.
//!
//! A method is a function `solve(problem, x, work, run) -> Step`. It starts from a finite `x` within
//! the bounds and improves it in place, calls [`Run::step`] after each iteration, and keeps in its
//! `Work` whatever a later solve with the same matrix can reuse. It never decides the status.

pub(crate) mod alternating;
mod choices;
pub(crate) mod correction;
pub(crate) mod direct;
pub(crate) mod farkas;
pub(crate) mod inspector;
pub(crate) mod interior;
pub(crate) mod multilevel;
pub(crate) mod newton;
mod options;
pub(crate) mod pivots;
pub(crate) mod projection;
pub(crate) mod refinement;
pub(crate) mod relaxation;
mod run;
pub(crate) mod scaling;
pub(crate) mod simplex;
pub(crate) mod splitting;
pub(crate) mod sweep;
mod tangent;
pub(crate) mod track;
mod watch;

pub(crate) use choices::pick;
pub use choices::{Method, Ordering, Sweep};
pub use options::{FloorFn, LogFn, Options, ProgressFn, SweepFn, SweepParameters};
pub(crate) use run::{Attempts, Halt, InnerSolver, Outcome, Run, Step};
