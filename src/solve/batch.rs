//! Many dense problems of one order: side by side, then each by the straight path, and last by the plan.

use std::sync::Mutex;

use super::{Solution, Status, admission, small, solve_by};
use crate::error::{Result, require};
use crate::iteration::Options;
use crate::matrix::kernels::{LANES, Largest, from_fn, vectorize};
use crate::matrix::{Band, Layout};
use crate::methods::pivots::basis::{Basis, least_pivot};
use crate::methods::pivots::lanes::{self, Lanes};
use crate::methods::pivots::small::MOST;
use crate::problem::small::{Rows, Small, by_size, padded};
use crate::problem::{Goal, Problem, has_room, widened};
use crate::team::Team;

/// The problems that a thread takes at a time, each one bit of a [`Rows`].
const SHARE: usize = 64;

/// Dense problems of one order. `q` and the answers hold `n` values for each, one after another.
#[derive(Debug, Default, Clone, Copy)]
pub struct Batch<'a> {
    /// The order.
    pub n: usize,
    /// The `n * n` entries of each matrix.
    pub m: &'a [f64],
    /// The distance from one matrix to the next. With 0 they share one.
    pub m_stride: usize,
    /// The loads.
    pub q: &'a [f64],
    /// `None` is 0.
    pub lower: Option<&'a [f64]>,
    /// `None` is infinity.
    pub upper: Option<&'a [f64]>,
    /// The distance from one problem's bounds to the next. With 0 they share them.
    pub bounds_stride: usize,
    /// That of the matrices.
    pub layout: Layout,
    /// Whether `x` holds starts.
    pub has_starts: bool,
}

/// The first problem that was not solved, and its result unless it was refused.
pub(crate) type Failure = (usize, Result<Solution>);

/// Solves as many problems as there are `statuses`. One that is refused keeps its part of `x`, and stops no other.
/// An error means that the arrays do not fit together, and then nothing is changed.
pub fn solve_batch(
    batch: &Batch,
    options: &Options,
    x: &mut [f64],
    statuses: &mut [Result<Status>],
) -> Result<()> {
    batch.solve(options, (statuses.len(), x), Some(statuses), |status| status).map(drop)
}

/// The elements from the first of `count` items of this `size` to the end of the last.
pub(crate) fn span(name: &str, count: usize, stride: usize, size: usize) -> Result<usize> {
    require!(stride == 0 || stride >= size, "{name} is {stride} but must be 0 or at least {size}");
    let span = count.checked_sub(1).map(|last| last.saturating_mul(stride).saturating_add(size));
    Ok(span.unwrap_or(0))
}

