//! How a method with a factorization finishes: on its active set, to rounding.
//!
//! Iterative refinement with residuals in twice the precision makes each row right on its own scale.

use super::evaluator::Evaluator;
use super::{Run, Step};
use crate::error::Result;
use crate::matrix::kernels::clamp;
use crate::memory;
use crate::problem::Lcp;
use crate::verify::Grade;

/// Each step must cut the correction by this factor, or the block is singular for all we can tell.
const CONTRACTION: f64 = 0.5;
const MOST_REFINEMENTS: usize = 30;
/// A correction that leaves less than this fraction of an unknown is taken to leave nothing.
const CANCELLED: f64 = 1e-6;
/// A huge `x` is worth proposing if its corrections get below the first of these. No verifier follows
/// an inner solve, where a pivot below the second shows that only the rounding of `M` holds `x`.
const ADRIFT: (f64, f64) = (1e-2, 1e-10);

/// The free unknowns, and a solver for their block, which may be shifted.
pub(crate) struct Basis<'a> {
    pub(crate) free: &'a [bool],
    pub(crate) is_shifted: bool,
    pub(crate) solve: &'a mut dyn FnMut(&mut [f64]) -> Result<()>,
}

#[derive(Default)]
pub(crate) struct Refinement {
    correction: Vec<f64>,
}

impl Refinement {
    /// Says whether `x` is exact in the end. On entry `evaluator` has graded `x`, and on return it has
    /// evaluated it.
    pub(crate) fn finish(
        &mut self,
        lcp: &Lcp,
        (mut basis, least_pivot): (Basis, f64),
        x: &mut [f64],
        evaluator: &mut Evaluator,
        run: &mut Run,
    ) -> Step<bool> {
        // Units that were found from the matrix may let a row borrow too much.
        if !evaluator.near || evaluator.accuracy.grade == Grade::Exact && lcp.m.diagonal_leads() {
            return Ok(evaluator.near);
        }
        let last = self.refine(lcp, &mut basis, x, evaluator, run)?;
        // Once the verifier has refused a point, a huge one is not proposed again.
        let may_be_held = !basis.is_shifted
            && !run.goal.is_exacting()
            && last < ADRIFT.0
            && (!run.is_inner() || least_pivot >= ADRIFT.1);
        let grade = evaluator.accuracy.grade;
        Ok(grade == Grade::Exact || grade == Grade::RoundingDominated && may_be_held)
    }

    /// Corrects `x` while the corrections shrink and matter. Returns the relative size of the last.
    fn refine(
        &mut self,
        lcp: &Lcp,
        Basis { free, solve, .. }: &mut Basis,
        x: &mut [f64],
        evaluator: &mut Evaluator,
        run: &Run,
    ) -> Step<f64> {
        let (correction, mut last) = (&mut self.correction, f64::INFINITY);
        for _ in 0..MOST_REFINEMENTS {
            let residual =
                |i: usize| if free[i] { lcp.m.accurate_row(i, x, lcp.q[i]) } else { 0.0 };
            memory::refill(correction, (0..x.len()).map(residual))?;
            solve(correction)?;
            let size = evaluator.weigh(lcp, x, run, |j| correction[j].abs())?;
            if size.relative >= CONTRACTION * last || !size.relative.is_finite() {
                break;
            }
            let (mut cut, mut zeroed) = (false, false);
            for j in (0..x.len()).filter(|&j| free[j]) {
                let wanted = x[j] - correction[j];
                // A zero would only be approached. If it is none, the next step finds that out.
                let wanted = if wanted.abs() < CANCELLED * x[j].abs() { 0.0 } else { wanted };
                zeroed |= wanted == 0.0 && x[j] != correction[j];
                x[j] = clamp(wanted, lcp.lower[j], lcp.upper[j]);
                cut |= x[j] != wanted;
            }
            last = size.relative;
            if cut && size.excess > 1.0 || size.excess <= 1e-3 && !zeroed || run.is_late() {
                break;
            }
        }
        evaluator.evaluate(lcp, x, run)?;
        Ok(last)
    }
}
