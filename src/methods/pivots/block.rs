//! Block principal pivoting.
//!
//! Solve `w[P] = 0` for the free unknowns `P`, with the rest at their bounds. Then exchange at once
//! every free unknown that left its bounds and every bound one whose `w` has the wrong sign. When
//! their number stops falling, exchange only the last of them, which is Murty's rule and ends for
//! every P-matrix. Júdice and Pires, "A block principal pivoting algorithm for large-scale strictly
//! monotone linear complementarity problems", 1994.
//!
//! Each solve is for a correction to `x`, so a step that exchanges nothing is iterative refinement.
//! Near the end, a row is wrong if its sign is so beyond the rounding of its own terms.

use crate::error::Result;
use crate::iteration::monitor::{Score, Stall};
use crate::iteration::refinement::{Basis, Refinement};
use crate::iteration::{Outcome, Step, Task};
use crate::linear::Request;
use crate::matrix::kernels::{clamp, max_abs};
use crate::memory;
use crate::problem::{Lcp, ROUNDING, row_residual};
use crate::run::Reason;
use crate::verify::Grade;

/// Block exchanges without a new least count, before single ones take over.
const BLOCK_EXCHANGES: usize = 3;
/// The fall of the residual that an iterative solve needs to show the wrong rows.
const ROUGH: f64 = 0.03;

/// Nothing is left to exchange, but `x` is not exact.
pub(crate) const SETTLED: Outcome = Outcome::GaveUp(Reason::PivotingInexact);
pub(crate) const SINGULAR: Outcome = Outcome::GaveUp(Reason::SingularBlock);
pub(super) const STALLED: Outcome = Outcome::GaveUp(Reason::PivotingUnsettled);

#[derive(Default)]
pub(crate) struct Work {
    /// The guess. Every other unknown is at a bound.
    free: Vec<bool>,
    /// While not empty, the problem is the proximal one with `w + shift * (x - centre)`.
    pub(super) shift: Vec<f64>,
    pub(super) centre: Vec<f64>,
    z: Vec<f64>,
    change: Vec<f64>,
    wrong: Vec<u32>,
    refinement: Refinement,
}

/// How long to go on, and by what means.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// The most steps; counted down.
    pub(crate) steps: usize,
    /// The work, as the linear solver counts it, up to which single exchanges go on. With none, the
    /// run is hasty and ends as soon as progress is slow.
    pub(crate) patient_until: f64,
    /// Whether blocks need not have positive pivots.
    pub(crate) interchanges: bool,
    /// The steps in which a hasty run must halve the number of wrong rows.
    pub(crate) halving: usize,
}

impl Plan {
    pub(crate) fn hasty(steps: usize) -> Self {
        Plan { steps, patient_until: 0.0, interchanges: false, halving: 5 }
    }

    /// With pivots of either sign, and patient for so much `work`.
    pub(crate) fn thorough(task: &Task, work: f64) -> Self {
        let patient_until = if work > 0.0 { task.system.spent + work } else { 0.0 };
        Plan { patient_until, interchanges: true, ..Plan::hasty(2000 + 20 * task.x.len()) }
    }
}

/// Pivots from the active set of `x`, which has been evaluated. Unless `x` is the caller's start,
/// the rows that `w` pushes off a bound are free as well.
pub(crate) fn solve(task: &mut Task, work: &mut Work, mut plan: Plan) -> Step {
    work.guess(task, plan.interchanges || !task.run.warm)?;
    iterate(task, work, &mut plan)
}

/// The same with those rows free in any case.
pub(crate) fn solve_pushed(task: &mut Task, work: &mut Work, mut plan: Plan) -> Step {
    work.guess(task, true)?;
    iterate(task, work, &mut plan)
}

/// Pivots from a guess that the caller makes of each row, given whether `x` is inside its bounds.
pub(crate) fn solve_from(
    task: &mut Task,
    work: &mut Work,
    mut plan: Plan,
    is_free: impl Fn(usize, bool) -> bool,
) -> Step {
    work.guess(task, false)?;
    work.free.iter_mut().enumerate().for_each(|(i, free)| *free = is_free(i, *free));
    iterate(task, work, &mut plan)
}

