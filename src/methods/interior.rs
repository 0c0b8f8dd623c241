//! A primal-dual interior-point method, finished by an exact active-set step.
//!
//! Each finite bound has a slack `s > 0` and a multiplier `z > 0`, with `w` the sum of the signed
//! multipliers. Newton steps on `s z = mu * weight` drive `mu` to 0, with the predictor and
//! corrector of Mehrotra, "On the implementation of a primal-dual interior point method", 1992. For
//! monotone `M`, symmetric or not, the number of steps hardly depends on size or degeneracy.
//! Near the end, the bounds whose slack falls faster than their multiplier are taken as active, and
//! a few proximal pivoting steps put `x` exactly on them.

use super::pivots::block::{self, Plan};
use super::pivots::proximal::{self, Schedule};
use super::scaling::Scaling;
use super::track::Track;
use super::{Run, Step};
use crate::error::Result;
use crate::linear::factor::{Request, System};
use crate::matrix::kernels::largest;
use crate::memory;
use crate::problem::Lcp;

const MOST_STEPS: usize = 300;
/// Steps in which `mu` or the infeasibility must halve.
const HALVING: usize = 20;
/// After three steps this short, the start moves further out by this factor, up to a scaled limit.
const SHORT: f64 = 0.15;
const WIDENING: f64 = 1e3;
const FURTHEST: f64 = 1e12;
/// The scaled shift that keeps the equations solvable where `M` is singular on the free unknowns.
const REGULARIZATION: f64 = 1e-14;

/// One finite bound.
#[derive(Clone, Copy, Default)]
struct Bound {
    row: usize,
    /// 1 for a lower bound and -1 for an upper one.
    sign: f64,
    /// What `s z` is when both are 1 in scaled units.
    weight: f64,
    s: f64,
    z: f64,
    ds: f64,
    dz: f64,
    /// The value of `s z` that the step aims at.
    aim: f64,
    active: bool,
}

#[derive(Default)]
pub(crate) struct Work {
    bounds: Vec<Bound>,
    /// The rows that are not fixed.
    rows: Vec<bool>,
    x: Vec<f64>,
    w: Vec<f64>,
    dx: Vec<f64>,
    shift: Vec<f64>,
    regularization: f64,
    /// What the regularization is divided by for the next step.
    relief: f64,
    /// Whether blocks have turned out not to have positive pivots.
    interchanges: bool,
}

/// What the method shares with the others.
pub(crate) struct Shared<'a> {
    pub(crate) scaling: &'a Scaling,
    pub(crate) block: &'a mut block::Work,
    pub(crate) track: &'a mut Track,
}

/// Says whether the goal is met. The start is not used, as it is seldom near the central path.
pub(crate) fn solve(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    shared: Shared,
    run: &mut Run,
) -> Step<bool> {
    let Shared { scaling, block, track } = shared;
    (work.regularization, work.relief, work.interchanges) = (REGULARIZATION, 1.0, false);
    // A trial step tells how large x and w may get, and the real start lies beyond that.
    work.start(lcp, scaling, 1.0, 1.0)?;
    if !work.predict(lcp, scaling, &mut block.system, run)? {
        return Ok(false);
    }
    let reach = largest(work.dx.iter().zip(&scaling.cols).map(|(dx, unit)| dx / unit));
    let force = largest(work.bounds.iter().map(|b| (b.z + b.dz) * scaling.rows[b.row]));
    let (mut reach, mut force) = (reach.clamp(1.0, 1e8), force.clamp(1.0, 1e8));
    work.start(lcp, scaling, reach, force)?;

    let (mut left, mut mark, mut since_mark) = (1.0, f64::INFINITY, 0);
    let (mut first_mu, mut next_finish, mut crawling) = (work.mu(0.0), 1e-4, 0);
    for _ in 0..MOST_STEPS {
        let Some(length) = work.step(lcp, scaling, &mut block.system, run)? else { break };
        let changes = work.sort_bounds(length);
        x.copy_from_slice(&work.x);
        lcp.project(x);
        memory::assign(&mut track.ray, &work.dx)?;
        let met = track.step(lcp, x, run)?;
        work.w.copy_from_slice(&track.w);
        left *= 1.0 - length;
        // Steps stay short while the start lies well inside the solution, which an ill-conditioned
        // matrix hides from the trial step.
        let outside = || {
            (0..x.len()).any(|i| (x[i] - scaling.origin[i]).abs() > 2.0 * reach * scaling.cols[i])
        };
        crawling = if length < SHORT && (left > 0.1 || outside()) { crawling + 1 } else { 0 };
        if crawling == 3 && !met && reach < FURTHEST {
            (reach, force) = (WIDENING * reach, WIDENING * force);
            work.start(lcp, scaling, reach, force)?;
            (left, mark, first_mu, crawling) = (1.0, f64::INFINITY, work.mu(0.0), 0);
            continue;
        }
        let gap = (work.mu(0.0) / first_mu).max(left);
        (mark, since_mark) = if gap < 0.5 * mark { (gap, 0) } else { (mark, since_mark + 1) };
        let last = met || since_mark >= HALVING || gap < 1e-40;
        if last || gap < next_finish && 500 * changes <= work.bounds.len() {
            next_finish = 1e-3 * gap;
            if finish(lcp, x, work, Shared { scaling, block, track }, run)? {
                return Ok(true);
            }
        }
        if last {
            x.copy_from_slice(&work.x);
            lcp.project(x);
            return Ok(met);
        }
    }
    finish(lcp, x, work, Shared { scaling, block, track }, run)
}

