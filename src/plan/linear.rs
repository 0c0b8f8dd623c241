//! The stages for a stored matrix on a box: what is tried, in what order, and why.

use super::stage::{DEFAULT, Failure, Stage};
use super::structure::*;
use super::walk::{Route, Scope, needs, solve_lcp, walk_transformed};
use super::{components, condensation, rounded};
use crate::iteration::{Method, lent_by};
use crate::methods::pivots::block::{self, Plan};
use crate::methods::pivots::{descent, homotopy, proximal, small};
use crate::methods::relaxation::{accelerated, probe};
use crate::methods::simplex::{self, enumeration, lemke};
use crate::methods::splitting::leading;
use crate::methods::{direct, interior, matrix_free, multilevel, pairs, penalty};
use crate::run::Reason;
use crate::transform::{
    Border, Fixed, Lending, Order, RestatedBounds, Signs, Symmetry, Transform, Units,
};
use crate::tuning::{CREEPING, DENSE_FROM, SPLIT_FROM};

pub(super) const AUTO: Route = Route::Of(Method::Auto);
const DIRECT: Route = Route::Of(Method::Direct);
const PIVOTING: Route = Route::Of(Method::Pivoting);
const INTERIOR: Route = Route::Of(Method::InteriorPoint);
const LEMKE: Route = Route::Of(Method::Lemke);
const ENUMERATION: Route = Route::Of(Method::Enumeration);
const MULTILEVEL: Route = Route::Of(Method::Multilevel);
const ANY_MATRIX: &[Route] = &[AUTO, DIRECT, PIVOTING, INTERIOR, LEMKE, ENUMERATION];

/// What an entry does not say: for a method that the task's evaluator watches, and for a stage that
/// poses the problem anew.
const LINEAR: Stage = Stage { routes: &[AUTO, DIRECT, PIVOTING], is_evaluated: true, ..DEFAULT };
const REPOSED: Stage = Stage { routes: ANY_MATRIX, failure: Failure::Final, ..DEFAULT };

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

/// A step to the normal form.
pub(super) const fn transform<T: Transform>(routes: &'static [Route]) -> Stage {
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
    transform::<Signs<true>>(ANY_MATRIX),
    Stage { failure: Failure::GoOn(None), strikes: Some(2), ..transform::<Border>(&[AUTO]) },
    transform::<Order>(&[AUTO]),
    transform::<Fixed>(ANY_MATRIX),
    transform::<Symmetry>(&[AUTO]),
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
        ..DEFAULT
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
        ..DEFAULT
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
        run: |task, works, _| interior::solve(task, works.get()?),
        ..LINEAR
    },
    Stage {
        method: Some((Method::Pivoting, c"block exchanges are fastest where M is definite")),
        run: |task, works, walk| {
            let creeping = Plan { halving: CREEPING, ..Plan::hasty(1000) };
            let is_body = walk.scope == Scope::Condensed || task.system.is_solid(task.lcp.m)?;
            let plan = if is_body { creeping } else { Plan::hasty(200) };
            // Far from symmetry a pivot's sign says little, and in a dense block an interchange costs little.
            let interchanges = task.lcp.m.sparse().is_none() && task.lcp.m.asymmetry() > 0.1;
            block::solve(task, works.get()?, Plan { interchanges, ..plan })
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
            Ok(is_large(task) && rounded::suits(task.lcp.m, &task.run.goal, works.get()?)?)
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
        applies: |task, _, walk| Ok(is_singular(walk) && may_be_monotone(task)),
        method: Some((Method::Pivoting, c"a block is singular, so steps are proximal")),
        run: |task, works, _| {
            let epsilon = if task.run.warm { 1e-9 } else { 1e-5 };
            proximal::solve(task, works.get()?, epsilon, Plan::hasty(60))
        },
        strikes: Some(3),
        ..LINEAR
    },
    // Looking for components costs as much as solving a small or dense problem, so those have waited.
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
        run: |task, works, _| interior::solve(task, works.get()?),
        polishes: true,
        ..LINEAR
    },
    Stage { routes: ANY_MATRIX, run: |task, _, _| enumeration::refute_by_ray(task), ..LINEAR },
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
        applies: |task, _, _| Ok(task.lcp.m.signs().positive_diagonal),
        method: Some((Method::Pivoting, c"from the origin, proximal steps keep x small")),
        run: |task, works, _| {
            task.restart_from_origin()?;
            proximal::solve(task, works.get()?, 1e-2, Plan::thorough(task, patience(task)))
        },
        ..LINEAR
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
    Stage {
        method: Some((Method::Pivoting, c"many more proximal steps may succeed")),
        run: |task, works, _| {
            proximal::solve(task, works.get()?, 1e-2, Plan::thorough(task, patience(task)))
        },
        ..LINEAR
    },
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
    Stage {
        routes: ANY_MATRIX,
        applies: |task, _, walk| Ok(walk.has_passed && task.evaluator.near),
        method: Some((Method::Pivoting, c"x is within the tolerance, and may be made exact")),
        run: |task, works, _| {
            let plan = Plan { interchanges: true, ..Plan::hasty(30) };
            proximal::solve(task, works.get()?, proximal::polishing_shift(task), plan)
        },
        polishes: true,
        ..LINEAR
    },
];
