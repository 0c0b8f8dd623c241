//! Keeps a few dense rows or constraints as a border around the method that suits the rest.
//!
//! ```text
//! M = [A B; C D],  x = (y, z)
//! 1. solve for y with z held, by the automatic choice;
//! 2. solve the small problem for z on the Schur complement S = D - C inv(A) B of the free rows;
//! 3. move y along inv(A) B to match, and repeat.
//! ```
//!
//! This is Newton's method on `z`, so it ends once the active set of `y` has settled. The solves for `y`
//! are rough while `z` moves, and Broyden's updates stand in for most new complements.

use super::schur::{Complement, Few};
use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Outcome, Run, Step};
use crate::linear::small;
use crate::matrix::kernels::{largest, max_abs};
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::{Lcp, ROUNDING, violation};
use crate::run::Reason;
use crate::tuning::{SHORTEST_ROWS, SMALLEST_MESH};
use crate::verify::Equations;

const MOST_NEWTON_STEPS: usize = 40;
/// The steps that a solve for `y` may take. It has no solution if only the border holds the body.
const MOST_INNER_STEPS: u64 = 150;
/// The fall of the residual in a solve for `y` while a step of `z` moves it by more than the second share.
const INNER_FORCING: (f64, f64) = (1e-1, 1e-7);
/// The complement is found anew for a step that is this much of the last, and one that turns back is cut to it.
const SLOW_CONTRACTION: f64 = 0.7;

const UNSETTLED: Outcome = Outcome::GaveUp(Reason::BorderUnsettled);

#[derive(Default)]
pub(crate) struct Border {
    posed: Posed,
    complement: Complement,
    /// The pattern that has been looked at, and its dense rows and columns.
    pattern: u64,
    long: Vec<u32>,
    /// The matrix whose border has been found.
    source: Stamp,
    w: Vec<f64>,
}

/// A step of `z`, the border's `w` before it, and its size.
#[derive(Clone, Copy)]
struct Move {
    step: Few,
    w: Few,
    size: f64,
}

impl Border {
    fn find_long_lines(&mut self, m: &Matrix) -> Result<()> {
        self.long.clear();
        let (below, above) = m.bandwidth();
        if let Some(csr) = m.sparse().filter(|_| below + above >= m.longest_short_line()) {
            let (mut counts, longest) = (memory::filled(m.n(), 0u32)?, m.longest_short_line());
            csr.cols().iter().for_each(|&j| counts[j as usize] += 1);
            let long = (0..m.n()).filter(|&i| m.is_long(i) || counts[i] as usize > longest);
            memory::refill(&mut self.long, long.map(|i| i as u32).take(small::MOST + 1))?;
        }
        self.pattern = m.stamp().pattern;
        Ok(())
    }

    /// Solves for `y` with `z` as it is in `x`, fully or only roughly, and sets `w`.
    fn solve_inner(
        &mut self,
        solver: Solver,
        (lcp, x): (&Lcp, &mut [f64]),
        (is_full, warm): (bool, bool),
        run: &mut Run,
    ) -> Step {
        self.posed.take(lcp, x)?;
        self.complement.add_loads(x, &mut self.posed);
        memory::resize(&mut self.w, x.len(), 0.0)?;
        let Posed { m, q, lower, upper, x: y, .. } = &self.posed;
        let (posed, w) = (Lcp { m, q, lower, upper }, &mut self.w[..y.len()]);
        // The rows of the border may be on quite another scale.
        let goal = match is_full {
            true => run
                .goal
                .at_most_relative_to(largest(q.iter().zip(m.row_scale()).map(|(q, d)| q / d))),
            false => run
                .goal
                .with_target((INNER_FORCING.0 * posed.evaluate(y, w)).max(ROUNDING * max_abs(y))),
        };
        let solve = |run: &mut Run| self.posed.solve_by(solver, lcp, x, run);
        let ending = run.inner(goal, warm, |run| run.within(MOST_INNER_STEPS, solve));
        run.certificate.clear();
        lcp.m.multiply_add(x, lcp.q, &mut self.w);
        ending
    }

    /// Whether the rows of the border hold well within the tolerance.
    fn holds(&self, lcp: &Lcp, x: &[f64], run: &Run) -> bool {
        let share = (0.1 * run.goal.caution() * run.goal.tolerance()).max(4.0 * ROUNDING);
        self.complement.rows.iter().all(|&i| {
            let (w, size) = lcp.m.row_with_size(i, x, lcp.q[i]);
            violation(x[i], w, lcp.lower[i], lcp.upper[i]) <= share * size
        })
    }

