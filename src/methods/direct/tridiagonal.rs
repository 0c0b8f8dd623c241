//! Algorithm DM on a tridiagonal M-matrix in O(n), for a contact set of any shape.
//!
//! `P` is a list of runs of rows, with one row on the obstacle between neighbouring runs. Of a run
//! only its two end values matter, as functions of the values just outside it. Adding a row to `P`
//! joins two runs in O(1) and eliminates that row, and each row is added at most once. Going
//! through the eliminations backwards then gives `x`.
//!
//! With two obstacles, passes against the lower and the upper one alternate. Each lies on its own
//! side of the answer, so the rows it leaves on its obstacle belong there and are pinned.

use super::thomas::Finish;
use super::{NOT_M_MATRIX, TOO_SINGULAR};
use crate::iteration::{Halt, Outcome, Step, Task};
use crate::linear::factor::TINY_PIVOT;
use crate::matrix::kernels::{Cpu, clamp, max_abs, vectorize};
use crate::memory;
use crate::problem::ROUNDING;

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
    pub(super) finish: Finish,
    /// The first point, while a limit may leave it the best.
    start: Vec<f64>,
}

/// A row on the obstacle, whose `w` is `slack + sup * (the value right of it)`.
#[derive(Clone, Copy)]
struct Contact {
    row: usize,
    x: f64,
    slack: f64,
    sup: f64,
}

/// The contact before the first row, which never lifts.
const OUTSIDE: Contact = Contact { row: 0, x: 0.0, slack: f64::INFINITY, sup: 0.0 };

#[derive(Default)]
struct Pass {
    /// Row and slack of the contacts before the last, and the nonempty runs with the row right of each.
    contacts: Vec<(u32, f64)>,
    runs: Vec<(usize, Ends)>,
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
        diagonals: [&[f64]; 3],
        q: &[f64],
        obstacle: &[f64],
        pinned: &[bool],
    ) -> Step<Option<&[f64]>> {
        let n = q.len();
        // Reserved but not filled: most problems touch little of either stack.
        memory::make_room(&mut self.contacts, n)?;
        memory::make_room(&mut self.runs, n / 2 + 1)?;
        self.contacts.clear();
        self.runs.clear();
        memory::resize(&mut self.eliminations, n, Elimination::default())?;
        memory::resize(&mut self.padded, n + 2, 0.0)?;
        self.padded[1..=n].copy_from_slice(obstacle);
        self.padded[n + 1] = 0.0;
        let sound = vectorize!(|cpu| {
            let added = self.eliminate(cpu, diagonals, q, pinned)?;
            let (x, mut last) = (&mut self.padded[..], (0, 0.0));
            for &Elimination { value, row, left, right } in self.eliminations[..added].iter().rev()
            {
                // Usually the value just computed, which is slow to fetch back from memory.
                let beside =
                    if right == last.0 { last.1 } else { std::hint::black_box(x[right as usize]) };
                last = (
                    row,
                    cpu.mul_add(
                        value.right,
                        beside,
                        cpu.mul_add(value.left, x[left as usize], value.constant),
                    ),
                );
                x[row as usize] = last.1;
            }
            Some(())
        },);
        Ok(sound.map(|()| &self.padded[1..=n]))
    }

    /// Finds `P` from left to right and returns its size, unless a pivot is not positive.
    #[inline(always)]
    fn eliminate(
        &mut self,
        cpu: Cpu,
        [sub, diagonal, sup]: [&[f64]; 3],
        q: &[f64],
        pinned: &[bool],
    ) -> Option<usize> {
        let n = q.len();
        let (sub, diagonal, sup, x) = (&sub[..n], &diagonal[..n], &sup[..n], &self.padded[..n + 2]);
        let (contacts, runs, eliminations) =
            (&mut self.contacts, &mut self.runs, &mut self.eliminations[..]);
        let mut added = 0;
        let (mut last, mut open) = (OUTSIDE, EMPTY);
        for i in 0..n {
            let (row, next) = (i + 1, i + 2);
            let at = |end: Affine, left: f64, right: f64| {
                cpu.mul_add(end.right, right, cpu.mul_add(end.left, left, end.constant))
            };
            let slack = cpu.mul_add(
                sub[i],
                at(open.last, last.x, x[row]),
                cpu.mul_add(diagonal[i], x[row], q[i]),
            );
            // If `next` has no obstacle this fails, but `next` then enters and retries it below.
            let lifts = cpu.mul_add(sup[i], x[next], slack) < 0.0 || x[row] == f64::NEG_INFINITY;
            let is_pinned = pinned.get(i) == Some(&true);
            if !lifts || is_pinned {
                if last.row < i {
                    runs.push((row, open));
                }
                contacts.push((last.row as u32, last.slack));
                last = Contact {
                    row,
                    x: x[row],
                    slack: if is_pinned { f64::INFINITY } else { slack },
                    sup: sup[i],
                };
                open = EMPTY;
                continue;
            }
            let pivot = cpu.mul_add(sub[i], open.last.right, diagonal[i]);
            let load = cpu.mul_add(sub[i], open.last.constant, q[i]);
            let value = solved_for(pivot, diagonal[i], [load, sub[i] * open.last.left, sup[i]])?;
            eliminations[added] =
                Elimination { value, row: row as u32, left: last.row as u32, right: next as u32 };
            added += 1;
            open = Ends { first: first_of(open, value), last: value };

            // The run has risen, and may lift the contacts before it one after another.
            while cpu.mul_add(last.sup, at(open.first, last.x, x[next]), last.slack) < 0.0 {
                let (row, i) = (last.row, last.row - 1);
                let before = runs.pop_if(|run| run.0 == row).map_or(EMPTY, |run| run.1);
                let (left, slack) = contacts.pop()?;
                last = (left as usize).checked_sub(1).map_or(OUTSIDE, |i| Contact {
                    row: i + 1,
                    x: x[i + 1],
                    slack,
                    sup: sup[i],
                });
                let (a, b) = (before.last, open.first);
                let pivot = diagonal[i] + sub[i] * a.right + sup[i] * b.left;
                let load = q[i] + sub[i] * a.constant + sup[i] * b.constant;
                let value =
                    solved_for(pivot, diagonal[i], [load, sub[i] * a.left, sup[i] * b.right])?;
                eliminations[added] =
                    Elimination { value, row: row as u32, left, right: next as u32 };
                added += 1;
                open = Ends { first: first_of(before, value), last: last_of(value, open) };
            }
        }
        Some(added)
    }
}

