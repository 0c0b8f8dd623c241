//! The automatic choice: what is known of a problem, the table of stages, and the walk through it.

mod assembly;
mod components;
mod condensation;
mod confirm;
mod disguised_box;
mod friction;
mod general;
mod history;
mod linear;
mod restart;
mod rounded;
mod stage;
mod structure;
mod walk;

pub(crate) use walk::{solve, solve_lcp};
