//! Where few unknowns have bounds or cones, factors the rest once and solves on the contacts alone.
//!
//! With bounds, the dense problem on the Schur complement gives the active set. Pivoting on the whole
//! problem, with the same factors, then has only to refine.

use super::walk::{self, Route, Scope};
use crate::error::Result;
use crate::iteration::{Cache, Outcome, Run, Step, Task};
use crate::linear::{Condensed, System};
use crate::matrix::Stamp;
use crate::matrix::kernels::axpy;
use crate::memory::{self, Store};
use crate::methods::pivots::block::{self, Plan};
use crate::problem::set::{Cones, Set};
use crate::problem::{Lcp, Local, Vi};
use crate::run::Reason;
use crate::tuning::{
    CONDENSED_SHARE, FRICTION_PRODUCTS, MEMBRANE_PRODUCTS, OTHER_PRODUCTS, SMALLEST_MESH,
};
use crate::verify::linearization::Contacts;
use crate::verify::{Equations, Lender};

/// With a smaller relative pivot, a body is held by its contacts alone.
const FLOATING: f64 = 1e-8;
/// On a mesh, steps on the contacts are cheap beside the verifier's corrections, so they go this far below the tolerance.
const MARGIN: f64 = 1e-5;

/// The problem on the Schur complement.
#[derive(Default)]
pub(super) struct Dense {
    /// The unknowns that are not fixed, and those of them that are not eliminated.
    rows: Vec<bool>,
    kept: Vec<bool>,
    w: Vec<f64>,
    /// Its `q`, its bounds and its `x`.
    vectors: [Vec<f64>; 4],
    cones: Cones,
    origin: Vec<f64>,
    cache: Cache,
}

impl Dense {
    /// Chooses the unknowns that are kept, unless they are too many. A body that its constraints hold up
    /// is singular unless those that they touch are kept too, as where it `may_float`.
    fn choose(&mut self, problem @ Vi { lcp, .. }: &Vi, may_float: bool) -> Result<bool> {
        let (n, m, diagonal) = (lcp.n(), lcp.m, lcp.m.diagonal());
        let moves = |i: usize| lcp.lower[i] < lcp.upper[i];
        let varies = |i: usize| moves(i) && (!lcp.is_equation(i) || diagonal[i] == 0.0);
        // A dense matrix has no fill to fear.
        let most = if m.sparse().is_some() { n / CONDENSED_SHARE } else { n - n / CONDENSED_SHARE };
        if (0..n).filter(|&i| varies(i)).nth(most).is_some()
            || (0..n).any(|i| diagonal[i] < 0.0 && moves(i))
        {
            return Ok(false);
        }
        let Dense { rows, kept, .. } = self;
        memory::refill(rows, (0..n).map(moves))?;
        memory::refill(kept, (0..n).map(varies))?;
        let is_contact =
            |i: usize| problem.set.cones().is_some_and(|cones| cones.owner(i).is_some());
        for i in (0..n).filter(|&i| may_float && moves(i) && (diagonal[i] == 0.0 || is_contact(i)))
        {
            m.for_row(i, |j, _| kept[j] = moves(j));
        }
        Ok((1..=most).contains(&kept.iter().filter(|&&kept| kept).count()))
    }

    /// Solves it from `x`, whose `w` it has. That is left reduced.
    fn solve(
        &mut self,
        condensed: &mut Condensed,
        problem: &Vi,
        x: &[f64],
        run: &mut Run,
    ) -> Step<bool> {
        let (lcp, Dense { w, vectors, cones, origin, cache, .. }) = (&problem.lcp, self);
        condensed.reduce(w);
        let (m, kept) = condensed.schur();
        run.log(format_args!("{} unknowns are left", m.n()));
        for (own, whole) in vectors.iter_mut().zip([w, lcp.lower, lcp.upper, x]) {
            memory::refill(own, kept.clone().map(|i| whole[i]))?;
        }
        let [q, lower, upper, y] = vectors;
        (0..m.n()).for_each(|k| q[k] -= m.row_times(k, y));
        let (mut dense, mut goal) = (Vi::from(Lcp { m, q, lower, upper }), run.goal);
        if let Some(whole) = problem.set.cones() {
            cones.select(whole, kept)?;
            dense.set = cones;
            // Its residual is a force, whatever the whole problem's is.
            memory::reset(origin, m.n(), 0.0)?;
            let loads = [origin, q, m.row_scale()];
            goal = goal
                .rescaled(cones.residual(&dense, loads, &mut Local::default())?)
                .tightened(if lcp.m.sparse().is_some() { MARGIN } else { 1.0 });
        }
        let ending = run.inner(goal, run.warm, |run| {
            walk::walk_posed((Route::of_linear(&dense), Scope::Condensed), &dense, y, cache, run)
        })?;
        // It would be for the dense problem.
        run.certificate.clear();
        Ok(ending == Outcome::Solved)
    }
}

pub(super) fn pays(
    Task { problem, lcp, system, .. }: &mut Task,
    works: &mut Store,
) -> Result<bool> {
    if lcp.n() < SMALLEST_MESH || lcp.m.sparse().is_none() {
        return Ok(false);
    }
    let (m, dense) = (lcp.m, works.get::<Dense>()?);
    if !dense.choose(problem, true)? {
        return Ok(false);
    }
    let products = match () {
        _ if system.is_solid(m)? => System::multigrid_products(m)?,
        _ if m.signs().z_pattern => MEMBRANE_PRODUCTS,
        _ => OTHER_PRODUCTS,
    };
    system.condensed.get()?.pays(m, &dense.kept, products)
}

