//! Proximal perturbation, which leads Newton's method out of a local minimum of its merit.
//!
//! Each step solves the problem with `w + lambda D (x - centre)` for `w`, and its answer is the next
//! centre. The steps follow `-w` wherever the merit goes, and reach a solution if `w` is
//! pseudomonotone there (Billups and Ferris, "QPCOMP", 1997).

use super::walk::solve_lcp;
use crate::iteration::{Cache, Outcome, Run, Step, Task};
use crate::matrix::{Csr, Matrix};
use crate::memory::{self, Store};
use crate::methods::newton;
use crate::problem::{Lcp, Point};
use crate::run::Reason;

/// `lambda` at first, and its factors after a step and after a failure.
const LAMBDA: (f64, f64, f64) = (2.0, 0.6, 8.0);
/// The steps for a few unknowns, and the unknowns times the steps for many.
const MOST_CENTRES: (usize, usize) = (200, 20_000);
/// A step is solved to this tolerance, and Newton's method is tried again once `r` has this fall.
const TOLERANCE: f64 = 1e-4;
const ESCAPE: f64 = 0.7;

#[derive(Default)]
struct Work {
    m: Matrix,
    q: Vec<f64>,
    stiffness: Vec<f64>,
    centre: Point,
    cache: Cache,
    newton: newton::Work,
}

pub(super) fn solve(task: &mut Task, works: &mut Store) -> Step {
    let (problem, lcp, n) = (task.problem, task.lcp, task.x.len());
    let Work { stiffness, centre, .. } = works.get()?;
    centre.move_to(problem, task.x)?;
    let linearization = task.evaluator.verifier.linearization.get()?;
    linearization.linearize(problem, centre, task.run)?;
    memory::assign(stiffness, &linearization.stiffness)?;
    let (mut lambda, mut stuck) = (LAMBDA.0, lcp.r_with_scales(&centre.x, &centre.w, stiffness));
    for _ in 0..(MOST_CENTRES.1 / n).clamp(5, MOST_CENTRES.0) {
        let work = works.get::<Work>()?;
        let is_solved = work.step(task, lambda)?;
        lambda *= if is_solved { LAMBDA.1 } else { LAMBDA.2 };
        let r = lcp.r_with_scales(&work.centre.x, &work.centre.w, &work.stiffness);
        task.run.step(work.centre.r)?;
        if r < ESCAPE * stuck {
            task.x.copy_from_slice(&work.centre.x);
            (stuck, task.run.warm) = (r, true);
            if newton::solve(task, works.get()?, solve_lcp)? == Outcome::Solved {
                return Ok(Outcome::Solved);
            }
        } else if !(r.is_finite() && lambda < 1e12) {
            break;
        }
    }
    Ok(Outcome::GaveUp(Reason::PerturbationFailed))
}

impl Work {
    /// Moves the centre, if the perturbed problem can be solved.
    fn step(&mut self, Task { problem, lcp, run, .. }: &mut Task, lambda: f64) -> Step<bool> {
        let (n, Work { m, q, stiffness, centre, cache, newton }) = (lcp.n(), self);
        m.set_by_fill(Csr::from_rows(n, n, lcp.m.values().len() + n, |i, row| {
            lcp.m
                .entries(i)
                .chain([(i, lambda * stiffness[i])])
                .try_for_each(|(j, value)| row.add(j, value))
        })?)?;
        memory::refill(q, (0..n).map(|i| lcp.q[i] - lambda * stiffness[i] * centre.x[i]))?;
        let (perturbed, mut x) =
            (problem.with(Lcp { m, q, ..**lcp }, problem.set), memory::copied(&centre.x)?);
        cache.evaluator.verifier.linearization.get()?.begin(&perturbed, Some(&x))?;
        let solve = |run: &mut Run| {
            newton::solve(&mut cache.task(&perturbed, &mut x, run).0, newton, solve_lcp)
        };
        let is_solved = run.inner(run.goal.at_least(TOLERANCE), true, solve)? == Outcome::Solved;
        if is_solved {
            centre.move_to(problem, &x)?;
        }
        Ok(is_solved)
    }
}
