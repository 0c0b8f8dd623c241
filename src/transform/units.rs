//! Puts the unknowns of a mesh in one unit.
//!
//! Multigrid interpolates constants. Where each unknown has a unit of its own, the field of low energy
//! is rough instead, and many rows sum to less than 0. A few Jacobi steps on `Mv = 0` find that field,
//! as in adaptive multigrid, and it becomes the unit.

use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Run, Step};
use crate::matrix::kernels::{largest, max_abs};
use crate::matrix::{Matrix, Stamp};
use crate::memory;
use crate::problem::Lcp;
use crate::tuning::SMALLEST_MESH;

/// Units are rough if one sampled row in so many sums to less than minus this share of its diagonal entry.
const ROUGH_ROWS: (usize, f64) = (8, 0.05);
const SAMPLED_ROWS: usize = 128;
/// The positive couplings of a scalar field are at most this share of the negative ones.
const POSITIVE_SHARE: f64 = 0.1;
const JACOBI_STEPS: usize = 10;
const DAMPING: f64 = 0.75;

#[derive(Default)]
pub(crate) struct Units {
    posed: Posed,
    /// The matrix that has been looked at, and whether its field has been found.
    source: (Stamp, bool),
    field: Vec<f64>,
    image: Vec<f64>,
}

/// Whether the rows, in these units, look like those of a scalar field whose units are rough.
fn is_rough(m: &Matrix, unit: impl Fn(usize) -> f64) -> bool {
    let (sample, mut rough, mut sums) =
        ((0..m.n()).step_by((m.n() / SAMPLED_ROWS) | 1), 0, [0.0; 2]);
    for i in sample.clone() {
        let mut own = [0.0; 2];
        m.for_row(i, |j, a| {
            own[usize::from(a > 0.0)] += if j == i { 0.0 } else { a.abs() * unit(j) }
        });
        let diagonal = m.diagonal()[i] * unit(i);
        rough += usize::from(own[0] - own[1] > (1.0 + ROUGH_ROWS.1) * diagonal);
        (0..2).for_each(|k| sums[k] += own[k] / (own[0] + own[1] + diagonal));
    }
    ROUGH_ROWS.0 * rough >= sample.len() && sums[1] <= POSITIVE_SHARE * sums[0]
}

impl Units {
    /// Says whether the field is positive, and has made the rows smooth.
    fn find(&mut self, m: &Matrix) -> Result<bool> {
        let (n, diagonal, Units { field, image, .. }) = (m.n(), m.diagonal(), self);
        // The rows may have taken the units too, or not. The first guess is the smoother.
        let roughness = |power: f64| {
            let unit = |j: usize| diagonal[j].powf(-power);
            let sum = |i: usize| {
                m.entries(i).map(|(j, a)| a * unit(j)).sum::<f64>() / (diagonal[i] * unit(i))
            };
            (0..n).step_by((n / SAMPLED_ROWS) | 1).map(|i| sum(i).abs().ln_1p()).sum::<f64>()
        };
        let power =
            [0.0, 0.5, 1.0].into_iter().min_by(|&a, &b| roughness(a).total_cmp(&roughness(b)));
        let first = |own: f64| match power {
            Some(0.5) => own.sqrt().recip(),
            Some(1.0) => own.recip(),
            _ => 1.0,
        };
        memory::refill(field, diagonal.iter().map(|&own| first(own)))?;
        memory::resize(image, n, 0.0)?;
        for _ in 0..if is_rough(m, |j| field[j]) { JACOBI_STEPS } else { 0 } {
            m.multiply(field, image);
            for i in 0..n {
                field[i] =
                    (field[i] - DAMPING * image[i] / diagonal[i]).max((1.0 - DAMPING) * field[i]);
            }
        }
        let top = max_abs(field);
        field.iter_mut().for_each(|unit| *unit /= top);
        Ok(largest(field.iter().map(|unit| unit.recip())) < 1e100 && !is_rough(m, |j| field[j]))
    }
}

impl Transform for Units {
    fn may_apply(Lcp { m, .. }: &Lcp) -> bool {
        m.n() >= SMALLEST_MESH
            && m.sparse().is_some()
            && m.tridiagonal().is_none()
            && m.signs().positive_diagonal
    }

    fn applies(&mut self, Lcp { m, .. }: &Lcp) -> Result<bool> {
        if self.source.0 != m.stamp() {
            let is_found = is_rough(m, |_| 1.0) && self.find(m)?;
            if is_found {
                self.posed.selection.choose(m.n(), |i| Some([self.field[i]; 2]))?;
            }
            self.source = (m.stamp(), is_found);
        }
        Ok(self.source.1)
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        run.log(format_args!("the unknowns are put in one unit"));
        self.posed.take(lcp, x)?;
        let Posed { m, q, lower, upper, .. } = &self.posed;
        // The residual has the unit of x.
        let origin = &mut self.field;
        origin.fill(0.0);
        let posed = Lcp { m, q, lower, upper };
        posed.project(origin);
        let goal = run.goal;
        run.goal = goal.rescaled(posed.evaluate(origin, &mut self.image));
        let ending = self.posed.solve_by(solver, lcp, x, run);
        run.goal = goal;
        ending
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.posed
    }
}
