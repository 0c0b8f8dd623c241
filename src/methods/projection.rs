//! Noor's Algorithm 3.1, on the box or on any closed convex set `K` given by its projection:
//!
//! ```text
//! x' = (1 - lambda) x + lambda P_K(x - rho w(x))
//! ```
//!
//! It contracts for a strongly monotone, Lipschitz `w` and the `rho` of [`Theorem`]. Without the
//! theorem's constants, `rho` is found by backtracking.
//!
//! M. A. Noor, Iterative methods for a class of complementarity problems, 1988: Theorem 4.3.

use crate::error::{Result, require};
use crate::iteration::stopping::StoppingTest;
use crate::iteration::{Options, Outcome, Run, Step, Task};
use crate::memory;
use crate::problem::{Point, Vi};
use crate::run::Reason;

/// Theorem 4.3, for an operator with monotonicity `alpha` and Lipschitz constant `beta`, plus a
/// term with Lipschitz constant `gamma < alpha`. All three are held in units of `beta`.
pub(crate) struct Theorem {
    alpha: f64,
    gamma: f64,
    beta: f64,
}

impl Theorem {
    pub(crate) fn new([alpha, beta, gamma]: [f64; 3]) -> Self {
        Theorem { alpha: alpha / beta, gamma: gamma / beta, beta }
    }

    /// `2 (alpha - gamma) / (beta^2 - gamma^2)`, which also keeps `rho gamma` below 1.
    pub(crate) fn rho_limit(&self) -> f64 {
        2.0 * (self.alpha - self.gamma) / (1.0 - self.gamma.powi(2)) / self.beta
    }

    /// The `rho` at which the rate is least.
    pub(crate) fn best_rho(&self) -> f64 {
        let (alpha, gamma) = (self.alpha, self.gamma);
        (alpha - gamma * ((1.0 - alpha * alpha) / (1.0 - gamma * gamma)).sqrt()) / self.beta
    }

    /// The factor by which a step shrinks the Euclidean error, if it is below 1.
    pub(crate) fn rate(&self, rho: f64, lambda: f64) -> Option<f64> {
        let rho = rho * self.beta;
        let step = rho * self.gamma + ((1.0 - rho).powi(2) + 2.0 * rho * (1.0 - self.alpha)).sqrt();
        Some(1.0 - lambda + lambda * step + 4.0 * f64::EPSILON).filter(|&rate| rate < 1.0)
    }
}

/// Refuses parameters outside the paper's range.
pub(crate) fn check(options: &Options) -> Result<()> {
    let lambda = options.lambda;
    require!(
        lambda <= 1.0,
        "lambda is {lambda:?} but the range for the projection method is 0 < lambda <= 1"
    );
    if let (Some(rho), Some(constants)) = (options.omega, options.operator_constants) {
        let limit = Theorem::new(constants).rho_limit();
        require!(
            rho < limit,
            "omega is {rho:?} but the range for this step is 0 < rho < 2 (alpha - gamma) / (beta^2 - gamma^2) = {limit:?}"
        );
    }
    Ok(())
}

#[derive(Default)]
pub(crate) struct Work {
    here: Point,
    there: Point,
    /// The `w` of an extragradient step.
    w: Vec<f64>,
    stopping: StoppingTest,
}

/// Makes `to` the step of the algorithm from `from`, along `w`.
fn step(
    problem: &Vi,
    from: &Point,
    to: &mut Point,
    w: &[f64],
    rho: f64,
    lambda: f64,
) -> Result<()> {
    memory::refill(&mut to.x, from.x.iter().zip(w).map(|(x, w)| x - rho * w))?;
    if problem.set.moves() {
        from.local.lcp(problem).project(&mut to.x);
    } else {
        to.project(problem)?;
    }
    if lambda < 1.0 {
        to.x.iter_mut().zip(&from.x).for_each(|(new, old)| *new += (1.0 - lambda) * (old - *new));
    }
    to.evaluate_from(problem, Some(&from.x))
}

