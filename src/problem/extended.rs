//! Evaluates a problem that may have moving bounds, a nonlinear term or a convex set.

use super::{Extensions, Lcp, VectorFn, row_residual};
use crate::error::{Error, Result};
use crate::matrix::kernels::{largest, max_abs, vectorize};
use crate::matrix::{Csr, Layout};
use crate::memory;

/// Halvings of a step that leaves the term's domain.
const MOST_RETREATS: usize = 40;
/// Beyond this a projection may overflow through no fault of its own.
const SQUARABLE: f64 = 1e140;

/// The whole problem as the methods see it.
#[derive(Clone, Copy)]
pub(crate) struct Extended<'a> {
    /// The linear part, with the constant parts of the bounds.
    pub(crate) lcp: Lcp<'a>,
    pub(crate) extensions: &'a Extensions,
    /// The projection on the convex set, if that stands in place of the box.
    pub(crate) set: Option<&'a VectorFn>,
    pub(crate) layout: Layout,
}

/// The extensions taken at one point, which leaves a linear problem. Unused parts stay empty.
#[derive(Default)]
pub(crate) struct Frozen {
    /// `A(x)`.
    pub(crate) term: Vec<f64>,
    q: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    trial: Vec<f64>,
    projected: Vec<f64>,
}

impl Frozen {
    /// The upper bounds, if they move.
    pub(crate) fn upper(&self, problem: &Extended) -> Option<&[f64]> {
        problem.extensions.moving_upper.as_ref().map(|_| &self.upper[..])
    }

    /// The linear problem that agrees with `problem` at the point last frozen.
    pub(crate) fn lcp<'a>(&'a self, problem: &Extended<'a>) -> Lcp<'a> {
        let (lcp, parts) = (problem.lcp, problem.extensions);
        Lcp {
            m: lcp.m,
            q: if parts.term.is_some() { &self.q } else { lcp.q },
            lower: if parts.moving_lower.is_some() { &self.lower } else { lcp.lower },
            upper: if parts.moving_upper.is_some() { &self.upper } else { lcp.upper },
        }
    }
}

