//! The algebraic multigrid hierarchy.
