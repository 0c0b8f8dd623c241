//! The primal-dual iterate, and the Newton step from it.

use crate::error::Result;
use crate::iteration::scaling::Scaling;
use crate::iteration::{Step, Task};
use crate::linear::Request;
use crate::matrix::kernels::largest;
use crate::memory;
use crate::problem::Lcp;

/// The scaled shift that keeps the equations solvable where `M` is singular on the free unknowns,
/// and the value from which its floor rises no further.
const REGULARIZATION: f64 = 1e-14;
const MOST_FLOOR: f64 = 5e-11;
/// The correctors for centrality in a step (Gondzio, "Multiple centrality corrections in a
/// primal-dual method for linear programming", 1996).
const CORRECTORS: usize = 2;
/// A slack and its multiplier that are this far apart, when scaled, tell which goes to 0.
const DECISIVE: f64 = 1e10;

/// One finite bound.
#[derive(Clone, Copy, Default)]
struct Bound {
    row: usize,
    /// 1 for a lower bound and -1 for an upper one.
    sign: f64,
    /// What `s z` is when both are 1 in scaled units.
    weight: f64,
    /// The reciprocals of that, of `s` and of `z`.
    inverse: [f64; 3],
    s: f64,
    z: f64,
    ds: f64,
    dz: f64,
    /// The value of `s z` that the step aims at.
    target: f64,
    active: bool,
}

impl Bound {
    /// Scaled, after a step of this length.
    fn product(&self, length: f64) -> f64 {
        (self.s + length * self.ds) * self.inverse[0] * (self.z + length * self.dz)
    }
}

#[derive(Default)]
pub(super) struct Iterate {
    /// The step length at which the first slack or multiplier reaches 0.
    longest: f64,
    bounds: Vec<Bound>,
    /// The rows that are not fixed.
    pub(super) rows: Vec<bool>,
    pub(super) x: Vec<f64>,
    pub(super) w: Vec<f64>,
    pub(super) dx: Vec<f64>,
    pub(super) shift: Vec<f64>,
    dual_residual: Vec<f64>,
    /// The direction before it was last corrected.
    kept: (Vec<[f64; 3]>, Vec<f64>),
    /// The part of the imbalance between `w` and the multipliers that the step is to leave.
    pub(super) infeasibility_ratio: f64,
    /// The scaled shift, and the least that it may be.
    pub(super) regularization: f64,
    floor: f64,
    /// What the regularization is divided by for the next step.
    decay: f64,
    /// Whether blocks have turned out not to have positive pivots.
    pub(super) interchanges: bool,
}

impl Iterate {
    /// How large `x` and `w` may get in scaled units, by a trial step; nothing if that fails.
    pub(super) fn trial_step(&mut self, task: &mut Task) -> Step<Option<(f64, f64)>> {
        (self.regularization, self.floor) = (REGULARIZATION, REGULARIZATION);
        (self.decay, self.interchanges) = (1.0, false);
        self.start(task, 1.0, 1.0)?;
        let found = self.predict(task)?;
        let scaling = &*task.scaling;
        let reach = largest(self.dx.iter().zip(&scaling.cols).map(|(dx, unit)| dx / unit));
        let force = largest(self.bounds.iter().map(|b| (b.z + b.dz) * scaling.rows[b.row]));
        Ok(found.then_some((reach.clamp(1.0, 1e8), force.clamp(1.0, 1e8))))
    }

    /// Rounding, divided by the shift, moves `x` along the null vectors of a semidefinite matrix
    /// and cuts the steps short. This raises the shift, and says whether it could.
    pub(super) fn raise_regularization(&mut self, lcp: &Lcp) -> bool {
        let damps = lcp.m.signs().positive_diagonal && self.floor < MOST_FLOOR;
        self.floor *= if damps { 100.0 } else { 1.0 };
        damps
    }

    /// Puts `x` on the bounds that look active.
    pub(super) fn snap(&self, lcp: &Lcp, x: &mut [f64]) {
        for b in self.bounds.iter().filter(|b| b.active) {
            x[b.row] = if b.sign > 0.0 { lcp.lower[b.row] } else { lcp.upper[b.row] };
        }
    }

