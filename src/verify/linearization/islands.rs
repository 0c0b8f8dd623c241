//! The independent parts of a problem with friction, their units and their loads.
//!
//! Each unknown and its row are scaled until the row's own mobility is about 1. No choice of units
//! then matters, and a light body counts as much as a heavy one.

use std::f64::consts::SQRT_2;

use crate::error::Result;
use crate::matrix::graph::{number_sets, unite};
use crate::matrix::kernels::{clamp, from_fn, max_abs, power_of_two};
use crate::matrix::triples::{Triple, plus, size};
use crate::memory;
use crate::problem::law::Cone;
use crate::problem::set::{Cones, tangential};
use crate::problem::{Contact, Goal, Lcp, Point};

/// A row whose own terms are small borrows this fraction of its island's load.
const BORROWED: f64 = 1e-2;

#[derive(Default)]
pub(crate) struct Islands {
    /// The matrix and the contacts that they are of, and how often they have been found.
    seen: (u64, u64),
    pub(crate) version: u64,
    pub(crate) of_row: Vec<u32>,
    /// `x` is `unit` times a scaled unknown, and `factor` times `w` is a scaled row. Both are powers of 2.
    pub(crate) unit: Vec<f64>,
    pub(crate) factor: Vec<f64>,
    /// For each island, its largest violation at `x0`, and that of its contacts as a velocity.
    pub(crate) loads: Vec<[f64; 2]>,
    scratch: [Vec<f64>; 2],
}

impl Islands {
    pub(crate) fn begin(&mut self, lcp: &Lcp, cones: &Cones) -> Result<()> {
        let (n, m) = (lcp.n(), lcp.m);
        // A dense matrix shows its pattern in its values.
        let seen = (
            if m.sparse().is_some() { m.stamp().pattern } else { m.stamp().values },
            cones.version,
        );
        if self.seen != seen {
            let first = |i: usize| cones.owner(i).map_or(i, |k| cones.rows(k).start) as u32;
            memory::refill(&mut self.of_row, (0..n).map(first))?;
            let (links, is_sparse, mut count) = (&mut self.of_row[..], m.sparse().is_some(), 0);
            for i in (0..n).filter(|&i| first(i) == i as u32 || !m.repeats_row(i)) {
                m.for_row(i, |j, value| {
                    if links[i] != links[j] && (is_sparse || value != 0.0) {
                        unite(links, i, j);
                    }
                });
            }
            number_sets(links, |island| count = count.max(island + 1));
            memory::resize(&mut self.loads, count, [0.0; 2])?;
            (self.seen, self.version) = (seen, self.version + 1);
        }
        self.find_units(lcp, cones)?;
        self.find_loads(lcp, cones)
    }

    fn find_units(&mut self, lcp: &Lcp, cones: &Cones) -> Result<()> {
        let (m, diagonal) = (lcp.m, lcp.m.diagonal());
        let is_equation = |i: usize| cones.owner(i).is_none() && lcp.is_equation(i);
        let has_bodies = cones.others().any(is_equation);
        let mobility = |i: usize| {
            // With velocities as unknowns, a force acts on its own row through the bodies.
            let bodies = m
                .entries(i)
                .filter(|&(j, a)| j != i && a != 0.0 && diagonal[j] != 0.0 && is_equation(j));
            let is_body = !has_bodies || diagonal[i] != 0.0 && is_equation(i);
            let through: f64 = if is_body {
                0.0
            } else {
                bodies.map(|(j, a)| -a * (m.entry(j, i) / diagonal[j])).sum()
            };
            if diagonal[i] == 0.0 { through } else { diagonal[i] + through.max(0.0) }
        };
        memory::refill(&mut self.factor, (0..lcp.n()).map(mobility))?;
        let unit = |mobility: f64, i: usize| {
            power_of_two(
                if mobility.is_normal() { mobility.abs() } else { m.row_scale()[i] }.sqrt().recip()
                    * SQRT_2,
            )
        };
        memory::refill(
            &mut self.unit,
            self.factor.iter().enumerate().map(|(i, &own)| unit(own, i)),
        )?;
        for rows in (0..cones.count()).map(|k| cones.rows(k)) {
            // One unit for both tangents keeps the cone round.
            let (normal, last) = (rows.start, rows.end - 1);
            let mobility = self.factor[normal + 1].abs().max(self.factor[last].abs());
            let common = if mobility > 0.0 { unit(mobility, last) } else { self.unit[normal] };
            self.unit[normal + 1..=last].fill(common);
        }
        for (i, (factor, unit)) in self.factor.iter_mut().zip(&self.unit).enumerate() {
            *factor = if *factor < 0.0 && is_equation(i) { -unit } else { *unit };
        }
        Ok(())
    }

