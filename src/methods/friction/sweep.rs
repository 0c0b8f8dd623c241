//! Mangasarian's sweep with a node for a row: each is solved exactly, with the others as they are.
//! For contacts this is the nonsmooth Gauss-Seidel method of Jourdan, Alart and Jean (1998).

use std::ops::Range;

use super::local;
use super::scene::{Law, Role, Scene};
use crate::error::Result;
use crate::matrix::kernels::{Cpu, clamp, vectorize};
use crate::matrix::triples::{IDENTITY, Square, Triple, ZERO, inverse_factors, plus, plus_square};
use crate::memory;

/// A scaled block with a smaller pivot is shifted until it has none.
const LEAST_PIVOT: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Sweeper {
    /// How each node moves under its own force, over omega. For a body, its inverse mass instead.
    pivots: Vec<Square>,
    /// Whether it is a body: equations that no other body's enter. Those are kept solved.
    is_body: Vec<bool>,
    /// For each node, the bodies that it moves and how.
    starts: Vec<u32>,
    reactions: Vec<(u32, Square)>,
    /// Whether it has no mobility of its own, so that sweeps are only slow projections.
    is_inert: Vec<bool>,
    hints: Vec<f64>,
}

/// The least pivot of the symmetric part.
fn least_pivot(a: &Square) -> f64 {
    let at = |i: usize, j: usize| 0.5 * (a[i][j] + a[j][i]);
    let reduced = |i: usize, j: usize| at(i, j) - at(i, 0) * at(0, j) / a[0][0];
    a[0][0].min(reduced(1, 1)).min(reduced(2, 2) - reduced(1, 2).powi(2) / reduced(1, 1))
}

impl Sweeper {
    pub(super) fn prepare(&mut self, scene: &Scene, omega: f64) -> Result<()> {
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
        let moves_others = |k: usize| others(k).any(|(j, _)| (0..3).any(|l| own(j)[l][l] < 0.2));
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
                let [right, left] = inverse_factors(own(k));
                pivots[k] = cpu.times(&right, &left);
            }
            let has_bodies = is_body.contains(&true);
            for k in 0..n {
                for (j, slot) in others(k).take_while(|_| has_bodies).filter(|&(j, _)| is_body[j]) {
                    let Some(back) = scene.slot(j, k) else { continue };
                    let reaction =
                        plus_square(&[ZERO; 3], -1.0, &cpu.times(&pivots[j], &scene.blocks[back]));
                    pivots[k] = cpu.add_products(&pivots[k], &scene.blocks[slot], &reaction);
                    memory::push(reactions, (j as u32, reaction))?;
                }
                starts[k + 1] = reactions.len() as u32;
                if !is_body[k] {
                    let (pivot, mut shift) = (&mut pivots[k], LEAST_PIVOT);
                    is_inert[k] = pivot[0][0] < LEAST_PIVOT;
                    shift = if is_inert[k] { 1.0 } else { shift };
                    while least_pivot(pivot) < LEAST_PIVOT && shift < f64::MAX {
                        (*pivot, shift) = (plus_square(pivot, shift, &IDENTITY), 4.0 * shift);
                    }
                    *pivot = plus_square(&[ZERO; 3], omega.recip(), pivot);
                }
            }
            Ok(())
        })
    }

    pub(super) fn suits(&self, nodes: Range<usize>) -> bool {
        !self.is_inert[nodes].contains(&true)
    }

    /// Solves the bodies' equations, as sweeps take them to be.
    fn settle(&self, scene: &Scene, nodes: Range<usize>, q: &[Triple], x: &mut [Triple]) {
        vectorize!(|cpu| {
            for k in nodes.filter(|&k| self.is_body[k]) {
                let w = scene.row(cpu, k, x, q[k]);
                x[k] = plus(&x[k], -1.0, &cpu.add_product(ZERO, &self.pivots[k], &w));
            }
        });
    }

    pub(super) fn sweep(
        &mut self,
        scene: &Scene,
        nodes: Range<usize>,
        is_backward: bool,
        x: &mut [Triple],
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
                    for l in 0..3 {
                        let w = cpu.add_product(*b, pivot, &new)[l];
                        new[l] = clamp(new[l] - w / pivot[l][l], lower[l], upper[l]);
                    }
                    new
                }
            },
        );
        self.hints = hints;
    }

    pub(super) fn pivot(&self, k: usize) -> &Square {
        &self.pivots[k]
    }

    /// A sweep with any constant term `q`. `solve(cpu, k, b, old)` gives node `k` its value, where `b`
    /// is its `w` without its pivot's part.
    #[inline(always)]
    pub(super) fn sweep_by(
        &self,
        (scene, q): (&Scene, &[Triple]),
        (nodes, is_backward): (Range<usize>, bool),
        x: &mut [Triple],
        mut solve: impl FnMut(Cpu, usize, &Triple, Triple) -> Triple,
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
                let first = cpu.add_product(q[k], &self.pivots[k], &plus(&ZERO, -1.0, &old));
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
