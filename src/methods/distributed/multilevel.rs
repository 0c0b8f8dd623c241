//! The multilevel method across ranks: the coarse start, the cycle and the safeguards of the serial
//! one, on another library's levels.

use super::levels::{Level, Levels, correct};
use super::{LocalRows, Task};
use crate::error::Result;
use crate::iteration::monitor::Rate;
use crate::iteration::{LcpSolver, Outcome, Step};
use crate::linear::Products;
use crate::linear::multigrid::MOST_POSITIVE;
use crate::linear::ranks::{Coarsen, Part, Ranks, Reduce, agreed, anywhere};
use crate::matrix::Stamp;
use crate::matrix::kernels::{clamp, vectorize};
use crate::memory;
use crate::methods::multilevel::{DESCENDS, Effect, Safeguards, count_moves, multiples};
use crate::run::Reason;

/// A level of at most so many unknowns is the last, and every rank solves its start.
const COARSEST: usize = 60;
/// The interpolation is kept until a diagonal entry has changed by this share.
const CHANGED: f64 = 0.5;
const MOST_CYCLES: usize = 300;

#[derive(Default)]
pub(crate) struct Work {
    levels: Levels,
    /// The matrix that the levels are for, and its diagonal when they were interpolated.
    stamp: Stamp,
    diagonal: Vec<f64>,
    is_from_mesh: bool,
    /// The last step, and the matrix times it.
    d: Vec<f64>,
    ad: Vec<f64>,
}

/// Whether sweeps can relax every row, and the matrix has the signs of a mesh or the modes of a solid.
pub(crate) fn suits(Task { ranks, lcp, local, .. }: &Task) -> bool {
    let (n, diagonal, mut sums) = (lcp.n(), local.m.diagonal(), [0.0; 3]);
    for i in 0..n {
        sums[0] += f64::from(diagonal[i] <= 0.0 && lcp.lower[i] < lcp.upper[i]);
        for (_, value) in local.m.entries(i).filter(|&(j, _)| j != i) {
            sums[if value > 0.0 { 1 } else { 2 }] += value.abs() / local.m.row_scale()[i];
        }
    }
    ranks.reduce(Reduce::Sum, &mut sums);
    sums[0] == 0.0 && (ranks.has_modes() || sums[1] < MOST_POSITIVE * sums[2])
}

pub(crate) fn solve(task: &mut Task, work: &mut Work, inner: LcpSolver) -> Step {
    let (ranks, m) = (task.ranks, &task.local.m);
    let mut is_inherited = false;
    if anywhere(ranks, work.stamp != m.stamp()) {
        let strays = |(now, then): (&f64, &f64)| (now - then).abs() > CHANGED * then.abs();
        let is_new = work.stamp.pattern != m.stamp().pattern
            || !work.is_from_mesh && m.diagonal().iter().zip(&work.diagonal).any(strays);
        is_inherited = !anywhere(ranks, is_new);
        work.set_up(task, if is_inherited { Coarsen::OnSameInterpolation } else { Coarsen::Anew })?;
    }
    let outcome = work.iterate(task, inner)?;
    if outcome == Outcome::Solved || !(is_inherited || work.is_from_mesh) {
        return Ok(outcome);
    }
    // A mesh's levels know nothing of anisotropy or of jumps, and old ones nothing of the change.
    task.restore_best()?;
    work.set_up(task, Coarsen::Algebraically)?;
    work.iterate(task, inner)
}

/// What the level's correction would do to its problem, where the step before was `d`.
fn effect(ranks: &dyn Ranks, level: &mut Level, [d, ad]: [&[f64]; 2]) -> Effect {
    let (n, Level { a, b, lower, upper, z, r: az, .. }) = (level.n, level);
    a.multiply(z, az);
    let (d, ad) = if d.is_empty() { (&z[..n], &az[..n]) } else { (d, ad) };
    let Effect { landed, freed, stayed, .. } = count_moves(&z[..n], lower, upper);
    let mut sums = [0.0; 9];
    sums[..6].copy_from_slice(&vectorize!(|cpu| Products::of(cpu, [&z[..n], d], [az, ad], b)).0);
    sums[6..].copy_from_slice(&[landed, freed, stayed].map(|count| count as f64));
    ranks.reduce(Reduce::Sum, &mut sums);
    let [products @ .., landed, freed, stayed] = sums;
    let [landed, freed, stayed] = [landed, freed, stayed].map(|count| count as usize);
    Effect { landed, freed, stayed, restrained: false, products: Products(products) }
}

