//! What every method shares: the options, the run, the monitor, scaling and the estimates of error.

pub(crate) mod acceleration;
pub(crate) mod correction;
pub(crate) mod evaluator;
pub(crate) mod islands;
pub(crate) mod measure;
pub(crate) mod monitor;
pub(crate) mod refinement;
pub(crate) mod scaling;
pub(crate) mod stopping;
pub(crate) mod tangent;
mod task;
mod verifier;

pub(crate) use crate::run::{
    Attempts, Halt, Method, Options, Ordering, Outcome, Run, Step, Sweep, SweepParameters, options,
    pick,
};
pub(crate) use task::{Cache, LcpSolver, Task};
