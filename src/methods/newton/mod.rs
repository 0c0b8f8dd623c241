//! Semismooth Newton on the residual, for a nonlinear term and for bounds that move.
//!
//! Each step linearises the term and decides which moving bounds hold with equality. The constant
//! bounds stay in the subproblem, which is thus an LCP, so that one step can move a whole contact
//! set. Near a solution with a nonsingular subproblem convergence is superlinear. Far from one, a
//! nonmonotone line search and a proximal shift damp the steps.

mod control;
mod forcing;
mod search;
mod subproblem;

use super::tangent::Tangent;
use super::{InnerSolver, Outcome, Run, Step};
use crate::matrix::kernels::clamp;
use crate::memory;
use crate::problem::{Extended, Grade, Point};
use control::Control;
use forcing::Forcing;
use search::{Merit, Search, Taken};
use subproblem::Subproblem;

const MOST_STEPS: usize = 300;
/// Subproblems that could not be solved may have this many rows in all, and be this many.
const AFFORDABLE_ROWS: usize = 400;
const MOST_GIVEN_UP: usize = 32;
/// An unknown that has shrunk by this factor towards 0 or its bound, and goes on so, is tried there.
const VANISHED: f64 = 1e-9;

#[derive(Default)]
pub(crate) struct Work {
    here: Point,
    trial: Point,
    /// The points with the least merit and with the least residual.
    best: Vec<f64>,
    least: Vec<f64>,
    start: Vec<f64>,
    lengths: Vec<f64>,
    merit: Merit,
    subproblem: Subproblem,
}

/// Unless `thorough`, it gives up at the first sign of trouble, for a cheaper method to try. Unless
/// it succeeds, it leaves the point with the least residual.
pub(crate) fn solve(
    problem: &Extended,
    thorough: bool,
    x: &mut [f64],
    (work, tangent): (&mut Work, &mut Tangent),
    inner: &mut InnerSolver,
    run: &mut Run,
) -> Step {
    work.here.move_to(problem, x)?;
    [&mut work.best, &mut work.least, &mut work.start]
        .into_iter()
        .try_for_each(|v| memory::assign(v, x))?;
    (work.subproblem.given_up, work.subproblem.estimate) = (0, None);
    let goal = run.goal;
    let ending = iterate(problem, thorough, (&mut *work, tangent), inner, run);
    run.goal = goal;
    x.copy_from_slice(if matches!(ending, Ok(Outcome::Solved)) {
        &work.here.x
    } else {
        &work.least
    });
    ending
}

fn iterate(
    problem: &Extended,
    thorough: bool,
    (work, tangent): (&mut Work, &mut Tangent),
    inner: &mut InnerSolver,
    run: &mut Run,
) -> Step {
    const STALLED: Outcome = Outcome::GaveUp("Newton's method stopped making progress");
    if !work.here.r.is_finite() {
        return Ok(STALLED);
    }
    let moving = problem.extensions.bounds_move();
    let mut control = Control::new(thorough, moving, run.warm);
    linearize(problem, &mut work.here, tangent, run)?;
    let (mut warm, mut least) = (run.warm, tangent.residual());
    let mut forcing = Forcing::new(tangent.r(), moving, run);
    let affordable = (AFFORDABLE_ROWS / work.start.len().max(1)).clamp(1, MOST_GIVEN_UP);
    let mut converged = work.has_converged(problem, &control, tangent, run)?;
    for _ in 0..MOST_STEPS {
        if converged || work.subproblem.given_up > affordable {
            break;
        }
        if control.is_stalled() {
            if !control.retreat(problem) {
                break;
            }
            work.here.move_to(problem, &work.best)?;
            linearize(problem, &mut work.here, tangent, run)?;
        }
        let (before, parts) = (tangent.r(), (&tangent.jacobian, &tangent.stiffness[..]));
        work.subproblem.model.build(problem, &work.here, parts, control.bounds(), control.shift)?;
        let target = forcing.target(before, run.goal.target());
        let solved = work.subproblem.solve((&work.here.x, warm), target, inner, run)?;
        let taken = if solved { work.search(problem, &mut control, tangent)? } else { None };
        if let Some(taken) = &taken {
            std::mem::swap(&mut work.here, &mut work.trial);
            warm = true;
            if control.accept(taken, work.merit.distance(&work.here.x, &work.trial.x)) {
                work.best.copy_from_slice(&work.here.x);
            }
            linearize(problem, &mut work.here, tangent, run)?;
            let (length, residual) = (taken.length, tangent.residual());
            run.log(format_args!("step of length {length}: residual {residual:.3e}"));
            if residual <= least || run.goal.reached(tangent.r()) {
                least = residual;
                work.least.copy_from_slice(&work.here.x);
            }
            converged = work.has_converged(problem, &control, tangent, run)?;
        } else {
            run.log(format_args!("the step failed, so the next is more cautious"));
            control.reject();
        }
        forcing.observe(taken.as_ref(), before, tangent.r());
        run.step(tangent.r()).or_else(|halt| if converged { Ok(()) } else { Err(halt) })?;
    }
    Ok(if converged { Outcome::Solved } else { STALLED })
}

