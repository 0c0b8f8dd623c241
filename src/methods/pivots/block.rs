//! Block principal pivoting.
//!
//! Solve `w[P] = 0` for the free unknowns `P`, with the rest at their bounds. Then exchange at once
//! every free unknown that left its bounds and every bound one whose `w` has the wrong sign. When
//! their number stops falling, exchange only the last of them, which is Murty's rule and ends for
//! every P-matrix. Júdice and Pires, "A block principal pivoting algorithm for large-scale strictly
//! monotone linear complementarity problems", 1994.
//!
//! Each solve is for a correction to `x`, so a step that exchanges nothing is iterative refinement.
//! Near the end, a row is wrong if its sign is so beyond the rounding of its own terms.

use crate::error::Result;
use crate::linear::factor::{Request, Scales, System};
use crate::matrix::kernels::{clamp, max_abs};
use crate::memory;
use crate::methods::refinement::{Basis, Refinement};
use crate::methods::track::Track;
use crate::methods::{Run, Step};
use crate::problem::{Grade, Lcp, ROUNDING, row_residual};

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
    refinement: Refinement,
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
    /// Nothing is left to exchange, but `x` is not exact.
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

    /// Lists the rows that break the guess at `z`: by more than `noise` in the residual's terms, or
    /// if there are `sizes`, by more than their rounding.
    fn find_wrong(&mut self, lcp: &Lcp, w: &[f64], noise: f64, sizes: &[f64]) {
        let mut count = 0;
        self.wrong.resize(w.len(), 0);
        for (i, &d) in lcp.m.row_scale().iter().enumerate() {
            let z = self.z[i];
            let w = if self.free[i] { 0.0 } else { self.shifted(i, z, w[i]) };
            let noise = match sizes.get(i) {
                None => noise,
                Some(_) if self.free[i] => ROUNDING * z.abs(),
                Some(size) => 2.0 * ROUNDING * size / d,
            };
            self.wrong[count] = i as u32;
            count += usize::from(row_residual(z, w, d, lcp.lower[i], lcp.upper[i]).abs() > noise);
        }
        self.wrong.truncate(count);
    }

    /// Refines `x` with the factors at hand, and says whether that leaves it exact.
    fn refine(&mut self, lcp: &Lcp, x: &mut [f64], track: &mut Track, run: &mut Run) -> Step<bool> {
        let Work { system, free, shift, refinement, .. } = self;
        let request = Request {
            rows: free,
            shift,
            again: true,
            interchanges: false,
            accuracy: 0.0,
            scales: None,
        };
        let mut solve = |b: &mut [f64]| system.solve_again(lcp.m, request, b);
        refinement.finish(lcp, Basis { free, shift, solve: &mut solve }, x, track, run)
    }

    /// Whether the last correction, from an iterative solve that cut `r` by `fall`, leaves an
    /// error within the aim.
    fn has_converged(
        &self,
        lcp: &Lcp,
        (x, fall): (&[f64], f64),
        track: &mut Track,
        run: &mut Run,
    ) -> Result<bool> {
        // The slowest errors leave the least residual.
        let share = (100.0 * fall).min(1.0);
        let error = |j: usize| share * self.change[j].abs() + ROUNDING * x[j].abs();
        let estimate = track.gauge.estimate(lcp, &run.goal, x, error)?;
        let converged = estimate.excess <= 1.0 || track.accuracy.grade == Grade::Exact;
        let relative = if self.shift.is_empty() { estimate.relative } else { f64::INFINITY };
        run.estimate = converged.then_some(relative);
        Ok(converged)
    }
}

