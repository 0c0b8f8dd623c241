//! The independent parts of a problem with friction, their units and their loads.
//!
//! Each unknown and its row are scaled until the row's own mobility is about 1. No choice of units
//! then matters, and a light body counts as much as a heavy one.

use std::f64::consts::SQRT_2;

use super::Contacts;
use crate::error::Result;
use crate::linear::implicit::Implicit;
use crate::matrix::graph::{number_sets, unite};
use crate::matrix::kernels::{clamp, largest, max_abs, power_of_two};
use crate::matrix::lanes::{plus, size};
use crate::memory;
use crate::problem::Lcp;
use crate::problem::set::Cones;

/// A row whose own terms are small borrows this fraction of its island's load.
const BORROWED: f64 = 1e-2;

#[derive(Default)]
pub(crate) struct Islands {
    /// The matrix and the contacts that they are of, and how often they have been found.
    seen: (usize, u64, u64, bool),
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
    /// `a` is the derivative. A caller who knows of more than its stored entries gives `w` at `x0`, and
    /// gets one island.
    pub(crate) fn begin(
        &mut self,
        (lcp, cones): (&Lcp, &Cones),
        a: &Implicit,
        origin: Option<&[f64]>,
    ) -> Result<()> {
        let (n, m, is_one) = (lcp.n(), lcp.m, origin.is_some());
        // A dense matrix shows its pattern in its values.
        let pattern = if m.sparse().is_some() { m.stamp().pattern } else { m.stamp().values };
        let seen = (m.address(), pattern, cones.version, is_one);
        if self.seen != seen {
            let first = |i: usize| cones.owner(i).map_or(i, |k| cones.rows(k).start) as u32;
            memory::refill(&mut self.of_row, (0..n).map(|i| if is_one { 0 } else { first(i) }))?;
            let (links, is_sparse, mut count) = (&mut self.of_row[..], m.sparse().is_some(), 0);
            for i in (0..n).filter(|&i| !is_one && (first(i) == i as u32 || !m.repeats_row(i))) {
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
        self.find_units(lcp, cones, a)?;
        self.find_loads(lcp, cones, origin)
    }

    fn find_units(&mut self, lcp: &Lcp, cones: &Cones, a: &Implicit) -> Result<()> {
        let (m, is_equation) = (lcp.m, |i: usize| lcp.is_equation(i));
        let diagonal = |i: usize| m.diagonal()[i] + a.diagonal.get(i).unwrap_or(&0.0);
        let has_bodies = (0..lcp.n()).any(is_equation);
        let mobility = |i: usize| {
            // With velocities as unknowns, a force acts on its own row through the bodies.
            let bodies = m
                .entries(i)
                .filter(|&(j, a)| j != i && a != 0.0 && diagonal(j) != 0.0 && is_equation(j));
            let is_body = !has_bodies || diagonal(i) != 0.0 && is_equation(i);
            let through: f64 = if is_body {
                0.0
            } else {
                bodies.map(|(j, a)| -a * (m.entry(j, i) / diagonal(j))).sum()
            };
            if diagonal(i) == 0.0 { through } else { diagonal(i) + through.max(0.0) }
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
            // One unit for all tangents keeps the cone round.
            let (normal, last) = (rows.start, rows.end - 1);
            let mobility = largest(self.factor[normal + 1..=last].iter().copied());
            let common = if mobility > 0.0 { unit(mobility, last) } else { self.unit[normal] };
            self.unit[normal + 1..=last].fill(common);
        }
        for (i, (factor, unit)) in self.factor.iter_mut().zip(&self.unit).enumerate() {
            *factor = if *factor < 0.0 && is_equation(i) { -unit } else { *unit };
        }
        Ok(())
    }

    fn find_loads(&mut self, lcp: &Lcp, cones: &Cones, origin: Option<&[f64]>) -> Result<()> {
        let (mut scratch, mut loads) =
            (std::mem::take(&mut self.scratch), std::mem::take(&mut self.loads));
        scratch.iter_mut().try_for_each(|v| memory::reset(v, lcp.n(), 0.0))?;
        let [x, w] = &mut scratch;
        cones.others(lcp.n()).for_each(|i| x[i] = clamp(0.0, lcp.lower[i], lcp.upper[i]));
        match origin {
            None if max_abs(x) > 0.0 => lcp.m.multiply_add(x, lcp.q, w),
            known => w.copy_from_slice(known.unwrap_or(lcp.q)),
        }
        loads.fill([0.0; 2]);
        for row in cones.others(lcp.n()) {
            let (unit, own) = (self.unit[row], x[row] / self.unit[row]);
            let (least, most) = (own - lcp.upper[row] / unit, own - lcp.lower[row] / unit);
            let [scaled, _] = &mut loads[self.of_row[row] as usize];
            *scaled = scaled.max(clamp(w[row] * self.factor[row], least, most).abs());
        }
        let contacts = Contacts::of(cones, self, w);
        for k in 0..cones.count() {
            let ([r, u], row) = (contacts.scaled(k, [x, w]), cones.rows(k).start);
            let own = size(&contacts.cone(k).map(&plus(&r, -1.0, &u)).0);
            let [scaled, velocity] = &mut loads[self.of_row[row] as usize];
            (*scaled, *velocity) = (scaled.max(own), velocity.max(own / self.unit[row]));
        }
        (self.scratch, self.loads) = (scratch, loads);
        Ok(())
    }

    /// The least scale of a row's violation. It is the lesser of two loads, lest heavy bodies hide light ones.
    pub(crate) fn floor(&self, cones: &Cones, row: usize) -> f64 {
        let [scaled, velocity] = self.loads[self.of_row[row] as usize];
        let is_known = velocity > 0.0 && cones.owner(row).is_some();
        BORROWED * if is_known { scaled.min(velocity * self.unit[row]) } else { scaled }
    }
}
