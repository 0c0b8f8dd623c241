//! Follows the central path of a problem with a term, with one factorization of its derivative a step.
//!
//! The steps are those for a linear problem, cut back until the term is near its model, and the
//! gap falls no faster than the imbalance does (Ralph and Wright, "Superlinear convergence of an interior-point
//! method for monotone variational inequalities", 1997). It goes on to rounding, since where the solution is
//! not unique Newton's method would be slow to finish.

use super::iterate::Iterate;
use crate::error::Result;
use crate::iteration::monitor::{Score, Stall};
use crate::iteration::{Cache, Run, Step, Task, initial_point};
use crate::linear::Request;
use crate::matrix::Csr;
use crate::matrix::kernels::largest;
use crate::memory;
use crate::problem::{Point, Vi};
use crate::verify::linearization::{Bounds, Jacobian, Linearization, Model};
use crate::verify::{Equations, Lender};

const MOST_PATH_STEPS: usize = 200;
/// The steps in which the gap or the imbalance must halve.
const HALVING: usize = 15;
/// The share of the first gap and imbalance below which a stall is an end, and at which it ends in any case.
const ARRIVED: f64 = 1e-8;
const DEEPEST: f64 = 1e-19;
/// The gap stays above this share of the imbalance, until that is down to rounding.
const LAG: f64 = 0.01;
const ROUNDED: f64 = 1e-13;
/// A row of the term may miss its model by so many times its size.
const TRUST: f64 = 2.0;
/// Where steps stay short, the start moves out by this factor, up to the second.
const WIDENING: (f64, f64) = (30.0, 1e4);
/// Differences leave a constant entry this much off.
const CONSTANT: f64 = 1e-4;
/// A slope that all but vanishes can make a step too long by any factor.
const MOST_CUTS: usize = 60;

#[derive(Default)]
pub(crate) struct Work {
    iterate: Iterate,
    model: Model,
    /// The derivative at the first point.
    first: Option<Csr>,
    cache: Cache,
    here: Point,
    trial: Point,
    /// The sign that makes each equation monotone, and `w` with those signs.
    signs: Vec<i8>,
    w: Vec<f64>,
    /// Whether the derivative changes only on its diagonal, and so keeps any symmetry.
    is_pointwise: bool,
}

/// Says whether it has left `x` near a solution.
pub(crate) fn solve(
    Task { problem, x, evaluator, run, .. }: &mut Task,
    work: &mut Work,
) -> Step<bool> {
    let linearization = evaluator.verifier.linearization.get()?;
    work.here.move_to_origin(problem)?;
    if initial_point::enter_domain(problem, &mut work.here)?.is_some() {
        work.here.move_to(problem, x)?;
    }
    // A first start shows which entries of the derivative are constant. Only those tell of its scales.
    work.signs.clear();
    if !work.linearize(problem, linearization, run)? {
        return Ok(false);
    }
    let (m, n) = (work.model.lcp().m, x.len());
    work.first = Some(Csr::from_rows(n, n, m.values().len(), |i, row| {
        m.entries(i).try_for_each(|(j, a)| row.add(j, a))
    })?);
    if !work.start(problem, 0.0, run)? {
        return Ok(false);
    }
    let mut widening = 1.0;
    let has_arrived = loop {
        if !(work.linearize(problem, linearization, run)? && work.start(problem, widening, run)?) {
            return Ok(false);
        }
        match work.follow(problem, linearization, widening < WIDENING.1, run) {
            Ok(Some(has_arrived)) => break has_arrived,
            Ok(None) => widening *= WIDENING.0,
            Err(halt) => {
                x.copy_from_slice(&work.here.x);
                return Err(halt);
            }
        }
    };
    if has_arrived {
        x.copy_from_slice(&work.here.x);
        work.iterate.snap(&problem.lcp, x);
        // A term may be undefined on its bound.
        memory::assign(&mut work.trial.x, x)?;
        work.trial.evaluate_from(problem, Some(&work.here.x))?;
        x.copy_from_slice(if work.trial.r.is_finite() { &work.trial.x } else { &work.here.x });
    }
    Ok(has_arrived)
}

