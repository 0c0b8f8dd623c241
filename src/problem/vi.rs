//! The whole problem as a variational inequality: `x` in a set `K` with `w(x)'(y - x) >= 0` for
//! every `y` in `K`.

use super::map::{call, require_defined};
use super::set::{FixedBox, Set};
use super::{Lcp, Map};
use crate::error::{Error, Result};
use crate::matrix::Layout;
use crate::matrix::kernels::{axpy, max_abs, vectorize};
use crate::memory;

/// Halvings of a step that leaves the term's domain; they shorten it by 1e-12.
const MOST_HALVINGS: usize = 40;

#[derive(Clone, Copy)]
pub(crate) struct Vi<'a> {
    /// The stored part of the map, and the constant part of the bounds.
    pub(crate) lcp: Lcp<'a>,
    pub(crate) map: &'a Map,
    pub(crate) set: &'a dyn Set,
    pub(crate) layout: Layout,
}

/// What the map and the set are at one point. Parts that the problem lacks are not kept up.
#[derive(Default)]
pub(crate) struct Local {
    /// `A(x)`, and `q` with it.
    pub(crate) term: Vec<f64>,
    pub(super) q: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    natural_map: Vec<f64>,
    for_projection: Vec<f64>,
}

impl Local {
    /// The linear problem that agrees with `problem` there, in value if not in slope.
    pub(crate) fn lcp<'a>(&'a self, problem: &Vi<'a>) -> Lcp<'a> {
        let lcp =
            Lcp { q: if problem.map.is_linear() { problem.lcp.q } else { &self.q }, ..problem.lcp };
        if problem.set.moves() {
            Lcp { lower: &self.lower, upper: &self.upper, ..lcp }
        } else {
            lcp
        }
    }
}

impl<'a> From<Lcp<'a>> for Vi<'a> {
    fn from(lcp: Lcp<'a>) -> Self {
        static LINEAR: Map = Map::LINEAR;
        Vi { lcp, map: &LINEAR, set: &FixedBox, layout: Layout::default() }
    }
}

impl<'a> Vi<'a> {
    /// Whether `lcp` is all of it.
    pub(crate) fn is_linear(&self) -> bool {
        self.map.is_linear() && self.map.operator.is_none() && self.set.describe().is_none()
    }

    /// Whether the set is known only by its projection.
    pub(crate) fn is_projected(&self) -> bool {
        !self.set.is_box() && self.set.cones().is_none()
    }

    /// Whether it is measured through its linearization: it has a term, or a set that moves or is projected.
    pub(crate) fn is_linearised(&self) -> bool {
        !self.map.is_linear() || self.set.moves() || self.is_projected()
    }

    /// The linear problem `lcp`, with the contacts of this one if it has any.
    pub(crate) fn linear(&self, lcp: Lcp<'a>) -> Self {
        let plain = Vi::from(lcp);
        self.set.cones().map_or(plain, |cones| plain.with(lcp, cones))
    }

    /// The same map, with another stored part and another set.
    pub(crate) fn with(self, lcp: Lcp<'a>, set: &'a dyn Set) -> Self {
        Vi { lcp, set, ..self }
    }

    /// Sets `out` to `A(x)`, if there is a term.
    pub(crate) fn term(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.map.term.as_ref().map_or(Ok(()), |term| call("term", term, x, out))
    }

    /// Sets `out` to the caller's product of the Jacobian at `x` with `v`, and says whether there is one.
    pub(crate) fn jacobian_times(&self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<bool> {
        let Some(product) = &self.map.jacobian_product else { return Ok(false) };
        out.fill(0.0);
        let failure =
            |code| Error::Callback(format!("the Jacobian's product callback returned {code}"));
        product(x, v, out).map(|()| true).map_err(failure)
    }

    /// Takes the map and the set at `x`, having moved that back towards `from`, if it is given,
    /// until the term is defined. Says whether it is.
    pub(crate) fn localize(
        &self,
        from: Option<&[f64]>,
        x: &mut [f64],
        local: &mut Local,
    ) -> Result<bool> {
        for _ in 0..MOST_HALVINGS {
            if !max_abs(x).is_finite() {
                break;
            }
            self.map.evaluate(self, x, local)?;
            self.set.evaluate(&self.lcp, x, local)?;
            if self.map.is_linear() || max_abs(&local.term).is_finite() {
                return Ok(true);
            }
            let Some(from) = from else { break };
            x.iter_mut().zip(from).for_each(|(x, from)| *x = 0.5 * (*x + from));
        }
        Ok(false)
    }

    /// Sets `w` and returns `r(x)`, where `local` is at `x`.
    pub(crate) fn evaluate(&self, x: &[f64], w: &mut [f64], local: &mut Local) -> Result<f64> {
        let m = self.lcp.m;
        if self.map.operator.is_some() {
            self.with_operator(m, |a| a.multiply(x, |_| true, w))?;
            axpy(1.0, local.lcp(self).q, w);
        } else {
            m.multiply_add(x, local.lcp(self).q, w);
        }
        let d =
            if self.is_projected() { &[self.map.scale(self)] } else { self.map.row_scale(self) };
        self.set.residual(self, [x, w, d], local)
    }

    /// `d (x - P(x - w / d))`: the part of `w` that the set does not bear.
    pub(crate) fn natural_map<'b>(
        &self,
        x: &[f64],
        w: &[f64],
        d: f64,
        local: &'b mut Local,
    ) -> Result<&'b [f64]> {
        let (map, trial) = (&mut local.natural_map, |i: usize| x[i] - w[i] / d);
        memory::refill(map, (0..x.len()).map(trial))?;
        self.set.project(self, map, &mut local.for_projection)?;
        // A step too small to change x in floating point is still a step.
        (0..x.len())
            .for_each(|i| map[i] = if trial(i) == map[i] { w[i] } else { d * (x[i] - map[i]) });
        Ok(map)
    }
}

