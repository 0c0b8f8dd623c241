//! The alternating direction method of multipliers on a convex set `K`, for a stiff `w`:
//!
//! ```text
//! v = x - inv(J + sigma I) (w(x) + y) + y / sigma,   x' = P_K(v),   y' = sigma (v - x')
//! ```
//!
//! `J` is the derivative of `w`. For a monotone linear `w` it converges with any fixed `sigma`, but
//! fast only along the stiffnesses near `sigma`. So `sigma` runs through all of them in turn, as the
//! shifts of Peaceman and Rachford do. That has no proof, and the best point is kept.

use super::inspector::Inspector;
use super::{Outcome, Run, Step};
use crate::linear::factor::{Request, System};
use crate::memory;
use crate::problem::{Extended, Grade, Point};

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
    system: System,
    rows: Vec<bool>,
    shift: Vec<f64>,
    /// The force that the set exerts.
    y: Vec<f64>,
    v: Vec<f64>,
}

/// Leaves the best point in `x`.
pub(crate) fn solve(
    problem: &Extended,
    x: &mut [f64],
    (work, inspector): (&mut Work, &mut Inspector),
    run: &mut Run,
) -> Step {
    work.here.move_to(problem, x)?;
    memory::reset(&mut work.y, x.len(), 0.0)?;
    memory::reset(&mut work.rows, x.len(), true)?;
    let (mut steps, mut margin) = (STEPS.0, RATIO * RATIO);
    // What is left to do: the residual until that passes, then the backward error, then the error.
    let mut least = (work.here.r, f64::INFINITY);
    for _ in 0..MOST_CYCLES {
        let (before, tangent) = (least, inspector.tangent.get()?);
        if !work.here.r.is_finite() {
            break;
        }
        tangent.linearize(problem, &mut work.here, run)?;
        let ends = tangent
            .stiffness
            .iter()
            .fold((f64::MAX, 0.0), |ends, &d| (d.min(ends.0), d.max(ends.1)));
        let mut sigma = ends.1;
        while sigma * margin >= ends.0 {
            if !work.take_steps(problem, (sigma, steps), inspector, run)? {
                return Ok(Outcome::GaveUp("the alternating steps have diverged"));
            }
            sigma /= RATIO;
        }
        let found = inspector.inspect(problem, &work.here.x, 0, run)?;
        let left = match found.grade {
            Grade::Wrong if found.shortfall.is_infinite() => (work.here.r, found.shortfall),
            Grade::Wrong => (0.0, found.shortfall),
            _ => (-1.0, found.shortfall),
        };
        if left <= least {
            least = left;
            x.copy_from_slice(&work.here.x);
        }
        if found.shortfall <= 1.0 {
            run.estimate = found.estimate;
            return Ok(Outcome::Solved);
        }
        run.step(work.here.r)?;
        if !(least.0 < GAIN * before.0.max(0.0) && least.0 != before.0 || least.1 < GAIN * before.1)
        {
            margin = (RATIO * margin).min(f64::EPSILON.recip());
            steps = if least == before { (2 * steps).min(STEPS.1) } else { steps };
        }
    }
    Ok(Outcome::GaveUp("the alternating steps stopped making progress"))
}

impl Work {
    /// Takes the steps for one `sigma`, unless a point is not finite.
    fn take_steps(
        &mut self,
        problem: &Extended,
        (sigma, steps): (f64, usize),
        inspector: &mut Inspector,
        run: &mut Run,
    ) -> Step<bool> {
        let Work { here, system, rows, shift, y, v } = self;
        let tangent = inspector.tangent.get()?;
        tangent.linearize(problem, here, run)?;
        let derivative = tangent.matrix(problem, here)?;
        memory::reset(shift, y.len(), sigma)?;
        system.begin(derivative, false);
        for step in 0..steps {
            memory::refill(v, here.w.iter().zip(&*y).map(|(w, y)| w + y))?;
            let (again, interchanges) = (step > 0, true);
            let request =
                Request { rows, shift, again, interchanges, accuracy: 1e-4, scales: None };
            let solved = system.solve(derivative, request, v, &|| run.check_time().is_err())?;
            run.inner_iterations += 1;
            run.check_time()?;
            if !solved {
                break;
            }
            (0..v.len()).for_each(|i| v[i] = here.x[i] - v[i] + y[i] / sigma);
            y.copy_from_slice(v);
            problem.project(v, &mut here.frozen)?;
            y.iter_mut().zip(&*v).for_each(|(y, nearest)| *y = sigma * (*y - nearest));
            here.step_to(problem, v)?;
            if !here.r.is_finite() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
