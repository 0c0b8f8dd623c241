//! The splitting of a dense matrix whose few large entries all but make it up, as where an integral
//! is added to a differential operator. Each step costs one product.

use crate::error::Result;
use crate::iteration::monitor::Rate;
use crate::iteration::{Cache, LcpSolver, Outcome, Run, Step, Task};
use crate::matrix::kernels::max_abs;
use crate::matrix::{Csr, Matrix, Stamp};
use crate::memory;
use crate::problem::Lcp;
use crate::run::Reason;
use crate::verify::{Equations, Grade, Lender};

/// An entry is large from the first share of its diagonal one. The rest of its row may sum to the second.
const SHARES: (f64, f64) = (1e-3, 0.05);
/// At most one entry of a row in so many is large.
const SPARSITY: usize = 20;
/// Each step must be this much shorter than the last.
const CONTRACTION: f64 = 0.4;

#[derive(Default)]
pub(crate) struct Work {
    /// The matrix that was looked at, and its large entries if they lead.
    stamp: Stamp,
    leads: bool,
    b: Matrix,
    q: Vec<f64>,
    y: Vec<f64>,
    cache: Cache,
}

impl Lender for Work {
    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        self.cache.solve(&equations.with(&self.b), b)
    }
}

pub(crate) fn suits(m: &Matrix, work: &mut Work) -> Result<bool> {
    if std::mem::replace(&mut work.stamp, m.stamp()) != m.stamp() {
        let (n, least) = (m.n(), |i: usize| SHARES.0 * m.diagonal()[i]);
        work.leads = (0..n).all(|i| {
            let (least, mut count, mut rest) = (least(i), 0, 0.0);
            m.for_row(i, |_, a| {
                (count, rest) =
                    if a.abs() < least { (count, rest + a.abs()) } else { (count + 1, rest) }
            });
            SPARSITY * count <= n && rest < SHARES.1 * m.diagonal()[i]
        });
        if work.leads {
            work.b.set_by_fill(Csr::from_rows(n, n, 3 * n, |i, row| {
                m.entries(i)
                    .filter(|entry| entry.1.abs() >= least(i))
                    .try_for_each(|(j, a)| row.add(j, a))
            })?)?;
        }
    }
    Ok(work.leads)
}

/// From `x`, which has been evaluated.
pub(crate) fn solve(
    task: &mut Task,
    Work { b, q, y, cache, .. }: &mut Work,
    inner: LcpSolver,
) -> Step {
    let mut last = f64::INFINITY;
    loop {
        let Task { lcp, x, evaluator, run, .. } = &mut *task;
        memory::refill(q, (0..x.len()).map(|i| evaluator.w[i] - b.row_times(i, x)))?;
        memory::assign(y, x)?;
        let part = Lcp { m: b, q, ..**lcp };
        let solve = |run: &mut Run| run.within(200, |run| inner(&part.into(), x, cache, run));
        let is_solved =
            run.inner(run.goal, run.warm || last.is_finite(), solve)? == Outcome::Solved;
        y.iter_mut().zip(&**x).for_each(|(y, x)| *y = (x - *y).abs());
        let size = max_abs(y);
        task.evaluate()?;
        let (Task { lcp, x, evaluator, run, .. }, rate) = (&mut *task, Rate(size / last));
        let tells =
            evaluator.accuracy.grade == Grade::Exact || last.is_finite() && rate.0 < CONTRACTION;
        let share = rate.error_factor().clamp(0.0, 1.0);
        let has_settled = is_solved && tells && evaluator.has_settled((share, y), lcp, x, run)?;
        let ending = run.step(evaluator.r);
        if has_settled {
            return Ok(Outcome::Solved);
        }
        ending?;
        if !(is_solved && rate.0 < CONTRACTION) {
            return Ok(Outcome::GaveUp(Reason::SplittingTooCoarse));
        }
        last = size;
    }
}
