//! The error of `x`, from one linear solve on the free unknowns.
//!
//! ```text
//! A y = r + z * s,    s = the size of the residual, plus what the data's precision leaves of the terms
//! ```
//!
//! With `z` random, this is the Newton correction plus a sample of LAPACK's forward error bound (Kenney
//! and Laub, "Small-sample statistical condition estimates for general matrix functions", 1994). Every
//! mode has a share of about `1 / sqrt(n)` in `z`, so a solve that goes well below that finds the soft
//! ones that no step of the method excited. A row that its bound barely holds counts as free.

use super::bound::{Dominance, PRESSES, Reach};
use super::grader::Grader;
use super::lender::Lender;
use super::levels::Estimate;
use super::linearization::Contacts;
use super::rows::Rows;
use super::solver::{Block, Effort, Solver};
use crate::error::Result;
use crate::matrix::kernels::{largest, max_abs, pseudo_random};
use crate::memory::{self};
use crate::problem::law::Slope;
use crate::problem::{Goal, violation};
use crate::run::{Run, Step};

/// The Euclidean and the maximum norm that are left of `z`. They are about the chances of missing a
/// mode that is spread out, and one that is local.
pub(super) const RESOLVED: (f64, f64) = (0.05, 1e-3);
/// A sample is as likely to be too small as too large.
pub(super) const SAFETY: f64 = 2.0;
/// Where errors are this many times their cause, one mode may outweigh the rest, and one sample of it
/// is too few. A solve with factors is cheap enough to be repeated from the second.
const AMPLIFIED: (f64, f64) = (1e4, 100.0);
/// The least and the most samples. Between these, chance grants a false success once in so many times.
const SAMPLES: (f64, f64) = (3.0, 16.0);
const CERTAINTY: f64 = 1e6;
/// Up to this many unknowns, that is affordable even without factors.
const FREE_SAMPLES: f64 = 2000.0;
/// Within the first factor of the promise one sample would decide the verdict, and beyond the second it cannot.
const CLOSE: f64 = 10.0;
const FAR: f64 = 30.0;
/// With symmetry, one sample is raised by up to this.
const UNLUCKIEST: f64 = 100.0;
/// Below this many unknowns, solves go deeper in proportion.
const CHEAP: f64 = 1e4;
/// If rounding alone may change `x` by this, nothing shows that the block is nonsingular.
const UNDETERMINED: f64 = 0.1;
/// The noise in constraints is at most so many times less than in other rows.
const UNEVEN: f64 = 1e3;
/// A residual of up to so many times the rounding of each row's own terms needs no common scale.
pub(super) const NEAR_ROUNDING: f64 = 100.0;
/// Nor do rows whose right sides, as moves of their unknowns, are within this factor of each other.
const RANGE: f64 = 1e8;

/// With factors, a row's scale is that of its own terms down to this share of its kind's.
const FAINTEST: f64 = 1e-10;
/// The most times that the free unknowns are widened.
const WIDENINGS: usize = 3;
/// Up to this many unknowns, room for a few more steps costs nothing, and spares later solves an allocation.
const FEW: usize = 10_000;

/// What is known of the derivative on the free unknowns.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Conditioning {
    /// The estimate was not made, or has failed.
    Unknown,
    /// It takes some vector to rounding, or elimination with interchanges has found no pivot.
    Singular,
    Regular,
}

/// What the verifier works with.
pub(super) struct Bench<'a> {
    pub(super) grader: &'a mut Grader,
    pub(super) lender: &'a mut dyn Lender,
    pub(super) goal: Goal,
    pub(super) effort: Effort,
    pub(super) run: &'a Run<'a>,
}

/// Use one with one matrix only.
#[derive(Default)]
pub(crate) struct Probe {
    pub(super) dominance: Dominance,
    pub(super) reach: Reach,
    pub(super) solver: Solver,
    pub(super) free: Vec<bool>,
    pub(super) slopes: Vec<Option<Slope>>,
    /// By how much a bound must hold its row not to be taken as free.
    pub(super) margins: Vec<f64>,
    /// The `s` of each free row, a solution, and the likely error of each unknown.
    pub(super) sizes: Vec<f64>,
    pub(super) y: Vec<f64>,
    pub(super) errors: Vec<f64>,
    /// Whether those are far larger than their cause, so that `y` lies along the softest modes.
    pub(super) is_amplified: bool,
}

