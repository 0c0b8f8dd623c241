//! Runs the methods that take moving bounds, a nonlinear term or a convex set, or chooses among them.

use std::ffi::CStr;

use super::linear;
use crate::memory;
use crate::methods::{Method, Outcome, Run, Step, newton, projection, relaxation, splitting};
use crate::problem::{Extended, Lcp, Point};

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
    let kept =
        if method == Method::Newton { &mut work.for_newton } else { &mut work.for_splitting };
    let mut inner =
        |lcp: &Lcp, x: &mut [f64], run: &mut Run| linear::solve(Method::Auto, lcp, x, kept, run);
    match method {
        Method::Newton => newton::solve(problem, x, &mut work.newton, &mut inner, run),
        Method::Splitting => splitting::solve(problem, x, &mut work.splitting, &mut inner, run),
        Method::Projection => projection::solve(problem, x, &mut work.projection, run),
        _ => relaxation::solve(problem, x, &mut work.relaxation, run),
    }
}

/// Tries one method after another, each from the best point so far.
pub(super) fn choose(problem: &Extended, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step {
    const ON_A_BOX: [(Method, &CStr); 3] = [
        (Method::Newton, c"the problem has a nonlinear term or moving bounds"),
        (Method::Psor, c"Newton's method gave up"),
        (Method::Newton, c"relaxation gave up, but may have found a better start"),
    ];
    const LAST: [(Method, &CStr); 1] = [(Method::Projection, c"it needs only a monotone operator")];
    const ON_A_SET: [(Method, &CStr); 1] =
        [(Method::Projection, c"the set is given by its projection")];
    let (first, last) = match problem.extensions.projection {
        Some(_) => (&ON_A_SET[..], &[][..]),
        None => (&ON_A_BOX[..], &LAST[..usize::from(projection::check(run.options).is_ok())]),
    };
    let (mut ending, mut finder, mut improved) = (Outcome::Solved, None, true);
    for &(method, why) in first.iter().chain(last) {
        if method == Method::Newton && !improved {
            continue;
        }
        run.begin(method, why);
        ending = solve(method, problem, x, work, run)?;
        let Outcome::GaveUp(cause) = ending else { return Ok(ending) };
        run.log(format_args!("{method} gave up: {cause}"));
        work.latest.move_to(problem, x)?;
        improved = finder.is_none() || work.latest.r < work.best.r;
        if improved {
            (finder, work.best.r) = (Some(method), work.latest.r);
            memory::assign(&mut work.best.x, x)?;
        }
        x.copy_from_slice(&work.best.x);
        (run.method, run.warm) = (finder.unwrap_or(method), true);
    }
    Ok(ending)
}
