//! Linear solvers: factorizations, Krylov methods and multigrid. Nothing here knows of bounds.

pub(crate) mod aggregation;
mod body;
mod condensed;
mod constrained;
mod direct;
pub(crate) mod factor;
pub(crate) mod implicit;
mod krylov;
pub(crate) mod multigrid;
pub(crate) mod ranks;
mod revised;
pub(crate) mod small;
mod solver;
mod ssor;
mod system;

pub(crate) use body::Body;
pub(crate) use condensed::Condensed;
pub(crate) use krylov::{Gcr, Products, ritz_values};
pub(crate) use revised::Revised;
pub(crate) use solver::{Block, Request, Scales, Stop};
pub(crate) use system::System;
