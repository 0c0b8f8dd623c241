//! Bounds on the error that hold for every active set, and so last as long as the values of `M`.
//!
//! A point solves the problem whose `q` is changed by its violations. Where the diagonal dominates,
//! Varah's bound (1975) says how far that moves the solution. For an M-matrix or a definite one, no
//! principal block answers more to a load than the whole does (Chen and Xiang, 2006), so one probe of
//! the whole serves every later solve.

use super::grader::Grader;
use super::lender::Lender;
use super::levels::Estimate;
use super::probe::{Bench, NEAR_ROUNDING, Probe, RESOLVED, SAFETY};
use super::rows::Rows;
use super::solver::{Block, Effort};
use crate::error::Result;
use crate::linear::small;
use crate::matrix::kernels::{Largest, largest, max_abs, pseudo_random, vectorize};
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::{Goal, violation};
use crate::run::Step;

/// A diagonal entry dominates if the rest of its row falls short of it by this fraction.
const MARGIN: f64 = 1e-9;
/// An unknown counts as at least this fraction of the largest, so that a tail may underflow.
const TAIL: f64 = 1e-30;
/// A bound holds a row if `w` presses on it with so many times its rounding.
pub(super) const PRESSES: f64 = 8.0;
/// An offset in `x` may be this many times its variation before a bound has to be smaller for it.
const OFFSET: f64 = 10.0;
/// On a mesh with convection or mixed derivatives, the positive entries of a row may sum to this
/// share of its diagonal one.
const NEARLY_Z: f64 = 0.5;
/// A row presses firmly from one of these shares of the greatest pressure.
const FIRM: [f64; 3] = [0.7, 0.9, 0.99];
/// Without symmetry, a random load may move the softest mode so many times less than another.
const LOPSIDED: f64 = 4.0;
/// The entries of a row sum to at most about so many times the largest.
const ROW_SUM: f64 = 100.0;

/// By how much each diagonal entry outweighs the rest of its row. Empty unless all do.
#[derive(Default)]
pub(super) struct Dominance {
    stamp: Stamp,
    margins: Vec<f64>,
}

impl Dominance {
    fn follow(&mut self, m: &Matrix) -> Result<()> {
        let (diagonal, margins) = (m.diagonal(), &mut self.margins);
        if self.stamp == m.stamp() {
            return Ok(());
        }
        let margin = |i: usize| {
            let mut sum = 0.0;
            m.for_row(i, |_, a| sum += a.abs());
            diagonal[i] + diagonal[i].abs() - sum
        };
        let dominates = |i: usize, margin: f64| margin > MARGIN * diagonal[i].abs();
        margins.clear();
        if let Some([sub, _, sup]) = m.tridiagonal() {
            let rows = sub.iter().zip(diagonal).zip(sup);
            vectorize!(|_| memory::refill(margins, rows.map(|((a, b), c)| b - a.abs() - c.abs())))?;
        } else if (0..m.n()).step_by((m.n() / 16) | 1).all(|i| dominates(i, margin(i))) {
            memory::refill(margins, (0..m.n()).map(margin))?;
        }
        if !margins.iter().enumerate().fold(true, |all, (i, &margin)| all & dominates(i, margin)) {
            margins.clear();
        }
        self.stamp = m.stamp();
        Ok(())
    }

    /// A bound on the relative error, for data of this `precision`, of a point that is right to
    /// rounding. Each row is held against its own unknown, so it needs no kinds.
    fn relative_error(&mut self, rows: &Rows, sizes: &[f64], precision: f64) -> Result<f64> {
        self.follow(rows.lcp.m)?;
        if self.margins.is_empty() {
            return Ok(f64::INFINITY);
        }
        let (n, least) = (rows.x.len(), TAIL * max_abs(rows.x) + f64::MIN_POSITIVE);
        let [x, w, lower, upper, sizes, margins] =
            [rows.x, rows.w, rows.lcp.lower, rows.lcp.upper, sizes, &self.margins].map(|v| &v[..n]);
        Ok(vectorize!(|_| {
            let mut worst = Largest::default();
            for i in 0..n {
                let (off, noise) =
                    (violation(x[i], w[i], lower[i], upper[i]), precision * sizes[i]);
                let load = if w[i].abs() > off + PRESSES * noise { 0.0 } else { off + noise };
                let is_rounding = off <= NEAR_ROUNDING * noise + margins[i] * least;
                worst.add(if is_rounding {
                    load / (margins[i] * (x[i].abs() + least))
                } else {
                    1.0
                });
            }
            worst.get()
        }))
    }
}

