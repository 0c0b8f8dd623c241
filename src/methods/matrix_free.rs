//! An active-set Newton method that needs only products with `M`.
//!
//! ```text
//! 1. free the unknowns that are inside their bounds, or that w pushes off one;
//! 2. solve roughly, by a Krylov method, for the step that makes w zero in their rows;
//! 3. project on the bounds, within any balance of loads.
//! ```
//!
//! A solve is no more accurate than the changes of the active set leave worth while. Where steps stop
//! gaining, they become proximal. While the stored part `S` dominates, a step instead solves the
//! whole problem with `S` for `M` and the rest taken at `x`, which costs one product. Where that is slow
//! by itself, it takes turns with the Newton steps until the active set has settled.

use super::measure::Measure;
use crate::error::Result;
use crate::iteration::monitor::{Monitor, Score};
use crate::iteration::{Cache, Halt, LcpSolver, Outcome, Run, Step, Task};
use crate::linear::implicit::{Effect, Implicit, Solver};
use crate::matrix::kernels::{axpy, largest};
use crate::memory::{self, Lazy};
use crate::problem::Lcp;
use crate::run::Reason;
use crate::verify::{Equations, Grade, Lender, MOVES};

/// The falls of the residual that a solve may be asked for.
const FORCING: (f64, f64) = (1e-5, 0.2);
/// A residual may hide an error this many times larger than the steps so far suggest.
const SAFETY: f64 = 4.0;
/// Splitting goes on while it cuts the residual by this factor.
const CONTRACTION: f64 = 0.3;
/// After so many steps without gain the next are proximal, up to so many times.
const IDLE_STEPS: usize = 3;
const MOST_RETREATS: usize = 8;
const MOST_ACTIVE_SETS: usize = 2000;
/// A stored dense matrix gets so many products for each digit, and one in all for so many unknowns.
const DENSE: (f64, usize) = (20.0, 15);

const STALLED: Outcome = Outcome::GaveUp(Reason::KrylovStalled);
const SLOW: Outcome = Outcome::GaveUp(Reason::KrylovSlow);

#[derive(Default)]
pub(crate) struct Work {
    solver: Solver,
    monitor: Monitor,
    free: Vec<bool>,
    was_free: Vec<bool>,
    /// A step, then the point that it leads to, and `w` there.
    trial: Vec<f64>,
    trial_w: Vec<f64>,
    stored: Lazy<Cache>,
    /// Whether splitting has been enough by itself, so that the stored part is all but `M`.
    has_led: bool,
}

impl Lender for Work {
    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        if let (true, Some(stored), Some(_)) =
            (self.has_led, self.stored.made(), equations.implicit)
        {
            return stored.solve(&Equations { implicit: None, ..*equations }, b);
        }
        let (stored, Work { solver, free, trial, trial_w, .. }) = (equations.lcp.m.into(), self);
        let a = equations.implicit.unwrap_or(&stored);
        equations.solve_by_products(a, (solver, free, [trial, trial_w]), b)
    }
}

/// A problem whose `M` is `a`, and how to go about it.
pub(crate) struct ImplicitLcp<'a> {
    pub(crate) lcp: &'a Lcp<'a>,
    pub(crate) a: &'a Implicit<'a>,
    /// The `d` of the residual.
    pub(crate) scales: &'a [f64],
    /// For a step of another method, the fall of the residual that will do.
    pub(crate) enough: Option<f64>,
    /// What solves with the stored part, if that may dominate.
    pub(crate) inner: Option<LcpSolver>,
}

/// For a linear problem with an operator.
pub(crate) fn solve(task: &mut Task, work: &mut Work, inner: LcpSolver) -> Step {
    let Task { problem, lcp, x, evaluator, run, .. } = task;
    problem.with_operator(lcp.m, |a| {
        let (scales, inner) =
            (problem.map.row_scale(problem), (a.stored_share() > 0.5).then_some(inner));
        ImplicitLcp { lcp, a, scales, enough: None, inner }.solve(
            x,
            &mut evaluator.verifier.point.w,
            work,
            run,
        )
    })
}

