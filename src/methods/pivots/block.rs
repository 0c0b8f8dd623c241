//! Block principal pivoting.
//!
//! Solve `w[P] = 0` for the free unknowns `P`, with the rest at their bounds. Then exchange at once
//! every free unknown that left its bounds and every bound one whose `w` has the wrong sign. When
//! their number stops falling, exchange only the last of them, which is Murty's rule and ends for
//! every P-matrix. Júdice and Pires, "A block principal pivoting algorithm for large-scale strictly
//! monotone linear complementarity problems", 1994.
//!
//! Each solve is for a correction to `x`, so a step that exchanges nothing is iterative refinement.

use crate::error::Result;
use crate::linear::factor::{Request, System};
use crate::matrix::Matrix;
use crate::matrix::kernels::{clamp, from_fn, max_abs, vectorize};
use crate::memory;
use crate::methods::track::Track;
use crate::methods::{Run, Step};
use crate::problem::{Lcp, row_residual};

/// Block exchanges without a new least count, before single ones take over.
const PATIENCE: usize = 3;
/// Steps in which a hasty run must halve the count.
const HALVING: usize = 5;

#[derive(Default)]
pub(crate) struct Work {
    pub(crate) system: System,
    /// The guess. Every other unknown is at a bound.
    pub(crate) free: Vec<bool>,
    /// While not empty, the problem is the proximal one with `w + shift * (x - centre)`.
    pub(crate) shift: Vec<f64>,
    pub(crate) centre: Vec<f64>,
    z: Vec<f64>,
    change: Vec<f64>,
    wrong: Vec<u32>,
}

/// How long to go on, and by what means.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// The most steps; counted down.
    pub(crate) steps: usize,
    /// The work, as [`System::spent`] counts it, up to which single exchanges go on. With none, the
    /// run is hasty and ends as soon as progress is slow.
    pub(crate) patient_until: f64,
    /// Whether blocks need not have positive pivots.
    pub(crate) interchanges: bool,
}

impl Plan {
    pub(crate) fn hasty(steps: usize) -> Self {
        Plan { steps, patient_until: 0.0, interchanges: false }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Solved,
    /// Nothing is left to exchange, but the goal is not met.
    Settled,
    Stalled,
    /// A block could not be solved with.
    Singular,
}

impl Work {
    /// Guesses that the free unknowns are those inside their bounds, and if `w` is not empty, also
    /// those that it pushes off a bound.
    pub(crate) fn guess(&mut self, lcp: &Lcp, x: &[f64], w: &[f64]) -> Result<()> {
        let is_free = |i: usize| {
            let (w, lower, upper) = (w.get(i).copied().unwrap_or(0.0), lcp.lower[i], lcp.upper[i]);
            ((x[i] > lower) | (w < 0.0)) & ((x[i] < upper) | (w > 0.0))
        };
        self.shift.clear();
        memory::refill(&mut self.free, (0..lcp.n()).map(is_free))
    }

    /// `w[i]` of the problem being solved, at `x_i`.
    #[inline(always)]
    fn shifted(&self, i: usize, x: f64, w: f64) -> f64 {
        self.shift.get(i).map_or(w, |shift| w + shift * (x - self.centre[i]))
    }

