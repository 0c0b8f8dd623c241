//! Walks the table of stages until one of them solves or refutes the problem.

use super::confirm::{Answer, confirm};
use super::history::History;
use super::linear::{AUTO, GROWTH, STAGES};
use super::stage::{Failure, Stage};
use super::{friction, general};
use crate::iteration::monitor::Score;
use crate::iteration::{Cache, Halt, Method, Outcome, Run, Step, Task};
use crate::matrix::kernels::max_abs;
use crate::memory::{self, Store};
use crate::methods::pivots::small;
use crate::problem::{Lcp, Vi};
use crate::run::Reason;
use crate::transform::{Lending, Transform};
use crate::verify::{Accuracy, Conditioning, Grade};

/// The most answers of one stage that the verifier examines.
const MOST_RETURNS: usize = 10;
const REFUSED: Outcome = Outcome::GaveUp(Reason::Refused);

/// Which of the stages are tried.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Route {
    /// Those of a method, or of the automatic choice for a linear problem.
    Of(Method),
    /// Those of the automatic choice for a term or moving bounds, and for a set that is no box.
    Nonlinear,
    OnASet,
    /// Those for a linear problem with an operator.
    MatrixFree,
    /// Those for a linear problem with cones.
    Friction,
}

impl Route {
    /// The automatic choice for a stored linear problem.
    pub(super) fn of_linear(problem: &Vi) -> Self {
        if problem.set.cones().is_some() { Route::Friction } else { AUTO }
    }

    fn table(self) -> &'static [Stage] {
        match self {
            Route::Of(method) if !method.is_iteration() && method != Method::Newton => STAGES,
            Route::Friction => friction::STAGES,
            _ => general::STAGES,
        }
    }
}

/// What has been done to the caller's problem to pose this one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// Only steps to the normal form, each of which has set the bit of its place in the table.
    Whole(u64),
    Condensed,
    Component,
}

/// A walk in progress, as far as the stages may know of it.
pub(super) struct Walk {
    pub(super) route: Route,
    pub(super) scope: Scope,
    pub(super) had_start: bool,
    /// Whether the stage is going on from an answer that the verifier has refused.
    pub(super) is_repeating: bool,
    /// The place in the table of the stage that has its turn.
    place: usize,
    /// Whether a stage has left a point within the tolerance, so that only polishing is left.
    pub(super) has_passed: bool,
    /// Why each stage that ran gave up.
    causes: [Option<Reason>; STAGES.len()],
    is_evaluating: bool,
    /// Whether the problem is the caller's own, so that each answer goes to the verifier.
    verifies: bool,
}

/// Solves the caller's problem by the method asked for, which must have been admitted for it.
pub(crate) fn solve(task: &mut Task, works: &mut Store) -> Step {
    let problem = task.problem;
    let route = match task.run.asked {
        _ if problem.set.cones().is_some() && !problem.is_linearised() => Route::Friction,
        Method::Auto | Method::Newton if problem.is_matrix_free() => Route::MatrixFree,
        Method::Auto if problem.is_projected() => Route::OnASet,
        Method::Auto if !problem.is_linear() => Route::Nonlinear,
        method => Route::Of(method),
    };
    walk_task((route, Scope::Whole(0), true), task, works)
}

/// The automatic choice, for the subproblems of other methods.
pub(crate) fn solve_lcp(problem: &Vi, x: &mut [f64], cache: &mut Cache, run: &mut Run) -> Step {
    walk_posed((Route::of_linear(problem), Scope::Whole(0)), problem, x, cache, run)
}

/// Whether a step to the normal form has anything to do. None is taken twice.
pub(super) fn needs<T: Transform>(task: &mut Task, works: &mut Store, walk: &Walk) -> Step<bool> {
    Ok(matches!(walk.scope, Scope::Whole(taken) if taken & 1 << walk.place == 0)
        && T::may_apply(task.lcp)
        && works.get::<Lending<T>>()?.0.applies(task.lcp)?)
}

/// Walks on the problem that it poses.
pub(super) fn walk_transformed<T: Transform>(
    task: &mut Task,
    works: &mut Store,
    walk: &Walk,
) -> Step {
    let scope = match walk.scope {
        Scope::Whole(taken) => Scope::Whole(taken | 1 << walk.place),
        part => part,
    };
    let problem = task.problem;
    let solver = &mut |lcp: &Lcp, x: &mut [f64], cache: &mut Cache, run: &mut Run| {
        walk_posed((walk.route, scope), &problem.linear(*lcp), x, cache, run)
    };
    works.get::<Lending<T>>()?.0.solve_by(solver, task.lcp, task.x, task.run)
}

