//! Newton's method for complementary pairs, as in the mass-conserving cavitation `Ap - Br + c = 0`.
//!
//! Each step takes one column of each pair, as Elrod's switch function does. Sweeps between the steps
//! carry a front many cells further than a step alone would.

mod form;

use crate::error::Result;
use crate::iteration::monitor::{Score, Stall};
use crate::iteration::{Outcome, Step, Task};
use crate::linear::{Request, System};
use crate::matrix::kernels::clamp;
use crate::memory;
use crate::problem::Lcp;
use crate::run::Reason;
use crate::verify::{Equations, Grade, Lender};
use form::Form;

/// The falls of the residual in an iterative solve, while pieces change and once they do not.
const ACCURACY: (f64, f64) = (1e-3, 1e-5);
/// The steps that may fail to halve both the changes of piece and the residual.
const STALLED_STEPS: usize = 25;
/// The sweeps there and back after each step.
const SWEEPS: usize = 2;

#[derive(Default)]
pub(crate) struct Work {
    form: Form,
    system: System,
    /// Each pair's `[t, s]`, its bounds and its piece, and the equations' constants.
    y: Vec<[f64; 2]>,
    bounds: Vec<[f64; 2]>,
    inside: Vec<bool>,
    c: Vec<f64>,
    all: Vec<bool>,
    step: Vec<f64>,
    scratch: Vec<f64>,
}

/// A right side is minus a `q` of the same equations, with the bounds at 0.
impl Lender for Work {
    fn has_factors(&mut self) -> bool {
        !self.system.is_iterative()
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let Work { form, system, inside, all, step, scratch, .. } = self;
        let is_inside = |k: usize| equations.free[form.pairs[k].bounded as usize];
        let again = (0..inside.len()).all(|k| inside[k] == is_inside(k)) && system.has_solved();
        if !again {
            (0..inside.len()).for_each(|k| inside[k] = is_inside(k));
            form.linearize(inside, scratch)?;
        }
        memory::refill(scratch, b.iter().map(|b| -b))?;
        form.give(scratch, |_| [0.0; 2], b);
        form.equations(&Lcp { q: scratch, ..equations.lcp }, b, step)?;
        let request = Request::new(&form.jacobian, all, &[], equations.stop).on(equations.team);
        let is_solved =
            system.solve(Request { again, accuracy: equations.accuracy, ..request }, step)?;
        form.give(scratch, |k| if inside[k] { [-step[k], 0.0] } else { [0.0, -step[k]] }, b);
        Ok(is_solved)
    }
}

pub(crate) fn suits(lcp: &Lcp, work: &mut Work) -> Result<bool> {
    work.form.suits(lcp)
}

/// From `x`, which has been evaluated.
pub(crate) fn solve(task: &mut Task, work: &mut Work) -> Step {
    work.begin(task)?;
    let (lcp, count) = (task.lcp, work.y.len());
    let (mut changes, mut falling) = (count, [Stall::new(0.5); 2]);
    while falling.iter().any(|stall| stall.steps < STALLED_STEPS) {
        let (before, again) = (task.evaluator.r, changes == 0);
        if !again {
            work.form.linearize(&work.inside, &mut work.scratch)?;
        }
        (0..count).for_each(|k| work.step[k] = -work.equation(k));
        let stop = &|| task.run.is_late();
        let request = Request::new(&work.form.jacobian, &work.all, &[], stop).on(task.run.team);
        let accuracy = if again { ACCURACY.1 } else { ACCURACY.0 };
        if !work.system.solve(Request { again, accuracy, ..request }, &mut work.step)? {
            return task.run.check_time().map(|()| Outcome::GaveUp(Reason::PairsSingular));
        }
        changes = work.advance();
        work.form.give(lcp.q, |k| work.y[k], task.x);
        task.evaluate()?;
        let Task { x, evaluator, run, .. } = &mut *task;
        if again && evaluator.accuracy.grade >= Grade::WithinTolerance {
            let change =
                |k: usize| if work.inside[k] { [work.step[k], 0.0] } else { [0.0, work.step[k]] };
            memory::resize(&mut work.scratch, x.len(), 0.0)?;
            work.form.give(&[], change, &mut work.scratch);
            let last = (evaluator.share_left(before), &work.scratch[..]);
            if evaluator.has_settled(last, lcp, x, run)? {
                return Ok(Outcome::Solved);
            }
        }
        run.step(evaluator.r)?;
        // Rounding alone moves a pair across a bound where both of it are zero.
        changes = if evaluator.accuracy.grade == Grade::Exact { 0 } else { changes };
        falling[0].record(Score::Far(changes as f64));
        falling[1].record(Score::Far(evaluator.r));
    }
    Ok(Outcome::GaveUp(Reason::PairsUnsettled))
}

