//! The derivative of the nonlinear term: the caller's, or from differences.

use crate::matrix::Csr;
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::methods::{Run, Step};
use crate::problem::{Extended, Point, VectorFn};

/// Up to this size every column is differenced without asking whether the term is pointwise.
const ALWAYS_WHOLE: usize = 32;
/// Above this size a term that is not pointwise gets its row sums as a diagonal instead.
const LARGEST_WHOLE: usize = 2000;

/// `diagonal + whole`. Both are absent without a term.
#[derive(Default)]
pub(super) struct Jacobian {
    pub(super) diagonal: Vec<f64>,
    pub(super) whole: Option<Csr>,
    coupled: bool,
    moved: Vec<f64>,
}

impl Jacobian {
    pub(super) fn restart(&mut self) {
        self.coupled = false;
    }

    pub(super) fn update(
        &mut self,
        problem: &Extended,
        here: &Point,
        scratch: &mut Point,
        run: &Run,
    ) -> Step<()> {
        let (parts, n) = (problem.extensions, here.x.len());
        self.whole = None;
        memory::reset(&mut self.diagonal, if parts.term.is_some() { n } else { 0 }, 0.0)?;
        match (&parts.term, &parts.derivative) {
            (None, _) => {}
            (_, Some(derivative)) => {
                problem.call("derivative", derivative, &here.x, &mut self.diagonal)?
            }
            (Some(term), None) => self.difference(problem, term, here, scratch, run)?,
        }
        // The slope of a root at 0 is infinite; the line search copes with leaving it out.
        self.diagonal.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        Ok(())
    }

    /// The most by which the term at `there` differs from its prediction from `here`, in the unit of
    /// `x`. `None` if that is more than a row's own `w` plus `slack`.
    pub(super) fn surprise(
        &self,
        problem: &Extended,
        here: &Point,
        there: &Point,
        slack: f64,
    ) -> Option<f64> {
        let d = problem.lcp.m.row_scale();
        self.diagonal.iter().enumerate().try_fold(0.0, |most: f64, (i, slope)| {
            let moved = |j: usize| there.x[j] - here.x[j];
            let across = self
                .whole
                .as_ref()
                .map_or(0.0, |whole| whole.entries(i).map(|(j, slope)| slope * moved(j)).sum());
            let error =
                (there.frozen.term[i] - here.frozen.term[i] - slope * moved(i) - across).abs();
            let allowed =
                here.w[i].abs() + slack * d[i].max(slope.abs()) + 1e-8 * there.frozen.term[i].abs();
            (error <= allowed).then(|| most.max(error / d[i]))
        })
    }

    fn difference(
        &mut self,
        problem: &Extended,
        term: &VectorFn,
        here: &Point,
        Point { x, w: a, .. }: &mut Point,
        run: &Run,
    ) -> Step<()> {
        let (n, lcp, base) = (here.x.len(), here.frozen.lcp(problem), &here.frozen.term);
        // Differences stay within the bounds, outside which the term may not be defined.
        let typical = max_abs(&here.x);
        let typical = if typical > 0.0 { 1e-2 * typical } else { here.r.min(1.0) };
        let moved = (0..n).map(|i| {
            let (x, h) = (here.x[i], f64::EPSILON.sqrt() * here.x[i].abs().max(typical));
            if x + h <= lcp.upper[i] { x + h } else { (x - h).max(lcp.lower[i].min(x)) }
        });
        memory::refill(&mut self.moved, moved)?;
        memory::resize(a, n, 0.0)?;
        let moved = &self.moved;
        let slope = |i: usize, j: usize, a: f64| (a - base[i]) / (moved[j] - here.x[j]);

        if n > ALWAYS_WHOLE {
            problem.call("term", term, moved, &mut self.diagonal)?;
            if !self.coupled && n <= LARGEST_WHOLE {
                // Move a scattered half of x: a pointwise term gives exactly one of the known values.
                let picked = |i: usize| {
                    (i as u64 + run.iterations).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 63
                        == 1
                };
                memory::refill(x, (0..n).map(|i| if picked(i) { moved[i] } else { here.x[i] }))?;
                problem.call("term", term, x, a)?;
                self.coupled =
                    (0..n).any(|i| a[i] != if picked(i) { self.diagonal[i] } else { base[i] });
            }
            if !self.coupled {
                self.diagonal.iter_mut().enumerate().for_each(|(i, a)| *a = slope(i, i, *a));
                return Ok(());
            }
            self.diagonal.fill(0.0);
        }
        memory::assign(x, &here.x)?;
        let columns = Csr::from_rows(n, n, n, |j, column| {
            if run.check_time().is_ok() {
                x[j] = moved[j];
                problem.call("term", term, x, a)?;
                x[j] = here.x[j];
                let slopes = (0..n).map(|i| (i, slope(i, j, a[i])));
                slopes
                    .filter(|entry| entry.1 != 0.0 && entry.1.is_finite())
                    .try_for_each(|(i, value)| column.add(i, value))?;
            }
            Ok(())
        })?;
        run.check_time()?;
        self.whole = Some(columns.transpose()?);
        Ok(())
    }
}