    /// A point `reach` inside the bounds whose multipliers are `force`, in scaled units.
    pub(super) fn start(
        &mut self,
        Task { lcp, scaling, .. }: &Task,
        reach: f64,
        force: f64,
    ) -> Result<()> {
        let n = lcp.n();
        memory::refill(&mut self.rows, (0..n).map(|i| lcp.lower[i] < lcp.upper[i]))?;
        memory::assign(&mut self.x, &scaling.origin)?;
        for vector in [&mut self.w, &mut self.dx, &mut self.shift, &mut self.dual_residual] {
            memory::resize(vector, n, 0.0)?;
        }
        self.bounds.clear();
        for row in (0..n).filter(|&i| self.rows[i]) {
            let (lower, upper) = (lcp.lower[row], lcp.upper[row]);
            // A row that is pressed hard against its bound starts near it, with z = w.
            let (x, w) = (self.x[row], scaling.w[row]);
            let pressed = x == lower && w > 0.0 || x == upper && w < 0.0;
            let push = if pressed { (w.abs() * scaling.rows[row] / force).max(1.0) } else { 1.0 };
            let margin = (reach / push * scaling.cols[row]).min(0.5 * (upper - lower));
            let x = x.min(upper - margin).max(lower + margin);
            let weight = scaling.cols[row] / scaling.rows[row];
            for (sign, slack) in [(1.0, x - lower), (-1.0, upper - x)] {
                let s = slack.max(margin);
                let z = reach * force * (weight / s);
                if s.is_finite() {
                    let bound = Bound {
                        row,
                        sign,
                        weight,
                        inverse: [weight.recip(); 3],
                        s,
                        z,
                        ..Bound::default()
                    };
                    memory::push(&mut self.bounds, bound)?;
                }
            }
            self.x[row] = x;
        }
        lcp.m.multiply_add(&self.x, lcp.q, &mut self.w);
        Ok(())
    }

    /// The mean scaled product after a step of this length.
    pub(super) fn mu(&self, length: f64) -> f64 {
        let product = |b: &Bound| b.product(length);
        self.bounds.iter().map(product).sum::<f64>() / self.bounds.len().max(1) as f64
    }

    /// The Newton direction towards each bound's target.
    fn direction(&mut self, task: &mut Task, again: bool) -> Step<bool> {
        for i in 0..self.dx.len() {
            self.dx[i] =
                if self.rows[i] { (self.infeasibility_ratio - 1.0) * self.w[i] } else { 0.0 };
        }
        self.bounds.iter().for_each(|b| {
            self.dx[b.row] += b.sign * (b.target * b.inverse[1] - self.infeasibility_ratio * b.z)
        });
        let (Task { lcp, scaling, system, run, .. }, interchanges) = (task, self.interchanges);
        let (scales, stop) = (Some(scaling.scales()), &|| run.is_late());
        let request = Request::new(lcp.m, &self.rows, &self.shift, stop);
        let request = Request { again, interchanges, accuracy: 1e-6, scales, ..request };
        let solved = system.solve(request, &mut self.dx)?;
        run.check_time()?;
        let mut fastest = 0.0_f64;
        for b in self.bounds.iter_mut().filter(|_| solved) {
            b.ds = b.sign * self.dx[b.row];
            b.dz = (b.target - b.z * b.ds) * b.inverse[1] - b.z;
            for rate in [-b.ds * b.inverse[1], -b.dz * b.inverse[2]] {
                fastest = if rate > fastest { rate } else { fastest };
            }
        }
        self.longest = if solved { fastest.recip() } else { self.longest };
        Ok(solved)
    }

    /// Factors, and finds the direction that aims straight at a solution.
    fn predict(&mut self, task: &mut Task) -> Step<bool> {
        // With a positive diagonal, M is likely to be indefinite by noise alone. Shifting it until the
        // pivots are positive then leads downhill, where a Newton step would lead to a saddle.
        let most = if task.lcp.m.signs().positive_diagonal { 10.0 } else { 1e-7 };
        self.regularization = (self.regularization / self.decay).max(self.floor);
        (self.decay, self.infeasibility_ratio) = ((2.0 * self.decay).min(10.0), 0.0);
        loop {
            for (i, shift) in self.shift.iter_mut().enumerate() {
                *shift = self.regularization * task.scaling.unit_diagonal(i);
            }
            for b in &mut self.bounds {
                b.inverse = [b.inverse[0], b.s.recip(), b.z.recip()];
                self.shift[b.row] += b.z * b.inverse[1];
                b.target = 0.0;
            }
            if self.direction(task, false)? {
                return Ok(true);
            }
            self.regularization *= if self.regularization < 1e-9 { 30.0 } else { 4.0 };
            self.decay = 1.5;
            if self.regularization > most {
                if std::mem::replace(&mut self.interchanges, true) {
                    return Ok(false);
                }
                self.regularization = REGULARIZATION;
            }
        }
    }

    /// Lets each multiplier take up what it can of its row's imbalance without leaving the centre. An error in
    /// the model of a row that rests on its bound then costs nothing.
    pub(super) fn absorb(&mut self) {
        let residual = &mut self.dual_residual;
        residual.copy_from_slice(&self.w);
        self.bounds.iter().for_each(|b| residual[b.row] -= b.sign * b.z);
        for b in &mut self.bounds {
            let change = (b.sign * residual[b.row]).clamp(-0.5 * b.z, b.z);
            (b.z, residual[b.row]) = (b.z + change, residual[b.row] - b.sign * change);
        }
    }

