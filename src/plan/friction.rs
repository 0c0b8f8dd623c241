//! The stages for a linear problem with friction.

use super::assembly::{self, Assembly};
use super::condensation::OnContacts;
use super::linear::transform;
use super::stage::{DEFAULT, Failure, Stage};
use super::walk::{Route, Walk, needs};
use crate::iteration::{Method, Task, lent_by};
use crate::linear::small;
use crate::methods::friction::compliant::{self, Compliant};
use crate::methods::friction::{self, Access, Work};
use crate::run::Reason;
use crate::transform::Signs;
use crate::tuning::{CONDENSED_SHARE, SMALLEST_MESH};

const CONTACTS: Stage =
    Stage { routes: &[Route::Friction], lends: Some(lent_by::<Work>), ..DEFAULT };

const FORMED: Stage = Stage {
    applies: |task, _, walk| {
        Ok(task.problem.is_matrix_free()
            && task.run.asked == Method::Auto
            && !walk.has_met(Reason::NotFormed))
    },
    method: Some((Method::Newton, c"the operator may be small or sparse enough to be formed")),
    run: |task, works, _| assembly::solve(task, works.get()?),
    lends: Some(lent_by::<Assembly>),
    ..CONTACTS
};

/// Whether the contacts are few beside a stored matrix, as on an elastic body.
fn are_on_a_body(Task { problem, lcp, run, .. }: &Task, walk: &Walk) -> bool {
    let rows = problem.set.cones().map_or(0, |cones| cones.count() * cones.dimension);
    lcp.n() >= SMALLEST_MESH.max(CONDENSED_SHARE * rows)
        && walk.is_whole()
        && !problem.is_matrix_free()
        && run.asked != Method::Psor
}

/// Whether a dense matrix has equations among its contacts. Once they are eliminated, the steps would escape a
/// limit on iterations.
fn has_joints(Task { problem, lcp, run, .. }: &Task, walk: &Walk) -> bool {
    lcp.m.sparse().is_none()
        && walk.is_whole()
        && !problem.is_matrix_free()
        && run.asked != Method::Psor
        && !run.is_limited()
        && (small::MOST..SMALLEST_MESH).contains(&lcp.n())
        && (0..lcp.n()).any(|i| lcp.is_equation(i))
}

/// Whether the operator is that of bodies, on which forces act, and nothing is known of its inverse.
fn has_hidden_bodies(Task { problem, lcp, .. }: &Task) -> bool {
    let is_hidden = |i: usize| lcp.is_equation(i) && lcp.m.diagonal()[i] == 0.0;
    !problem.map.has_preconditioner()
        && 2 * (0..lcp.n()).filter(|&i| is_hidden(i)).count() > lcp.n()
}

pub(super) const STAGES: &[Stage] = &[
    Stage {
        applies: |task, works, _| {
            Ok(compliant::may_suit(task) && works.get::<Compliant>()?.load(task.problem)?)
        },
        method: Some((Method::Newton, c"the contacts are compliant, so the cost is convex")),
        run: |task, works, _| works.get::<Compliant>()?.solve(task),
        lends: Some(lent_by::<Compliant>),
        ..CONTACTS
    },
    // The other methods take equations of either sign.
    Stage {
        applies: |task, works, walk| {
            Ok(are_on_a_body(task, walk)
                && task.lcp.m.diagonal().iter().any(|&own| own < 0.0)
                && needs::<Signs<false>>(task, works, walk)?)
        },
        ..transform::<Signs<false>>(&[Route::Friction])
    },
    Stage {
        applies: |task, works, walk| {
            Ok((are_on_a_body(task, walk) || has_joints(task, walk))
                && OnContacts::pays(task, works)?)
        },
        method: Some((
            Method::Newton,
            c"the equations are factored once, which leaves the contacts",
        )),
        run: |task, works, _| works.get::<OnContacts>()?.solve(task),
        lends: Some(lent_by::<OnContacts>),
        ..CONTACTS
    },
    Stage {
        applies: |task, works, walk| {
            Ok(are_on_a_body(task, walk) && friction::is_solid(task, works.get()?)?)
        },
        run: |task, works, _| friction::solve(task, works.get()?, Access::Solid),
        ..CONTACTS
    },
    Stage {
        applies: |task, works, walk| {
            Ok((FORMED.applies)(task, works, walk)? && has_hidden_bodies(task))
        },
        ..FORMED
    },
    Stage {
        applies: |task, _, _| Ok(task.problem.is_matrix_free()),
        run: |task, works, _| {
            let (problem, work) = (task.problem, works.get()?);
            let scales = problem.map.row_scale(problem);
            problem.with_operator(task.lcp.m, |a| {
                friction::solve(task, work, Access::Products(a, scales, None))
            })
        },
        ..CONTACTS
    },
    FORMED,
    // It names its own methods, since each island may take other ones.
    Stage {
        applies: |task, _, _| Ok(!task.problem.is_matrix_free()),
        run: |task, works, _| friction::solve(task, works.get()?, Access::Blocks),
        failure: Failure::Final,
        ..CONTACTS
    },
];
