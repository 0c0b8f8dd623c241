//! Solves the linear problem of one step.

use crate::error::Result;
use crate::iteration::{Cache, LcpSolver, Outcome, Run, Step};
use crate::matrix::kernels::max_abs;
use crate::memory::{self, Lazy};
use crate::methods::friction::{self, Access};
use crate::methods::matrix_free::{self, ImplicitLcp};
use crate::problem::{Lcp, Local, Point, Vi};
use crate::tuning::INEXACT_FROM;
use crate::verify::linearization::{Jacobian, Model};
use crate::verify::{Equations, Lender};

/// The falls of the residual that products may be asked for. Differences resolve no more.
const FALLS: (f64, f64) = (1e-5, 0.1);

/// For a derivative that is known in part by its products: the bounds of the step, and its `w`.
#[derive(Default)]
struct Implicit([Vec<f64>; 3], matrix_free::Work);

#[derive(Default)]
pub(super) struct Subproblem {
    pub(super) model: Model,
    cache: Cache,
    implicit: Lazy<Implicit>,
    /// For contacts with such a derivative, and for the verifier where no step has been taken.
    contacts: Lazy<(Cache, friction::Work)>,
    /// Its solution, followed by any multipliers, and whether it was solved to the run's own goal.
    pub(super) x: Vec<f64>,
    pub(super) is_full: bool,
    /// Whether the cache is that of the model, from this solve.
    is_cached: bool,
    /// How many models the inner solver has failed on, each at the cost of all its fallbacks. Those
    /// that rest on a guess do not count.
    pub(super) given_up: usize,
}

impl Subproblem {
    pub(super) fn begin(&mut self) {
        (self.given_up, self.is_full, self.is_cached) = (0, false, false);
    }

    pub(super) fn has_factors(&mut self) -> bool {
        self.is_cached && self.cache.has_factors()
    }

    /// The derivative at the last step is near enough to precondition that at the point.
    pub(super) fn lend(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let m = self.model.lcp().m;
        match equations.contacts {
            _ if self.is_cached && m.n() == b.len() => self.cache.solve(&equations.with(m), b),
            Some(_) => self.contacts.get()?.1.solve(equations, b),
            None => Ok(false),
        }
    }

    /// Solves for the step from `here` by products, until the residual has this `fall`.
    pub(super) fn solve_by_products(
        &mut self,
        at @ (problem, here): (&Vi, &Point),
        jacobian: &Jacobian,
        (fall, inner): (f64, LcpSolver),
        run: &mut Run,
    ) -> Step<bool> {
        if problem.set.cones().is_some() {
            return self.solve_contacts_by_products(at, jacobian, fall, run);
        }
        let (model, Implicit([lower, upper, w], work)) = (self.model.lcp(), self.implicit.get()?);
        memory::refill(lower, model.lower.iter().zip(&here.x).map(|(bound, x)| bound - x))?;
        memory::refill(upper, model.upper.iter().zip(&here.x).map(|(bound, x)| bound - x))?;
        let (lcp, step) = (&Lcp { m: model.m, q: &here.w, lower, upper }, &mut self.x);
        memory::reset(step, lcp.n(), 0.0)?;
        lcp.project(step);
        let (scales, enough) = (lcp.m.row_scale(), Some(fall.clamp(FALLS.0, FALLS.1)));
        let inner = problem.lcp.m.signs().positive_diagonal.then_some(inner);
        let outcome = run.inner(run.goal, true, |run| {
            jacobian.complete(at, lcp.m, |a| {
                ImplicitLcp { lcp, a, scales, enough, inner }.solve(step, w, work, run)
            })
        })?;
        for (i, step) in step.iter_mut().enumerate() {
            *step = match *step {
                on if on == lower[i] => model.lower[i],
                on if on == upper[i] => model.upper[i],
                step => here.x[i] + step,
            };
        }
        // What an inexact step leaves shows in the rate of the steps.
        (self.is_full, self.is_cached) = (true, false);
        self.given_up += usize::from(outcome != Outcome::Solved && self.x == here.x);
        Ok(true)
    }

    fn solve_contacts_by_products(
        &mut self,
        at @ (problem, here): (&Vi, &Point),
        jacobian: &Jacobian,
        fall: f64,
        run: &mut Run,
    ) -> Step<bool> {
        let (model, (cache, work)) = (problem.linear(self.model.lcp()), self.contacts.get()?);
        let (Some(cones), lcp) = (model.set.cones(), &model.lcp) else { return Ok(false) };
        cache.evaluator.verifier.islands()?.begin((lcp, cones), &lcp.m.into(), Some(lcp.q))?;
        memory::assign(&mut self.x, &here.x)?;
        let r = model.set.residual(
            &model,
            [&here.x, &here.w, lcp.m.row_scale()],
            &mut Local::default(),
        )?;
        let goal = run.goal.with_target(fall.clamp(FALLS.0, FALLS.1) * r);
        let outcome = run.inner(goal, true, |run| {
            jacobian.complete(at, lcp.m, |a| {
                let access = Access::Products(a, lcp.m.row_scale(), Some([&here.x, &here.w]));
                friction::solve(&mut cache.task(&model, &mut self.x, run).0, work, access)
            })
        })?;
        (self.is_full, self.is_cached) = (true, false);
        self.given_up += usize::from(outcome != Outcome::Solved);
        Ok(true)
    }

    /// Solves the model from `start`, and says whether the result is worth a step. It may stop at
    /// `r = target` if that measure sees every row, and else goes on to the run's own goal.
    pub(super) fn solve(
        &mut self,
        (problem, start, warm): (&Vi, &[f64], bool),
        target: Option<f64>,
        inner: LcpSolver,
        run: &mut Run,
    ) -> Step<bool> {
        let (lcp, guessed) = (self.model.lcp(), self.model.guessed);
        self.is_cached = false;
        if !(max_abs(lcp.q) + max_abs(lcp.m.values())).is_finite() {
            return Ok(false);
        }
        memory::assign(&mut self.x, start)?;
        memory::resize(&mut self.x, lcp.n(), 0.0)?;
        lcp.project(&mut self.x);
        let n = lcp.n() as u64;
        let steps = if guessed { 25 + (n / 100).min(150) } else { 300 + (4 * n).min(4000) };
        let target = target.filter(|_| lcp.n() >= INEXACT_FROM && lcp.m.diagonal_leads());
        let goal = target.map_or(run.goal, |target| run.goal.with_target(target));
        let outcome = run.inner(goal, warm, |run| {
            run.within(steps, |run| inner(&problem.linear(lcp), &mut self.x, &mut self.cache, run))
        })?;
        (self.is_full, self.is_cached) = (target.is_none(), true);
        self.given_up += usize::from(outcome != Outcome::Solved && !guessed);
        // A solver that stalled short of a very tight goal may still have made a good step.
        Ok(outcome == Outcome::Solved || matches!(outcome, Outcome::GaveUp(_)) && !guessed)
    }
}