/// Walks on a problem that a stage has posed. Its answer is verified as one of the caller's problem.
pub(super) fn walk_posed(
    (route, scope): (Route, Scope),
    problem: &Vi,
    x: &mut [f64],
    cache: &mut Cache,
    run: &mut Run,
) -> Step {
    let (task, works) = &mut cache.task(problem, x, run);
    task.evaluator.verifier.find_islands(problem)?;
    let ending = walk_task((route, scope, false), task, works)?;
    Ok(ending.unless(ending == Outcome::WithinTolerance && task.run.is_inner()))
}

fn walk_task(way: (Route, Scope, bool), task: &mut Task, works: &mut Store) -> Step {
    // In a small problem a failure costs too little to be worth remembering.
    let mut passed_over = (task.x.len() > small::MOST).then_some(false);
    if passed_over.is_some() {
        works.get::<History>()?.begin(task.lcp.m.stamp().pattern, task.run.warm);
    }
    let ending = walk_once(way, task, works, &mut passed_over)?;
    if passed_over != Some(true) || !matches!(ending, Outcome::GaveUp(_)) {
        return Ok(ending);
    }
    // The history may save time, but must not lose an answer.
    *works.get()? = History::default();
    walk_once(way, task, works, &mut None)
}

/// If `passed_over` is given, follows the history, and says there whether that left out a stage.
fn walk_once(
    (route, scope, verifies): (Route, Scope, bool),
    task: &mut Task,
    works: &mut Store,
    passed_over: &mut Option<bool>,
) -> Step {
    let (causes, had_start) = ([None; STAGES.len()], task.run.warm);
    let mut walk = Walk {
        route,
        scope,
        had_start,
        is_repeating: false,
        place: 0,
        has_passed: false,
        causes,
        is_evaluating: false,
        verifies,
    };
    let mut cause = Reason::NoMethod;
    for (k, stage) in route.table().iter().enumerate() {
        walk.place = k;
        let is_due = stage.routes.contains(&walk.route) && (stage.polishes || !walk.has_passed);
        if !(is_due && (stage.applies)(task, works, &walk)?) {
            continue;
        }
        let strikes = stage.strikes.filter(|_| passed_over.is_some() && route == AUTO);
        if strikes.is_some()
            && let Some(reason) = works.get::<History>()?.excuse(k)
        {
            (walk.causes[k], *passed_over) = (Some(reason), Some(true));
            walk.reroute(stage.failure);
            continue;
        }
        let ending = walk.run(stage, task, works)?;
        if let Some(strikes) = strikes {
            let cause = if let Outcome::GaveUp(cause) = ending { Some(cause) } else { None };
            works.get::<History>()?.record(k, cause, strikes);
        }
        match ending {
            // Any nearer point would owe its forces to the rounding alone.
            Outcome::ROUNDED if walk.has_passed => {
                let goal = &mut task.run.goal;
                *goal =
                    goal.with_precision(goal.coarse_precision(task.lcp.m).unwrap_or(f64::EPSILON));
                return Ok(Outcome::WithinTolerance);
            }
            Outcome::ROUNDED => return Ok(ending),
            Outcome::GaveUp(reason) if stage.failure != Failure::Final => {
                walk.causes[k] = Some(reason);
                if let Some((method, _)) = stage.method {
                    task.run.log(format_args!("{method} gave up: {}", reason.words()));
                    cause = reason;
                }
            }
            outcome => return Ok(outcome),
        }
    }
    if verifies && walk.has_passed && walk.take_least(task, works)? {
        return Ok(Outcome::Solved);
    }
    Ok(if walk.has_passed { Outcome::WithinTolerance } else { Outcome::GaveUp(cause) })
}

impl Walk {
    pub(super) fn is_whole(&self) -> bool {
        matches!(self.scope, Scope::Whole(_))
    }

    /// Whether a stage has ended so.
    pub(super) fn has_met(&self, reason: Reason) -> bool {
        self.causes.contains(&Some(reason))
    }

    fn reroute(&mut self, failure: Failure) {
        if let (AUTO, Failure::GoOn(Some(route))) = (self.route, failure) {
            self.route = route;
        }
    }

    /// Runs a stage. Unless that settles the matter, it leaves the point for the next.
    fn run(&mut self, stage: &Stage, task: &mut Task, works: &mut Store) -> Step {
        task.run.check_time_for(task.lcp.m.values().len())?;
        let earlier = task.run.method;
        *task.loan = stage.lends;
        if let Some((method, why)) = stage.method {
            let asked = method == task.run.asked
                && self.route == Route::Of(method)
                && task.run.attempts.as_slice().is_empty();
            task.run.begin(method, if asked { c"the caller asked for it" } else { why });
        }
        // Pivoting refines even an exact start.
        let is_exact = stage.is_evaluated
            && !std::mem::replace(&mut self.is_evaluating, true)
            && begin(task, earlier)?
            && !matches!(stage.method, Some((Method::Pivoting, _)));
        let mut ending =
            if is_exact { Ok(Outcome::Solved) } else { (stage.run)(task, works, self) };
        if self.verifies && matches!(ending, Ok(Outcome::Solved)) {
            ending = self.verify(stage, task, works);
        }
        match (&ending, stage.failure) {
            (Ok(Outcome::Solved) | Err(Halt::Error(_)), _) | (_, Failure::Final) => {}
            (Ok(Outcome::GaveUp(_)), Failure::GoOn(_)) => {
                self.reroute(stage.failure);
                self.is_evaluating &= stage.is_evaluated;
                if !max_abs(task.x).is_finite() {
                    task.x.fill(0.0);
                }
                task.lcp.project(task.x);
            }
            _ if stage.is_evaluated => {
                task.restore_best()?;
                self.has_passed = task.evaluator.monitor.has_passed();
            }
            _ if !matches!(self.route, Route::Of(_)) => self.restore_verified(task)?,
            _ => {}
        }
        ending
    }

