//! Factorizations and their updates, and the multigrid hierarchy. Nothing here knows of bounds.

pub(crate) mod factor;
pub(crate) mod multigrid;