/// Takes the derivative at `here`, and measures the run by it.
fn linearize(
    problem: &Extended,
    here: &mut Point,
    tangent: &mut Tangent,
    run: &mut Run,
) -> Step<()> {
    tangent.linearize(problem, here, run)?;
    run.goal = tangent.goal();
    Ok(())
}

impl Work {
    /// Searches towards the subproblem's solution, and leaves the point in `trial`.
    fn search(
        &mut self,
        problem: &Extended,
        control: &mut Control,
        tangent: &mut Tangent,
    ) -> Step<Option<Taken>> {
        let Work { here, trial, start, lengths, merit, subproblem, .. } = self;
        let goal = &mut subproblem.x[..start.len()];
        // At a multiple root the steps shrink x for ever, and no relative accuracy is reached.
        for (i, (goal, start)) in goal.iter_mut().zip(start).enumerate() {
            let origin = clamp(0.0, problem.lcp.lower[i], problem.lcp.upper[i]);
            let [next, now, first] = [*goal, here.x[i], *start].map(|x| (x - origin).abs());
            if next < 0.95 * now && now < VANISHED * first {
                (*goal, *start) = (origin, origin);
            }
        }
        merit.rescale(problem, here, goal, tangent)?;
        control.rescale(merit.at(problem, here));
        let (reference, allowed) = control.references();
        let jacobian = &tangent.jacobian;
        Ok(Search { problem, here, goal, jacobian, merit, reference, allowed }
            .run(trial, lengths)?)
    }

    /// Whether the point is right to rounding, or passes with an error within the aim.
    fn has_converged(
        &self,
        problem: &Extended,
        control: &Control,
        tangent: &mut Tangent,
        run: &mut Run,
    ) -> Step<bool> {
        let (here, r, factor) = (&self.here, tangent.r(), control.error_factor());
        if !run.goal.is_near(&here.x, r) {
            return Ok(false);
        }
        let linear = self.subproblem.estimate.filter(|_| factor.is_some());
        let accuracy = tangent.grade(problem, here, linear.is_some_and(f64::is_finite))?;
        run.estimate = match (accuracy.grade, factor, linear) {
            (Grade::Exact, ..) if accuracy.is_final || factor.is_some() => {
                linear.map(|linear| 2.0 * linear)
            }
            (Grade::Passable, Some(factor), Some(linear)) => {
                let error = |j: usize| factor * (here.x[j] - self.trial.x[j]).abs();
                let left = tangent.weigh(problem, here, error)?;
                let total = left.relative + linear;
                if left.excess > 1.0 || linear.is_finite() && !run.goal.allows(total) {
                    return Ok(false);
                }
                Some(total)
            }
            _ => return Ok(false),
        };
        let singular = self.subproblem.estimate == Some(f64::INFINITY);
        let doubtful = singular || linear.is_none() && control.has_begun() && !run.goal.reached(r);
        Ok(!(doubtful && tangent.is_merely_huge(problem)?))
    }
}