impl Work {
    /// Guesses that the free unknowns are those inside their bounds, and if asked, also those that
    /// are `pushed` off one.
    pub(crate) fn guess(
        &mut self,
        Task { lcp, x, evaluator, .. }: &Task,
        pushed: bool,
    ) -> Result<()> {
        let is_free =
            |i: usize| lcp.is_released(i, x[i], if pushed { evaluator.w[i] } else { 0.0 });
        self.shift.clear();
        memory::refill(&mut self.free, (0..lcp.n()).map(is_free))
    }

    /// `w[i]` of the problem being solved, at `x_i`.
    #[inline(always)]
    fn shifted(&self, i: usize, x: f64, w: f64) -> f64 {
        self.shift.get(i).map_or(w, |shift| w + shift * (x - self.centre[i]))
    }

    /// Lists the rows that break the guess at `z`: by more than `noise` in the residual's terms, or
    /// if there are `sizes`, by more than their rounding.
    fn find_wrong(&mut self, lcp: &Lcp, w: &[f64], noise: f64, sizes: &[f64]) {
        let mut count = 0;
        self.wrong.resize(w.len(), 0);
        for (i, &d) in lcp.m.row_scale().iter().enumerate() {
            let z = self.z[i];
            let w = if self.free[i] { 0.0 } else { self.shifted(i, z, w[i]) };
            let noise = match sizes.get(i) {
                None => noise,
                Some(_) if self.free[i] => ROUNDING * z.abs(),
                Some(size) => 2.0 * ROUNDING * size / d,
            };
            self.wrong[count] = i as u32;
            count += usize::from(row_residual(z, w, d, lcp.lower[i], lcp.upper[i]).abs() > noise);
        }
        self.wrong.truncate(count);
    }

    /// Solves for the correction that makes `w` 0 in the free rows, unless their block is singular.
    fn correct(&mut self, task: &mut Task, plan: &Plan, again: bool, accuracy: f64) -> Step<bool> {
        let Task { lcp, x, evaluator, scaling, system, run, .. } = task;
        for i in 0..x.len() {
            self.change[i] =
                if self.free[i] { -self.shifted(i, x[i], evaluator.w[i]) } else { 0.0 };
        }
        let (scales, stop) =
            ((!self.shift.is_empty()).then(|| scaling.scales()), &|| run.is_late());
        let request = Request::new(lcp.m, &self.free, &self.shift, stop).on(run.team);
        let request =
            Request { again, interchanges: plan.interchanges, accuracy, scales, ..request };
        Ok(system.solve(request, &mut self.change)? || run.check_time().map(|()| false)?)
    }

    /// Applies the correction, lists the wrong rows, projects, and evaluates the result. If `fine`,
    /// each row is judged by its own rounding.
    fn advance(
        &mut self,
        Task { lcp, x, evaluator, run, .. }: &mut Task,
        fine: bool,
    ) -> Result<bool> {
        for ((z, &x), &change) in self.z.iter_mut().zip(&**x).zip(&self.change) {
            *z = x + change;
        }
        if !max_abs(&self.z).is_finite() {
            evaluator.r = f64::INFINITY;
            return Ok(false);
        }
        if fine {
            evaluator.verifier.grader.evaluate(lcp, &self.z, &mut evaluator.w)?;
        } else {
            lcp.m.multiply_add(&self.z, lcp.q, &mut evaluator.w);
        }
        let (w, sizes) =
            (&mut evaluator.w, if fine { &evaluator.verifier.grader.sizes[..] } else { &[] });
        self.find_wrong(lcp, w, 1e-3 * run.goal.target(), sizes);
        (0..x.len()).for_each(|i| x[i] = clamp(self.z[i], lcp.lower[i], lcp.upper[i]));
        let is_cut = **x != self.z;
        if lcp.m.goes_by_columns() {
            lcp.m.add_columns::<false>(x.iter().zip(&self.z).map(|(x, z)| x - z), w, &mut []);
        } else if is_cut {
            lcp.m.multiply_add(x, lcp.q, w);
        }
        match fine && !is_cut {
            true => evaluator.grade_with_sizes(lcp, x, lcp.r(x, &evaluator.w), run),
            false => evaluator.grade(lcp, x, run),
        }
    }

