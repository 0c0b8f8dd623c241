//! Whether the linear model of a term is true: its residual must change sign along the correction.
//!
//! At a kink, at a flat root or with a wrong Jacobian, the correction is far too short, and so is any
//! estimate from it. So the caller's own term is evaluated at growing multiples of the correction, up to
//! the promised error. Where the residual has changed sign, the solution lies on the way.

use super::levels::Estimate;
use super::probe::{Bench, Probe};
use super::rows::Rows;
use crate::matrix::kernels::{axpy, largest, max_abs};
use crate::memory;
use crate::problem::{DEFAULT_TOLERANCE, Point, ROUNDING, Vi};
use crate::run::Step;

/// The multiples of the correction that are always tried. Further ones are the square of the last.
const MULTIPLES: [f64; 3] = [3.0, 12.0, 64.0];
/// The longest move, in tolerances. It is below the promise, so that it can still pass.
const LONGEST: f64 = 40.0;
/// The fall of the residual in the solve for the correction.
const ACCURACY: f64 = 0.03;
/// The model has failed in a row if it misses by this share of the terms of its prediction.
const GROSS: f64 = 0.5;
/// A move of so many times the probe's solution shows above the rounding of the term.
const BEYOND_NOISE: f64 = 100.0;
const POWER_STEPS: usize = 3;

/// The equation of a moving bound has none.
fn has_term(problem: &Vi, here: &Point, rows: &Rows, i: usize) -> bool {
    !problem.set.moves() || rows.is_contact(i) || rows.w[i] == here.w[i]
}

#[derive(Default)]
pub(super) struct Crossing {
    /// The last point that was tried.
    pub(super) trial: Point,
    /// The rows whose residual is beyond the rounding of their values, until it has changed sign.
    open: Vec<bool>,
    errors: Vec<f64>,
    step: Vec<f64>,
    predicted: Vec<f64>,
    changes: Vec<f64>,
}

impl Crossing {
    /// Whether the term is nowhere much softer than its model. Differences miss a mode that is softer
    /// than their own errors. It tries the probe's last solution, and then what the model has missed of that.
    pub(super) fn is_as_soft(
        &mut self,
        (problem, here): (&Vi, &Point),
        rows: &Rows,
        (probe, bench): (&mut Probe, &mut Bench),
    ) -> Step<bool> {
        let (n, Crossing { trial, errors, step, predicted: change, .. }) = (rows.x.len(), self);
        bench.grader.levels.find(rows, rows.x)?;
        let (units, mut is_soft) = (rows.units()?, true);
        let relative = |bench: &Bench, v: &[f64], j: usize| {
            v[j] / bench.grader.levels.of(units, j).max(f64::MIN_POSITIVE)
        };
        let size = |bench: &Bench, v: &[f64]| largest((0..n).map(|j| relative(bench, v, j)));
        memory::assign(errors, &probe.errors)?;
        for _ in 0..POWER_STEPS {
            let multiple = BEYOND_NOISE * size(bench, errors) / size(bench, &probe.y);
            memory::reset(step, n, 0.0)?;
            memory::reset(change, n, 0.0)?;
            for side in [multiple, -multiple] {
                memory::refill(&mut trial.x, (0..n).map(|j| rows.x[j] + side * probe.y[j]))?;
                trial.project(problem)?;
                trial.evaluate(problem)?;
                axpy(side.signum(), &trial.x, step);
                axpy(if trial.r.is_finite() { side.signum() } else { f64::NAN }, &trial.w, change);
            }
            if !max_abs(change).is_finite() {
                break;
            }
            let sloped = rows.sloped(&probe.slopes);
            sloped.multiply(step, &mut probe.y, bench.run.team)?;
            sloped.contacts.iter().for_each(|contacts| contacts.differentiate(step, change));
            for i in 0..n {
                let counts =
                    probe.free[i] && probe.sizes[i] > 0.0 && has_term(problem, here, rows, i);
                probe.solver.gcr.r[i] =
                    if counts { (change[i] - probe.y[i]) / probe.sizes[i] } else { 0.0 };
            }
            // What the model has missed, as a move, must not undo the step.
            probe.y.fill(0.0);
            let is_solved = probe.solve_posed(rows, bench, 0.1 * ACCURACY, 0.0)?;
            let along = |u: &[f64], v: &[f64]| {
                (0..n).map(|j| relative(bench, u, j) * relative(bench, v, j)).sum::<f64>()
            };
            // A term that is only stiffer than its model does no harm.
            let (square, stiffer) = (along(step, step), along(&probe.y, step).max(0.0));
            is_soft = is_solved
                && along(&probe.y, &probe.y) - stiffer * stiffer / square <= GROSS * GROSS * square;
            if !is_soft {
                break;
            }
        }
        probe.errors.copy_from_slice(errors);
        Ok(is_soft)
    }

