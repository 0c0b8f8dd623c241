//! The alternating direction method of multipliers on a convex set `K`, for a stiff `w`:
//!
//! ```text
//! v = x - inv(J + sigma I) (w(x) + y) + y / sigma,   x' = P_K(v),   y' = sigma (v - x')
//! ```
//!
//! `J` is the derivative of `w`. For a monotone linear `w` it converges with any fixed `sigma`, but
//! fast only along the stiffnesses near `sigma`. So `sigma` runs through all of them in turn, as the
//! shifts of Peaceman and Rachford do. That has no proof, and the best point is kept.

use crate::iteration::monitor::{Monitor, Score};
use crate::iteration::{Outcome, Step, Task};
use crate::linear::{Request, System};
use crate::memory;
use crate::problem::Point;
use crate::run::Reason;

/// The ratio of one `sigma` to the next.
const RATIO: f64 = 4.0;
/// The steps with each `sigma` at first, and at most. They double when a cycle gains nothing.
const STEPS: (usize, usize) = (4, 64);
/// A cycle that gains less than this factor reaches further down the next time.
const GAIN: f64 = 0.1;
const MOST_CYCLES: usize = 40;

#[derive(Default)]
pub(crate) struct Work {
    here: Point,
    monitor: Monitor,
    system: System,
    rows: Vec<bool>,
    shift: Vec<f64>,
    /// The force that the set exerts.
    y: Vec<f64>,
    v: Vec<f64>,
}

/// Leaves the best point in `x`.
pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    let (problem, n) = (task.problem, task.x.len());
    work.here.move_to(problem, task.x)?;
    memory::reset(&mut work.y, n, 0.0)?;
    memory::reset(&mut work.rows, n, true)?;
    work.monitor.reset(GAIN);
    work.monitor.stall.record(Score::Far(work.here.r));
    work.monitor.record_best(task.x, Score::Far(work.here.r), work.here.r, task.run)?;
    let (mut steps, mut margin) = (STEPS.0, RATIO * RATIO);
    for _ in 0..MOST_CYCLES {
        if !work.cycle(task, steps, margin)? {
            return Ok(Outcome::GaveUp(Reason::AlternatingDiverged));
        }
        let Work { here, monitor, .. } = work;
        let Some(score) = task.evaluator.inspect(problem, &here.x, task.run)? else {
            task.x.copy_from_slice(&here.x);
            return Ok(Outcome::Solved);
        };
        let is_best = monitor.record_best(&here.x, score, here.r, task.run)?;
        monitor.restore(task.x, task.run);
        task.run.step(here.r)?;
        if !monitor.stall.record(score) {
            margin = (RATIO * margin).min(f64::EPSILON.recip());
            steps = if is_best { steps } else { (2 * steps).min(STEPS.1) };
        }
    }
    Ok(Outcome::GaveUp(Reason::AlternatingStalled))
}

impl Work {
    /// Takes `steps` with each `sigma`, from the stiffest row down to a `margin` below the softest,
    /// unless a point is not finite.
    fn cycle(&mut self, task: &mut Task, steps: usize, margin: f64) -> Step<bool> {
        let (Work { here, system, rows, shift, y, v, .. }, problem) = (self, task.problem);
        let (linearization, run) = (task.evaluator.verifier.linearization.get()?, &mut *task.run);
        if !here.r.is_finite() {
            return Ok(false);
        }
        linearization.linearize(problem, here, run)?;
        let (softest, mut sigma) = linearization
            .stiffness
            .iter()
            .fold((f64::MAX, 0.0), |ends, &d| (d.min(ends.0), d.max(ends.1)));
        while sigma * margin >= softest {
            linearization.linearize(problem, here, run)?;
            let derivative = linearization.matrix(problem, here)?;
            memory::reset(shift, y.len(), sigma)?;
            system.begin(derivative, false);
            for step in 0..steps {
                memory::refill(v, here.w.iter().zip(&*y).map(|(w, y)| w + y))?;
                let (again, stop) = (step > 0, &|| run.is_late());
                let request = Request::new(derivative, rows, shift, stop);
                let solved = system
                    .solve(Request { again, interchanges: true, accuracy: 1e-4, ..request }, v)?;
                run.inner_iterations += 1;
                run.check_time()?;
                if !solved {
                    break;
                }
                (0..v.len()).for_each(|i| v[i] = here.x[i] - v[i] + y[i] / sigma);
                y.copy_from_slice(v);
                here.x.swap_with_slice(v);
                here.project(problem)?;
                y.iter_mut().zip(&here.x).for_each(|(y, nearest)| *y = sigma * (*y - nearest));
                here.evaluate_from(problem, Some(v))?;
                if !here.r.is_finite() {
                    return Ok(false);
                }
            }
            sigma /= RATIO;
        }
        Ok(true)
    }
}
