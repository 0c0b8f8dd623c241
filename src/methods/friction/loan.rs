//! Solves `(I - G + GM) y = b` for the verifier: by iteration where the method did, and otherwise island by
//! island, by the block LU where an island has needed one or the verifier insists, and else roughly, by sweeps.

use super::krylov::{Krylov, Tangent};
use super::scene::Role;
use super::{Solver, price};
use crate::error::Result;
use crate::linear::factor::{BlockLu, Blocks};
use crate::matrix::kernels::{from_fn, vectorize};
use crate::matrix::lanes::{Square, diagonal, identity, plus, plus_square, scaled};
use crate::memory;
use crate::problem::Goal;
use crate::verify::linearization::Contacts;
use crate::verify::{Equations, Lender};

/// The shift that keeps the factors of redundant contacts finite.
const LEAST_SHIFT: f64 = 1e-14;
/// The sweeps in one solve.
const SWEEPS: usize = 6;
/// Ordering an island costs about a sweep for so many of its nodes.
const NODES_A_SWEEP: f64 = 10.0;

#[derive(Default)]
pub(super) struct Loan<const R: usize, const L: usize> {
    /// For each node: `G` unless it is 0, and its diagonal block, or for sweeps the inverse of that.
    slopes: Vec<Option<Square<R, L>>>,
    blocks: Vec<Square<R, L>>,
    /// The right side, the constant term of the sweeps, and the solution.
    vectors: [Vec<[f64; L]>; 3],
    is_factored: Vec<bool>,
}

impl<const R: usize, const L: usize> Solver<R, L> {
    /// Takes the problem, if it has been through no method. A start that is only judged has not.
    fn follow(&mut self, equations: &Equations, contacts: Contacts) -> Result<bool> {
        let (lcp, cones) = (&equations.lcp, contacts.cones);
        let is_fit =
            |own: &Self| own.scene.has_blocks == equations.implicit.is_none() || own.is_solid;
        match contacts.islands {
            Some(islands) if !(self.scene.is_of(lcp, islands) && is_fit(self)) => {
                let is_stored = equations.implicit.is_none();
                self.is_solid = is_stored && self.takes_solid(lcp, cones)?;
                let aims =
                    (&Goal::new(1.0, 0.0, 0.0), lcp.m.row_scale(), is_stored && !self.is_solid);
                self.load(lcp, cones, islands, aims, 1.0).map(|()| true)
            }
            _ => Ok(self.scene.factors.len() == lcp.n() && is_fit(self)),
        }
    }

    /// Sets each node's slope and diagonal block. The verifier's units may be others than the scene's.
    fn linearize(&mut self, equations: &Equations, contacts: Contacts) -> Result<()> {
        let (all, Solver { scene, loan, .. }) = (self.scene.nodes.len(), self);
        memory::resize(&mut loan.slopes, all, None)?;
        memory::resize(&mut loan.blocks, all, identity())?;
        loan.vectors.iter_mut().try_for_each(|v| memory::resize(v, all, [0.0; L]))?;
        for (k, node) in scene.nodes.iter().enumerate() {
            let (first, mut ratios) = (node.rows().start, [1.0; L]);
            let slope = match contacts.cones.owner(first) {
                Some(own) => {
                    let units = node.rows().map(|i| scene.factors[i] / contacts.units[i]);
                    ratios.iter_mut().zip(units).for_each(|(ratio, own)| *ratio = own);
                    contacts.slopes[own].map(|slope| slope.square::<R, L>())
                }
                None => Some(node.gather(|i| f64::from(equations.free[i])))
                    .filter(|free| *free != [0.0; L])
                    .map(|free| diagonal(&free)),
            };
            loan.slopes[k] = slope.map(|slope| from_fn(|j| scaled(ratios[j].recip(), &slope[j])));
            let Some((slope, left)) = slope.zip(loan.slopes[k]) else { continue };
            let rest = plus_square(&identity(), -1.0, &slope);
            let shift =
                if scene.is_iterated_body(k) { 0.0 } else { equations.shift.max(LEAST_SHIFT) };
            loan.blocks[k] = plus_square(&from_fn(|j| scaled(ratios[j], &rest[j])), shift, &left);
        }
        Ok(())
    }