impl<'a> Rows<'a> {
    /// With the `slopes` of its contacts.
    pub(super) fn sloped(&self, slopes: &'a [Option<Slope>]) -> Self {
        Rows { contacts: self.contacts.map(|contacts| Contacts { slopes, ..contacts }), ..*self }
    }
}

impl Probe {
    pub(super) fn make_room(&mut self, rows: &Rows) -> Result<()> {
        let (n, Probe { free, margins, sizes, y, errors, solver, reach, .. }) =
            (rows.x.len(), self);
        let mut room = || {
            [sizes as &mut Vec<f64>, margins, y, errors]
                .into_iter()
                .try_for_each(|v| memory::resize(v, n, 0.0))?;
            memory::resize(free, n, false)?;
            reach.make_room(n)?;
            solver.gcr.make_room(n, if n <= FEW { 4 } else { 1 })
        };
        rows.peers.agreed(room())
    }

    /// Chooses the free unknowns, with those that a bound holds by less than their margin.
    pub(super) fn choose(&mut self, rows: &Rows) -> Result<usize> {
        let (lcp, Probe { free, slopes, margins, .. }) = (&rows.lcp, &mut *self);
        for (i, free) in free.iter_mut().enumerate() {
            let is_weak = lcp.lower[i] < lcp.upper[i] && rows.w[i].abs() < margins[i];
            *free = is_weak || rows.is_free(i);
        }
        if let Some(contacts) = rows.contacts {
            contacts.choose(rows.x, margins, (slopes, free))?;
        } else {
            slopes.clear();
        }
        Ok(self.count())
    }

    /// The free unknowns, and the sticking contacts among them.
    pub(super) fn count(&self) -> usize {
        let sticking = self.slopes.iter().flatten().filter(|slope| slope.is_stuck()).count();
        self.free.iter().filter(|&&free| free).count() + sticking
    }

    /// Raises the margins to what the last solution would do to each row. One bound may bear the
    /// residuals of a whole body.
    fn widen(&mut self, rows: &Rows, run: &Run) -> Result<()> {
        let (Probe { solver, y, margins, .. }, implicit) =
            (self, rows.implicit.filter(|a| !a.is_mostly_stored()));
        let plain = Rows { contacts: None, implicit, ..*rows };
        plain.multiply(y, &mut solver.gcr.r, run.team)?;
        for (i, (margin, push)) in margins.iter_mut().zip(&solver.gcr.r).enumerate() {
            let force = if rows.contacts.is_some() { rows.stiffness(i) * y[i].abs() } else { 0.0 };
            *margin = margin.max(SAFETY * (push.abs() + force));
        }
        Ok(())
    }

    /// Sets `s` from each row's own terms, if that gives a scale to all that may be free. Returns how
    /// many times `s` the residual may change the force on a bound.
    fn size_by_rows(&mut self, rows: &Rows, terms: &[f64], precision: f64) -> Option<f64> {
        let (lcp, mut worst, mut range) = (&rows.lcp, 1.0_f64, (f64::INFINITY, 0.0_f64));
        for (i, size) in self.sizes.iter_mut().enumerate() {
            let (off, noise) =
                (violation(rows.x[i], rows.w[i], lcp.lower[i], lcp.upper[i]), precision * terms[i]);
            *size = off + noise;
            if rows.w[i].abs() <= off + PRESSES * noise && lcp.lower[i] < lcp.upper[i] {
                let reach = *size / rows.scales[i];
                (worst, range) = (worst.max(off / noise), (range.0.min(reach), range.1.max(reach)));
            }
        }
        (worst <= NEAR_ROUNDING && range.0 > RANGE.recip() * range.1 && range.0 > 1e-280)
            .then_some(PRESSES * worst)
    }