/// The value of a row with `w = pivot * value + constant + left * .. + right * ..` equal to 0.
#[inline(always)]
fn solved_for(pivot: f64, diagonal: f64, [constant, left, right]: [f64; 3]) -> Option<Affine> {
    let inverse = -1.0 / pivot;
    let value = Affine {
        constant: constant * inverse,
        left: flushed(left * inverse),
        right: right * inverse,
    };
    if pivot > TINY_PIVOT * diagonal { Some(value) } else { None }
}

/// The first value of run `a` once the row after it has this `value`.
#[inline(always)]
fn first_of(a: Ends, value: Affine) -> Affine {
    let Affine { constant, left, right } = a.first;
    Affine {
        constant: constant + right * value.constant,
        left: left + right * value.left,
        right: flushed(right * value.right),
    }
}

/// The last value of run `b` once the row before it has this `value`.
#[inline(always)]
fn last_of(value: Affine, b: Ends) -> Affine {
    let Affine { constant, left, right } = b.last;
    Affine {
        constant: constant + left * value.constant,
        left: flushed(left * value.left),
        right: right + left * value.right,
    }
}

pub(super) fn solve(task: &mut Task, diagonals: [&[f64]; 3], work: &mut Work) -> Step {
    let owes_best = task.run.owes_best_point();
    memory::assign(&mut work.start, if owes_best { task.x } else { &[] })?;
    work.finish.was_sure = false;
    let ending = alternate(task, diagonals, work);
    if owes_best && !work.finish.was_sure && !matches!(ending, Ok(_) | Err(Halt::Error(_))) {
        task.evaluator.evaluate(task.lcp, &work.start, task.run)?;
        task.restore_best()?;
    }
    ending
}

/// Passes against the lower and the upper obstacle in turn.
fn alternate(task: &mut Task, diagonals: [&[f64]; 3], work: &mut Work) -> Step {
    let (lcp, Work { pass, q, obstacle, pinned, finish, .. }) = (task.lcp, work);
    pinned.clear();
    let (mut side, mut pins) = (1.0, usize::MAX);
    loop {
        let (q_now, obstacle_now) =
            if pinned.is_empty() { (lcp.q, lcp.lower) } else { (&q[..], &obstacle[..]) };
        crate::tally::factorization(8.0 * q.len() as f64);
        let Some(found) = pass.run(diagonals, q_now, obstacle_now, pinned)? else {
            return Ok(NOT_M_MATRIX);
        };
        if !max_abs(found).is_finite() {
            return Ok(NOT_M_MATRIX);
        }
        let cut = vectorize!(|_| {
            let mut cut = false;
            for (((x, found), &lower), &upper) in
                task.x.iter_mut().zip(found).zip(lcp.lower).zip(lcp.upper)
            {
                *x = clamp(side * found, lower, upper);
                cut |= (*x - side * found).abs() > ROUNDING * found.abs();
            }
            cut
        },);
        // Elimination on an M-matrix leaves only rounding in w, which the verdict checks anyway.
        let (first, sure) = (pinned.is_empty(), !cut && !task.run.reports_progress());
        if finish.step(task, diagonals, first, first && sure)? {
            return Ok(Outcome::Solved);
        }
        let x = &*task.x;
        memory::resize(pinned, x.len(), false)?;
        pinned
            .iter_mut()
            .zip(found.iter().zip(obstacle_now))
            .for_each(|(pin, (x, bound))| *pin = x <= bound);
        let count = pinned.iter().filter(|&&pin| pin).count();
        if std::mem::replace(&mut pins, count) == count {
            return Ok(TOO_SINGULAR);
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
