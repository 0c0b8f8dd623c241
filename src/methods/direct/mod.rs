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

mod tridiagonal;

use super::{Outcome, Run, Step, multilevel, relaxation};
use crate::linear::factor::{Factor, TINY_PIVOT};
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::problem::Lcp;

/// Below this many rows, or for a dense factorization that is extended, a guess does not pay.
const GUESS_FROM: usize = 400;
const NOT_M_MATRIX: Outcome = Outcome::GaveUp("M is not a nonsingular M-matrix");

#[derive(Default)]
pub(crate) struct Work {
    tridiagonal: tridiagonal::Work,
    factor: Factor,
    free: Vec<bool>,
    w: Vec<f64>,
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
    memory::resize(&mut work.w, x.len(), 0.0)?;
    let guessed = guess(lcp, x, work, run)?;
    let Work { factor, free, w, .. } = work;
    memory::refill(
        free,
        obstacle.iter().zip(&*x).map(|(bound, x)| bound.is_infinite() || guessed && x != bound),
    )?;
    // Rows that rounding alone pushes off the obstacle would add solve after solve for nothing.
    let exact = run.goal.with_target(1e-4 * run.goal.target());
    let grow = |free: &mut [bool], w: &[f64]| {
        let mut grown = false;
        for i in 0..w.len() {
            let pushed =
                side * w[i] < -exact.target() * lcp.m.row_scale()[i] && lcp.lower[i] < lcp.upper[i];
            grown |= pushed && !free[i];
            free[i] |= pushed;
        }
        grown
    };
    if !guessed {
        factor.forget();
        lcp.evaluate(x, w);
        grow(free, w);
    }
    // Only the first `P` can reach outside the final one.
    let mut first = true;
    loop {
        let pivot = factor.factor(lcp.m, free, &[], &|| run.check_time().is_err())?;
        run.check_time()?;
        if pivot < TINY_PIVOT || !correct(lcp, factor, (free, obstacle), x, w) {
            return Ok(NOT_M_MATRIX);
        }
        let mut changed = false;
        for i in 0..if std::mem::take(&mut first) { x.len() } else { 0 } {
            let overshot = free[i] && side * x[i] < side * obstacle[i];
            (free[i], changed) = (free[i] && !overshot, changed || overshot);
        }
        lcp.project(x);
        let r = lcp.evaluate(x, w);
        run.step(r)?;
        changed |= grow(free, w);
        if !changed || exact.met(lcp, x, w, r) {
            return Ok(refine(lcp, factor, (free, obstacle), (x, w), r, run));
        }
    }
}

/// Leaves in `x` a point whose rows off the obstacle are the first `P`, and says whether that is a
/// guess. Otherwise it is `x0`, from which `P` starts as in the paper.
fn guess(lcp: &Lcp, x: &mut [f64], work: &mut Work, run: &mut Run) -> Step<bool> {
    if run.warm {
        return Ok(true);
    }
    let r = lcp.evaluate(x, &mut work.w);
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

/// Iterative refinement on the final `P`, unless `x` is good enough already.
fn refine(
    lcp: &Lcp,
    factor: &mut Factor,
    set: (&[bool], &[f64]),
    (x, w): (&mut [f64], &mut [f64]),
    mut r: f64,
    run: &Run,
) -> Outcome {
    const REFINEMENTS: usize = 3;
    for _ in 0..REFINEMENTS {
        if run.goal.met(lcp, x, w, r) {
            break;
        }
        correct(lcp, factor, set, x, w);
        lcp.project(x);
        r = lcp.evaluate(x, w);
    }
    if run.goal.met(lcp, x, w, r) {
        Outcome::Solved
    } else {
        Outcome::GaveUp("M is too close to singular for Algorithm DM")
    }
}
