//! Lemke's method with box bounds and free unknowns, restarted after a ray.
//!
//! The equations are solved for the free unknowns first; any that are left over are split into two
//! nonnegative parts. The first path has the usual covering vector of ones, and ends at a solution,
//! if there is one, for P-matrices and copositive-plus matrices. Later paths have other covering
//! vectors, and every second one runs inside an artificial box, where there are no rays. A matrix
//! like that of a bimatrix game, on which every such path is a ray, gets Lemke and Howson's too.

use super::Dense;
use super::path::{Path, Progress};
use super::tableau::{Place, Tableau};
use crate::error::Result;
use crate::iteration::{Outcome, Run, Step, Task};
use crate::memory;
use crate::run::Reason;

const PATHS: usize = 24;

#[derive(Default)]
pub(super) struct Work {
    /// The problem with its free unknowns basic.
    outer: Tableau,
    /// The row and the column of `outer` behind each unknown of `reduced`, and their sign.
    pairs: Vec<(usize, usize, f64)>,
    reduced: Dense,
    corner: Vec<f64>,
    path: Path,
}

pub(crate) fn solve(task: &mut Task, work: &mut super::Work, patience: f64) -> Step {
    let super::Work { candidate, lemke: work, .. } = work;
    candidate.load(task, patience)?;
    work.reduce(&candidate.problem, &candidate.v, task.run)?;
    // Weyl's sequence spreads evenly and is the same in every run.
    let mut phase = 0.0_f64;
    let mut random = || {
        phase = (phase + 0.618_033_988_749_895).fract();
        (phase * phase * 4099.0).fract()
    };
    let reduced = &work.reduced;
    let like_a_game = reduced.a.iter().all(|&a| a >= 0.0) && reduced.q.iter().all(|&q| q < 0.0);
    for attempt in 0..PATHS {
        let from_row = like_a_game && attempt % 4 == 1 && attempt / 4 < work.reduced.n();
        let boxed = attempt % 2 == 1 && !from_row;
        let reach = if boxed { [1e3, 1e6, 30.0][attempt % 3] } else { f64::INFINITY };
        work.choose_corner(&candidate.problem, reach, || attempt > 4 && random() < 0.3)?;
        let cover = || if attempt == 0 { 1.0 } else { 10.0_f64.powf(2.0 * random() - 1.0) };
        let mut progress = match from_row && work.reduced.lower.iter().all(|l| l.is_finite()) {
            true => work.path.start_from_row(&work.reduced, attempt / 4)?,
            false => work.path.start(&work.reduced, &work.corner, cover)?,
        };
        let mut moves = 100 + 50 * work.reduced.n();
        loop {
            work.expand(&mut candidate.v);
            candidate.budget -=
                work.path.tableau.take_work() + 2.0 * task.lcp.m.values().len() as f64;
            if candidate.step(task)? {
                return Ok(Outcome::Solved);
            }
            if progress != Progress::Going || moves == 0 || candidate.budget < 0.0 {
                break;
            }
            (progress, moves) = (work.path.advance(&work.reduced), moves - 1);
        }
        let t = work.path.tableau.value[2 * work.reduced.n()];
        if (progress == Progress::Arrived || t < 1e-6) && candidate.polish(task)? {
            return Ok(Outcome::Solved);
        }
        if candidate.budget < 0.0 || work.reduced.n() == 0 || task.evaluator.monitor.has_passed() {
            break;
        }
    }
    Ok(Outcome::GaveUp(Reason::RayTermination))
}

impl Work {
    fn reduce(&mut self, problem: &Dense, zero: &[f64], run: &Run) -> Step<()> {
        let Work { outer, pairs, reduced, .. } = self;
        let n = problem.n();
        let is_free = |j: usize| problem.lower[j].is_infinite() && problem.upper[j].is_infinite();
        outer.load(problem, zero)?;
        outer.eliminate(is_free, run)?;
        memory::refill(pairs, (0..n).filter(|&j| !is_free(j)).map(|j| (j, j, 1.0)))?;
        let rows = (0..n).filter(|&i| is_free(i) && matches!(outer.place[n + i], Place::Row(_)));
        let cols = (0..n).filter(|&j| is_free(j) && matches!(outer.place[j], Place::Column(_)));
        for (r, c) in rows.zip(cols) {
            [1.0, -1.0].into_iter().try_for_each(|sign| memory::push(pairs, (r, c, sign)))?;
        }
        memory::resize(&mut reduced.a, pairs.len() * pairs.len(), 0.0)?;
        for (row, &(r, _, sign)) in reduced.a.chunks_exact_mut(pairs.len().max(1)).zip(&*pairs) {
            row.iter_mut()
                .zip(&*pairs)
                .for_each(|(a, &(_, c, s))| *a = sign * s * outer.rate(r, c));
        }
        let q = pairs.iter().map(|&(r, _, sign)| sign * outer.value[n + r]);
        Ok(memory::refill(&mut reduced.q, q)?)
    }

    /// Bounds the reduced problem, to within `reach` of its corner where it is unbounded, and picks
    /// the corner nearest 0 except where `far` says otherwise.
    fn choose_corner(
        &mut self,
        problem: &Dense,
        reach: f64,
        mut far: impl FnMut() -> bool,
    ) -> Result<()> {
        let Work { pairs, reduced, corner, .. } = self;
        for vector in [&mut reduced.lower, &mut reduced.upper, corner] {
            memory::resize(vector, pairs.len(), 0.0)?;
        }
        for (k, &(_, c, _)) in pairs.iter().enumerate() {
            let (lower, upper) = match (problem.lower[c], problem.upper[c]) {
                (f64::NEG_INFINITY, f64::INFINITY) => (0.0, reach),
                (f64::NEG_INFINITY, upper) => (-reach, upper),
                (lower, f64::INFINITY) => (lower, reach),
                both => both,
            };
            let (lower, upper) = (lower.min(upper), upper.max(lower));
            let mut ends = if -lower <= upper { [lower, upper] } else { [upper, lower] };
            if ends[1].is_finite() && far() {
                ends.reverse();
            }
            (reduced.lower[k], reduced.upper[k], corner[k]) = (lower, upper, ends[0]);
        }
        Ok(())
    }

    /// The whole point for where the path has got to.
    fn expand(&self, v: &mut [f64]) {
        let (outer, n) = (&self.outer, self.outer.n);
        v.copy_from_slice(&outer.value[..n]);
        let moved = || self.pairs.iter().zip(&self.path.tableau.value);
        moved().for_each(|(&(_, c, sign), value)| v[c] += sign * value);
        for (r, &j) in outer.basic.iter().enumerate().filter(|(_, j)| **j < n) {
            let row = outer.row(r);
            v[j] += moved().map(|(&(_, c, sign), value)| row[c] * sign * value).sum::<f64>();
        }
    }
}
