//! Sweeps with Nesterov's momentum, for a symmetric semidefinite matrix that is dear to factor, such
//! as that of a pile. Redundant rows do them no harm.

use super::TOO_SLOW;
use crate::error::Result;
use crate::iteration::acceleration::{Accelerator, CAUTION, Kind, Trail, next_aim};
use crate::iteration::monitor::Rate;
use crate::iteration::{Ordering, Outcome, Step, Task};
use crate::matrix::Matrix;
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::methods::sweep::{Direction, Parameters, Sweeper, default_diagonal};
use crate::problem::ROUNDING;
use crate::verify::Grade;

/// A sweep is not symmetric, and with a larger factor the momentum makes it spiral.
const OMEGA: f64 = 0.8;
/// The sweeps between two decisions, at least.
const BATCH: usize = 40;
/// The other methods cost about so many products for each entry of a factor's dense top, cubed, over
/// those of the matrix. Below the second, that is too little to try for.
const PRICE: (f64, f64) = (0.3, 200.0);
/// Rounded data may stall the residual at so many roundings of `x`.
const ROUNDED_STALL: f64 = 4.0;

#[derive(Default)]
pub(crate) struct Work {
    sweeper: Sweeper,
    accelerator: Accelerator,
    trail: Trail,
    e: Vec<f64>,
    step: Vec<f64>,
}

/// About the time of solving by factorizations, in sweeps.
fn price(m: &Matrix) -> Result<f64> {
    Ok(PRICE.0 * m.extent()?.breadth.powi(3) / m.product_cost())
}

pub(crate) fn suits(m: &Matrix) -> Result<bool> {
    Ok(price(m)? > PRICE.1 && m.is_symmetric())
}

/// Sweeps from `x`, which has been evaluated, while the rate promises to beat the other methods.
pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    let (lcp, n, Work { sweeper, accelerator, trail, e, step }) = (task.lcp, task.x.len(), work);
    sweeper.prepare(lcp.m, Ordering::Natural)?;
    default_diagonal(lcp.m, e)?;
    accelerator.restart(Kind::Nesterov, n)?;
    trail.restart();
    let parameters = Parameters { omega: OMEGA, lambda: 1.0, e, direction: Direction::Forward };
    let (goal, price) = (task.run.goal, price(lcp.m)?);
    let (mut aim, mut least, mut mark) =
        (0.1 * goal.target(), f64::INFINITY, (0, task.evaluator.r));
    for k in 1.. {
        memory::assign(step, task.x)?;
        sweeper.sweep(lcp, task.x, parameters, task.run.team);
        step.iter_mut().zip(&*task.x).for_each(|(step, x)| *step = x - *step);
        let size = max_abs(step);
        let share = trail.follow(task.x, size, aim)?;
        let is_due = k >= mark.0 + BATCH.max(mark.0 / 2);
        if size <= aim || is_due || task.run.reports_progress() {
            task.evaluate()?;
        }
        let Task { x, evaluator, run, .. } = &mut *task;
        if size <= aim {
            let share = share.filter(|_| evaluator.accuracy.grade >= Grade::WithinTolerance);
            let error = |share: f64| {
                evaluator.weigh(lcp, x, run, |j| share * (x[j] - trail.point[j]).abs())
            };
            let error = share.map(error).transpose()?;
            let excess = match evaluator.accuracy {
                // The verifier could not tell the error, as with redundant rows.
                accuracy if goal.is_exacting() && accuracy.grade >= Grade::WithinTolerance => {
                    accuracy.shallowness(&goal)
                }
                _ => error.map_or(CAUTION, |error| error.excess),
            };
            if excess <= 1.0 || evaluator.accuracy.is_final {
                return Ok(Outcome::Solved);
            }
            aim = next_aim(size, excess).max(ROUNDING * max_abs(x));
        }
        run.step(evaluator.r)?;
        least = least.min(size);
        if is_due || !size.is_finite() {
            let left =
                Rate::over((k - mark.0) as f64, mark.1, least).steps_between(least, 0.1 * aim);
            let is_stalled = mark.0 > 0 && least > 0.3 * mark.1;
            let is_near = |rounding| evaluator.r < ROUNDED_STALL * rounding * max_abs(x);
            if is_stalled && goal.coarse_precision(lcp.m).is_some_and(is_near) {
                return Ok(Outcome::ROUNDED);
            }
            if !size.is_finite() || k as f64 > price || left > price && k as f64 > 0.3 * price {
                break;
            }
            mark = (k, least);
        }
        accelerator.extrapolate(x, step);
    }
    Ok(TOO_SLOW)
}
