//! Chooses a method, runs it, falls back, verifies and reports.

mod admission;
mod analysis;
pub(crate) mod batch;
mod conclusion;
mod distributed;
mod noise;
mod small;
mod solution;
mod summary;
mod warning;

use std::time::Instant;

pub use analysis::{Analysis, Property, analyze};
pub use batch::{Batch, solve_batch};
pub(crate) use distributed::solve_distributed;
pub use solution::Solution;
pub use summary::Status;
pub(crate) use summary::Summary;
pub use warning::Warning;

use crate::error::Result;
use crate::iteration::{Cache, Halt, Method, Options, Outcome, Run, initial_point, lent_by};
use crate::methods::friction;
use crate::problem::{Lcp, Problem, Vi};
use crate::team::Team;
use crate::{memory, plan, tally};
use conclusion::Conclusion;
use warning::Warnings;

/// What stays with a problem from one solve to the next.
#[derive(Default)]
struct Prepared {
    x: Vec<f64>,
    /// The first point, if there is a term: it is known to be defined there.
    first: Vec<f64>,
    cache: Cache,
    small: small::Kept,
}

impl Prepared {
    /// A failure or a panic may leave it half made, so only success puts it back.
    fn take(problem: &mut Problem) -> Result<Box<[Prepared; 1]>> {
        let kept = problem.prepared.take().and_then(|kept| kept.downcast().ok());
        kept.map_or_else(Self::make, Ok)
    }

    #[cold]
    #[inline(never)]
    fn make() -> Result<Box<[Prepared; 1]>> {
        memory::boxed(Prepared::default())
    }
}

/// Solves `problem` by the options' method; by default it chooses one.
pub fn solve(problem: &mut Problem, options: &Options, solution: &mut Solution) -> Result<Status> {
    solve_by((options.method, options.threads), problem, options, solution)
}

/// Solves `problem` by projected relaxation.
pub fn solve_psor(
    problem: &mut Problem,
    options: &Options,
    solution: &mut Solution,
) -> Result<Status> {
    solve_by((Method::Psor, options.threads), problem, options, solution)
}

/// Solves `problem` by Zhou's direct method, or by pivoting where `M` is outside its class.
pub fn solve_direct(
    problem: &mut Problem,
    options: &Options,
    solution: &mut Solution,
) -> Result<Status> {
    solve_by((Method::Direct, options.threads), problem, options, solution)
}

fn solve_by(
    (method, threads): (Method, usize),
    problem: &mut Problem,
    options: &Options,
    solution: &mut Solution,
) -> Result<Status> {
    let began = Instant::now();
    problem.complete()?;
    if small::allows(method, options) && small::suits(problem) {
        admission::require_sizes(problem.size(), options)?;
        let mut prepared = Prepared::take(problem)?;
        let is_solved = small::solve(problem, options, &mut prepared[0].small, solution)?;
        problem.prepared = Some(prepared);
        if is_solved {
            solution.summary.time = began.elapsed();
            return Ok(Status::Solved);
        }
    }
    let deadline = options.deadline(began);
    admission::admit(method, problem, options)?;
    let (examined, trials) = tally::of(|| problem.prepare_operator());
    examined?;
    let (mut prepared, how) = (Prepared::take(problem)?, (method, threads));
    let (status, work) =
        tally::of(|| run(how, problem.view(), options, deadline, &mut prepared[0], solution));
    let (status, summary) = (status?, &mut solution.summary);
    summary.factorizations = work.factorizations;
    summary.operations = work.entries + work.factoring;
    summary.products = match problem.view().0.map.operator {
        Some(_) => trials.calls + work.calls,
        None => work
            .entries
            .div_ceil(problem.stored().m.values().len().max(problem.size()).max(1) as u64),
    };
    summary.time = began.elapsed();
    problem.prepared = Some(prepared);
    Ok(status)
}

