//! Pseudo-time steps, for where Newton's model is good only very near `x`, or the merit has a local minimum.
//!
//! ```text
//! w(x') + sigma S (x' - x)  in place of  w(x')
//! ```
//!
//! Each is one Newton step on that problem, and `sigma` is as small as lets it do (Kelley and Keyes,
//! "Convergence analysis of pseudo-transient continuation", 1998). On a mesh `S` is the Laplacian of the
//! term's pattern, so that a step is smooth and a front crosses many cells. Elsewhere it is diagonal.

use crate::error::Result;
use crate::iteration::monitor::{Score, Stall};
use crate::matrix::Csr;
use crate::matrix::kernels::max_abs;
use crate::memory;
use crate::problem::Vi;
use crate::verify::linearization::{Jacobian, Linearization};

/// The share of its residual that a step aims to leave, and the range of the changes to `sigma`.
const AIM: f64 = 0.5;
const CHANGES: (f64, f64) = (0.02, 100.0);
/// Steps end once the shift makes up no more than this of the residual.
const FADED: f64 = 0.05;
/// The steps that may pass without a new least residual: for a few unknowns, and times the unknowns for many.
const MOST_IDLE: (usize, usize) = (100, 20_000);
const MOST_RESCUES: usize = 3;
/// A mesh has at least so many unknowns, and at most so many neighbours for each.
const MESH: (usize, usize) = (64, 150);
/// Where the rows have more levels of stiffness than this, those are no fields but a vanishing slope.
const MOST_FIELDS: usize = 8;

#[derive(Default)]
pub(super) struct Flow {
    pub(super) is_on: bool,
    sigma: f64,
    /// The scale of each row of `S`, and whether that is one for all.
    pub(super) stiffness: Vec<f64>,
    pub(super) is_uniform: bool,
    levels: Vec<f64>,
    stall: Stall,
    rescues: usize,
    /// The least shift so far. While that keeps falling, time runs ever faster, whatever the residual does.
    least_shift: f64,
}

/// The usual number of neighbours, and that up to which a row is at the boundary, if the pattern is that of a mesh.
fn neighbours(csr: &Csr) -> Option<(usize, usize)> {
    let (n, mut counts) = (csr.height(), [0; MESH.1]);
    let sample = (0..n).step_by((n / 100) | 1);
    for i in sample.clone() {
        *counts.get_mut(csr.row(i).0.len().checked_sub(1)?)? += 1;
        // The balance at a node of a network does not read its own unknown.
        csr.get(i, i)?;
        csr.entries(i).try_for_each(|(j, _)| csr.get(j, i).map(drop))?;
    }
    let usual = (1..MESH.1).max_by_key(|&count| counts[count])?;
    let is_regular = counts[usual + 1..].iter().all(|&count| count == 0);
    let is_mesh = n >= MESH.0 && 4 * usual < n && 2 * counts[0] < sample.len();
    is_mesh.then_some((usual, if is_regular { usual - 1 } else { 3 * usual / 4 }))
}

impl Flow {
    pub(super) fn is_on_a_mesh(problem: &Vi, jacobian: &Jacobian) -> bool {
        !problem.set.moves() && jacobian.pattern().and_then(neighbours).is_some()
    }

    /// Begins a solve.
    pub(super) fn forget(&mut self) {
        (self.is_on, self.stall, self.sigma, self.rescues) = (false, Stall::new(0.9), 1.0, 0);
        self.stiffness.clear();
        self.least_shift = f64::INFINITY;
    }

    pub(super) fn enter(&mut self) {
        (self.is_on, self.sigma) =
            (true, if self.stiffness.is_empty() { 1.0 } else { 10.0 * self.sigma });
    }

    /// Counts a stall of Newton's method, and says whether it is worth another try.
    pub(super) fn may_rescue(&mut self) -> bool {
        self.rescues += 1;
        self.rescues <= MOST_RESCUES
    }

    pub(super) fn is_stalled(&self) -> bool {
        let most = (MOST_IDLE.1 / self.stiffness.len().max(1)).clamp(MOST_IDLE.0 / 3, MOST_IDLE.0);
        self.stall.steps >= most || self.sigma > 1e100
    }

    /// The stiffness that a step meets is at least so many times that of the rows.
    pub(super) fn resistance(&self) -> f64 {
        self.sigma.max(1.0)
    }

    /// Sets `shifted` to the derivative plus `sigma S`.
    pub(super) fn shift(
        &mut self,
        problem: &Vi,
        linearization: &mut Linearization,
        shifted: &mut Jacobian,
    ) -> Result<()> {
        let (n, levels, stiffness) = (problem.lcp.n(), &mut self.levels, &mut self.stiffness);
        let neighbours = linearization.jacobian.pattern().and_then(neighbours);
        memory::assign(levels, &linearization.stiffness)?;
        let mut is_uniform = false;
        if neighbours.is_some() {
            linearization.level(problem, levels)?;
            let mut seen = [0.0; MOST_FIELDS];
            let is_known = |level: &f64| {
                let place = seen.iter().position(|own| own == level || *own == 0.0);
                place.map(|k| seen[k] = *level).is_some()
            };
            is_uniform = !levels.iter().all(is_known) || seen[1] == 0.0;
        }
        let top = max_abs(levels);
        if is_uniform {
            // What the shift amounts to stays as it was.
            self.sigma *= if stiffness.is_empty() { 1.0 } else { max_abs(stiffness) / top };
            memory::reset(stiffness, n, top)?;
        } else {
            memory::resize(stiffness, n, 0.0)?;
            stiffness.iter_mut().zip(&*levels).for_each(|(own, level)| *own = own.max(*level));
        }
        self.is_uniform = is_uniform;
        let (tangent, sigma, d) = (&linearization.jacobian, self.sigma, &self.stiffness);
        let Some(((usual, boundary), pattern)) = neighbours.zip(tangent.pattern()) else {
            return shifted.shift(tangent, |i| sigma * d[i], |_, _| 0.0);
        };
        let own = |i: usize| {
            let count = pattern.row(i).0.len().saturating_sub(1);
            (if count > boundary { count } else { usual }) as f64 / usual as f64
                + (n as f64).powi(-2)
        };
        shifted.shift(
            tangent,
            |i| sigma * d[i] * own(i),
            |i, j| -sigma * (d[i] * d[j]).sqrt() / usual as f64,
        )
    }

    /// Takes note of a step that has `left` this share of its residual, of which the shift made up `lagging`.
    /// Says whether it stands.
    pub(super) fn observe(&mut self, left: f64, lagging: f64) -> bool {
        let left = if left.is_nan() { f64::INFINITY } else { left };
        self.sigma *= (left / AIM).sqrt().clamp(CHANGES.0, CHANGES.1);
        self.is_on = !(left < AIM && lagging < FADED);
        self.stall.steps += usize::from(left >= 1.0);
        left < 1.0
    }

    pub(super) fn record(&mut self, residual: f64) {
        self.stall.record(Score::Far(residual));
        let shift = self.sigma * max_abs(&self.stiffness);
        if shift < 0.5 * self.least_shift {
            (self.least_shift, self.stall.steps) = (shift, 0);
        }
    }
}