/// Tries the active set that the iterates point to.
fn finish(lcp: &Lcp, x: &mut [f64], work: &Work, shared: Shared, run: &mut Run) -> Step<bool> {
    let Shared { scaling, block, track } = shared;
    for bound in work.bounds.iter().filter(|bound| bound.active) {
        x[bound.row] = if bound.sign > 0.0 { lcp.lower[bound.row] } else { lcp.upper[bound.row] };
    }
    track.look(lcp, x, run);
    block.guess(lcp, x, &[])?;
    let plan = Plan { interchanges: work.interchanges, ..Plan::hasty(4) };
    let epsilon = (1e3 * work.regularization).min(1e-7);
    proximal::iterate(lcp, x, block, Schedule { scaling, epsilon, plan }, track, run)
}

impl Work {
    /// A point `reach` inside the bounds whose multipliers are `force`, in scaled units.
    fn start(&mut self, lcp: &Lcp, scaling: &Scaling, reach: f64, force: f64) -> Result<()> {
        let n = lcp.n();
        memory::refill(&mut self.rows, (0..n).map(|i| lcp.lower[i] < lcp.upper[i]))?;
        memory::assign(&mut self.x, &scaling.origin)?;
        for vector in [&mut self.w, &mut self.dx, &mut self.shift] {
            memory::resize(vector, n, 0.0)?;
        }
        self.bounds.clear();
        for row in (0..n).filter(|&i| self.rows[i]) {
            let (lower, upper) = (lcp.lower[row], lcp.upper[row]);
            // A row that is pressed hard against its bound starts near it, with z = w.
            let (x, w) = (self.x[row], scaling.w[row]);
            let pressed = x == lower && w > 0.0 || x == upper && w < 0.0;
            let push = if pressed { (w.abs() * scaling.rows[row] / force).max(1.0) } else { 1.0 };
            let margin = (reach / push * scaling.cols[row]).min(0.5 * (upper - lower));
            let x = x.min(upper - margin).max(lower + margin);
            let weight = scaling.cols[row] / scaling.rows[row];
            for (sign, slack) in [(1.0, x - lower), (-1.0, upper - x)] {
                let s = slack.max(margin);
                let z = reach * force * (weight / s);
                if s.is_finite() {
                    let bound = Bound { row, sign, weight, s, z, ..Bound::default() };
                    memory::push(&mut self.bounds, bound)?;
                }
            }
            self.x[row] = x;
        }
        lcp.m.multiply_add(&self.x, lcp.q, &mut self.w);
        Ok(())
    }

    /// The mean scaled product after a step of this length.
    fn mu(&self, length: f64) -> f64 {
        let product = |b: &Bound| (b.s + length * b.ds) / b.weight * (b.z + length * b.dz);
        self.bounds.iter().map(product).sum::<f64>() / self.bounds.len().max(1) as f64
    }

    /// The step length at which the first slack or multiplier reaches 0.
    fn room(&self) -> f64 {
        1.0 / self.bounds.iter().fold(0.0_f64, |most, b| most.max(-b.ds / b.s).max(-b.dz / b.z))
    }

