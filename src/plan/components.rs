//! Splits a problem into the sets of rows that are coupled to each other, and solves each alone.
//!
//! The small ones are solved in place and count as one iteration together. Each large one is copied
//! out and kept, with all that its solve prepares.

use super::walk::{self, Route, Scope};
use crate::error::Result;
use crate::iteration::{Cache, Method, Outcome, Run, Step, Task};
use crate::matrix::graph::{number_sets, root, unite};
use crate::matrix::kernels::{clamp, largest};
use crate::matrix::{Csr, Matrix, Stamp};
use crate::methods::pivots::small::{self, Part};
use crate::problem::{Lcp, Vi, row_residual};
use crate::verify::{Equations, Lender};
use crate::{linear, memory};

/// After this many components have defeated every stage, the rest are not worth the time.
const MOST_FAILURES: usize = 4;

#[derive(Default)]
pub(super) struct Components {
    stamp: Stamp,
    /// The rows of each component in turn, and where each starts; then where the last ends.
    rows: Vec<u32>,
    starts: Vec<u32>,
    /// Each row's place within its component.
    places: Vec<u32>,
    /// One piece for each large component, after one that the small ones share.
    pieces: Vec<Piece>,
    /// The first row of each small component that a tableau has not solved.
    unsolved: Vec<u32>,
    w: Vec<f64>,
    /// The largest `r` from each component to the last.
    pending: Vec<f64>,
}

/// A component as a problem of its own.
#[derive(Default)]
struct Piece {
    /// The matrix that `m` was copied from, and the component's first row.
    source: (Stamp, u32),
    m: Matrix,
    /// `q`, the bounds and `x`.
    vectors: [Vec<f64>; 4],
    free: Vec<bool>,
    cache: Cache,
}

pub(super) fn are_several(m: &Matrix, components: &mut Components) -> Result<bool> {
    if components.stamp != m.stamp() {
        components.find(m)?;
        components.stamp = m.stamp();
    }
    Ok(components.starts.len() > 2)
}

pub(super) fn solve(
    Task { lcp, x, run, .. }: &mut Task,
    components: &mut Components,
    route: Route,
) -> Step {
    let Components { rows, starts, places, unsolved, .. } = components;
    run.log(format_args!("{} independent components", starts.len() - 1));
    let method = match route {
        Route::Of(own @ (Method::InteriorPoint | Method::Lemke | Method::Enumeration)) => own,
        _ => Method::Pivoting,
    };
    run.begin(method, c"the problem falls into independent components");
    unsolved.clear();
    for (k, rows) in members(rows, starts).filter(is_small).enumerate() {
        if !(method == Method::Pivoting && solve_small(lcp, rows, places, x, run.warm)) {
            memory::push(unsolved, rows[0])?;
        }
        if k % 1024 == 1023 {
            run.check_time()?;
        }
    }
    let tally = Tally { outcome: Outcome::Solved, failures: 0, r: 0.0 };
    Ok(components.solve_each(route, lcp, x, tally, run)?.outcome)
}

