//! Chooses, falls back and verifies for a problem whose rows are dealt out among ranks.

use std::ffi::CStr;
use std::time::Instant;

use super::{Solution, Status, Summary, conclusion};
use crate::error::{Error, Result};
use crate::iteration::{Halt, Method, Options, Outcome, Run, Step};
use crate::linear::ranks::{Part, Ranks, Reduce, agreed, anywhere};
use crate::methods::distributed::{
    Examined, Loan, LocalRows, Task, active_set, gathered, multilevel, splitting,
};
use crate::plan::solve_lcp;
use crate::problem::Problem;
use crate::run::Reason;
use crate::team::Team;
use crate::verify::{Assurance, Effort, Finding, examine, settle};
use crate::{memory, tally};

/// Every rank solves all of a problem up to the first size, and up to the second if it must.
const GATHERED: (usize, usize) = (200, 2000);

#[derive(Default)]
struct Works {
    multilevel: multilevel::Work,
    active_set: active_set::Work,
    gathered: gathered::Work,
    splitting: splitting::Work,
}

struct Stage {
    method: Method,
    why: &'static CStr,
    /// For the automatic choice. The caller's own gets the stages that are not gathered.
    applies: fn(&Task) -> bool,
    run: fn(&mut Task, &mut Works) -> Step,
}

const GATHER: Stage = Stage {
    method: Method::Direct,
    why: c"the problem is small enough for every rank to solve",
    applies: |task| task.local.all <= GATHERED.0,
    run: |task, works| gathered::solve(task, &mut works.gathered, solve_lcp),
};

const STAGES: [Stage; 5] = [
    GATHER,
    Stage {
        method: Method::Multilevel,
        why: c"M looks like an operator on a mesh",
        applies: multilevel::suits,
        run: |task, works| multilevel::solve(task, &mut works.multilevel, solve_lcp),
    },
    Stage {
        method: Method::Pivoting,
        why: c"block exchanges need only a linear solver",
        applies: |_| true,
        run: |task, works| active_set::solve(task, &mut works.active_set),
    },
    Stage { applies: |task| (GATHERED.0 + 1..=GATHERED.1).contains(&task.local.all), ..GATHER },
    Stage {
        method: Method::Splitting,
        why: c"each rank can solve its own block",
        applies: |task| task.local.all > GATHERED.1,
        run: |task, works| splitting::solve(task, &mut works.splitting, solve_lcp),
    },
];

/// Solves the problem whose matrix the `ranks` have, and of which `problem` has this rank's vectors.
pub(crate) fn solve_distributed(
    problem: &mut Problem,
    ranks: &dyn Ranks,
    options: &Options,
    solution: &mut Solution,
) -> Result<Status> {
    let (began, n) = (Instant::now(), problem.size());
    let kept = problem.prepared.take().and_then(|kept| kept.downcast().ok());
    let ready = problem
        .complete()
        .and_then(|()| kept.map_or_else(|| memory::boxed(Default::default()), Ok));
    let mut prepared: Box<[(LocalRows, Works); 1]> = agreed(ranks, ready)?;
    admit(ranks, options)?;
    let [(local, works)] = &mut *prepared;
    let loaded = ranks.strip(Part::Matrix(0)).and_then(|strip| local.load(strip, n));
    let room =
        [&mut solution.x, &mut solution.w].into_iter().try_for_each(|v| memory::make_room(v, n));
    agreed(ranks, loaded.and(room))?;

    let (view, start) = problem.view();
    let run = &mut Run::new(
        options,
        options.goal(),
        Team::alone(),
        options.deadline(std::time::Instant::now()),
    );
    let task = &mut Task { ranks, lcp: view.lcp, local, run };
    let (concluded, work) = tally::of(|| solve_and_conclude(task, works, start));
    let conclusion::Conclusion { status, cause, assurance, finding } = concluded?;
    let (x, lcp) = (&local.x[..n], view.lcp);
    let held = (0..n).filter(|&i| !lcp.is_released(i, x[i], 0.0)).count();
    let mut sums = [held as f64, work.entries as f64, local.m.values().len() as f64];
    ranks.reduce(Reduce::Sum, &mut sums);
    agreed(
        ranks,
        memory::assign(&mut solution.x, x).and(memory::assign(&mut solution.w, &local.w[..n])),
    )?;
    solution.summary = Summary {
        status,
        assurance,
        cause,
        method: if run.method == Method::Auto { Method::Direct } else { run.method },
        unknowns: local.all,
        active: sums[0] as usize,
        residual: run.goal.residual(local.r),
        backward_error: finding.accuracy.backward,
        error_estimate: finding.error.relative,
        iterations: run.iterations,
        inner_iterations: run.inner_iterations,
        factorizations: work.factorizations,
        products: (sums[1] / sums[2].max(1.0)).ceil() as u64,
        time: began.elapsed(),
        ..Summary::default()
    };
    solution.text.take();
    solution.contacts.clear();
    (solution.certificate, solution.attempts) = (Vec::new(), run.attempts);
    problem.prepared = Some(prepared);
    Ok(status)
}