impl Batch<'_> {
    fn check(&self, count: usize, x: &[f64]) -> Result<()> {
        let (n, all) = (self.n, count.saturating_mul(self.n));
        let matrices =
            span("m_stride", count, self.m_stride, Band::dense(n, n, self.layout)?.len())?;
        let bounds = span("bounds_stride", count, self.bounds_stride, n)?;
        let arrays = [("m", Some(self.m), matrices), ("q", Some(self.q), all), ("x", Some(x), all)];
        let bounds = [("lower", self.lower, bounds), ("upper", self.upper, bounds)];
        for (name, array, least) in arrays.into_iter().chain(bounds) {
            let len = array.map_or(least, <[f64]>::len);
            require!(len >= least, "{name} has {len} elements but needs {least}");
        }
        Ok(())
    }

    pub(crate) fn solve<S: Send>(
        &self,
        options: &Options,
        (count, x): (usize, &mut [f64]),
        statuses: Option<&mut [S]>,
        encode: impl Fn(Result<Status>) -> S + Sync,
    ) -> Result<Option<Failure>> {
        self.check(count, x)?;
        admission::require_sizes(self.n, options)?;
        // Callbacks belong on the caller's thread.
        let team = Team::new(if options.has_callbacks() { 1 } else { options.threads });
        let mut statuses = statuses.map(|all| all.chunks_mut(SHARE));
        let (mut points, failure) = (x.chunks_mut(SHARE * self.n.max(1)), Mutex::new(None));
        let shares = (0..count).step_by(SHARE).map(|first| {
            let statuses = statuses.as_mut().and_then(Iterator::next);
            (first, points.next().unwrap_or_default(), statuses.unwrap_or_default())
        });
        team.for_each(shares, |(first, x, statuses)| {
            statuses.fill_with(|| encode(Ok(Status::Solved)));
            let due = Rows(u64::MAX >> (SHARE - SHARE.min(count - first)));
            let mut handles = (None, Solution::default());
            for k in self.solve_quickly(options, (first, due), x) {
                let x = &mut x[k * self.n..][..self.n];
                let ending = self.solve_by_plan(options, first + k, x, &mut handles);
                if !matches!(ending, Ok(Status::Solved))
                    && let Ok(mut failure) = failure.lock()
                    && failure.as_ref().is_none_or(|(earlier, _): &Failure| *earlier > first + k)
                {
                    let result = ending.clone().map(|_| std::mem::take(&mut handles.1));
                    *failure = Some((first + k, result));
                }
                if let Some(status) = statuses.get_mut(k) {
                    *status = encode(ending);
                }
            }
        });
        Ok(failure.into_inner().ok().flatten())
    }

    /// Returns those of the problems from `first` on that are still due.
    fn solve_quickly(&self, options: &Options, (first, due): (usize, Rows), x: &mut [f64]) -> Rows {
        let (n, goal) = (self.n, &options.goal());
        if !(1..=MOST).contains(&n)
            || !small::allows(options.method, options)
            || options.has_callbacks()
        {
            return due;
        }
        let due = if n <= lanes::MOST { self.side_by_side(goal, (first, due), x) } else { due };
        if due.0 == 0 { due } else { by_size!(n, one_by_one(self, goal, (first, due), x)) }
    }

    #[inline(always)]
    fn matrix(&self, k: usize) -> &[f64] {
        &self.m[k * self.m_stride..][..self.n * self.n]
    }

    #[inline(always)]
    fn bounds(&self, k: usize) -> [Option<&[f64]>; 2] {
        [self.lower, self.upper].map(|all| all.map(|all| &all[k * self.bounds_stride..][..self.n]))
    }

    /// Where entry `(i, j)` is in a matrix.
    #[inline(always)]
    fn place(&self, i: usize, j: usize) -> usize {
        let (i, j) = if self.layout.gives(i, j) { (i, j) } else { (j, i) };
        if self.layout.has(Layout::ROW_MAJOR) { i * self.n + j } else { j * self.n + i }
    }

    #[inline(never)]
    fn side_by_side(&self, goal: &Goal, (first, mut due): (usize, Rows), x: &mut [f64]) -> Rows {
        let (n, count, mut own) =
            (self.n.min(lanes::MOST), due.0.count_ones() as usize, Lanes::EMPTY);
        let places: [[usize; lanes::MOST]; lanes::MOST] =
            from_fn(|j| from_fn(|i| self.place(i, j)));
        vectorize!(|cpu| {
            for lead in (0..count).step_by(LANES) {
                // Spare lanes repeat the last problem.
                let at: [usize; LANES] = from_fn(|l| (lead + l).min(count - 1));
                let gather = |all: &[f64], stride: usize, i: usize| -> [f64; LANES] {
                    from_fn(|l| all[(first + at[l]) * stride + i])
                };
                let matrices: [&[f64]; LANES] = from_fn(|l| self.matrix(first + at[l]));
                let mut sound = [true; LANES];
                for j in 0..n {
                    for i in (0..n).filter(|_| lead == 0 || self.m_stride > 0) {
                        own.columns[j][i] = from_fn(|l| matrices[l][places[j][i]]);
                    }
                    let bound = |all: Option<&[f64]>, default: f64| match all {
                        Some(all) => gather(all, self.bounds_stride, j),
                        None => [default; LANES],
                    };
                    let (lower, upper) = (bound(self.lower, 0.0), bound(self.upper, f64::INFINITY));
                    let start = from_fn(|l| if self.has_starts { x[at[l] * n + j] } else { 0.0 });
                    (own.q[j], own.x[j]) = (gather(self.q, n, j), start);
                    own.lower[j] = from_fn(|l| widened(lower[l]));
                    own.upper[j] = from_fn(|l| widened(upper[l]));
                    sound =
                        from_fn(|l| sound[l] & has_room(lower[l], upper[l]) & start[l].is_finite());
                }
                let verified = own.solve(cpu, n, goal);
                for l in (0..LANES.min(count - lead)).filter(|&l| sound[l] & verified[l]) {
                    (0..n).for_each(|i| x[(lead + l) * n + i] = own.x[i][l] + 0.0);
                    due.0 ^= 1 << (lead + l);
                }
            }
        });
        due
    }

    fn solve_by_plan(
        &self,
        options: &Options,
        k: usize,
        x: &mut [f64],
        (problem, solution): &mut (Option<Problem>, Solution),
    ) -> Result<Status> {
        let (n, [lower, upper]) = (self.n, self.bounds(k));
        let problem = match problem {
            Some(problem) => problem,
            None => problem.insert(Problem::new(n)?),
        };
        problem.set_dense(self.matrix(k), n, self.layout)?;
        problem.set_q(&self.q[k * n..][..n])?;
        problem.set_bounds(lower, upper)?;
        problem.set_start(self.has_starts.then_some(x))?;
        let status = solve_by((options.method, 1), problem, options, solution)?;
        x.copy_from_slice(solution.x());
        Ok(status)
    }
}

