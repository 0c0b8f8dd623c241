//! Recognises a convex set that is a box, to which every method applies.

use super::walk::solve_lcp;
use crate::error::{Error, Result};
use crate::iteration::{Cache, Outcome, Step, Task};
use crate::matrix::kernels::{clamp, max_abs, pseudo_random};
use crate::memory;
use crate::methods::newton;
use crate::problem::set::FixedBox;
use crate::problem::{INFINITE_BOUND, Lcp, Vi};
use crate::run::Reason;

/// Newton's method on the box that the set is, if it is one. The verdict is still the set's.
pub(super) fn solve(task: &mut Task, (cache, work): &mut (Cache, newton::Work)) -> Step {
    let Some([lower, upper]) = find(task.problem, task.x)? else {
        return Ok(Outcome::GaveUp(Reason::NotABox));
    };
    let boxed = task.problem.with(Lcp { lower: &lower, upper: &upper, ..*task.lcp }, &FixedBox);
    cache.evaluator.verifier.linearization.get()?.begin(&boxed, None)?;
    newton::solve(&mut cache.task(&boxed, task.x, task.run).0, work, solve_lcp, false)
}

/// The bounds, if the projection treats each unknown by itself at a few points around `x`. Only
/// then is it asked about far points, which that of another set may not survive.
fn find(problem: &Vi, x: &[f64]) -> Result<Option<[Vec<f64>; 2]>> {
    let n = x.len();
    let project = |point: &dyn Fn(usize) -> f64| {
        let mut nearest = memory::collect((0..n).map(point))?;
        match problem.set.project(problem, &mut nearest, &mut Vec::new()) {
            // What is not finite shows that the set is no box, and is no fault at such points.
            Err(error) if max_abs(&nearest).is_finite() => Err::<_, Error>(error),
            _ => Ok(nearest),
        }
    };
    let mut bounds = None::<[Vec<f64>; 2]>;
    for (k, reach) in [1.0, 1e-6, 1e3, 1e6].into_iter().enumerate() {
        let moved = |i: usize| x[i] + reach * pseudo_random(i + k * n) * (1.0 + x[i].abs());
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
