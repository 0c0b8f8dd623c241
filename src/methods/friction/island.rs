//! The solve of one island: its point, how right that is, and the count of its iterations.

use std::ops::Range;

use super::krylov::Krylov;
use super::scene::{Law, Scene};
use crate::error::Result;
use crate::iteration::{Halt, Step, Task};
use crate::matrix::kernels::{Largest, clamp, from_fn, vectorize};
use crate::matrix::lanes::{plus, scaled, size};
use crate::memory;
use crate::problem::ROUNDING;
use crate::problem::law::{tangential, with_normal};
use crate::verify::Estimate;

/// What rounding leaves of the largest unknown.
const NOISE: f64 = 4.0 * ROUNDING;
/// The share of that which is tried for, where the verifier has refused a residual that rounding may explain.
const FINEST: f64 = 0.05;
/// Forces that are all but zero have no relative error.
const LEAST_FORCE: f64 = 1e-4;

/// Each has room for all nodes.
#[derive(Default)]
pub(super) struct Points<const R: usize, const L: usize> {
    pub(super) x: Vec<[f64; L]>,
    pub(super) w: Vec<[f64; L]>,
    best: Vec<[f64; L]>,
}

pub(super) struct Island<'a, 't, 'r, const R: usize, const L: usize> {
    pub(super) task: &'a mut Task<'t, 'r>,
    pub(super) scene: &'a Scene<R, L>,
    /// What multiplies and solves where the scene has no blocks.
    pub(super) krylov: Option<Krylov<'a, R, L>>,
    pub(super) nodes: Range<usize>,
    pub(super) points: &'a mut Points<R, L>,
    /// The largest violation at `x0`.
    pub(super) load: f64,
    /// The least excess so far.
    pub(super) best: f64,
    /// Its own iterations, and the most of any island so far.
    pub(super) steps: u64,
    pub(super) counted: u64,
}

/// The violations `x - P(x - w)` of a point.
#[derive(Clone, Copy)]
pub(super) struct Violation {
    pub(super) norm: f64,
    /// By what factor the worst is more than the verdict allows.
    pub(super) excess: f64,
    /// Whether it may pass once its forces are exactly on their bounds and cones.
    pub(super) may_land: bool,
    /// Whether no error need be estimated: it is all rounding, or within the absolute tolerance.
    pub(super) is_final: bool,
}

impl<const R: usize, const L: usize> Points<R, L> {
    pub(super) fn make_room(&mut self, n: usize) -> Result<()> {
        [&mut self.x, &mut self.w, &mut self.best]
            .into_iter()
            .try_for_each(|v| memory::resize(v, n, [0.0; L]))
    }
}

impl Law {
    #[inline(always)]
    fn map<const R: usize, const L: usize>(self, scene: &Scene<R, L>, z: &[f64; L]) -> [f64; L] {
        match self {
            Law::Contact(cone) => cone.map(z).0,
            Law::Rows(at) => {
                from_fn(|l| clamp(z[l], scene.bounds[at][0][l], scene.bounds[at][1][l]))
            }
        }
    }
}

