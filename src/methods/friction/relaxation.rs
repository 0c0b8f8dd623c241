//! Sweeps repeated until the point is right, as far as the way that they went tells.

use super::island::Island;
use super::sweep::Sweeper;
use crate::error::Result;
use crate::iteration::acceleration::{Accelerator, CAUTION, Kind, Trail, next_aim};
use crate::iteration::monitor::Rate;
use crate::iteration::{Step, Sweep};
use crate::matrix::kernels::max_abs;
use crate::matrix::lanes::plus;
use crate::memory;
use crate::problem::ROUNDING;

#[derive(Default)]
pub(super) struct Relaxation<const R: usize, const L: usize> {
    pub(super) sweeper: Sweeper<R, L>,
    accelerator: Accelerator,
    kind: Option<Kind>,
    /// The last step. An extrapolation is due from it, unless it is empty.
    step: Vec<[f64; L]>,
    trail: Trail,
    /// The least step so far, and that below which the point is measured.
    least: f64,
    aim: f64,
}

/// How some sweeps ended.
pub(super) enum Progress {
    Solved,
    /// The factor by which the steps fell, and the sweeps that are left at that rate.
    Fell(f64, f64),
}

impl<const R: usize, const L: usize> Relaxation<R, L> {
    pub(super) fn make_room(&mut self, n: usize, accelerates: bool) -> Result<()> {
        memory::make_room(&mut self.step, n)?;
        memory::make_room(&mut self.trail.point, L * n)?;
        self.accelerator.make_room(if accelerates { L * n } else { 0 })
    }

    pub(super) fn begin(&mut self, island: &Island<R, L>, kind: Option<Kind>) -> Result<()> {
        let goal = island.task.run.goal;
        let share = goal.residual(goal.target()).clamp(1e-15, 1.0);
        (self.kind, self.least, self.aim) = (kind, f64::INFINITY, 0.1 * share * island.load);
        self.trail.restart();
        self.step.clear();
        kind.map_or(Ok(()), |kind| self.accelerator.restart(kind, L * island.nodes.len()))
    }

    pub(super) fn switch(&mut self, island: &Island<R, L>) -> Result<()> {
        let other = if self.kind == Some(Kind::Anderson) { Kind::Nesterov } else { Kind::Anderson };
        self.kind = Some(other);
        self.accelerator.restart(other, L * island.nodes.len())
    }

    /// Leaves the point that the last sweep made, which is within its set.
    pub(super) fn run(
        &mut self,
        island: &mut Island<R, L>,
        sweeps: usize,
        order: Sweep,
    ) -> Step<Progress> {
        let mut before = self.least;
        for _ in 0..sweeps {
            if self.kind.is_some() && !self.step.is_empty() {
                self.accelerator
                    .extrapolate(island.x().as_flattened_mut(), self.step.as_flattened());
            }
            memory::assign(&mut self.step, island.x())?;
            let is_backward =
                order == Sweep::Backward || order == Sweep::Symmetric && island.steps % 2 == 1;
            self.sweeper.sweep(
                island.scene,
                island.nodes.clone(),
                is_backward,
                &mut island.points.x,
            );
            self.step.iter_mut().zip(island.x()).for_each(|(step, x)| *step = plus(x, -1.0, step));
            let size = max_abs(self.step.as_flattened());
            if !size.is_finite() {
                island.restore_best();
                self.begin(island, self.kind)?;
                return island.step().map(|()| Progress::Fell(1.0, f64::INFINITY));
            }
            self.least = self.least.min(size);
            before = if before.is_finite() { before } else { size };
            let ending = island.step();
            if self.inspect(island, size)? {
                return Ok(Progress::Solved);
            }
            ending?;
        }
        let left =
            Rate::over(sweeps as f64, before, self.least).steps_between(self.least, 0.1 * self.aim);
        Ok(Progress::Fell(self.least / before, left))
    }

    /// Whether the point that a step of this `size` has led to is worth proposing.
    fn inspect(&mut self, island: &mut Island<R, L>, size: f64) -> Result<bool> {
        let share = self.trail.follow(island.x().as_flattened(), size, self.aim)?;
        if size > self.aim {
            return Ok(false);
        }
        let violation = island.evaluate()?;
        let (x, earlier) =
            (&island.points.x[island.nodes.clone()], self.trail.point.as_chunks::<L>().0);
        let error = share.map(|share| island.weigh(share, |k| plus(&x[k], -1.0, &earlier[k])));
        let excess = violation.excess.max(error.map_or(CAUTION, |error| error.excess));
        self.aim = next_aim(size, excess).max(ROUNDING * max_abs(x.as_flattened()));
        Ok(violation.is_final || excess <= 1.0)
    }
}
