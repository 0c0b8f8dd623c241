//! Chooses a method, runs it, falls back, verifies and reports.

mod analysis;
mod disguised_box;
mod dispatch;
mod extended;
mod linear;
mod noise;
mod outset;
mod solution;
mod verdict;

use std::time::Instant;

pub use analysis::{Analysis, Property, analyze};
pub use solution::{Solution, Status};

use crate::error::Result;
use crate::memory;
use crate::methods::inspector::Inspector;
use crate::methods::{Halt, Method, Options, Outcome, Run};
use crate::problem::{Extended, Goal, Lcp, Problem};
use crate::team::Team;
use verdict::Verdict;

/// What stays with a problem from one solve to the next.
#[derive(Default)]
struct Prepared {
    x: Vec<f64>,
    /// The first point, if there is a term: it is known to be defined there.
    first: Vec<f64>,
    inspector: Inspector,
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
    prepared: &mut Prepared,
    solution: &mut Solution,
) -> Result<Status> {
    let (n, team) = (problem.lcp.n(), Team::new(options.threads));
    let goal = Goal::new(1.0, options.tolerance, options.absolute_tolerance);
    let mut run = Run::new(options, goal, &team, deadline);
    (run.asked, run.method) = (method, dispatch::nominal(method));
    let mut verdict = attempt((problem, start), prepared, &mut run)?;
    if verdict.status == Status::Infeasible
        && let Some(q) = noise::cleared(&problem.lcp, &run.certificate)?
    {
        run.log(format_args!(
            "the proof rests on entries of q that are rounding noise, so they are taken as 0"
        ));
        let cleared = Extended { lcp: Lcp { q: &q, ..problem.lcp }, ..problem };
        verdict = attempt((cleared, start), prepared, &mut run)?;
        let point = &mut prepared.inspector.point;
        verdict.residual = run.goal.residual(problem.lcp.evaluate(&point.x, &mut point.w));
    }
    let (residual, point) = (verdict.residual, &prepared.inspector.point);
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
    solution.backward_error = verdict.backward_error;
    solution.error_estimate = verdict.error_estimate;
    (solution.iterations, solution.inner_iterations) = (run.iterations, run.inner_iterations);
    (solution.method, solution.attempts) = (dispatch::nominal(run.method), run.attempts);
    Ok(verdict.status)
}

/// Solves and judges. The point is left with the inspector.
fn attempt(
    (problem, start): (Extended, Option<&[f64]>),
    Prepared { x, first, inspector, work }: &mut Prepared,
    run: &mut Run,
) -> Result<Verdict> {
    let is_solved = outset::begin(&problem, start, inspector, run)?;
    std::mem::swap(x, &mut inspector.point.x);
    memory::assign(first, if problem.extensions.term.is_some() { x } else { &[] })?;
    let ending = if run.options.max_iterations == Some(0) {
        Err(Halt::IterationLimit)
    } else if is_solved {
        run.begin(run.method, c"the point of the box nearest 0 is a solution");
        Ok(Outcome::Solved)
    } else {
        dispatch::solve(run.asked, &problem, x, (work, inspector), run)
    };
    std::mem::swap(x, &mut inspector.point.x);
    verdict::judge(&problem, inspector, first, ending, run)
}
