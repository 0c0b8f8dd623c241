//! An active-set method that never raises the energy, for a dense, symmetric and definite matrix.
//!
//! Where that is ill conditioned, block exchanges overshoot and lose a good start. Here each Newton
//! step on a face ends at the first minimum along its projection, and only the minimum of a face lets
//! rows go (Moré and Toraldo, "Algorithms for bound constrained quadratic programming problems", 1989).

use super::block::{self, Plan, SINGULAR, STALLED};
use crate::iteration::{Step, Task};
use crate::linear::Request;
use crate::matrix::kernels::{axpy, clamp, dot};
use crate::memory;
use crate::problem::Lcp;

/// With updated factors, about the time of an interior-point solve.
const MOST_DESCENTS: usize = 120;

#[derive(Default)]
pub(crate) struct Work {
    free: Vec<bool>,
    /// The direction, its image, and the gradient along the path.
    d: Vec<f64>,
    md: Vec<f64>,
    gradient: Vec<f64>,
    /// How far along it each unknown meets a bound.
    stops: Vec<(f64, usize)>,
    pivots: block::Work,
}

/// From `x`, which has been evaluated.
pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    let (lcp, n, mut is_least) = (task.lcp, task.x.len(), false);
    memory::resize(&mut work.md, n, 0.0)?;
    memory::make_room(&mut work.stops, n)?;
    for _ in 0..MOST_DESCENTS {
        let Task { x, evaluator, system, run, .. } = &mut *task;
        let is_free =
            |i: usize| lcp.is_released(i, x[i], if is_least { evaluator.w[i] } else { 0.0 });
        if evaluator.near || is_least && (0..n).all(|i| is_free(i) == work.free[i]) {
            return block::solve(task, &mut work.pivots, Plan::hasty(20));
        }
        memory::refill(&mut work.free, (0..n).map(is_free))?;
        memory::refill(
            &mut work.d,
            (0..n).map(|i| if work.free[i] { -evaluator.w[i] } else { 0.0 }),
        )?;
        if !system.solve(Request::new(lcp.m, &work.free, &[], &|| run.is_late()), &mut work.d)? {
            return run.check_time().map(|()| SINGULAR);
        }
        memory::assign(&mut work.gradient, &evaluator.w)?;
        is_least = work.search(lcp, x);
        evaluator.w.copy_from_slice(&work.gradient);
        evaluator.grade(lcp, x, run)?;
        run.step(evaluator.r)?;
    }
    Ok(STALLED)
}

impl Work {
    /// Moves `x` and the gradient to the first minimum on the path, and says whether that met no bound.
    fn search(&mut self, lcp: &Lcp, x: &mut [f64]) -> bool {
        let (n, Work { d, md, gradient, stops, .. }) = (x.len(), self);
        let bound = |i: usize, d: f64| if d > 0.0 { lcp.upper[i] } else { lcp.lower[i] };
        stops.clear();
        stops.extend(
            (0..n)
                .filter(|&i| d[i] != 0.0)
                .map(|i| ((bound(i, d[i]) - x[i]) / d[i], i))
                .filter(|stop| stop.0 < 1.0),
        );
        stops.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        lcp.m.multiply(d, md);
        let mut t = 0.0;
        for &(stop, i) in stops.iter().chain(&[(1.0, n)]) {
            let to_least = -dot(gradient, d) / dot(d, md);
            let length = if stop > t { (stop - t).min(to_least).max(0.0) } else { 0.0 };
            axpy(length, d, x);
            axpy(length, md, gradient);
            if length < stop - t || i == n {
                break;
            }
            axpy(-d[i], &lcp.m.values()[i * n..][..n], md);
            (x[i], d[i], t) = (bound(i, d[i]), 0.0, stop);
        }
        (0..n).for_each(|i| x[i] = clamp(x[i], lcp.lower[i], lcp.upper[i]));
        stops.is_empty()
    }
}
