//! Block principal pivoting, with the caller's linear solver for each guess of the free unknowns.

use super::Task;
use crate::iteration::{Outcome, Step};
use crate::linear::ranks::{Part, Reduce, agreed};
use crate::matrix::kernels::clamp;
use crate::memory;
use crate::run::Reason;

/// The falls of the residual that show the wrong rows, and that finish.
const ACCURACY: (f64, f64) = (1e-2, 1e-6);
/// It ends after so many steps that halve neither the residual nor the wrong rows.
const STALLED_EXCHANGES: usize = 30;

#[derive(Default)]
pub(crate) struct Work {
    free: Vec<f64>,
    /// A correction, and the point that it leads to before projection.
    change: Vec<f64>,
    z: Vec<f64>,
}

pub(crate) fn solve(task: &mut Task, Work { free, change, z }: &mut Work) -> Step {
    let (n, ranks, lcp) = (task.n(), task.ranks, task.lcp);
    let is_free = |i: usize| f64::from(lcp.is_released(i, task.local.x[i], task.local.w[i]));
    let room = memory::refill(free, (0..n).map(is_free)).and(memory::assign(z, &task.local.x));
    agreed(ranks, room.and(memory::resize(change, n, 0.0)))?;
    let (mut wrong, mut fewest) = ([f64::INFINITY], f64::INFINITY);
    while task.local.monitor.stall.steps < STALLED_EXCHANGES {
        let (before, share) = (task.local.r, &mut *task.local);
        (0..n).for_each(|i| change[i] = -free[i] * share.w[i]);
        let accuracy = if wrong[0] > 0.0 { ACCURACY.0 } else { ACCURACY.1 };
        let Some(iterations) = ranks.solve(free, wrong[0] > 0.0, accuracy, change) else {
            agreed(ranks, Ok(()))?;
            return Ok(Outcome::GaveUp(Reason::LinearSolverFailed));
        };
        task.run.inner_iterations += iterations;
        (0..n).for_each(|i| z[i] = share.x[i] + free[i] * change[i]);
        ranks.exchange(Part::Matrix(0), false, z);
        wrong = [0.0];
        for i in 0..n {
            share.x[i] = clamp(z[i], lcp.lower[i], lcp.upper[i]);
            let is_wrong = match free[i] > 0.0 {
                true => share.x[i] != z[i],
                false => lcp.is_released(i, z[i], share.rows().row_times(i, z, lcp.q[i])),
            };
            (free[i], wrong[0]) =
                (f64::from((free[i] > 0.0) != is_wrong), wrong[0] + f64::from(is_wrong));
        }
        ranks.reduce(Reduce::Sum, &mut wrong);
        // The slowest errors leave the least residual.
        if task.judge(change, |r| (100.0 * r / before).min(1.0))? {
            return Ok(Outcome::Solved);
        }
        if 2.0 * wrong[0] < fewest {
            (fewest, task.local.monitor.stall.steps) = (wrong[0], 0);
        }
    }
    Ok(Outcome::GaveUp(Reason::PivotingUnsettled))
}
