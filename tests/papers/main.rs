//! The five papers and Newton's method, each against its formulas, its theorems and known answers.

#[path = "../common/mod.rs"]
mod common;

mod analysis;
mod direct;
mod families;
mod moving;
mod nonlinear;
mod projection;
mod relaxation;
mod splitting;
