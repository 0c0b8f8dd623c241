//! Mangasarian's splitting with a block for each rank:
//!
//! ```text
//! solve, for each rank alone, the problem with B = its own block + a shift, and the rest taken at x
//! ```
//!
//! The shift is half of what each row has on other ranks, so that `B - M / 2` is positive definite
//! and the steps converge for a symmetric semidefinite `M` (Mangasarian, 1991).

use super::Task;
use crate::iteration::monitor::Rate;
use crate::iteration::{Cache, LcpSolver, Outcome, Run, Step};
use crate::linear::ranks::agreed;
use crate::matrix::{Csr, Matrix};
use crate::memory;
use crate::problem::Lcp;
use crate::run::Reason;

/// A little over a half.
const SHIFT: f64 = 0.55;
/// The fall of the residual in a block's solve.
const ACCURACY: f64 = 1e-3;
/// The steps that may fail to halve the residual, and those over which the rate is taken.
const STALLED_SPLITTINGS: usize = 1000;
const SPAN: usize = 10;

#[derive(Default)]
pub(crate) struct Work {
    block: Matrix,
    q: Vec<f64>,
    y: Vec<f64>,
    cache: Cache,
}

pub(crate) fn solve(
    task: &mut Task,
    Work { block, q, y, cache }: &mut Work,
    inner: LcpSolver,
) -> Step {
    let (n, lcp, rows) = (task.n(), task.lcp, task.local.rows());
    let own = Csr::from_rows(n, n, rows.values().len(), |i, row| {
        rows.entries(i)
            .try_for_each(|(j, a)| if j < n { row.add(j, a) } else { row.add(i, SHIFT * a.abs()) })
    });
    let room = [&mut *q, y].into_iter().try_for_each(|v| memory::resize(v, n, 0.0));
    agreed(task.ranks, own.and_then(|own| block.set_by_fill(own)).and(room))?;
    let mut recent = [task.local.r; SPAN];
    for k in 0.. {
        let Task { local, run, .. } = task;
        y.copy_from_slice(&local.x[..n]);
        (0..n).for_each(|i| q[i] = local.w[i] - block.row_times(i, y));
        let (goal, own) = (run.goal.with_target(ACCURACY * local.r), Lcp { m: block, q, ..lcp });
        let solve = |run: &mut Run| run.within(300, |run| inner(&own.into(), y, cache, run));
        let ending =
            if n > 0 { run.inner(goal, run.warm || k > 0, solve).map(drop) } else { Ok(()) };
        task.halt(ending)?;
        y.iter_mut().zip(&mut task.local.x).for_each(|(y, x)| *y -= std::mem::replace(x, *y));
        let rate =
            |r: f64| Rate(Rate::over(SPAN.min(k + 1) as f64, recent[k % SPAN], r).0.min(0.9999));
        if task.judge(y, |r| rate(r).error_factor().max(1.0))? {
            return Ok(Outcome::Solved);
        }
        recent[k % SPAN] = task.local.r;
        if task.local.monitor.stall.steps >= STALLED_SPLITTINGS || !task.local.r.is_finite() {
            break;
        }
    }
    Ok(Outcome::GaveUp(Reason::SplittingStalled))
}
