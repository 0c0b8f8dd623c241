//! Newton's method on the smoothed law, with each step a proximal one.
//!
//! ```text
//! x' = P_width(x' - rho (Mx' + q + sigma (x' - x)))
//! ```
//!
//! The smoothing carries it past changes of state, and `sigma` past redundant contacts. Both fall
//! with the violation, so that it ends as the semismooth method of Alart and Curnier (1991).

use super::island::{Island, Violation};
use super::krylov::Tangent;
use super::scene::{Law, Role, Scene};
use crate::error::Result;
use crate::iteration::Step;
use crate::linear::factor::{BlockLu, Blocks};
use crate::matrix::kernels::{axpy, vectorize};
use crate::matrix::lanes::{Square, diagonal, identity, plus, plus_square, scaled, scaled_square};
use crate::memory;
use crate::problem::law::smooth_clamp;

/// The least `sigma`, and the most with which a step shows the error.
const LEAST_SHIFT: f64 = 1e-11;
const TELLING_SHIFT: f64 = 1e-10;
/// A node that follows its `w` less than this is left out of the factors.
const DETACHED: f64 = 1e-7;
/// The fall of the residual in a solve by iteration.
const FORCING: f64 = 0.05;
/// A solid's share of `sigma` is this over the square of its nodes a side, as its least eigenvalue goes.
const SOFTEST: f64 = 100.0;
const NEAR_ROUNDING: f64 = 1e-14;
pub(super) const CROWDED: f64 = 2.0;
const FEW_CONTACTS: usize = 8;
const MOST_HALVINGS: usize = 10;
/// A point that passes may fail so often to gain a digit. Errors in the data then leave none to gain.
const POLISHES: usize = 2;
const INSISTENT_ROUNDS: usize = 8;

/// The constants of one round.
struct Plan {
    /// The first width and `sigma` for a relative violation of 1, and the most that a step cuts the width.
    width: f64,
    shift: f64,
    cut: f64,
    /// A step may leave a violation of so many widths. `sigma` rises by the second after one that does not descend.
    leeway: f64,
    wariness: f64,
    /// What `rho` is multiplied by, and the steps that may fail to halve the violation.
    weight: f64,
    patience: usize,
}

impl Plan {
    /// The first is bold. Later ones are wary, and each other than the last, so as not to fail alike.
    fn of(round: usize) -> Plan {
        let bold = Plan {
            width: 0.4,
            shift: 0.1,
            cut: 0.015,
            leeway: 200.0,
            wariness: 1.0,
            weight: 1.0,
            patience: 10,
        };
        let width = [3000.0, 3.0, 100.0, 0.3][round % 4];
        let (leeway, weight) =
            ([15.0, 15.0, 1000.0][round % 3], [1.0, 1.0, 0.1, 10.0, 1.0, 3.0, 0.3][round % 7]);
        let wary = Plan {
            width,
            shift: 0.4,
            cut: 0.1,
            leeway,
            wariness: 2.5,
            weight,
            patience: 10 * (1 + round.min(6) / 2),
        };
        if round == 0 { bold } else { wary }
    }

    /// An elastic body yields far more than its diagonal tells, and too large a `rho` turns its slips back
    /// and forth. So there every step must descend.
    fn elastic(self, crowding: f64) -> Plan {
        Plan { leeway: 0.5, weight: 0.4 / crowding * self.weight, ..self }
    }
}

#[derive(Clone, Copy)]
struct Smoothing {
    width: f64,
    rho: f64,
    sigma: f64,
    /// The share of `sigma` that a solid gets. It is to hold a floating one, but not to slow its smooth modes.
    softness: f64,
}

#[derive(Default)]
pub(super) struct Newton<const R: usize, const L: usize> {
    /// The step and its image have room for all nodes, and the rest for an island's.
    step: Vec<[f64; L]>,
    image: Vec<[f64; L]>,
    left: Vec<Option<Square<R, L>>>,
    diagonal: Vec<Square<R, L>>,
    /// The steps of the last round.
    pub(super) steps: usize,
}

impl Law {
    #[inline(always)]
    fn smooth_map<const R: usize, const L: usize>(
        self,
        scene: &Scene<R, L>,
        z: &[f64; L],
        width: f64,
    ) -> ([f64; L], Square<R, L>) {
        match self {
            Law::Contact(cone) => {
                let (value, slope) = cone.smooth_map(z, width);
                (value, slope.square())
            }
            Law::Rows(at) => {
                let (mut value, mut slope, [lower, upper]) =
                    ([0.0; L], [0.0; L], &scene.bounds[at]);
                for l in 0..R {
                    (value[l], slope[l]) = smooth_clamp(z[l], lower[l], upper[l], width);
                }
                (value, diagonal(&slope))
            }
        }
    }
}

