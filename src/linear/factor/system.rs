//! Solves with a changing block by whichever means is cheapest.
//!
//! Where a factorization would cost as much as many Krylov iterations, those are tried first. Once
//! they have used the time of a few factorizations, the matrix is factored after all.

use super::iterative::Iterative;
use super::padded::{Padded, Scales};
use super::pivoted::Pivoted;
use super::{Block, Factor, Stop, TINY_PIVOT};
use crate::error::Result;
use crate::matrix::kernels::max_abs;
use crate::matrix::{Csr, Matrix};
use crate::memory;

/// Multiplications that a factorization does in the time that a product takes for one entry.
const FACTOR_SPEED: f64 = 16.0;
/// A matrix is factored at once if that costs fewer products than this.
const CHEAP_FACTOR: f64 = 100.0;
/// A band this narrow is factored for the price of a few products.
const NARROW: usize = 16;
/// No factorization is attempted beyond these entries and multiplications.
const MOST_ENTRIES: f64 = 2.5e8;
const MOST_OPERATIONS: f64 = 1e12;
/// The same for one with interchanges, which is far slower.
const MOST_PIVOTED_OPERATIONS: f64 = 1e9;
/// The fall of the residual that is asked of padded factors.
const PADDED_ACCURACY: f64 = 1e-4;
/// The most products in one Krylov solve, and in all of them where there is no alternative.
const MOST_PRODUCTS: f64 = 2000.0;
const ALL_PRODUCTS: f64 = 2e4;

#[derive(Default, Clone, Copy, PartialEq)]
enum Route {
    #[default]
    Undecided,
    /// Iterate for this many more products, and then do as the second says.
    Iterate(f64, Then),
    Factor,
    Exhausted,
}

#[derive(Clone, Copy, PartialEq)]
enum Then {
    /// Find out what a factorization would cost.
    Order,
    Factor,
    GiveUp,
}

/// What to solve with.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) rows: &'a [bool],
    /// Added to the diagonal; may be empty.
    pub(crate) shift: &'a [f64],
    /// Whether the block is that of the last call.
    pub(crate) again: bool,
    /// Whether to go on where a pivot is not positive.
    pub(crate) interchanges: bool,
    /// The reduction of the residual at which an iterative solve may stop.
    pub(crate) accuracy: f64,
    /// With these, a shifted block that is not definite may be padded for a stable factorization.
    pub(crate) scales: Option<Scales<'a>>,
}

#[derive(Default)]
pub(crate) struct System {
    factor: Factor,
    pivoted: Pivoted,
    /// Whether `pivoted` holds the factors.
    interchanged: bool,
    padded: Padded,
    /// Whether the factors are those of a padded block.
    is_padded: bool,
    iterative: Iterative,
    route: Route,
    pattern: u64,
    /// The work done since [`System::begin`], in about the time a product takes for one entry.
    pub(crate) spent: f64,
}

impl System {
    /// Starts a solve. Only a warm one builds on the factors of the last.
    pub(crate) fn begin(&mut self, m: &Matrix, warm: bool) {
        if !warm {
            self.factor.forget();
        }
        if !(warm && self.route == Route::Factor && self.pattern == m.stamp().pattern) {
            self.route = Route::Undecided;
        }
        (self.pattern, self.spent) = (m.stamp().pattern, 0.0);
        self.padded.reset();
    }

    /// Starts a solve that should cost about this many products, and no ordering if it can.
    pub(crate) fn begin_thrifty(&mut self, m: &Matrix, products: f64) {
        self.begin(m, false);
        if m.bandwidth().0.max(m.bandwidth().1) > NARROW {
            self.route = Route::Iterate(products, Then::Order);
        }
    }

    /// Whether solves are only as accurate as requested.
    pub(crate) fn is_iterative(&self) -> bool {
        matches!(self.route, Route::Iterate(..))
    }

    /// Solves in place on the requested rows of `b`. False if the block is singular or otherwise
    /// beyond the means allowed, or if `stop` said so.
    pub(crate) fn solve(
        &mut self,
        m: &Matrix,
        request: Request,
        b: &mut [f64],
        stop: Stop,
    ) -> Result<bool> {
        let Request { rows, shift, again, .. } = request;
        let block = Block { m, rows, shift, symmetric: m.is_symmetric() };
        let entries = (m.values().len() + 4 * m.n()) as f64;
        let was_iterative = self.is_iterative();
        self.choose(m, entries)?;
        self.spent += 4.0 * entries + 500.0;
        match &mut self.route {
            Route::Iterate(credit, then) => {
                if !(again && was_iterative || self.iterative.prepare(&block)?) {
                    return Ok(false);
                }
                let most = credit.clamp(200.0, MOST_PRODUCTS) as usize;
                let effort = self.iterative.solve(b, request.accuracy, most, stop)?;
                *credit -= effort.products as f64;
                self.spent += entries * effort.products as f64;
                if effort.converged
                    || *then == Then::GiveUp
                    || shift.is_empty() && effort.products < most
                {
                    return Ok(effort.converged && max_abs(b).is_finite());
                }
                // A shifted block is not singular, so it is the iteration that is at fault.
                *credit = 0.0;
                return Ok(!stop() && self.solve(m, Request { again: false, ..request }, b, stop)?);
            }
            Route::Exhausted => return Ok(false),
            _ => {}
        }
        if again && !was_iterative {
            self.solve_again(m, request, b)?;
        } else if !self.solve_padded(&block, request, b, stop)? {
            if !self.refactor(&block, request.interchanges, stop)? {
                return Ok(false);
            }
            self.solve_again(m, request, b)?;
        }
        Ok(max_abs(b).is_finite())
    }