    fn factor(&mut self, equations: &Equations) -> Result<bool> {
        let Solver { scene, relaxation, factors, loan, .. } = self;
        let Loan { slopes, blocks, is_factored, .. } = loan;
        memory::resize(is_factored, factors.len(), false)?;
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
                    let Some(slope) = &slopes[k] else { continue };
                    blocks[k] = match is_factored[island] {
                        true => cpu.add_products(&blocks[k], slope, &scene.own(k)),
                        false => cpu.inverse(&cpu.add_products(
                            &blocks[k],
                            slope,
                            relaxation.sweeper.pivot(k),
                        )),
                    };
                }
            });
            if let Some(factors) = factors.as_mut().filter(|_| is_factored[island]) {
                let (left, diagonal) = (&slopes[nodes.clone()], &blocks[nodes.clone()]);
                let blocks = Blocks { blocks: &scene.blocks[scene.slots(nodes)], left, diagonal };
                if !factors.factor(blocks, equations.stop)? {
                    return Ok(false);
                }
            }
        }
        Ok(!equations.insists || is_factored.contains(&true) || slopes.len() == factors.len())
    }

    fn solve_by_blocks(&mut self) {
        let Solver { scene, relaxation, factors, loan, .. } = self;
        let Loan { slopes, blocks, vectors: [side, q, y], is_factored } = loan;
        for (k, node) in scene.nodes.iter().enumerate() {
            // A body's equations are solved by the sweep itself.
            q[k] = if node.role == Role::Velocity { scaled(-1.0, &side[k]) } else { [0.0; L] };
        }
        for (island, factors) in factors.iter_mut().enumerate() {
            let nodes = scene.island(island);
            if let Some(factors) = factors.as_mut().filter(|_| is_factored[island]) {
                factors.solve(&mut y[nodes]);
                continue;
            }
            y[nodes.clone()].fill([0.0; L]);
            for sweep in 0..if nodes.len() > 1 { SWEEPS } else { 1 } {
                relaxation.sweeper.sweep_by(
                    (scene, q),
                    (nodes.clone(), sweep % 2 == 1),
                    y,
                    #[inline(always)]
                    |cpu, k, w, _| {
                        let Some(slope) = &slopes[k] else { return [0.0; L] };
                        let pushed = cpu.apply(slope, w);
                        cpu.apply(&blocks[k], &plus(&plus(&side[k], 1.0, &q[k]), -1.0, &pushed))
                    },
                );
            }
        }
    }
}

impl<const R: usize, const L: usize> Lender for Solver<R, L> {
    fn has_factors(&mut self) -> bool {
        let has =
            |factors: &Option<BlockLu<R, L>>| factors.as_ref().is_some_and(BlockLu::has_factored);
        !self.factors.is_empty() && self.factors.iter().all(has)
    }

    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let Some(contacts) = equations.contacts else { return Ok(false) };
        if !equations.again {
            self.is_lending = self.follow(equations, contacts)? && {
                self.linearize(equations, contacts)?;
                !self.scene.has_blocks || self.factor(equations)?
            };
        }
        if !self.is_lending {
            return Ok(false);
        }
        let (scene, Loan { slopes, blocks, vectors: [side, _, y], .. }) =
            (&self.scene, &mut self.loan);
        for (k, node) in scene.nodes.iter().enumerate() {
            let factors = if node.role == Role::Contact { contacts.units } else { &scene.factors };
            side[k] = node.gather(|i| if equations.free[i] { factors[i] * b[i] } else { 0.0 });
            y[k] = side[k];
        }
        if scene.has_blocks {
            self.solve_by_blocks();
        } else {
            let (stored, tangent) =
                (equations.lcp.m.into(), Tangent { scene, left: slopes, rest: blocks });
            let a = equations.implicit.filter(|_| !self.is_solid).unwrap_or(&stored);
            let mut krylov =
                Krylov { work: self.krylov.get()?, a, base: None, team: equations.team };
            let request = (equations.accuracy.max(f64::EPSILON), equations.again, equations.stop);
            if krylov.solve(tangent, request, y)?.is_none() {
                return Ok(false);
            }
        }
        self.scene.scatter(0..self.scene.nodes.len(), &self.loan.vectors[2], b);
        Ok(true)
    }
}
