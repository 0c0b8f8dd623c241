//! Lemke's method on sparse factors, from any point, inside proximal steps.
//!
//! A covering vector `d` makes the point solve the problem with `q + d`, and the path follows the
//! solutions for `q + td` from `t = 1` to 0, as in Dirkse and Ferris's PATH. A random `d` leaves no
//! ties to break. A small shift towards a centre makes a copositive `M` strictly so, and keeps
//! redundant rows from making a basis singular. From a corner of the box the path then has to
//! arrive; from elsewhere it is far shorter but may stray. Each answer is the next centre and the
//! next start, with a smaller shift.

use crate::iteration::{Outcome, Step, Task};
use crate::linear::{Block, Revised};
use crate::matrix::kernels::{clamp, largest, pseudo_random};
use crate::memory;
use crate::problem::Lcp;
use crate::run::Reason;

/// The scaled shift starts in this range, and falls by the factor after each path that does not cut
/// the residual fast, down to the least.
const FIRST_SHIFT: (f64, f64) = (1e-5, 1e-2);
const FALL: f64 = 10.0;
const FAST: f64 = 3e-3;
const LEAST_SHIFT: f64 = 1e-12;
const MOST_PATHS: usize = 60;
/// A path ends at the first `t`, since ties gather at 0. From a point, it has strayed at the second.
const ARRIVED: f64 = 1e-3;
const ASTRAY: f64 = 1e3;
/// The paths from a point that may stray before one starts from the corner.
const MOST_STRAYS: usize = 2;
/// The moves of a path from the corner, for each unknown. One from a point gets one each.
const LONGEST: usize = 20;
/// The rows that may change sides between factorizations.
const REFRESH: usize = 64;
/// A rate below this fraction of the largest is rounding.
const LEAST_RATE: f64 = 1e-14;
/// The work allowed, in paths from the corner, and at most in multiples of the patience.
const BUDGET: (f64, f64) = (12.0, 100.0);

const LOST: Outcome = Outcome::GaveUp(Reason::RayTermination);

#[derive(Default)]
pub(crate) struct Work {
    basis: Revised,
    centre: Vec<f64>,
    shift: Vec<f64>,
    cover: Vec<f64>,
    /// Whether `x_i` is basic, and if not, `w_i` of the problem on the path.
    free: Vec<bool>,
    slack: Vec<f64>,
    rates: Vec<f64>,
}

/// About the work of a path from the corner.
fn path_cost(lcp: &Lcp) -> f64 {
    lcp.n() as f64 * (lcp.m.values().len() + REFRESH * lcp.n()) as f64
}

pub(crate) fn is_affordable(lcp: &Lcp, patience: f64) -> bool {
    path_cost(lcp) <= BUDGET.1 * patience
}

/// Starts from `x`, which has been evaluated, if that is the caller's start or near a solution.
pub(crate) fn solve(task: &mut Task, work: &mut Work, had_start: bool, patience: f64) -> Step {
    let (n, residual) = (task.x.len(), task.run.goal.residual(task.evaluator.r));
    let budget = (BUDGET.0 * path_cost(task.lcp)).clamp(patience, BUDGET.1 * patience);
    task.scaling.find(task.lcp)?;
    work.basis.work = 0.0;
    memory::resize(&mut work.rates, n, 0.0)?;
    settle(task, had_start || residual < FIRST_SHIFT.1)?;
    let (mut epsilon, mut strays) = (residual.clamp(FIRST_SHIFT.0, FIRST_SHIFT.1), 0);
    for path in 0..MOST_PATHS {
        let before = task.evaluator.r;
        memory::assign(&mut work.centre, task.x)?;
        memory::refill(&mut work.shift, (0..n).map(|i| epsilon * task.scaling.unit_diagonal(i)))?;
        let from_corner = strays == MOST_STRAYS || *task.x == task.scaling.origin;
        if from_corner {
            settle(task, false)?;
        }
        work.start(task, path)?;
        let limits = if from_corner { (LONGEST * n, f64::INFINITY) } else { (n, ASTRAY) };
        let arrived = work.follow(task, limits, budget)?;
        if !arrived {
            task.x.copy_from_slice(&work.centre);
        }
        if task.step()? {
            return Ok(Outcome::Solved);
        }
        if !arrived && (from_corner || task.evaluator.monitor.has_passed()) {
            break;
        }
        if arrived && task.evaluator.r > FAST * before {
            epsilon = (epsilon / FALL).max(LEAST_SHIFT);
        }
        strays = if arrived { 0 } else { strays + 1 };
    }
    Ok(LOST)
}

/// Moves `x` on to the bounds that it is pressed towards, or unless it is `of_use`, to the corner.
fn settle(task: &mut Task, of_use: bool) -> Step<bool> {
    let Task { lcp, x, evaluator, scaling, .. } = task;
    for (i, x) in x.iter_mut().enumerate() {
        let trial = *x - evaluator.w[i] / scaling.unit_diagonal(i);
        let end = clamp(trial, lcp.lower[i], lcp.upper[i]);
        *x = match of_use {
            false => scaling.origin[i],
            true if end != trial => end,
            true => *x,
        };
    }
    Ok(task.evaluate()?)
}

