//! The part of `w` that a convex set does not bear, row by row.
//!
//! It is `d (x - P(x - w / d))` for any `d`. Each row is read off a step that suits its own
//! stiffness, so that a stiff row hides no soft one.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::matrix::kernels::{max_abs, pseudo_random};
use crate::memory;
use crate::problem::{Lcp, Local, Point, ROUNDING, Vi};

/// Rows whose stiffnesses are within this factor share a step.
const BAND: f64 = 1e3;
/// The share of `w` by which an unknown is pushed, to see whether a face of the set holds it.
const PUSH: f64 = 0.5;
/// The perturbations by which the effect of rounding is sampled.
const PROBES: usize = 2;

#[derive(Default)]
pub(super) struct Reaction {
    unbalanced: Vec<f64>,
    /// The `q` that would give this as `w`, and bounds that hold the unknowns that the set does.
    q: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// Whether the projection has ignored a push on each unknown.
    is_held: Vec<bool>,
    found: Vec<f64>,
    noise: Vec<f64>,
    perturbed: Vec<f64>,
    local: Local,
}

impl Reaction {
    /// `derivative` is that of `w`, whose terms have these `sizes`.
    pub(super) fn find(
        &mut self,
        problem: &Vi,
        here: &Point,
        derivative: &Matrix,
        (stiffness, sizes): (&[f64], &[f64]),
    ) -> Result<()> {
        let n = here.x.len();
        memory::resize(&mut self.unbalanced, n, 0.0)?;
        memory::reset(&mut self.is_held, n, false)?;
        let mut d = max_abs(stiffness);
        while d > 0.0 {
            memory::assign(
                &mut self.found,
                problem.natural_map(&here.x, &here.w, d, &mut self.local)?,
            )?;
            memory::reset(&mut self.noise, n, 0.0)?;
            self.sample_noise(problem, here, sizes, d)?;
            // Only a flat face gives back the very same number after a small push away from it.
            let pushed = (0..n).map(|i| here.w[i] * (1.0 - PUSH * pseudo_random(i).abs()));
            memory::refill(&mut self.perturbed, pushed)?;
            let pushed = problem.natural_map(&here.x, &self.perturbed, d, &mut self.local)?;
            let mut next = 0.0_f64;
            for i in (0..n).filter(|&i| stiffness[i] <= d) {
                // A row's own rounding is the grader's to excuse.
                let passed_on = f64::from(self.found[i] != here.w[i])
                    * (self.noise[i] - ROUNDING * sizes[i]).max(0.0);
                self.is_held[i] = here.w[i] != 0.0 && self.found[i] == 0.0 && pushed[i] == 0.0;
                self.unbalanced[i] = match self.is_held[i] {
                    true => here.w[i],
                    false => self.found[i] - self.found[i].clamp(-passed_on, passed_on),
                };
                next = next.max(if BAND * stiffness[i] < d { stiffness[i] } else { 0.0 });
            }
            d = next;
        }
        memory::resize(&mut self.q, n, 0.0)?;
        derivative.multiply(&here.x, &mut self.q);
        self.q.iter_mut().zip(&self.unbalanced).for_each(|(q, w)| *q = w - *q);
        let bound = |i: usize, far: f64| {
            if self.is_held[i] && here.w[i] * far < 0.0 { here.x[i] } else { far }
        };
        memory::refill(&mut self.lower, (0..n).map(|i| bound(i, f64::NEG_INFINITY)))?;
        memory::refill(&mut self.upper, (0..n).map(|i| bound(i, f64::INFINITY)))
    }

    /// On the boundary, the projection passes the rounding of each row on to the others.
    fn sample_noise(&mut self, problem: &Vi, here: &Point, sizes: &[f64], d: f64) -> Result<()> {
        let n = sizes.len();
        let rounding = |i: usize| ROUNDING * sizes[i].max(d * here.x[i].abs());
        for probe in 0..PROBES {
            let perturbed = (0..n).map(|i| here.w[i] + rounding(i) * pseudo_random(i + probe * n));
            memory::refill(&mut self.perturbed, perturbed)?;
            let other = problem.natural_map(&here.x, &self.perturbed, d, &mut self.local)?;
            for ((noise, found), other) in self.noise.iter_mut().zip(&self.found).zip(other) {
                let change = (found - other).abs();
                *noise = if change.is_finite() { noise.max(change) } else { *noise };
            }
        }
        Ok(())
    }

    /// The problem whose `w` is what no face of the set bears, and that `w`.
    pub(super) fn equations<'a>(&'a self, tangent: Lcp<'a>) -> (Lcp<'a>, &'a [f64]) {
        (Lcp { q: &self.q, lower: &self.lower, upper: &self.upper, ..tangent }, &self.unbalanced)
    }
}
