//! The matrix `B` as independent subproblems, and their inexact solution.

use super::shift;
use crate::error::Result;
use crate::iteration::{Cache, LcpSolver, Options, Outcome, Run, Step};
use crate::matrix::graph::BreadthFirst;
use crate::matrix::{Csr, Matrix, Stamp};
use crate::memory;
use crate::methods::relaxation;
use crate::problem::{Lcp, Point};

/// Small blocks are bundled into jobs of at least this many rows, whatever the number of threads.
const JOB_ROWS: usize = 256;
/// The sizes of the blocks found from the graph.
const BLOCK_ROWS: (usize, usize) = (4, 1024);
const MOST_SWEEPS: u64 = 10_000;

#[derive(Default)]
pub(super) struct Subproblems {
    jobs: Vec<BlockGroup>,
    /// The caller's `B`, which need not suit relaxation. Kept apart, as the inner solver follows it.
    given: BlockGroup,
    cache: Cache,
    use_given: bool,
    /// What `jobs` was made from.
    made_from: (Stamp, Option<Vec<i32>>, Option<f64>),
    shift: f64,
}

/// Some whole blocks of `B`, with their part of the subproblem.
#[derive(Default)]
struct BlockGroup {
    rows: Vec<u32>,
    b: Matrix,
    q: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    x: Vec<f64>,
    work: relaxation::Work,
    sweeps: u64,
    ending: Option<Step>,
}

impl BlockGroup {
    fn set(&mut self, rows: Vec<u32>, b: Csr) -> Result<()> {
        for vector in [&mut self.q, &mut self.lower, &mut self.upper, &mut self.x] {
            memory::resize(vector, rows.len(), 0.0)?;
        }
        self.rows = rows;
        self.b.set_by_fill(b)
    }
}

/// Labels connected pieces of the graph, each grown breadth first from the first row left over.
fn grow_blocks(m: &Matrix) -> Result<Vec<i32>> {
    let size = (m.n() / 4).clamp(BLOCK_ROWS.0, BLOCK_ROWS.1);
    let (mut labels, mut label, mut members) = (memory::filled(m.n(), 0)?, 0, 0);
    BreadthFirst::default().run(m.n(), |search, i, is_root| {
        (label, members) = if is_root { (i as i32, 1) } else { (label, members) };
        labels[i] = label;
        m.for_row(i, |j, value| {
            members += usize::from(value != 0.0 && members < size && search.reach(j))
        });
        true
    })?;
    Ok(labels)
}

impl Subproblems {
    pub(super) fn prepare(&mut self, m: &Matrix, run: &Run) -> Step<()> {
        let Options { blocks, shift, splitting_matrix, .. } = run.options;
        self.use_given = splitting_matrix.is_some();
        if let Some(b) = splitting_matrix {
            let copy = b.with_values(memory::copied(b.values())?)?;
            return Ok(self.given.set(memory::collect(0..m.n() as u32)?, copy)?);
        }
        let (stamp, old_blocks, old_shift) = &self.made_from;
        if (*stamp, old_blocks, old_shift) != (m.stamp(), blocks, shift) {
            let labels = blocks.as_deref().map_or_else(|| grow_blocks(m), memory::copied)?;
            self.shift = shift::choose(m, &labels, run)?;
            self.bundle(m, &labels)?;
            self.made_from = (m.stamp(), blocks.is_some().then_some(labels), *shift);
        }
        run.log(format_args!(
            "shift = {:e}; the blocks make {} parallel jobs",
            self.shift,
            self.jobs.len()
        ));
        Ok(())
    }

    fn bundle(&mut self, m: &Matrix, labels: &[i32]) -> Result<()> {
        let mut order = memory::collect(0..m.n() as u32)?;
        order.sort_unstable_by_key(|&i| (labels[i as usize], i));
        let mut place = memory::filled(m.n(), 0)?;
        self.jobs.clear();
        let (mut first, mut end) = (0, 0);
        for block in order.chunk_by(|&i, &j| labels[i as usize] == labels[j as usize]) {
            end += block.len();
            if end - first < JOB_ROWS && end < order.len() {
                continue;
            }
            let rows = &order[std::mem::replace(&mut first, end)..end];
            rows.iter().enumerate().for_each(|(k, &i)| place[i as usize] = k);
            let b = Csr::from_rows(rows.len(), rows.len(), rows.len(), |k, row| {
                let i = rows[k] as usize;
                row.add(k, self.shift)?;
                m.entries(i)
                    .filter(|&(j, _)| labels[j] == labels[i])
                    .try_for_each(|(j, value)| row.add(place[j], value))
            })?;
            let mut job = BlockGroup::default();
            job.set(memory::copied(rows)?, b)?;
            memory::push(&mut self.jobs, job)?;
        }
        Ok(())
    }

    fn active(&mut self) -> &mut [BlockGroup] {
        if self.use_given { std::slice::from_mut(&mut self.given) } else { &mut self.jobs }
    }

    /// Poses the step from `here`, where the problem is `lcp`, using `q + Cx = w - Bx`.
    pub(super) fn pose(&mut self, lcp: &Lcp, here: &Point, floor: &[f64]) {
        for BlockGroup { rows, b, q, lower, upper, x, .. } in self.active() {
            x.iter_mut().zip(&*rows).for_each(|(x, &i)| *x = here.x[i as usize]);
            b.multiply(x, q);
            for (k, i) in rows.iter().map(|&i| i as usize).enumerate() {
                q[k] = here.w[i] - q[k];
                let raised = |bound: f64| {
                    if bound.is_finite() { bound + floor[i] * (here.x[i] - bound) } else { bound }
                };
                lower[k] = raised(lcp.lower[i]);
                upper[k] = raised(lcp.upper[i]).max(lower[k]);
                x[k] = here.x[i].min(upper[k]).max(lower[k]);
            }
        }
    }

    /// Goes on with each subproblem until its error is at most `error`, and writes the result to
    /// `next`. Says whether every one got there.
    pub(super) fn solve(
        &mut self,
        error: f64,
        next: &mut [f64],
        inner: LcpSolver,
        run: &mut Run,
    ) -> Step<bool> {
        let goal = run.goal.with_target(error);
        if self.use_given {
            let BlockGroup { b, q, lower, upper, x, ending, .. } = &mut self.given;
            *ending = Some(run.inner(goal, true, |run| {
                inner(&Lcp { m: b, q, lower, upper }.into(), x, &mut self.cache, run)
            }));
        } else {
            run.team.for_each(self.jobs.iter_mut(), |job| {
                let (BlockGroup { b, q, lower, upper, x, work, .. }, mut own) =
                    (&mut *job, run.detached(goal));
                let lcp = Lcp { m: b, q, lower, upper };
                job.ending = Some(relaxation::solve_adaptive(&lcp, x, work, &mut own, MOST_SWEEPS));
                job.sweeps = own.iterations;
            });
            run.inner_iterations += self.jobs.iter().map(|job| job.sweeps).sum::<u64>();
        }
        let mut all = true;
        for job in self.active() {
            all &= job.ending.take().transpose()? == Some(Outcome::Solved);
            job.rows.iter().zip(&job.x).for_each(|(&i, &x)| next[i as usize] = x);
        }
        Ok(all)
    }
}