impl Smoothing {
    #[inline(always)]
    fn shift<const R: usize, const L: usize>(self, scene: &Scene<R, L>, k: usize) -> f64 {
        if scene.is_iterated_body(k) { self.softness * self.sigma } else { self.sigma }
    }
}

impl<const R: usize, const L: usize> Island<'_, '_, '_, R, L> {
    /// Whether its contacts are few beside its other nodes, or else each moves many others.
    fn is_elastic(&self) -> bool {
        let nodes = &self.scene.nodes[self.nodes.clone()];
        let contacts = nodes.iter().filter(|node| node.role == Role::Contact).count();
        self.krylov.is_some()
            || self.scene.crowding > CROWDED
            || FEW_CONTACTS * contacts < nodes.len()
    }

    /// What violations and widths are held against. A solid that slides away must not widen the smoothing.
    fn size(&self) -> f64 {
        let forces = self.nodes.clone().filter(|&k| !self.scene.is_iterated_body(k));
        let square: f64 = forces.flat_map(|k| self.points.x[k]).map(|x| x * x).sum();
        square.sqrt().max(self.load)
    }
}

impl<const R: usize, const L: usize> Newton<R, L> {
    pub(super) fn make_room(&mut self, all: usize, largest: usize) -> Result<()> {
        [&mut self.step, &mut self.image]
            .into_iter()
            .try_for_each(|v| memory::resize(v, all, [0.0; L]))?;
        memory::make_room(&mut self.left, largest)?;
        memory::make_room(&mut self.diagonal, largest)
    }

    /// One round. Says whether it has solved the island.
    pub(super) fn run(
        &mut self,
        island: &mut Island<R, L>,
        factors: &mut Option<BlockLu<R, L>>,
        round: usize,
    ) -> Step<bool> {
        let (plan, root) = (Plan::of(round), (island.nodes.len() as f64).sqrt());
        let plan = if island.is_elastic() { plan.elastic(island.scene.crowding) } else { plan };
        let (mut now, mut size) = (island.evaluate()?, island.size());
        let (mut share, mut boost) = ((plan.width * now.norm / size).clamp(1e-16, 1.0), 1.0);
        let (mut mark, mut polishes) = ((f64::INFINITY, 0), 0);
        // Where the verifier has found x to be unique and still far, a small violation is no reason to stop.
        let insists = island.task.run.goal.is_exacting()
            && island.task.evaluator.blind.is_none()
            && round < INSISTENT_ROUNDS;
        let softness = (SOFTEST / root.powf(4.0 / 3.0)).min(1.0);
        self.steps = 0;
        while self.steps < mark.1 + plan.patience && now.norm.is_finite() {
            self.steps += 1;
            let (off, goal) = (now.norm / size, island.task.run.goal);
            // Steps that stall this near rounding leave the rest to the verifier.
            let is_rounding = off <= NEAR_ROUNDING * island.scene.crowding
                && now.norm <= goal.share_of_loads() * island.load;
            let passes = now.excess <= 1.0 || is_rounding && island.is_elastic();
            // Redundant contacts end with large forces and tiny velocities, which rho evens out.
            let rho = plan.weight * 0.8 * share.max(off).powf(-0.1875);
            let sigma = (if passes { 0.0 } else { boost * plan.shift * share.max(0.005 * off) })
                .max(LEAST_SHIFT);
            let smoothing = Smoothing { width: share * size / root, rho, sigma, softness };
            let first = self.find_step(island, factors, smoothing)?;
            let (length, last) =
                self.search(island, smoothing, first.max(plan.leeway * share * size));
            let next = if last.is_finite() { self.advance(island, length)? } else { now };
            island
                .task
                .run
                .log(format_args!("step of length {length}: violation {:.1e}", next.norm / size));
            let ending = island.step();
            let tells = sigma <= TELLING_SHIFT && length == 1.0 && next.norm <= 0.1 * now.norm;
            let step = &self.step[island.nodes.clone()];
            let error = tells.then(|| island.weigh((next.norm / now.norm).min(1.0), |k| step[k]));
            polishes += usize::from(passes && next.norm > 0.1 * now.norm);
            if next.is_final || next.excess <= 1.0 && error.is_some_and(|error| error.excess <= 1.0)
            {
                return Ok(true);
            }
            if polishes >= POLISHES && !insists {
                island.restore_best();
                return Ok(true);
            }
            ending?;
            boost = match () {
                _ if length < 0.02 => 4.0 * boost,
                _ if plan.wariness > 1.0 && (last > first || length < 1.0) => plan.wariness * boost,
                _ if length == 1.0 => (boost / 3.0).max(0.02),
                _ => boost,
            };
            share = share.min((plan.cut * share).max(0.25 * last / size)).max(1e-17);
            (now, size) = (next, island.size());
            if now.norm < 0.5 * mark.0 {
                mark = (now.norm, self.steps);
            }
        }
        if island.best <= 1.0 && !insists {
            island.restore_best();
        }
        Ok(island.best <= 1.0 && !insists)
    }

