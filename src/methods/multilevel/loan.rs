//! The cycles as a linear solver for the verifier: the rows that are not free are held at 0.

use super::defect::pieces;
use super::{Work, cycle};
use crate::error::Result;
use crate::linear::multigrid::PIECE;
use crate::matrix::kernels::largest;
use crate::verify::{Equations, Lender};

/// The cycles work on a rounded matrix, and so on a residual that they can cut by no more than this.
const DEEPEST: f64 = 1e-6;
/// They end once so many in a row have not halved the least residual.
const STALLED_CYCLES: usize = 5;

impl Lender for Work {
    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let (Equations { lcp, free, team, .. }, Work { grids, fine, .. }) = (*equations, self);
        let n = b.len();
        if grids.depth() == 0 || fine.b.len() != n {
            return Ok(false);
        }
        // The cycles leave out the columns of the rows that depend on no others.
        let alone = |i: usize| if free[i] { b[i] / lcp.m.diagonal()[i] } else { 0.0 };
        let side = |i: usize| {
            let mut side = b[i];
            if grids.scaling.omits_any() && !grids.scaling.omits(i) {
                lcp.m.for_row(i, |j, a| {
                    side -= if grids.scaling.omits(j) { a * alone(j) } else { 0.0 }
                });
            }
            side
        };
        let jobs = pieces([&mut fine.b, &mut fine.lower, &mut fine.upper, &mut fine.moved], n);
        team.for_each(jobs.enumerate(), |(p, [b, lower, upper, moved])| {
            moved.fill(0.0);
            for (((i, b), lower), upper) in (p * PIECE..).zip(b).zip(lower).zip(upper) {
                let old = grids.ordering.old(i);
                *upper = if free[old] { f64::INFINITY } else { 0.0 };
                (*b, *lower) = (side(old) * grids.scaling.factor(old), -*upper);
            }
        });
        let first = largest((0..n).filter(|&i| free[i]).map(|i| b[i] / lcp.m.diagonal()[i]));
        let (enough, mut least, mut idle) = (equations.accuracy.max(DEEPEST) * first, first, 0);
        fine.continues = false;
        while least > enough && idle < STALLED_CYCLES && !(equations.stop)() {
            let r = cycle::cycle(fine, grids, 0, team)?.1;
            (least, idle) = if r < 0.5 * least || r <= enough { (r, 0) } else { (least, idle + 1) };
        }
        fine.continues = false;
        (0..n).for_each(|old| b[old] = fine.moved[grids.ordering.number(old)]);
        Ok(least < first)
    }
}
