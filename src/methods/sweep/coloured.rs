//! The sweep colour by colour. Rows of one colour are independent, so they go in vectors and on
//! threads, with the same bits for any number of them.

use pulp::{Arch, Simd, WithSimd};

use super::{Direction, Parameters, relax};
use crate::error::Result;
use crate::matrix::colouring::{Coloured, PADDING};
use crate::matrix::kernels::{LANES, from_fn, load, store};
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::Lcp;
use crate::team::Team;

/// Slices that a thread takes at a time: enough to outweigh handing them over.
const SLICES_A_JOB: usize = 512;

/// What a slice needs besides the matrix, side by side so that it is one stream from memory.
#[derive(Default, Clone, Copy)]
#[repr(align(64))]
struct Constants {
    q: [f64; LANES],
    e: [f64; LANES],
    lower: [f64; LANES],
    upper: [f64; LANES],
}

#[derive(Default)]
pub(super) struct Work {
    stamp: Stamp,
    matrix: Option<Coloured>,
    constants: Vec<Constants>,
    x: Vec<f64>,
}

impl Work {
    /// Whether the matrix has a useful colouring.
    pub(super) fn prepare(&mut self, m: &Matrix) -> Result<bool> {
        if self.stamp.pattern != m.stamp().pattern {
            self.matrix = Coloured::new(m)?;
            let places = self.matrix.as_ref().map_or(0, |matrix| matrix.order.len());
            memory::reset(&mut self.constants, places / LANES, Constants::default())?;
            memory::reset(&mut self.x, places, 0.0)?;
        } else if self.stamp != m.stamp()
            && let Some(matrix) = &mut self.matrix
        {
            matrix.refresh(m)?;
        }
        self.stamp = m.stamp();
        Ok(self.matrix.is_some())
    }

    pub(super) fn load(&mut self, lcp: &Lcp, e: &[f64], x: &[f64]) {
        for (place, i) in places(&self.matrix) {
            let (slice, k) = (&mut self.constants[place / LANES], place % LANES);
            (slice.q[k], slice.e[k], slice.lower[k], slice.upper[k]) =
                (lcp.q[i], e[i], lcp.lower[i], lcp.upper[i]);
            self.x[place] = x[i];
        }
        // Padding is fixed at 0, unless a diverged sweep has written NaN there.
        let padding = self.matrix.iter().flat_map(|matrix| &matrix.order).map(|&i| i == PADDING);
        self.x.iter_mut().zip(padding).filter(|place| place.1).for_each(|place| *place.0 = 0.0);
    }

    pub(super) fn store(&self, x: &mut [f64]) {
        places(&self.matrix).for_each(|(place, i)| x[i] = self.x[place]);
    }

    pub(super) fn sweep<const PLAIN: bool>(&mut self, p: Parameters, team: &Team) {
        let Some(matrix) = &self.matrix else { return };
        let count = matrix.colours.len();
        for c in 0..count {
            let colour =
                &matrix.colours[if p.direction == Direction::Forward { c } else { count - 1 - c }];
            let (earlier, rest) = self.x.split_at_mut(colour.start * LANES);
            let (own, later) = rest.split_at_mut(colour.len() * LANES);
            let (earlier, later, constants) = (&*earlier, &*later, &self.constants);
            let jobs = own.as_chunks_mut::<LANES>().0.chunks_mut(SLICES_A_JOB);
            team.for_each(jobs.zip(colour.clone().step_by(SLICES_A_JOB)), |(own, first)| {
                Arch::new().dispatch(Slices::<PLAIN> {
                    matrix,
                    constants,
                    first,
                    earlier,
                    own,
                    later,
                    p,
                });
            });
        }
    }
}

/// Consecutive slices of one colour, from slice `first` on.
struct Slices<'a, const PLAIN: bool> {
    matrix: &'a Coloured,
    constants: &'a [Constants],
    first: usize,
    earlier: &'a [f64],
    own: &'a mut [[f64; LANES]],
    later: &'a [f64],
    p: Parameters<'a>,
}

impl<const PLAIN: bool> WithSimd for Slices<'_, PLAIN> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Slices { matrix, constants, first, earlier, own, later, p } = self;
        for offset in 0..own.len() {
            let (slice, x, mut trials) = (first + offset, &mut own[offset], [0.0; LANES]);
            let row = &constants[slice];
            for part in 0..LANES / S::F64_LANES {
                let k = part * S::F64_LANES;
                let old = load::<S>(x, k);
                let w = matrix.multiply_add(
                    simd,
                    (slice, k),
                    (earlier, old, later),
                    load::<S>(&row.q, k),
                );
                let step = simd.mul_f64s(simd.splat_f64s(-p.omega), load::<S>(&row.e, k));
                let trial = simd.mul_add_e_f64s(step, w, old);
                if PLAIN {
                    let capped = simd.min_f64s(load::<S>(&row.upper, k), trial);
                    store::<S>(x, k, simd.max_f64s(load::<S>(&row.lower, k), capped));
                } else {
                    store::<S>(&mut trials, k, trial);
                }
            }
            if !PLAIN {
                *x = from_fn(|k| {
                    relax::<PLAIN>(x[k], trials[k], row.lower[k], row.upper[k], p.lambda)
                });
            }
        }
    }
}

/// Each place that holds a row, with that row.
fn places(matrix: &Option<Coloured>) -> impl Iterator<Item = (usize, usize)> {
    let order = matrix.as_ref().map_or(&[][..], |matrix| &matrix.order);
    order
        .iter()
        .enumerate()
        .filter(|place| *place.1 != PADDING)
        .map(|(place, &i)| (place, i as usize))
}