impl Lender for Components {
    fn has_factors(&mut self) -> bool {
        self.pieces.iter_mut().skip(1).all(|piece| piece.cache.has_factors())
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let (m, mut pieces) = (equations.lcp.m, self.pieces.iter_mut().skip(1));
        for rows in members(&self.rows, &self.starts) {
            let all = rows.iter().map(|&i| i as usize);
            let is_solved = match () {
                _ if is_small(&rows) => {
                    linear::small::solve(m, all.filter(|&i| equations.free[i]), 0.0, b)
                }
                _ => match pieces.next().filter(|piece| piece.source == (m.stamp(), rows[0])) {
                    Some(piece) => piece.lend(equations, all, b)?,
                    None => false,
                },
            };
            if !is_solved {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Components {
    /// Union-find in which the root of a set is its first row.
    fn find(&mut self, m: &Matrix) -> Result<()> {
        let (n, Components { rows, starts, places: link, .. }) = (m.n(), self);
        memory::refill(link, 0..n as u32)?;
        let mut count = n;
        for i in 0..n {
            let mut own = root(link, i);
            m.for_row(i, |j, value| {
                if value != 0.0 && link[j] as usize != own {
                    count -= usize::from(unite(link, own, j));
                    own = root(link, own);
                }
            });
        }
        memory::reset(starts, count + 1, 0)?;
        if count <= 1 {
            return Ok(());
        }
        number_sets(link, |component| starts[component] += 1);
        (1..=count).for_each(|k| starts[k] += starts[k - 1]);
        memory::resize(rows, n, 0)?;
        for i in (0..n).rev() {
            starts[link[i] as usize] -= 1;
            rows[starts[link[i] as usize] as usize] = i as u32;
        }
        for component in members(rows, starts) {
            component.iter().enumerate().for_each(|(k, &i)| link[i as usize] = k as u32);
        }
        Ok(())
    }

    /// Solves the large components, and those of the small that are not solved yet.
    fn solve_each(
        &mut self,
        route: Route,
        lcp: &Lcp,
        x: &mut [f64],
        mut tally: Tally,
        run: &mut Run,
    ) -> Step<Tally> {
        let Components { rows, starts, places, pieces, unsolved, w, pending, .. } = self;
        let large = || members(rows, starts).filter(|rows| !is_small(rows));
        memory::resize(w, lcp.n(), 0.0)?;
        lcp.m.multiply_add(x, lcp.q, w);
        let r_of = |rows: &[u32], x: &[f64]| {
            let (d, rows) = (lcp.m.row_scale(), rows.iter().map(|&i| i as usize));
            largest(rows.map(|i| row_residual(x[i], w[i], d[i], lcp.lower[i], lcp.upper[i])))
        };
        memory::refill(pending, large().map(|rows| r_of(rows, x)).chain([0.0]))?;
        (1..pending.len()).rev().for_each(|k| pending[k - 1] = pending[k - 1].max(pending[k]));
        memory::make_room(pieces, pending.len())?;
        pieces.resize_with(pending.len(), Piece::default);

        let mut unsolved = unsolved.iter().peekable();
        for rows in members(rows, starts).filter(is_small) {
            if unsolved.next_if_eq(&&rows[0]).is_none() {
                tally.r = tally.r.max(if run.reports_progress() { r_of(rows, x) } else { 0.0 });
                continue;
            }
            let solve = |run: &mut Run| pieces[0].solve(route, lcp, (rows, places), x, run);
            let ending = run.inner(run.goal, run.warm, solve)?;
            if !tally.add(ending, pieces[0].cache.evaluator.r) {
                return Ok(tally);
            }
        }
        if pending.len() < starts.len() {
            run.step(tally.r.max(pending[0]))?;
        }
        for ((rows, piece), &later) in large().zip(&mut pieces[1..]).zip(&pending[1..]) {
            let outer = run.elsewhere;
            run.elsewhere = outer.max(tally.r).max(later);
            let ending = piece.solve(route, lcp, (rows, places), x, run);
            run.elsewhere = outer;
            if !tally.add(ending?, piece.cache.evaluator.r) {
                break;
            }
        }
        Ok(tally)
    }
}

/// How the components so far have ended.
struct Tally {
    outcome: Outcome,
    failures: usize,
    r: f64,
}

impl Tally {
    /// Says whether to go on to the next component.
    fn add(&mut self, ending: Outcome, r: f64) -> bool {
        self.r = self.r.max(r);
        match ending {
            Outcome::Solved => {}
            Outcome::WithinTolerance if self.failures > 0 => {}
            Outcome::WithinTolerance => self.outcome = ending,
            _ => (self.outcome, self.failures) = (ending, self.failures + 1),
        }
        !matches!(ending, Outcome::Infeasible | Outcome::Disproved(_))
            && self.failures < MOST_FAILURES
    }
}

fn is_small(rows: &&[u32]) -> bool {
    rows.len() <= small::MOST
}

fn members<'a>(rows: &'a [u32], starts: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
    starts.windows(2).map(|ends| &rows[ends[0] as usize..ends[1] as usize])
}

fn solve_small(lcp: &Lcp, rows: &[u32], places: &[u32], x: &mut [f64], warm: bool) -> bool {
    let i = rows[0] as usize;
    let diagonal = lcp.m.diagonal()[i];
    let alone = clamp(-lcp.q[i] / diagonal, lcp.lower[i], lcp.upper[i]);
    if rows.len() == 1 && diagonal > 0.0 && alone.is_finite() {
        x[i] = alone;
        return true;
    }
    small::solve_part(lcp, Part::Rows(rows, places), rows.len(), x, warm)
}

impl Piece {
    /// Solves on its `rows` of `b`, by what its own solve has left.
    fn lend(
        &mut self,
        whole: &Equations,
        rows: impl Iterator<Item = usize> + Clone,
        b: &mut [f64],
    ) -> Result<bool> {
        let Piece { m, vectors: [q, lower, upper, side], free, cache, .. } = self;
        memory::refill(free, rows.clone().map(|i| whole.free[i]))?;
        memory::refill(side, rows.clone().map(|i| b[i]))?;
        let is_solved =
            cache.solve(&Equations { lcp: Lcp { m, q, lower, upper }, free, ..*whole }, side)?;
        rows.zip(side).for_each(|(i, value)| b[i] = *value);
        Ok(is_solved)
    }

    fn solve(
        &mut self,
        route: Route,
        whole: &Lcp,
        (rows, places): (&[u32], &[u32]),
        x: &mut [f64],
        run: &mut Run,
    ) -> Step {
        if self.source != (whole.m.stamp(), rows[0]) {
            // A stored zero stays, so that the pattern does, unless it points out of the component.
            let inside = |j: usize| rows.get(places[j] as usize) == Some(&(j as u32));
            let entries = rows.iter().map(|&i| whole.m.entries(i as usize).size_hint().0).sum();
            self.m.set_by_fill(Csr::from_rows(rows.len(), rows.len(), entries, |k, row| {
                let mut kept = whole.m.entries(rows[k] as usize).filter(|&(j, _)| inside(j));
                kept.try_for_each(|(j, value)| row.add(places[j] as usize, value))
            })?)?;
            self.source = (whole.m.stamp(), rows[0]);
        }
        for (own, source) in self.vectors.iter_mut().zip([whole.q, whole.lower, whole.upper, x]) {
            memory::refill(own, rows.iter().map(|&i| source[i as usize]))?;
        }
        let [q, lower, upper, own] = &mut self.vectors;
        let problem = Vi::from(Lcp { m: &self.m, q, lower, upper });
        let ending =
            walk::walk_posed((route, Scope::Component), &problem, own, &mut self.cache, run);
        rows.iter().zip(&*own).for_each(|(&i, &value)| x[i as usize] = value);
        if matches!(ending, Ok(Outcome::Infeasible)) {
            let y = std::mem::replace(&mut run.certificate, memory::filled(x.len(), 0.0)?);
            rows.iter().zip(y).for_each(|(&i, y)| run.certificate[i as usize] = y);
        }
        ending
    }
}
