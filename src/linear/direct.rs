//! Solves by a factorization: Cholesky or LU as the block is, with interchanges, or padded.
//!
//! Without interchanges `[A -B'; B 0]` needs a shift near the root of the rounding unit (Gill,
//! Saunders and Shinnerl, "On the stability of Cholesky factorization for symmetric quasidefinite
//! systems", 1996). A block with less is factored with its diagonal padded, and those factors
//! precondition generalised conjugate residuals on the block that was asked for.

use super::factor::{Factor, Interchanged, Pivoted};
use super::krylov::Gcr;
use super::solver::{Block, Effort, LinearSolver, Preconditioner, Request, Scales};
use crate::error::Result;
use crate::matrix::kernels::{axpy, dot};
use crate::memory;

/// Multiplications that a factorization does in the time that a product takes for one entry.
pub(super) const FACTOR_SPEED: f64 = 16.0;
/// A factorization with interchanges is far slower, and is not attempted beyond these.
const MOST_PIVOTED_OPERATIONS: f64 = 1e9;
/// The scaled padding lies between these. It rises by the first factor and falls by the second.
const PADDING: (f64, f64) = (1e-13, 1e-6);
const PACE: (f64, f64) = (100.0, 4.0);
/// The fall of the residual that is asked of padded factors.
const PADDED_ACCURACY: f64 = 1e-4;
/// Factors that leave this much of a right side on their own block are unstable.
const UNSTABLE: f64 = 0.1;

#[derive(Default, Clone, Copy, PartialEq)]
enum Factors {
    #[default]
    Plain,
    Interchanged,
    Padded,
}

#[derive(Default)]
pub(super) struct Direct {
    pub(super) factor: Factor,
    pivoted: Pivoted,
    dense: Interchanged,
    factors: Factors,
    pub(super) is_interchanging: bool,
    /// Whether the last factorization has found no pivot, even with interchanges.
    pub(super) is_singular: bool,
    pub(super) padding: f64,
    padded_shift: Vec<f64>,
    /// What the residual of each row is multiplied by.
    weights: Vec<f64>,
    gcr: Gcr,
    solution: Vec<f64>,
    /// The work of this call, in the time that a product takes for one entry.
    work: f64,
}

impl LinearSolver for Direct {
    fn solve(&mut self, request: Request, b: &mut [f64]) -> Result<Effort> {
        self.work = 0.0;
        let solved = !request.again && self.solve_padded(request, b)? || {
            let factored = request.again || self.refactor(request)?;
            match self.factors {
                _ if !factored => {}
                Factors::Plain => self.factor.solve(b),
                Factors::Interchanged if request.block.m.sparse().is_none() => self.dense.solve(b),
                Factors::Interchanged => self.pivoted.solve(b),
                Factors::Padded => drop(self.iterate(&request.block, b, false)?),
            }
            factored
        };
        Ok(Effort { solved, products: self.work / request.block.m.product_cost() })
    }

    fn least_pivot(&self) -> f64 {
        if self.factors == Factors::Plain { self.factor.smallest } else { 0.0 }
    }
}

impl Direct {
    fn refactor(&mut self, Request { block, interchanges, stop, .. }: Request) -> Result<bool> {
        let cost = self.factor.cost(block.m)?;
        self.is_singular = false;
        self.work += cost.time();
        // What needed interchanges the last time is likely to again.
        let is_known = interchanges && self.is_interchanging && block.m.sparse().is_none();
        let factored = !is_known && self.factor.prepare(&block, stop)?;
        self.is_interchanging = !factored && interchanges;
        self.factors = if factored { Factors::Plain } else { Factors::Interchanged };
        if !factored && interchanges && block.m.sparse().is_none() {
            let factored = self.dense.factor(&block, block.m.units()?, stop)?;
            self.work += 4.0 * cost.time();
            self.is_singular = !factored && !stop();
            return Ok(factored);
        }
        if factored || !interchanges || cost.operations >= MOST_PIVOTED_OPERATIONS {
            return Ok(factored);
        }
        let factored = self.pivoted.factor(&block, self.factor.order(), stop)?;
        self.work += 3.0 * self.pivoted.operations as f64;
        self.is_singular = !factored && !self.pivoted.is_spent() && !stop();
        Ok(factored)
    }

    /// Factors with as little padding as is stable and solves, if that is allowed and any is.
    fn solve_padded(&mut self, request: Request, b: &mut [f64]) -> Result<bool> {
        let (block, n) = (request.block, b.len());
        let Some(Scales { rows, cols, signs }) = request.saddle_scales() else { return Ok(false) };
        // A row with a large shift is its own unknown's alone.
        let weight = |i: usize| rows[i] / (1.0 + block.shift[i] * rows[i] * cols[i]);
        memory::refill(
            &mut self.weights,
            (0..n).map(|i| if block.rows[i] { weight(i) } else { 0.0 }),
        )?;
        self.padding = if self.padding > PADDING.0 { self.padding / PACE.1 } else { 0.0 };
        while self.padding <= PADDING.1 && !(request.stop)() {
            let mut shift = std::mem::take(&mut self.padded_shift);
            memory::refill(
                &mut shift,
                (0..n).map(|i| block.shift[i].max(self.padding / (rows[i] * cols[i]))),
            )?;
            let padded = Block { shift: &shift, signs, ..block };
            let factored =
                self.refactor(Request { block: padded, interchanges: false, ..request })?;
            self.padded_shift = shift;
            if factored && let Some(steps) = self.iterate(&block, b, true)? {
                // Factors that sufficed by themselves need no iteration on later right sides.
                self.factors = if steps == 1 { Factors::Plain } else { Factors::Padded };
                return Ok(true);
            }
            self.padding = PACE.0 * self.padding.max(PADDING.0);
        }
        // More would hide that the block is not monotone.
        self.padding = 0.0;
        Ok(false)
    }

    /// Iterates on `block` with the padded factors. If they are `untried` and prove unstable, it
    /// leaves `b`; else it counts its steps.
    fn iterate(
        &mut self,
        block: &Block,
        b: &mut [f64],
        mut untried: bool,
    ) -> Result<Option<usize>> {
        let (n, Direct { factor, padded_shift, weights, gcr, solution, work, .. }) =
            (b.len(), self);
        memory::refill(&mut gcr.r, b.iter().zip(&*weights).map(|(b, weight)| b * weight))?;
        memory::reset(solution, n, 0.0)?;
        let direction = |r: &[f64], z: &mut [f64], image: &mut [f64]| {
            (0..n).for_each(|i| z[i] = if block.rows[i] { r[i] / weights[i] } else { 0.0 });
            factor.solve(z);
            block.m.multiply(z, image);
            let missed =
                |i: usize| (weights[i] * (image[i] + padded_shift[i] * z[i]) - r[i]).powi(2);
            let unstable = std::mem::take(&mut untried)
                && (0..n).map(missed).sum::<f64>() > UNSTABLE.powi(2) * dot(r, r);
            (0..n).for_each(|i| image[i] = weights[i] * (image[i] + block.shift[i] * z[i]));
            !unstable
        };
        let steps =
            gcr.solve(PADDED_ACCURACY, direction, |multiple, z| axpy(multiple, z, solution))?;
        (0..n).filter(|&i| steps.is_some() && block.rows[i]).for_each(|i| b[i] = solution[i]);
        *work +=
            steps.unwrap_or(1) as f64 * (1.0 + factor.products()) * block.m.values().len() as f64;
        Ok(steps)
    }
}