/// `x` after a step of `alpha z + beta d`. One that `z` takes to a bound or leaves there is on it exactly.
#[inline(always)]
fn stepped(x: f64, (z, step): (f64, f64), [lower, upper]: [f64; 2]) -> f64 {
    match z {
        _ if z == lower - x => lower,
        _ if z == upper - x => upper,
        _ => clamp(x + step, lower, upper),
    }
}

impl Work {
    /// Replaces `b` by one cycle's solution on the `free` rows.
    pub(super) fn precondition(&mut self, ranks: &dyn Ranks, free: &[bool], b: &mut [f64]) {
        let level = &mut self.levels.all[0];
        for (i, &b) in b.iter().enumerate() {
            let reach = if free[i] { f64::INFINITY } else { 0.0 };
            (level.b[i], level.lower[i], level.upper[i]) = (b, -reach, reach);
        }
        correct::<true>(ranks, 0, &mut self.levels.all);
        b.copy_from_slice(&self.levels.all[0].z[..b.len()]);
    }

    fn set_up(&mut self, task: &mut Task, how: Coarsen) -> Result<()> {
        let (ranks, n, local) = (task.ranks, task.n(), &*task.local);
        let count;
        (self.stamp, (count, self.is_from_mesh)) = (Stamp::default(), ranks.coarsen(how, COARSEST));
        self.levels.load(ranks, (local.rows(), n, local.all), (count, COARSEST))?;
        let mut room =
            [&mut self.d, &mut self.ad].into_iter().try_for_each(|v| memory::resize(v, n, 0.0));
        if how != Coarsen::OnSameInterpolation {
            room = room.and(memory::assign(&mut self.diagonal, local.m.diagonal()));
        }
        self.stamp = agreed(ranks, room).map(|()| local.m.stamp())?;
        task.run.log(format_args!("multilevel: {count} levels built"));
        Ok(())
    }

    fn iterate(&mut self, task: &mut Task, inner: LcpSolver) -> Step {
        let (ranks, all) = (task.ranks, task.local.all);
        let mut safeguards = Safeguards::new(all, MOST_CYCLES);
        let (mut from_coarse, mut recent, mut span) = (!task.run.warm, [task.local.r; 3], 1.0_f64);
        self.d.fill(0.0);
        self.ad.fill(0.0);
        loop {
            if from_coarse && self.levels.has_means && self.levels.all.len() > 1 {
                self.start(task, inner)?;
            }
            self.pose(task);
            correct::<true>(ranks, 0, &mut self.levels.all);
            let effect = effect(ranks, &mut self.levels.all[0], [&self.d, &self.ad]);
            self.advance(task, multiples(&effect, all), effect.products.line_search() >= DESCENDS);
            let factor =
                |r: f64| Rate(Rate::over(span, recent[0], r).0.min(0.99)).error_factor().max(1.0);
            if task.judge(&self.d, factor)? {
                return Ok(Outcome::Solved);
            }
            self.ad.iter_mut().zip(&task.local.w).for_each(|(ad, w)| *ad += w);
            let r = task.local.r;
            (recent, span) = ([recent[1], recent[2], r], (span + 1.0).min(3.0));
            from_coarse = safeguards.wants_coarse_levels(effect, r);
            let is_stuck = task.run.goal.is_small(r) && task.local.monitor.stall.steps > 8;
            if is_stuck || safeguards.diverges(r) || safeguards.is_hopeless(task.run.goal.target())
            {
                return Ok(Outcome::GaveUp(Reason::CyclesSlow));
            }
        }
    }

