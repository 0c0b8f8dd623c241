//! Runs the methods that take moving bounds, a nonlinear term or a convex set, or chooses among them.

use std::ffi::CStr;

use super::{disguised_box, linear, outset};
use crate::memory::{self, Lazy};
use crate::methods::inspector::Inspector;
use crate::methods::{Halt, Method, Outcome, Run, Step};
use crate::methods::{alternating, newton, projection, relaxation, splitting};
use crate::problem::{Extended, Grade, Lcp};

/// A method, and whether it is to be thorough or to give up early for the next.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Newton(bool),
    Relaxation(bool),
    Projection(bool),
    Splitting,
    /// For a term: Newton's method from `x0` in place of the caller's start, and from the solution
    /// without the term.
    Afresh,
    FromLinear,
    /// For a set: Newton's method if it is a box, and alternating directions.
    AsBox,
    Alternating,
}

/// The stages to try in turn, and why.
const ON_A_BOX: [(Stage, &CStr); 7] = [
    (Stage::Newton(false), c"the problem has a nonlinear term or moving bounds"),
    (Stage::Afresh, c"the start may be to blame"),
    (Stage::FromLinear, c"the solution without the term may be a better start"),
    (Stage::Relaxation(false), c"Newton's method gave up"),
    (Stage::Newton(true), c"relaxation is slow, so Newton's method tries harder"),
    (Stage::Relaxation(true), c"Newton's method gave up"),
    (Stage::Projection(true), c"it needs only a monotone operator"),
];
const ON_A_SET: [(Stage, &CStr); 4] = [
    (Stage::Projection(false), c"the set is given by its projection"),
    (Stage::AsBox, c"the projection method is slow, and the set may be a box"),
    (Stage::Alternating, c"w is stiff, so the steps are implicit"),
    (Stage::Projection(true), c"it needs only a monotone operator"),
];
/// The iterations of relaxation and of the projection method where they need not be thorough.
const HASTY_SWEEPS: u64 = 2000;
const HASTY_PROJECTIONS: u64 = 500;

impl Stage {
    fn method(self) -> Method {
        match self {
            Stage::Relaxation(_) => Method::Psor,
            Stage::Projection(_) | Stage::Alternating => Method::Projection,
            Stage::Splitting => Method::Splitting,
            _ => Method::Newton,
        }
    }

    fn applies(self, problem: &Extended, had_start: bool, run: &Run) -> bool {
        let has_term = problem.extensions.term.is_some();
        match self {
            Stage::Afresh => has_term && had_start,
            Stage::FromLinear => has_term && problem.lcp.m.signs().positive_diagonal,
            Stage::Projection(_) => projection::check(run.options).is_ok(),
            _ => true,
        }
    }
}

#[derive(Default)]
pub(super) struct Work {
    relaxation: relaxation::Work,
    projection: projection::Work,
    splitting: splitting::Work,
    newton: newton::Work,
    alternating: Lazy<alternating::Work>,
    // What is prepared for a matrix must stay with that matrix, so each has its own.
    for_splitting: linear::Work,
    for_newton: linear::Work,
    for_linear_part: Lazy<linear::Work>,
    best: Vec<f64>,
}

/// `method` is `Psor`, `Splitting`, `Projection` or `Newton`.
pub(super) fn solve(
    method: Method,
    problem: &Extended,
    x: &mut [f64],
    work: (&mut Work, &mut Inspector),
    run: &mut Run,
) -> Step {
    let stage = match method {
        Method::Psor => Stage::Relaxation(true),
        Method::Splitting => Stage::Splitting,
        Method::Projection => Stage::Projection(true),
        _ => Stage::Newton(true),
    };
    attempt(stage, problem, x, work, run)
}