pub(crate) fn solve(task: &mut Task, work: &mut Work, most_steps: u64) -> Step {
    work.here.move_to(task.problem, task.x)?;
    work.stopping.start(task.x, work.here.r, task.lcp.m.values().len(), task.run)?;
    let ending = iterate(task, work, most_steps);
    task.x.copy_from_slice(&work.here.x);
    work.stopping.finish(task.x, ending, task.run)
}

fn iterate(
    Task { problem, evaluator, run, .. }: &mut Task,
    work: &mut Work,
    most_steps: u64,
) -> Step {
    let Work { here, there, w, stopping } = work;
    let options = run.options;
    let fixed =
        options.omega.or(options.operator_constants.map(|given| Theorem::new(given).best_rho()));
    let mut rho = fixed.unwrap_or(1.0 / problem.map.scale(problem));
    run.log(format_args!("rho = {rho:e}{}", if fixed.is_some() { "" } else { " at first" }));
    if let Some(ending) = stopping.converged(problem, (0, &here.x, here.r), Some(evaluator), run)? {
        return Ok(ending);
    }
    for k in 1..=most_steps {
        if fixed.is_some() {
            step(problem, here, there, &here.w, rho, options.lambda)?;
        } else if !backtrack(problem, here, (there, w), &mut rho, run)? {
            return Ok(Outcome::GaveUp(Reason::NoProjectionStep));
        }
        std::mem::swap(here, there);
        let mut ending = stopping.converged(problem, (k, &here.x, here.r), Some(evaluator), run)?;
        if ending.is_none() && (stopping.is_due(k) || here.r.is_infinite()) {
            ending = stopping.stalled(k, here.r, run);
        }
        let step = run.step(here.r);
        if let Some(ending) = ending {
            return Ok(ending);
        }
        step?;
    }
    Ok(Outcome::GaveUp(Reason::ProjectionSlow))
}

/// Takes a step with the first `rho` for which `rho |dw|^2 <= 1.5 dw'dx`. Below 2, that makes
/// `x - rho w` nonexpansive along the step, which is what the theorem's constants assure.
///
/// An operator that mostly rotates allows only tiny such steps. Once `rho |dw| <= 0.7 |dx|` the
/// step is therefore repeated along the new `w` instead: Korpelevich's extragradient step, which
/// needs only monotonicity.
fn backtrack(
    problem: &Vi,
    here: &Point,
    (there, w): (&mut Point, &mut Vec<f64>),
    rho: &mut f64,
    run: &mut Run,
) -> Step<bool> {
    const MOST_HALVINGS: usize = 200;
    const REGROWTH: f64 = 1.1;
    let lambda = run.options.lambda;
    for _ in 0..MOST_HALVINGS {
        step(problem, here, there, &here.w, *rho, lambda)?;
        let unit = here.r.max(f64::MIN_POSITIVE);
        let (mut dx_dx, mut dw_dx, mut dw_dw) = (0.0, 0.0, 0.0);
        for i in 0..here.x.len() {
            let (dx, dw) =
                ((there.x[i] - here.x[i]) / unit, *rho * (there.w[i] - here.w[i]) / unit);
            (dx_dx, dw_dx, dw_dw) = (dx_dx + dx * dx, dw_dx + dw * dx, dw_dw + dw * dw);
        }
        let (nonexpansive, short) = (dw_dw <= 1.5 * dw_dx, dw_dw <= 0.49 * dx_dx);
        if there.r.is_finite() && (nonexpansive || short) {
            if !nonexpansive {
                std::mem::swap(w, &mut there.w);
                step(problem, here, there, w, *rho, lambda)?;
            }
            *rho *= if dw_dw <= 1e-4 * dx_dx { 2.0 } else { REGROWTH };
            return Ok(true);
        }
        *rho *= 0.5;
        run.inner_iterations += 1;
        run.check_time()?;
    }
    Ok(false)
}
