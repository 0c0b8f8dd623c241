//! Semismooth Newton on the residual, for a nonlinear term and for bounds that move.
//!
//! Each step linearises the term and decides which moving bounds hold with equality. The constant
//! bounds and the cones stay in the subproblem, which is thus linear (Josephy, 1979), so that one step can move a whole contact
//! set. Near a solution with a nonsingular subproblem convergence is superlinear. Far from one, a
//! nonmonotone line search and a proximal shift damp the steps, and where those fail the steps go
//! through pseudo-time.

mod control;
mod flow;
mod forcing;
mod search;
mod subproblem;

use crate::error::Result;
use crate::iteration::monitor::{Monitor, Score};
use crate::iteration::{LcpSolver, Outcome, Run, Step, Task};
use crate::matrix::kernels::{clamp, largest};
use crate::memory;
use crate::problem::{Point, Vi};
use crate::run::Reason;
use crate::verify::linearization::{Bounds, Jacobian, Linearization};
use crate::verify::{Equations, Grade, Lender};
use control::Control;
use flow::Flow;
use forcing::Forcing;
use search::{Merit, Search, Taken};
use subproblem::Subproblem;

const MOST_LINEARIZATIONS: usize = 300;
/// Subproblems that could not be solved may have this many rows in all, and be this many.
const AFFORDABLE_ROWS: usize = 400;
const MOST_GIVEN_UP: usize = 32;
/// An unknown that has shrunk by this factor towards 0 or its bound, and goes on so, is tried there.
const VANISHED: f64 = 1e-9;

/// The slope of a root pins its unknown to the bound, so that a front would move one cell a step.
/// Near a bound the secant over this share of the last step takes its place.
const REACH: f64 = 0.1;
/// After a step of this relative size the derivative has hardly changed.
const SHORT: f64 = 1e-4;

/// On a mesh, a step that has to be cut to this length gives way to pseudo-time. So does a derivative
/// that vanishes in one row in so many.
const CUT: f64 = 0.2;
const FLAT: usize = 10;
/// The fall of the residual in the linear problem of a step in pseudo-time.
const ROUGH: f64 = 1e-2;

const STALLED: Outcome = Outcome::GaveUp(Reason::NewtonStalled);

#[derive(Default)]
pub(crate) struct Work {
    here: Point,
    trial: Point,
    monitor: Monitor,
    start: Vec<f64>,
    lengths: Vec<f64>,
    merit: Merit,
    subproblem: Subproblem,
    flow: Flow,
    /// Whether another method stands by, so that pseudo-time is for a mesh only.
    is_hasty: bool,
    /// The derivative for this step, if it `is_flattened`.
    secants: Jacobian,
    is_flattened: bool,
}

/// Unless it succeeds, it leaves the point with the least residual.
pub(crate) fn solve(task: &mut Task, work: &mut Work, inner: LcpSolver, is_hasty: bool) -> Step {
    let Task { problem, x, evaluator, run, .. } = task;
    work.here.move_to(problem, x)?;
    if !work.here.r.is_finite() {
        return Ok(STALLED);
    }
    memory::assign(&mut work.start, x)?;
    work.monitor.reset(1.0);
    work.subproblem.begin();
    work.flow.forget();
    work.is_hasty = is_hasty;
    let (goal, control) = (run.goal, Control::new(x.len(), problem.set.moves(), run.warm));
    let ending =
        work.iterate(problem, control, evaluator.verifier.linearization.get()?, inner, run);
    run.goal = goal;
    match ending {
        Ok(Outcome::Solved) => x.copy_from_slice(&work.here.x),
        _ => work.monitor.restore(x, run),
    }
    // Steps that stall within the tolerance may have met a kink, which the verifier can see past.
    let is_near = matches!(work.monitor.score, Score::Near(_)) && !run.is_inner();
    ending.map(|outcome| outcome.unless(is_near))
}

