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

pub(crate) mod accelerated;
mod adapt;
pub(crate) mod probe;
pub(crate) mod range;

use super::sweep::{Direction, Parameters, Sweeper};
use crate::error::Error;
use crate::iteration::evaluator::Evaluator;
use crate::iteration::options::{relaxation_factor, require_diagonal};
use crate::iteration::stopping::StoppingTest;
use crate::iteration::{Halt, Options, Outcome, Run, Step, Sweep, SweepParameters, Task};
use crate::memory;
use crate::problem::{Lcp, Local, Vi};
use crate::run::Reason;
use adapt::AdaptiveOmega;

const TOO_SLOW: Outcome = Outcome::GaveUp(Reason::RelaxationSlow);

#[derive(Default)]
pub(crate) struct Work {
    e: Vec<f64>,
    state: State,
}

#[derive(Default)]
struct State {
    sweeper: Sweeper,
    /// Whether the sweeper has yet to be given `x`.
    is_unloaded: bool,
    /// At the point last evaluated.
    w: Vec<f64>,
    r: f64,
    local: Local,
    /// The point before the sweep, if there is a term.
    before: Vec<f64>,
    stopping: StoppingTest,
    omega: AdaptiveOmega,
    power_method: [Vec<f64>; 2],
}

/// One call.
struct Sweeps<'a, 'r> {
    problem: &'a Vi<'a>,
    options: &'a Options,
    x: &'a mut [f64],
    evaluator: Option<&'a mut Evaluator>,
    run: &'a mut Run<'r>,
}

/// Relaxation with the caller's parameters, which [`range::check`] has passed.
pub(crate) fn solve(
    Task { problem, x, evaluator, run, .. }: &mut Task,
    work: &mut Work,
    most_sweeps: u64,
) -> Step {
    Sweeps { problem, options: run.options, x, evaluator: Some(evaluator), run }
        .solve(work, most_sweeps)
}

/// Forward SOR that finds its own omega, until the residual passes or for at most `most_sweeps`.
pub(crate) fn solve_adaptive(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
    most_sweeps: u64,
) -> Step {
    let (problem, options) = (&Vi::from(*lcp), Options::defaults());
    Sweeps { problem, options, x, evaluator: None, run }.solve(work, most_sweeps)
}

impl Sweeps<'_, '_> {
    fn solve(mut self, work: &mut Work, most_sweeps: u64) -> Step {
        let state = &mut work.state;
        memory::resize(&mut state.w, self.x.len(), 0.0)?;
        self.restart(state)?;
        state.stopping.start(self.x, state.r, self.problem.lcp.m.values().len(), self.run)?;
        if let Some(ending) = self.converged(state, 0)? {
            return Ok(ending);
        }
        let ending = self.iterate(work, most_sweeps);
        work.state.stopping.finish(self.x, ending, self.run)
    }

    fn iterate(&mut self, Work { e, state }: &mut Work, most_sweeps: u64) -> Step {
        let (problem, options) = (self.problem, self.options);
        let mut p = self.first_parameters(e, state)?;
        // Whether x is needed after every sweep.
        let stepwise = !problem.is_linear() || options.sweep_callback.is_some();
        for k in 1..=most_sweeps {
            self.ask_caller(k - 1, &mut p)?;
            state.is_unloaded |= stepwise;
            self.sweep(state, &p, k)?;
            let due = state.stopping.is_due(k) || k == most_sweeps;
            let evaluates = due || state.omega.is_due(k) || self.run.reports_progress();
            if evaluates || stepwise {
                state.sweeper.store(self.x);
            }
            let lost =
                stepwise && !problem.localize(Some(&state.before), self.x, &mut state.local)?;
            let mut ending = None;
            if evaluates || lost {
                state.r = if lost {
                    f64::INFINITY
                } else {
                    problem.evaluate(self.x, &mut state.w, &mut state.local)?
                };
                ending = self.review(state, k, due || lost)?;
                p.omega = state.omega.get().unwrap_or(p.omega);
            }
            let step = self.run.step(state.r);
            if let Some(ending) = ending {
                return Ok(ending);
            }
            if step.is_err() && !(state.is_unloaded || stepwise) {
                state.sweeper.store(self.x);
            }
            step?;
        }
        Ok(TOO_SLOW)
    }