/// Pivots from the guess in `work`. On entry and on return `track` has looked at `x`.
pub(crate) fn iterate(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    (plan, scales): (&mut Plan, Option<Scales>),
    track: &mut Track,
    run: &mut Run,
) -> Step<End> {
    let n = lcp.n();
    memory::resize(&mut work.z, n, 0.0)?;
    memory::resize(&mut work.change, n, 0.0)?;
    memory::make_room(&mut work.wrong, n)?;
    let (mut least, mut mark, mut since_least, mut since_mark) = (usize::MAX, usize::MAX, 0, 0);
    let (mut again, mut accuracy, mut fine) = (false, 0.03, !lcp.m.diagonal_leads());
    while plan.steps > 0 {
        plan.steps -= 1;
        for i in 0..n {
            work.change[i] = if work.free[i] { -work.shifted(i, x[i], track.w[i]) } else { 0.0 };
        }
        let (rows, shift, interchanges) = (&work.free[..], &work.shift[..], plan.interchanges);
        let request = Request { rows, shift, again, interchanges, accuracy, scales };
        let stop = || run.check_time().is_err();
        if !work.system.solve(lcp.m, request, &mut work.change, &stop)? {
            run.check_time()?;
            return Ok(End::Singular);
        }
        let (before, merit_before, inexact) =
            (track.r, track.merit(run), work.system.is_iterative());
        fine |= track.near;
        advance(lcp, x, work, fine, track, run)?;
        let (count, grade) = (work.wrong.len(), track.accuracy.grade);
        let solved = if !track.r.is_finite() {
            return Ok(End::Singular);
        } else if grade == Grade::Exact && run.goal.suffices(track.r) {
            true
        } else if inexact {
            grade >= Grade::Passable
                && work.has_converged(lcp, (x, track.r / before), track, run)?
        } else {
            (grade == Grade::Exact || count == 0 && track.near)
                && work.refine(lcp, x, track, run)?
        };
        run.step(track.r)?;
        if solved {
            return Ok(End::Solved);
        }
        if count == 0 && (!work.shift.is_empty() || again && track.merit(run) > 0.7 * merit_before)
        {
            return Ok(End::Settled);
        }
        again = count == 0;
        accuracy = if again { (0.1 * run.goal.target() / track.r).clamp(1e-5, 0.03) } else { 0.03 };
        if again {
            // The rows that were too faint to see so far are counted afresh.
            (least, mark) = (usize::MAX, if fine { mark } else { usize::MAX });
            continue;
        }
        (least, since_least) = if count < least { (count, 0) } else { (least, since_least + 1) };
        let halved =
            count <= mark / 2 || inexact && track.r < 0.5 * before.min(2.0 * track.best_r());
        (mark, since_mark) = if halved { (count.min(mark), 0) } else { (mark, since_mark + 1) };
        let patient = work.system.spent < plan.patient_until;
        if !patient && (since_mark >= HALVING || track.is_exhausted()) {
            break;
        }
        let single = patient && since_least > PATIENCE;
        for &i in &work.wrong[if single { count - 1 } else { 0 }..] {
            work.free[i as usize] ^= true;
        }
    }
    Ok(End::Stalled)
}

/// Applies the correction, lists the wrong rows, projects, and looks at the result.
fn advance(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut Work,
    fine: bool,
    track: &mut Track,
    run: &Run,
) -> Result<()> {
    for ((z, &x), &change) in work.z.iter_mut().zip(&*x).zip(&work.change) {
        *z = x + change;
    }
    if !max_abs(&work.z).is_finite() {
        track.r = f64::INFINITY;
        return Ok(());
    }
    if fine {
        track.gauge.evaluate(lcp, &work.z, &mut track.w)?;
    } else {
        lcp.m.multiply_add(&work.z, lcp.q, &mut track.w);
    }
    let sizes = if fine { &track.gauge.sizes[..] } else { &[] };
    work.find_wrong(lcp, &track.w, 1e-3 * run.goal.target(), sizes);
    for i in 0..x.len() {
        x[i] = clamp(work.z[i], lcp.lower[i], lcp.upper[i]);
    }
    if lcp.m.goes_by_columns() {
        lcp.m.add_columns::<false>(
            x.iter().zip(&work.z).map(|(x, z)| x - z),
            &mut track.w,
            &mut [],
        );
    } else if *x != work.z {
        lcp.m.multiply_add(x, lcp.q, &mut track.w);
    }
    if fine && *x == work.z {
        track.note_with_sizes(lcp, x, lcp.r(x, &track.w), run)
    } else {
        track.note(lcp, x, run)
    }
    .map(drop)
}
