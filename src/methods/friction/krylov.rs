//! Solves Newton's equations by generalised conjugate residuals, where the matrix is too dear to factor
//! or is known only by its products.

use super::scene::{Role, Scene};
use super::solid::Solid;
use crate::error::Result;
use crate::linear::implicit::Implicit;
use crate::linear::{Gcr, Stop};
use crate::matrix::kernels::{Cpu, axpy, dot, max_abs, vectorize};
use crate::matrix::lanes::{Square, identity, plus, plus_square};
use crate::memory::{self, Lazy};
use crate::team::Team;

/// The directions that are kept, and the steps of one solve.
const DEPTH: usize = 24;
const MOST_STEPS: usize = 300;
/// A solve ends where all the kept directions leave this much of the residual.
const STAGNANT: f64 = 0.9;

/// The equations `rest y + left My = b` of each node, or `y = b` where it has no `left`.
#[derive(Clone, Copy)]
pub(super) struct Tangent<'a, const R: usize, const L: usize> {
    pub(super) scene: &'a Scene<R, L>,
    pub(super) left: &'a [Option<Square<R, L>>],
    pub(super) rest: &'a [Square<R, L>],
}

impl<const R: usize, const L: usize> Tangent<'_, R, L> {
    /// The left side of node `k`'s equations, for its part of `y` and of `My`.
    #[inline(always)]
    pub(super) fn row(&self, cpu: Cpu, k: usize, y: &[f64; L], image: &[f64; L]) -> [f64; L] {
        match &self.left[k] {
            Some(left) => cpu.add_product(cpu.apply(&self.rest[k], y), left, image),
            None => *y,
        }
    }

    /// Its `rest` and its `left`.
    #[inline(always)]
    pub(super) fn parts(&self, k: usize) -> [Square<R, L>; 2] {
        self.left[k].map_or([identity(), [[0.0; L]; R]], |left| [self.rest[k], left])
    }
}

#[derive(Default)]
pub(super) struct Work<const R: usize, const L: usize> {
    gcr: Gcr,
    /// A vector and its image, in the caller's order and units.
    vectors: [Vec<f64>; 2],
    pub(super) solid: Lazy<Solid<R, L>>,
    /// Without a solid: the inverse of each node's equations, if its block of `M` were the identity.
    inverses: Vec<Square<R, L>>,
}

pub(super) struct Krylov<'a, const R: usize, const L: usize> {
    pub(super) work: &'a mut Work<R, L>,
    pub(super) a: &'a Implicit<'a>,
    /// A point and its `w`, if products are too rough to start from 0.
    pub(super) base: Option<[&'a [f64]; 2]>,
    pub(super) team: &'a Team,
}