    /// Whether `x`, whose `r` was `before` the last correction, is exact once it is refined, or
    /// after an iterative solve has an error within the aim.
    fn has_converged(&mut self, task: &mut Task, before: f64) -> Step<bool> {
        let (
            Work { free, shift, change, wrong, refinement, .. },
            Task { lcp, x, evaluator, system, run, .. },
        ) = (self, task);
        let exact = evaluator.accuracy.grade == Grade::Exact;
        if exact && run.goal.within_absolute(evaluator.r) {
            return Ok(true);
        }
        if !system.is_iterative() {
            let request = Request::new(lcp.m, free, shift, &|| false);
            let pivot = system.least_pivot()?;
            let basis = Basis {
                free,
                is_shifted: !shift.is_empty(),
                solve: &mut |b| system.solve_again(request, b),
            };
            return Ok((exact || wrong.is_empty())
                && refinement.finish(lcp, (basis, pivot), x, evaluator, run)?);
        }
        Ok(evaluator.has_settled((evaluator.share_left(before), change), lcp, x, run)?)
    }
}

/// Pivots from the guess in `work`. On entry and on return `x` has been evaluated.
pub(super) fn iterate(task: &mut Task, work: &mut Work, plan: &mut Plan) -> Step {
    let n = task.x.len();
    memory::resize(&mut work.z, n, 0.0)?;
    memory::resize(&mut work.change, n, 0.0)?;
    memory::make_room(&mut work.wrong, n)?;
    // The number of wrong rows should fall, and now and then be halved or better.
    let (mut falling, mut halving) = (Stall::new(1.0), Stall::new(0.501));
    let (mut again, mut accuracy, mut fine) = (false, ROUGH, !task.lcp.m.diagonal_leads());
    while plan.steps > 0 {
        plan.steps -= 1;
        let (before, merit_before) = (task.evaluator.r, task.evaluator.merit(task.run));
        if !work.correct(task, plan, again, accuracy)? {
            return Ok(SINGULAR);
        }
        fine |= task.evaluator.near;
        work.advance(task, fine)?;
        if !task.evaluator.r.is_finite() {
            return Ok(SINGULAR);
        }
        let converged = work.has_converged(task, before)?;
        let (Task { evaluator, system, run, .. }, count) = (&mut *task, work.wrong.len());
        run.step(evaluator.r)?;
        let refines_in_vain = again && evaluator.merit(run) > 0.7 * merit_before;
        if converged || count == 0 && (!work.shift.is_empty() || refines_in_vain) {
            return Ok(SETTLED.unless(converged));
        }
        (again, accuracy) = (count == 0, ROUGH);
        if again {
            accuracy = (0.1 * run.goal.target() / evaluator.r).clamp(1e-5, ROUGH);
            // The rows that were too faint to see so far are counted afresh.
            falling.mark = Score::default();
            halving.mark = if fine { halving.mark } else { Score::default() };
            continue;
        }
        falling.record(Score::Far(count as f64));
        halving.record(Score::Far(count as f64));
        if system.is_iterative() && evaluator.r < 0.5 * before.min(2.0 * evaluator.monitor.r) {
            halving.steps = 0;
        }
        let patient = system.spent < plan.patient_until;
        if !patient && (halving.steps >= plan.halving || evaluator.is_exhausted()) {
            break;
        }
        let single = patient && falling.steps > BLOCK_EXCHANGES;
        for &i in &work.wrong[if single { count - 1 } else { 0 }..] {
            work.free[i as usize] ^= true;
        }
    }
    Ok(STALLED)
}
