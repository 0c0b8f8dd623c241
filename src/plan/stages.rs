//! The table of stages: what is tried for each kind of problem, in what order, and why.

use std::ffi::CStr;

use super::restart::Start;
use super::structure::*;
use super::walk::Route::{self, Friction, MatrixFree, Nonlinear, OnASet};
use super::walk::{Scope, Walk, needs, solve_lcp, walk_transformed};
use super::{assembly, components, condensation, disguised_box, perturbation, restart, rounded};
use crate::iteration::{Loan, Method, Step, Task, lent_by};
use crate::memory::Store;
use crate::methods::pivots::block::{self, Plan};
use crate::methods::pivots::{descent, homotopy, proximal, small};
use crate::methods::relaxation::{self, accelerated, probe};
use crate::methods::simplex::{self, enumeration, lemke};
use crate::methods::splitting::leading;
use crate::methods::{
    alternating, direct, friction, interior, matrix_free, multilevel, newton, pairs, penalty,
    projection, splitting,
};
use crate::run::Reason;
use crate::transform::{Border, Fixed, Lending, RestatedBounds, Signs, Transform, Units};
use crate::tuning::{
    CREEPING, DENSE_FROM, HASTY_PROJECTIONS, HASTY_SWEEPS, PROBE_FROM, SPLIT_FROM,
};

pub(super) struct Stage {
    pub(super) routes: &'static [Route],
    pub(super) applies: fn(&mut Task, &mut Store, &Walk) -> Step<bool>,
    /// The method that it belongs to, if it moves `x`, and the reason for coming to it.
    pub(super) method: Option<(Method, &'static CStr)>,
    pub(super) run: fn(&mut Task, &mut Store, &Walk) -> Step,
    /// What the verifier may solve with afterwards.
    pub(super) lends: Loan,
    pub(super) failure: Failure,
    /// Whether it needs `x` evaluated, and leaves keeping the best point to the task's evaluator.
    pub(super) is_evaluated: bool,
    /// Whether it still runs once a point is within the tolerance, to make that exact.
    pub(super) polishes: bool,
    /// After so many failures in a row, the next warm solves of the automatic choice pass it over.
    pub(super) strikes: Option<u32>,
}

/// What it means when a stage gives up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Failure {
    /// The next one starts from the best point so far.
    FallBack,
    /// Its point is a good guess. The next one goes on from it, and the automatic choice by
    /// another route if one is given.
    GoOn(Option<Route>),
    /// It has walked the rest of the table itself.
    Final,
}

pub(super) const AUTO: Route = Route::Of(Method::Auto);
const DIRECT: Route = Route::Of(Method::Direct);
const PIVOTING: Route = Route::Of(Method::Pivoting);
const INTERIOR: Route = Route::Of(Method::InteriorPoint);
const LEMKE: Route = Route::Of(Method::Lemke);
const ENUMERATION: Route = Route::Of(Method::Enumeration);
const MULTILEVEL: Route = Route::Of(Method::Multilevel);
const ANY_MATRIX: &[Route] = &[AUTO, DIRECT, PIVOTING, INTERIOR, LEMKE, ENUMERATION];

/// What an entry does not say: for a method on a linear problem, for one that watches its own
/// iterates, and for a stage that poses the problem anew.
const LINEAR: Stage = Stage {
    routes: &[AUTO, DIRECT, PIVOTING],
    applies: |_, _, _| Ok(true),
    method: None,
    run: |task, _, _| enumeration::refute_by_ray(task),
    lends: None,
    failure: Failure::FallBack,
    is_evaluated: true,
    polishes: false,
    strikes: None,
};
const ITERATION: Stage = Stage { routes: &[Nonlinear], is_evaluated: false, ..LINEAR };
const REPOSED: Stage = Stage { routes: ANY_MATRIX, failure: Failure::Final, ..ITERATION };