impl Extended<'_> {
    pub(crate) fn is_linear(&self) -> bool {
        self.set.is_none() && self.extensions.term.is_none() && !self.extensions.bounds_move()
    }

    /// Runs a callback. What it writes need not be finite: the point may be outside its domain.
    pub(crate) fn call(
        &self,
        name: &str,
        function: &VectorFn,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        out.fill(0.0);
        function(x, out)
            .map_err(|code| Error::Callback(format!("the {name} callback returned {code}")))
    }

    /// Blames a callback for what it wrote at a point where it had to be defined.
    pub(crate) fn require_defined(&self, name: &str, x: &[f64], out: &[f64]) -> Result<()> {
        let bad = (!max_abs(out).is_finite()).then(|| out.iter().position(|v| !v.is_finite()));
        bad.flatten().map_or(Ok(()), |i| {
            let (output, input) =
                (self.layout.element("its output", i), self.layout.element("x", i));
            Err(Error::Callback(format!(
                "the {name} callback wrote {:?} to {output}, where {input} is {:?}",
                out[i], x[i]
            )))
        })
    }

    /// The same for the term, at a point that has been evaluated.
    pub(crate) fn require_term(&self, point: &Point) -> Result<()> {
        let term = self.extensions.term.as_ref();
        term.map_or(Ok(()), |_| self.require_defined("term", &point.x, &point.frozen.term))
    }

    /// Takes the term and the bounds at `x`, which must be finite.
    pub(crate) fn freeze(&self, x: &[f64], frozen: &mut Frozen) -> Result<()> {
        let (lcp, parts) = (self.lcp, self.extensions);
        if let Some(term) = &parts.term {
            memory::resize(&mut frozen.term, x.len(), 0.0)?;
            self.call("term", term, x, &mut frozen.term)?;
            memory::refill(&mut frozen.q, lcp.q.iter().zip(&frozen.term).map(|(q, a)| q + a))?;
        }
        self.freeze_bounds(x, frozen)
    }

    pub(crate) fn freeze_bounds(&self, x: &[f64], frozen: &mut Frozen) -> Result<()> {
        let (lcp, parts) = (self.lcp, self.extensions);
        for (moving, constant, bound) in [
            (&parts.moving_lower, lcp.lower, &mut frozen.lower),
            (&parts.moving_upper, lcp.upper, &mut frozen.upper),
        ] {
            if let Some(moving) = moving {
                memory::resize(bound, x.len(), 0.0)?;
                moving.multiply_add(x, constant, bound);
            }
        }
        Ok(())
    }

    /// Takes them at `x`, having moved that back towards `from` until the term is defined. Says
    /// whether it is.
    pub(crate) fn freeze_near(
        &self,
        from: &[f64],
        x: &mut [f64],
        frozen: &mut Frozen,
    ) -> Result<bool> {
        for _ in 0..MOST_RETREATS {
            if !max_abs(x).is_finite() {
                break;
            }
            self.freeze(x, frozen)?;
            if self.extensions.term.is_none() || max_abs(&frozen.term).is_finite() {
                return Ok(true);
            }
            x.iter_mut().zip(from).for_each(|(x, from)| *x = 0.5 * (*x + from));
        }
        Ok(false)
    }

    /// Sets `w` and returns `r(x)`, infinite if anything is not finite. Leaves `frozen` at `x`.
    pub(crate) fn evaluate(&self, x: &[f64], w: &mut [f64], frozen: &mut Frozen) -> Result<f64> {
        if self.is_linear() {
            return Ok(self.lcp.evaluate(x, w));
        }
        if !max_abs(x).is_finite() {
            return Ok(f64::INFINITY);
        }
        self.freeze(x, frozen)?;
        self.evaluate_frozen(x, w, frozen)
    }

    /// The same where `frozen` is at `x` already.
    pub(crate) fn evaluate_frozen(
        &self,
        x: &[f64],
        w: &mut [f64],
        frozen: &mut Frozen,
    ) -> Result<f64> {
        let lcp = frozen.lcp(self);
        lcp.m.multiply_add(x, lcp.q, w);
        match self.set {
            Some(_) => self.r(x, w, &[self.common_scale()], frozen),
            None => self.r(x, w, self.lcp.m.row_scale(), frozen),
        }
    }

    /// `r(x)` for rows of scale `d`, with the bounds frozen at `x`. On a set all have the largest.
    pub(crate) fn r(&self, x: &[f64], w: &[f64], d: &[f64], frozen: &mut Frozen) -> Result<f64> {
        if self.set.is_some() {
            let d = max_abs(d).max(f64::MIN_POSITIVE);
            return Ok(max_abs(self.unbalanced(x, w, d, frozen)?) / d);
        }
        let Lcp { lower, upper, .. } = frozen.lcp(self);
        let r = vectorize(
            #[inline(always)]
            |_| {
                let rows = x.iter().zip(w).zip(d).zip(lower).zip(upper);
                largest(rows.map(|((((&x, &w), &d), &l), &u)| row_residual(x, w, d, l, u)))
            },
        );
        if !self.extensions.bounds_move() {
            return Ok(r);
        }
        // Where moving bounds cross, the clamp sees only one of them.
        let outside = |i: usize| match (lower[i] - x[i], x[i] - upper[i]) {
            (below, above) if below.is_nan() || above.is_nan() => f64::NAN,
            (below, above) => below.max(above).max(0.0),
        };
        Ok(r.max(largest((0..x.len()).map(outside))))
    }

    /// `d (x - P(x - w / d))`: the part of `w` that the set does not bear.
    pub(crate) fn unbalanced<'a>(
        &self,
        x: &[f64],
        w: &[f64],
        d: f64,
        Frozen { trial, projected, .. }: &'a mut Frozen,
    ) -> Result<&'a [f64]> {
        memory::refill(trial, x.iter().zip(w).map(|(x, w)| x - w / d))?;
        memory::resize(projected, x.len(), 0.0)?;
        self.nearest(trial, projected)?;
        // A step too small to change x in floating point is still a step.
        for i in 0..x.len() {
            projected[i] = if trial[i] == projected[i] { w[i] } else { d * (x[i] - projected[i]) };
        }
        Ok(projected)
    }

    /// The point of the set that is nearest `x`; not finite if `x` is too far out to ask for it.
    fn nearest(&self, x: &[f64], nearest: &mut [f64]) -> Result<()> {
        let Some(projection) = self.set.filter(|_| max_abs(x).is_finite()) else {
            nearest.fill(f64::INFINITY);
            return Ok(());
        };
        self.call("projection", projection, x, nearest)?;
        if max_abs(x) < SQUARABLE { self.require_defined("projection", x, nearest) } else { Ok(()) }
    }

    /// The one scale of all rows under a projection: the largest entry of `M`, or 1 without any.
    pub(crate) fn common_scale(&self) -> f64 {
        Some(max_abs(self.lcp.m.values())).filter(|&top| top > 0.0).unwrap_or(1.0)
    }

    /// Moves `x` into the convex set, or within those of its bounds that do not move.
    pub(crate) fn project(&self, x: &mut [f64], frozen: &mut Frozen) -> Result<()> {
        let (lcp, parts) = (self.lcp, self.extensions);
        if self.set.is_some() {
            memory::assign(&mut frozen.trial, x)?;
            return self.nearest(&frozen.trial, x);
        }
        if !parts.bounds_move() {
            lcp.project(x);
            return Ok(());
        }
        let moves =
            |moving: &Option<Csr>, i| moving.as_ref().is_some_and(|q| !q.row(i).0.is_empty());
        for (i, x) in x.iter_mut().enumerate() {
            if !moves(&parts.moving_upper, i) {
                *x = x.min(lcp.upper[i]);
            }
            if !moves(&parts.moving_lower, i) {
                *x = x.max(lcp.lower[i]);
            }
        }
        Ok(())
    }

    /// Sets `x` to `x0`: the point of the constant box, or of the convex set, nearest 0.
    pub(crate) fn origin(&self, x: &mut [f64], frozen: &mut Frozen) -> Result<()> {
        x.fill(0.0);
        if self.set.is_some() {
            return self.project(x, frozen);
        }
        self.lcp.project(x);
        Ok(())
    }
}

/// A point with what has been computed there.
#[derive(Default)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    pub(crate) w: Vec<f64>,
    pub(crate) r: f64,
    pub(crate) frozen: Frozen,
}

impl Point {
    /// Brings the rest up to date with `x`.
    pub(crate) fn evaluate(&mut self, problem: &Extended) -> Result<()> {
        memory::resize(&mut self.w, self.x.len(), 0.0)?;
        self.r = problem.evaluate(&self.x, &mut self.w, &mut self.frozen)?;
        Ok(())
    }

    pub(crate) fn move_to(&mut self, problem: &Extended, x: &[f64]) -> Result<()> {
        memory::assign(&mut self.x, x)?;
        self.evaluate(problem)
    }

    /// Steps towards `x`, as far as the term is defined. Overwrites `x`.
    pub(crate) fn step_to(&mut self, problem: &Extended, x: &mut [f64]) -> Result<()> {
        let defined = problem.freeze_near(&self.x, x, &mut self.frozen)?;
        self.x.copy_from_slice(x);
        self.r = match defined {
            true => problem.evaluate_frozen(x, &mut self.w, &mut self.frozen)?,
            false => f64::INFINITY,
        };
        Ok(())
    }
}