    /// Sets `s` on the scale of each kind. Returns the mean relative residual, and how many times `s`
    /// it may change the force on a bound.
    pub(super) fn size_by_kinds(
        &mut self,
        rows: &Rows,
        Bench { grader, lender, .. }: &mut Bench,
        precision: f64,
    ) -> Result<(f64, f64)> {
        // An iteration leaves about the same residual in every row of a kind.
        let share = if rows.peers.0.is_none() && lender.has_factors() { FAINTEST } else { 1.0 };
        grader.levels.find(rows, rows.x)?;
        let (units, peers, sizes) = (rows.units()?, rows.peers, &mut self.sizes);
        let level = rows.top();
        // An iteration often keeps constraints far more exactly, and noise there would swamp the multipliers.
        let class = |i: usize| {
            usize::from(share == 1.0 && rows.is_plain() && rows.lcp.m.diagonal()[i] == 0.0)
        };
        let (mut squares, mut counts, mut top) = ([0.0; 2], [0.0; 2], 0.0_f64);
        for (i, size) in sizes.iter_mut().enumerate() {
            let term = grader.levels.term(rows, units, i).min(level * rows.scales[i]);
            *size = (share * term).max(grader.sizes[i]);
            if rows.is_free(i) && *size > 0.0 {
                // The rounding of a zero says nothing of the other rows.
                let is_zero = rows.w[i].abs() <= f64::EPSILON * term;
                let own = rows.w[i].abs() / if is_zero { term.max(*size) } else { *size };
                (squares[class(i)], top) = (squares[class(i)] + own * own, top.max(own));
                counts[class(i)] += 1.0;
            }
        }
        let in_constraints = (squares[1] / counts[1]).sqrt();
        let (squares, count) =
            (peers.sum(squares[0] + squares[1]), peers.sum(counts[0] + counts[1]));
        let mean = (squares / count.max(1.0)).sqrt().max(0.01 * f64::EPSILON);
        let means = [mean, if counts[1] > 0.0 { in_constraints.max(mean / UNEVEN) } else { mean }];
        self.solver.unevenness = (means[0] / means[1]).max(1.0);
        for (i, (size, terms)) in sizes.iter_mut().zip(&grader.sizes).enumerate() {
            // An unknown that is a kind by itself, as in a Dirichlet row, is off only by what others pass on.
            let is_alone = rows.is_plain() && class(i) == 0 && grader.levels.kinds.is_alone(i);
            let passed = || {
                let others = rows.lcp.m.entries(i).filter(|entry| entry.0 != i);
                others.map(|(j, a)| a.abs() * grader.levels.of(units, j)).sum::<f64>()
            };
            let own =
                if (is_alone || share < 1.0) && rows.is_free(i) { rows.w[i].abs() } else { 0.0 };
            *size = if is_alone && share == 1.0 { size.min(passed()) } else { *size };
            *size = Some(own.max(means[class(i)] * *size + precision * terms))
                .filter(|&size| size > 1e-280)
                .unwrap_or(0.0);
        }
        Ok((mean, PRESSES + (10.0 * peers.max(top) + squares.sqrt()) / (mean + precision)))
    }

    /// Sets the solver's residual to that of the rows, with the held unknowns on their bounds.
    pub(super) fn pose(&mut self, rows: &Rows, run: &Run) -> Result<()> {
        let (n, Probe { solver, free, slopes, sizes, y, .. }) = (rows.x.len(), self);
        (0..n).for_each(|i| y[i] = if free[i] || i >= rows.own { 0.0 } else { rows.gap(i) });
        let r = &mut solver.gcr.r;
        memory::reset(r, n, 0.0)?;
        if rows.peers.max(max_abs(y)) > 0.0 {
            rows.sloped(slopes).multiply(y, r, run.team)?;
        }
        for i in 0..n {
            let own = if rows.is_free(i) { rows.w[i] } else { rows.stiffness(i) * rows.gap(i) };
            r[i] = if free[i] && sizes[i] > 0.0 { (own - r[i]) / sizes[i] } else { 0.0 };
        }
        Ok(())
    }