/// The factors of the last step are nearly those of the free unknowns.
impl Lender for Work {
    fn has_factors(&mut self) -> bool {
        true
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let (Work { iterate, model, cache, signs, .. }, stop) = (self, equations.stop);
        if !cache.system.has_solved() || cache.system.is_iterative() {
            return Ok(false);
        }
        b.iter_mut().zip(&*signs).for_each(|(b, &sign)| *b *= f64::from(sign));
        let request = Request::new(model.lcp().m, &iterate.rows, &iterate.shift, stop);
        cache
            .system
            .solve_again(Request { scales: Some(cache.scaling.scales()), ..request }, b)
            .map(|()| true)
    }
}

impl Work {
    /// False if the derivative at `here` has no entries to factor.
    fn linearize(
        &mut self,
        problem: &Vi,
        linearization: &mut Linearization,
        run: &Run,
    ) -> Step<bool> {
        if linearization.derivative(problem, &self.here, run)?.is_partial()
            && linearization.form(usize::MAX)
        {
            linearization.derivative(problem, &self.here, run)?;
        }
        self.model.build(problem, &self.here, (&linearization.jacobian, &[]), Bounds::Held, 0.0)?;
        if self.signs.is_empty() {
            self.model.lcp().orient_equations(&mut self.signs)?;
        }
        self.model.multiply_rows(&self.signs);
        self.is_pointwise = linearization.jacobian.is_pointwise();
        Ok(!linearization.jacobian.is_partial())
    }

    /// Evaluates the trial point, and says whether the term is defined there.
    fn evaluate(&mut self, problem: &Vi) -> Step<bool> {
        self.trial.project(problem)?;
        self.trial.evaluate(problem)?;
        memory::refill(
            &mut self.w,
            self.trial.w.iter().zip(&self.signs).map(|(w, &sign)| f64::from(sign) * w),
        )?;
        Ok(self.trial.r.is_finite())
    }

    /// Moves inside the bounds at the scale of the model, but not so far that the term dwarfs that, and then
    /// out by the `widening`. With none, any point inside will do.
    fn start(&mut self, problem: &Vi, widening: f64, run: &mut Run) -> Step<bool> {
        let (is_pointwise, first) = (self.is_pointwise, self.first.take_if(|_| widening == 1.0));
        let Some((mut reach, mut force)) = self.with_task(run, |iterate, task| {
            if widening <= 1.0 {
                task.scaling.find(task.lcp)?;
                task.system.begin(task.lcp.m, false);
            }
            if let Some(first) = first {
                let is_constant = |i, j, a: f64| {
                    first.get(i, j).is_some_and(|b| (a - b).abs() <= CONSTANT * a.abs())
                };
                task.scaling.fit_loads(task.lcp, is_constant)?;
            }
            if !is_pointwise {
                task.scaling.forget_symmetry();
            }
            if widening > 0.0 { iterate.trial_step(task) } else { Ok(Some((1.0, 1.0))) }
        })?
        else {
            return Ok(false);
        };
        let mut last = f64::INFINITY;
        for _ in 0..MOST_CUTS {
            self.with_task(run, |iterate, task| Ok(iterate.start(task, reach, force)?))?;
            memory::assign(&mut self.trial.x, &self.iterate.x)?;
            let is_defined = self.evaluate(problem)?;
            let strongest =
                largest(self.w.iter().zip(&self.cache.scaling.rows).map(|(w, row)| w * row));
            if is_defined && (strongest <= 10.0 * force.max(reach) || strongest > 0.1 * last) {
                force = force.max(strongest);
                (reach, force) = (widening.max(1.0) * reach, widening.max(1.0) * force);
                self.with_task(run, |iterate, task| Ok(iterate.start(task, reach, force)?))?;
                memory::assign(&mut self.trial.x, &self.iterate.x)?;
                let is_defined = self.evaluate(problem)?;
                std::mem::swap(&mut self.here, &mut self.trial);
                return Ok(is_defined);
            }
            (reach, last) = (0.25 * reach, if is_defined { strongest } else { f64::INFINITY });
        }
        Ok(false)
    }

