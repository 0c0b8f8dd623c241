//! Recognises a convex set that is a box, to which every method applies.

use crate::error::{Error, Result};
use crate::matrix::kernels::clamp;
use crate::memory;
use crate::methods::refinement::scattered;
use crate::problem::{Extended, INFINITE_BOUND};

/// The bounds, if the projection treats each unknown by itself at a few points around `x`. Only
/// then is it asked about far points, which that of another set may not survive.
pub(super) fn find(problem: &Extended, x: &[f64]) -> Result<Option<[Vec<f64>; 2]>> {
    let (n, Some(projection)) = (x.len(), problem.set) else { return Ok(None) };
    let project = |point: &dyn Fn(usize) -> f64| {
        let mut nearest = memory::filled(n, 0.0)?;
        problem.call(
            "projection",
            projection,
            &memory::collect((0..n).map(point))?,
            &mut nearest,
        )?;
        Ok::<_, Error>(nearest)
    };
    let mut bounds = None::<[Vec<f64>; 2]>;
    for (k, reach) in [1.0, 1e-6, 1e3, 1e6].into_iter().enumerate() {
        let moved = |i: usize| x[i] + reach * scattered(i + k * n) * (1.0 + x[i].abs());
        let picked = |i: usize| (i + k).is_multiple_of(2);
        let (all, half) =
            (project(&moved)?, project(&|i| if picked(i) { moved(i) } else { x[i] })?);
        let expected = |i: usize| match &bounds {
            Some([lower, upper]) => clamp(moved(i), lower[i], upper[i]),
            None => all[i],
        };
        if (0..n).any(|i| all[i] != expected(i) || half[i] != if picked(i) { all[i] } else { x[i] })
        {
            return Ok(None);
        }
        if k == 2 {
            let mut ends = [project(&|_| -INFINITE_BOUND)?, project(&|_| INFINITE_BOUND)?];
            let open = ends.iter_mut().flatten().filter(|bound| bound.abs() == INFINITE_BOUND);
            open.for_each(|bound| *bound *= f64::INFINITY);
            bounds = Some(ends);
        }
    }
    Ok(bounds.filter(|[lower, upper]| (0..n).all(|i| lower[i] <= x[i] && x[i] <= upper[i])))
}
