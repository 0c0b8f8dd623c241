//! A problem so small that every rank can hold all of it, and solve it by any method.

use super::Task;
use crate::error::Result;
use crate::iteration::{Cache, LcpSolver, Outcome, Run, Step};
use crate::linear::System;
use crate::linear::ranks::{Part, Ranks, Reduce, agreed, anywhere};
use crate::matrix::{Csr, Matrix, Storage};
use crate::memory;
use crate::problem::Lcp;
use crate::run::Reason;
use crate::verify::Equations;

#[derive(Default)]
pub(crate) struct Work {
    m: Matrix,
    first: usize,
    /// `q`, the bounds and `x`, one after another.
    vectors: Vec<f64>,
    cache: Cache,
    /// For the verifier's solves.
    free: Vec<bool>,
    system: System,
}

impl Work {
    /// Sums the matrix of a `level` from this rank's `n` rows, which start at the `first` of `all`.
    pub(super) fn gather(
        &mut self,
        ranks: &dyn Ranks,
        (level, rows, n): (usize, &Csr, usize),
        (first, all): (usize, usize),
    ) -> Result<()> {
        let mut room = || {
            memory::resize(&mut self.vectors, 4 * all, 0.0)?;
            Ok((
                memory::collect((0..rows.width()).map(|j| (first + j) as f64))?,
                memory::filled(all * all, 0.0)?,
            ))
        };
        let (mut numbers, mut dense) = agreed(ranks, room())?;
        ranks.exchange(Part::Matrix(level), false, &mut numbers);
        for i in 0..n {
            rows.entries(i)
                .for_each(|(j, value)| dense[(first + i) * all + numbers[j] as usize] = value);
        }
        ranks.reduce(Reduce::Sum, &mut dense);
        self.first = first;
        agreed(ranks, self.m.set(all, Storage::Dense(dense)))
    }

    /// Solves the verifier's equations for this rank's `b`.
    pub(super) fn lend(
        &mut self,
        ranks: &dyn Ranks,
        [n, first, all]: [usize; 3],
        equations: &Equations,
        b: &mut [f64],
    ) -> Result<bool> {
        if let Some(rows) = equations.lcp.m.sparse().filter(|_| !equations.again) {
            self.gather(ranks, (0, rows, n), (first, all))?;
            self.system.begin(&self.m, false);
        }
        let Work { m, vectors, free, system, .. } = self;
        vectors.fill(0.0);
        for (i, &b) in b.iter().enumerate() {
            (vectors[first + i], vectors[all + first + i]) = (b, equations.free[i].into());
        }
        ranks.reduce(Reduce::Sum, &mut vectors[..2 * all]);
        let (y, rest) = vectors.split_at_mut(all);
        let (flags, shift) = rest.split_at_mut(all);
        let shift = &mut shift[..if equations.shift > 0.0 { all } else { 0 }];
        shift.iter_mut().zip(m.row_scale()).for_each(|(shift, d)| *shift = equations.shift * d);
        let solved = memory::refill(free, flags.iter().map(|&flag| flag > 0.0))
            .and_then(|()| system.solve(Equations { free, ..equations.with(m) }.request(shift), y));
        b.copy_from_slice(&y[first..first + n]);
        agreed(ranks, solved)
    }

    /// Solves for this rank's `x`, given its part of `q` and of the bounds.
    pub(super) fn solve(
        &mut self,
        ranks: &dyn Ranks,
        (data, x): ([&[f64]; 3], &mut [f64]),
        inner: LcpSolver,
        run: &mut Run,
    ) -> Step {
        let (all, own) = (self.m.n(), self.first..self.first + x.len());
        self.vectors.fill(0.0);
        for (whole, part) in self.vectors.chunks_mut(all.max(1)).zip(data.into_iter().chain([&*x]))
        {
            whole[own.clone()].copy_from_slice(&part[..x.len()]);
        }
        ranks.reduce(Reduce::Sum, &mut self.vectors);
        let (data, y) = self.vectors.split_at_mut(3 * all);
        let lcp = Lcp {
            m: &self.m,
            q: &data[..all],
            lower: &data[all..2 * all],
            upper: &data[2 * all..],
        };
        lcp.project(y);
        let ending =
            run.inner(run.goal, run.warm, |run| inner(&lcp.into(), y, &mut self.cache, run));
        // Ranks on unlike processors may find unlike solutions, and pieces of those are none.
        if self.first > 0 || x.is_empty() {
            y.fill(0.0);
        }
        ranks.reduce(Reduce::Sum, y);
        x.copy_from_slice(&y[own]);
        ending
    }
}

pub(crate) fn solve(task: &mut Task, work: &mut Work, inner: LcpSolver) -> Step {
    let (n, Task { ranks, lcp, local, run }) = (task.n(), &mut *task);
    work.gather(*ranks, (0, local.rows(), n), (local.first, local.all))?;
    let ending = work.solve(*ranks, ([lcp.q, lcp.lower, lcp.upper], &mut local.x[..n]), inner, run);
    let ending = task.halt(ending)?;
    let is_solved = !anywhere(task.ranks, ending != Outcome::Solved);
    let is_refuted = matches!(ending, Outcome::Infeasible | Outcome::Disproved(_));
    if anywhere(task.ranks, is_refuted) {
        return Ok(Outcome::Disproved("the gathered problem is proved to have no solution"));
    }
    task.evaluate();
    let step = task.run.step(task.local.r);
    if !is_solved {
        task.halt(step)?;
    }
    Ok(Outcome::GaveUp(Reason::GatheredUnsolved).unless(is_solved))
}