/// What a probe of nearly the whole matrix has shown.
#[derive(Default)]
pub(super) struct Reach {
    /// The matrix of the last solve, the warm solves with it that have had no bound, and the probes.
    seen: Stamp,
    solves: u32,
    probes: u32,
    /// Whether this solve is yet to be counted.
    is_new: bool,
    /// A load whose Euclidean norm is 1 in these `sizes` moves no unknown further than its entry of
    /// `moves`. That is empty if there is no bound. A row of size 0 must stay on its bound.
    sizes: Vec<f64>,
    moves: Vec<f64>,
}

impl Reach {
    /// Whether `m` is of a class whose blocks are no softer than the whole, if that is nonsingular.
    fn suits(m: &Matrix) -> bool {
        let is_nearly_z = |i: usize| {
            let mut positive = 0.0;
            m.for_row(i, |_, a| positive += a.max(0.0));
            positive <= (1.0 + NEARLY_Z) * m.diagonal()[i]
        };
        m.signs().positive_diagonal && ((0..m.n()).all(is_nearly_z) || m.is_symmetric())
    }

    pub(super) fn make_room(&mut self, n: usize) -> Result<()> {
        memory::make_room(&mut self.sizes, n)?;
        memory::make_room(&mut self.moves, n)
    }

    /// The norm of the load that makes the point exact, if there is a bound for it.
    fn load(&self, rows: &Rows, terms: &[f64], precision: f64) -> Option<f64> {
        let (n, Rows { lcp, .. }) = (rows.x.len(), *rows);
        if self.seen != lcp.m.stamp() || self.moves.is_empty() {
            return None;
        }
        let [x, w, lower, upper, terms, sizes, moves, d] =
            [rows.x, rows.w, lcp.lower, lcp.upper, terms, &self.sizes, &self.moves, rows.scales]
                .map(|v| &v[..n]);
        // The least load that could lift a row that was left out.
        let (mut square, mut lifting) = (0.0, f64::INFINITY);
        for i in 0..n {
            let off = violation(x[i], w[i], lower[i], upper[i]);
            if sizes[i] > 0.0 {
                square += ((off + precision * terms[i]) / sizes[i]).powi(2);
            } else if lower[i] < upper[i] {
                lifting = lifting.min((w[i].abs() - off) / (ROW_SUM * d[i] * moves[i]));
            }
        }
        Some(square.sqrt()).filter(|&load| load < lifting)
    }

    /// Counts a solve that has had no bound, and says whether a probe is due. Each waits twice as long as the last.
    fn is_due(&mut self, m: &Matrix) -> bool {
        if self.seen != m.stamp() {
            (self.seen, self.solves, self.probes) = (m.stamp(), 0, 0);
            self.moves.clear();
        }
        self.solves += u32::from(std::mem::take(&mut self.is_new));
        self.solves >= 2 << self.probes.min(20)
    }
}

impl Probe {
    /// Begins a solve. One without a start has the bits of a first one.
    pub(super) fn begin(&mut self, is_warm: bool) {
        self.reach.is_new = true;
        self.reach.seen = if is_warm { self.reach.seen } else { Stamp::default() };
    }

    /// The error by a bound that has been kept, if there is one. Its aim is the promise itself.
    pub(super) fn bound(
        &mut self,
        rows: &Rows,
        grader: &mut Grader,
        goal: &Goal,
    ) -> Result<Option<Estimate>> {
        let reach = &self.reach;
        let Some(load) = reach.load(rows, &grader.sizes, goal.precision()) else { return Ok(None) };
        let relative = grader.levels.weigh(rows, goal, |j| load * reach.moves[j])?.relative;
        let (x, middle) = (rows.x, rows.x[rows.x.len() / 2]);
        let offset = (max_abs(x) / (OFFSET * largest(x.iter().map(|x| x - middle)))).max(1.0);
        Ok(Some(Estimate { relative, excess: offset * relative / (100.0 * goal.tolerance()) }))
    }