/// Starts from `x`, which has been evaluated.
pub(super) fn solve(task: &mut Task, works: &mut Store) -> Step {
    let (Task { problem, lcp, x, evaluator, system, run, .. }, dense) =
        (&mut *task, works.get::<Dense>()?);
    let condensed = system.condensed.get()?;
    if condensed.factor(lcp.m, &dense.rows, &|| run.is_late())? == 0.0 {
        run.check_time()?;
        return Ok(Outcome::GaveUp(Reason::InteriorSingular));
    }
    memory::assign(&mut dense.w, &evaluator.w)?;
    if !dense.solve(condensed, problem, x, run)? {
        return Ok(Outcome::GaveUp(Reason::CondensedUnsolved));
    }
    condensed.schur().1.zip(&dense.vectors[3]).for_each(|(i, &y)| x[i] = y);
    system.condense();
    task.evaluate()?;
    let plan = Plan { interchanges: true, ..Plan::hasty(30) };
    block::solve_from(task, works.get()?, plan, |_, is_inside| is_inside)
}

/// The same for friction.
#[derive(Default)]
pub(super) struct OnContacts {
    dense: Dense,
    condensed: Condensed,
    /// The pattern on which the body has been found to float.
    floats: u64,
    /// The matrix, and the solves that it has been through.
    solves: (Stamp, u32),
    /// For the verifier: the kept rows that are free, and their units and right side.
    free: Vec<bool>,
    vectors: [Vec<f64>; 2],
}

impl OnContacts {
    /// Factors that are too dear for one load step may pay over several.
    pub(super) fn pays(task: &Task, works: &mut Store) -> Result<bool> {
        if task.lcp.m.sparse().is_some() && task.lcp.n() < SMALLEST_MESH {
            return Ok(false);
        }
        let (own, stamp) = (works.get::<Self>()?, task.lcp.m.stamp());
        let goes_on = own.solves.0 == stamp && task.run.warm;
        own.solves = (stamp, if goes_on { own.solves.1.saturating_add(1) } else { 1 });
        own.plan(task.problem)
    }

    fn plan(&mut self, problem @ Vi { lcp: Lcp { m, .. }, .. }: &Vi) -> Result<bool> {
        let steps = f64::from(1 << self.solves.1.ilog2().min(4));
        Ok(self.dense.choose(problem, self.floats == m.stamp().pattern)?
            && self.condensed.pays(m, &self.dense.kept, steps * FRICTION_PRODUCTS)?)
    }

    pub(super) fn solve(&mut self, Task { problem, lcp, x, run, .. }: &mut Task) -> Step {
        let factor =
            |own: &mut Self| own.condensed.factor(lcp.m, &own.dense.rows, &|| run.is_late());
        let mut pivot = factor(self)?;
        run.check_time()?;
        if pivot < FLOATING && self.floats != lcp.m.stamp().pattern {
            self.floats = lcp.m.stamp().pattern;
            pivot = if self.plan(problem)? { factor(self)? } else { 0.0 };
        }
        if pivot == 0.0 {
            return run.check_time().map(|()| Outcome::GaveUp(Reason::InteriorSingular));
        }
        let OnContacts { dense, condensed, .. } = self;
        memory::resize(&mut dense.w, x.len(), 0.0)?;
        lcp.m.multiply_add(x, lcp.q, &mut dense.w);
        if !dense.solve(condensed, problem, x, run)? {
            return Ok(Outcome::GaveUp(Reason::CondensedUnsolved));
        }
        let (Dense { rows, w, vectors: [change, .., y], .. }, kept) = (dense, condensed.schur().1);
        kept.enumerate().for_each(|(k, i)| change[k] = x[i] - y[k]);
        condensed.expand(change, w);
        w.iter_mut().zip(&*rows).filter(|pair| !pair.1).for_each(|pair| *pair.0 = 0.0);
        axpy(-1.0, w, x);
        condensed.schur().1.zip(&*y).for_each(|(i, &y)| x[i] = y);
        // The verifier has the last word on a solve that has used its iterations.
        run.step(0.0).or_else(|_| run.check_time()).map(|()| Outcome::Solved)
    }
}

impl Lender for OnContacts {
    fn has_factors(&mut self) -> bool {
        true
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let OnContacts { dense, condensed, free, vectors: [units, side], .. } = self;
        let Dense { w: whole, vectors: [q, lower, upper, _], cones, cache, .. } = dense;
        let Some(contacts) = equations.contacts.filter(|_| whole.len() == b.len()) else {
            return Ok(false);
        };
        let is_contact = |i: usize| contacts.cones.owner(i).is_some();
        (0..b.len())
            .for_each(|i| whole[i] = if equations.free[i] && !is_contact(i) { b[i] } else { 0.0 });
        condensed.reduce(whole);
        let (m, kept) = condensed.schur();
        memory::refill(free, kept.clone().map(|i| equations.free[i]))?;
        memory::refill(units, kept.clone().map(|i| contacts.units[i]))?;
        memory::refill(side, kept.clone().map(|i| whole[i]))?;
        // What the body's residuals do to the gaps goes through each contact's law.
        let contacts = Contacts { cones, units, islands: None, ..contacts };
        q.fill(0.0);
        contacts.differentiate(q, side);
        kept.enumerate().filter(|&(_, i)| is_contact(i)).for_each(|(k, i)| side[k] += b[i]);
        let (lcp, contacts) = (Lcp { m, q, lower, upper }, Some(contacts));
        let (insists, products) = (true, f64::INFINITY);
        if !cache
            .solve(&Equations { lcp, contacts, free, insists, products, ..*equations }, side)?
        {
            return Ok(false);
        }
        condensed.expand(side, whole);
        b.copy_from_slice(whole);
        Ok(true)
    }
}
