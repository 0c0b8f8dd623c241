//! Semismooth Newton on the residual, for a nonlinear term and for bounds that move.
//!
//! Each step linearises the term and decides which moving bounds hold with equality. The constant
//! bounds stay in the subproblem, which is thus an LCP, so that one step can move a whole contact
//! set. Near a solution with a nonsingular subproblem convergence is superlinear. Far from one, a
//! nonmonotone line search and a proximal shift damp the steps.

mod forcing;
mod jacobian;
mod model;

use super::{InnerSolver, Outcome, Run, Step};
use crate::error::Result;
use crate::memory;
use crate::problem::{Extended, Point, row_residual};
use forcing::Forcing;
use jacobian::Jacobian;
use model::{Bounds, Model};

const MOST_STEPS: usize = 300;
/// Steps without progress before the next stage, and failed steps before giving up.
const PATIENCE: usize = 12;
const MOST_FAILURES: usize = 8;
/// Subproblems that could not be solved may have this many rows in all.
const AFFORDABLE_ROWS: usize = 400;

#[derive(Default)]
pub(crate) struct Work {
    here: Point,
    trial: Point,
    best: Vec<f64>,
    jacobian: Jacobian,
    model: Model,
}

/// How bold the steps are. Each stage starts from the best point of those before.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Full steps. Choosing the active moving bounds often converges while the merit does not fall.
    Undamped,
    Damped,
    /// The moving bounds go into the subproblem whole, with multipliers.
    Lifted,
}

/// Unless `thorough`, it gives up at the first sign of trouble, for a cheaper method to try.
pub(crate) fn solve(
    problem: &Extended,
    thorough: bool,
    x: &mut [f64],
    work: &mut Work,
    inner: &mut InnerSolver,
    run: &mut Run,
) -> Step {
    work.here.move_to(problem, x)?;
    memory::assign(&mut work.best, x)?;
    work.jacobian.restart();
    work.model.given_up = 0;
    let ending = iterate(problem, thorough, work, inner, run);
    x.copy_from_slice(if matches!(ending, Ok(Outcome::GaveUp(_))) {
        &work.best
    } else {
        &work.here.x
    });
    ending
}

