//! The closed convex set `K` that `x` lies in.
//!
//! A set has to give only its projection. The residual, the verdict and the methods that take any
//! set follow from that; the rest of the trait lets a box do better.

mod callback;
mod cones;
mod fixed;
mod moving;

pub(super) use callback::Callback;
pub use cones::Contact;
pub(crate) use cones::{Cones, LARGEST_MU, Product};
pub(crate) use fixed::FixedBox;
pub(crate) use moving::MovingBound;
use moving::MovingBox;

use super::{Lcp, Local, Vi};
use crate::error::Result;
use crate::matrix::kernels::max_abs;

pub(crate) trait Set {
    /// What it is, in words, unless it is the caller's constant bounds.
    fn describe(&self) -> Option<&'static str>;

    /// Moves `x` to the nearest point of the set, or of the part of it that does not move.
    fn project(&self, problem: &Vi, x: &mut [f64], scratch: &mut Vec<f64>) -> Result<()>;

    /// `r(x)` for rows of scale `d`: the norm of the natural map `x - P(x - w / d)`. A projection
    /// mixes the rows, so all get the largest scale.
    fn residual(&self, problem: &Vi, [x, w, d]: [&[f64]; 3], local: &mut Local) -> Result<f64> {
        let d = max_abs(d).max(f64::MIN_POSITIVE);
        Ok(max_abs(problem.natural_map(x, w, d, local)?) / d)
    }

    /// Whether it is a box at every `x`, so that [`Local::lcp`] has all of it.
    fn is_box(&self) -> bool {
        false
    }

    /// The friction cones, if it has any. The other rows are then a box at every `x`.
    fn cones(&self) -> Option<&Cones> {
        None
    }

    /// Whether it depends on `x`.
    fn moves(&self) -> bool {
        false
    }

    /// Leaves in `local` the bounds at `x`, where they move.
    fn evaluate(&self, _: &Lcp, _x: &[f64], _: &mut Local) -> Result<()> {
        Ok(())
    }

    /// The generalised derivative of the projection in one row, where that rests on its lower or
    /// its upper bound. `None` stands for 0, as for any constant bound.
    fn derivative(&self, _: &Lcp, _row: usize) -> [Option<MovingBound<'_>>; 2] {
        [None; 2]
    }
}
