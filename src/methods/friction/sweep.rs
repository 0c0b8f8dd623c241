//! Mangasarian's sweep with a node for a row: each is solved exactly, with the others as they are.
//! For contacts this is the nonsmooth Gauss-Seidel method of Jourdan, Alart and Jean (1998).

use std::ops::Range;

use super::local;
use super::scene::{Law, Role, Scene};
use crate::error::Result;
use crate::matrix::kernels::{Cpu, clamp, from_fn, vectorize};
use crate::matrix::lanes::{Square, identity, plus, plus_square, scaled, scaled_square};
use crate::memory;

/// A scaled block with a smaller pivot is shifted until it has none.
const LEAST_PIVOT: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Sweeper<const R: usize, const L: usize> {
    /// How each node moves under its own force, over omega. For a body, its inverse mass instead.
    pivots: Vec<Square<R, L>>,
    /// Whether it is a body: equations that no other body's enter. Those are kept solved.
    is_body: Vec<bool>,
    /// For each node, the bodies that it moves and how.
    starts: Vec<u32>,
    reactions: Vec<(u32, Square<R, L>)>,
    /// Whether it has no mobility of its own, so that sweeps are only slow projections.
    is_inert: Vec<bool>,
    hints: Vec<f64>,
}

/// The least pivot of the symmetric part.
fn least_pivot<const R: usize, const L: usize>(a: &Square<R, L>) -> f64 {
    let mut a: Square<R, R> = from_fn(|i| from_fn(|j| 0.5 * (a[i][j] + a[j][i])));
    for k in 0..R {
        (k + 1..R).for_each(|i| a[i] = plus(&a[i], -a[i][k] / a[k][k], &a[k]));
    }
    (0..R).fold(f64::INFINITY, |least, k| least.min(a[k][k]))
}

impl<const R: usize, const L: usize> Sweeper<R, L> {
    pub(super) fn prepare(&mut self, scene: &Scene<R, L>, omega: f64) -> Result<()> {
        let Sweeper { pivots, is_body, starts, reactions, is_inert, hints } = self;
        let (n, own) = (scene.nodes.len(), |k: usize| &scene.blocks[scene.nodes[k].own as usize]);
        let others = |k: usize| {
            scene
                .slots(k..k + 1)
                .map(|slot| (scene.cols[slot] as usize, slot))
                .filter(move |entry| entry.0 != k)
        };
        let is_velocity = |k: usize| scene.nodes[k].role == Role::Velocity;
        // Where its neighbours have a mobility of their own, it is a joint.
        let moves_others = |k: usize| others(k).any(|(j, _)| (0..R).any(|l| own(j)[l][l] < 0.2));
        let body = |k: usize| {
            is_velocity(k)
                && !others(k).any(|(j, _)| is_velocity(j))
                && moves_others(k)
                && least_pivot(own(k)) > f64::EPSILON
        };
        memory::refill(is_body, (0..n).map(body))?;
        memory::refill(pivots, (0..n).map(|k| *own(k)))?;
        memory::reset(starts, n + 1, 0)?;
        memory::reset(is_inert, n, false)?;
        memory::reset(hints, n, 0.0)?;
        reactions.clear();
        vectorize!(|cpu| {
            for k in (0..n).filter(|&k| is_body[k]) {
                pivots[k] = cpu.inverse(own(k));
            }
            let has_bodies = is_body.contains(&true);
            for k in 0..n {
                for (j, slot) in others(k).take_while(|_| has_bodies).filter(|&(j, _)| is_body[j]) {
                    let Some(back) = scene.slot(j, k) else { continue };
                    let reaction = scaled_square(-1.0, &cpu.times(&pivots[j], &scene.blocks[back]));
                    pivots[k] = cpu.add_products(&pivots[k], &scene.blocks[slot], &reaction);
                    memory::push(reactions, (j as u32, reaction))?;
                }
                starts[k + 1] = reactions.len() as u32;
                if !is_body[k] {
                    let (pivot, mut shift) = (&mut pivots[k], LEAST_PIVOT);
                    is_inert[k] = pivot[0][0] < LEAST_PIVOT;
                    shift = if is_inert[k] { 1.0 } else { shift };
                    while least_pivot(pivot) < LEAST_PIVOT && shift < f64::MAX {
                        (*pivot, shift) = (plus_square(pivot, shift, &identity()), 4.0 * shift);
                    }
                    *pivot = scaled_square(omega.recip(), pivot);
                }
            }
            Ok(())
        })
    }

    pub(super) fn suits(&self, nodes: Range<usize>) -> bool {
        !self.is_inert[nodes].contains(&true)
    }

    /// Solves the bodies' equations, as sweeps take them to be.
    fn settle(&self, scene: &Scene<R, L>, nodes: Range<usize>, q: &[[f64; L]], x: &mut [[f64; L]]) {
        vectorize!(|cpu| {
            for k in nodes.filter(|&k| self.is_body[k]) {
                let w = scene.row(cpu, k, x, q[k]);
                x[k] = plus(&x[k], -1.0, &cpu.apply(&self.pivots[k], &w));
            }
        });
    }

    pub(super) fn sweep(
        &mut self,
        scene: &Scene<R, L>,
        nodes: Range<usize>,
        is_backward: bool,
        x: &mut [[f64; L]],
    ) {
        let mut hints = std::mem::take(&mut self.hints);
        self.sweep_by(
            (scene, &scene.q),
            (nodes, is_backward),
            x,
            #[inline(always)]
            |cpu, k, b, old| match scene.laws[k] {
                Law::Contact(cone) => local::solve(cone, &self.pivots[k], b, &mut hints[k]),
                Law::Rows(at) => {
                    let (mut new, pivot, [lower, upper]) =
                        (old, &self.pivots[k], &scene.bounds[at]);
                    for l in 0..R {
                        let w = cpu.add_product(*b, pivot, &new)[l];
                        new[l] = clamp(new[l] - w / pivot[l][l], lower[l], upper[l]);
                    }
                    new
                }
            },
        );
        self.hints = hints;
    }

    pub(super) fn pivot(&self, k: usize) -> &Square<R, L> {
        &self.pivots[k]
    }

    /// A sweep with any constant term `q`. `solve(cpu, k, b, old)` gives node `k` its value, where `b`
    /// is its `w` without its pivot's part.
    #[inline(always)]
    pub(super) fn sweep_by(
        &self,
        (scene, q): (&Scene<R, L>, &[[f64; L]]),
        (nodes, is_backward): (Range<usize>, bool),
        x: &mut [[f64; L]],
        mut solve: impl FnMut(Cpu, usize, &[f64; L], [f64; L]) -> [f64; L],
    ) {
        scene.count(nodes.clone());
        if !self.reactions.is_empty() {
            self.settle(scene, nodes.clone(), q, x);
        }
        vectorize!(|cpu| {
            for k in nodes.clone() {
                let k = if is_backward { nodes.start + nodes.end - 1 - k } else { k };
                if self.is_body[k] {
                    continue;
                }
                // All but the node's own term, which is known sooner than its neighbours'.
                let old = x[k];
                let first = cpu.add_product(q[k], &self.pivots[k], &scaled(-1.0, &old));
                x[k] = solve(cpu, k, &scene.row(cpu, k, x, first), old);
                let change = plus(&x[k], -1.0, &old);
                for (j, reaction) in
                    &self.reactions[self.starts[k] as usize..self.starts[k + 1] as usize]
                {
                    x[*j as usize] = cpu.add_product(x[*j as usize], reaction, &change);
                }
            }
        });
    }
}
