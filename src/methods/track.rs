//! Follows the iterates of methods that do not descend, and remembers the best.

use super::{Method, Run, Step};
use crate::error::Result;
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::problem::Lcp;
use crate::problem::certificate::exact::{two_product, two_sum};

#[derive(Default)]
pub(crate) struct Track {
    /// `Mx + q` and `r(x)` at the point last looked at.
    pub(crate) w: Vec<f64>,
    pub(crate) r: f64,
    /// The direction in which iterates were running away, if any were.
    pub(crate) ray: Vec<f64>,
    best: Vec<f64>,
    best_r: f64,
    best_method: Method,
}

impl Track {
    /// Forgets all earlier points.
    pub(crate) fn reset(&mut self, n: usize) -> Result<()> {
        memory::resize(&mut self.w, n, 0.0)?;
        memory::resize(&mut self.best, n, 0.0)?;
        self.ray.clear();
        self.best_r = f64::INFINITY;
        Ok(())
    }

    /// Evaluates `x`, and says whether it meets the goal.
    pub(crate) fn look(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> bool {
        if max_abs(x) == 0.0 {
            self.w.copy_from_slice(lcp.q);
        } else {
            lcp.m.multiply_add(x, lcp.q, &mut self.w);
        }
        self.note(lcp, x, run)
    }

    /// The same where `w` is up to date.
    pub(crate) fn note(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> bool {
        self.r = lcp.r(x, &self.w);
        if self.r < self.best_r {
            // Far out along a null vector, rounding alone can make Mx cancel q.
            let far = run.goal.residual(f64::EPSILON * max_abs(x)) > 1e-6;
            if far && run.goal.residual(accurate_r(lcp, x) - self.r) > 1e-6 {
                return false;
            }
            self.best.copy_from_slice(x);
            (self.best_r, self.best_method) = (self.r, run.method);
        }
        run.goal.met(lcp, x, &self.w, self.r)
    }

    /// Ends an iteration at `x`, and says whether it meets the goal.
    pub(crate) fn step(&mut self, lcp: &Lcp, x: &[f64], run: &mut Run) -> Step<bool> {
        let met = self.look(lcp, x, run);
        run.step(self.r)?;
        Ok(met)
    }

    /// Goes back to the best point, and returns the method that found it.
    pub(crate) fn restore(&mut self, lcp: &Lcp, x: &mut [f64]) -> Method {
        if self.best_r.is_finite() {
            x.copy_from_slice(&self.best);
        }
        self.r = lcp.evaluate(x, &mut self.w);
        self.best_method
    }

    /// Puts the best point so far down to `method`.
    pub(crate) fn credit(&mut self, method: Method) {
        self.best_method = method;
    }

    /// The least `r` so far.
    pub(crate) fn best_r(&self) -> f64 {
        self.best_r
    }
}

/// `r(x)` with `Mx + q` summed in twice the precision.
fn accurate_r(lcp: &Lcp, x: &[f64]) -> f64 {
    let term = |i: usize| {
        let (mut sum, mut error) = (lcp.q[i], 0.0);
        lcp.m.for_row(i, |j, a| {
            let (product, low) = two_product(a, x[j]);
            let (next, lost) = two_sum(sum, product);
            (sum, error) = (next, error + low + lost);
        });
        let d = lcp.m.row_scale()[i];
        crate::problem::row_residual(x[i], sum + error, d, lcp.lower[i], lcp.upper[i])
    };
    crate::matrix::kernels::largest((0..lcp.n()).map(term))
}
