//! Decides whether a point is a solution.

mod assurance;

pub use assurance::Assurance;