fn solve_and_conclude(
    task: &mut Task,
    works: &mut Works,
    start: Option<&[f64]>,
) -> Result<conclusion::Conclusion> {
    let mut granted = None;
    let ending = walk(task, works, start, &mut granted);
    let finding = match (&ending, granted) {
        (Err(Halt::Error(error)), _) => return Err(error.clone()),
        (_, Some(finding)) => finding,
        _ => {
            task.restore_best()?;
            verify(task, works, ending.is_ok().then_some(Effort::Thorough), false)
                .map_err(Halt::into_error)?
        }
    };
    // Clocks differ, and ranks must not.
    let is_late = anywhere(task.ranks, task.run.is_late());
    conclusion::decide(ending, finding, false, (&task.run.goal, is_late))
}

/// Ranks with unlike options would part ways.
fn admit(ranks: &dyn Ranks, options: &Options) -> Result<()> {
    let (method, judges) = (options.method, options.max_iterations == Some(0));
    let Options { tolerance, absolute_tolerance, data_precision, estimates_error, .. } = *options;
    let own = [
        method as i32 as f64,
        tolerance,
        absolute_tolerance,
        data_precision,
        estimates_error.into(),
        judges.into(),
    ];
    let mut tops = own;
    ranks.reduce(Reduce::Max, &mut tops);
    let refusal = match method {
        _ if tops != own => Err(Error::Argument(
            "the options' method, tolerances, estimate, data precision or limit on iterations differ between ranks; set them alike".into(),
        )),
        Method::Auto | Method::Multilevel | Method::Pivoting | Method::Splitting => Ok(()),
        _ => Err(Error::Unsupported(format!(
            "the {method} method runs on one rank only; use LCP_METHOD_MULTILEVEL, LCP_METHOD_PIVOTING \
             or LCP_METHOD_SPLITTING, or let the library choose"
        ))),
    };
    agreed(ranks, refusal)
}

/// Has the verifier examine the point, and correct it for this `effort` if there is one.
fn verify(
    task: &mut Task,
    works: &mut Works,
    effort: Option<Effort>,
    is_cycled: bool,
) -> Step<Finding> {
    let Task { ranks, lcp, local, run } = task;
    let loan = &mut Loan {
        ranks: *ranks,
        shape: [lcp.n(), local.first, local.all],
        cycles: is_cycled.then_some(&mut works.multilevel),
        gathered: (local.all <= GATHERED.1).then_some(&mut works.gathered),
    };
    agreed(*ranks, local.begin(false))?;
    let subject = &mut Examined { ranks: *ranks, lcp: *lcp, local };
    match effort {
        Some(effort) => settle(subject, loan, effort, run),
        None => examine(subject, loan, Effort::Thrifty, run),
    }
}

/// Runs a stage until the verifier grants its answer, which takes at most one more, exacting run.
fn run_stage(
    stage: &Stage,
    task: &mut Task,
    works: &mut Works,
    granted: &mut Option<Finding>,
) -> Step {
    loop {
        let outcome = (stage.run)(task, works)?;
        if outcome != Outcome::Solved {
            return Ok(outcome);
        }
        let finding =
            verify(task, works, Some(Effort::Thrifty), stage.method == Method::Multilevel)?;
        if finding.assurance(&task.run.goal, false) != Assurance::None {
            *granted = Some(finding);
            return Ok(outcome);
        }
        task.halt(task.run.check_limits())?;
        if task.run.goal.is_exacting() {
            return Ok(Outcome::GaveUp(Reason::Refused));
        }
        (task.run.goal, task.run.warm) = (task.run.goal.exacting(), true);
    }
}

fn walk(
    task: &mut Task,
    works: &mut Works,
    start: Option<&[f64]>,
    granted: &mut Option<Finding>,
) -> Step {
    let (ranks, lcp, asked) = (task.ranks, task.lcp, task.run.options.method);
    lcp.project(&mut task.local.x);
    task.evaluate();
    let r0 = task.local.r;
    if !r0.is_finite() {
        agreed(ranks, Err(crate::iteration::initial_point::overflow()))?;
    }
    task.run.goal = task.run.goal.relative_to(r0);
    task.run.warm = anywhere(ranks, start.is_some()) && r0 > 0.0;
    if task.run.warm {
        task.local.x.iter_mut().zip(start.unwrap_or(&[])).for_each(|(x, start)| *x = *start);
        lcp.project(&mut task.local.x);
        task.evaluate();
    }
    agreed(ranks, task.local.begin(task.run.warm))?;
    task.run.log(format_args!("{} unknowns, r(x0) = {r0:.3e}", task.local.all));
    if task.run.options.max_iterations == Some(0) {
        return Err(Halt::IterationLimit);
    }
    let mut outcome = Outcome::GaveUp(Reason::NoMethod).unless(r0 == 0.0);
    for stage in &STAGES {
        let is_due = matches!(outcome, Outcome::GaveUp(_))
            && if asked == Method::Auto { (stage.applies)(task) } else { stage.method == asked };
        if is_due {
            task.run.begin(
                stage.method,
                if asked == Method::Auto { stage.why } else { c"the caller asked for it" },
            );
            task.restore_best()?;
            outcome = run_stage(stage, task, works, granted)?;
            if let Outcome::GaveUp(reason) = outcome {
                task.run.log(format_args!("{} gave up: {}", stage.method, reason.words()));
            }
        }
    }
    Ok(outcome)
}
