//! Proximal steps around block pivoting, for singular matrices.
//!
//! Each step solves the problem with `w + epsilon * S * (x - centre)` for `w`, and its answer is the
//! next centre. A fixed point solves the caller's own problem. For monotone `M` every block has
//! positive pivots, and the centres converge if there is a solution and run off along a Farkas
//! vector if there is none (Rockafellar, "Monotone operators and the proximal point algorithm",
//! 1976). A small `epsilon` needs few steps and a large one few pivots, so it falls while the
//! pivoting succeeds and rises when it does not.

use super::block::{self, Plan, SETTLED, SINGULAR, STALLED, Work};
use crate::iteration::monitor::{Score, Stall};
use crate::iteration::{Outcome, Step, Task};
use crate::memory;

/// Below this, the shift drowns in the rounding of a factorization.
const LEAST_EPSILON: f64 = 1e-14;
const MOST_EPSILON: f64 = 10.0;
/// Steps without halving the least residual, after which a hasty run ends.
const HALVING: usize = 6;

/// The shift with which what is left of a near point's rows moves it little along a null vector.
pub(crate) fn polishing_shift(task: &Task) -> f64 {
    (100.0 * task.evaluator.accuracy.backward).clamp(1e-11, 1e-6)
}

/// Steps from `x`, which has been evaluated, with this `epsilon` at first.
pub(crate) fn solve(task: &mut Task, work: &mut Work, epsilon: f64, plan: Plan) -> Step {
    task.scaling.find(task.lcp)?;
    work.guess(task, true)?;
    iterate(task, work, epsilon, plan)
}

/// The same from the guess in `work`.
pub(crate) fn iterate(task: &mut Task, work: &mut Work, mut epsilon: f64, plan: Plan) -> Step {
    let mut inner = Plan { patient_until: 0.0, ..plan };
    let (mut fall, mut floor) = (100.0_f64, LEAST_EPSILON);
    let (mut halving, mut lost_before) = (Stall::new(0.5), false);
    while inner.steps > 0 && epsilon <= MOST_EPSILON {
        if task.system.spent < plan.patient_until {
            task.evaluator.monitor.stall.steps = 0;
        } else if task.evaluator.is_exhausted() {
            break;
        }
        memory::assign(&mut work.centre, task.x)?;
        memory::refill(
            &mut work.shift,
            (0..task.x.len()).map(|i| epsilon * task.scaling.unit_diagonal(i)),
        )?;
        let ending = block::iterate(task, work, &mut inner)?;
        let Task { x, evaluator, system, run, .. } = task;
        // Far from the answer, or once the active set has been lost twice, the interior-point
        // method finds it sooner.
        let is_far = run.goal.residual(evaluator.monitor.r) > 1e-4;
        match ending {
            Outcome::Solved => return Ok(ending),
            SETTLED => {
                memory::refill(&mut evaluator.ray, x.iter().zip(&work.centre).map(|(x, c)| x - c))?;
                epsilon = (epsilon / fall).max(floor);
                (fall, floor) = ((1.2 * fall).min(100.0), (0.7 * floor).max(LEAST_EPSILON));
                halving.record(Score::Far(evaluator.merit(run)));
                if halving.steps
                    >= if system.spent < plan.patient_until { 20 * HALVING } else { HALVING }
                {
                    break;
                }
            }
            STALLED
                if plan.patient_until == 0.0
                    && (is_far || std::mem::replace(&mut lost_before, true)) =>
            {
                break;
            }
            _ => {
                x.copy_from_slice(&work.centre);
                task.evaluate()?;
                work.guess(task, false)?;
                floor = if ending == SINGULAR { 10.0 * epsilon } else { floor };
                (epsilon, fall) =
                    (epsilon * if halving.mark.value().is_finite() { 10.0 } else { 100.0 }, 3.0);
            }
        }
    }
    Ok(STALLED)
}