impl Work {
    fn iterate(
        &mut self,
        problem: &Vi,
        mut control: Control,
        linearization: &mut Linearization,
        inner: LcpSolver,
        run: &mut Run,
    ) -> Step {
        self.linearize(problem, linearization, run)?;
        let (mut warm, mut forcing) =
            (run.warm, Forcing::new(linearization.r(), problem.set.moves(), run));
        let mut converged = self.has_converged(problem, &control, linearization, run)?;
        let mut reach = self.here.r;
        let is_flat = FLAT * linearization.flat_rows > self.start.len();
        if is_flat && !warm && Flow::is_on_a_mesh(problem, &linearization.jacobian) {
            self.flow.enter();
        }
        for _ in 0..MOST_LINEARIZATIONS {
            if converged || !self.goes_on(problem, &mut control, linearization, run)? {
                break;
            }
            if self.flow.is_on {
                warm |= self.step_in_time(problem, linearization, (inner, warm), run)?;
                control.resume();
                forcing = Forcing::new(linearization.r(), false, run);
                run.step(linearization.r())?;
                continue;
            }
            self.is_flattened = linearization.jacobian.is_pointwise()
                && !problem.set.moves()
                && self.secants.flatten(&linearization.jacobian, (problem, &self.here), reach)?;
            let slopes = if self.is_flattened { &self.secants } else { &linearization.jacobian };
            let (before, derivative) = (linearization.r(), (slopes, &linearization.stiffness[..]));
            self.subproblem.model.build(
                problem,
                &self.here,
                derivative,
                control.bounds(),
                control.shift,
            )?;
            let m = self.subproblem.model.lcp().m;
            m.adopt_units(linearization.units().filter(|units| units.len() == m.n()))?;
            let target = forcing.target(before, run.goal.target());
            // A row that a moving bound has replaced would need the products masked.
            let solved = if linearization.jacobian.is_partial()
                && (!problem.set.moves() || control.bounds() == Bounds::Held)
            {
                let (at, fall) =
                    ((problem, &self.here), target.map_or(0.0, |target| target / before));
                self.subproblem.solve_by_products(
                    at,
                    &linearization.jacobian,
                    (fall, inner),
                    run,
                )?
            } else {
                self.subproblem.solve((problem, &self.here.x, warm), target, inner, run)?
            };
            let taken =
                if solved { self.search(problem, &mut control, linearization)? } else { None };
            let is_cut = taken.as_ref().is_none_or(|taken| taken.length < CUT);
            if is_cut
                && !run.goal.is_near(&self.here.x, before)
                && Flow::is_on_a_mesh(problem, &linearization.jacobian)
            {
                self.flow.enter();
            } else if let Some(taken) = &taken {
                std::mem::swap(&mut self.here, &mut self.trial);
                let size = self.merit.distance(&self.here.x, &self.trial.x);
                reach = REACH * largest(self.here.x.iter().zip(&self.trial.x).map(|(a, b)| a - b));
                control.accept(taken, size);
                if size < SHORT {
                    linearization.carry_over(problem, &mut self.here)?;
                }
                self.linearize(problem, linearization, run)?;
                let (length, residual) = (taken.length, linearization.residual());
                run.log(format_args!("step of length {length}: residual {residual:.3e}"));
                (warm, converged) =
                    (true, self.has_converged(problem, &control, linearization, run)?);
            } else {
                run.log(format_args!("the step failed, so the next is more cautious"));
                control.reject();
                reach *= REACH * REACH;
            }
            forcing.observe(
                taken.as_ref(),
                (before, linearization.r()),
                linearization.jacobian.is_partial(),
            );
            run.step(linearization.r())
                .or_else(|halt| if converged { Ok(()) } else { Err(halt) })?;
        }
        Ok(STALLED.unless(converged))
    }

    /// Says whether it has moved.
    fn step_in_time(
        &mut self,
        problem: &Vi,
        linearization: &mut Linearization,
        (inner, warm): (LcpSolver, bool),
        run: &mut Run,
    ) -> Step<bool> {
        let Work { here, trial, merit, subproblem, secants: shifted, flow, lengths: lag, .. } =
            self;
        flow.shift(problem, linearization, shifted)?;
        subproblem.model.build(problem, here, (shifted, &[]), Bounds::Held, 0.0)?;
        subproblem.model.guessed = true;
        let tangent = &linearization.jacobian;
        let target = Some(ROUGH * subproblem.model.lcp().r(&here.x, &here.w));
        let is_solved = match tangent.is_partial() {
            true => subproblem.solve_by_products((problem, here), tangent, (ROUGH, inner), run)?,
            false => subproblem.solve((problem, &here.x, warm), target, inner, run)?,
        };
        trial.move_to(problem, if is_solved { &subproblem.x } else { &here.x })?;
        if !(is_solved && trial.r.is_finite()) {
            run.log(format_args!("the step in pseudo-time failed, so the next is shorter"));
            return Ok(flow.observe(1e2, 1.0));
        }
        let step = |j: usize| trial.x[j] - here.x[j];
        let lagging = |i: usize| shifted.row_times(i, step) - tangent.row_times(i, step);
        memory::refill(lag, (0..here.x.len()).map(lagging))?;
        merit.rescale(problem, here, &trial.x, (linearization, flow))?;
        let (before, after) = (merit.at(problem, here), merit.at(problem, trial));
        lag.iter_mut().zip(&trial.w).for_each(|(lag, w)| *lag += w);
        std::mem::swap(lag, &mut trial.w);
        let left = merit.at(problem, trial);
        std::mem::swap(lag, &mut trial.w);
        let has_moved = flow.observe(left / before, (after - left) / before);
        if has_moved {
            std::mem::swap(here, trial);
            self.linearize(problem, linearization, run)?;
            self.flow.record(linearization.residual());
            run.log(format_args!("step in pseudo-time: residual {:.3e}", linearization.residual()));
        }
        Ok(has_moved)
    }