    /// Poses the finest level for the change from `x`.
    fn pose(&mut self, Task { lcp, local, .. }: &Task) {
        let Level { n, b, lower, upper, .. } = &mut self.levels.all[0];
        for i in 0..*n {
            (b[i], lower[i], upper[i]) =
                (-local.w[i], lcp.lower[i] - local.x[i], lcp.upper[i] - local.x[i]);
        }
    }

    /// Takes a step. `ad` is its image once the new `w` is added.
    fn advance(
        &mut self,
        Task { lcp, local, .. }: &mut Task,
        (alpha, beta): (f64, f64),
        lands: bool,
    ) {
        let (z, LocalRows { x, w, .. }) = (&self.levels.all[0].z, &mut **local);
        for (i, (d, ad)) in self.d.iter_mut().zip(&mut self.ad).enumerate() {
            let steps = (if lands { z[i] } else { alpha * z[i] }, alpha * z[i] + beta * *d);
            let next = stepped(x[i], steps, [lcp.lower[i], lcp.upper[i]]);
            (*d, *ad) = (next - std::mem::replace(&mut x[i], next), -w[i]);
        }
    }

    /// Solves each coarse level roughly, with mean bounds, as the start of the next finer one.
    fn start(&mut self, task: &mut Task, inner: LcpSolver) -> Step<()> {
        let (ranks, depth) = (task.ranks, self.levels.all.len());
        self.pose(task);
        self.levels.pose_starts(ranks);
        for l in (1..depth).rev() {
            self.levels.all[l].z.fill(0.0);
            self.levels.interpolate_start(ranks, l);
            let Level { n, all, z, b: q, start: [x, load, lower, upper], .. } =
                &mut self.levels.all[l];
            (0..*n).for_each(|i| (x[i], q[i]) = (clamp(z[i], lower[i], upper[i]), -load[i]));
            if let Some(gathered) = self.levels.gathered.as_mut().filter(|_| l + 1 == depth) {
                let attempts = task.run.attempts;
                let ending =
                    gathered.solve(ranks, ([q, lower, upper], &mut x[..*n]), inner, task.run);
                task.run.attempts = attempts;
                task.halt(ending)?;
                continue;
            }
            let cycles = if task.local.all < 10 * *all { 3 } else { 6 };
            (0..cycles).for_each(|_| cycle_start(ranks, l, &mut self.levels.all[l..]));
        }
        self.levels.interpolate_start(ranks, 0);
        let level = &mut self.levels.all[0];
        (0..level.n).for_each(|i| level.z[i] = clamp(level.z[i], level.lower[i], level.upper[i]));
        ranks.exchange(Part::Matrix(0), false, &mut level.z);
        let best = effect(ranks, level, [&[], &[]]).products.line_search();
        let is_whole = best >= DESCENDS || !task.local.has_stepped && !task.run.warm;
        self.advance(task, (if is_whole { 1.0 } else { best.max(0.0) }, 0.0), false);
        self.d.fill(0.0);
        self.ad.fill(0.0);
        task.evaluate();
        Ok(())
    }
}

/// One cycle on the start of coarse level `l`, which is the first of `levels`.
fn cycle_start(ranks: &dyn Ranks, l: usize, levels: &mut [Level]) {
    let Level { n, a, b, lower, upper, start: [x, load, least, most], .. } = &mut levels[0];
    ranks.exchange(Part::Matrix(l), false, x);
    a.multiply(x, b);
    for i in 0..*n {
        (b[i], lower[i], upper[i]) = (load[i] - b[i], least[i] - x[i], most[i] - x[i]);
    }
    correct::<true>(ranks, l, levels);
    let level = &mut levels[0];
    let effect = effect(ranks, level, [&[], &[]]);
    let (alpha, [x, _, least, most]) = (multiples(&effect, 0).0, &mut level.start);
    for (i, &z) in level.z[..level.n].iter().enumerate() {
        x[i] = stepped(
            x[i],
            (if alpha >= DESCENDS { z } else { alpha * z }, alpha * z),
            [least[i], most[i]],
        );
    }
}
