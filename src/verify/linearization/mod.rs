//! A problem that is not linear is measured through the linear one that agrees with it at `x`.
//!
//! A row's scale takes in the term's derivative there. Moving bounds are taken at `x`. On a convex
//! set, `w` gives way to the part of it that the set does not bear.

mod check;
mod contacts;
mod differences;
mod islands;
mod jacobian;
mod model;
mod reaction;

pub(crate) use contacts::{Contacts, Friction};
pub(crate) use islands::Islands;
pub(crate) use jacobian::Jacobian;
pub(crate) use model::{Bounds, Model, can_lift};

use super::{Accuracy, Estimate, Grader, Probe, Rows, View};
use crate::error::Result;
use crate::linear::implicit::Implicit;
use crate::linear::small;
use crate::matrix::Matrix;
use crate::matrix::kernels::{axpy, largest, max_abs, same_bits};
use crate::memory::{self, Lazy};
use crate::problem::{Goal, Lcp, Point, Vi};
use crate::run::{Run, Step};
use differences::At;
use reaction::Reaction;

/// A point is far from another that is this many times larger.
const FAR: f64 = 100.0;
/// A row keeps its size if that changes by less than this factor.
const ALIKE: f64 = 8.0;

#[derive(Default)]
pub(crate) struct Linearization {
    pub(crate) jacobian: Jacobian,
    /// How `w_i` answers to `x_i`, in whatever units they have.
    pub(crate) stiffness: Vec<f64>,
    /// `x0`, with `w` there: the true one if it is known, else the linearised one.
    origin: Point,
    origin_is_known: bool,
    /// Where all this was taken; empty if nowhere in this solve.
    at: Vec<f64>,
    goal: Option<Goal>,
    r: f64,
    /// The rows that have no slope at all.
    pub(crate) flat_rows: usize,
    /// The `d` of the residual.
    scales: Vec<f64>,
    /// The problem with its bounds held, once it is `built` at this point, and with them decided,
    /// which has a probe, sizes and bounds of its own.
    held: Model,
    built: bool,
    /// The units of a dense one, and the sizes of its rows when those were found.
    units: [Vec<f64>; 2],
    decided: Lazy<(Model, Probe, [Vec<f64>; 3])>,
    /// For the matrix of `held`, and for the caller's.
    grader: Grader,
    linear_grader: Grader,
    probe: Lazy<Probe>,
    reaction: Reaction,
    pub(crate) friction: Friction,
    /// The size of each unknown's kind, the step from `x` to `x0`, and the `w` of a linear model.
    typical: Vec<f64>,
    to_origin: Vec<f64>,
    model_w: Vec<f64>,
}

impl Linearization {
    /// Begins a solve, from the caller's `start` if there is one.
    pub(crate) fn begin(&mut self, problem: &Vi, start: Option<&[f64]>) -> Result<()> {
        self.at.clear();
        self.units[0].clear();
        self.jacobian.restart(problem, start.is_some())?;
        (self.origin_is_known, self.built) = (false, false);
        self.origin.move_to_origin(problem)?;
        problem.set.evaluate(&problem.lcp, &self.origin.x, &mut self.origin.local)?;
        self.grader.levels.begin(start)
    }

    pub(super) fn forget_start(&mut self) {
        self.grader.levels.forget_start();
    }

    /// Whether the residual is large beside the true loads. Those of the linearised problem grow
    /// with `x`, so this needs the term at `x0`; where it is undefined, the answer is no.
    pub(crate) fn is_rounding_dominated(&mut self, problem: &Vi) -> Result<bool> {
        // On a set the loads cannot be told from the forces of the boundary.
        let is_large = problem.is_projected() && !self.goal().is_small(self.r);
        if is_large || problem.map.is_linear() || self.goal().within_absolute(self.r) {
            return Ok(is_large);
        }
        if !self.origin_is_known {
            self.origin.evaluate(problem)?;
            self.origin_is_known = self.origin.r.is_finite();
        }
        let (goal, Point { x, w, local, .. }) =
            (self.goal.filter(|_| self.origin_is_known), &mut self.origin);
        let r0 = problem.set.residual(problem, [x, w, &self.scales], local)?;
        Ok(goal.is_some_and(|goal| r0 > 0.0 && !goal.relative_to(r0).is_small(self.r)))
    }

    /// Takes note of `w` at `x0`, where the solve has had to evaluate that.
    pub(crate) fn know_origin(&mut self, w: &[f64]) {
        self.origin.w.copy_from_slice(w);
        self.origin_is_known = true;
    }

