//! Chooses omega while relaxation runs.
//!
//! Once the active set settles, the iteration is linear SOR on the free rows (Theorem 4), whose
//! best omega by Young's formula is `2 / (1 + sqrt(1 - (1 - theta)^2))`, with `theta` the smallest
//! eigenvalue of `EM` there. The move `d` of `x` over a window of sweeps is mostly the slowest mode,
//! and `Md` is the move of `w`, so the Rayleigh quotient of `d` estimates `theta` at no cost.

use super::range::sor_limit;
use crate::error::Result;
use crate::iteration::{Options, Sweep};
use crate::memory;
use crate::problem::Vi;

/// Per window, `2 - omega` shrinks by at most the first factor and grows by at most the second.
const PACE: (f64, f64) = (0.3, 1.15);
/// A residual this many times the best is divergence, not a passing rise.
const BLOW_UP: f64 = 1e3;
const LEAST_OMEGA: f64 = 1e-4;

/// Omega has been lowered after the iteration diverged or cycled.
pub(super) struct Retreat {
    /// Whether `x` is so far gone that the best point should take its place.
    pub(super) restart: bool,
}

#[derive(Default)]
pub(super) struct AdaptiveOmega {
    /// Whether the caller leaves omega to it.
    adapts: bool,
    /// `lambda * omega * max(D_jj E_jj)`, which lies in (0, 2), and omega as a multiple of it.
    factor: f64,
    unit: f64,
    ceiling: f64,
    /// Whether the energy is sure to fall for any factor, so that there is nothing to back off from.
    descends: bool,
    idle_windows: u32,
    window: u64,
    next: u64,
    /// `E / max(D_jj E_jj)`.
    e: Vec<f64>,
    // At the start of the window:
    x: Vec<f64>,
    w: Vec<f64>,
    r: f64,
}

impl AdaptiveOmega {
    /// Returns the first omega, that of Gauss-Seidel.
    pub(super) fn start(
        &mut self,
        problem: &Vi,
        options: &Options,
        e: &[f64],
        (x, w): (&[f64], &[f64]),
    ) -> Result<f64> {
        let m = problem.lcp.m;
        let half = Some(sor_limit(m, e) / 2.0).filter(|half| half.is_finite()).unwrap_or(1.0);
        (self.factor, self.unit) = (1.0, half / options.lambda);
        self.adapts = options.omega.is_none() && options.sweep_callback.is_none();
        if self.adapts {
            let jacobi = options.sweep == Sweep::Jacobi;
            self.ceiling = if jacobi { 1.0 } else { 2.0 - LEAST_OMEGA };
            self.descends = !jacobi && problem.is_linear() && m.is_symmetric();
            (self.idle_windows, self.r) = (0, f64::INFINITY);
            self.plan(0);
            memory::refill(&mut self.e, e.iter().map(|e| e * half))?;
            memory::assign(&mut self.x, x)?;
            memory::assign(&mut self.w, w)?;
        }
        Ok(self.unit)
    }

    pub(super) fn get(&self) -> Option<f64> {
        self.adapts.then_some(self.factor * self.unit)
    }

    pub(super) fn is_due(&self, k: u64) -> bool {
        self.adapts && k >= self.next
    }

    /// A window is long enough for the fast modes, which decay by `|factor - 1|` a sweep, to fade.
    fn plan(&mut self, k: u64) {
        let sweeps = (2.0 / (2.0 - self.factor)).max(6.0 / self.factor.min(1.0));
        self.window = 2 * (sweeps / 2.0).ceil() as u64;
        self.next = k + self.window;
    }

    /// Starts the next window from this point.
    pub(super) fn mark(&mut self, (x, w): (&[f64], &[f64]), r: f64) {
        self.x.copy_from_slice(x);
        self.w.copy_from_slice(w);
        self.r = r;
    }

    /// Ends the window at sweep `k` and sets the next omega.
    pub(super) fn review(
        &mut self,
        k: u64,
        (x, w): (&[f64], &[f64]),
        r: f64,
        best_r: f64,
    ) -> Option<Retreat> {
        let (theta, travel) = self.measure(x, w);
        // A residual may stay level for long while x moves steadily; in a cycle x gets nowhere.
        let steady = travel > 0.25 * self.window as f64 * self.factor.min(1.0) * r;
        let troubled = r > 0.95 * self.r && !steady;
        self.idle_windows = if troubled { self.idle_windows + 1 } else { 0 };
        let restart = r > BLOW_UP * best_r;
        let retreat =
            !self.descends && self.factor > LEAST_OMEGA && (restart || self.idle_windows >= 3);
        if retreat {
            self.ceiling = match self.factor {
                high if high > 1.1 => 1.0 + 0.6 * (high - 1.0),
                low => (0.6 * low).max(if low > 1.0 { 1.0 } else { 0.0 }),
            };
            (self.factor, self.idle_windows) = (self.ceiling, 0);
        } else if theta.is_finite() {
            let theta = theta.clamp(0.0, 1.0);
            let (young, gap) = (2.0 / (1.0 + (theta * (2.0 - theta)).sqrt()), 2.0 - self.factor);
            // Along a null vector theta is 0, but the other modes must still die out: no closer to 2
            // than a chain of n rows would want, or than the sweeps so far would have paid for.
            let least = (2.0 / x.len() as f64).min(0.05).max(3.0 / k as f64);
            self.factor = (2.0 - (2.0 - young).clamp(PACE.0 * gap, PACE.1 * gap).max(least))
                .min(self.ceiling);
        }
        self.mark((x, w), r);
        self.plan(k);
        retreat.then_some(Retreat { restart })
    }

    /// The Rayleigh quotient of the move since the window began, and its largest entry.
    fn measure(&self, x: &[f64], w: &[f64]) -> (f64, f64) {
        let moves = || x.iter().zip(&self.x).map(|(new, old)| new - old);
        let travel = moves().fold(0.0, |top: f64, d| top.max(d.abs()));
        let (mut energy, mut size, unit) = (0.0, 0.0, 1.0 / travel);
        for (((d, new), old), e) in moves().zip(w).zip(&self.w).zip(&self.e) {
            // EM is self-adjoint in the inner product 1 / E, if M is symmetric.
            let weighted = if self.descends { d * unit / e } else { d * unit };
            energy += weighted * e * (new - old) * unit;
            size += weighted * d * unit;
        }
        (energy / size, travel)
    }
}
