//! Zhou's Algorithm DM. With `P` the rows off their obstacle:
//!
//! ```text
//! solve w_P = 0 with the other rows on the obstacle;  add to P every row with w_i < 0;  repeat
//! ```
//!
//! For a nonsingular M-matrix `x` only grows, and at most `|P_final| - |P_0| + 1` solves give the
//! exact answer.
//!
//! On a grid `P` gains one layer a solve. But the solve for any `P` whatever lies below the answer,
//! so the rows it lifts off the obstacle are inside the final `P`. The first `P` may therefore be a
//! guess: that of the caller's start, or of a rough iterative solve.
//!
//! Zhou Shu-zi, A direct method for the linear complementarity problem.

mod thomas;
mod tridiagonal;

use super::refinement::{Basis, Refinement};
use super::track::Track;
use super::{Outcome, Run, Step, multilevel, relaxation};
use crate::linear::factor::{Factor, TINY_PIVOT};
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::problem::{Lcp, ROUNDING};

/// Below this many rows, or for a dense factorization that is extended, a guess does not pay.
const GUESS_FROM: usize = 400;
const NOT_M_MATRIX: Outcome = Outcome::GaveUp("M is not a nonsingular M-matrix");
const TOO_SINGULAR: Outcome = Outcome::GaveUp("M is too close to singular for Algorithm DM");

#[derive(Default)]
pub(crate) struct Work {
    tridiagonal: tridiagonal::Work,
    factor: Factor,
    free: Vec<bool>,
    track: Track,
    refinement: Refinement,
    relaxation: relaxation::Work,
    multilevel: multilevel::Work,
}

fn has_m_matrix_signs(lcp: &Lcp) -> bool {
    let signs = lcp.m.signs();
    signs.z_pattern && signs.positive_diagonal
}

/// The obstacle and the side of it that `x` keeps to, 1 or -1, if the rows agree on one.
fn obstacle<'a>(lcp: &Lcp<'a>) -> Option<(&'a [f64], f64)> {
    let open =
        |far: &[f64]| (0..lcp.n()).all(|i| far[i].is_infinite() || lcp.lower[i] == lcp.upper[i]);
    open(lcp.upper)
        .then_some((lcp.lower, 1.0))
        .or_else(|| open(lcp.lower).then_some((lcp.upper, -1.0)))
}

/// Whether the method may apply. Only running it shows that `M` is nonsingular.
pub(crate) fn covers(lcp: &Lcp) -> bool {
    has_m_matrix_signs(lcp) && (lcp.m.tridiagonal().is_some() || obstacle(lcp).is_some())
}

/// Whether it is also the fastest method.
pub(crate) fn suits(lcp: &Lcp) -> bool {
    lcp.m.tridiagonal().is_some() && has_m_matrix_signs(lcp)
}

pub(crate) fn solve(lcp: &Lcp, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step {
    if let Some(diagonals) = lcp.m.tridiagonal() {
        return tridiagonal::solve(lcp, diagonals, x, &mut work.tridiagonal, run);
    }
    let Some((obstacle, side)) = obstacle(lcp) else {
        return Ok(Outcome::GaveUp("Algorithm DM takes bounds on one side only"));
    };
    work.track.reset(x.len())?;
    let guessed = guess(lcp, x, work, run)?;
    let Work { factor, free, track, refinement, .. } = work;
    memory::refill(
        free,
        obstacle.iter().zip(&*x).map(|(bound, x)| bound.is_infinite() || guessed && x != bound),
    )?;
    // Rows that rounding alone pushes off the obstacle would add solve after solve for nothing.
    let grow = |free: &mut [bool], w: &[f64], sizes: &[f64]| {
        let mut grown = false;
        for i in 0..w.len() {
            let pushed = side * w[i] < -0.5 * ROUNDING * sizes[i] && lcp.lower[i] < lcp.upper[i];
            grown |= pushed && !free[i];
            free[i] |= pushed;
        }
        grown
    };
    if !guessed {
        factor.forget();
        track.gauge.evaluate(lcp, x, &mut track.w)?;
        grow(free, &track.w, &track.gauge.sizes);
    }
    // Only the first `P` can reach outside the final one.
    let mut first = true;
    loop {
        let pivot = factor.factor(lcp.m, free, &[], &|| run.check_time().is_err())?;
        run.check_time()?;
        if pivot < TINY_PIVOT || !correct(lcp, factor, (free, obstacle), x, &mut track.w) {
            return Ok(NOT_M_MATRIX);
        }
        let mut changed = false;
        for i in 0..if std::mem::take(&mut first) { x.len() } else { 0 } {
            let overshot = free[i] && side * x[i] < side * obstacle[i];
            (free[i], changed) = (free[i] && !overshot, changed || overshot);
        }
        lcp.project(x);
        let r = track.gauge.evaluate(lcp, x, &mut track.w)?;
        run.step(r)?;
        if !grow(free, &track.w, &track.gauge.sizes) && !changed {
            track.note_with_sizes(lcp, x, r, run)?;
            let solve = &mut |b: &mut [f64]| {
                factor.solve(b);
                Ok(())
            };
            let basis = Basis { free, shift: &[], solve };
            if refinement.finish(lcp, basis, x, track, run)? {
                return Ok(Outcome::Solved);
            }
            if !track.near || !grow(free, &track.w, &track.gauge.sizes) {
                return Ok(TOO_SINGULAR);
            }
        }
    }
}

/// Leaves in `x` a point whose rows off the obstacle are the first `P`, and says whether that is a
/// guess. Otherwise it is `x0`, from which `P` starts as in the paper.
fn guess(lcp: &Lcp, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step<bool> {
    if run.warm {
        return Ok(true);
    }
    let r = lcp.evaluate(x, &mut work.track.w);
    if lcp.n() >= GUESS_FROM && lcp.m.sparse().is_some() {
        let sweeps = 2 * lcp.n().isqrt() as u64;
        run.inner(run.goal.with_target(1e-3 * r), false, |run| {
            if multilevel::suits(lcp, &mut work.multilevel) {
                multilevel::solve(lcp, x, &mut work.multilevel, run)
            } else {
                relaxation::solve_adaptive(lcp, x, &mut work.relaxation, run, sweeps)
            }
        })?;
        run.log(format_args!(
            "the first active set is guessed in {} cheap steps",
            run.inner_iterations
        ));
        return Ok(true);
    }
    if let Some((obstacle, _)) = obstacle(lcp) {
        x.iter_mut()
            .zip(obstacle)
            .filter(|row| row.1.is_finite())
            .for_each(|(x, &bound)| *x = bound);
    }
    Ok(false)
}

/// Puts the rows outside `P` on the obstacle, and corrects the others so that their `w` is 0.
/// False if that overflows, and then they stay as they were. Uses `w` as scratch.
fn correct(
    lcp: &Lcp,
    factor: &mut Factor,
    (free, obstacle): (&[bool], &[f64]),
    x: &mut [f64],
    w: &mut [f64],
) -> bool {
    (0..x.len()).filter(|&i| !free[i]).for_each(|i| x[i] = obstacle[i]);
    lcp.m.multiply_add(x, lcp.q, w);
    factor.solve(w);
    let finite = (max_abs(w) + max_abs(x)).is_finite();
    (0..x.len()).filter(|&i| finite && free[i]).for_each(|i| x[i] -= w[i]);
    finite
}