impl Work {
    /// Chooses the basis of `x`, which has been evaluated, and a cover that leaves no row tied.
    fn start(&mut self, Task { lcp, x, evaluator, scaling, .. }: &Task, path: usize) -> Step<()> {
        let (n, Work { centre, shift, cover, free, slack, .. }) = (x.len(), self);
        memory::refill(free, (0..n).map(|i| lcp.is_released(i, x[i], 0.0)))?;
        let w = |i: usize| evaluator.w[i] + shift[i] * (x[i] - centre[i]);
        let off = |i: usize| if lcp.is_released(i, x[i], w(i)) { w(i) } else { 0.0 };
        let level = largest((0..n).map(|i| off(i) * scaling.rows[i]));
        let margin = |i: usize| level * pseudo_random(path * n + i).abs() / scaling.rows[i];
        let wanted = |i: usize| match free[i] {
            true => 0.0,
            false if x[i] == lcp.lower[i] => w(i).max(0.0) + margin(i),
            false => w(i).min(0.0) - margin(i),
        };
        memory::refill(slack, (0..n).map(wanted))?;
        Ok(memory::refill(cover, (0..n).map(|i| slack[i] - w(i)))?)
    }

    /// Follows the path for at most so many `moves` and up to the `furthest` t, and says whether it
    /// has arrived.
    fn follow(
        &mut self,
        task: &mut Task,
        (moves, furthest): (usize, f64),
        budget: f64,
    ) -> Step<bool> {
        // The row whose basic variable has just come in, and the way that it moves.
        let (mut t, mut lead, mut way) = (1.0, None, -1.0);
        for _ in 0..moves {
            let (Task { lcp, scaling, run, .. }, basis) = (&*task, &mut self.basis);
            let block = Block::new(lcp.m, &self.free, &self.shift);
            let is_ready = lead.is_some() && basis.changes() < REFRESH
                || basis.factor(&block, &self.cover, &|| run.is_late())?;
            run.check_time()?;
            if !is_ready || basis.work > budget || t > furthest {
                break;
            }
            let fall = -way * basis.direction(lead, scaling.scales(), &mut self.rates)?;
            self.rates.iter_mut().for_each(|rate| *rate *= way);
            let to_the_end = if fall > 0.0 { t / fall } else { f64::INFINITY };
            let (length, blocking) = self.ratio_test(task, to_the_end);
            if !(length * fall).is_finite() {
                break;
            }
            self.advance(task, length, blocking);
            t -= length * fall;
            let Some(i) = blocking.filter(|_| t > ARRIVED) else { return Ok(true) };
            (lead, way) = (Some(i), if task.x[i] == task.lcp.lower[i] { 1.0 } else { -1.0 });
            self.basis.exchange(&Block::new(task.lcp.m, &self.free, &self.shift), i)?;
        }
        Ok(false)
    }

    /// How far the basic variables can move, up to `most`, and the row that stops them.
    fn ratio_test(&self, Task { lcp, x, scaling, .. }: &Task, most: f64) -> (f64, Option<usize>) {
        let Work { free, slack, rates, .. } = self;
        let scaled = |i: usize| {
            if free[i] { rates[i] / scaling.cols[i] } else { rates[i] * scaling.rows[i] }
        };
        let least = LEAST_RATE * largest((0..x.len()).map(scaled));
        let mut first = (if least.is_finite() { most } else { f64::NAN }, None);
        for i in (0..x.len()).filter(|&i| scaled(i).abs() > least && lcp.lower[i] < lcp.upper[i]) {
            let room = match free[i] {
                true if rates[i] > 0.0 => lcp.upper[i] - x[i],
                true => lcp.lower[i] - x[i],
                false if (rates[i] < 0.0) == (x[i] == lcp.lower[i]) => -slack[i],
                false => continue,
            };
            if room / rates[i] < first.0 {
                first = ((room / rates[i]).max(0.0), Some(i));
            }
        }
        first
    }

    /// Moves by `length`, after which the `blocking` row changes sides.
    fn advance(&mut self, Task { lcp, x, .. }: &mut Task, length: f64, blocking: Option<usize>) {
        let Work { free, slack, rates, .. } = self;
        for i in 0..x.len() {
            match free[i] {
                true => x[i] = clamp(x[i] + length * rates[i], lcp.lower[i], lcp.upper[i]),
                false => slack[i] += length * rates[i],
            }
        }
        if let Some(i) = blocking {
            if free[i] {
                x[i] = if rates[i] > 0.0 { lcp.upper[i] } else { lcp.lower[i] };
            }
            (free[i], slack[i]) = (!free[i], 0.0);
        }
    }
}