    /// The largest scaled difference between `w` and the multipliers.
    pub(super) fn imbalance(&mut self, scaling: &Scaling) -> f64 {
        let (residual, rows) = (&mut self.dual_residual, &self.rows);
        residual.copy_from_slice(&self.w);
        self.bounds.iter().for_each(|b| residual[b.row] -= b.sign * b.z);
        largest((0..rows.len()).filter(|&i| rows[i]).map(|i| residual[i] * scaling.rows[i]))
    }

    /// Finds a step and returns its length. If the imbalance is `ahead` of the gap, it keeps pace. The step
    /// aims at no gap below `lag`.
    pub(super) fn step(&mut self, task: &mut Task, ahead: bool, lag: f64) -> Step<Option<f64>> {
        let imbalance = self.imbalance(task.scaling);
        if !self.predict(task)? {
            return Ok(None);
        }
        let (mu, predicted) = (self.mu(0.0), self.longest.min(1.0));
        let sigma_mu = mu * (self.mu(predicted) / mu).powi(3).clamp(1e-6, 0.9);
        // Shifted steps leave an imbalance, which mu must wait for.
        let waits = self.regularization > 100.0 * self.floor;
        let sigma_mu = if waits { sigma_mu.max(mu.min(0.01 * imbalance)) } else { sigma_mu };
        let sigma_mu = sigma_mu.max(mu.min(lag));
        // If it vanished before mu, x would drift off wherever the solutions are unbounded.
        self.infeasibility_ratio =
            if waits || self.bounds.is_empty() || !ahead { 0.0 } else { sigma_mu / mu };
        self.bounds.iter_mut().for_each(|b| b.target = sigma_mu * b.weight - b.ds * b.dz);
        let mut found = self.direction(task, true)?;
        // The second-order term misleads where the predictor was poor; then only recentre.
        if found && (self.longest < 0.1 || self.mu(self.longest.min(1.0)) > mu) {
            self.bounds.iter_mut().for_each(|b| b.target = sigma_mu.max(0.3 * mu) * b.weight);
            found = self.direction(task, true)?;
        }
        for _ in 0..CORRECTORS {
            if !found || !self.recentre(task, sigma_mu)? {
                break;
            }
        }
        let length = (0.99 * self.longest).min(1.0);
        let moved = self.x.iter().zip(&self.dx).map(|(x, dx)| x + length * dx);
        if !(found && largest(moved).is_finite() && self.mu(length).is_finite()) {
            return Ok(None);
        }
        Ok(Some(length))
    }

    /// Corrects the direction for the products that would stray furthest from `sigma_mu` on a longer
    /// step, and says whether that has made room for one.
    fn recentre(&mut self, task: &mut Task, sigma_mu: f64) -> Step<bool> {
        let length = self.longest;
        if length > 0.9 || task.system.is_iterative() {
            return Ok(false);
        }
        let longer = (1.5 * length + 0.1).min(1.0);
        memory::refill(&mut self.kept.0, self.bounds.iter().map(|b| [b.ds, b.dz, b.target]))?;
        memory::assign(&mut self.kept.1, &self.dx)?;
        for b in &mut self.bounds {
            let product = b.product(longer);
            let wanted = product.clamp(0.1 * sigma_mu, 10.0 * sigma_mu);
            b.target += (wanted - product).max(-10.0 * sigma_mu) * b.weight;
        }
        let better = self.direction(task, true)? && self.longest > length + 0.1 * (longer - length);
        if !better {
            self.bounds
                .iter_mut()
                .zip(&self.kept.0)
                .for_each(|(b, &kept)| [b.ds, b.dz, b.target] = kept);
            self.longest = length;
            std::mem::swap(&mut self.dx, &mut self.kept.1);
        }
        Ok(better)
    }

    /// Takes the step, and returns the share of bounds that changed sides.
    pub(super) fn advance(&mut self, length: f64, scaling: &Scaling) -> f64 {
        let mut changes = 0;
        self.x.iter_mut().zip(&self.dx).for_each(|(x, dx)| *x += length * dx);
        for b in &mut self.bounds {
            // Tapia's indicator needs no scale, but is noise once the steps are.
            let ratio = b.s * b.inverse[2] / (scaling.cols[b.row] * scaling.rows[b.row]);
            let active = if (1.0 / DECISIVE..DECISIVE).contains(&ratio) {
                b.ds * b.inverse[1] < b.dz * b.inverse[2]
            } else {
                ratio < 1.0
            };
            changes += usize::from(active != b.active);
            (b.s, b.z, b.active) = (b.s + length * b.ds, b.z + length * b.dz, active);
        }
        changes as f64 / self.bounds.len().max(1) as f64
    }
}
