//! Coulomb's friction cones, beside the bounds of the other rows.
//!
//! ```text
//! r in K = {r_n >= 0, |r_t| <= mu r_n + limit},   v = u + (mu |u_t|, 0),   (s - r)'v >= 0 for all s in K
//! ```
//!
//! A contact's forces `r` are its part of `x`, and its velocities `u` its part of `w`. The convex
//! relaxation has `v = u`.

use std::ops::Range;

use super::{MovingBound, MovingBox, Set};
use crate::error::{Result, require};
use crate::matrix::kernels::{Largest, clamp, from_fn};
use crate::matrix::lanes::{plus, size};
use crate::matrix::{Index, Layout, require_len, widen};
use crate::memory;
use crate::problem::law::{Cone, MOST_ROWS, Part, tangential};
use crate::problem::{Lcp, Local, Problem, ROUNDING, Vi, row_residual};

/// The owner of a row that is in no contact.
const NONE: u32 = u32::MAX;
/// Beyond this a cone is a half-space to rounding.
pub(crate) const LARGEST_MU: f64 = 1e15;
/// Stands for no limit and for no bound. Its square is finite.
const FAR: f64 = 1e100;

/// What a contact does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(i32)]
pub enum Contact {
    /// It bears no normal force.
    Open = 0,
    /// It bears a force and does not slip.
    Sticking = 1,
    /// It slips, with its force on the edge of the cone.
    Sliding = 2,
}

#[derive(Default)]
pub(crate) struct Cones {
    pub(crate) dimension: usize,
    pub(crate) is_convex: bool,
    pub(crate) mu: Vec<f64>,
    /// Empty where all are 0.
    pub(crate) limits: Vec<f64>,
    normals: Vec<u32>,
    /// The contact of each row, and room to check the next ones in.
    owners: [Vec<u32>; 2],
    /// Counts the changes of those.
    pub(crate) version: u64,
}

/// The cones, and the bounds of the other rows, which may move.
#[derive(Default)]
pub(crate) struct Product {
    pub(crate) cones: Cones,
    pub(crate) moving: MovingBox,
    /// The caller's bounds, but a box around each cone. No row of a contact then looks like an equation.
    pub(crate) hull: [Vec<f64>; 2],
}

impl Product {
    pub(crate) fn find_hull(&mut self, [lower, upper]: [&[f64]; 2]) -> Result<()> {
        let (cones, [least, most]) = (&self.cones, &mut self.hull);
        memory::assign(least, if cones.count() > 0 { lower } else { &[] })?;
        memory::assign(most, &upper[..least.len()])?;
        for rows in (0..cones.count()).map(|k| cones.rows(k)) {
            least[rows.clone()].fill(-FAR * FAR);
            most[rows.clone()].fill(FAR * FAR);
            (least[rows.start], most[rows.start]) = (0.0, f64::INFINITY);
        }
        Ok(())
    }
}

impl Cones {
    pub(crate) fn count(&self) -> usize {
        self.mu.len()
    }

    pub(crate) fn rows(&self, k: usize) -> Range<usize> {
        self.normals[k] as usize..self.normals[k] as usize + self.dimension
    }

    pub(crate) fn owner(&self, i: usize) -> Option<usize> {
        self.owners[0].get(i).filter(|&&k| k != NONE).map(|&k| k as usize)
    }

    /// Those of `n` rows that keep their bounds.
    pub(crate) fn others(&self, n: usize) -> impl Iterator<Item = usize> + Clone {
        (0..n).filter(|&i| self.owner(i).is_none())
    }

    /// Contact `k`'s part of a vector.
    #[inline(always)]
    pub(crate) fn part(&self, k: usize, v: &[f64]) -> Part {
        let v = &v[self.rows(k)];
        from_fn(|l| v.get(l).copied().unwrap_or(0.0))
    }

    /// Contact `k`, where its normal and its tangential forces have these units.
    #[inline(always)]
    pub(crate) fn cone(&self, k: usize, [normal, tangent]: [f64; 2]) -> Cone {
        let limit = self.limits.get(k).map_or(0.0, |limit| (limit / tangent).min(FAR));
        Cone { mu: self.mu[k] * (normal / tangent), limit, is_convex: self.is_convex }
    }

