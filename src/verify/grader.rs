//! How right a point is, by measures that no choice of units changes.
//!
//! ```text
//! backward error = max_i violation_i / (|M||x| + |q|)_i
//! ```
//!
//! It is the least relative change to the entries of `M` and `q` that makes `x` a solution (Oettli
//! and Prager, 1964). A row whose terms should all be zero has no scale of its own, and borrows
//! that of the unknowns of its kind (after Arioli, Demmel and Duff, "Solving sparse linear systems
//! with sparse backward error", 1989).

use super::levels::{Levels, share};
use super::rows::Rows;
use crate::error::Result;
use crate::matrix::kernels::{Largest, clamp, largest, max_abs, vectorize};
use crate::memory;
use crate::problem::{DEFAULT_TOLERANCE, Goal, Lcp, ROUNDING, row_residual, violation};

/// Up to this, a backward error may be the rounding of the caller's own sums in `M` and `q`.
pub(super) const DATA_ROUNDING: f64 = 4.0 * ROUNDING;
/// The sum of a long row can be off by this, so it is summed again without rounding.
const LONG_SUM: f64 = 1e3 * f64::EPSILON;
/// A row borrows this fraction of the largest term that the kinds in it could give it.
const BORROWED: f64 = 1e-2;
/// An unknown on its bound has no error to pass on, and lends this share of that, which is rounding.
const RESTING: f64 = 1e-4;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Grade {
    #[default]
    Wrong,
    /// All that is left is rounding, but that drowns the loads.
    RoundingDominated,
    /// The residual and the backward error are within the tolerance.
    WithinTolerance,
    /// Double precision can do no better, or the caller's absolute tolerance is met.
    Exact,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Accuracy {
    pub(crate) grade: Grade,
    pub(crate) backward: f64,
    /// The same on the whole scale of each kind, on which rounding acts.
    pub(crate) normwise: f64,
    /// Whether it is exact, and not even an iteration could still improve it.
    pub(crate) is_final: bool,
    /// Whether that is because the caller's absolute tolerance is met.
    pub(crate) is_absolute: bool,
}

impl Default for Accuracy {
    fn default() -> Self {
        Accuracy::wrong(f64::INFINITY)
    }
}

impl Accuracy {
    pub(super) fn wrong(backward: f64) -> Self {
        let (grade, normwise) = (Grade::Wrong, backward);
        Accuracy { grade, backward, normwise, is_final: false, is_absolute: false }
    }

    /// Whether errors in the data, passed on by the active set, may account for what is left.
    pub(crate) fn is_nearly_exact(&self, goal: &Goal) -> bool {
        self.normwise <= goal.data_errors()
    }

    /// By what factor it has to improve to need no estimate.
    pub(crate) fn shallowness(&self, goal: &Goal) -> f64 {
        self.normwise / goal.depth()
    }

    /// By what factor a point that does not pass has to improve, as far as the backward error tells.
    pub(crate) fn shortfall(&self, goal: &Goal) -> f64 {
        (self.backward / goal.tolerance().max(ROUNDING)).max(2.0)
    }
}

/// Use one with one matrix only.
#[derive(Default)]
pub(crate) struct Grader {
    /// `|M||x| + |q|` at the point to be graded.
    pub(crate) sizes: Vec<f64>,
    pub(crate) levels: Levels,
}

/// The distance from the bound that `w` pushes towards.
fn gap(x: f64, w: f64, lower: f64, upper: f64) -> f64 {
    (x - if w > 0.0 { lower } else { upper }).abs()
}

impl Grader {
    /// Sets `w` and the sizes, and returns `r(x)`.
    pub(crate) fn evaluate(&mut self, lcp: &Lcp, x: &[f64], w: &mut [f64]) -> Result<f64> {
        memory::resize(&mut self.sizes, x.len(), 0.0)?;
        lcp.m.product::<true>(x, lcp.q, w, &mut self.sizes);
        Ok(lcp.r(x, w))
    }

    /// Grades the point whose sizes it has. If `M` is known to be `nonsingular` on the free unknowns,
    /// no `x` is merely huge.
    pub(crate) fn grade(
        &mut self,
        rows: &Rows,
        goal: &Goal,
        nonsingular: bool,
    ) -> Result<Accuracy> {
        let (r, mut backward) = (rows.r, rows.peers.max(self.on_own_scales(rows)));
        if goal.within_absolute(r) && !rows.peers.any(!self.holds_exactly(rows, goal)) {
            let (grade, is_final, is_absolute) = (Grade::Exact, true, true);
            return Ok(Accuracy { grade, is_final, is_absolute, ..Accuracy::wrong(backward) });
        }
        if !(rows.is_near(goal) && backward.is_finite()) {
            return Ok(Accuracy::wrong(backward));
        }
        let mut normwise = backward;
        if backward > ROUNDING {
            (backward, normwise) = self.on_borrowed_scales(rows, goal)?;
        }
        let exact = normwise <= DATA_ROUNDING;
        let mut grade = match () {
            _ if exact => Grade::Exact,
            _ if backward <= goal.tolerance() && goal.within_tolerance(r) => Grade::WithinTolerance,
            _ if goal.precision() > ROUNDING && normwise <= goal.data_errors() => {
                Grade::WithinTolerance
            }
            _ => Grade::Wrong,
        };
        if grade > Grade::Wrong && !(nonsingular && exact) {
            grade = match self.weigh_loads(rows, goal)? {
                Grade::RoundingDominated if nonsingular => grade,
                Grade::RoundingDominated if !exact => Grade::Wrong,
                borne => grade.min(borne),
            };
        }
        let is_final = grade == Grade::Exact && normwise <= ROUNDING;
        Ok(Accuracy { grade, backward, normwise, is_final, is_absolute: false })
    }

    /// The backward error of Oettli and Prager; 1 outside a bound, and infinite on overflow.
    pub(super) fn on_own_scales(&self, Rows { lcp, x, w, scales, .. }: &Rows) -> f64 {
        vectorize!(|_| {
            let (n, mut worst) = (x.len(), Largest::default());
            let (w, sizes, d) = (&w[..n], &self.sizes[..n], &scales[..n]);
            let (lower, upper) = (&lcp.lower[..n], &lcp.upper[..n]);
            for i in 0..n {
                // Subnormal numbers have no relative accuracy to ask for.
                let size = sizes[i] + f64::MIN_POSITIVE * (1.0 + d[i]);
                let outside = (x[i] < lower[i]) | (x[i] > upper[i]);
                let off = violation(x[i], w[i], lower[i], upper[i]);
                worst.add(if outside | (size == f64::INFINITY) { size } else { off } / size);
            }
            worst.get()
        },)
    }

    /// Whether an absolute tolerance is also met without the rounding of `w`.
    fn holds_exactly(&self, rows: &Rows, goal: &Goal) -> bool {
        let Rows { lcp, x, scales: d, .. } = *rows;
        let mut doubtful =
            (0..x.len()).filter(|&i| !goal.within_absolute(ROUNDING * self.sizes[i] / d[i]));
        doubtful.all(|i| {
            let w = self.at_most(rows, i);
            goal.within_absolute(row_residual(x[i], w, d[i], lcp.lower[i], lcp.upper[i]).abs())
        })
    }

    /// `w_i` without its rounding, or else as large as that may have hidden.
    fn at_most(&self, rows: &Rows, i: usize) -> f64 {
        let hidden = if rows.is_stored { 0.0 } else { f64::EPSILON * self.sizes[i] };
        rows.accurate(i) + hidden.copysign(rows.w[i])
    }

    /// The backward error where rows may borrow a scale and a bound may move instead, and the same
    /// with the whole scale of each kind, on which rounding acts.
    fn on_borrowed_scales(&mut self, rows: &Rows, goal: &Goal) -> Result<(f64, f64)> {
        let Rows { lcp, x, w, scales, .. } = *rows;
        self.levels.find(rows, x)?;
        // Redundant contacts pass the errors of their data on to any row of a body.
        let share = if rows.contacts.is_some() { 1.0 } else { BORROWED };
        let (units, top, mut backward, mut normwise) =
            (rows.units()?, rows.top(), 0.0_f64, 0.0_f64);
        for i in 0..x.len() {
            let (x_i, lower, upper) = (x[i], lcp.lower[i], lcp.upper[i]);
            let outside = (lower - x_i).max(x_i - upper).max(0.0);
            let off = violation(x_i, w[i], lower, upper);
            if outside == 0.0 && off <= backward.min(normwise.max(ROUNDING)) * self.sizes[i] {
                continue;
            }
            // Whatever the units of the matrix say, no level is above the largest unknown.
            let level = self.levels.of(units, i).min(top);
            let term = self.levels.term(rows, units, i).min(top * scales[i]);
            // Nor does a row borrow what would excuse a residual beyond the default tolerance.
            let own = row_residual(x_i, w[i], scales[i], lower, upper).abs();
            let loosest = DEFAULT_TOLERANCE.max(goal.precision() / DEFAULT_TOLERANCE.sqrt());
            let small = goal.at_least(loosest).within_tolerance(own);
            let (level, term) = if small { (level, term) } else { (0.0, 0.0) };
            let error = |w: f64, borrowed: f64, term: f64| {
                let scale = x_i.abs().max(borrowed * level) + f64::MIN_POSITIVE;
                let size = self.sizes[i].max(borrowed * term) + f64::MIN_POSITIVE;
                (w.abs() / size).min(gap(x_i, w, lower, upper) / scale).max(outside / scale)
            };
            let is_doubtful = rows.is_plain() && lcp.m.diagonal()[i].abs() < 0.1 * scales[i];
            let lent = if is_doubtful { self.moving_term(rows, units, i) } else { term };
            backward = backward.max(error(w[i], share, lent.clamp(RESTING * term, term)));
            let mut own = error(w[i], 1.0, term);
            if own > ROUNDING && own.max(normwise) <= LONG_SUM {
                own = error(rows.accurate(i), 1.0, term);
            }
            normwise = normwise.max(own);
        }
        Ok((rows.peers.max(backward), rows.peers.max(normwise)))
    }

    /// The largest term of row `i` if the unknowns that can be in error were at their level.
    fn moving_term(&self, Rows { lcp, x, coupling, .. }: &Rows, units: &[f64], i: usize) -> f64 {
        let moves = |&(j, _): &(usize, f64)| j == i || lcp.is_released(j, x[j], 0.0);
        largest(coupling.entries(i).filter(moves).map(|(j, a)| a * self.levels.of(units, j)))
    }

    /// Finds the violations that, summed without rounding, are large beside the loads on their
    /// kind. Gives `RoundingDominated` if each is the rounding of its own row, `Wrong` if not, and `Exact` for none.
    fn weigh_loads(&mut self, rows: &Rows, goal: &Goal) -> Result<Grade> {
        let Rows { lcp, x, w, r, scales, peers, .. } = *rows;
        let (n, limit, sizes) = (x.len(), goal.share_of_loads(), &self.sizes);
        let at_most = |i: usize| {
            let rounding_error = ROUNDING * sizes[i];
            let off = |w| violation(x[i], w, lcp.lower[i], lcp.upper[i]);
            off(w[i] - rounding_error).max(off(w[i] + rounding_error))
        };
        let is_clear = |i: usize| {
            let off = at_most(i);
            goal.residual(off / scales[i]) <= limit
                && (lcp.q[i] == 0.0 || off <= limit * lcp.q[i].abs())
        };
        if goal.residual(r) <= limit && !peers.any(!(0..n).all(is_clear)) {
            return Ok(Grade::Exact);
        }
        self.levels.follow(rows)?;
        let Levels { kinds, spare: [own, loads, ..], scratch, .. } = &mut self.levels;
        let (units, origin) = (rows.units()?, &mut scratch[0]);
        // A bound that x rests on is data, and its rounding is no fault of x.
        let resting = |j: usize| {
            let near = |bound: f64| bound.is_finite() && (x[j] - bound).abs() <= bound.abs();
            let rests = j < rows.own && (near(lcp.lower[j]) || near(lcp.upper[j]));
            if rests { DATA_ROUNDING / limit * x[j] } else { 0.0 }
        };
        kinds.largest(units, (0..n).map(resting), loads)?;
        memory::refill(origin, (0..n).map(|j| clamp(0.0, lcp.lower[j], lcp.upper[j])))?;
        peers.exchange(origin);
        let moved = max_abs(origin) > 0.0;
        for i in (0..n).filter(|&i| at_most(i) > 0.0) {
            let load = if moved { lcp.m.accurate_row(i, origin, lcp.q[i]) } else { lcp.q[i] };
            kinds.raise(loads, i, load.abs());
        }
        share(kinds, rows, loads, scratch)?;
        memory::assign(own, loads)?;
        kinds.couple(lcp.m, units, 1.0, loads);
        kinds.deepen(loads);
        let Levels { kinds, spare: [own, loads, ..], .. } = &self.levels;
        let drowns = |i: usize| {
            let allowed = limit * kinds.term(lcp.m, units, loads, i);
            let w = (allowed > 0.0 && at_most(i) > allowed).then(|| self.at_most(rows, i))?;
            // What reaches a kind from others is a rough figure, and r(x0) another.
            let small = kinds.of_row(own, i) == 0.0 && goal.is_small(w.abs() / scales[i]);
            let borne =
                gap(x[i], w, lcp.lower[i], lcp.upper[i]) <= limit * kinds.of(units, loads, i);
            let grade = if w.abs() <= DATA_ROUNDING * sizes[i] {
                Grade::RoundingDominated
            } else {
                Grade::Wrong
            };
            (w.abs() > allowed && !small && !borne).then_some(grade)
        };
        let worst = (0..n).filter(|&i| at_most(i) > 0.0).filter_map(drowns).min();
        let occurs = |&grade: &Grade| peers.any(worst == Some(grade));
        Ok([Grade::Wrong, Grade::RoundingDominated]
            .into_iter()
            .find(occurs)
            .unwrap_or(Grade::Exact))
    }
}