    /// Takes the derivative at `here`, measures the run by it, and keeps the point if it is the best.
    fn linearize(
        &mut self,
        problem: &Vi,
        linearization: &mut Linearization,
        run: &mut Run,
    ) -> Step<()> {
        linearization.linearize(problem, &mut self.here, run)?;
        run.goal = linearization.goal();
        let near = run.goal.within_tolerance(linearization.r());
        let score = if near { Score::Near(0.0) } else { Score::Far(linearization.residual()) };
        self.monitor.record_best(&self.here.x, score, linearization.r(), run)?;
        Ok(())
    }

    /// Whether another step is worth taking. After a stall it is a more cautious one, from the best point.
    fn goes_on(
        &mut self,
        problem: &Vi,
        control: &mut Control,
        linearization: &mut Linearization,
        run: &mut Run,
    ) -> Step<bool> {
        let affordable = (AFFORDABLE_ROWS / self.start.len().max(1)).clamp(1, MOST_GIVEN_UP);
        let stalled = control.is_stalled() || self.subproblem.given_up > affordable;
        if self.flow.is_stalled() {
            return Ok(false);
        }
        if stalled
            && (self.subproblem.given_up > affordable
                || !control.retreat(problem, linearization.form(usize::MAX)))
        {
            let is_near = matches!(self.monitor.score, Score::Near(_));
            if self.is_hasty
                || is_near
                || problem.set.moves()
                || problem.map.is_linear()
                || !self.flow.may_rescue()
            {
                return Ok(false);
            }
            self.subproblem.given_up = 0;
            self.flow.enter();
        }
        if stalled {
            self.monitor.restore(&mut self.here.x, run);
            self.here.evaluate(problem)?;
            self.linearize(problem, linearization, run)?;
        }
        Ok(true)
    }

    /// Searches towards the subproblem's solution, and leaves the point in `trial`.
    fn search(
        &mut self,
        problem: &Vi,
        control: &mut Control,
        linearization: &mut Linearization,
    ) -> Step<Option<Taken>> {
        let Work {
            here,
            trial,
            start,
            lengths,
            merit,
            subproblem,
            secants,
            is_flattened,
            flow,
            ..
        } = self;
        let goal = &mut subproblem.x[..start.len()];
        // At a multiple root the steps shrink x for ever, and no relative accuracy is reached.
        for (i, (goal, start)) in goal.iter_mut().zip(start).enumerate() {
            let origin = clamp(0.0, problem.lcp.lower[i], problem.lcp.upper[i]);
            let [next, now, first] = [*goal, here.x[i], *start].map(|x| (x - origin).abs());
            if next < 0.95 * now && now < VANISHED * first {
                (*goal, *start) = (origin, origin);
            }
        }
        merit.rescale(problem, here, goal, (linearization, flow))?;
        control.rescale(merit.at(problem, here));
        let (reference, allowed) = control.references();
        let jacobian = if *is_flattened { secants } else { &linearization.jacobian };
        Ok(Search { problem, here, goal, jacobian, merit, reference, allowed }
            .run(trial, lengths)?)
    }

    /// Whether the point is right to rounding, or passes and its steps have shrunk to the aim.
    fn has_converged(
        &self,
        problem: &Vi,
        control: &Control,
        linearization: &mut Linearization,
        run: &mut Run,
    ) -> Step<bool> {
        let (here, r) = (&self.here, linearization.r());
        if !run.goal.is_near(&here.x, r) {
            return Ok(false);
        }
        // A step on a mere stand-in for the derivative says nothing of the error.
        let is_blind = linearization.jacobian.is_partial() && problem.set.moves();
        let factor = control.error_factor().filter(|_| !is_blind);
        let error =
            |j: usize| factor.map_or(0.0, |factor| factor * (here.x[j] - self.trial.x[j]).abs());
        let (accuracy, remaining) = linearization.grade(problem, here, error)?;
        let has_converged = match accuracy.grade {
            Grade::Exact => accuracy.is_final || factor.is_some(),
            Grade::WithinTolerance => {
                factor.is_some() && self.subproblem.is_full && remaining.excess <= 1.0
            }
            _ => false,
        };
        // Once the verifier has refused a point, one that rounding may excuse is not proposed again.
        Ok(has_converged
            && !(run.goal.is_exacting() && linearization.is_rounding_dominated(problem)?))
    }
}

impl Lender for Work {
    fn has_factors(&mut self) -> bool {
        self.subproblem.has_factors()
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        self.subproblem.lend(equations, b)
    }
}