    /// Contact `k`'s term of the residual, `r - P(r - v / d)`, less the rounding of `r`.
    pub(crate) fn residual_of(&self, k: usize, [x, w]: [&[f64]; 2], d: f64) -> Part {
        let (cone, r, mut v) = (self.cone(k, [1.0; 2]), self.part(k, x), self.part(k, w));
        v[0] += if self.is_convex { 0.0 } else { cone.mu * tangential(&v) };
        let (off, noise) =
            (plus(&r, -1.0, &cone.project(&plus(&r, -d.recip(), &v))), ROUNDING * size(&r));
        // No cone excuses a w that has overflowed.
        from_fn(|l| off[l] - clamp(off[l], -noise, noise) + 0.0 * v[l])
    }

    /// Becomes the `whole` on the rows that are `kept`, in their order. Those include all the contacts'.
    pub(crate) fn select(
        &mut self,
        whole: &Cones,
        kept: impl Iterator<Item = usize>,
    ) -> Result<()> {
        let [old, new] = &mut self.owners;
        memory::refill(new, kept.map(|i| whole.owners[0][i]))?;
        memory::resize(&mut self.normals, whole.count(), 0)?;
        for (i, &k) in new.iter().enumerate().rev().filter(|pair| *pair.1 != NONE) {
            self.normals[k as usize] = i as u32;
        }
        self.version += u64::from(old != new);
        std::mem::swap(old, new);
        self.dimension = whole.dimension;
        self.is_convex = whole.is_convex;
        memory::assign(&mut self.limits, &whole.limits)?;
        memory::assign(&mut self.mu, &whole.mu)
    }

    fn project_contacts(&self, x: &mut [f64]) {
        for k in 0..self.count() {
            let nearest = self.cone(k, [1.0; 2]).project(&self.part(k, x));
            x[self.rows(k)].copy_from_slice(&nearest[..self.dimension]);
        }
    }
}

impl Set for Cones {
    fn describe(&self) -> Option<&'static str> {
        Some("friction")
    }

    fn project(&self, Vi { lcp, .. }: &Vi, x: &mut [f64], _: &mut Vec<f64>) -> Result<()> {
        self.others(x.len()).for_each(|i| x[i] = clamp(x[i], lcp.lower[i], lcp.upper[i]));
        self.project_contacts(x);
        Ok(())
    }

    /// A contact has the largest scale of its rows.
    fn residual(&self, problem: &Vi, [x, w, d]: [&[f64]; 3], local: &mut Local) -> Result<f64> {
        let (lcp, mut top) = (local.lcp(problem), Largest::default());
        for i in self.others(x.len()) {
            top.add(row_residual(x[i], w[i], d[i], lcp.lower[i], lcp.upper[i]));
            // Where moving bounds cross, that sees only one of them.
            top.add((lcp.lower[i] - x[i]).max(x[i] - lcp.upper[i]).max(0.0));
        }
        let has_entries = |&i: &usize| d[i] != 1.0 || lcp.m.entries(i).any(|entry| entry.1 != 0.0);
        for k in 0..self.count() {
            let d = self.rows(k).filter(has_entries).map(|i| d[i]).reduce(f64::max).unwrap_or(1.0);
            self.residual_of(k, [x, w], d).into_iter().for_each(|off| top.add(off));
        }
        Ok(top.get())
    }

    fn cones(&self) -> Option<&Cones> {
        Some(self)
    }
}

impl Set for Product {
    fn describe(&self) -> Option<&'static str> {
        Some("friction and moving bounds")
    }

    fn project(&self, problem: &Vi, x: &mut [f64], _: &mut Vec<f64>) -> Result<()> {
        self.cones.others(x.len()).for_each(|i| x[i] = self.moving.clamp(&problem.lcp, i, x[i]));
        self.cones.project_contacts(x);
        Ok(())
    }

    fn residual(&self, problem: &Vi, vectors: [&[f64]; 3], local: &mut Local) -> Result<f64> {
        self.cones.residual(problem, vectors, local)
    }

    fn cones(&self) -> Option<&Cones> {
        Some(&self.cones)
    }

    fn moves(&self) -> bool {
        true
    }

    fn evaluate(&self, lcp: &Lcp, x: &[f64], local: &mut Local) -> Result<()> {
        self.moving.evaluate(lcp, x, local)?;
        for i in (0..self.cones.count()).flat_map(|k| self.cones.rows(k)) {
            (local.lower[i], local.upper[i]) = (lcp.lower[i], lcp.upper[i]);
        }
        Ok(())
    }

    fn derivative(&self, lcp: &Lcp, row: usize) -> [Option<MovingBound<'_>>; 2] {
        if self.cones.owner(row).is_some() { [None; 2] } else { self.moving.derivative(lcp, row) }
    }
}

