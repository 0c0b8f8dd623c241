//! Runs the methods that take moving bounds, a nonlinear term or a convex set, or chooses among them.

use std::ffi::CStr;

use super::linear;
use crate::memory;
use crate::methods::{Method, Outcome, Run, Step, newton, projection, relaxation, splitting};
use crate::problem::{Extended, Lcp, Point};

/// The methods to try in turn, whether each should be thorough, and why it is tried.
const ON_A_BOX: [(Method, bool, &CStr); 5] = [
    (Method::Newton, false, c"the problem has a nonlinear term or moving bounds"),
    (Method::Psor, false, c"Newton's method gave up"),
    (Method::Newton, true, c"relaxation is slow, so Newton's method tries harder"),
    (Method::Psor, true, c"Newton's method gave up"),
    (Method::Projection, true, c"it needs only a monotone operator"),
];
const HASTY_SWEEPS: u64 = 2000;

#[derive(Default)]
pub(super) struct Work {
    relaxation: relaxation::Work,
    projection: projection::Work,
    splitting: splitting::Work,
    newton: newton::Work,
    // What is prepared for a matrix must stay with that matrix, so each has its own.
    for_splitting: linear::Work,
    for_newton: linear::Work,
    best: Point,
    latest: Point,
}

/// `method` is `Psor`, `Splitting`, `Projection` or `Newton`.
pub(super) fn solve(
    method: Method,
    problem: &Extended,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
) -> Step {
    attempt(method, true, problem, x, work, run)
}

fn attempt(
    method: Method,
    thorough: bool,
    problem: &Extended,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
) -> Step {
    let kept =
        if method == Method::Newton { &mut work.for_newton } else { &mut work.for_splitting };
    let mut inner =
        |lcp: &Lcp, x: &mut [f64], run: &mut Run| linear::solve(Method::Auto, lcp, x, kept, run);
    match method {
        Method::Newton => newton::solve(problem, thorough, x, &mut work.newton, &mut inner, run),
        Method::Splitting => splitting::solve(problem, x, &mut work.splitting, &mut inner, run),
        Method::Projection => projection::solve(problem, x, &mut work.projection, run),
        _ if thorough => relaxation::solve(problem, x, &mut work.relaxation, run),
        _ => relaxation::iterate(problem, run.options, HASTY_SWEEPS, x, &mut work.relaxation, run),
    }
}

/// Tries one method after another, each from the best point so far.
pub(super) fn choose(problem: &Extended, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step {
    let on_a_set = problem.extensions.projection.is_some();
    let plan = if on_a_set {
        &[(Method::Projection, true, c"the set is given by its projection")][..]
    } else {
        &ON_A_BOX
    };
    let (mut ending, mut finder) = (Outcome::Solved, None);
    for &(method, thorough, why) in plan {
        if method == Method::Projection && projection::check(run.options).is_err() {
            continue;
        }
        run.begin(method, why);
        ending = attempt(method, thorough, problem, x, work, run)?;
        let Outcome::GaveUp(cause) = ending else { return Ok(ending) };
        run.log(format_args!("{method} gave up: {cause}"));
        work.latest.move_to(problem, x)?;
        if finder.is_none() || work.latest.r < work.best.r {
            (finder, work.best.r) = (Some(method), work.latest.r);
            memory::assign(&mut work.best.x, x)?;
        }
        x.copy_from_slice(&work.best.x);
        (run.method, run.warm) = (finder.unwrap_or(method), true);
    }
    Ok(ending)
}
