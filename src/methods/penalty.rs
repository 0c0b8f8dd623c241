//! Finds a solid's contact set roughly, on springs that stiffen step by step.
//!
//! An exchange of rows moves the edge of a contact zone by about the body's thickness, so a slender
//! body needs very many. On soft springs the edge moves as far as they spread the load. Each step is
//! one of Newton's method on `w + gamma diag(M) (x - P(x))`, after Hintermueller and Kunisch,
//! "Path-following methods for a class of constrained minimization problems in function space", 2006.

use crate::iteration::{Outcome, Step, Task};
use crate::linear::Request;
use crate::matrix::kernels::{clamp, dot};
use crate::memory;
use crate::run::Reason;

/// The first springs are this much stiffer than the body is along its first move.
const FIRST: f64 = 30.0;
const GROWTH: f64 = 5.0;
/// Springs this stiff, against the diagonal, spread a load over about a cell.
const STIFFEST: f64 = 0.3;
/// These hold a floating body in the first step.
const SOFTEST: f64 = 1e-9;
const ACCURACY: f64 = 0.02;

const ROUGH: Outcome = Outcome::GaveUp(Reason::ContactSetEstimated);

#[derive(Default)]
pub(crate) struct Work {
    /// The iterate, which may lie beyond the bounds, and its `w`.
    y: Vec<f64>,
    w: Vec<f64>,
    free: Vec<bool>,
    shift: Vec<f64>,
    change: Vec<f64>,
}

/// Starts from `x`, which has been evaluated, and leaves a guess there.
pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    let (lcp, Work { y, w, free, shift, change }) = (task.lcp, work);
    let (n, diagonal) = (lcp.n(), lcp.m.diagonal());
    let depth = |y: &[f64], i: usize| y[i] - clamp(y[i], lcp.lower[i], lcp.upper[i]);
    memory::assign(y, task.x)?;
    memory::assign(w, &task.evaluator.w)?;
    // The first step is one of pivoting, which is all that a bulky body needs.
    memory::refill(free, (0..n).map(|i| lcp.is_released(i, y[i], w[i])))?;
    memory::refill(
        shift,
        (0..n).map(|i| if lcp.is_equation(i) { 0.0 } else { SOFTEST * diagonal[i] }),
    )?;
    let mut gamma = None::<f64>;
    loop {
        memory::refill(
            change,
            (0..n).map(|i| if free[i] { -w[i] - shift[i] * depth(y, i) } else { 0.0 }),
        )?;
        let stop = &|| task.run.is_late();
        let request = Request { accuracy: ACCURACY, ..Request::new(lcp.m, free, shift, stop) };
        if !task.system.solve(request.on(task.run.team), change)? {
            task.run.check_time()?;
            task.evaluate()?;
            return Ok(ROUGH);
        }
        (0..n).for_each(|i| y[i] += change[i]);
        (0..n).for_each(|i| task.x[i] = clamp(y[i], lcp.lower[i], lcp.upper[i]));
        let next = gamma.map_or_else(
            || {
                let beyond = (0..n)
                    .filter(|&i| depth(y, i) != 0.0)
                    .map(|i| diagonal[i] * change[i] * change[i]);
                (FIRST * dot(change, w).abs() / beyond.sum::<f64>()).max(SOFTEST)
            },
            |gamma| GROWTH * gamma,
        );
        let is_last = next > STIFFEST || (0..n).all(|i| depth(y, i) == 0.0);
        if is_last || task.run.owes_best_point() || task.run.reports_progress() {
            task.evaluate()?;
        }
        task.run.step(task.evaluator.r)?;
        if is_last {
            return Ok(ROUGH);
        }
        gamma = Some(next);
        lcp.m.multiply_add(y, lcp.q, w);
        for i in 0..n {
            free[i] = lcp.lower[i] < lcp.upper[i];
            shift[i] = if depth(y, i) != 0.0 { next * diagonal[i] } else { 0.0 };
        }
    }
}
