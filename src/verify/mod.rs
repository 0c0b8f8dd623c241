//! Decides whether a point is a solution. A method proposes `x`, and says nothing that is believed.
//!
//! | Question | Answered in |
//! |---|---|
//! | Is `x` the solution of nearby data? | `grader.rs` |
//! | How far can that move `x`? | `probe.rs`, or for nothing `bound.rs` |
//! | Is the linear model true? | `crossing.rs` |
//! | Is that a success? | `verdict.rs` |
//!
//! All of them work on the [`Rows`] of the linearization at `x`.

mod assurance;
mod bound;
mod correction;
mod crossing;
mod flood;
mod formed;
mod grader;
mod lender;
mod levels;
pub(crate) mod linearization;
mod probe;
mod rows;
mod settle;
pub(crate) mod small;
mod solver;
mod sparsity;
mod subject;
mod verdict;

pub use assurance::Assurance;
pub(crate) use grader::{Accuracy, Grade, Grader};
pub(crate) use lender::{Equations, Lender};
pub(crate) use levels::{Estimate, MOVES};
pub(crate) use probe::{Conditioning, Probe};
pub(crate) use rows::Rows;
pub(crate) use settle::{Subject, View, Visit, examine, settle};
pub(crate) use solver::Effort;
pub(crate) use subject::Verifier;
pub(crate) use verdict::Finding;
