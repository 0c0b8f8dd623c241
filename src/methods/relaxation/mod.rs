//! Projected relaxation: the sweep, repeated.
//!
//! - Linear problems: Algorithms 1 to 4 of Mangasarian (1976). For symmetric `M` and
//!   `lambda * omega < 2 / max(D_jj E_jj)` the energy never rises; the iterates converge if `M` is
//!   positive definite, and their accumulation points are solutions if it is copositive-plus and
//!   some `Mx + q > 0`.
//! - Moving bounds, taken at the old point: Mukherjee and Verma's Algorithms 3.1 and 3.2, with the
//!   left side corrected to `(I - Q)z`.
//! - A nonlinear term, taken at the old point: Algorithms 3.2 and 3.3 of Noor (1988).
//!
//! `analysis` computes the bounds on the rate of the last two.

mod adapt;
pub(crate) mod range;

use super::inspector::Inspector;
use super::options::{relaxation_factor, require_diagonal};
use super::sweep::{Direction, Parameters, Sweeper};
use super::watch::Watch;
use super::{Halt, Options, Outcome, Run, Step, Sweep, SweepParameters};
use crate::error::Error;
use crate::memory;
use crate::problem::{Extended, Extensions, Frozen, Lcp};
use adapt::Adapter;

#[derive(Default)]
pub(crate) struct Work {
    sweeper: Sweeper,
    e: Vec<f64>,
    w: Vec<f64>,
    /// The point before the sweep, if there is a term.
    before: Vec<f64>,
    frozen: Frozen,
    watch: Watch,
    adapter: Adapter,
    scratch: [Vec<f64>; 3],
}

/// Relaxation with the caller's parameters, which [`range::check`] has passed.
pub(crate) fn solve(
    problem: &Extended,
    max_sweeps: u64,
    x: &mut [f64],
    (work, inspector): (&mut Work, &mut Inspector),
    run: &mut Run,
) -> Step {
    iterate(problem, run.options, max_sweeps, x, (work, Some(inspector)), run)
}

/// Forward SOR that finds its own omega, until the residual passes or for at most `max_sweeps`.
pub(crate) fn solve_adaptive(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
    max_sweeps: u64,
) -> Step {
    let extensions = &Extensions::default();
    let problem = Extended { lcp: *lcp, extensions, set: None, layout: Default::default() };
    iterate(&problem, Options::defaults(), max_sweeps, x, (work, None), run)
}

fn direction(sweep: Sweep, sweeps_done: u64) -> Direction {
    match sweep {
        Sweep::Jacobi => Direction::Jacobi,
        Sweep::Backward => Direction::Backward,
        Sweep::Symmetric if sweeps_done % 2 == 1 => Direction::Backward,
        Sweep::Symmetric | Sweep::Forward => Direction::Forward,
    }
}

fn iterate(
    problem: &Extended,
    options: &Options,
    max_sweeps: u64,
    x: &mut [f64],
    (work, mut inspector): (&mut Work, Option<&mut Inspector>),
    run: &mut Run,
) -> Step {
    memory::resize(&mut work.w, x.len(), 0.0)?;
    let r = problem.evaluate(x, &mut work.w, &mut work.frozen)?;
    work.watch.start(x, r, problem.lcp.m.values().len())?;
    if let Some(ending) = work.watch.conclude(problem, (0, x, r), inspector.as_deref_mut(), run)? {
        return Ok(ending);
    }
    let ending = sweep_until_done(problem, options, max_sweeps, x, (&mut *work, inspector), run);
    work.watch.finish(x, ending, run)
}