    /// Lists the rows that break the guess at `z`.
    fn find_wrong(&mut self, lcp: &Lcp, w: &[f64], noise: f64) {
        let mut count = 0;
        self.wrong.resize(w.len(), 0);
        for (i, &d) in lcp.m.row_scale().iter().enumerate() {
            let z = self.z[i];
            let w = if self.free[i] { 0.0 } else { self.shifted(i, z, w[i]) };
            self.wrong[count] = i as u32;
            count += usize::from(row_residual(z, w, d, lcp.lower[i], lcp.upper[i]).abs() > noise);
        }
        self.wrong.truncate(count);
    }
}

/// Pivots from the guess in `work`. On entry and on return `track` has looked at `x`.
pub(crate) fn iterate(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    plan: &mut Plan,
    track: &mut Track,
    run: &mut Run,
) -> Step<End> {
    let n = lcp.n();
    memory::resize(&mut work.z, n, 0.0)?;
    memory::resize(&mut work.change, n, 0.0)?;
    memory::make_room(&mut work.wrong, n)?;
    let noise = 1e-3 * run.goal.target();
    let (mut least, mut mark, mut since_least, mut since_mark) = (usize::MAX, usize::MAX, 0, 0);
    let (mut again, mut accuracy) = (false, 0.03);
    while plan.steps > 0 {
        plan.steps -= 1;
        for i in 0..n {
            work.change[i] = if work.free[i] { -work.shifted(i, x[i], track.w[i]) } else { 0.0 };
        }
        let (rows, shift, interchanges) = (&work.free[..], &work.shift[..], plan.interchanges);
        let request = Request { rows, shift, again, interchanges, accuracy };
        let stop = || run.check_time().is_err();
        if !work.system.solve(lcp.m, request, &mut work.change, &stop)? {
            run.check_time()?;
            return Ok(End::Singular);
        }
        let before = track.r;
        let met = advance(lcp, x, work, noise, track, run);
        run.step(track.r)?;
        let count = work.wrong.len();
        if met || !track.r.is_finite() {
            return Ok(if met { End::Solved } else { End::Singular });
        }
        let inexact = work.system.is_iterative();
        if count == 0 && (!work.shift.is_empty() || again && track.r > 0.7 * before) {
            return Ok(End::Settled);
        }
        again = count == 0;
        accuracy = if again { (0.1 * run.goal.target() / track.r).clamp(1e-5, 0.03) } else { 0.03 };
        if again {
            continue;
        }
        (least, since_least) = if count < least { (count, 0) } else { (least, since_least + 1) };
        let halved =
            count <= mark / 2 || inexact && track.r < 0.5 * before.min(2.0 * track.best_r());
        (mark, since_mark) = if halved { (count.min(mark), 0) } else { (mark, since_mark + 1) };
        let patient = work.system.spent < plan.patient_until;
        if !patient && since_mark >= HALVING {
            break;
        }
        let single = patient && since_least > PATIENCE;
        for &i in &work.wrong[if single { count - 1 } else { 0 }..] {
            work.free[i as usize] ^= true;
        }
    }
    Ok(End::Stalled)
}

/// Applies the correction, lists the wrong rows, and projects. Says whether the goal is met.
fn advance(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    noise: f64,
    track: &mut Track,
    run: &Run,
) -> bool {
    for ((z, &x), &change) in work.z.iter_mut().zip(&*x).zip(&work.change) {
        *z = x + change;
    }
    if !max_abs(&work.z).is_finite() {
        track.r = f64::INFINITY;
        return false;
    }
    let by_columns = lcp.m.sparse().is_none() && lcp.m.asymmetry() == 0.0;
    if by_columns {
        track.w.copy_from_slice(lcp.q);
        add_columns(lcp.m, &work.z, &mut track.w);
    } else {
        lcp.m.multiply_add(&work.z, lcp.q, &mut track.w);
    }
    work.find_wrong(lcp, &track.w, noise);
    for i in 0..x.len() {
        x[i] = clamp(work.z[i], lcp.lower[i], lcp.upper[i]);
        work.change[i] = x[i] - work.z[i];
    }
    if by_columns {
        add_columns(lcp.m, &work.change, &mut track.w);
        // The verdict sums in another order, which matters only this close to the goal.
        let doubt = f64::EPSILON * max_abs(&work.z) * x.len() as f64;
        track.note(lcp, x, run) && (run.goal.reached(track.r + doubt) || track.look(lcp, x, run))
    } else if max_abs(&work.change) == 0.0 {
        track.note(lcp, x, run)
    } else {
        track.look(lcp, x, run)
    }
}

/// `w += Mv` for a dense symmetric matrix, reading only the rows where `v` is not 0.
fn add_columns(m: &Matrix, v: &[f64], w: &mut [f64]) {
    let n = w.len();
    vectorize(
        #[inline(always)]
        |cpu| {
            let mut used = m.values().chunks_exact(n).zip(v).filter(|(_, v)| **v != 0.0);
            while let Some(first) = used.next() {
                let mut next = || used.next().unwrap_or((first.0, &0.0));
                let four = [first, next(), next(), next()];
                let rows: [_; 4] = from_fn(|k| &four[k].0[..n]);
                let weights: [_; 4] = from_fn(|k| *four[k].1);
                for i in 0..n {
                    for k in 0..4 {
                        w[i] = cpu.mul_add(rows[k][i], weights[k], w[i]);
                    }
                }
            }
        },
    );
}