    /// Solves with the block of the last call, which must have been factored.
    pub(crate) fn solve_again(
        &mut self,
        m: &Matrix,
        request: Request,
        b: &mut [f64],
    ) -> Result<()> {
        if self.is_padded {
            let block = Block { m, rows: request.rows, shift: request.shift, symmetric: false };
            self.precondition(&block, b, true)?;
        } else if self.interchanged {
            self.pivoted.solve(b);
        } else {
            self.factor.solve(b);
        }
        Ok(())
    }

    /// Factors with as little padding as is stable and solves, if that is allowed and any is.
    fn solve_padded(
        &mut self,
        block: &Block,
        request: Request,
        b: &mut [f64],
        stop: Stop,
    ) -> Result<bool> {
        self.is_padded = false;
        let Some(scales) = request.scales.filter(|_| !block.m.signs().positive_diagonal) else {
            return Ok(false);
        };
        self.padded.lower();
        loop {
            self.padded.prepare(block, scales)?;
            let shift = std::mem::take(&mut self.padded.shift);
            let factored = self.refactor(&Block { shift: &shift, ..*block }, false, stop);
            self.padded.shift = shift;
            self.is_padded = factored? && self.precondition(block, b, false)?;
            if self.is_padded || stop() || !self.padded.raise() {
                return Ok(self.is_padded);
            }
        }
    }

    /// Iterates on `block` with the padded factors. False if they are unstable and need not do.
    fn precondition(&mut self, block: &Block, b: &mut [f64], persist: bool) -> Result<bool> {
        let (cost, factor) = (self.factor.cost(block.m)?, &mut self.factor);
        let steps =
            self.padded.solve(block, b, (PADDED_ACCURACY, persist), &mut |z| factor.solve(z))?;
        self.spent +=
            steps.unwrap_or(1) as f64 * (2.0 * cost.entries + block.m.values().len() as f64);
        Ok(steps.is_some())
    }

    fn refactor(&mut self, block: &Block, interchanges: bool, stop: Stop) -> Result<bool> {
        let cost = self.factor.cost(block.m)?;
        self.spent += cost.operations / FACTOR_SPEED + 8.0 * cost.entries;
        let least = if block.shift.is_empty() { TINY_PIVOT } else { f64::EPSILON };
        self.interchanged = self.factor.factor(block.m, block.rows, block.shift, stop)? < least;
        if !(self.interchanged && interchanges && cost.operations < MOST_PIVOTED_OPERATIONS) {
            return Ok(!self.interchanged);
        }
        let order = self.factor.analysis.as_ref().map_or(&[][..], |analysis| &analysis.order);
        let factored = self.pivoted.factor(block, order, stop)?;
        self.spent += 3.0 * self.pivoted.operations as f64;
        Ok(factored)
    }

    fn choose(&mut self, m: &Matrix, entries: f64) -> Result<()> {
        let large = m.sparse().filter(|_| m.n() > 1000);
        self.route = match (self.route, large) {
            (_, None) => Route::Factor,
            (Route::Factor | Route::Exhausted, _) => self.route,
            (Route::Iterate(credit, _), _) if credit > 0.0 => self.route,
            (Route::Iterate(_, Then::Factor), _) => Route::Factor,
            (Route::Iterate(_, Then::GiveUp), _) => Route::Exhausted,
            // Ordering a graph that has no small separators is itself slow.
            (Route::Undecided, Some(csr)) if breadth(csr)?.powi(3) > 2e4 * entries => {
                Route::Iterate(1000.0, Then::Order)
            }
            _ => {
                let cost = self.factor.cost(m)?;
                let products = cost.operations / (FACTOR_SPEED * entries);
                if cost.entries > MOST_ENTRIES || cost.operations > MOST_OPERATIONS {
                    Route::Iterate(ALL_PRODUCTS, Then::GiveUp)
                } else if products > CHEAP_FACTOR {
                    Route::Iterate(3.0 * products, Then::Factor)
                } else {
                    Route::Factor
                }
            }
        };
        Ok(())
    }
}

/// The widest level of a breadth-first search, as a rough size of the largest separator. Rows so
/// long that an ordering would put them last are not followed.
fn breadth(csr: &Csr) -> Result<f64> {
    let n = csr.height();
    let (mut seen, mut queue) = (memory::filled(n, false)?, memory::reserved::<u32>(n)?);
    let (mut widest, mut done, long) = (0, 0, 10 * n.isqrt());
    for root in 0..n {
        if !std::mem::replace(&mut seen[root], true) {
            queue.push(root as u32);
        }
        while done < queue.len() {
            let level = done..queue.len();
            (widest, done) = (widest.max(level.len()), level.end);
            for k in level {
                let cols = csr.row(queue[k] as usize).0;
                for &j in if cols.len() > long { &[] } else { cols } {
                    if !std::mem::replace(&mut seen[j as usize], true) {
                        queue.push(j);
                    }
                }
            }
        }
    }
    Ok(widest as f64)
}