/// For a stored dense matrix, whose own measures then judge the point. `x` has been evaluated.
pub(crate) fn solve_dense(task: &mut Task, work: &mut Work) -> Step {
    let (lcp, a) = (task.lcp, &task.lcp.m.into());
    let job = ImplicitLcp { lcp, a, scales: lcp.m.row_scale(), enough: None, inner: None };
    let ending = job.solve(task.x, &mut task.evaluator.w, work, task.run);
    task.evaluate()?;
    Ok(SLOW.unless(
        ending? == Outcome::Solved && task.evaluator.accuracy.grade >= Grade::WithinTolerance,
    ))
}

/// What the steps so far have shown.
#[derive(Default)]
struct Progress {
    proximal: f64,
    /// The least merit, and how far the energy is above its least.
    least: f64,
    energy: f64,
    idle: usize,
    retreats: usize,
    /// Whether the next step frees no row.
    holds: bool,
    /// The largest step for a residual of 1, and the distance covered.
    gain: f64,
    moved: f64,
    products: usize,
}

impl ImplicitLcp<'_> {
    /// Improves `x`, and leaves the best point there unless it succeeds. `w` is scratch.
    pub(crate) fn solve(
        &self,
        x: &mut [f64],
        w: &mut Vec<f64>,
        work: &mut Work,
        run: &mut Run,
    ) -> Step {
        let n = x.len();
        work.solver.begin(self.a, run.warm, |i| self.lcp.is_equation(i))?;
        work.monitor.reset(1.0);
        work.has_led = false;
        memory::resize(w, n, 0.0)?;
        memory::resize(&mut work.trial_w, n, 0.0)?;
        memory::resize(&mut work.free, n, false)?;
        memory::resize(&mut work.was_free, n, false)?;
        let ending = self.iterate(x, w, work, run);
        if !matches!(ending, Ok(Outcome::Solved) | Err(Halt::Error(_))) {
            work.monitor.restore(x, run);
        }
        ending
    }

    fn iterate(&self, x: &mut [f64], w: &mut Vec<f64>, work: &mut Work, run: &mut Run) -> Step {
        let ImplicitLcp { lcp, a, .. } = *self;
        let mut now = self.begin_at(x, w, work)?;
        // Whether splitting is enough by itself, and whether the last step was one of splitting.
        let (first, mut leads, mut has_split) = (now.residual, self.inner.is_some(), false);
        let mut seen = Progress { least: now.merit, ..Progress::default() };
        for k in 0..MOST_ACTIVE_SETS {
            let r = lcp.r_with_scales(x, w, self.scales);
            let shortfall = self.shortfall((&now, r, first), &seen, run);
            let passes = now.shortfall(&run.goal, r) <= 1.0;
            let score = if run.goal.within_tolerance(r) {
                Score::Near(now.residual)
            } else {
                Score::Far(r)
            };
            work.monitor.record_best(
                x,
                if self.enough.is_some() { Score::Far(now.merit) } else { score },
                r,
                run,
            )?;
            let step = if k > 0 { run.step(r) } else { Ok(()) };
            // Steps that have stopped gaining leave the rest to the verifier.
            let is_near = match self.enough {
                Some(_) => now.residual <= FORCING.1 * first,
                None => {
                    passes && !run.goal.is_exacting()
                        || now.is_rounding(16.0) && run.goal.is_small(r)
                }
            };
            if shortfall <= 1.0 || seen.idle > 0 && is_near {
                return Ok(Outcome::Solved);
            }
            step?;
            if seen.idle >= IDLE_STEPS || !now.merit.is_finite() {
                if seen.retreats == MOST_RETREATS || a.rest.is_none() {
                    break;
                }
                work.monitor.restore(x, run);
                now = self.begin_at(x, w, work)?;
                seen.retreat(now.merit);
            }
            // The last solve should reach the aim.
            let needed = 0.5 / shortfall;
            let unsettled = self.release((x, w), work, k, seen.holds);
            let forcing = unsettled.max(needed).clamp(FORCING.0, FORCING.1);
            let takes_turn = unsettled > 0.0 && !has_split && seen.retreats == 0;
            let inner = self.inner.filter(|_| leads || takes_turn);
            has_split = inner.is_some();
            let effect = match inner {
                Some(inner) => self.split((x, w, r), (inner, k > 0), work, run)?,
                None => self.newton((x, w), (forcing, seen.proximal), work, run)?,
            };
            seen.products += effect.products;
            if a.rest.is_none()
                && (effect.fall > 2.0 * forcing || DENSE.1 * seen.products > x.len())
            {
                return Ok(SLOW);
            }
            let Work { solver, free, trial, trial_w, has_led, .. } = work;
            let next = self.evaluate(trial, trial_w, (solver, free))?;
            let stiff = || (0..x.len()).filter(|&i| a.stiffness(i) > 0.0);
            let step = largest(stiff().map(|i| (trial[i] - x[i]) / a.weight(i)));
            let is_worse = leads && next.merit > now.merit;
            leads &= next.merit <= if k == 0 { 1.0 } else { CONTRACTION } * now.merit;
            *has_led = leads;
            if is_worse {
                continue;
            }
            let rise = stiff().map(|i| 0.5 * (trial[i] - x[i]) * (w[i] + trial_w[i])).sum::<f64>();
            // Near the end, the energy is all rounding.
            let rise = (solver.is_symmetric && !passes).then_some(rise);
            // Splitting in its turn finds the active set, and need not gain.
            seen.observe((&now, &next), step, rise, leads || !has_split);
            x.copy_from_slice(trial);
            std::mem::swap(w, trial_w);
            now = next;
        }
        Ok(STALLED)
    }

    /// By what factor the residual has yet to fall.
    fn shortfall(&self, (now, r, first): (&Measure, f64, f64), seen: &Progress, run: &Run) -> f64 {
        let goal = run.goal;
        if let Some(enough) = self.enough {
            return if first > 0.0 { now.residual / (enough * first) } else { 0.0 };
        }
        let error = SAFETY * seen.gain.max(1.0) * now.residual.max(f64::EPSILON * now.level);
        let estimate =
            now.weigh(&goal, error, if run.warm { MOVES * seen.moved } else { f64::INFINITY });
        let is_final = goal.within_absolute(r) || now.is_rounding(1.0) && goal.is_small(r);
        if is_final { 0.0 } else { now.shortfall(&goal, r).max(estimate.excess) }
    }

    fn begin_at(&self, x: &mut [f64], w: &mut [f64], work: &mut Work) -> Result<Measure> {
        let Work { solver, free, .. } = work;
        // A start that is already balanced keeps its active set.
        let inside = |i: usize| self.lcp.is_released(i, x[i], 0.0) && !solver.balance.has(i);
        (0..x.len()).for_each(|i| free[i] = inside(i));
        if !solver.balance.prepare(self.a, free)? {
            let moves = |i: usize| self.lcp.lower[i] < self.lcp.upper[i] && !solver.balance.has(i);
            (0..x.len()).for_each(|i| free[i] = moves(i));
        }
        self.evaluate(x, w, (solver, free))
    }

    /// Projects `x`, with only its `free` unknowns moving to keep the balance, and evaluates it.
    fn evaluate(
        &self,
        x: &mut [f64],
        w: &mut [f64],
        (Solver { balance, .. }, free): (&mut Solver, &mut [bool]),
    ) -> Result<Measure> {
        let ImplicitLcp { lcp, a, .. } = *self;
        let mut is_balanced = false;
        while !balance.is_empty() && !is_balanced && balance.prepare(a, free)? {
            balance.meet(a, free, lcp.q, x);
            is_balanced = true;
            for i in (0..x.len()).filter(|&i| x[i] < lcp.lower[i] || x[i] > lcp.upper[i]) {
                (is_balanced, free[i]) = (is_balanced && !free[i], false);
            }
            lcp.project(x);
        }
        lcp.project(x);
        a.multiply(x, |_| true, w)?;
        axpy(1.0, lcp.q, w);
        if is_balanced {
            balance.relieve(a, free, w, x);
        }
        Ok(Measure::of(lcp, a, x, w))
    }

    /// Chooses the free unknowns of step `k`, and returns how rough a solve their change calls for.
    fn release(
        &self,
        (x, w): (&[f64], &[f64]),
        Work { solver, free, was_free, .. }: &mut Work,
        k: usize,
        holds: bool,
    ) -> f64 {
        let (mut count, mut changes) = (1, 0);
        for i in 0..x.len() {
            free[i] = self.lcp.is_released(i, x[i], if holds { 0.0 } else { w[i] })
                && !solver.balance.has(i);
            count += usize::from(free[i]);
            changes += usize::from(std::mem::replace(&mut was_free[i], free[i]) != free[i]);
        }
        if k == 0 { 1.0 } else { (changes as f64 / count as f64).sqrt() }
    }

    /// Leaves in `trial` the point after a Newton step.
    fn newton(
        &self,
        (x, w): (&[f64], &[f64]),
        (forcing, proximal): (f64, f64),
        Work { solver, free, trial, .. }: &mut Work,
        run: &mut Run,
    ) -> Step<Effect> {
        let (n, a) = (x.len(), self.a);
        memory::refill(trial, (0..n).map(|i| if free[i] { -w[i] } else { 0.0 }))?;
        let mut effect = Effect { fall: 1.0, products: 0 };
        if solver.balance.prepare(a, free)? {
            let most = match a.rest {
                Some(_) => (2 * n + 50).min(MOST_ACTIVE_SETS),
                None => (-DENSE.0 * forcing.log10()) as usize,
            };
            effect =
                solver.solve((a, free, proximal), (forcing, most), &|| run.is_late(), trial)?;
        } else {
            trial.fill(0.0);
        }
        run.inner_iterations += effect.products as u64;
        run.check_time()?;
        axpy(1.0, x, trial);
        Ok(effect)
    }

    /// The same after a step of the splitting.
    fn split(
        &self,
        (x, w, r): (&[f64], &[f64], f64),
        (inner, has_begun): (LcpSolver, bool),
        Work { solver, free, trial, trial_w: q, stored, .. }: &mut Work,
        run: &mut Run,
    ) -> Step<Effect> {
        let (lcp, stored) = (self.lcp, stored.get()?);
        (0..x.len()).for_each(|i| q[i] = w[i] - lcp.m.row_times(i, x));
        memory::assign(trial, x)?;
        let solve = |run: &mut Run| inner(&Lcp { q, ..*lcp }.into(), trial, stored, run);
        run.inner(run.goal.with_target(FORCING.0 * r), run.warm || has_begun, |run| {
            run.within(300, solve)
        })?;
        run.certificate.clear();
        (0..x.len())
            .for_each(|i| free[i] = lcp.is_released(i, trial[i], 0.0) && !solver.balance.has(i));
        Ok(Effect { fall: 0.0, products: 0 })
    }
}

impl Progress {
    /// Takes note of a step of this size, and the `rise` of the energy if there is one.
    fn observe(
        &mut self,
        (before, after): (&Measure, &Measure),
        step: f64,
        rise: Option<f64>,
        must_gain: bool,
    ) {
        self.energy += rise.unwrap_or(0.0);
        let gains = after.merit < 0.99 * self.least || self.energy < 0.0;
        (self.energy, self.least) = (self.energy.max(0.0), self.least.min(after.merit));
        // What projection has spoilt would free the wrong rows, so a step on the same face mends that first.
        self.holds = must_gain && !self.holds && after.merit > before.merit;
        self.idle = if gains { 0 } else { self.idle + usize::from(must_gain) };
        (self.gain, self.moved) = (self.gain.max(step / before.residual), self.moved + step);
        if gains {
            self.proximal = if self.proximal > 1e-6 { 0.5 * self.proximal } else { 0.0 };
        }
    }

    fn retreat(&mut self, merit: f64) {
        self.retreats += 1;
        self.proximal = self.proximal.max(1e-4 * 4.0_f64.powi(self.retreats as i32));
        (self.least, self.energy, self.idle) = (merit, 0.0, 0);
    }
}
