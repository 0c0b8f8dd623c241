//! Beyond the linear problem: bounds that move with `x`, a nonlinear term, a convex set.

use super::{Goal, Lcp, Problem};
use crate::error::{Error, Result, require};
use crate::matrix::kernels::{largest, max_abs};
use crate::matrix::{Csr, Index, Layout, from_triplets};
use crate::memory;

/// A caller's function of `x`. It fills its second argument, or fails with a code of its own.
pub type VectorFn = Box<dyn Fn(&[f64], &mut [f64]) -> std::result::Result<(), i32> + Send + Sync>;

#[derive(Default)]
pub(crate) struct Extensions {
    pub(crate) moving_lower: Option<Csr>,
    pub(crate) moving_upper: Option<Csr>,
    pub(crate) term: Option<VectorFn>,
    pub(crate) derivative: Option<VectorFn>,
    /// `N` with `|A(u) - A(v)| <= N |u - v|`.
    pub(crate) term_bound: Option<Csr>,
    pub(crate) projection: Option<VectorFn>,
}

impl Extensions {
    pub(crate) fn bounds_move(&self) -> bool {
        self.moving_lower.is_some() || self.moving_upper.is_some()
    }

    /// What makes the problem more than linear, in words; `None` if nothing does.
    pub(crate) fn describe(&self) -> Option<&'static str> {
        match (&self.projection, &self.term, self.bounds_move()) {
            (Some(_), ..) => Some("a projection callback"),
            (_, Some(_), true) => Some("a nonlinear term and moving bounds"),
            (_, Some(_), false) => Some("a nonlinear term"),
            (.., true) => Some("moving bounds"),
            _ => None,
        }
    }
}

impl Problem {
    fn optional_matrix<I: Index>(
        &self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<Option<Csr>> {
        let (matrix, _) = from_triplets(self.n, rows, cols, values, layout)?;
        Ok((!values.is_empty()).then_some(matrix))
    }

    /// Makes the lower bound `lower + Qx`, with `Q` given as triplets. No triplets undo it.
    pub fn set_moving_lower<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.extensions.moving_lower = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }

    /// Makes the upper bound `upper + Qx`, with `Q` given as triplets. No triplets undo it.
    pub fn set_moving_upper<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        self.extensions.moving_upper = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }

    /// Makes `w = Mx + q + A(x)`. `None` removes the term.
    pub fn set_term(&mut self, term: Option<VectorFn>) {
        self.extensions.term = term;
    }

    /// Declares that `A_i` depends on `x_i` alone, and gives the derivatives `dA_i/dx_i`.
    pub fn set_term_derivative(&mut self, derivative: Option<VectorFn>) {
        self.extensions.derivative = derivative;
    }

    /// States, for the analysis only, a nonnegative `N` with `|A(u) - A(v)| <= N |u - v|`.
    pub fn set_term_bound<I: Index>(
        &mut self,
        rows: &[I],
        cols: &[I],
        values: &[f64],
        layout: Layout,
    ) -> Result<()> {
        for (k, &value) in values.iter().enumerate() {
            require!(
                value >= 0.0,
                "{} is {value:?} but must be nonnegative",
                layout.element("values", k)
            );
        }
        self.extensions.term_bound = self.optional_matrix(rows, cols, values, layout)?;
        Ok(())
    }

    /// Replaces the box by a closed convex set, given by the nearest point of it to any `x`.
    pub fn set_projection(&mut self, projection: Option<VectorFn>) {
        self.extensions.projection = projection;
    }
}

