//! A complementarity solver for simulation codes, with a C interface and this safe one.
//!
//! ```
//! use lcp::{Layout, Options, Problem, Solution, Status};
//!
//! let mut problem = Problem::new(2)?;
//! problem.set_dense(&[2.0, 1.0, 1.0, 2.0], 2, Layout::default())?;
//! problem.set_q(&[-2.0, 1.0])?;
//! let mut solution = Solution::default();
//! assert_eq!(lcp::solve(&mut problem, &Options::new(), &mut solution)?, Status::Solved);
//! assert!((solution.x()[0] - 1.0).abs() < 1e-8 && solution.x()[1] == 0.0);
//! # Ok::<(), lcp::Error>(())
//! ```

// Each layer imports only from those below it.
mod ffi;

mod solve;

mod plan;

mod methods;

mod transform;

mod iteration;

mod verify;

mod run;

mod market;

mod problem;

mod linear;

mod matrix;

mod error;
mod memory;
mod tally;
mod team;
mod tuning;

pub use error::{Error, Result};
pub use market::{read_vector, write_vector};
pub use matrix::{Index, Layout, MAX_ENTRIES, MAX_UNKNOWNS};
pub use problem::{Contact, INFINITE_BOUND, Problem, ProductFn, VectorFn};
pub use run::{
    FloorFn, LogFn, Method, Options, Ordering, ProgressFn, Sweep, SweepFn, SweepParameters,
};
pub use solve::{
    Analysis, Batch, Property, Solution, Status, Warning, analyze, solve, solve_batch,
    solve_direct, solve_psor,
};
/// The version of the crate whose matrices [`Problem::set_sprs`] takes.
pub use sprs;
pub use verify::Assurance;