    fn find_loads(&mut self, lcp: &Lcp, cones: &Cones) -> Result<()> {
        let (mut scratch, mut loads) =
            (std::mem::take(&mut self.scratch), std::mem::take(&mut self.loads));
        scratch.iter_mut().try_for_each(|v| memory::reset(v, lcp.n(), 0.0))?;
        let [x, w] = &mut scratch;
        cones.others().for_each(|i| x[i] = clamp(0.0, lcp.lower[i], lcp.upper[i]));
        if max_abs(x) > 0.0 {
            lcp.m.multiply_add(x, lcp.q, w)
        } else {
            w.copy_from_slice(lcp.q)
        }
        loads.fill([0.0; 2]);
        for row in cones.others() {
            let (unit, own) = (self.unit[row], x[row] / self.unit[row]);
            let (least, most) = (own - lcp.upper[row] / unit, own - lcp.lower[row] / unit);
            let [scaled, _] = &mut loads[self.of_row[row] as usize];
            *scaled = scaled.max(clamp(w[row] * self.factor[row], least, most).abs());
        }
        for k in 0..cones.count() {
            let ([r, u], row) = (self.scaled(cones, k, [x, w]), cones.rows(k).start);
            let own = size(&self.cone(cones, k).map(&plus(&r, -1.0, &u)).0);
            let [scaled, velocity] = &mut loads[self.of_row[row] as usize];
            (*scaled, *velocity) = (scaled.max(own), velocity.max(own / self.unit[row]));
        }
        (self.scratch, self.loads) = (scratch, loads);
        Ok(())
    }

    /// Contact `k` in scaled units.
    #[inline(always)]
    pub(crate) fn cone(&self, cones: &Cones, k: usize) -> Cone {
        let normal = cones.rows(k).start;
        Cone {
            mu: cones.mu[k] * (self.unit[normal] / self.unit[normal + 1]),
            is_convex: cones.is_convex,
        }
    }

    /// Contact `k`'s part of `x`, and of vectors in the units of `w`, scaled.
    #[inline(always)]
    pub(super) fn scaled<const N: usize>(
        &self,
        cones: &Cones,
        k: usize,
        vectors: [&[f64]; N],
    ) -> [Triple; N] {
        let rows = cones.rows(k);
        let units = [rows.start, rows.end - 1, rows.end - 1, rows.start].map(|i| self.unit[i]);
        from_fn(|v| {
            let part = cones.part(k, vectors[v]);
            from_fn(|l| if v == 0 { part[l] / units[l] } else { part[l] * units[l] })
        })
    }

    /// The least scale of a row's violation. It is the lesser of two loads, lest heavy bodies hide light ones.
    pub(crate) fn floor(&self, cones: &Cones, row: usize) -> f64 {
        let [scaled, velocity] = self.loads[self.of_row[row] as usize];
        let is_known = velocity > 0.0 && cones.owner(row).is_some();
        BORROWED * if is_known { scaled.min(velocity * self.unit[row]) } else { scaled }
    }

    /// A slip within the error of the normal force is none.
    pub(crate) fn state(
        &self,
        cones: &Cones,
        k: usize,
        Point { x, w, .. }: &Point,
        goal: &Goal,
    ) -> Contact {
        let [r, u] = self.scaled(cones, k, [x, w]);
        match () {
            _ if r[0] <= 0.0 => Contact::Open,
            _ if tangential(&u)
                > self.cone(cones, k).mu * r[0] - tangential(&r) + goal.share_of_loads() * r[0] =>
            {
                Contact::Sliding
            }
            _ => Contact::Sticking,
        }
    }
}