impl Problem {
    /// The number of contacts with friction.
    pub fn contacts(&self) -> usize {
        self.product.cones.count()
    }

    /// Gives contact `k` the `dimension` rows from `normals[k]`, the normal one first, and the
    /// coefficient `mu[k]`. Its cone replaces their bounds. No contacts remove friction. `layout` may
    /// have [`Layout::ONE_BASED`] and [`Layout::CONVEX_CONE`]. Shear limits stay only if every contact keeps
    /// its rows.
    pub fn set_friction<I: Index>(
        &mut self,
        dimension: usize,
        normals: &[I],
        mu: &[f64],
        layout: Layout,
    ) -> Result<()> {
        let (n, cones, base) = (self.n, &mut self.product.cones, layout.base() as i64);
        require_len("mu", mu, normals.len())?;
        require!(
            mu.is_empty() || (2..=MOST_ROWS).contains(&dimension),
            "dimension is {dimension} but must be from 2 to 6"
        );
        let owners = &mut cones.owners[1];
        memory::reset(owners, if mu.is_empty() { 0 } else { n }, NONE)?;
        for (k, (&normal, &mu)) in normals.iter().zip(mu).enumerate() {
            let (given, at) = (widen(normal), |name| layout.element(name, k));
            require!(
                (0.0..=LARGEST_MU).contains(&mu),
                "{} is {mu:?} but must be from 0 to 1e15",
                at("mu")
            );
            require!(
                (base..=n as i64 + base - dimension as i64).contains(&given),
                "{} is {given}, but its {dimension} rows must lie from {base} to {}",
                at("normals"),
                n as i64 + base - 1
            );
            for owner in &mut owners[(given - base) as usize..][..dimension] {
                require!(
                    *owner == NONE,
                    "{} is {given}, but {} is {} and each contact needs {dimension} rows of its own",
                    at("normals"),
                    layout.element("normals", *owner as usize),
                    widen(normals[*owner as usize])
                );
                *owner = k as u32;
            }
        }
        let [old, new] = &mut cones.owners;
        memory::make_room(old, new.len())?;
        memory::make_room(&mut cones.normals, mu.len())?;
        memory::assign(&mut cones.mu, mu)?;
        memory::refill(
            &mut cones.normals,
            normals.iter().map(|&normal| (widen(normal) - base) as u32),
        )?;
        if old != new {
            cones.version += 1;
            cones.limits.clear();
        }
        std::mem::swap(old, new);
        (cones.dimension, cones.is_convex) = (dimension, layout.has(Layout::CONVEX_CONE));
        Ok(())
    }

    /// Makes the law of contact `k` `|r_t| <= mu[k] r_n + limits[k]`, open or closed, which is Tresca's
    /// where `mu[k]` is 0. `None` removes the limits.
    pub fn set_shear_limits(&mut self, limits: Option<&[f64]>) -> Result<()> {
        let (cones, layout, given) = (&mut self.product.cones, self.layout, limits.unwrap_or(&[]));
        if limits.is_some() {
            require!(
                cones.count() > 0,
                "the problem has no contacts to limit; set its friction first"
            );
            require_len("limits", given, cones.count())?;
        }
        for (k, limit) in given.iter().enumerate() {
            require!(
                *limit >= 0.0,
                "{} is {limit:?} but must be 0 or more",
                layout.element("limits", k)
            );
        }
        memory::assign(
            &mut cones.limits,
            if given.iter().any(|&limit| limit > 0.0) { given } else { &[] },
        )
    }
}
