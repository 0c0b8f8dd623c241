//! Algorithm DM on a tridiagonal M-matrix in O(n), for a contact set of any shape.
//!
//! `P` is a list of runs of rows, with one row on the obstacle between neighbouring runs. Of a run
//! only its two end values matter, as functions of the values just outside it. Adding a row to `P`
//! joins two runs in O(1) and eliminates that row, and each row is added at most once. Going
//! through the eliminations backwards then gives `x`.
//!
//! With two obstacles, passes against the lower and the upper one alternate. Each lies on its own
//! side of the answer, so the rows it leaves on its obstacle belong there and are pinned.

use super::NOT_M_MATRIX;
use crate::linear::factor::TINY_PIVOT;
use crate::matrix::kernels::{max_abs, vectorize};
use crate::memory;
use crate::methods::{Outcome, Run, Step};
use crate::problem::Lcp;

/// `constant + left * (the value left of a run) + right * (the value right of it)`.
#[derive(Clone, Copy, Default)]
struct Affine {
    constant: f64,
    left: f64,
    right: f64,
}

/// The first and last values of a run.
#[derive(Clone, Copy)]
struct Ends {
    first: Affine,
    last: Affine,
}

/// A run of no rows shows each neighbour the other.
const EMPTY: Ends = Ends {
    first: Affine { constant: 0.0, left: 0.0, right: 1.0 },
    last: Affine { constant: 0.0, left: 1.0, right: 0.0 },
};

/// A row of `P` in terms of the rows that bounded its run when it was added. Rows count from 1
/// here, so that 0 and `n + 1` stand for the outside.
#[derive(Clone, Copy, Default)]
struct Elimination {
    value: Affine,
    row: u32,
    left: u32,
    right: u32,
}

#[derive(Default)]
pub(super) struct Work {
    pass: Pass,
    q: Vec<f64>,
    obstacle: Vec<f64>,
    pinned: Vec<bool>,
    w: Vec<f64>,
}

#[derive(Default)]
struct Pass {
    /// The rows on the obstacle so far, and the nonempty runs with the row just right of each.
    contacts: Vec<u32>,
    runs: Vec<(u32, Ends)>,
    eliminations: Vec<Elimination>,
    /// `x`, between two zeros.
    padded: Vec<f64>,
}

/// The pull of a far end decays geometrically, and subnormal numbers are very slow.
#[inline(always)]
fn flushed(weight: f64) -> f64 {
    if weight < 1e-140 { 0.0 } else { weight }
}

impl Pass {
    /// The least `x >= obstacle` with `w >= 0` in all but the pinned rows, which stay on it.
    fn run(
        &mut self,
        [sub, diagonal, sup]: [&[f64]; 3],
        q: &[f64],
        obstacle: &[f64],
        pinned: &[bool],
    ) -> Step<Option<&[f64]>> {
        let n = q.len();
        let Pass { contacts, runs, eliminations, padded } = self;
        memory::resize(contacts, n + 1, 0)?;
        memory::resize(runs, n / 2 + 2, (0, EMPTY))?;
        memory::resize(eliminations, n, Elimination::default())?;
        memory::resize(padded, n + 2, 0.0)?;
        padded[1..=n].copy_from_slice(obstacle);
        padded[n + 1] = 0.0;
        let (contacts, runs, eliminations, x) =
            (&mut contacts[..], &mut runs[..], &mut eliminations[..], &mut padded[..]);
        let sound = vectorize(
            #[inline(always)]
            |cpu| {
                // Entry 0 of `contacts` and `runs` is the outside.
                let (mut top, mut top_run, mut added) = (0, 0, 0);
                let mut open = EMPTY;
                for next in 2..n + 2 {
                    // Try the row before `next`; while rows enter, the contact before them may follow.
                    let (mut row, mut a, mut b) = (next - 1, open, EMPTY);
                    open = loop {
                        let (i, left) = (row - 1, contacts[top]);
                        let pivot = cpu.mul_add(
                            sub[i],
                            a.last.right,
                            cpu.mul_add(sup[i], b.first.left, diagonal[i]),
                        );
                        let load = -cpu.mul_add(
                            sub[i],
                            a.last.constant,
                            cpu.mul_add(sup[i], b.first.constant, q[i]),
                        );
                        let (pull_left, pull_right) =
                            (-sub[i] * a.last.left, -sup[i] * b.first.right);
                        // If `next` has no obstacle this fails, but `next` then enters and retries it.
                        let lifted = load + pull_left * x[left as usize] + pull_right * x[next]
                            > pivot * x[row];
                        if !(x[row] == f64::NEG_INFINITY || lifted && pinned.get(i) != Some(&true))
                        {
                            top += 1;
                            contacts[top] = row as u32;
                            if left as usize + 1 < row {
                                top_run += 1;
                                runs[top_run] = (row as u32, a);
                            }
                            break b;
                        }
                        if pivot <= TINY_PIVOT * diagonal[i] {
                            return false;
                        }
                        let inverse = 1.0 / pivot;
                        let value = Affine {
                            constant: load * inverse,
                            left: flushed(pull_left * inverse),
                            right: pull_right / pivot,
                        };
                        eliminations[added] =
                            Elimination { value, row: row as u32, left, right: next as u32 };
                        added += 1;
                        b = join(a, value, b, row + 1 == next);
                        if top == 0 {
                            break b;
                        }
                        (row, top) = (left as usize, top - 1);
                        a = EMPTY;
                        if runs[top_run].0 == left {
                            (a, top_run) = (runs[top_run].1, top_run - 1);
                        }
                    };
                }
                for &Elimination { value, row, left, right } in eliminations[..added].iter().rev() {
                    let far = cpu.mul_add(value.left, x[left as usize], value.constant);
                    x[row as usize] = cpu.mul_add(value.right, x[right as usize], far);
                }
                true
            },
        );
        Ok(Some(&self.padded[1..=n]).filter(|x| sound && max_abs(x).is_finite()))
    }
}

