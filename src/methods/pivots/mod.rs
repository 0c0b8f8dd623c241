//! Principal pivoting: guess which unknowns are free, solve for them, and correct the guess.

pub(crate) mod basis;
pub(crate) mod block;
pub(crate) mod descent;
pub(crate) mod homotopy;
pub(crate) mod lanes;
pub(crate) mod proximal;
pub(crate) mod small;