/// Tries one stage after another, each from the best point so far.
pub(super) fn choose(
    problem: &Extended,
    x: &mut [f64],
    (work, inspector): (&mut Work, &mut Inspector),
    run: &mut Run,
) -> Step {
    let plan = if problem.set.is_some() { &ON_A_SET[..] } else { &ON_A_BOX };
    let (mut ending, mut best, had_start) = (Ok(Outcome::Solved), None, run.warm);
    for &(stage, why) in plan {
        if !stage.applies(problem, had_start, run) {
            continue;
        }
        let method = stage.method();
        run.begin(method, why);
        ending = attempt(stage, problem, x, (work, inspector), run);
        match ending {
            Ok(Outcome::GaveUp(cause)) => run.log(format_args!("{method} gave up: {cause}")),
            Ok(_) | Err(Halt::Error(_)) => return ending,
            Err(_) if best.is_none() => return ending,
            Err(_) => {}
        }
        memory::assign(&mut inspector.point.x, x)?;
        let (residual, accuracy) = run.in_overtime(|run| inspector.grade(problem, false, run))?;
        let passes = accuracy.grade >= Grade::Passable;
        let rank = (!passes, if passes { accuracy.backward } else { residual });
        if best.is_none_or(|(_, least)| rank < least) {
            best = Some((method, rank));
            memory::assign(&mut work.best, x)?;
        }
        x.copy_from_slice(&work.best);
        (run.method, run.warm) = (best.map_or(method, |best| best.0), true);
        if ending.is_err() {
            break;
        }
    }
    ending
}

fn attempt(
    stage: Stage,
    problem: &Extended,
    x: &mut [f64],
    (work, inspector): (&mut Work, &mut Inspector),
    run: &mut Run,
) -> Step {
    let kept =
        if stage == Stage::Splitting { &mut work.for_splitting } else { &mut work.for_newton };
    let inner = &mut |lcp: &Lcp, x: &mut [f64], run: &mut Run| {
        linear::solve(Method::Auto, lcp, x, kept, run)
    };
    match stage {
        Stage::Newton(thorough) => newton::solve(
            problem,
            thorough,
            x,
            (&mut work.newton, inspector.tangent.get()?),
            inner,
            run,
        ),
        Stage::Relaxation(thorough) => {
            let most = if thorough { u64::MAX } else { HASTY_SWEEPS };
            relaxation::solve(problem, most, x, (&mut work.relaxation, inspector), run)
        }
        Stage::Projection(thorough) => {
            let most = if thorough { u64::MAX } else { HASTY_PROJECTIONS };
            projection::solve(problem, most, x, (&mut work.projection, inspector), run)
        }
        Stage::Splitting => {
            splitting::solve(problem, x, (&mut work.splitting, inspector), inner, run)
        }
        Stage::Alternating => {
            alternating::solve(problem, x, (work.alternating.get()?, inspector), run)
        }
        Stage::AsBox => as_box(problem, x, work, run),
        Stage::Afresh | Stage::FromLinear => restart(stage, problem, x, (work, inspector), run),
    }
}

/// Newton's method from another first point.
fn restart(
    stage: Stage,
    problem: &Extended,
    x: &mut [f64],
    (work, inspector): (&mut Work, &mut Inspector),
    run: &mut Run,
) -> Step {
    let point = &mut inspector.point;
    problem.origin(&mut point.x, &mut point.frozen)?;
    if stage == Stage::FromLinear {
        let kept = work.for_linear_part.get()?;
        let solve =
            |run: &mut Run| linear::solve(Method::Auto, &problem.lcp, &mut point.x, kept, run);
        run.inner(run.goal, false, |run| run.within(HASTY_SWEEPS, solve))?;
    }
    if outset::enter_domain(problem, point)?.is_some() {
        return Ok(Outcome::GaveUp("the term is not defined there"));
    }
    x.copy_from_slice(&point.x);
    run.warm = stage == Stage::FromLinear;
    attempt(Stage::Newton(false), problem, x, (work, inspector), run)
}

/// Newton's method on the box that the set is, if it is one. The verdict is still the set's.
fn as_box(problem: &Extended, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step {
    let Some([lower, upper]) = disguised_box::find(problem, x)? else {
        return Ok(Outcome::GaveUp("the set is not a box"));
    };
    let lcp = Lcp { lower: &lower, upper: &upper, ..problem.lcp };
    let boxed = Extended { lcp, set: None, ..*problem };
    let inspector = &mut memory::boxed(Inspector::default())?[0];
    inspector.tangent.get()?.begin(&boxed, None)?;
    attempt(Stage::Newton(true), &boxed, x, (work, inspector), run)
}