impl Work {
    fn begin(&mut self, Task { lcp, x, evaluator, run, .. }: &Task) -> Result<()> {
        let Work { form, system, y, bounds, inside, c, all, step, scratch } = self;
        let (count, pairs) = (form.pairs.len(), form.pairs.iter());
        memory::refill(
            bounds,
            pairs.map(|pair| [lcp.lower, lcp.upper].map(|bound| bound[pair.bounded as usize])),
        )?;
        memory::resize(scratch, x.len(), 0.0)?;
        form.give(lcp.q, |_| [0.0; 2], scratch);
        form.equations(lcp, scratch, c)?;
        memory::refill(y, (0..count).map(|k| form.take(k, lcp, x, &evaluator.w)))?;
        // From cold, the elliptic piece carries the boundary values furthest.
        let is_inside = |([t, s], [lower, upper]): (&[f64; 2], &[f64; 2])| {
            *s == 0.0
                && lower < upper
                && (lower < t && t < upper || form.is_inside_wider && !run.warm)
        };
        memory::refill(inside, y.iter().zip(&*bounds).map(is_inside))?;
        memory::resize(all, count, true)?;
        // Multigrid is slow where diffusion and transport take turns from cell to cell.
        system.prefers_factors = true;
        system.begin(&form.jacobian, run.warm);
        memory::resize(step, count, 0.0)
    }

    #[inline(always)]
    fn equation(&self, k: usize) -> f64 {
        let Some(pattern) = self.form.jacobian.sparse() else { return 0.0 };
        let (cols, sides) = (pattern.row(k).0, &self.form.sides[pattern.starts()[k] as usize..]);
        let terms = cols.iter().zip(sides).map(|(&l, sides)| (self.y[l as usize], sides));
        self.c[k] + terms.map(|([t, s], [inside, outside])| inside * t + outside * s).sum::<f64>()
    }

    /// Takes the step, sweeps if any pair has left its piece, and counts those that have changed it.
    fn advance(&mut self) -> usize {
        let (count, mut has_left) = (self.y.len(), false);
        for (((y, &step), &inside), &[lower, upper]) in
            self.y.iter_mut().zip(&self.step).zip(&self.inside).zip(&self.bounds)
        {
            let (t, s) = if inside { (y[0] + step, 0.0) } else { (y[0], y[1] + step) };
            let within = clamp(t + s, lower, upper);
            has_left |= within != t;
            // Steps that leap from one bound past the other would leap back.
            let beyond = if inside { t - within } else { 0.0 };
            *y = if within == t { [t, s] } else { [within, beyond] };
        }
        for _ in (0..SWEEPS).filter(|_| has_left) {
            (0..count).chain((0..count).rev()).for_each(|k| self.relax(k));
        }
        let mut changes = 0;
        for ((inside, [t, _]), [lower, upper]) in
            self.inside.iter_mut().zip(&self.y).zip(&self.bounds)
        {
            let is_inside = lower < t && t < upper;
            changes += usize::from(has_left && std::mem::replace(inside, is_inside) != is_inside);
        }
        changes.max(has_left.into())
    }

    /// Solves one equation for its own pair.
    #[inline(always)]
    fn relax(&mut self, k: usize) {
        let ([t, s], [inside, outside], [lower, upper]) =
            (self.y[k], self.form.diagonal[k], self.bounds[k]);
        let wanted = t - (self.equation(k) - outside * s) / inside;
        let within = clamp(wanted, lower, upper);
        self.y[k] = [within, (wanted - within) * inside / outside];
    }
}