    /// Estimates the error, and leaves that of each unknown in `errors`.
    pub(super) fn estimate(
        &mut self,
        rows: &Rows,
        bench: &mut Bench,
    ) -> Step<(Estimate, Conditioning)> {
        let (n, goal, peers) = (rows.x.len(), bench.goal, rows.peers);
        rows.check_time(bench.run)?;
        self.make_room(rows)?;
        let has_factors = peers.0.is_none() && bench.lender.has_factors();
        self.solver.unevenness = 1.0;
        let by_rows = has_factors
            .then(|| self.size_by_rows(rows, &bench.grader.sizes, goal.precision()))
            .flatten();
        let (mean, margin) = match by_rows {
            Some(margin) => (0.0, margin),
            None => self.size_by_kinds(rows, bench, goal.precision())?,
        };
        (0..n).for_each(|i| self.margins[i] = margin * self.sizes[i]);
        let (cause, mut count) = (mean + goal.precision(), self.choose(rows)?);
        let mut widenings = if by_rows.is_some() { 0 } else { WIDENINGS };
        let mut estimate = loop {
            rows.check_time(bench.run)?;
            self.solver.begin();
            let estimate = self.sample(rows, bench, 0)?;
            if widenings == 0 || !goal.allows(estimate.relative) {
                break estimate;
            }
            self.widen(rows, bench.run)?;
            let before = std::mem::replace(&mut count, self.choose(rows)?);
            if !peers.any(count != before) {
                break estimate;
            }
            widenings -= 1;
        };
        let is_determined = |error: Estimate| error.relative * f64::EPSILON / cause <= UNDETERMINED;
        let gain = estimate.relative / cause;
        self.is_amplified = gain > AMPLIFIED.0;
        if is_determined(estimate) && gain > if has_factors { AMPLIFIED.1 } else { AMPLIFIED.0 } {
            estimate = self.allow_for_chance(rows, bench, estimate, &is_determined)?;
        }
        if is_determined(estimate) {
            return Ok((estimate, Conditioning::Regular));
        }
        // The slopes of sliding contacts are no more exact than the forces, which the margin allows for.
        let precision = if rows.contacts.is_some() { margin * cause } else { goal.precision() };
        Ok((Estimate::NONE, self.diagnose(rows, bench, precision)?))
    }

    /// One mode outweighs the rest, and a random load may by chance have all but missed it. Where the
    /// shape of the answer shows by how much, that is made up for. Else more samples are taken.
    fn allow_for_chance(
        &mut self,
        rows: &Rows,
        bench: &mut Bench,
        mut estimate: Estimate,
        is_determined: &dyn Fn(Estimate) -> bool,
    ) -> Step<Estimate> {
        let goal = bench.goal;
        let decides = |error: Estimate, room: f64| {
            goal.allows(error.relative) && !goal.allows(room * error.relative)
        };
        let has_factors = rows.peers.0.is_none() && bench.lender.has_factors();
        let is_small = rows.peers.sum(rows.x.len() as f64) <= FREE_SAMPLES;
        let is_cheap = has_factors || is_small;
        let is_dear = !has_factors && rows.peers.0.is_none();
        let is_definite = rows.is_plain() && rows.lcp.m.looks_definite();
        let has_shape = match decides(estimate, CLOSE) {
            // The shape is that of the largest kind, and the softest mode may be in another.
            _ if is_small && self.is_amplified && rows.implicit.is_none_or(|a| !a.symmetric) => {
                false
            }
            true => is_definite && !is_cheap,
            false => {
                is_definite
                    || is_dear
                        && rows.contacts.is_none()
                        && (rows.implicit.is_some() || rows.lcp.m.signs().positive_diagonal)
            }
        };
        let shortfall = has_shape.then(|| self.shortfall(|i| rows.w[i])).flatten();
        if let Some(factor) = shortfall.filter(|&factor| is_definite || factor < CLOSE) {
            if factor > 1.0 {
                self.y.iter_mut().for_each(|y| *y *= factor);
                estimate = self.raise_errors(rows, bench, true)?;
            }
            if !(is_cheap && decides(estimate, CLOSE)) {
                return Ok(estimate);
            }
        } else if is_dear && rows.x.len() as f64 > CHEAP && goal.allows(FAR * estimate.relative) {
            return Ok(estimate);
        }
        // A sample is too small by a factor t about once in t.
        let fewest = if rows.x.len() as f64 > CHEAP { 1.0 } else { SAMPLES.0 };
        let wanted = |error: Estimate| match is_cheap && goal.allows(error.relative) {
            true => {
                (CERTAINTY.ln() / (goal.promise() / error.relative).ln()).clamp(fewest, SAMPLES.1)
            }
            false => SAMPLES.0,
        };
        let mut number = 1;
        while is_determined(estimate) && (number as f64) < wanted(estimate) {
            (estimate, number) = (self.sample(rows, bench, number)?, number + 1);
        }
        Ok(estimate)
    }