    /// The error of a stored linear problem, if a bound shows it to be small.
    pub(super) fn by_bounds(&mut self, rows: &Rows, bench: &mut Bench) -> Step<Option<Estimate>> {
        let (m, goal) = (rows.lcp.m, bench.goal);
        rows.check_time(bench.run)?;
        let relative =
            self.dominance.relative_error(rows, &bench.grader.sizes, goal.precision())?;
        if relative <= 0.1 * goal.tolerance().max(100.0 * goal.precision()) && goal.allows(relative)
        {
            return Ok(Some(Estimate { relative, excess: 0.0 }));
        }
        if m.n() <= small::MOST || bench.lender.is_empty() {
            return Ok(None);
        }
        let kept = self.bound(rows, bench.grader, &goal)?;
        if kept.is_some() || !self.reach.is_due(m) {
            return Ok(kept.filter(|bound| bound.excess <= 1.0));
        }
        self.probe_whole(rows, bench)?;
        Ok(self.bound(rows, bench.grader, &goal)?.filter(|bound| bound.excess <= 1.0))
    }

    /// Frees all unknowns but a few that press hardest, so that a body which only contact holds is held.
    /// Factors that have served unchanged are worth keeping, so then it frees only those that are free.
    fn choose_widely(&mut self, rows: &Rows, lender: &mut dyn Lender) {
        let (n, lcp) = (rows.x.len(), rows.lcp);
        let moves = |i: usize| lcp.lower[i] < lcp.upper[i];
        let pressure = |i: usize| {
            if moves(i) && !rows.is_free(i) { (rows.w[i] / rows.scales[i]).abs() } else { 0.0 }
        };
        let count = |least: f64| (0..n).filter(|&i| pressure(i) > least).count();
        let (top, held) = (largest((0..n).map(pressure)), count(0.0));
        let is_steady = self.reach.probes == 0
            && lender.has_factors()
            && crate::tally::so_far().factorizations == 0;
        let firm =
            FIRM.into_iter().map(|share| share * top).find(|&least| 4 * count(least) <= held);
        let firm = if is_steady { 0.0 } else { firm.unwrap_or(top) };
        (0..n).for_each(|i| self.free[i] = moves(i) && pressure(i) <= firm);
    }

    /// Finds how far a load can move the unknowns of any block within a wide one.
    fn probe_whole(&mut self, rows: &Rows, bench: &mut Bench) -> Step<()> {
        let n = rows.x.len();
        self.reach.moves.clear();
        if !Reach::suits(rows.lcp.m) {
            self.reach.probes = u32::MAX;
            return Ok(());
        }
        self.make_room(rows)?;
        self.choose_widely(rows, bench.lender);
        self.reach.probes += 1;
        let (Probe { solver, free, sizes, y, .. }, levels) = (&mut *self, &mut bench.grader.levels);
        levels.find(rows, rows.x)?;
        let units = rows.units()?;
        (0..n).for_each(|i| sizes[i] = f64::from(free[i]) * levels.term(rows, units, i));
        let block = Block { rows, free, sizes, effort: Effort::Thrifty, run: bench.run };
        memory::refill(
            &mut solver.gcr.r,
            (0..n).map(|i| f64::from(block.counts(i)) * pseudo_random(i)),
        )?;
        solver.begin();
        if !solver.solve(&block, bench.lender, RESOLVED, y)? {
            return Ok(());
        }
        // Were the load to do no work, the matrix would be of no such class.
        let factor = match rows.lcp.m.is_symmetric() {
            true => self.shortfall(|_| 0.0),
            false => {
                ((0..n).map(|i| y[i] * pseudo_random(i)).sum::<f64>() > 0.0).then_some(LOPSIDED)
            }
        };
        let Some(factor) = factor else { return Ok(()) };
        let (Probe { reach, sizes, y, .. }, levels) = (self, &mut bench.grader.levels);
        let [tops, ..] = &mut levels.spare;
        levels.kinds.largest(units, y.iter().map(|y| SAFETY * factor * y), tops)?;
        memory::assign(&mut reach.sizes, sizes)?;
        Ok(memory::refill(&mut reach.moves, (0..n).map(|j| levels.kinds.of(units, tops, j)))?)
    }
}
