//! Methods for a problem whose rows are dealt out among ranks.
//!
//! Every decision rests on reduced values, so that all ranks take the same path.

pub(crate) mod active_set;
pub(crate) mod gathered;
mod levels;
pub(crate) mod multilevel;
pub(crate) mod splitting;
mod subject;

use crate::error::{Result, require};
pub(crate) use subject::{Examined, Loan};

use crate::iteration::monitor::{Monitor, Score};
use crate::iteration::{Halt, Run, Step};
use crate::linear::ranks::{Part, Ranks, Strip, agreed, largest};
use crate::matrix::kernels::max_abs;
use crate::matrix::{Csr, Matrix, Storage};
use crate::memory;
use crate::problem::Lcp;
use crate::verify::{Grade, Grader, Probe};

/// This rank's part of the problem and of the point. `m` has an empty row for each ghost, and `x`
/// has their values.
#[derive(Default)]
pub(crate) struct LocalRows {
    pub(crate) m: Matrix,
    pub(crate) x: Vec<f64>,
    pub(crate) w: Vec<f64>,
    /// The number of its first row among all, and how many there are.
    pub(crate) first: usize,
    pub(crate) all: usize,
    /// Over all ranks.
    pub(crate) r: f64,
    pub(crate) monitor: Monitor,
    has_stepped: bool,
    /// For the verifier: `q` and the bounds with the ghosts fixed, the units, and a point to go back to.
    padded: [Vec<f64>; 5],
    grader: Grader,
    probe: Probe,
}

/// What a method is given. `lcp.m` is not used, since the share has the matrix.
pub(crate) struct Task<'a, 'r> {
    pub(crate) ranks: &'a dyn Ranks,
    pub(crate) lcp: Lcp<'a>,
    pub(crate) local: &'a mut LocalRows,
    pub(crate) run: &'a mut Run<'r>,
}

impl LocalRows {
    /// Takes the matrix, of which this rank must have `n` rows.
    pub(crate) fn load(&mut self, strip: Strip, n: usize) -> Result<()> {
        let Strip { rows, own, first, all } = strip;
        require!(
            rows.height() == n && own == n,
            "M has {} rows and {own} columns on this rank, but there are {n} unknowns",
            rows.height()
        );
        if let Some(i) = (0..n).find(|&i| !max_abs(rows.row(i).1).is_finite()) {
            require!(
                false,
                "row {} of M, counted from 0, has an entry that is not finite",
                first + i
            );
        }
        let width = rows.width();
        self.m.set(width, Storage::Sparse(rows.into_square()?))?;
        (self.first, self.all, self.has_stepped) = (first, all, false);
        self.monitor.reset(0.5);
        self.monitor.make_room(width)?;
        memory::reset(&mut self.x, width, 0.0)?;
        let vectors = self.padded.iter_mut().chain([&mut self.w, &mut self.grader.sizes]);
        vectors.into_iter().try_for_each(|v| memory::reset(v, width, 0.0))
    }

    fn rows(&self) -> &Csr {
        self.m.sparse().unwrap_or_else(|| unreachable!("a share is always stored sparse"))
    }
}

impl Task<'_, '_> {
    fn n(&self) -> usize {
        self.lcp.n()
    }

    /// Sets `w` and `r`.
    pub(crate) fn evaluate(&mut self) {
        let share = &mut *self.local;
        self.ranks.exchange(Part::Matrix(0), false, &mut share.x);
        let Some(rows) = share.m.sparse() else { return };
        rows.multiply_add(&share.x, self.lcp.q, &mut share.w[..self.lcp.n()]);
        crate::tally::product(rows.values().len());
        share.r =
            largest(self.ranks, self.lcp.r_with_scales(&share.x, &share.w, share.m.row_scale()));
    }

    /// Evaluates the point that a `step` has led to, whose error is about `factor` times that step.
    /// Keeps it if it is the best, counts the iteration, and says whether it is worth proposing.
    fn judge(&mut self, step: &[f64], factor: impl FnOnce(f64) -> f64) -> Step<bool> {
        self.evaluate();
        let (goal, r) = (self.run.goal, self.local.r);
        let (mut score, mut converged) = (Score::Far(r), false);
        self.local.has_stepped = true;
        if goal.within_tolerance(r)
            || goal.may_be_rounding(r, largest(self.ranks, max_abs(&self.local.x)))
        {
            self.local.pad(self.ranks, &self.lcp);
            let ((rows, grader, _), factor) =
                (self.local.parts(self.ranks, self.lcp.n()), factor(r));
            let accuracy = grader.grade(&rows, &goal, true)?;
            converged = accuracy.is_final
                || accuracy.grade >= Grade::WithinTolerance
                    && grader.levels.weigh(&rows, &goal, |j| factor * step[j].abs())?.excess <= 1.0;
            score = Score::new(accuracy.grade, goal.within_tolerance(r), accuracy.backward, r);
        }
        let LocalRows { monitor, x, .. } = &mut *self.local;
        monitor.stall.record(score);
        // It has had room from the start.
        monitor.record_best(x, score, r, self.run)?;
        let step = self.run.step(r);
        self.halt(step)
            .map(|()| converged)
            .or_else(|halt| if converged { Ok(true) } else { Err(halt) })
    }

    /// What has ended the solve on any rank, such as its clock or its callback, ends it on all.
    pub(crate) fn halt<T>(&self, ending: Step<T>) -> Step<T> {
        let (code, failure) = match &ending {
            Ok(_) => (0.0, None),
            Err(Halt::IterationLimit) => (1.0, None),
            Err(Halt::TimeLimit) => (2.0, None),
            Err(Halt::Stopped) => (3.0, None),
            Err(Halt::Error(error)) => (4.0, Some(error.clone())),
        };
        match largest(self.ranks, code) {
            0.0 => ending,
            1.0 => Err(Halt::IterationLimit),
            2.0 => Err(Halt::TimeLimit),
            3.0 => Err(Halt::Stopped),
            _ => agreed(self.ranks, failure.map_or(Ok(()), Err)).map_err(Halt::Error).and(ending),
        }
    }

    /// Goes back to the best point, or else counts the present one as that.
    pub(crate) fn restore_best(&mut self) -> Result<()> {
        let LocalRows { monitor, x, r, .. } = &mut *self.local;
        monitor.record_best(x, Score::Far(*r), *r, self.run)?;
        monitor.restore(x, self.run);
        monitor.stall.steps = 0;
        self.evaluate();
        Ok(())
    }
}
