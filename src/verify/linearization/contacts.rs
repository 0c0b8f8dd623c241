//! Contacts as rows of equations, in the form of Alart and Curnier (1991).
//!
//! ```text
//! F = r - P(r - u),    dF = (I - G) dr + G du,    G the derivative of P
//! ```
//!
//! This is in the islands' units, and `F` is then given the unit of `u`. An open contact is held at 0.

use super::Islands;
use crate::error::Result;
use crate::matrix::kernels::{from_fn, max_abs};
use crate::matrix::lanes::{plus, size};
use crate::memory;
use crate::problem::law::{Cone, Part, Slope, tangential};
use crate::problem::set::Cones;
use crate::problem::{Contact, Goal, Lcp};
use crate::verify::Rows;

#[derive(Clone, Copy)]
pub(crate) struct Contacts<'a> {
    pub(crate) cones: &'a Cones,
    /// The unit of each unknown, and the islands that they are of unless the problem has been posed anew.
    pub(crate) units: &'a [f64],
    pub(crate) islands: Option<&'a Islands>,
    /// The caller's own `w`.
    pub(crate) velocities: &'a [f64],
    /// `G` for each contact that bears anything. Empty until the free unknowns are chosen.
    pub(crate) slopes: &'a [Option<Slope>],
}

/// The islands, and the bounds and the `w` with which those equations look like any other rows.
#[derive(Default)]
pub(crate) struct Friction {
    pub(crate) islands: Islands,
    lower: Vec<f64>,
    upper: Vec<f64>,
    w: Vec<f64>,
}

impl Friction {
    /// Also turns the `sizes` of the terms of `u` into those of `F`.
    pub(crate) fn find(
        &mut self,
        (lcp, cones): (&Lcp, &Cones),
        [x, velocities]: [&[f64]; 2],
        sizes: &mut [f64],
    ) -> Result<()> {
        memory::assign(&mut self.lower, lcp.lower)?;
        memory::assign(&mut self.upper, lcp.upper)?;
        memory::assign(&mut self.w, velocities)?;
        let contacts = Contacts::of(cones, &self.islands, velocities);
        for k in 0..cones.count() {
            let ([r, u, terms], cone) =
                (contacts.scaled(k, [x, velocities, sizes]), contacts.cone(k));
            let (image, share) = cone.map(&plus(&r, -1.0, &u));
            // A wide gap or a fast slip is no measure of a force.
            let slip = max_abs(&terms[1..]);
            let lift = if cone.is_convex { cone.mu.min(1.0) * slip } else { 0.0 };
            let normal = terms[0].max(size(&r)).max(lift);
            for (l, i) in cones.rows(k).enumerate() {
                // Where F is u, the difference would only add the rounding of r.
                let is_u = share == 1.0 || l == 0 && !cone.is_convex;
                let off = if is_u { u[l] } else { r[l] - image[l] };
                let size = if l == 0 { normal } else { normal.max(share * slip) };
                (self.w[i], sizes[i]) = (off / contacts.units[i], size / contacts.units[i]);
                let reach =
                    if image[0] > 0.0 || l > 0 && cone.limit > 0.0 { f64::INFINITY } else { 0.0 };
                (self.lower[i], self.upper[i]) = (-reach, reach);
            }
        }
        Ok(())
    }

    /// The `rows` that it has been found for, with its own for the contacts.
    pub(crate) fn rows<'a>(&'a self, rows: Rows<'a>, cones: Option<&'a Cones>) -> Rows<'a> {
        let (Some(cones), Friction { islands, lower, upper, w }) = (cones, self) else {
            return rows;
        };
        let (contacts, units) =
            (Some(Contacts::of(cones, islands, rows.w)), Some(&islands.unit[..]));
        Rows { lcp: Lcp { lower, upper, ..rows.lcp }, w, is_stored: false, contacts, units, ..rows }
    }
}

impl<'a> Contacts<'a> {
    pub(crate) fn of(cones: &'a Cones, islands: &'a Islands, velocities: &'a [f64]) -> Self {
        Contacts { cones, units: &islands.unit, islands: Some(islands), velocities, slopes: &[] }
    }

    /// Contact `k` in scaled units.
    #[inline(always)]
    pub(crate) fn cone(&self, k: usize) -> Cone {
        let normal = self.cones.rows(k).start;
        self.cones.cone(k, [self.units[normal], self.units[normal + 1]])
    }

    /// Contact `k`'s part of `x`, and of vectors in the units of `w`, scaled.
    #[inline(always)]
    pub(super) fn scaled<const N: usize>(&self, k: usize, vectors: [&[f64]; N]) -> [Part; N] {
        let normal = self.cones.rows(k).start;
        let units: Part = from_fn(|l| self.units[normal + l.min(1)]);
        from_fn(|v| {
            let part = self.cones.part(k, vectors[v]);
            from_fn(|l| if v == 0 { part[l] / units[l] } else { part[l] * units[l] })
        })
    }

    /// A slip within the error of the force is none.
    pub(crate) fn state(&self, k: usize, x: &[f64], goal: &Goal) -> Contact {
        let ([r, u], cone) = (self.scaled(k, [x, self.velocities]), self.cone(k));
        let error = goal.share_of_loads() * r[0].max(cone.limit.min(tangential(&r)));
        match () {
            _ if r[0] <= 0.0 => Contact::Open,
            _ if cone.limit > 0.0 && cone.map(&plus(&r, -1.0, &u)).0[0] == 0.0 => Contact::Open,
            _ if tangential(&u) > cone.radius(r[0]) - tangential(&r) + error => Contact::Sliding,
            _ => Contact::Sticking,
        }
    }

    /// Finds the slopes, and frees the rows that bear a force. The `margins` are in the units of `w`.
    pub(crate) fn choose(
        &self,
        x: &[f64],
        margins: &[f64],
        (slopes, free): (&mut Vec<Option<Slope>>, &mut [bool]),
    ) -> Result<()> {
        let slope = |k: usize| {
            let [r, u, margins] = self.scaled(k, [x, self.velocities, margins]);
            let (slope, rows) =
                (self.cone(k).slope(&plus(&r, -1.0, &u), size(&margins)), self.cones.rows(k));
            free[rows.clone()].fill(slope.is_some());
            free[rows.start] = slope.is_some_and(|slope| slope.plane[0][0] > 0.0);
            slope
        };
        memory::refill(slopes, (0..self.cones.count()).map(slope))
    }

    /// Turns `y = Mv` into `dF` for the change `v`.
    pub(crate) fn differentiate(&self, v: &[f64], y: &mut [f64]) {
        for (k, slope) in self.slopes.iter().enumerate() {
            let Some(slope) = slope.as_ref().filter(|slope| !slope.is_stuck()) else { continue };
            let [dr, du] = self.scaled(k, [v, y]);
            let change = plus(&plus(&dr, -1.0, &slope.times(&dr)), 1.0, &slope.times(&du));
            self.cones.rows(k).zip(change).for_each(|(i, value)| y[i] = value / self.units[i]);
        }
    }
}
