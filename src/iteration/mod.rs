//! What every method shares: the task, the monitor, scaling, the rules for stopping, and its loan.

pub(crate) mod acceleration;
pub(crate) mod evaluator;
pub(crate) mod initial_point;
mod loan;
pub(crate) mod monitor;
pub(crate) mod refinement;
pub(crate) mod scaling;
pub(crate) mod stopping;
mod task;

pub(crate) use crate::run::{
    Attempts, Halt, Method, Options, Ordering, Outcome, Run, Step, Sweep, SweepParameters, options,
    pick,
};
pub(crate) use loan::{Loan, Tools, lent_by};
pub(crate) use task::{Cache, LcpSolver, Task};