    /// Lets the derivative, if it is a dear one, stand for that at `here`, should that be next to
    /// where it was taken and already within the tolerance.
    pub(crate) fn carry_over(&mut self, problem: &Vi, here: &mut Point) -> Result<()> {
        let r = problem.set.residual(problem, [&here.x, &here.w, &self.scales], &mut here.local)?;
        if self.jacobian.whole.is_some() && !self.at.is_empty() && self.goal().within_tolerance(r) {
            self.at.copy_from_slice(&here.x);
            self.built = false;
        }
        Ok(())
    }

    /// Takes the derivative, the scales and the residual at `here`, whose `r` must be finite.
    pub(crate) fn linearize(&mut self, problem: &Vi, here: &mut Point, run: &Run) -> Step<()> {
        if self.at.is_empty() || !same_bits(&self.at, &here.x) {
            // The derivative at a point far from this one says nothing of the kinds here.
            self.built &= max_abs(&self.at) <= FAR * max_abs(&here.x);
            self.at.clear();
            self.differentiate(problem, here, run)?;
            self.built = false;
            self.find_scales(problem, here)?;
            memory::assign(&mut self.at, &here.x)?;
        }
        let Point { x, w, local, .. } = &mut self.origin;
        if !self.origin_is_known {
            let step = &mut self.to_origin;
            memory::refill(step, x.iter().zip(&here.x).map(|(x0, x)| x0 - x))?;
            problem.lcp.m.multiply_add(step, &here.w, w);
            (0..w.len()).for_each(|i| w[i] += self.jacobian.row_times(i, |j| step[j]));
            if self.jacobian.is_partial() {
                let image = &mut self.model_w;
                memory::resize(image, w.len(), 0.0)?;
                let add = |a: &Implicit| a.rest.map_or(Ok(()), |rest| rest(step, image));
                self.jacobian.complete((problem, here), problem.lcp.m, add)?;
                axpy(1.0, image, w);
            }
        }
        let r0 = problem.set.residual(problem, [x, w, &self.scales], local)?;
        self.goal = Some(run.goal.relative_to(r0.min(f64::MAX)));
        self.r =
            problem.set.residual(problem, [&here.x, &here.w, &self.scales], &mut here.local)?;
        Ok(())
    }

    /// Takes the derivative alone. The next linearization is then a new one.
    pub(crate) fn derivative(&mut self, problem: &Vi, here: &Point, run: &Run) -> Step<&Jacobian> {
        self.at.clear();
        self.differentiate(problem, here, run).map(|()| &self.jacobian)
    }

    /// As [`Jacobian::form`]. The next linearization is then a new one.
    pub(crate) fn form(&mut self, calls: usize) -> bool {
        let is_new = self.jacobian.form(calls);
        self.at.truncate(if is_new { 0 } else { usize::MAX });
        is_new
    }

    /// Compares the caller's Jacobian with differences, near a point whose `r` is finite.
    pub(crate) fn check(problem: &Vi, here: &Point, run: &Run) -> Step<()> {
        let typical = &memory::filled(here.x.len(), max_abs(&here.x))?;
        check::compare(At { problem, here, typical, run })
    }

    fn differentiate(&mut self, problem: &Vi, here: &Point, run: &Run) -> Step<()> {
        let mut typical = std::mem::take(&mut self.typical);
        if !problem.map.is_linear() {
            memory::assign(&mut typical, &here.x)?;
            self.level(problem, &mut typical)?;
        }
        let updated = self.jacobian.update(At { problem, here, typical: &typical, run });
        self.typical = typical;
        updated
    }

    fn find_scales(&mut self, problem: &Vi, here: &Point) -> Result<()> {
        let (m, jacobian) = (problem.lcp.m, &self.jacobian);
        let scale = |i: usize| {
            let linear = match m.diagonal()[i] {
                0.0 => largest(m.entries(i).map(|entry| entry.1)),
                _ => m.row_scale()[i],
            };
            linear.max(jacobian.row_scale(i, m.diagonal()[i]))
        };
        memory::refill(&mut self.scales, (0..m.n()).map(scale))?;
        memory::assign(&mut self.stiffness, &self.scales)?;
        let has_term = !jacobian.diagonal.is_empty();
        if has_term && (!jacobian.is_pointwise() || !m.units()?.is_empty()) {
            self.build(problem, here)?;
        }
        let m = if self.built { self.held.lcp().m } else { m };
        let (units, on_a_set) = (m.units()?, problem.is_projected());
        let fallback =
            if on_a_set { Some(max_abs(&self.scales)).filter(|&d| d > 0.0) } else { None };
        self.flat_rows = self.scales.iter().filter(|&&scale| scale == 0.0).count();
        for (i, (stiffness, scale)) in self.stiffness.iter_mut().zip(&mut self.scales).enumerate() {
            if !units.is_empty() {
                *stiffness = largest(m.entries(i).map(|(j, a)| a * units[j])) / units[i];
            }
            if !stiffness.is_normal() {
                // A row without slope is given the one that moves x by its own size, or by 1.
                let secant = here.w[i].abs() / here.x[i].abs().max(1.0);
                *stiffness = if secant.is_normal() { secant } else { 1.0 };
            }
            if *scale == 0.0 {
                *scale = fallback.unwrap_or(1.0);
            }
        }
        Ok(())
    }