    /// The Newton direction towards each bound's aim.
    fn direction(&mut self, lcp: &Lcp, again: bool, system: &mut System, run: &Run) -> Step<bool> {
        for i in 0..lcp.n() {
            self.dx[i] = if self.rows[i] { -self.w[i] } else { 0.0 };
        }
        self.bounds.iter().for_each(|b| self.dx[b.row] += b.sign * b.aim / b.s);
        let (rows, shift, interchanges) = (&self.rows, &self.shift, self.interchanges);
        let request = Request { rows, shift, again, interchanges, accuracy: 1e-6 };
        let solved = system.solve(lcp.m, request, &mut self.dx, &|| run.check_time().is_err())?;
        run.check_time()?;
        for b in self.bounds.iter_mut().filter(|_| solved) {
            b.ds = b.sign * self.dx[b.row];
            b.dz = (b.aim - b.z * b.ds) / b.s - b.z;
        }
        Ok(solved)
    }

    /// Factors, and finds the direction that aims straight at a solution.
    fn predict(
        &mut self,
        lcp: &Lcp,
        scaling: &Scaling,
        system: &mut System,
        run: &Run,
    ) -> Step<bool> {
        // With a positive diagonal, M is likely to be indefinite by noise alone. Shifting it until the
        // pivots are positive then leads downhill, where a Newton step would lead to a saddle.
        let most = if lcp.m.signs().positive_diagonal { 10.0 } else { 1e-7 };
        self.regularization = (self.regularization / self.relief).max(REGULARIZATION);
        self.relief = (2.0 * self.relief).min(10.0);
        loop {
            for (i, shift) in self.shift.iter_mut().enumerate() {
                *shift = self.regularization * scaling.unit_diagonal(i);
            }
            for b in &mut self.bounds {
                self.shift[b.row] += b.z / b.s;
                b.aim = 0.0;
            }
            if self.direction(lcp, false, system, run)? {
                return Ok(true);
            }
            self.regularization *= if self.regularization < 1e-9 { 30.0 } else { 4.0 };
            self.relief = 1.5;
            if self.regularization > most {
                if std::mem::replace(&mut self.interchanges, true) {
                    return Ok(false);
                }
                self.regularization = REGULARIZATION;
            }
        }
    }

    /// The largest scaled difference between `w` and the multipliers. Overwrites `shift`.
    fn imbalance(&mut self, scaling: &Scaling) -> f64 {
        let (rest, rows) = (&mut self.shift, &self.rows);
        rest.copy_from_slice(&self.w);
        self.bounds.iter().for_each(|b| rest[b.row] -= b.sign * b.z);
        largest((0..rows.len()).filter(|&i| rows[i]).map(|i| rest[i] * scaling.rows[i]))
    }

    /// Takes a step and returns its length.
    fn step(
        &mut self,
        lcp: &Lcp,
        scaling: &Scaling,
        system: &mut System,
        run: &Run,
    ) -> Step<Option<f64>> {
        let imbalance = self.imbalance(scaling);
        if !self.predict(lcp, scaling, system, run)? {
            return Ok(None);
        }
        let (mu, predicted) = (self.mu(0.0), self.room().min(1.0));
        let target = mu * (self.mu(predicted) / mu).powi(3).clamp(1e-6, 0.9);
        // Shifted steps leave an imbalance, which mu must wait for.
        let waits = self.regularization > 1e-12;
        let target = if waits { target.max(mu.min(0.01 * imbalance)) } else { target };
        self.bounds.iter_mut().for_each(|b| b.aim = target * b.weight - b.ds * b.dz);
        let mut found = self.direction(lcp, true, system, run)?;
        // The second-order term misleads where the predictor was poor; then only recentre.
        if found && (self.room() < 0.1 || self.mu(self.room().min(1.0)) > mu) {
            self.bounds.iter_mut().for_each(|b| b.aim = target.max(0.3 * mu) * b.weight);
            found = self.direction(lcp, true, system, run)?;
        }
        let length = (0.99 * self.room()).min(1.0);
        let moved = self.x.iter().zip(&self.dx).map(|(x, dx)| x + length * dx);
        if !(found && largest(moved).is_finite() && self.mu(length).is_finite()) {
            return Ok(None);
        }
        self.x.iter_mut().zip(&self.dx).for_each(|(x, dx)| *x += length * dx);
        Ok(Some(length))
    }

    /// Moves the slacks and multipliers, and counts the bounds that changed sides.
    fn sort_bounds(&mut self, length: f64) -> usize {
        let mut changes = 0;
        for b in &mut self.bounds {
            let active = b.ds / b.s < b.dz / b.z;
            changes += usize::from(active != b.active);
            (b.s, b.z, b.active) = (b.s + length * b.ds, b.z + length * b.dz, active);
        }
        changes
    }
}