// Entries that stand in the table more than once.
const RAY_REFUTATION: Stage = LINEAR;
const INTERCHANGES: Stage = Stage {
    method: Some((Method::Pivoting, c"M may have pivots of either sign")),
    run: |task, works, _| block::solve(task, works.get()?, Plan::thorough(task, 0.0)),
    ..LINEAR
};
// Such a matrix may be all but singular on a larger set, where a huge x passes for a solution.
pub(super) const GROWTH: Stage = Stage {
    applies: |task, _, _| Ok(direct::has_m_matrix_signs(task.lcp) && !task.lcp.m.is_symmetric()),
    method: Some((Method::Pivoting, c"M has the signs of an M-matrix, so x grows from its bounds")),
    run: |task, works, _| {
        let steps = 200 + 2 * task.x.len().isqrt();
        task.restart_from_origin()?;
        block::solve_pushed(task, works.get()?, Plan { halving: steps, ..Plan::hasty(steps) })
    },
    ..LINEAR
};
const POLISH: Stage = Stage {
    routes: &[AUTO, DIRECT, INTERIOR],
    applies: |task, _, _| Ok(task.evaluator.near),
    method: Some((Method::Pivoting, c"x is within the tolerance, and may be made exact")),
    run: |task, works, _| {
        let plan = Plan { interchanges: true, ..Plan::hasty(30) };
        proximal::solve(task, works.get()?, proximal::polishing_shift(task), plan)
    },
    ..LINEAR
};
const PATIENT_PROXIMAL: Stage = Stage {
    method: Some((Method::Pivoting, c"many more proximal steps may succeed")),
    run: |task, works, _| {
        proximal::solve(task, works.get()?, 1e-2, Plan::thorough(task, patience(task)))
    },
    ..LINEAR
};

/// A step to the normal form.
const fn transform<T: Transform>(routes: &'static [Route]) -> Stage {
    Stage {
        routes,
        applies: needs::<T>,
        run: walk_transformed::<T>,
        lends: Some(lent_by::<Lending<T>>),
        ..REPOSED
    }
}