    fn build(&mut self, problem: &Vi, here: &Point) -> Result<()> {
        if !self.built {
            let parts = (&self.jacobian, &self.stiffness[..]);
            self.held.build(problem, here, parts, Bounds::Held, 0.0)?;
            // Units are dear to find, and serve for as long as most rows keep their size.
            let (m, [units, sizes]) = (self.held.lcp().m, &mut self.units);
            let changes =
                sizes.iter().zip(m.row_scale()).map(|(old, new)| (old / new).max(new / old));
            if !units.is_empty() && 10 * changes.filter(|&change| change > ALIKE).count() < m.n() {
                m.adopt_units(Some(units))?;
            } else if m.sparse().is_none() && m.n() > small::MOST {
                memory::assign(units, m.units()?)?;
                memory::assign(sizes, m.row_scale())?;
            }
            self.built = true;
        }
        Ok(())
    }

    /// The derivative of `w` at the point last linearised.
    pub(crate) fn matrix(&mut self, problem: &Vi, here: &Point) -> Result<&Matrix> {
        self.build(problem, here)?;
        Ok(self.held.lcp().m)
    }

    /// The units of the derivative, if it is dense and they are known.
    pub(crate) fn units(&self) -> Option<&[f64]> {
        self.held.lcp().m.known_units().filter(|_| self.built && !self.units[0].is_empty())
    }

    /// Raises each of the `values` to the largest of its kind.
    pub(crate) fn level(&mut self, problem: &Vi, values: &mut [f64]) -> Result<()> {
        let (grader, lcp) = match self.built && !self.jacobian.diagonal.is_empty() {
            true => (&mut self.grader, self.held.lcp()),
            false => (&mut self.linear_grader, problem.lcp),
        };
        grader.levels.raise(&Rows::of(&lcp, (&[], &[], 0.0)), values)
    }

    /// `r(x)`, and the goal in its scale.
    pub(crate) fn r(&self) -> f64 {
        self.r
    }

    pub(crate) fn goal(&self) -> Goal {
        self.goal.unwrap_or(Goal::new(1.0, 0.0, 0.0))
    }

    pub(crate) fn residual(&self) -> f64 {
        self.goal().residual(self.r)
    }

    /// Gets the rows of the point last linearised ready for a visit.
    pub(super) fn find_rows(&mut self, problem: &Vi, here: &Point) -> Result<()> {
        self.build(problem, here)?;
        self.find_sizes(problem, here)?;
        if problem.is_projected() {
            let scales = (&self.stiffness[..], &self.grader.sizes[..]);
            self.reaction.find(problem, here, self.held.lcp().m, scales)?;
        }
        if let Some(cones) = problem.set.cones() {
            let lcp = Lcp { upper: here.local.lcp(problem).upper, ..self.held.lcp() };
            self.friction.islands.begin((&lcp, cones), &lcp.m.into(), Some(&self.origin.w))?;
            self.friction.find((&lcp, cones), [&here.x, &here.w], &mut self.grader.sizes)?;
        }
        Ok(())
    }

    /// The accuracy of the point last linearised if its derivative is nonsingular, and what an `error`
    /// in each unknown amounts to. It takes no products, and is for a method to stop by.
    pub(crate) fn grade(
        &mut self,
        problem: &Vi,
        here: &Point,
        error: impl Fn(usize) -> f64,
    ) -> Result<(Accuracy, Estimate)> {
        self.find_rows(problem, here)?;
        let (goal, rows) = (
            self.goal(),
            held_rows(&self.held, (&self.reaction, &self.friction), (problem, here), self.r),
        );
        Ok((self.grader.grade(&rows, &goal, true)?, self.grader.levels.weigh(&rows, &goal, error)?))
    }

