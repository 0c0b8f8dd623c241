//! Projected gradients with momentum, for a symmetric operator and a pointwise term, convex or not.
//!
//! ```text
//! x' = P(y - w(y) / (L D)),    y' = x' + j / (j + 3) (x' - x)
//! ```
//!
//! `P` projects on the bounds and on any balance of loads at once. The count `j` starts again whenever a step
//! turns uphill (O'Donoghue and Candes, 2015), and `L` rises to the curvature that the steps meet. So the
//! energy falls, and an equilibrium that it finds is a stable one.

use super::measure::Measure;
use crate::error::Result;
use crate::iteration::monitor::{Score, Stall};
use crate::iteration::{Outcome, Run, Step, Task};
use crate::linear::implicit::Implicit;
use crate::linear::small;
use crate::matrix::kernels::clamp;
use crate::matrix::{Matrix, Storage};
use crate::memory;
use crate::problem::{Lcp, Point, Vi};
use crate::run::Reason;

/// The most constraints, and the steps in which a projection finds their multipliers.
const MOST_BALANCES: usize = 8;
const MOST_DUAL_STEPS: usize = 60;
/// The steps in which the residual must halve.
const HALVING: usize = 150;
/// `L` is this much above the largest curvature that has been met.
const MARGIN: f64 = 1.15;

const SLOW: Outcome = Outcome::GaveUp(Reason::DescentSlow);

#[derive(Default)]
pub(crate) struct Work {
    /// The point ahead, and the one before it. The multipliers are 0 in both.
    ahead: Point,
    last: Point,
    /// The next point, and the stiffness of each row.
    next: Vec<f64>,
    stiffness: Vec<f64>,
    balances: Vec<Balance>,
    /// A point with its multipliers, and its `w`.
    whole: [Vec<f64>; 2],
    gram: Matrix,
}

/// A row with no stiffness: its entries, its column as a multiple of them, and its multiplier.
struct Balance {
    row: usize,
    entries: Vec<(usize, f64)>,
    ratio: f64,
    force: f64,
}

/// The constraints, if they are few and the whole is the gradient of an energy under them.
fn balances(lcp: &Lcp, a: &Implicit) -> Result<Option<Vec<Balance>>> {
    let (m, mut found) = (lcp.m, Vec::new());
    for row in (0..lcp.n()).filter(|&i| a.stiffness(i) == 0.0) {
        let entries = memory::collect(m.entries(row).filter(|entry| entry.1 != 0.0))?;
        let ratio = entries.first().map_or(0.0, |&(j, b)| m.entry(j, row) / b);
        let fits = |&(j, b): &(usize, f64)| {
            a.stiffness(j) > 0.0 && (m.entry(j, row) / b - ratio).abs() < 1e-10 * ratio.abs()
        };
        let is_monotone = ratio < 0.0 || ratio > 0.0 && lcp.is_equation(row);
        if found.len() == MOST_BALANCES || !is_monotone || !entries.iter().all(fits) {
            return Ok(None);
        }
        memory::push(&mut found, Balance { row, entries, ratio, force: 0.0 })?;
    }
    let mirrored = |i: usize| {
        m.entries(i).all(|(j, value)| a.stiffness(j) == 0.0 || m.is_mirrored(i, j, value))
    };
    let mut sample = (0..lcp.n()).step_by((lcp.n() / 64) | 1).filter(|&i| a.stiffness(i) > 0.0);
    Ok(sample.all(mirrored).then_some(found))
}

/// Whether the problem has an operator, and an energy that steps without a preconditioner can descend.
pub(crate) fn suits(problem @ Vi { lcp, map, .. }: &Vi) -> Result<bool> {
    Ok(map.operator.as_ref().is_some_and(|operator| operator.looks_symmetric)
        && problem.set.describe().is_none()
        && problem.with_operator(lcp.m, |a| balances(lcp, a))?.is_some())
}

pub(crate) fn solve(Task { problem, lcp, x, run, .. }: &mut Task, work: &mut Work) -> Step {
    problem.with_operator(lcp.m, |a| {
        let Some(found) = balances(lcp, a)? else { return Ok(SLOW) };
        work.balances = found;
        memory::refill(&mut work.stiffness, (0..lcp.n()).map(|i| a.stiffness(i)))?;
        work.iterate((problem, a), x, run)
    })
}