impl<const R: usize, const L: usize> Krylov<'_, R, L> {
    /// Sets `w = Mx + q`.
    pub(super) fn evaluate(
        &mut self,
        scene: &Scene<R, L>,
        x: &[[f64; L]],
        w: &mut [[f64; L]],
    ) -> Result<()> {
        self.product(scene, (x, self.base), w)?;
        if self.base.is_none() {
            axpy(1.0, scene.q.as_flattened(), w.as_flattened_mut());
        }
        Ok(())
    }

    pub(super) fn multiply(
        &mut self,
        scene: &Scene<R, L>,
        v: &[[f64; L]],
        image: &mut [[f64; L]],
    ) -> Result<()> {
        self.product(scene, (v, None), image)
    }

    fn product(
        &mut self,
        scene: &Scene<R, L>,
        (scaled, base): (&[[f64; L]], Option<[&[f64]; 2]>),
        image: &mut [[f64; L]],
    ) -> Result<()> {
        let [v, y] = &mut self.work.vectors;
        [&mut *v, y].into_iter().try_for_each(|v| memory::resize(v, self.a.m.n(), 0.0))?;
        scene.scatter(0..scaled.len(), scaled, v);
        base.iter().for_each(|[x, _]| axpy(-1.0, x, v));
        match self.a.rest {
            Some(_) => self.a.multiply(v, |_| true, y)?,
            None => self.a.m.multiply_on(self.team, v, y),
        }
        base.iter().for_each(|[_, w]| axpy(1.0, w, y));
        for ((image, node), own) in image.iter_mut().zip(&scene.nodes).zip(scaled) {
            // A lane with no row is an equation whose solution is 0.
            *image = *own;
            node.rows().zip(image).for_each(|(i, image)| *image = scene.factors[i] * y[i]);
        }
        Ok(())
    }

    /// Replaces `b` by a solution that cuts the residual by the factor `accuracy`, or else by as much as it
    /// can. Counts its steps if it has gained anything. The `tangent` may be the same `again`.
    pub(super) fn solve(
        &mut self,
        tangent: Tangent<R, L>,
        (accuracy, again, stop): (f64, bool, Stop),
        b: &mut [[f64; L]],
    ) -> Result<Option<usize>> {
        let b = b.as_flattened_mut();
        // The squares below must not leave the range.
        let unit = max_abs(b).max(f64::MIN_POSITIVE);
        let mut gcr = std::mem::take(&mut self.work.gcr);
        memory::refill(&mut gcr.r, b.iter().map(|b| b / unit))?;
        b.fill(0.0);
        let first = dot(&gcr.r, &gcr.r).sqrt();
        let (mut norm, mut mark, mut steps) = (first, f64::INFINITY, 0);
        let is_ready = again || self.prepare(tangent, stop)?;
        while is_ready && norm > accuracy * first && steps < MOST_STEPS && !stop() {
            let depth = steps % DEPTH;
            if depth == 0 && norm > STAGNANT * std::mem::replace(&mut mark, norm) {
                break;
            }
            let (r, z, image) = gcr.direction(depth)?;
            self.direction(
                tangent,
                r.as_chunks().0,
                [z.as_chunks_mut().0, image.as_chunks_mut().0],
            )?;
            let Some((multiple, z)) = gcr.advance(depth, Default::default()) else { break };
            axpy(unit * multiple, z, b);
            (norm, steps) = (dot(&gcr.r, &gcr.r).sqrt(), steps + 1);
        }
        self.work.gcr = gcr;
        Ok((norm <= STAGNANT * first).then_some(steps))
    }

    fn prepare(&mut self, tangent: Tangent<R, L>, stop: Stop) -> Result<bool> {
        if self.a.rest.is_none() {
            return self.work.solid.get()?.prepare(tangent, self.team, stop);
        }
        let inverses = &mut self.work.inverses;
        memory::resize(inverses, tangent.left.len(), identity())?;
        vectorize!(|cpu| {
            for (k, inverse) in inverses.iter_mut().enumerate() {
                let [rest, left] = tangent.parts(k);
                *inverse = cpu.inverse(&plus_square(&rest, 1.0, &left));
            }
        });
        Ok(true)
    }

    /// Sets about the solution `z` for the residual `r`, and its `image`.
    fn direction(
        &mut self,
        tangent @ Tangent { scene, .. }: Tangent<R, L>,
        r: &[[f64; L]],
        [z, image]: [&mut [[f64; L]]; 2],
    ) -> Result<()> {
        match self.a.rest {
            None => self.work.solid.get()?.cycle(tangent, r, z, self.team),
            Some(_) => self.precondition(tangent, r, [z, image])?,
        }
        self.multiply(scene, z, image)?;
        vectorize!(|cpu| {
            for k in 0..z.len() {
                image[k] = tangent.row(cpu, k, &z[k], &image[k]);
            }
        });
        if self.a.rest.is_none() {
            self.work.solid.get()?.relax(tangent, r, [z, image]);
        }
        Ok(())
    }

    /// Each node by itself, and the caller's preconditioner on what is held. Forces that act only through
    /// bodies come after those.
    fn precondition(
        &mut self,
        tangent @ Tangent { scene, .. }: Tangent<R, L>,
        r: &[[f64; L]],
        [z, held]: [&mut [[f64; L]]; 2],
    ) -> Result<()> {
        let (a, Work { vectors: [v, y], inverses, .. }) = (self.a, &mut *self.work);
        let is_force = |k: usize| scene.nodes[k].rows().all(|i| a.stiffness(i) == 0.0);
        vectorize!(|cpu| {
            let share = |k: usize, v: &[f64; L]| {
                vectorize!(|cpu| cpu.apply(&inverses[k], &cpu.apply(&tangent.parts(k)[1], v)))
            };
            for k in 0..z.len() {
                z[k] = cpu.apply(&inverses[k], &r[k]);
            }
            if let Some(inverse) = a.preconditioner {
                for (k, node) in scene.nodes.iter().enumerate() {
                    held[k] = if is_force(k) { [0.0; L] } else { share(k, &z[k]) };
                    node.rows().zip(held[k]).for_each(|(i, value)| v[i] = value / scene.factors[i]);
                }
                inverse(v, y)?;
                for k in (0..z.len()).filter(|&k| !is_force(k)) {
                    let moved = scene.nodes[k].gather(|i| y[i] / scene.factors[i].abs());
                    z[k] = plus(&z[k], 1.0, &share(k, &plus(&moved, -1.0, &held[k])));
                }
            }
            if scene.nodes.iter().any(|node| node.role != Role::Contact) {
                scene.scatter(0..z.len(), z, v);
                for k in (0..z.len()).filter(|&k| is_force(k)) {
                    let gap = scene.nodes[k].gather(|i| scene.factors[i] * a.m.row_times(i, v));
                    z[k] = plus(&z[k], -1.0, &share(k, &gap));
                }
            }
            Ok(())
        })
    }
}
