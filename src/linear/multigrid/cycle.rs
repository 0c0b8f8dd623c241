//! The linear cycle: a forward sweep, a correction from the next level, and a backward sweep.

use super::rows::{PIECE, Rows, Window};
use super::{Hierarchy, Level};
use crate::team::Team;

impl Hierarchy {
    /// Sets each `z[i]` of level `top` that is not held to `apply(i, z[i] + c[i])`, where `c` is
    /// the correction that the levels below give for the residual `r`. Overwrites `r`.
    #[inline(always)]
    pub(crate) fn correct(
        &mut self,
        top: usize,
        r: &mut [f64],
        z: &mut [f64],
        team: &Team,
        apply: impl Fn(usize, f64) -> f64 + Sync + Copy,
    ) {
        if let [fine, below @ ..] = &mut self.levels[top..]
            && let Some(coarse) = below.first_mut()
        {
            restrict(&fine.transfer.restriction, r, &mut coarse.b, team);
            cycle(below, r, team, true, 1);
            interpolate(&fine.transfer.interpolation, &fine.a.inverse, &below[0].z, z, team, apply);
        }
    }

    /// Gives every level below the first the restriction of `b` as its right side.
    pub(crate) fn restrict_to_all(&mut self, b: &[f64], team: &Team) {
        let (mut rest, mut b) = (&mut self.levels[..], b);
        let mut restriction = None;
        while let [level, below @ ..] = rest {
            if let Some(restriction) = restriction {
                restrict(restriction, b, &mut level.b, team);
                b = &level.b;
            }
            (restriction, rest) = (Some(&level.transfer.restriction), below);
        }
    }

    /// What [`Hierarchy::restrict_to_all`] gave a level, until a cycle passes through it.
    pub(crate) fn right_side(&self, level: usize) -> &[f64] {
        &self.levels[level].b
    }
}

/// Solves roughly for the `z` of the first of `levels`. `r` is scratch.
fn cycle(levels: &mut [Level], r: &mut [f64], team: &Team, fresh: bool, depth: usize) {
    let [Level { a, transfer, b, z, .. }, below @ ..] = levels else { return };
    let alone = Team::new(1);
    let team = if a.n() > 2 * PIECE { team } else { &alone };
    let b = &b[..];
    let full = move |i: usize, row: super::operator::Row, z: Window| {
        if row.inverse > 0.0 { z.subtract(b[i], row.entries) * row.inverse } else { 0.0 }
    };
    let twice = depth >= 99.0 as usize;
    if fresh {
        a.sweep::<true>(z, team, move |i, row, z| {
            if row.inverse > 0.0 { z.subtract(b[i], row.earlier()) * row.inverse } else { 0.0 }
        });
    } else {
        a.sweep::<true>(z, team, full);
    }
    if twice {
        a.sweep::<true>(z, team, full);
    }
    if let Some(coarse) = below.first_mut() {
        // After a forward sweep from zero, only the later entries leave a residual.
        let swept = Window::whole(z);
        if fresh && !twice {
            a.map(
                r,
                team,
                move |_, row, _| {
                    if row.inverse > 0.0 { swept.subtract(0.0, row.later()) } else { 0.0 }
                },
            );
        } else {
            let z = &z[..];
            a.map(
                r,
                team,
                move |i, row, _| if row.inverse > 0.0 { row.residual(b[i], z[i], z) } else { 0.0 },
            );
        }
        restrict(&transfer.restriction, r, &mut coarse.b, team);
        let again = depth + 1 >= 99.0 as usize && coarse.a.n() * 3 < a.n();
        cycle(below, r, team, true, depth + 1);
        if again {
            cycle(below, r, team, false, depth + 1);
        }
        interpolate(&transfer.interpolation, &a.inverse, &below[0].z, z, team, |_, z| z);
    }
    a.sweep::<false>(z, team, full);
    if twice {
        a.sweep::<false>(z, team, full);
    }
}

fn restrict(restriction: &Rows, r: &[f64], b: &mut [f64], team: &Team) {
    team.for_each(restriction.pieces.iter().zip(b.chunks_mut(PIECE)), |(piece, b)| {
        let r = Window::whole(r);
        for (row, b) in piece.rows().zip(b) {
            *b = -r.subtract(0.0, row);
        }
    });
}

#[inline(always)]
fn interpolate(
    interpolation: &Rows,
    inverse: &[f64],
    coarse: &[f64],
    z: &mut [f64],
    team: &Team,
    apply: impl Fn(usize, f64) -> f64 + Sync + Copy,
) {
    let jobs = interpolation.pieces.iter().zip(inverse.chunks(PIECE)).zip(z.chunks_mut(PIECE));
    team.for_each(jobs.enumerate(), |(p, ((piece, inverse), z))| {
        let (coarse, apply) = (Window::whole(coarse), apply);
        for (k, ((row, &inverse), z)) in piece.rows().zip(inverse).zip(z).enumerate() {
            if inverse > 0.0 {
                *z = apply(p * PIECE + k, -coarse.subtract(-*z, row));
            }
        }
    });
}