    fn with_task<T>(
        &mut self,
        run: &mut Run,
        work: impl FnOnce(&mut Iterate, &mut Task) -> Step<T>,
    ) -> Step<T> {
        let model = Vi::from(self.model.lcp());
        work(&mut self.iterate, &mut self.cache.task(&model, &mut [], run).0)
    }

    /// Says whether it has arrived, or nothing if the start was too near.
    fn follow(
        &mut self,
        problem: &Vi,
        linearization: &mut Linearization,
        may_widen: bool,
        run: &mut Run,
    ) -> Step<Option<bool>> {
        self.iterate.w.copy_from_slice(&self.w);
        let first = [self.iterate.mu(0.0), self.iterate.imbalance(&self.cache.scaling)];
        let (mut stall, mut short_steps, mut imbalance, mut left) = (Stall::new(0.5), 0, 1.0, 1.0);
        for _ in 0..MOST_PATH_STEPS {
            let patience = if left < ARRIVED { 2 } else { HALVING };
            if stall.steps >= patience
                || left < DEEPEST
                || !self.linearize(problem, linearization, run)?
            {
                break;
            }
            let lag = if imbalance > ROUNDED { LAG * first[0] * imbalance } else { 0.0 };
            let Some(full) = self.with_task(run, |iterate, task| iterate.step(task, false, lag))?
            else {
                break;
            };
            let Some(length) = self.search(problem, &linearization.jacobian, full)? else { break };
            self.iterate.advance(length, &self.cache.scaling);
            std::mem::swap(&mut self.here, &mut self.trial);
            self.iterate.w.copy_from_slice(&self.w);
            self.iterate.absorb();
            let gap = if first[0] > 0.0 { self.iterate.mu(0.0) / first[0] } else { 0.0 };
            imbalance = self.iterate.imbalance(&self.cache.scaling) / first[1];
            left = gap.max(if imbalance > ROUNDED { imbalance } else { 0.0 });
            stall.record(Score::Far(left));
            run.log(format_args!(
                "step of length {length:.2}: gap {gap:.1e}, imbalance {imbalance:.1e}"
            ));
            run.step(self.here.r)?;
            short_steps = if full < super::SHORT && left > ARRIVED { short_steps + 1 } else { 0 };
            if short_steps == 4 && may_widen {
                return Ok(None);
            }
        }
        Ok(Some(left < ARRIVED))
    }

    /// Halves the step until each row of the term is near its model, and leaves the trial point there.
    fn search(&mut self, problem: &Vi, jacobian: &Jacobian, mut length: f64) -> Step<Option<f64>> {
        for _ in 0..MOST_CUTS {
            let Iterate { x, dx, .. } = &self.iterate;
            memory::refill(&mut self.trial.x, x.iter().zip(dx).map(|(x, dx)| x + length * dx))?;
            let (is_defined, Work { here, trial, .. }) = (self.evaluate(problem)?, &*self);
            let is_near = |i: usize| {
                let (term, change) =
                    (here.local.term[i], jacobian.row_times(i, |j| trial.x[j] - here.x[j]));
                let size =
                    term.abs().max(jacobian.row_size(i, &here.x)).max(problem.lcp.q[i].abs());
                (trial.local.term[i] - term - change).abs() <= here.w[i].abs() + TRUST * size
            };
            if is_defined && (0..here.x.len()).all(is_near) {
                return Ok(Some(length));
            }
            length *= 0.5;
        }
        Ok(None)
    }
}
