//! The stages for an operator, a term and any set, and for the iterations that take all of these.

use super::restart::{self, Start};
use super::stage::{DEFAULT, Stage};
use super::structure::{
    has_central_path, has_linear_part, has_smooth_start, is_equilibrium, is_hard_to_settle,
    may_descend,
};
use super::walk::Route::{self, MatrixFree, Nonlinear, OnASet};
use super::walk::solve_lcp;
use super::{assembly, disguised_box};
use crate::iteration::{Method, Outcome, lent_by};
use crate::methods::{
    alternating, gradient, interior, matrix_free, newton, projection, relaxation, splitting,
};
use crate::run::Reason;
use crate::tuning::HASTY_PROJECTIONS;

const DESCENT: Stage = Stage {
    routes: &[MatrixFree, Nonlinear],
    applies: |task, _, walk| Ok(!walk.has_met(Reason::DescentSlow) && may_descend(task)?),
    method: Some((Method::Projection, c"the operator is symmetric, so its energy is descended")),
    run: |task, works, _| gradient::solve(task, works.get()?),
    ..DEFAULT
};

const CENTRAL_PATH: Stage = Stage {
    applies: |task, _, walk| Ok(!walk.has_met(Reason::PathLost) && has_central_path(task)),
    method: Some((Method::InteriorPoint, c"the active set may settle only along the central path")),
    run: |task, works, walk| {
        if !walk.is_repeating {
            let has_arrived = interior::nonlinear::solve(task, works.get()?)?;
            return Ok(Outcome::GaveUp(Reason::PathLost).unless(has_arrived));
        }
        task.run.begin(Method::Newton, c"the active set is nearly known");
        *task.loan = Some(lent_by::<newton::Work>);
        let ending = newton::solve(task, works.get()?, solve_lcp, true)?;
        Ok(Outcome::GaveUp(Reason::PathLost).unless(ending == Outcome::Solved))
    },
    lends: Some(lent_by::<interior::nonlinear::Work>),
    ..DEFAULT
};

pub(super) const STAGES: &[Stage] = &[
    Stage { applies: |task, _, _| Ok(is_hard_to_settle(task)? && may_descend(task)?), ..DESCENT },
    Stage {
        routes: &[MatrixFree],
        method: Some((Method::Newton, c"M is given by its product")),
        run: |task, works, _| matrix_free::solve(task, works.get()?, solve_lcp),
        lends: Some(lent_by::<matrix_free::Work>),
        ..DEFAULT
    },
    Stage { routes: &[MatrixFree], ..DESCENT },
    Stage {
        routes: &[MatrixFree],
        applies: |task, _, _| Ok(task.run.asked == Method::Auto),
        method: Some((Method::Newton, c"the operator may be small or sparse enough to be formed")),
        run: |task, works, _| assembly::solve(task, works.get()?),
        lends: Some(lent_by::<assembly::Assembly>),
        ..DEFAULT
    },
    Stage { applies: |task, _, walk| Ok(!walk.had_start && is_equilibrium(task)?), ..CENTRAL_PATH },
    Stage {
        routes: &[Nonlinear, Route::Of(Method::Newton)],
        method: Some((Method::Newton, c"the problem has a nonlinear term or moving bounds")),
        run: |task, works, walk| match walk.route == Nonlinear && has_smooth_start(task, walk) {
            true => restart::newton(task, works, Start::RoughLinearPart),
            false => {
                let is_hasty = walk.route == Nonlinear && walk.had_start && is_equilibrium(task)?;
                newton::solve(task, works.get()?, solve_lcp, is_hasty)
            }
        },
        lends: Some(lent_by::<newton::Work>),
        ..DEFAULT
    },
    DESCENT,
    CENTRAL_PATH,
    Stage {
        applies: |task, _, walk| {
            Ok(!task.problem.map.is_linear() && walk.had_start || has_linear_part(task))
        },
        method: Some((Method::Newton, c"the start may be to blame")),
        run: |task, works, walk| match walk.had_start || has_smooth_start(task, walk) {
            true => restart::newton(task, works, Start::Origin),
            false => restart::newton(task, works, Start::LinearPart),
        },
        lends: Some(lent_by::<newton::Work>),
        ..DEFAULT
    },
    Stage {
        routes: &[Nonlinear, Route::Of(Method::Psor)],
        applies: |task, _, _| {
            Ok(task.problem.map.operator.is_none() && task.problem.set.cones().is_none())
        },
        method: Some((Method::Psor, c"Newton's method gave up")),
        run: |task, works, _| relaxation::solve(task, works.get()?, u64::MAX),
        ..DEFAULT
    },
    Stage {
        routes: &[OnASet],
        method: Some((Method::Projection, c"the set is given by its projection")),
        run: |task, works, _| projection::solve(task, works.get()?, HASTY_PROJECTIONS),
        ..DEFAULT
    },
    Stage {
        routes: &[OnASet],
        method: Some((Method::Newton, c"the projection method is slow, and the set may be a box")),
        run: |task, works, _| disguised_box::solve(task, works.get()?),
        ..DEFAULT
    },
    Stage {
        routes: &[OnASet],
        method: Some((Method::Projection, c"w is stiff, so the steps are implicit")),
        run: |task, works, _| alternating::solve(task, works.get()?),
        ..DEFAULT
    },
    Stage {
        routes: &[Nonlinear, OnASet, MatrixFree, Route::Of(Method::Projection)],
        applies: |task, _, _| {
            // Coulomb's law is no projection on its cone.
            Ok(task.problem.set.cones().is_none()
                && task.run.asked != Method::Newton
                && projection::check(task.run.options).is_ok())
        },
        method: Some((Method::Projection, c"it needs only a monotone operator")),
        run: |task, works, _| projection::solve(task, works.get()?, u64::MAX),
        ..DEFAULT
    },
    Stage {
        routes: &[Route::Of(Method::Splitting)],
        method: Some((Method::Splitting, c"the caller asked for it")),
        run: |task, works, _| splitting::solve(task, works.get()?, solve_lcp),
        ..DEFAULT
    },
];