/// A point with what has been computed there.
#[derive(Default)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    pub(crate) w: Vec<f64>,
    /// Infinite if anything is not finite.
    pub(crate) r: f64,
    pub(crate) local: Local,
}

impl Point {
    /// Moves `x` into the set, or within those of its bounds that do not move.
    pub(crate) fn project(&mut self, problem: &Vi) -> Result<()> {
        problem.set.project(problem, &mut self.x, &mut self.local.for_projection)
    }

    /// Sets `x` to `x0`: the point nearest 0 of the constant box, or of any other set.
    pub(crate) fn move_to_origin(&mut self, problem: &Vi) -> Result<()> {
        memory::reset(&mut self.x, problem.lcp.n(), 0.0)?;
        memory::resize(&mut self.w, problem.lcp.n(), 0.0)?;
        let set = if problem.is_projected() { problem.set } else { &FixedBox };
        set.project(problem, &mut self.x, &mut self.local.for_projection)
    }

    /// Brings the rest up to date with `x`, which retreats towards `from` while the term is undefined.
    pub(crate) fn evaluate_from(&mut self, problem: &Vi, from: Option<&[f64]>) -> Result<()> {
        let Point { x, w, r, local } = self;
        memory::resize(w, x.len(), 0.0)?;
        *r = if problem.is_linear() || problem.localize(from, x, local)? {
            problem.evaluate(x, w, local)?
        } else {
            f64::INFINITY
        };
        Ok(())
    }

    pub(crate) fn evaluate(&mut self, problem: &Vi) -> Result<()> {
        self.evaluate_from(problem, None)
    }

    pub(crate) fn move_to(&mut self, problem: &Vi, x: &[f64]) -> Result<()> {
        memory::assign(&mut self.x, x)?;
        self.evaluate(problem)
    }

    /// Steps towards `x`, as far as the term is defined. `x` gets the point left behind.
    pub(crate) fn step_to(&mut self, problem: &Vi, x: &mut [f64]) -> Result<()> {
        self.x.swap_with_slice(x);
        self.evaluate_from(problem, Some(x))
    }

    /// How many unknowns are at a bound at this point, which has been evaluated.
    pub(crate) fn active(&self, problem: &Vi) -> usize {
        let Lcp { lower, upper, .. } = self.local.lcp(problem);
        let rows = self.x.iter().zip(lower).zip(upper);
        let is_held = |x: f64, lower: f64, upper: f64| usize::from((x <= lower) | (x >= upper));
        match problem.set {
            _ if problem.is_projected() => 0,
            set if set.moves() || set.cones().is_some() => {
                // A moving bound is met only to the tolerance, so w tells whether it presses.
                let d = problem.map.row_scale(problem);
                let push = |i: usize| if set.moves() { self.w[i] / d[i] } else { 0.0 };
                let is_other =
                    |&i: &usize| set.cones().is_none_or(|cones| cones.owner(i).is_none());
                let others = (0..self.x.len()).filter(is_other);
                others.map(|i| is_held(self.x[i] - push(i), lower[i], upper[i])).sum()
            }
            _ => vectorize!(|_| rows.map(|((&x, &l), &u)| is_held(x, l, u)).sum()),
        }
    }

    /// Blames the term if it is undefined at this point, which has been evaluated.
    pub(crate) fn require_term(&self, problem: &Vi) -> Result<()> {
        let term = if problem.map.is_linear() { &[] } else { &self.local.term[..] };
        require_defined("term", &self.x, term, problem.layout)
    }
}
