//! Chooses a method, runs it, falls back, verifies and reports.

mod analysis;
mod dispatch;
mod extended;
mod linear;
mod solution;
mod verdict;

use std::time::Instant;

pub use analysis::{Analysis, Property, analyze};
pub use solution::{Solution, Status};

use crate::error::Result;
use crate::memory;
use crate::methods::{Halt, Method, Options, Outcome, Run};
use crate::problem::{Extended, Goal, Point, Problem};
use crate::team::Team;

/// What stays with a problem from one solve to the next.
#[derive(Default)]
struct Prepared {
    point: Point,
    work: dispatch::Work,
}

/// Solves `problem` by the options' method; by default it chooses one.
pub fn solve(problem: &mut Problem, options: &Options, solution: &mut Solution) -> Result<Status> {
    solve_by(options.method, problem, options, solution)
}

/// Solves `problem` by projected relaxation.
pub fn solve_psor(
    problem: &mut Problem,
    options: &Options,
    solution: &mut Solution,
) -> Result<Status> {
    solve_by(Method::Psor, problem, options, solution)
}

/// Solves `problem` by Zhou's direct method, or by pivoting where `M` is outside its class.
pub fn solve_direct(
    problem: &mut Problem,
    options: &Options,
    solution: &mut Solution,
) -> Result<Status> {
    solve_by(Method::Direct, problem, options, solution)
}

fn solve_by(
    method: Method,
    problem: &mut Problem,
    options: &Options,
    solution: &mut Solution,
) -> Result<Status> {
    let (deadline, kept) = (options.deadline(), problem.prepared.take());
    let (data, start) = problem.complete()?;
    if let Err(refusal) = dispatch::admit(method, &data, options) {
        problem.prepared = kept;
        return Err(refusal);
    }
    // A failure or a panic may leave what was prepared half made, so only success puts it back.
    let kept = kept.and_then(|kept| kept.downcast().ok());
    let mut prepared = kept.map_or_else(|| memory::boxed(Prepared::default()), Ok)?;
    let status = run(method, (data, start), options, deadline, &mut prepared[0], solution)?;
    problem.prepared = Some(prepared);
    Ok(status)
}

fn run(
    method: Method,
    (problem, start): (Extended, Option<&[f64]>),
    options: &Options,
    deadline: Option<Instant>,
    Prepared { point, work }: &mut Prepared,
    solution: &mut Solution,
) -> Result<Status> {
    let n = problem.lcp.n();
    memory::resize(&mut point.x, n, 0.0)?;
    memory::resize(&mut point.w, n, 0.0)?;

    let r0 = verdict::reference(&problem, point)?;
    let goal = Goal::new(r0, options.tolerance, options.absolute_tolerance);
    let team = Team::new(options.threads);
    let mut run = Run::new(options, goal, &team, deadline);
    run.method = dispatch::nominal(method);
    run.log(format_args!(
        "{n} unknowns, {} stored entries, r(x0) = {r0:.3e}",
        problem.lcp.m.values().len()
    ));
    // Relaxation and splitting promise the iterates of their papers, from whatever start.
    let start = start.filter(|_| {
        r0 > 0.0 || matches!(method, Method::Psor | Method::Splitting | Method::Projection)
    });
    if let Some(start) = start {
        point.x.copy_from_slice(start);
        problem.project(&mut point.x, &mut point.frozen)?;
        run.warm = true;
    }

    let ending = if options.max_iterations == Some(0) {
        Err(Halt::IterationLimit)
    } else if r0 == 0.0 && start.is_none() {
        run.begin(run.method, c"the point of the box nearest 0 is a solution");
        Ok(Outcome::Solved)
    } else {
        dispatch::solve(method, &problem, &mut point.x, work, &mut run)
    };
    let verdict = verdict::judge(&problem, point, ending, &mut run)?;
    let residual = goal.residual(verdict.r);
    run.log(format_args!(
        "{} after {} iterations: residual {residual:.3e}",
        verdict.cause, run.iterations
    ));

    memory::make_room(&mut solution.x, n)?;
    memory::make_room(&mut solution.w, n)?;
    memory::assign(&mut solution.x, &point.x)?;
    memory::assign(&mut solution.w, &point.w)?;
    solution.certificate = run.certificate;
    (solution.status, solution.cause, solution.residual) =
        (verdict.status, verdict.cause, residual);
    (solution.iterations, solution.inner_iterations) = (run.iterations, run.inner_iterations);
    (solution.method, solution.attempts) = (dispatch::nominal(run.method), run.attempts);
    Ok(verdict.status)
}