/// The whole problem as the methods see it.
#[derive(Clone, Copy)]
pub(crate) struct Extended<'a> {
    /// The linear part, with the constant parts of the bounds.
    pub(crate) lcp: Lcp<'a>,
    pub(crate) extensions: &'a Extensions,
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
        self.extensions.describe().is_none()
    }

    /// Runs a callback. An infinite value is passed on as overflow, from which a method can
    /// retreat; NaN is the callback's failure.
    pub(crate) fn call(
        &self,
        name: &str,
        function: &VectorFn,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        out.fill(0.0);
        function(x, out)
            .map_err(|code| Error::Callback(format!("the {name} callback returned {code}")))?;
        let bad = if max_abs(out).is_finite() {
            None
        } else {
            out.iter().position(|value| value.is_nan())
        };
        bad.map_or(Ok(()), |i| {
            let (output, input) =
                (self.layout.element("its output", i), self.layout.element("x", i));
            Err(Error::Callback(format!(
                "the {name} callback wrote NaN to {output}, where {input} is {:?}",
                x[i]
            )))
        })
    }

    /// Takes the term and the bounds at `x`, which must be finite.
    pub(crate) fn freeze(&self, x: &[f64], frozen: &mut Frozen) -> Result<()> {
        let (lcp, parts) = (self.lcp, self.extensions);
        if let Some(term) = &parts.term {
            memory::resize(&mut frozen.term, x.len(), 0.0)?;
            self.call("term", term, x, &mut frozen.term)?;
            memory::refill(&mut frozen.q, lcp.q.iter().zip(&frozen.term).map(|(q, a)| q + a))?;
        }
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

    /// Sets `w` and returns `r(x)`, infinite if anything is not finite. Leaves `frozen` at `x`.
    pub(crate) fn evaluate(&self, x: &[f64], w: &mut [f64], frozen: &mut Frozen) -> Result<f64> {
        if self.is_linear() {
            return Ok(self.lcp.evaluate(x, w));
        }
        if !max_abs(x).is_finite() {
            return Ok(f64::INFINITY);
        }
        self.freeze(x, frozen)?;
        let lcp = frozen.lcp(self);
        let r = lcp.evaluate(x, w);
        let Some(projection) = &self.extensions.projection else {
            // Where moving bounds cross, the clamp sees only one of them.
            let outside = |i: usize| match (lcp.lower[i] - x[i], x[i] - lcp.upper[i]) {
                (below, above) if below.is_nan() || above.is_nan() => f64::NAN,
                (below, above) => below.max(above).max(0.0),
            };
            let rows = if self.extensions.bounds_move() { x.len() } else { 0 };
            return Ok(r.max(largest((0..rows).map(outside))));
        };
        let d = self.common_scale();
        memory::refill(&mut frozen.trial, x.iter().zip(&*w).map(|(x, w)| x - w / d))?;
        if !max_abs(&frozen.trial).is_finite() {
            return Ok(f64::INFINITY);
        }
        memory::resize(&mut frozen.projected, x.len(), 0.0)?;
        self.call("projection", projection, &frozen.trial, &mut frozen.projected)?;
        // A step too small to change x in floating point is still a step.
        let rows = x.iter().zip(&*w).zip(&frozen.trial).zip(&frozen.projected);
        Ok(largest(
            rows.map(
                |(((x, w), trial), nearest)| if trial == nearest { w / d } else { x - nearest },
            ),
        ))
    }

    /// The one scale of all rows under a projection: the largest entry of `M`, or 1 without any.
    pub(crate) fn common_scale(&self) -> f64 {
        Some(max_abs(self.lcp.m.values())).filter(|&top| top > 0.0).unwrap_or(1.0)
    }

    /// [`Goal::met`] for the point last evaluated.
    pub(crate) fn met(&self, goal: &Goal, x: &[f64], w: &[f64], r: f64, frozen: &Frozen) -> bool {
        let lcp = Lcp { q: self.lcp.q, ..frozen.lcp(self) };
        let crossed = || self.extensions.bounds_move() && lcp.r(x, w) < r;
        goal.reached(r)
            || self.extensions.projection.is_none() && goal.met(&lcp, x, w, r) && !crossed()
    }

    /// Moves a finite `x` into the convex set, or within those of its bounds that do not move.
    pub(crate) fn project(&self, x: &mut [f64], frozen: &mut Frozen) -> Result<()> {
        let (lcp, parts) = (self.lcp, self.extensions);
        if let Some(projection) = &parts.projection {
            memory::assign(&mut frozen.trial, x)?;
            self.call("projection", projection, &frozen.trial, x)?;
            let infinite =
                || Error::Callback("the projection callback wrote an infinite value".into());
            return max_abs(x).is_finite().then_some(()).ok_or_else(infinite);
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
        if self.extensions.projection.is_some() {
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

    pub(crate) fn met(&self, problem: &Extended, goal: &Goal) -> bool {
        problem.met(goal, &self.x, &self.w, self.r, &self.frozen)
    }
}