fn run(
    (method, threads): (Method, usize),
    (problem, start): (Vi, Option<&[f64]>),
    options: &Options,
    deadline: Option<Instant>,
    prepared: &mut Prepared,
    solution: &mut Solution,
) -> Result<Status> {
    let (n, team) = (problem.lcp.n(), Team::new(threads));
    let mut run = Run::new(options, options.goal(), &team, deadline);
    // Where no method has to run, the direct one is reported.
    (run.asked, run.method) =
        (method, if method == Method::Auto { Method::Direct } else { method });
    let mut found = attempt((problem, start), prepared, &mut run)?;
    if found.status == Status::Infeasible
        && let Some(q) = noise::cleared(&problem.lcp, &run.certificate)?
    {
        run.log(format_args!(
            "the proof rests on entries of q that are rounding noise, so they are taken as 0"
        ));
        let cleared = problem.with(Lcp { q: &q, ..problem.lcp }, problem.set);
        found = attempt((cleared, start), prepared, &mut run)?;
        let point = &mut prepared.cache.evaluator.verifier.point;
        run.has_cleared_noise = true;
        found.finding.residual = run.goal.residual(problem.lcp.evaluate(&point.x, &mut point.w));
    }
    if found.status == Status::NotSolved
        && start.is_some()
        && problem.set.cones().is_some()
        && method != Method::Psor
    {
        found = attempt_afresh(problem, found, prepared, &mut run)?;
    }
    let (residual, (contacts, point)) =
        (found.finding.residual, prepared.cache.evaluator.verifier.contacts(&problem));
    run.log(format_args!(
        "{} after {} iterations: residual {residual:.3e}",
        found.cause, run.iterations
    ));

    memory::make_room(&mut solution.x, n)?;
    memory::make_room(&mut solution.w, n)?;
    let states = contacts.iter().flat_map(|contacts| {
        (0..contacts.cones.count()).map(|k| contacts.state(k, &point.x, &run.goal))
    });
    memory::make_room(
        &mut solution.contacts,
        problem.set.cones().map_or(0, |cones| cones.count()),
    )?;
    memory::refill(&mut solution.contacts, states)?;
    memory::assign(&mut solution.x, &point.x)?;
    memory::assign(&mut solution.w, &point.w)?;
    solution.summary = Summary {
        status: found.status,
        assurance: found.assurance,
        cause: found.cause,
        method: run.method,
        unknowns: n,
        active: point.active(&problem),
        residual,
        backward_error: found.finding.accuracy.backward,
        error_estimate: found.finding.error.relative,
        iterations: run.iterations,
        inner_iterations: run.inner_iterations,
        warnings: Warnings::of(&problem, &run),
        ..Summary::default()
    };
    solution.text.take();
    (solution.certificate, solution.attempts) = (run.certificate, run.attempts);
    Ok(found.status)
}

/// With friction a start can lead away from every solution. So the solve is made again without it, and the
/// `first` point stays only if that ends no better.
fn attempt_afresh(
    problem: Vi,
    first: Conclusion,
    prepared: &mut Prepared,
    run: &mut Run,
) -> Result<Conclusion> {
    run.log(format_args!("the start may be to blame, so it is dropped"));
    let point = &prepared.cache.evaluator.verifier.point;
    let (x, w) = (memory::copied(&point.x)?, memory::copied(&point.w)?);
    run.goal = run.options.goal();
    let second = attempt((problem, None), prepared, run)?;
    if second.status == Status::Solved || second.finding.residual < first.finding.residual {
        return Ok(second);
    }
    let point = &mut prepared.cache.evaluator.verifier.point;
    (point.x, point.w) = (x, w);
    Ok(Conclusion { status: second.status, cause: second.cause, ..first })
}

/// Solves and judges. The point is left with the verifier.
fn attempt(
    (problem, start): (Vi, Option<&[f64]>),
    Prepared { x, first, cache, .. }: &mut Prepared,
    run: &mut Run,
) -> Result<Conclusion> {
    let is_solved = initial_point::begin(&problem, start, &mut cache.evaluator, run)?;
    std::mem::swap(x, &mut cache.evaluator.verifier.point.x);
    memory::assign(first, if !problem.map.is_linear() { x } else { &[] })?;
    let (task, works) = &mut cache.task(&problem, x, run);
    task.evaluator.blind = None;
    if problem.set.cones().is_some() {
        *task.loan = Some(lent_by::<friction::Work>);
    }
    let ending = if task.run.options.max_iterations == Some(0) {
        Err(Halt::IterationLimit)
    } else if is_solved {
        task.run.begin(task.run.method, c"the point of the box nearest 0 is a solution");
        Ok(Outcome::Solved)
    } else {
        plan::solve(task, works)
    };
    conclusion::conclude(task, works, first, ending)
}