    /// Sets the step and its image, and returns the norm of the smoothed violation.
    fn find_step(
        &mut self,
        island: &mut Island<R, L>,
        factors: &mut Option<BlockLu<R, L>>,
        smoothing @ Smoothing { width, rho, .. }: Smoothing,
    ) -> Step<f64> {
        let (scene, nodes, Newton { step, image, left, diagonal, .. }) =
            (island.scene, island.nodes.clone(), self);
        left.clear();
        diagonal.clear();
        let mut square = 0.0;
        vectorize!(|cpu| {
            for k in nodes.clone() {
                let x = &island.points.x[k];
                let (value, slope) =
                    scene.laws[k].smooth_map(scene, &plus(x, -rho, &island.points.w[k]), width);
                let weighted = scaled_square(rho, &slope);
                let own = plus_square(&scene.own(k), smoothing.shift(scene, k), &identity());
                diagonal.push(cpu.add_products(
                    &plus_square(&identity(), -1.0, &slope),
                    &weighted,
                    &own,
                ));
                let is_attached = (0..R).map(|l| weighted[l][l]).sum::<f64>() > DETACHED;
                left.push(is_attached.then_some(weighted));
                let off = plus(&value, -1.0, x);
                square += cpu.dot(&off, &off);
                (step[k], image[k]) =
                    (off, if is_attached { [0.0; L] } else { scaled(-1.0, &off) });
            }
            // The steps of detached nodes are known, and act on the others.
            let any = scene.has_blocks && left.iter().any(Option::is_none);
            for (k, left) in nodes.clone().zip(&*left).filter(|_| any) {
                if let Some(left) = left {
                    step[k] = cpu.add_product(step[k], left, &scene.row(cpu, k, image, [0.0; L]));
                }
            }
        });
        let stop = &|| island.task.run.is_late();
        if let Some(krylov) = &mut island.krylov {
            let tangent = Tangent { scene, left, rest: diagonal };
            let products = krylov.solve(tangent, (FORCING, false, stop), step)?;
            krylov.multiply(scene, step, image)?;
            island.task.run.inner_iterations += products.unwrap_or(0) as u64;
        } else if let Some(factors) = factors {
            let blocks =
                Blocks { blocks: &scene.blocks[scene.slots(nodes.clone())], left, diagonal };
            if !factors.factor(blocks, stop)? {
                island.task.run.check_time()?;
            }
            factors.solve(&mut step[nodes.clone()]);
            scene.multiply(nodes, step, false, image);
        }
        Ok(square.sqrt())
    }

    /// Halves the step until the smoothed violation is below the `bound`, and returns both.
    fn search(
        &self,
        island: &Island<R, L>,
        smoothing @ Smoothing { width, rho, .. }: Smoothing,
        bound: f64,
    ) -> (f64, f64) {
        let (scene, mut found) = (island.scene, (2.0, f64::INFINITY));
        for _ in 0..=MOST_HALVINGS {
            let (length, mut square) = (0.5 * found.0, 0.0);
            vectorize!(|cpu| {
                for k in island.nodes.clone() {
                    let x = plus(&island.points.x[k], length, &self.step[k]);
                    let w = plus(
                        &island.points.w[k],
                        length,
                        &plus(&self.image[k], smoothing.shift(scene, k), &self.step[k]),
                    );
                    let off = plus(
                        &scene.laws[k].smooth_map(scene, &plus(&x, -rho, &w), width).0,
                        -1.0,
                        &x,
                    );
                    square += cpu.dot(&off, &off);
                }
            });
            found = (length, square.sqrt());
            if found.1 < bound {
                break;
            }
        }
        found
    }

    fn advance(&self, island: &mut Island<R, L>, length: f64) -> Result<Violation> {
        axpy(length, self.step[island.nodes.clone()].as_flattened(), island.x().as_flattened_mut());
        let best = island.best;
        let violation = if island.krylov.is_some() {
            axpy(length, self.image.as_flattened(), island.points.w.as_flattened_mut());
            island.measure()
        } else {
            island.evaluate()?
        };
        if !violation.may_land && !violation.is_final {
            return Ok(violation);
        }
        // Only a point that has landed counts as the best that passes.
        island.land();
        island.best = if island.best < best { f64::MAX } else { best };
        island.evaluate()
    }
}