    /// By what factor the first sample, with this `residual`, falls short of the answer to a load of norm 1
    /// in its own shape, by Rayleigh's quotient. A random load has about that much of any one mode, but may
    /// by chance have far less of the softest. Nothing if the load has done no work.
    pub(super) fn shortfall(&self, residual: impl Fn(usize) -> f64) -> Option<f64> {
        let (n, Probe { sizes, y, .. }) = (self.y.len(), self);
        let top = largest((0..n).map(|i| sizes[i] * y[i]));
        let (mut square, mut work) = (0.0, 0.0);
        for i in (0..n).filter(|&i| y[i] != 0.0) {
            square += (sizes[i] * y[i] / top).powi(2);
            work += y[i] / top * (residual(i) + sizes[i] * pseudo_random(i));
        }
        (work > 0.0).then(|| (square.sqrt() / work).clamp(1.0, UNLUCKIEST))
    }

    fn raise_errors(&mut self, rows: &Rows, bench: &mut Bench, is_solved: bool) -> Step<Estimate> {
        if !is_solved {
            return Ok(Estimate::NONE);
        }
        for (error, y) in self.errors.iter_mut().zip(&self.y) {
            *error = largest([*error, SAFETY * y].into_iter());
        }
        Ok(bench.grader.levels.weigh(rows, &bench.goal, |j| self.errors[j])?)
    }

    /// Solves with the random vector of this number, and raises the errors to what that shows.
    fn sample(&mut self, rows: &Rows, bench: &mut Bench, number: usize) -> Step<Estimate> {
        let is_solved = self.solve_for_noise(rows, bench, number)?;
        self.raise_errors(rows, bench, is_solved)
    }

    fn solve_for_noise(&mut self, rows: &Rows, bench: &mut Bench, number: usize) -> Step<bool> {
        self.pose(rows, bench.run)?;
        let (n, Probe { solver, free, slopes, sizes, y, errors, .. }) = (rows.x.len(), &mut *self);
        if number == 0 {
            (0..n).for_each(|j| errors[j] = y[j].abs() + 0.5 * f64::EPSILON * rows.x[j].abs());
        }
        let rows = &rows.sloped(slopes);
        let block = Block { rows, free, sizes, effort: bench.effort, run: bench.run };
        for (i, r) in solver.gcr.r.iter_mut().enumerate().filter(|(i, _)| block.counts(*i)) {
            *r += pseudo_random(i + number * n);
        }
        let depth = (rows.peers.sum(n as f64) / CHEAP).min(1.0);
        let is_sharp =
            bench.lender.has_factors() || rows.implicit.is_some_and(|a| a.is_mostly_stored());
        let resolved = if is_sharp { RESOLVED } else { (depth * RESOLVED.0, depth * RESOLVED.1) };
        solver.solve(&block, bench.lender, resolved, y)
    }

    /// Why no estimate has come of a sample. Only a solve that has nothing left to try needs to know.
    fn diagnose(&mut self, rows: &Rows, bench: &mut Bench, precision: f64) -> Result<Conditioning> {
        let Probe { solver, free, slopes, sizes, y, errors, .. } = self;
        let block =
            Block { rows: &rows.sloped(slopes), free, sizes, effort: bench.effort, run: bench.run };
        let is_singular = solver.is_singular
            || bench.effort == Effort::Thorough
                && solver.finds_null_vector(&block, bench.lender, precision, [y, errors])?;
        Ok(if is_singular { Conditioning::Singular } else { Conditioning::Unknown })
    }
}