fn iterate(
    problem: &Extended,
    thorough: bool,
    work: &mut Work,
    inner: &mut InnerSolver,
    run: &mut Run,
) -> Step {
    let Work { here, trial, best, jacobian, model } = work;
    let moving = problem.extensions.bounds_move();
    let mut stage = if moving { Stage::Undamped } else { Stage::Damped };
    let mut recent = [merit(problem, here); 4];
    let (mut best_merit, mut idle, mut failures) = (recent[0], 0, 0);
    let (mut warm, mut shift, mut forcing) = (run.warm, 0.0, Forcing::new(here.r, moving, run));
    // With the bounds held still the first step finds the contact set at the price of one solve.
    let mut hold_bounds = !warm;
    for step in 0..MOST_STEPS {
        if here.met(problem, &run.goal) {
            return Ok(Outcome::Solved);
        }
        if idle >= if thorough || !moving { PATIENCE } else { PATIENCE / 2 } {
            stage = match stage {
                Stage::Undamped if thorough => Stage::Damped,
                Stage::Damped if moving && model::can_lift(problem) => Stage::Lifted,
                _ => break,
            };
            here.move_to(problem, best)?;
            (recent, idle, failures, shift, hold_bounds) = ([best_merit; 4], 0, 0, 0.0, false);
        }
        if !here.r.is_finite()
            || model.given_up > (AFFORDABLE_ROWS / here.x.len()).clamp(1, 4 * MOST_FAILURES)
        {
            break;
        }
        if forcing.needs_derivative() {
            jacobian.update(problem, here, trial, run)?;
        }
        let bounds = match stage {
            Stage::Lifted => Bounds::Lifted,
            _ if hold_bounds => Bounds::Held,
            _ => Bounds::Decided,
        };
        model.build(problem, here, jacobian, bounds, shift)?;
        let solved = model.solve(problem, forcing.target(here.r), warm, inner, run)?;
        let reference = recent.iter().fold(0.0, |a, &b| b.max(a));
        let allowed = if stage == Stage::Undamped { 1e9 * best_merit } else { reference };
        // The residual of a row is at most its distance to a bound, however far w has overshot.
        let surprise = |trial: &Point| jacobian.surprise(problem, here, trial, reference);
        let accepted = if solved {
            search(problem, here, model.x(), allowed, &surprise, trial)?
        } else {
            None
        };
        idle += 1;
        forcing.observe(accepted.as_ref(), here.r, trial.r);
        if let Some(Taken { length, merit: reached, .. }) = accepted {
            run.log(format_args!(
                "step of length {length}: residual {:.3e}",
                run.goal.residual(trial.r)
            ));

            std::mem::swap(here, trial);
            (recent[step % 4], warm, hold_bounds) = (reached, true, false);
            shift = if shift > 1e-6 { 0.1 * shift } else { 0.0 };
            idle = if reached < 0.99 * best_merit { 0 } else { idle };
            if reached < best_merit {
                best_merit = reached;
                best.copy_from_slice(&here.x);
            }
        } else {
            run.log(format_args!("the step failed, so the next is more cautious"));
            failures += if thorough || !moving { 1 } else { MOST_FAILURES };
            idle = if failures >= MOST_FAILURES || stage == Stage::Lifted && failures > 1 {
                PATIENCE
            } else {
                idle
            };
            if hold_bounds || bounds != Bounds::Decided || !moving {
                shift = (30.0 * shift).max(1e-3);
            }
            hold_bounds = !hold_bounds;
        }
        run.step(here.r)?;
    }
    Ok(if here.met(problem, &run.goal) {
        Outcome::Solved
    } else {
        Outcome::GaveUp("Newton's method stopped making progress")
    })
}

/// The Euclidean norm of the rows' residuals, which is smoother than their maximum `r`.
fn merit(problem: &Extended, at: &Point) -> f64 {
    if at.r == 0.0 || !at.r.is_finite() {
        return at.r;
    }
    let (lcp, unit) = (at.frozen.lcp(problem), 1.0 / at.r);
    let term =
        |i: usize| row_residual(at.x[i], at.w[i], lcp.m.row_scale()[i], lcp.lower[i], lcp.upper[i]);
    at.r * (0..lcp.n()).map(|i| (unit * term(i)).powi(2)).sum::<f64>().sqrt().max(1.0)
}

/// A step that the line search accepted.
struct Taken {
    length: f64,
    merit: f64,
    /// How far the term was from its linearisation.
    surprise: f64,
}

/// Halves the step from `here` to `goal` until the merit is below `allowed` and the `surprise` is
/// tolerable. Leaves the point in `trial`.
fn search(
    problem: &Extended,
    here: &Point,
    goal: &[f64],
    allowed: f64,
    surprise: &dyn Fn(&Point) -> Option<f64>,
    trial: &mut Point,
) -> Result<Option<Taken>> {
    const MOST_HALVINGS: i32 = 40;
    for length in (0..MOST_HALVINGS).map(|k| 0.5_f64.powi(k)) {
        // Measured from the goal, so that a full step lands on its bounds exactly.
        memory::refill(
            &mut trial.x,
            here.x.iter().zip(goal).map(|(from, to)| to + (1.0 - length) * (from - to)),
        )?;
        problem.project(&mut trial.x, &mut trial.frozen)?;
        trial.evaluate(problem)?;
        let reached = merit(problem, trial);
        if reached < (1.0 - 1e-4 * length) * allowed
            && let Some(surprise) = surprise(trial)
        {
            return Ok(Some(Taken { length, merit: reached, surprise }));
        }
    }
    Ok(None)
}
