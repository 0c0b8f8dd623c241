//! Solves `(I - G + GM) y = b` for the verifier, island by island: by the block LU where an island has
//! needed one or the verifier insists, and else roughly, by sweeps.

use super::scene::Role;
use super::{Work, price};
use crate::error::Result;
use crate::linear::factor::{BlockLu, Blocks};
use crate::matrix::kernels::{from_fn, vectorize};
use crate::matrix::triples::{IDENTITY, Square, Triple, ZERO, inverse_factors, plus, plus_square};
use crate::memory;
use crate::problem::Goal;
use crate::verify::{Equations, Lender};

/// The shift that keeps the factors of redundant contacts finite.
const LEAST_SHIFT: f64 = 1e-14;
/// The sweeps in one solve.
const SWEEPS: usize = 6;
/// Ordering an island costs about a sweep for so many of its nodes.
const NODES_A_SWEEP: f64 = 10.0;

#[derive(Default)]
pub(super) struct Loan {
    /// For each node: `G` unless it is 0, and its diagonal block, or for sweeps the inverse of that.
    slopes: Vec<Option<Square>>,
    blocks: Vec<Square>,
    /// The right side, the constant term of the sweeps, and the solution.
    vectors: [Vec<Triple>; 3],
    is_factored: Vec<bool>,
}

impl Work {
    fn prepare(&mut self, equations: &Equations) -> Result<bool> {
        let (Work { scene, relaxation, factors, loan, .. }, lcp) = (self, &equations.lcp);
        let Some(contacts) = equations.contacts else { return Ok(false) };
        // A start that is only judged has been through no method.
        if !scene.is_of(lcp, contacts.islands) {
            if scene.load(lcp, contacts.cones, contacts.islands, &Goal::new(1.0, 0.0, 0.0))? {
                factors.clear();
            }
            relaxation.sweeper.prepare(scene, 1.0)?;
        }
        let (all, count) = (scene.nodes.len(), scene.islands.len() - 1);
        memory::make_room(factors, count)?;
        factors.resize_with(count, || None);
        let slopes = scene.nodes.iter().map(|node| match contacts.cones.owner(node.rows().start) {
            Some(k) => contacts.slopes[k],
            None => {
                let free = node.gather(|i| f64::from(equations.free[i]));
                (free != ZERO).then(|| from_fn(|l| plus(&ZERO, free[l], &IDENTITY[l])))
            }
        });
        let Loan { slopes: own_slopes, blocks, vectors, is_factored } = loan;
        memory::refill(own_slopes, slopes)?;
        memory::resize(blocks, all, IDENTITY)?;
        memory::resize(is_factored, count, false)?;
        vectors.iter_mut().try_for_each(|v| memory::resize(v, all, ZERO))?;
        for (island, factors) in factors.iter_mut().enumerate() {
            let nodes = scene.island(island);
            let must =
                nodes.len() > 1 && equations.insists || !relaxation.sweeper.suits(nodes.clone());
            is_factored[island] = factors.as_ref().is_some_and(BlockLu::has_factored)
                || must
                    && nodes.len() as f64 <= NODES_A_SWEEP * equations.products
                    && price(scene, nodes.clone(), factors)? < equations.products;
            vectorize!(|cpu| {
                for k in nodes.clone() {
                    let Some(slope) = &own_slopes[k] else { continue };
                    let own = match is_factored[island] {
                        true => &scene.blocks[scene.nodes[k].own as usize],
                        false => relaxation.sweeper.pivot(k),
                    };
                    let own = plus_square(own, equations.shift.max(LEAST_SHIFT), &IDENTITY);
                    blocks[k] = cpu.add_products(&plus_square(&IDENTITY, -1.0, slope), slope, &own);
                    if !is_factored[island] {
                        let [right, left] = inverse_factors(&blocks[k]);
                        blocks[k] = cpu.times(&right, &left);
                    }
                }
            });
            if let Some(factors) = factors.as_mut().filter(|_| is_factored[island]) {
                let (left, diagonal) = (&own_slopes[nodes.clone()], &blocks[nodes.clone()]);
                let blocks = Blocks { blocks: &scene.blocks[scene.slots(nodes)], left, diagonal };
                if !factors.factor(blocks, equations.stop)? {
                    return Ok(false);
                }
            }
        }
        Ok(!equations.insists || is_factored.contains(&true) || all == count)
    }
}

impl Lender for Work {
    fn has_factors(&mut self) -> bool {
        let has = |factors: &Option<BlockLu>| factors.as_ref().is_some_and(BlockLu::has_factored);
        !self.factors.is_empty() && self.factors.iter().all(has)
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let Some(islands) = equations.contacts.map(|contacts| contacts.islands) else {
            return Ok(false);
        };
        if !equations.again && !self.prepare(equations)? {
            return Ok(false);
        }
        let Work { scene, relaxation, factors, loan, .. } = self;
        let Loan { slopes, blocks, vectors: [side, q, y], is_factored } = loan;
        for (k, node) in scene.nodes.iter().enumerate() {
            side[k] =
                node.gather(|i| if equations.free[i] { islands.factor[i] * b[i] } else { 0.0 });
            // A body's equations are solved by the sweep itself.
            let is_equation = node.role == Role::Velocity;
            q[k] = if is_equation { plus(&ZERO, -1.0, &side[k]) } else { ZERO };
        }
        for (island, factors) in factors.iter_mut().enumerate() {
            let nodes = scene.island(island);
            if let Some(factors) = factors.as_mut().filter(|_| is_factored[island]) {
                y[nodes.clone()].copy_from_slice(&side[nodes.clone()]);
                factors.solve(&mut y[nodes]);
                continue;
            }
            y[nodes.clone()].fill(ZERO);
            for sweep in 0..if nodes.len() > 1 { SWEEPS } else { 1 } {
                relaxation.sweeper.sweep_by(
                    (scene, q),
                    (nodes.clone(), sweep % 2 == 1),
                    y,
                    #[inline(always)]
                    |cpu, k, w, _| {
                        let Some(slope) = &slopes[k] else { return ZERO };
                        let pushed = cpu.add_product(ZERO, slope, w);
                        cpu.add_product(
                            ZERO,
                            &blocks[k],
                            &plus(&plus(&side[k], 1.0, &q[k]), -1.0, &pushed),
                        )
                    },
                );
            }
        }
        for (node, y) in scene.nodes.iter().zip(&*y) {
            node.rows().zip(y).for_each(|(i, y)| b[i] = islands.unit[i] * y);
        }
        Ok(true)
    }
}
