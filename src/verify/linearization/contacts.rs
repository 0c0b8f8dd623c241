//! Contacts as rows of equations, in the form of Alart and Curnier (1991).
//!
//! ```text
//! F = r - P(r - u),    dF = (I - G) dr + G du,    G the derivative of P
//! ```
//!
//! This is in the islands' units, and `F` is then given the unit of `u`. An open contact is held at 0.

use super::Islands;
use crate::error::Result;
use crate::matrix::kernels::{from_fn, vectorize};
use crate::matrix::triples::{IDENTITY, Square, ZERO, plus, size};
use crate::memory;
use crate::problem::set::Cones;
use crate::problem::{Lcp, Point};

#[derive(Clone, Copy)]
pub(crate) struct Contacts<'a> {
    pub(crate) cones: &'a Cones,
    pub(crate) islands: &'a Islands,
    /// The caller's own `w`.
    pub(crate) velocities: &'a [f64],
    /// `G` for each contact that is not open. Empty until the free unknowns are chosen.
    pub(crate) slopes: &'a [Option<Square>],
}

/// The bounds and the `w` with which those equations look like any other rows.
#[derive(Default)]
pub(crate) struct Unbalanced {
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) w: Vec<f64>,
}

impl Unbalanced {
    /// Also turns the `sizes` of the terms of `u` into those of `F`.
    pub(crate) fn find(
        &mut self,
        lcp: &Lcp,
        Contacts { cones, islands, velocities, .. }: Contacts,
        x: &[f64],
        sizes: &mut [f64],
    ) -> Result<()> {
        memory::assign(&mut self.lower, lcp.lower)?;
        memory::assign(&mut self.upper, lcp.upper)?;
        memory::assign(&mut self.w, velocities)?;
        for k in 0..cones.count() {
            let ([r, u, terms], cone) =
                (islands.scaled(cones, k, [x, velocities, sizes]), islands.cone(cones, k));
            let (image, share) = cone.map(&plus(&r, -1.0, &u));
            // A wide gap or a fast slip is no measure of a force.
            let slip = terms[1].max(terms[2]);
            let lift = if cone.is_convex { cone.mu.min(1.0) * slip } else { 0.0 };
            let normal = terms[0].max(size(&r)).max(lift);
            let reach = if image[0] > 0.0 { f64::INFINITY } else { 0.0 };
            for (l, i) in cones.rows(k).enumerate() {
                // Where F is u, the difference would only add the rounding of r.
                let is_u = share == 1.0 || l == 0 && !cone.is_convex;
                let off = if is_u { u[l] } else { r[l] - image[l] };
                let size = if l == 0 { normal } else { normal.max(share * slip) };
                (self.w[i], sizes[i]) = (off / islands.unit[i], size / islands.unit[i]);
                (self.lower[i], self.upper[i]) = (-reach, reach);
            }
        }
        Ok(())
    }
}

impl<'a> Contacts<'a> {
    pub(crate) fn at(cones: &'a Cones, islands: &'a Islands, point: &'a Point) -> Self {
        Contacts { cones, islands, velocities: &point.w, slopes: &[] }
    }

    /// Finds the slopes, and frees the rows of the closed contacts. The `margins` are in the units of `w`.
    pub(crate) fn choose(
        &self,
        x: &[f64],
        margins: &[f64],
        (slopes, free): (&mut Vec<Option<Square>>, &mut [bool]),
    ) -> Result<()> {
        let Contacts { cones, islands, velocities, .. } = *self;
        let slope = |k: usize| {
            let [r, u, margins] = islands.scaled(cones, k, [x, velocities, margins]);
            let slope = islands.cone(cones, k).slope(&plus(&r, -1.0, &u), size(&margins));
            free[cones.rows(k)].fill(slope.is_some());
            slope
        };
        memory::refill(slopes, (0..cones.count()).map(slope))
    }

    /// Turns `y = Mv` into `dF` for the change `v`.
    pub(crate) fn differentiate(&self, v: &[f64], y: &mut [f64]) {
        let Contacts { cones, islands, slopes, .. } = *self;
        vectorize!(|cpu| {
            for (k, slope) in slopes.iter().enumerate() {
                let Some(slope) = slope.as_ref().filter(|&slope| *slope != IDENTITY) else {
                    continue;
                };
                let [dr, du] = islands.scaled(cones, k, [v, y]);
                let rest = from_fn(|l| plus(&IDENTITY[l], -1.0, &slope[l]));
                let change = cpu.add_product(cpu.add_product(ZERO, &rest, &dr), slope, &du);
                cones.rows(k).zip(change).for_each(|(i, value)| y[i] = value / islands.unit[i]);
            }
        });
    }
}
