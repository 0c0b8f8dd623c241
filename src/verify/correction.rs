//! The Newton correction, with which a solve goes on from a point that the verifier has refused.

use super::levels::Estimate;
use super::probe::{Bench, Probe};
use super::rows::Rows;
use super::solver::Block;
use crate::matrix::kernels::{dot, max_abs};
use crate::run::Step;

/// The fall of the residual in the solve for a correction.
const ACCURACY: f64 = 1e-4;
/// A correction that leaves less than this fraction of an unknown is taken to leave nothing.
const CANCELLED: f64 = 1e-6;
const DAMPED: f64 = 0.3;

impl Probe {
    /// The point that the last correction has led to.
    pub(crate) fn corrected(&self) -> &[f64] {
        &self.y
    }

    /// Solves for the residual that has been posed, to this `accuracy`, and adds that to `y`. With a
    /// `shift` it is a proximal step, which a singular block does not stop.
    pub(super) fn solve_posed(
        &mut self,
        rows: &Rows,
        bench: &mut Bench,
        accuracy: f64,
        shift: f64,
    ) -> Step<bool> {
        let Probe { solver, free, slopes, sizes, y, errors, .. } = self;
        let (rows, peers) = (&rows.sloped(slopes), rows.peers);
        let block = Block { rows, free, sizes, effort: bench.effort, run: bench.run };
        let r = &solver.gcr.r;
        let norms = (accuracy * peers.sum(dot(r, r)).sqrt(), accuracy * peers.max(max_abs(r)));
        if norms.1 == 0.0 {
            return Ok(true);
        }
        (0..y.len()).for_each(|i| errors[i] = r[i] * sizes[i]);
        let is_solved = shift > 0.0 && solver.solve_shifted(&block, bench.lender, shift, errors)?
            || solver.solve(&block, bench.lender, norms, errors)?;
        y.iter_mut().zip(&*errors).for_each(|(y, step)| *y += step);
        Ok(is_solved)
    }

    /// Leaves the corrected point in `y`, and returns the size of the correction. Contacts take only a
    /// part of one that is longer than the `last`, since whole steps may cycle through their states.
    pub(super) fn correct(
        &mut self,
        rows: &Rows,
        bench: &mut Bench,
        (shift, last): (f64, f64),
    ) -> Step<Option<Estimate>> {
        self.make_room(rows)?;
        self.size_by_kinds(rows, bench, f64::EPSILON)?;
        self.margins.fill(0.0);
        self.choose(rows)?;
        self.solver.begin();
        self.pose(rows, bench.run)?;
        if !self.solve_posed(rows, bench, ACCURACY, shift)? {
            return Ok(None);
        }
        let size = bench.grader.levels.weigh(rows, &bench.goal, |j| self.y[j].abs())?;
        let length = if rows.contacts.is_some() && size.relative > last { DAMPED } else { 1.0 };
        for (j, y) in self.y.iter_mut().enumerate() {
            // A zero would only be approached. If it is none, the next step finds that out.
            let wanted = Some(rows.x[j] - length * *y)
                .filter(|wanted| wanted.abs() >= CANCELLED * rows.x[j].abs());
            *y = rows.holder(j).or(wanted).unwrap_or(0.0);
        }
        Ok(Some(size))
    }
}