    /// The next step of `z`, after the `last`.
    fn choose_move(
        &mut self,
        solver: Solver,
        (lcp, x): (&Lcp, &[f64]),
        last: Option<Move>,
        run: &mut Run,
    ) -> Step<Option<Move>> {
        let (complement, w) = (&mut self.complement, &self.w);
        let own = complement.gather(w);
        last.iter().for_each(|last| {
            complement.update(&last.step, &std::array::from_fn(|k| own[k] - last.w[k]))
        });
        for is_fresh in [false, true] {
            if !complement.complete(&mut self.posed, lcp, (x, w), run)? {
                break;
            }
            let found = complement.step(solver, lcp, (x, &own), false, run)?;
            let longest = last.map_or(f64::INFINITY, |last| SLOW_CONTRACTION * last.size);
            match found.map(|step| (step, complement.product(&step, &step).sqrt())) {
                Some((step, size)) if size <= longest || is_fresh => {
                    let turns =
                        last.is_some_and(|last| complement.product(&step, &last.step) < 0.0);
                    let length = if turns { (longest / size).min(1.0) } else { 1.0 };
                    return Ok(Some(Move {
                        step: step.map(|own| length * own),
                        w: own,
                        size: length * size,
                    }));
                }
                _ => complement.forget(),
            }
        }
        run.check_time().map(|()| None)
    }
}

impl Transform for Border {
    fn may_apply(Lcp { m, .. }: &Lcp) -> bool {
        m.n() >= SMALLEST_MESH && m.sparse().is_some() && m.tridiagonal().is_none()
    }

    fn applies(&mut self, Lcp { m, .. }: &Lcp) -> Result<bool> {
        if self.pattern != m.stamp().pattern {
            self.find_long_lines(m)?;
        }
        if self.long.is_empty() && m.signs().positive_diagonal {
            return Ok(false);
        }
        if self.source != m.stamp() {
            let is_border = |i: usize| m.diagonal()[i] <= 0.0 || self.long.contains(&(i as u32));
            let rows = &mut self.complement.rows;
            memory::refill(rows, (0..m.n()).filter(|&i| is_border(i)).take(small::MOST + 1))?;
            let lines = rows.iter().map(|&i| 2 * m.entries(i).size_hint().0).sum::<usize>();
            if rows.len() > small::MOST
                || m.looks_dominant()
                || m.values().len() < lines + SHORTEST_ROWS * m.n()
            {
                rows.clear();
            } else {
                self.posed.selection.choose(m.n(), |i| (!is_border(i)).then_some([1.0; 2]))?;
                self.complement.find_columns(m, &self.posed)?;
            }
            self.source = m.stamp();
        }
        Ok(!self.complement.rows.is_empty())
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        let rows = &self.complement.rows;
        run.log(format_args!("{} dense rows or constraints are kept as a border", rows.len()));
        // A border that does not act as yet may never do.
        let mut is_full = !rows.iter().any(|&i| lcp.is_released(i, x[i], 0.0));
        let (mut last, mut warm) = (None, run.warm);
        self.complement.forget();
        for _ in 0..MOST_NEWTON_STEPS {
            if self.solve_inner(solver, (lcp, x), (is_full, warm), run)? != Outcome::Solved {
                break;
            }
            let r = lcp.r(x, &self.w);
            let ending = run.step(r);
            if is_full
                && (run.goal.within_absolute(r)
                    || run.goal.is_near(x, r) && self.holds(lcp, x, run))
            {
                return Ok(Outcome::Solved);
            }
            ending?;
            // What the inner solve has left of the border's rows is taken out along the responses alone.
            let own = self.complement.gather(&self.w);
            let finish = is_full
                .then(|| self.complement.step(solver, lcp, (x, &own), true, run))
                .transpose()?
                .flatten();
            if let Some(step) = finish.filter(|step| {
                self.complement.reach(step) <= run.goal.tolerance() * max_abs(&self.posed.x)
            }) {
                self.complement.advance(lcp, &step, x);
                if run.goal.is_near(x, lcp.evaluate(x, &mut self.w)) && self.holds(lcp, x, run) {
                    return Ok(Outcome::Solved);
                }
            }
            let Some(next) = self.choose_move(solver, (lcp, x), last, run)? else { break };
            is_full = self.complement.reach(&next.step) <= INNER_FORCING.1 * max_abs(&self.posed.x);
            self.complement.advance(lcp, &next.step, x);
            (last, warm) = (Some(next), true);
        }
        Ok(UNSETTLED)
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.posed
    }

    fn lend(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        self.complement.eliminate(&mut self.posed, equations, b)
    }
}