    /// The sizes of the terms that rounding acts on: those that were summed, and the derivative's.
    fn find_sizes(&mut self, problem: &Vi, here: &Point) -> Result<()> {
        let (n, grader) = (here.x.len(), &mut self.grader);
        memory::resize(&mut self.model_w, n, 0.0)?;
        grader.evaluate(&problem.lcp, &here.x, &mut self.model_w)?;
        if !self.jacobian.diagonal.is_empty() {
            for (i, size) in grader.sizes.iter_mut().enumerate() {
                let added = (here.w[i] - self.model_w[i]).abs();
                *size += added.max(self.jacobian.row_size(i, &here.x));
            }
        }
        Ok(())
    }

    /// The probe of the decided view.
    pub(super) fn probe(&mut self, problem: &Vi) -> Result<&mut Probe> {
        Ok(if problem.set.moves() { &mut self.decided.get()?.1 } else { self.probe.get()? })
    }

    /// Calls `work` on the rows that have been found.
    pub(super) fn visit<T>(
        &mut self,
        at @ (problem, here): (&Vi, &Point),
        view: View,
        work: impl FnOnce(Rows, &mut Grader, &mut Probe, Goal) -> Step<T>,
    ) -> Step<T> {
        let (goal, held) =
            (self.goal(), held_rows(&self.held, (&self.reaction, &self.friction), at, self.r));
        let (jacobian, grader) = (&self.jacobian, &mut self.grader);
        if view == View::Held || !problem.set.moves() {
            let probe = self.probe.get()?;
            return completed(jacobian, at, held, |rows| work(rows, grader, probe, goal));
        }
        let ((model, probe, [sizes, lower, upper]), w) = (self.decided.get()?, &mut self.model_w);
        model.build(problem, here, (jacobian, &self.stiffness), Bounds::Decided, 0.0)?;
        let lcp = model.lcp();
        memory::assign(sizes, &grader.sizes)?;
        memory::assign(lower, lcp.lower)?;
        memory::assign(upper, lcp.upper)?;
        w.copy_from_slice(held.w);
        for i in 0..w.len() {
            if held.is_contact(i) {
                (lower[i], upper[i]) = (held.lcp.lower[i], held.lcp.upper[i]);
            } else if lcp.is_equation(i) != problem.lcp.is_equation(i) {
                (w[i], sizes[i]) = lcp.m.row_with_size(i, &here.x, lcp.q[i]);
            }
        }
        let lcp = Lcp { lower, upper, ..lcp };
        let rows = Rows { lcp, w, scales: lcp.m.row_scale(), is_stored: false, ..held };
        std::mem::swap(sizes, &mut grader.sizes);
        let result = completed(jacobian, at, rows, |rows| work(rows, grader, probe, goal));
        std::mem::swap(sizes, &mut grader.sizes);
        result
    }
}

/// Calls `work` on the `rows` with the part of their derivative that is known only by its products.
fn completed<T>(
    jacobian: &Jacobian,
    at: (&Vi, &Point),
    rows: Rows,
    work: impl FnOnce(Rows) -> T,
) -> T {
    if !jacobian.is_partial() {
        return work(rows);
    }
    jacobian.complete(at, rows.lcp.m, |a| {
        // The equation of a moving bound is all stored.
        let is_replaced = |&i: &usize| {
            at.0.set.moves()
                && !rows.is_contact(i)
                && rows.lcp.is_equation(i) != at.0.lcp.is_equation(i)
        };
        let rest = |v: &[f64], y: &mut [f64]| {
            a.rest.map_or(Ok(()), |rest| rest(v, y))?;
            (0..y.len()).filter(is_replaced).for_each(|i| y[i] = 0.0);
            Ok(())
        };
        let a = Implicit { rest: Some(&rest), ..*a };
        work(Rows { implicit: Some(&a), is_stored: false, ..rows })
    })
}

/// The linear problem that a point is graded by.
fn held_rows<'a>(
    held: &'a Model,
    (reaction, friction): (&'a Reaction, &'a Friction),
    (problem, here): (&Vi<'a>, &'a Point),
    r: f64,
) -> Rows<'a> {
    let (lcp, w) = match !problem.is_projected() {
        // The model has uncrossed the upper bounds, which would hide that they cross.
        true => (Lcp { upper: here.local.lcp(problem).upper, ..held.lcp() }, &here.w[..]),
        false => reaction.equations(held.lcp()),
    };
    friction
        .rows(Rows { is_linearised: true, ..Rows::of(&lcp, (&here.x, w, r)) }, problem.set.cones())
}