fn sweep_until_done(
    problem: &Extended,
    options: &Options,
    max_sweeps: u64,
    x: &mut [f64],
    (work, mut inspector): (&mut Work, Option<&mut Inspector>),
    run: &mut Run,
) -> Step {
    let Work { sweeper, e, w, before, frozen, watch, adapter, scratch } = work;
    let layout = sweeper.prepare(problem.lcp.m, options.ordering)?;
    range::diagonal(problem.lcp.m, options, e)?;
    range::check_jacobi(problem.lcp.m, options, e, scratch)?;
    let adapting = options.omega.is_none() && options.sweep_callback.is_none();
    let first = adapter.start(problem, options, e, (x, w), adapting)?;
    let mut p = SweepParameters {
        omega: options.omega.unwrap_or(first),
        lambda: options.lambda,
        e,
        sweep: options.sweep,
        refusal: None,
    };
    run.log(format_args!(
        "{layout}; omega = {}{}",
        p.omega,
        if adapting { " at first" } else { "" }
    ));

    // Whether x is needed after every sweep.
    let stepwise = !problem.is_linear() || options.sweep_callback.is_some();
    let (mut moved, mut r) = (true, f64::INFINITY);
    for k in 1..=max_sweeps {
        ask_caller(problem, options, k - 1, x, &mut p)?;
        if problem.extensions.term.is_some() {
            memory::assign(before, x)?;
        }
        let lcp = frozen.lcp(problem);
        if moved || stepwise {
            sweeper.load(&lcp, p.e, x);
        }
        let parameters = Parameters {
            omega: p.omega,
            lambda: p.lambda,
            e: p.e,
            direction: direction(p.sweep, k - 1),
        };
        sweeper.sweep(&lcp, x, parameters, run.team);

        let (mut due, mut review) =
            (watch.is_due(k) || k == max_sweeps, adapting && adapter.is_due(k));
        let mut evaluated = due || review || run.reports_progress();
        if evaluated || stepwise {
            sweeper.store(x);
        }
        let lost = stepwise && !problem.freeze_near(before, x, frozen)?;
        if lost {
            (due, evaluated) = (true, true);
        }
        let mut ending = None;
        moved = false;
        if evaluated {
            r = if lost { f64::INFINITY } else { problem.evaluate_frozen(x, w, frozen)? };
            review |= adapting && due && !r.is_finite();
            ending = watch.conclude(problem, (k, x, r), inspector.as_deref_mut(), run)?;
            (due, review) = (due && ending.is_none(), review && ending.is_none());
            if review && let Some(retreat) = adapter.review(k, (x, w), r, watch.best_r()) {
                run.log(format_args!(
                    "sweep {k}: omega = {:.4} diverges, so it backs off",
                    p.omega
                ));
                if retreat.restart {
                    watch.restore(x);
                    r = problem.evaluate(x, w, frozen)?;
                    adapter.mark((x, w), r);
                    moved = true;
                }
            } else if due || review {
                ending = watch.observe(k, r, run);
            }
            if adapting {
                p.omega = adapter.omega();
            }
        }
        let step = run.step(r);
        if let Some(ending) = ending {
            return Ok(ending);
        }
        step.inspect_err(|_| {
            if !moved {
                sweeper.store(x)
            }
        })?;
    }
    Ok(Outcome::GaveUp("relaxation is too slow"))
}

/// Lets the caller change the parameters, and holds the new ones to the same range as the first.
fn ask_caller(
    problem: &Extended,
    options: &Options,
    sweeps_done: u64,
    x: &[f64],
    p: &mut SweepParameters,
) -> Step<()> {
    let Some(callback) = &options.sweep_callback else { return Ok(()) };
    let mut asked = SweepParameters { e: &mut *p.e, refusal: None, ..*p };
    if callback(sweeps_done, x, &mut asked).is_break() {
        return Err(Halt::Stopped);
    }
    (p.omega, p.lambda, p.sweep) = (asked.omega, asked.lambda, asked.sweep);
    asked
        .refusal
        .map_or(Ok(()), Err)
        .and(relaxation_factor("omega", p.omega))
        .and(relaxation_factor("lambda", p.lambda))
        .and(require_diagonal(p.e))
        .and_then(|()| {
            range::require_below(p.omega, p.lambda, range::sor_limit(problem.lcp.m, p.e))
        })
        .map_err(|cause| Error::Callback(format!("after the sweep callback, {cause}")).into())
}