pub(super) const STAGES: &[Stage] = &[
    transform::<RestatedBounds>(&[AUTO]),
    transform::<Signs>(ANY_MATRIX),
    Stage { failure: Failure::GoOn(None), strikes: Some(2), ..transform::<Border>(&[AUTO]) },
    transform::<Units>(&[AUTO]),
    Stage {
        routes: &[AUTO, DIRECT],
        applies: |task, _, walk| {
            let fits = if walk.route == AUTO { direct::suits } else { direct::covers };
            Ok(walk.is_whole() && fits(task.lcp))
        },
        method: Some((Method::Direct, c"M is tridiagonal with the signs of an M-matrix")),
        run: |task, works, _| direct::solve(task, works.get()?),
        lends: Some(lent_by::<direct::Work>),
        failure: Failure::GoOn(Some(DIRECT)),
        ..ITERATION
    },
    Stage {
        applies: |task, _, _| Ok(task.x.len() <= small::MOST),
        method: Some((Method::Pivoting, c"the problem is small")),
        run: |task, _, _| small::solve(task),
        failure: Failure::GoOn(None),
        is_evaluated: false,
        ..LINEAR
    },
    Stage {
        routes: &[AUTO],
        applies: |task, works, walk| Ok(walk.is_whole() && condensation::pays(task, works)?),
        method: Some((
            Method::Pivoting,
            c"few unknowns have bounds, so the rest are factored once",
        )),
        run: |task, works, _| condensation::solve(task, works),
        strikes: Some(2),
        ..LINEAR
    },
    Stage {
        routes: &[AUTO, MULTILEVEL],
        applies: |task, works, walk| {
            Ok(walk.route != AUTO
                || walk.is_whole()
                    && is_large(task)
                    && !task.system.is_solid(task.lcp.m)?
                    && multilevel::suits(task.lcp, works.get()?))
        },
        method: Some((
            Method::Multilevel,
            c"M is large and sparse, with mostly negative couplings",
        )),
        run: |task, works, _| multilevel::solve(task, works.get()?),
        lends: Some(lent_by::<multilevel::Work>),
        strikes: Some(1),
        failure: Failure::GoOn(Some(DIRECT)),
        ..ITERATION
    },
    Stage {
        routes: &[AUTO],
        applies: |task, works, walk| {
            let (m, is_whole) = (task.lcp.m, walk.is_whole());
            Ok(is_whole
                && m.n() >= SPLIT_FROM
                && m.sparse().is_none()
                && leading::suits(m, works.get()?)?)
        },
        method: Some((
            Method::Splitting,
            c"M is dense, but a few entries of each row all but make it up",
        )),
        run: |task, works, _| leading::solve(task, works.get()?, solve_lcp),
        lends: Some(lent_by::<leading::Work>),
        strikes: Some(1),
        ..LINEAR
    },
    Stage {
        routes: &[AUTO],
        applies: |task, works, walk| {
            let (m, is_whole) = (task.lcp.m, walk.is_whole());
            let may =
                is_whole && m.n() >= SPLIT_FROM && is_large(task) && !m.signs().positive_diagonal;
            Ok(may && pairs::suits(task.lcp, works.get()?)?)
        },
        method: Some((Method::Newton, c"the unknowns come in complementary pairs")),
        run: |task, works, _| pairs::solve(task, works.get()?),
        lends: Some(lent_by::<pairs::Work>),
        strikes: Some(2),
        ..LINEAR
    },
    Stage {
        routes: &[AUTO],
        applies: |task, _, walk| {
            Ok(walk.is_whole() && task.x.len() >= DENSE_FROM && task.lcp.m.sparse().is_none())
        },
        method: Some((Method::Newton, c"M is large and dense, and a few products may do")),
        run: |task, works, _| matrix_free::solve_dense(task, works.get()?),
        lends: Some(lent_by::<matrix_free::Work>),
        strikes: Some(1),
        ..LINEAR
    },
    // With every gap closed at first, no body floats.
    Stage {
        routes: &[AUTO, PIVOTING],
        applies: |task, _, _| {
            let m = task.lcp.m;
            Ok(is_large(task) && !m.signs().positive_diagonal && task.system.is_solid(m)?)
        },
        method: Some((Method::Pivoting, c"M is a solid with constraints")),
        run: |task, works, _| {
            let (lcp, plan) = (task.lcp, Plan { halving: CREEPING, ..Plan::hasty(200) });
            let is_force = |i: usize| lcp.m.diagonal()[i] == 0.0 && lcp.lower[i] < lcp.upper[i];
            let acts = |i: usize| is_force(i) && !lcp.is_equation(i) && task.x[i] != 0.0;
            let closes = !(task.run.warm && (0..lcp.n()).any(acts));
            block::solve_from(task, works.get()?, plan, |i, free| free || closes && is_force(i))
        },
        strikes: Some(2),
        ..LINEAR
    },
    transform::<Fixed>(ANY_MATRIX),
    // Looking for components costs as much as solving a small or dense problem, so those wait.
    Stage {
        applies: |task, works, walk| {
            // A part would lose the hints, and is no faster alone.
            Ok(is_large(task) && !task.system.is_solid(task.lcp.m)? && splits(task, works, walk)?)
        },
        run: |task, works, walk| components::solve(task, works.get()?, walk.route),
        lends: Some(lent_by::<components::Components>),
        ..REPOSED
    },
    Stage {
        routes: &[AUTO],
        applies: |task, _, _| {
            let m = task.lcp.m;
            Ok(!task.run.warm && may_relax(task)? && !(is_crowded(m) && accelerated::suits(m)?))
        },
        method: Some((Method::Psor, c"M is large and sparse, and a few sweeps may do")),
        run: |task, works, _| probe::solve(task, works.get()?),
        failure: Failure::GoOn(None),
        ..LINEAR
    },
    Stage {
        routes: &[AUTO],
        applies: |task, _, _| Ok(may_relax(task)? && accelerated::suits(task.lcp.m)?),
        method: Some((Method::Psor, c"M is symmetric and dear to factor, so sweeps get momentum")),
        run: |task, works, _| accelerated::solve(task, works.get()?),
        strikes: Some(2),
        ..LINEAR
    },
    Stage {
        applies: |task, _, _| {
            let m = task.lcp.m;
            Ok(!task.run.warm && task.system.is_solid(m)? && m.signs().positive_diagonal)
        },
        method: Some((
            Method::Pivoting,
            c"M is the stiffness of a solid, so springs find its contact set",
        )),
        run: |task, works, _| penalty::solve(task, works.get()?),
        failure: Failure::GoOn(None),
        ..LINEAR
    },
    Stage {
        routes: &[AUTO],
        applies: |task, _, walk| {
            Ok(!walk.had_start && may_be_monotone(task) && interior::suits(task)?)
        },
        method: Some((Method::InteriorPoint, c"M is that of a program with many inequalities")),
        run: |task, works, _| interior::solve(task, works.get()?, true),
        ..LINEAR
    },
    Stage {
        method: Some((Method::Pivoting, c"block exchanges are fastest where M is definite")),
        run: |task, works, walk| {
            let creeping = Plan { halving: CREEPING, ..Plan::hasty(1000) };
            let plan = if walk.scope == Scope::Condensed { creeping } else { Plan::hasty(200) };
            block::solve(task, works.get()?, plan)
        },
        strikes: Some(3),
        ..LINEAR
    },
    GROWTH,
    Stage {
        applies: |task, _, walk| {
            let m = task.lcp.m;
            Ok(walk.had_start && !is_singular(walk) && m.sparse().is_none() && m.is_symmetric())
        },
        method: Some((
            Method::Pivoting,
            c"block exchanges overshoot, so each step must lower the energy",
        )),
        run: |task, works, _| descent::solve(task, works.get()?),
        strikes: Some(3),
        ..LINEAR
    },
    Stage {
        routes: &[AUTO],
        applies: |task, works, _| {
            Ok(task.x.len() >= PROBE_FROM
                && rounded::suits(task.lcp.m, &task.run.goal, works.get()?)?)
        },
        method: Some((
            Method::InteriorPoint,
            c"M has few digits, so it is shifted by its precision",
        )),
        run: |task, works, _| rounded::solve(task, works.get()?),
        polishes: true,
        ..LINEAR
    },
    Stage {
        applies: |task, _, walk| Ok(is_singular(walk) && is_like_a_circuit(task)),
        ..INTERCHANGES
    },
    Stage {
        applies: |task, _, walk| Ok(is_singular(walk) && may_be_monotone(task)),
        method: Some((Method::Pivoting, c"a block is singular, so steps are proximal")),
        run: |task, works, _| {
            let epsilon = if task.run.warm { 1e-9 } else { 1e-5 };
            proximal::solve(task, works.get()?, epsilon, Plan::hasty(60))
        },
        strikes: Some(3),
        ..LINEAR
    },
    Stage {
        applies: |task, works, walk| Ok(!is_large(task) && splits(task, works, walk)?),
        run: |task, works, walk| components::solve(task, works.get()?, walk.route),
        lends: Some(lent_by::<components::Components>),
        ..REPOSED
    },
    Stage {
        routes: &[AUTO, DIRECT, INTERIOR],
        applies: |task, _, walk| {
            let suits = walk.route == INTERIOR || may_be_monotone(task) || !simplex::fits(task.lcp);
            Ok(suits && !walk.has_met(Reason::InteriorPointStalled))
        },
        method: Some((Method::InteriorPoint, c"the active set did not settle")),
        run: |task, works, walk| {
            let is_last = walk.route == INTERIOR || walk.has_passed || !has_paths(task);
            interior::solve(task, works.get()?, is_last)
        },
        polishes: true,
        ..LINEAR
    },
    POLISH,
    RAY_REFUTATION,
    Stage {
        routes: &[AUTO, DIRECT, LEMKE],
        applies: |task, _, walk| {
            Ok(has_paths(task) || walk.route == LEMKE && !simplex::fits(task.lcp))
        },
        method: Some((Method::Lemke, c"M may be copositive")),
        run: |task, works, walk| {
            homotopy::solve(task, works.get()?, walk.had_start, patience(task))
        },
        ..LINEAR
    },
    Stage {
        applies: |_, _, walk| Ok(walk.has_met(Reason::NotMonotone)),
        method: Some((Method::InteriorPoint, c"it may succeed with pivots of either sign")),
        run: |task, works, _| interior::solve(task, works.get()?, true),
        polishes: true,
        ..LINEAR
    },
    // From the origin, proximal steps keep `x` small.
    Stage {
        applies: |task, _, _| Ok(task.lcp.m.signs().positive_diagonal),
        run: |task, works, walk| {
            task.restart_from_origin()?;
            (PATIENT_PROXIMAL.run)(task, works, walk)
        },
        ..PATIENT_PROXIMAL
    },
    Stage {
        applies: |task, _, walk| Ok(is_singular(walk) && !is_like_a_circuit(task)),
        ..INTERCHANGES
    },
    Stage {
        routes: &[AUTO, DIRECT, LEMKE],
        applies: |task, _, _| Ok(simplex::fits(task.lcp)),
        method: Some((Method::Lemke, c"the methods for monotone problems failed")),
        run: |task, works, _| lemke::solve(task, works.get()?, patience(task)),
        ..LINEAR
    },
    Stage {
        routes: &[AUTO, DIRECT, PIVOTING, INTERIOR, LEMKE],
        run: |task, works, _| enumeration::refute(task, works.get()?, patience(task)),
        ..LINEAR
    },
    PATIENT_PROXIMAL,
    RAY_REFUTATION,
    Stage {
        method: Some((Method::Pivoting, c"single exchanges end for every P-matrix")),
        run: |task, works, _| {
            block::solve(task, works.get()?, Plan::thorough(task, patience(task)))
        },
        ..LINEAR
    },
    Stage {
        routes: &[AUTO, DIRECT, ENUMERATION],
        applies: |task, _, walk| Ok(walk.route == ENUMERATION || simplex::fits(task.lcp)),
        method: Some((Method::Enumeration, c"every faster method failed")),
        run: |task, works, _| enumeration::solve(task, works.get()?, patience(task)),
        ..LINEAR
    },
    Stage { routes: &[ENUMERATION], ..RAY_REFUTATION },
    Stage {
        routes: &[AUTO, DIRECT, INTERIOR, LEMKE, ENUMERATION],
        applies: |_, _, walk| Ok(walk.has_passed),
        polishes: true,
        ..POLISH
    },
    Stage {
        applies: |_, _, walk| Ok(walk.has_passed && walk.route == PIVOTING),
        polishes: true,
        ..PATIENT_PROXIMAL
    },
    Stage {
        routes: &[MatrixFree],
        method: Some((Method::Newton, c"M is given by its product")),
        run: |task, works, _| matrix_free::solve(task, works.get()?, solve_lcp),
        lends: Some(lent_by::<matrix_free::Work>),
        ..ITERATION
    },
    Stage {
        routes: &[MatrixFree],
        applies: |task, _, _| Ok(task.run.asked == Method::Auto),
        method: Some((Method::Newton, c"the operator may be small or sparse enough to be formed")),
        run: |task, works, _| assembly::solve(task, works.get()?),
        lends: Some(lent_by::<assembly::Assembly>),
        ..ITERATION
    },
    Stage {
        method: Some((Method::Newton, c"the problem has a nonlinear term or moving bounds")),
        run: |task, works, walk| match has_smooth_start(task, walk) {
            true => restart::newton(task, works, Start::Better),
            false => newton::solve(task, works.get()?, false, solve_lcp),
        },
        lends: Some(lent_by::<newton::Work>),
        ..ITERATION
    },
    Stage {
        applies: |task, _, walk| {
            Ok(!task.problem.map.is_linear() && walk.had_start || has_smooth_start(task, walk))
        },
        method: Some((Method::Newton, c"the start may be to blame")),
        run: |task, works, _| restart::newton(task, works, Start::Origin),
        lends: Some(lent_by::<newton::Work>),
        ..ITERATION
    },
    Stage {
        applies: |task, _, _| {
            Ok(!task.problem.map.is_linear() && task.lcp.m.signs().positive_diagonal)
        },
        method: Some((Method::Newton, c"the solution without the term may be a better start")),
        run: |task, works, _| restart::newton(task, works, Start::LinearPart),
        lends: Some(lent_by::<newton::Work>),
        ..ITERATION
    },
    Stage {
        applies: |task, _, _| Ok(!task.problem.map.is_linear() && !task.problem.set.moves()),
        method: Some((Method::Newton, c"the merit may have a local minimum, so w is perturbed")),
        run: |task, works, _| perturbation::solve(task, works),
        lends: Some(lent_by::<newton::Work>),
        ..ITERATION
    },
    Stage {
        applies: |task, _, _| Ok(task.problem.set.moves() && task.problem.map.operator.is_none()),
        method: Some((Method::Psor, c"Newton's method gave up")),
        run: |task, works, _| relaxation::solve(task, works.get()?, HASTY_SWEEPS),
        ..ITERATION
    },
    // Only with moving bounds is there a harder way for Newton's method to try.
    Stage {
        routes: &[Nonlinear, Route::Of(Method::Newton)],
        applies: |task, _, walk| Ok(walk.route != Nonlinear || task.problem.set.moves()),
        method: Some((Method::Newton, c"relaxation is slow, so Newton's method tries harder")),
        run: |task, works, _| newton::solve(task, works.get()?, true, solve_lcp),
        lends: Some(lent_by::<newton::Work>),
        ..ITERATION
    },
    Stage {
        routes: &[Nonlinear, Route::Of(Method::Psor)],
        applies: |task, _, _| Ok(task.problem.map.operator.is_none()),
        method: Some((Method::Psor, c"Newton's method gave up")),
        run: |task, works, _| relaxation::solve(task, works.get()?, u64::MAX),
        ..ITERATION
    },
    Stage {
        routes: &[OnASet],
        method: Some((Method::Projection, c"the set is given by its projection")),
        run: |task, works, _| projection::solve(task, works.get()?, HASTY_PROJECTIONS),
        ..ITERATION
    },
    Stage {
        routes: &[OnASet],
        method: Some((Method::Newton, c"the projection method is slow, and the set may be a box")),
        run: |task, works, _| disguised_box::solve(task, works.get()?),
        ..ITERATION
    },
    Stage {
        routes: &[OnASet],
        method: Some((Method::Projection, c"w is stiff, so the steps are implicit")),
        run: |task, works, _| alternating::solve(task, works.get()?),
        ..ITERATION
    },
    Stage {
        routes: &[Nonlinear, OnASet, MatrixFree, Route::Of(Method::Projection)],
        applies: |task, _, _| {
            Ok(task.run.asked != Method::Newton && projection::check(task.run.options).is_ok())
        },
        method: Some((Method::Projection, c"it needs only a monotone operator")),
        run: |task, works, _| projection::solve(task, works.get()?, u64::MAX),
        ..ITERATION
    },
    // It names its own methods, since each island may take other ones.
    Stage {
        routes: &[Friction],
        run: |task, works, _| friction::solve(task, works.get()?),
        lends: Some(lent_by::<friction::Work>),
        failure: Failure::Final,
        ..ITERATION
    },
    Stage {
        routes: &[Route::Of(Method::Splitting)],
        method: Some((Method::Splitting, c"the caller asked for it")),
        run: |task, works, _| splitting::solve(task, works.get()?, solve_lcp),
        ..ITERATION
    },
];