    fn first_parameters<'e>(
        &self,
        e: &'e mut Vec<f64>,
        state: &mut State,
    ) -> Step<SweepParameters<'e>> {
        let (m, options) = (self.problem.lcp.m, self.options);
        let layout = state.sweeper.prepare(m, options.ordering)?;
        range::diagonal(m, options, e)?;
        range::check_jacobi(m, options, e, &mut state.power_method)?;
        let first = state.omega.start(self.problem, options, e, (self.x, &state.w))?;
        let (omega, note) =
            (options.omega.unwrap_or(first), state.omega.get().map_or("", |_| " at first"));
        self.run.log(format_args!("{layout}; omega = {omega}{note}"));
        Ok(SweepParameters {
            omega,
            lambda: options.lambda,
            e,
            sweep: options.sweep,
            refusal: None,
        })
    }

    /// Evaluates an `x` that no sweep has made.
    fn restart(&mut self, state: &mut State) -> Step<()> {
        let defined =
            self.problem.is_linear() || self.problem.localize(None, self.x, &mut state.local)?;
        let r = defined.then(|| self.problem.evaluate(self.x, &mut state.w, &mut state.local));
        (state.r, state.is_unloaded) = (r.unwrap_or(Ok(f64::INFINITY))?, true);
        Ok(())
    }

    fn sweep(&mut self, state: &mut State, p: &SweepParameters, k: u64) -> Step<()> {
        if !self.problem.map.is_linear() {
            memory::assign(&mut state.before, self.x)?;
        }
        let lcp = state.local.lcp(self.problem);
        if std::mem::take(&mut state.is_unloaded) {
            state.sweeper.load(&lcp, p.e, self.x);
        }
        let direction = match p.sweep {
            Sweep::Jacobi => Direction::Jacobi,
            Sweep::Backward => Direction::Backward,
            Sweep::Symmetric if k.is_multiple_of(2) => Direction::Backward,
            Sweep::Symmetric | Sweep::Forward => Direction::Forward,
        };
        let parameters = Parameters { omega: p.omega, lambda: p.lambda, e: p.e, direction };
        state.sweeper.sweep(&lcp, self.x, parameters, self.run.team);
        Ok(())
    }

    fn converged(&mut self, state: &mut State, k: u64) -> Step<Option<Outcome>> {
        let evaluator = self.evaluator.as_deref_mut();
        state.stopping.converged(self.problem, (k, self.x, state.r), evaluator, self.run)
    }

    /// Says if the iteration ends at the point just evaluated, and otherwise adapts omega.
    fn review(&mut self, state: &mut State, k: u64, due: bool) -> Step<Option<Outcome>> {
        if let Some(ending) = self.converged(state, k)? {
            return Ok(Some(ending));
        }
        let (r, least, omega) = (state.r, state.stopping.monitor.r, state.omega.get());
        let adapts = state.omega.is_due(k) || omega.is_some() && due && !r.is_finite();
        let Some(retreat) =
            adapts.then(|| state.omega.review(k, (self.x, &state.w), r, least)).flatten()
        else {
            return Ok(if due || adapts { state.stopping.stalled(k, r, self.run) } else { None });
        };
        self.run.log(format_args!(
            "sweep {k}: omega = {:.4} diverges, so it backs off",
            omega.unwrap_or(0.0)
        ));
        if retreat.restart {
            state.stopping.monitor.restore(self.x, self.run);
            self.restart(state)?;
            state.omega.mark((self.x, &state.w), state.r);
        }
        Ok(None)
    }

    /// Lets the caller change the parameters, and holds the new ones to the same range as the first.
    fn ask_caller(&self, sweeps_done: u64, p: &mut SweepParameters) -> Step<()> {
        let Some(callback) = &self.options.sweep_callback else { return Ok(()) };
        let mut asked = SweepParameters { e: &mut *p.e, refusal: None, ..*p };
        if callback(sweeps_done, self.x, &mut asked).is_break() {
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
                range::require_below(p.omega, p.lambda, range::sor_limit(self.problem.lcp.m, p.e))
            })
            .map_err(|cause| Error::Callback(format!("after the sweep callback, {cause}")).into())
    }
}