    /// Has the verifier examine a stage's answer, and the stage go on from one that is refused. After
    /// the first refusal every stage is exacting, and has only one try.
    fn verify(&self, stage: &Stage, task: &mut Task, works: &mut Store) -> Step {
        for _ in 0..MOST_RETURNS {
            match confirm(task, works)? {
                Answer::Granted => {
                    let is_one_of_many = task.evaluator.verifier.granted.is_some_and(|found| {
                        found.conditioning != Conditioning::Regular
                            && !found.is_waived
                            && !found.accuracy.is_absolute
                    });
                    if task.problem.is_linear() && is_one_of_many {
                        self.take_least(task, works)?;
                    }
                    return Ok(Outcome::Solved);
                }
                Answer::Refused if task.run.goal.is_exacting() => break,
                Answer::Refused => task.run.goal = task.run.goal.exacting(),
                Answer::Moved => {}
            }
            task.run.log(format_args!("the verifier has refused x, so the method goes on"));
            task.run.warm = true;
            if stage.is_evaluated {
                task.evaluate()?;
            }
            let outcome = (stage.run)(task, works, &Walk { is_repeating: true, ..*self })?;
            if outcome != Outcome::Solved {
                return Ok(outcome);
            }
        }
        Ok(REFUSED)
    }

    /// Where the signs are an M-matrix's and many points pass for solutions, the least is the true one.
    /// Says whether the verifier has granted that; otherwise `x` stays.
    fn take_least(&self, task: &mut Task, works: &mut Store) -> Step<bool> {
        if !(GROWTH.applies)(task, works, self)? {
            return Ok(false);
        }
        let verifier = &task.evaluator.verifier;
        let first =
            memory::copied(if verifier.granted.is_some() { &verifier.point.x } else { &*task.x })?;
        (*task.loan, task.evaluator.blind) = (None, None);
        task.evaluator.reset(first.len(), None)?;
        task.system.begin(task.lcp.m, false);
        let answer = (GROWTH.run)(task, works, self).and_then(|outcome| match outcome {
            Outcome::Solved => confirm(task, works),
            _ => Ok(Answer::Refused),
        });
        match answer {
            Ok(Answer::Granted) => Ok(true),
            Err(error @ Halt::Error(_)) => Err(error),
            _ => {
                task.x.copy_from_slice(&first);
                task.evaluator.verifier.granted = None;
                Ok(false)
            }
        }
    }

    /// Goes back to the best point of a problem that is not linear, as a start for the next stage.
    fn restore_verified(&mut self, task: &mut Task) -> Step<()> {
        let Task { problem, x, evaluator, run, .. } = task;
        if !std::mem::replace(&mut self.is_evaluating, true) {
            evaluator.monitor.reset(1.0);
        }
        memory::assign(&mut evaluator.verifier.point.x, x)?;
        let (residual, Accuracy { grade, backward, .. }) =
            run.without_deadline(|run| evaluator.verifier.grade(problem, run))?;
        let score = Score::new(grade.min(Grade::WithinTolerance), false, backward, residual);
        evaluator.monitor.record_best(x, score, residual, run)?;
        evaluator.monitor.restore(x, run);
        run.warm = true;
        Ok(())
    }
}

/// Starts the evaluator and the linear solver from `x`, which the `earlier` method may have made,
/// and says whether it is exact.
fn begin(task: &mut Task, earlier: Method) -> Step<bool> {
    let Task { lcp, x, evaluator, system, run, .. } = task;
    system.begin(lcp.m, run.warm);
    let is_start = run.warm && !run.is_inner() && lcp.m.sparse().is_some();
    evaluator.reset(x.len(), is_start.then_some(x))?;
    let mut exact = evaluator.evaluate(lcp, x, run)?;
    if !evaluator.r.is_finite() {
        x.fill(0.0);
        lcp.project(x);
        exact = evaluator.evaluate(lcp, x, run)?;
    }
    if run.iterations > 0 {
        evaluator.monitor.method = earlier;
    }
    Ok(exact)
}
