//! How far a point is from a solution, for the steps of a method that knows `M` only by its products.
//!
//! Unknowns are compared with each other in the units that make the diagonal 1.

use crate::linear::implicit::Implicit;
use crate::matrix::kernels::Largest;
use crate::problem::{Goal, Lcp, ROUNDING, row_residual};
use crate::verify::Estimate;

/// The verifier holds the smallest rows to this share of the largest.
const BORROWED: f64 = 1e-2;

/// All are in the units of [`Implicit::weight`].
#[derive(Clone, Copy)]
pub(crate) struct Measure {
    /// The largest and the Euclidean norm of the natural map.
    pub(crate) residual: f64,
    pub(crate) merit: f64,
    /// The largest unknown, how much they vary, and the largest term.
    pub(crate) level: f64,
    spread: f64,
    load: f64,
}

impl Measure {
    pub(crate) fn of(lcp: &Lcp, a: &Implicit, x: &[f64], w: &[f64]) -> Self {
        let n = lcp.n();
        let natural = |i: usize, weight: f64| {
            row_residual(x[i], w[i], weight.powi(-2), lcp.lower[i], lcp.upper[i]) / weight
        };
        let [mut residual, mut level, mut spread, mut top, mut load, mut softest] =
            Default::default();
        for i in 0..n {
            let weight = a.weight(i);
            Largest::add(&mut residual, natural(i, weight));
            if a.stiffness(i) > 0.0 {
                let other = if i == n / 2 { 0.0 } else { x[n / 2] };
                Largest::add(&mut level, x[i] / weight);
                Largest::add(&mut spread, x[i].abs().min((x[i] - other).abs()) / weight);
                Largest::add(&mut top, x[i]);
                Largest::add(&mut load, weight * (w[i] - lcp.q[i]).abs().max(lcp.q[i].abs()));
                Largest::add(&mut softest, weight);
            }
        }
        let [residual, level, spread, top, load, softest] =
            [residual, level, spread, top, load, softest].map(Largest::get);
        let square = |i: usize| (natural(i, a.weight(i)) / residual).powi(2);
        let merit =
            if residual > 0.0 { residual * (0..n).map(square).sum::<f64>().sqrt() } else { 0.0 };
        // No unknown is weighed against more than the largest, however soft it is.
        let level = if softest > 0.0 { level.min(top / softest) } else { level };
        Measure { residual, merit, level, spread: spread.min(level), load: load.max(level) }
    }

    /// The factor by which a point with this `r` misses the tolerance.
    pub(crate) fn shortfall(&self, goal: &Goal, r: f64) -> f64 {
        let beside_terms = self.residual / (BORROWED * goal.tolerance() * self.load);
        if r == 0.0 { 0.0 } else { (r / goal.target()).max(beside_terms) }
    }

    /// Whether all that is left is so many times the rounding of the largest terms.
    pub(crate) fn is_rounding(&self, times: f64) -> bool {
        self.residual <= times * ROUNDING * self.load
    }

    /// What an `error` amounts to, where the aim is set by a `spread` of at most this.
    pub(crate) fn weigh(&self, goal: &Goal, error: f64, spread: f64) -> Estimate {
        Estimate::of(goal, error, self.level, self.spread.min(spread))
    }
}