    /// The `estimate`, raised to what the term shows; `None` if that refutes the model. The probe has
    /// chosen the free unknowns, and has found their errors if the estimate is finite.
    pub(super) fn check(
        &mut self,
        (problem, here): (&Vi, &Point),
        rows: &Rows,
        (probe, bench): (&mut Probe, &mut Bench),
        estimate: Estimate,
    ) -> Step<Option<Estimate>> {
        let (n, Crossing { trial, open, errors, step, predicted, changes }) = (rows.x.len(), self);
        let rounding = |i: usize| {
            let stored = problem.lcp.m.row_with_size(i, rows.x, problem.lcp.q[i]).1;
            4.0 * ROUNDING * (stored + here.local.term[i].abs())
        };
        let is_open = |i: usize| {
            rows.is_free(i)
                && has_term(problem, here, rows, i)
                && probe.sizes[i] > 0.0
                && rows.w[i].abs() > rounding(i)
        };
        memory::refill(open, (0..n).map(is_open))?;
        if !open.contains(&true) {
            return Ok(Some(estimate));
        }
        memory::assign(errors, &probe.errors)?;
        // Each open row is moved by more than x can resolve.
        let load =
            |i: usize| rows.w[i].abs().max(ROUNDING * bench.grader.sizes[i]).copysign(rows.w[i]);
        memory::refill(step, (0..n).map(|i| if open[i] { load(i) } else { 0.0 }))?;
        (0..n).for_each(|i| {
            probe.solver.gcr.r[i] = if open[i] { step[i] / probe.sizes[i] } else { 0.0 }
        });
        probe.y.fill(0.0);
        if !(estimate.relative.is_finite() && probe.solve_posed(rows, bench, ACCURACY, 0.0)?) {
            (0..n).for_each(|i| probe.y[i] = step[i] / rows.stiffness(i));
        }
        let (d, sizes, goal) = (&probe.y, &probe.sizes, bench.goal);
        let length = bench.grader.levels.weigh(rows, &goal, |j| d[j].abs())?.relative;
        let furthest = LONGEST * goal.tolerance().max(DEFAULT_TOLERANCE) / length;
        memory::resize(predicted, n, 0.0)?;
        let (mut multiple, mut has_crossed) = (0.0_f64, false);
        for k in 0.. {
            multiple = match MULTIPLES.get(k) {
                Some(&next) => next,
                None if multiple < furthest && max_abs(d) > 0.0 => {
                    (multiple * multiple).min(furthest)
                }
                None => {
                    // Where the model holds, x is better as it was.
                    (0..n)
                        .filter(|&j| has_crossed && !open[j])
                        .for_each(|j| trial.x[j] = rows.x[j]);
                    return Ok(None);
                }
            };
            memory::refill(&mut trial.x, (0..n).map(|j| rows.x[j] - multiple * d[j]))?;
            trial.project(problem)?;
            trial.evaluate(problem)?;
            (0..n).for_each(|j| step[j] = trial.x[j] - rows.x[j]);
            let sloped = rows.sloped(&probe.slopes);
            sloped.multiply(step, predicted, bench.run.team)?;
            memory::refill(changes, trial.w.iter().zip(&here.w).map(|(there, here)| there - here))?;
            sloped.contacts.iter().for_each(|contacts| contacts.differentiate(step, changes));
            // The edge of the term's domain ends the way as a change of sign does.
            let is_defined = trial.r.is_finite();
            let change = |i: usize| if is_defined { changes[i] } else { predicted[i] };
            if !has_crossed {
                (0..n).for_each(|j| errors[j] = errors[j].max(step[j].abs()));
                // In the least squares of the rows, or in the work along the step.
                let crosses = |weight: &dyn Fn(usize) -> f64| {
                    let sum = |value: &dyn Fn(usize) -> f64| {
                        (0..n)
                            .filter(|&i| d[i] != 0.0 && sizes[i] > 0.0 && rows.is_free(i))
                            .map(|i| weight(i) * value(i))
                            .sum::<f64>()
                    };
                    let before = sum(&|i| rows.w[i]);
                    [sum(&|i| predicted[i]), sum(&change)].map(|change| change / before <= -1.0)
                };
                let tests = [
                    crosses(&|i| f64::from(open[i]) * rows.w[i] / sizes[i] / sizes[i]),
                    crosses(&|i| d[i]),
                ];
                has_crossed = tests.iter().any(|test| test[1]) || !tests.iter().any(|test| test[0]);
            }
            for i in 0..n {
                let is_false = open[i]
                    && predicted[i].abs() >= (BEYOND_NOISE * rounding(i)).min(rows.w[i].abs())
                    && change(i) / rows.w[i] > -1.0
                    && (change(i) - predicted[i]).abs() > GROSS * rows.size(i, step);
                errors[i] = errors[i].max(if open[i] { step[i].abs() } else { 0.0 });
                open[i] = is_false || open[i] && !has_crossed;
            }
            if has_crossed && !open.contains(&true) {
                break;
            }
        }
        if !estimate.relative.is_finite() {
            return Ok(Some(estimate));
        }
        // The way is far longer than the error, so it is held to the promise and to no finer aim.
        let relative = bench.grader.levels.weigh(rows, &goal, |j| errors[j])?.relative;
        Ok(Some(Estimate {
            relative,
            excess: estimate.excess.max(relative / (2.0 * LONGEST * goal.tolerance())),
        }))
    }
}