#[inline(never)]
fn one_by_one<const N: usize>(
    batch: &Batch,
    goal: &Goal,
    (first, mut due): (usize, Rows),
    x: &mut [f64],
) -> Rows {
    #[repr(align(64))]
    struct Block<const N: usize>([[[f64; N]; N]; 2]);
    let (n, Block([columns, responses])) = (batch.n.min(N), &mut Block([[[0.0; N]; N]; 2]));
    let mut basis = Basis { responses, free: Rows(0), least_pivot: least_pivot(goal.precision()) };
    let is_by_columns = !batch.layout.mirrored() && !batch.layout.has(Layout::ROW_MAJOR);
    let mut scales = None;
    vectorize!(|cpu| {
        for k in due {
            let scales: [f64; N] = match scales {
                Some(scales) if batch.m_stride == 0 => scales,
                _ => {
                    let (m, mut tops) = (batch.matrix(first + k), [Largest::default(); N]);
                    for j in 0..n {
                        columns[j] = match is_by_columns {
                            true => padded(&m[j * n..][..n], 0.0),
                            false => from_fn(|i| if i < n { m[batch.place(i, j)] } else { 0.0 }),
                        };
                        (0..N).for_each(|i| tops[i].add(columns[j][i]));
                    }
                    basis.free = Rows(0);
                    *scales
                        .insert(from_fn(|i| if tops[i].get() == 0.0 { 1.0 } else { tops[i].get() }))
                }
            };
            let ([lower, upper], x) = (batch.bounds(first + k), &mut x[k * n..][..n]);
            let lower: [f64; N] = padded(lower.unwrap_or(&[]), 0.0);
            let upper: [f64; N] = padded(upper.unwrap_or(&[f64::INFINITY; N][..n]), 0.0);
            let start: [f64; N] = padded(if batch.has_starts { x } else { &[] }, 0.0);
            let is_sound = |i: usize| {
                has_room(lower[i], upper[i]) & start[i].is_finite() & scales[i].is_finite()
            };
            if !(0..N).fold(true, |all, i| all & is_sound(i)) {
                continue;
            }
            let (lower, upper) = (from_fn(|i| widened(lower[i])), from_fn(|i| widened(upper[i])));
            let q = padded(&batch.q[(first + k) * n..][..n], 0.0);
            let problem = Small { n, columns, q, lower, upper, scales };
            let start = (&problem.project(&start), batch.has_starts);
            if let Some((graded, _)) = small::find(cpu, (&problem, &mut basis), start, goal) {
                x.iter_mut().zip(graded.x()).for_each(|(x, found)| *x = found + 0.0);
                due.0 ^= 1 << k;
            }
        }
    });
    due
}