impl<const R: usize, const L: usize> Island<'_, '_, '_, R, L> {
    pub(super) fn x(&mut self) -> &mut [[f64; L]] {
        &mut self.points.x[self.nodes.clone()]
    }

    /// Sets `w`, and measures the point.
    pub(super) fn evaluate(&mut self) -> Result<Violation> {
        let Points { x, w, .. } = self.points;
        match &mut self.krylov {
            Some(krylov) => krylov.evaluate(self.scene, x, w)?,
            None => self.scene.multiply(self.nodes.clone(), x, true, w),
        }
        Ok(self.measure())
    }

    /// Measures a point whose `w` is up to date, and keeps it if it is the best.
    pub(super) fn measure(&mut self) -> Violation {
        let (scene, goal, nodes, Points { x, w, best }) =
            (self.scene, self.task.run.goal, self.nodes.clone(), &mut *self.points);
        // A verifier that cannot tell the error asks for a backward error, which sweeps can reach.
        let level = if self.task.evaluator.blind.is_some() {
            0.5 * goal.depth()
        } else {
            NOISE * scene.crowding.powf(1.5)
        };
        let noise =
            level * x[nodes.clone()].iter().map(size).fold(0.0, f64::max) + f64::MIN_POSITIVE;
        // A point far out along a self-stress has no right to its own rounding.
        let noise = noise.min(goal.share_of_loads() * self.load);
        let (mut square, mut may_land, mut tops) =
            (0.0, true, [(); 3].map(|()| Largest::default()));
        vectorize!(|_| {
            for k in nodes.clone() {
                let off = plus(&x[k], -1.0, &scene.laws[k].map(scene, &plus(&x[k], -1.0, &w[k])));
                let (limits, worst) = (&scene.limits[k], size(&off));
                // The term of r goes by the lesser of the force and the velocity, in the caller's units.
                let ([of_w, of_x], force) = (limits.to_r, size(&x[k]));
                let to_r = (of_w * size(&w[k]) / force).max(of_w).min(of_x);
                let most = (0.5 * goal.tolerance() * force.max(limits.floor)).min(limits.most);
                let excess = |to_r: f64| worst / most.min(goal.target() / to_r).max(noise);
                square += (0..R).fold(0.0 * w[k][0], |sum, l| sum + off[l] * off[l]);
                tops[0].add(excess(to_r));
                tops[1].add(worst);
                tops[2].add(worst * to_r);
                may_land &= worst <= noise || worst <= most && worst * of_w <= goal.target();
            }
        });
        if !square.is_finite() {
            let (norm, excess) = (f64::INFINITY, f64::INFINITY);
            return Violation { norm, excess, may_land: false, is_final: false };
        }
        let [excess, worst, r] = tops.map(Largest::get);
        if excess < self.best {
            self.best = excess;
            best[nodes.clone()].copy_from_slice(&x[nodes]);
        }
        let is_short =
            goal.is_exacting() && self.task.evaluator.blind.is_none() && r > goal.target();
        Violation {
            norm: square.sqrt(),
            excess,
            may_land,
            is_final: worst <= noise * if is_short { FINEST } else { 1.0 }
                || goal.within_absolute(r),
        }
    }

    pub(super) fn restore_best(&mut self) {
        if self.best.is_finite() {
            self.points.x[self.nodes.clone()]
                .copy_from_slice(&self.points.best[self.nodes.clone()]);
        }
    }

    /// Puts `x` in its set, and exactly on whatever `w` presses it against.
    pub(super) fn land(&mut self) {
        for k in self.nodes.clone() {
            let (law, x) = (self.scene.laws[k], &mut self.points.x[k]);
            let z = plus(x, -1.0, &self.points.w[k]);
            let (image, inside) = (law.map(self.scene, &z), law.map(self.scene, x));
            *x = match law {
                Law::Contact(cone) => {
                    let normal = if image[0] > 0.0 { inside[0] } else { 0.0 };
                    let (radius, t) = (cone.radius(normal), tangential(x));
                    let slides = t > radius || t > 0.0 && image[1..] != z[1..];
                    with_normal(normal, &scaled(if slides { radius / t } else { 1.0 }, x))
                }
                Law::Rows(_) => from_fn(|l| if image[l] == z[l] { inside[l] } else { image[l] }),
            };
        }
    }

    /// Weighs an error of `factor` times each node's `change`, among all unknowns and among the forces.
    pub(super) fn weigh(&self, factor: f64, change: impl Fn(usize) -> [f64; L]) -> Estimate {
        let (mut tops, mut unit) = ([0.0_f64; 4], 0.0_f64);
        for (at, k) in self.nodes.clone().enumerate() {
            let (error, level, own) =
                (factor * size(&change(at)), size(&self.points.x[k]), self.scene.limits[k].unit);
            tops.iter_mut()
                .zip([error, level, own * error, own * level])
                .for_each(|(top, value)| *top = top.max(value));
            unit = unit.max(own);
        }
        let forces = tops[3].max(LEAST_FORCE * unit * tops[1]);
        let relative = (tops[0] / tops[1]).max(tops[2] / forces).max(f64::EPSILON);
        Estimate::of(&self.task.run.goal, relative, 1.0, 1.0)
    }

    /// Hands the point to the task.
    pub(super) fn store(&mut self) {
        self.scene.scatter(self.nodes.clone(), &self.points.x, self.task.x);
    }

    /// Counts an iteration. Islands are solved in turn but count side by side, so each may use the whole limit.
    pub(super) fn step(&mut self) -> Step<()> {
        self.steps += 1;
        if self.steps <= self.counted {
            let is_last = self.steps == self.counted
                && !self.task.run.is_inner()
                && self.task.run.options.max_iterations == Some(self.task.run.iterations);
            return if is_last { Err(Halt::IterationLimit) } else { self.task.run.check_time() };
        }
        let mut r = 0.0;
        self.counted = self.steps;
        if self.task.run.reports_progress() {
            self.store();
            let point = &mut self.task.evaluator.verifier.point;
            point.move_to(self.task.problem, self.task.x)?;
            r = point.r;
        }
        self.task.run.step(r)
    }
}