impl Work {
    fn iterate(&mut self, (problem, a): (&Vi, &Implicit), x: &mut [f64], run: &mut Run) -> Step {
        let (n, lcp) = (x.len(), &problem.lcp);
        for balance in &mut self.balances {
            balance.force = std::mem::take(&mut x[balance.row]);
        }
        self.ahead.move_to(problem, x)?;
        let (mut curvature, mut count, mut longest, mut stall) =
            (1.0_f64, 0.0, 4.0_f64, Stall::new(0.5));
        while stall.steps < HALVING && self.ahead.r.is_finite() {
            self.project(lcp, curvature)?;
            let [point, w] = &mut self.whole;
            let (now, r) = (
                Measure::of(lcp, a, point, w),
                lcp.r_with_scales(point, w, problem.map.row_scale(problem)),
            );
            // The longest run of momentum is about the root of the condition number.
            let error = now.weigh(
                &run.goal,
                now.residual * longest * longest / (4.0 * curvature),
                f64::INFINITY,
            );
            let is_final = run.goal.within_absolute(r) || now.is_rounding(4.0);
            let ending = run.step(r);
            if is_final || now.shortfall(&run.goal, r).max(error.excess) <= 1.0 || ending.is_err() {
                x.copy_from_slice(point);
                return ending.map(|()| Outcome::Solved);
            }
            stall.record(Score::Far(now.merit));
            let (Work { ahead, last, next, stiffness: d, .. }, stiff) =
                (&mut *self, |i: &usize| a.stiffness(*i) > 0.0);
            let climb: f64 = (0..n).map(|i| d[i] * (ahead.x[i] - next[i]) * (next[i] - x[i])).sum();
            (longest, count) = (longest.max(count), if climb > 0.0 { 0.0 } else { count + 1.0 });
            let moved = |i: usize| {
                clamp(
                    next[i] + count / (count + 3.0) * (next[i] - x[i]),
                    lcp.lower[i],
                    lcp.upper[i],
                )
            };
            memory::refill(&mut last.x, (0..n).map(|i| if stiff(&i) { moved(i) } else { 0.0 }))?;
            last.evaluate(problem)?;
            let step = |i: usize| last.x[i] - ahead.x[i];
            let bend: f64 = (0..n).map(|i| step(i) * (last.w[i] - ahead.w[i])).sum();
            let met = bend / (0..n).map(|i| d[i] * step(i) * step(i)).sum::<f64>();
            let met = if last.r.is_finite() { met } else { 4.0 * curvature };
            if met > curvature {
                let is_too_long = met > 2.0 * curvature;
                (curvature, count) = ((MARGIN * met).min(1e3 * curvature), 0.0);
                if is_too_long {
                    continue;
                }
            }
            x.copy_from_slice(next);
            std::mem::swap(ahead, last);
        }
        self.balances.iter().for_each(|balance| x[balance.row] = balance.force);
        Ok(SLOW)
    }

    /// Sets the next point and the multipliers, and with those the whole point ahead.
    fn project(&mut self, lcp: &Lcp, curvature: f64) -> Result<()> {
        let Work { ahead, next, stiffness: d, balances, whole: [point, w], gram, .. } = self;
        let (count, mut direction) = (balances.len(), [0.0; MOST_BALANCES]);
        let reach =
            |i: usize, w: f64| if d[i] > 0.0 { ahead.x[i] - w / (curvature * d[i]) } else { 0.0 };
        // Each row's miss, with the sign that makes it the slope of a convex function of the multipliers.
        let mut settle = |balances: &[Balance],
                          next: &mut Vec<f64>|
         -> Result<[f64; MOST_BALANCES]> {
            memory::assign(w, &ahead.w)?;
            for Balance { entries, ratio, force, .. } in balances {
                entries.iter().for_each(|&(j, b)| w[j] += ratio * b * force);
            }
            memory::refill(
                next,
                (0..w.len()).map(|i| clamp(reach(i, w[i]), lcp.lower[i], lcp.upper[i])),
            )?;
            let miss = |own: &Balance| {
                let (sum, size) =
                    own.entries.iter().fold((lcp.q[own.row], 0.0), |(sum, size), &(j, b)| {
                        (sum + b * next[j], size + (b * next[j]).abs())
                    });
                let is_met = sum.abs() <= 1e-14 * size || !lcp.is_released(own.row, own.force, sum);
                if is_met { 0.0 } else { -own.ratio * sum }
            };
            Ok(std::array::from_fn(|k| balances.get(k).map_or(0.0, miss)))
        };
        let (mut misses, mut steps) = (settle(balances, next)?, 0);
        while misses != [0.0; MOST_BALANCES] && steps < MOST_DUAL_STEPS {
            // Where no unknown is free, the others give the scale.
            let is_free = |j: usize| lcp.lower[j] < next[j] && next[j] < lcp.upper[j];
            let entry = |k: usize, l: usize| {
                let (own, other) = (&balances[k], &balances[l]);
                let term = |&(j, b): &(usize, f64)| {
                    let column = if k == l { other.ratio * b } else { lcp.m.entry(j, other.row) };
                    own.ratio * b * column / (curvature * d[j])
                        * if is_free(j) { 1.0 } else { 1e-6 * f64::from(k == l) }
                };
                own.entries.iter().map(term).sum::<f64>()
            };
            gram.set(
                count,
                Storage::Dense(memory::collect(
                    (0..count * count).map(|e| entry(e / count, e % count)),
                )?),
            )?;
            let moves = |&k: &usize| {
                misses[k] != 0.0 || lcp.is_released(balances[k].row, balances[k].force, 0.0)
            };
            direction[..count].copy_from_slice(&misses[..count]);
            if !small::solve(gram, (0..count).filter(moves), 1e-12, &mut direction[..count]) {
                break;
            }
            // The slope along the direction is monotone, and a step may end where it has fallen enough.
            let (from, slope) = (
                std::array::from_fn::<_, MOST_BALANCES, _>(|k| {
                    balances.get(k).map_or(0.0, |own| own.force)
                }),
                |misses: &[f64]| (0..count).map(|k| misses[k] * direction[k]).sum::<f64>(),
            );
            let (first, mut length, mut bracket) = (slope(&misses), 1.0, [0.0, f64::INFINITY]);
            while steps < MOST_DUAL_STEPS {
                for (k, own) in balances.iter_mut().enumerate() {
                    own.force = clamp(
                        from[k] - length * direction[k],
                        lcp.lower[own.row],
                        lcp.upper[own.row],
                    );
                }
                (misses, steps) = (settle(balances, next)?, steps + 1);
                if slope(&misses).abs() <= 0.5 * first {
                    break;
                }
                bracket[usize::from(slope(&misses) < 0.0)] = length;
                length = if bracket[1].is_finite() {
                    0.75 * bracket[0] + 0.25 * bracket[1]
                } else {
                    8.0 * length
                };
            }
        }
        memory::assign(point, &ahead.x)?;
        balances.iter().for_each(|own| (point[own.row], next[own.row]) = (own.force, 0.0));
        Ok(())
    }
}