/// The run made of `a`, a row with this `value`, and `b`.
#[inline(always)]
fn join(a: Ends, value: Affine, b: Ends, b_is_empty: bool) -> Ends {
    let first = Affine {
        constant: a.first.constant + a.first.right * value.constant,
        left: a.first.left + a.first.right * value.left,
        right: flushed(a.first.right * value.right),
    };
    // The usual case, and the one whose chain of dependent operations sets the speed.
    if b_is_empty {
        return Ends { first, last: value };
    }
    let last = Affine {
        constant: b.last.constant + b.last.left * value.constant,
        left: flushed(b.last.left * value.left),
        right: b.last.right + b.last.left * value.right,
    };
    Ends { first, last }
}

pub(super) fn solve(
    lcp: &Lcp,
    diagonals: [&[f64]; 3],
    x: &mut [f64],
    work: &mut Work,
    run: &mut Run,
) -> Step {
    let Work { pass, q, obstacle, pinned, w } = work;
    memory::resize(w, x.len(), 0.0)?;
    pinned.clear();
    let (mut side, mut pins) = (1.0, usize::MAX);
    loop {
        let (q_now, obstacle_now) =
            if pinned.is_empty() { (lcp.q, lcp.lower) } else { (&q[..], &obstacle[..]) };
        let Some(found) = pass.run(diagonals, q_now, obstacle_now, pinned)? else {
            return Ok(NOT_M_MATRIX);
        };
        x.iter_mut().zip(found).for_each(|(x, found)| *x = side * found);
        lcp.project(x);
        let r = lcp.evaluate(x, w);
        run.step(r)?;
        if run.goal.met(lcp, x, w, r) {
            return Ok(Outcome::Solved);
        }
        memory::resize(pinned, x.len(), false)?;
        pinned
            .iter_mut()
            .zip(found.iter().zip(obstacle_now))
            .for_each(|(pin, (x, bound))| *pin = x <= bound);
        let count = pinned.iter().filter(|&&pin| pin).count();
        if std::mem::replace(&mut pins, count) == count {
            return Ok(Outcome::GaveUp("M is too close to singular for Algorithm DM"));
        }
        // The next pass is the same with x negated; a pinned row's obstacle is where it is now.
        side = -side;
        let bounds = if side > 0.0 { lcp.lower } else { lcp.upper };
        memory::refill(q, lcp.q.iter().map(|q| side * q))?;
        memory::refill(
            obstacle,
            (0..x.len()).map(|i| side * if pinned[i] { x[i] } else { bounds[i] }),
        )?;
    }
}
