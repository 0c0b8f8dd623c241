//! Solves with a changing block by whichever means is cheapest.
//!
//! Where a factorization would cost as much as many Krylov iterations, those are tried first. Once
//! they have used the time of a few factorizations, the matrix is factored after all.

use super::aggregation::{Aggregation, may_be_solid};
use super::condensed::{Condensed, LEAST_OPERATIONS};
use super::constrained::Constrained;
use super::direct::{Direct, FACTOR_SPEED};
use super::krylov::Preconditioned;
use super::multigrid::Multigrid;
use super::solver::{Block, Effort, LinearSolver, Request};
use super::ssor::Ssor;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::matrix::kernels::max_abs;
use crate::memory::{self, Lazy, Store};
use crate::tuning::{
    ALL_PRODUCTS, CHEAP_FACTOR, DISSECTED, MOST_FACTOR_ENTRIES, MOST_FACTOR_OPERATIONS,
    MOST_PRODUCTS, NARROW_BAND, SLENDER, SLOW_PRODUCTS, SMALLEST_MESH, SOLID_BLOCKS,
    SOLID_PRODUCTS,
};

type Kept = fn(&mut Store) -> Result<&mut dyn LinearSolver>;

/// The iterative solvers, cheapest first. One that is slow gives way to the next that suits the
/// matrix, and when none is left the first serves for good.
const ITERATIVE: &[Kept] = &[
    kept::<Ssor>,
    kept::<Preconditioned<Multigrid>>,
    kept::<Preconditioned<Aggregation>>,
    kept::<Constrained>,
];
/// The place of the first of those that serve a solid from the start.
const FOR_SOLIDS: usize = 2;

fn kept<S: LinearSolver + Default + Send + 'static>(
    store: &mut Store,
) -> Result<&mut dyn LinearSolver> {
    Ok(store.get::<S>()?)
}

#[derive(Default, Clone, Copy, PartialEq)]
enum Route {
    #[default]
    Undecided,
    /// Iterate for this many more products, and then do as the second says.
    Iterate(f64, Then),
    Factor,
    Condensed,
    Exhausted,
}

#[derive(Clone, Copy, PartialEq)]
enum Then {
    /// Find out what a factorization would cost.
    Order,
    Factor,
    GiveUp,
}

/// For a matrix that is dear even to order.
const ITERATE_FIRST: Route = Route::Iterate(1000.0, Then::Order);

#[derive(Default)]
pub(crate) struct System {
    direct: Direct,
    pub(crate) condensed: Lazy<Condensed>,
    iterative: Store,
    /// The place in [`ITERATIVE`] of the solver that serves; beyond its end once all have had a turn.
    serving: usize,
    route: Route,
    /// Whether to iterate only where a factorization is out of reach.
    pub(crate) prefers_factors: bool,
    pattern: u64,
    /// The work done since [`System::begin`], in about the time a product takes for one entry.
    pub(crate) spent: f64,
    /// The products that a factorization may cost, if there is a limit.
    budget: Option<f64>,
    /// The rows and the shift of the last solve that succeeded. The rows are empty if there is none.
    last: (Vec<bool>, Vec<f64>),
}

impl System {
    /// Starts a solve. Only a warm one builds on the factors of the last.
    pub(crate) fn begin(&mut self, m: &Matrix, warm: bool) {
        if !warm {
            self.direct.factor.forget();
            self.direct.is_interchanging = false;
            self.condensed.made().into_iter().for_each(Condensed::forget);
        }
        if !(warm && self.route == Route::Factor && self.pattern == m.stamp().pattern) {
            self.route = Route::Undecided;
        }
        (self.pattern, self.spent, self.budget) = (m.stamp().pattern, 0.0, None);
        self.last.0.clear();
        (self.serving, self.direct.padding) = (if warm { self.serving } else { 0 }, 0.0);
    }

    /// Starts a solve that should cost about this many products, and no ordering if it can.
    pub(crate) fn begin_thrifty(&mut self, m: &Matrix, products: f64) -> Result<()> {
        self.begin(m, false);
        if m.sparse().is_some()
            && m.n() > SMALLEST_MESH
            && m.bandwidth().0.max(m.bandwidth().1) > NARROW_BAND
        {
            (self.route, self.budget) =
                (Route::Iterate(products.min(MOST_PRODUCTS), Then::Order), Some(products));
            self.serving = self.for_solid(m)?.unwrap_or(0);
        }
        Ok(())
    }

    /// Factors from now on, if that is within the budget. For when an iteration has already failed.
    pub(crate) fn prefer_factors(&mut self, m: &Matrix) -> Result<()> {
        let most = self.budget.unwrap_or(0.0) * FACTOR_SPEED * m.product_cost();
        if LEAST_OPERATIONS * m.extent()?.breadth.powi(3) < most
            && self.direct.factor.cost(m)?.operations < most.min(MOST_FACTOR_OPERATIONS)
        {
            self.route = Route::Factor;
        }
        Ok(())
    }

    /// Whether it has solved anything since it began.
    pub(crate) fn has_solved(&self) -> bool {
        !self.last.0.is_empty()
    }

    pub(crate) fn forget_last(&mut self) {
        self.last.0.clear();
    }

    /// Solves as the last call did, with its shift, and with its factors if the rows are the same.
    /// The request's scales are used only with a shift.
    pub(crate) fn solve_as_before(&mut self, request: Request, b: &mut [f64]) -> Result<bool> {
        let (again, shift) = (self.last.0 == request.block.rows, std::mem::take(&mut self.last.1));
        let (block, scales) = (
            Block { shift: &shift, ..request.block },
            request.scales.filter(|_| !shift.is_empty()),
        );
        let solved = self.solve_by_route(Request { block, again, scales, ..request }, b);
        self.last.1 = shift;
        memory::assign(&mut self.last.0, if solved? { request.block.rows } else { &[] })?;
        Ok(self.has_solved())
    }

    /// Whether `m` is the stiffness of a solid, with or without constraints, whose blocks cost
    /// little more than their products.
    pub(crate) fn is_solid(&mut self, m: &Matrix) -> Result<bool> {
        Ok(self.for_solid(m)?.is_some())
    }

    fn for_solid(&mut self, m: &Matrix) -> Result<Option<usize>> {
        for k in (FOR_SOLIDS..ITERATIVE.len()).filter(|_| may_be_solid(m)) {
            if ITERATIVE[k](&mut self.iterative)?.suits(m) {
                return Ok(Some(k));
            }
        }
        Ok(None)
    }

    /// About the products that a contact problem on `m` takes by multigrid.
    pub(crate) fn multigrid_products(m: &Matrix) -> Result<f64> {
        let is_slow = Self::is_slender(m)? && m.hints().mode_count() == 0;
        Ok(if is_slow { SOLID_PRODUCTS.1 } else { SOLID_PRODUCTS.0 })
    }

    pub(crate) fn is_slender(m: &Matrix) -> Result<bool> {
        Ok(m.extent()?.depth.powi(3) > SLENDER * m.n() as f64)
    }

    /// Solves by the condensed factors from now on, for as long as they take the blocks.
    pub(crate) fn condense(&mut self) {
        self.route = Route::Condensed;
    }

    /// Whether solves are only as accurate as requested.
    pub(crate) fn is_iterative(&self) -> bool {
        matches!(self.route, Route::Iterate(..))
    }

    /// Solves in place on the requested rows of `b`. False if the block is singular or otherwise
    /// beyond the means allowed, or if `stop` said so.
    pub(crate) fn solve(&mut self, request: Request, b: &mut [f64]) -> Result<bool> {
        self.last.0.clear();
        let solved = self.solve_by_route(request, b)?;
        if solved {
            memory::assign(&mut self.last.1, request.block.shift)?;
            memory::assign(&mut self.last.0, request.block.rows)?;
        }
        Ok(solved)
    }

    fn solve_by_route(&mut self, request: Request, b: &mut [f64]) -> Result<bool> {
        let (m, was_iterative) = (request.block.m, self.is_iterative());
        let entries = m.product_cost();
        if self.route == Route::Condensed && !self.condensed.get()?.takes(&request.block) {
            self.route = Route::Undecided;
        }
        self.choose(m, entries, request.saddle_scales().is_none() && !self.prefers_factors)?;
        let request =
            Request { again: request.again && was_iterative == self.is_iterative(), ..request };
        let (effort, retry) = match self.route {
            Route::Iterate(credit, then) => self.iterate(request, b, credit, then)?,
            Route::Exhausted => (Effort::default(), false),
            _ => (self.factors()?.solve(request, b)?, false),
        };
        self.spent += (4.0 + effort.products) * entries + 500.0;
        if retry && !(request.stop)() {
            return self.solve_by_route(Request { again: false, ..request }, b);
        }
        Ok(effort.solved && max_abs(b).is_finite())
    }

    /// Solves with the block of the last call, which must have been factored.
    pub(crate) fn solve_again(&mut self, request: Request, b: &mut [f64]) -> Result<()> {
        let effort = self.factors()?.solve(Request { again: true, ..request }, b)?;
        self.spent += effort.products * request.block.m.product_cost();
        Ok(())
    }

    /// Whether the last solve has failed because the block is singular to rounding.
    pub(crate) fn has_met_zero_pivot(&self) -> bool {
        self.route == Route::Factor && self.direct.is_singular
    }

    /// Of the block that was last factored, relative to its diagonal entry.
    pub(crate) fn least_pivot(&mut self) -> Result<f64> {
        Ok(self.factors()?.least_pivot())
    }

    fn factors(&mut self) -> Result<&mut dyn LinearSolver> {
        Ok(if self.route == Route::Condensed { self.condensed.get()? } else { &mut self.direct })
    }

    /// Also says whether another solver should try, as the block may not be to blame.
    fn iterate(
        &mut self,
        request: Request,
        b: &mut [f64],
        credit: f64,
        then: Then,
    ) -> Result<(Effort, bool)> {
        let suits = |k: &usize| {
            ITERATIVE[*k](&mut self.iterative).is_ok_and(|next| next.suits(request.block.m))
        };
        let successor = (self.serving + 1..ITERATIVE.len()).find(suits);
        let most = successor.map_or(credit.clamp(200.0, MOST_PRODUCTS), |_| SLOW_PRODUCTS);
        let solver = ITERATIVE[self.serving % ITERATIVE.len()](&mut self.iterative)?;
        let effort = solver.solve(Request { most_products: most as usize, ..request }, b)?;
        let gives_way = !effort.solved
            && (successor.is_some() || !self.serving.is_multiple_of(ITERATIVE.len()));
        self.route = Route::Iterate(credit - if gives_way { 0.0 } else { effort.products }, then);
        if gives_way {
            self.serving = successor.unwrap_or(ITERATIVE.len());
            return Ok((effort, true));
        }
        // A shifted block is not singular, so it is the iteration that is at fault.
        let shifted = effort.products > 0.0 && !request.block.shift.is_empty();
        let retry =
            !effort.solved && then != Then::GiveUp && (shifted || effort.products >= most.floor());
        if retry {
            self.route = Route::Iterate(0.0, then);
        }
        Ok((effort, retry))
    }

    /// Unless sweeps `may_help`, they are only for a matrix that cannot be factored.
    fn choose(&mut self, m: &Matrix, entries: f64, may_help: bool) -> Result<()> {
        if self.route == Route::Undecided
            && let Some(solver) = self.for_solid(m)?
        {
            let budget = Self::multigrid_products(m)? * FACTOR_SPEED * entries / SOLID_BLOCKS;
            // As a band, or dissected as a thin plate is. Only if that passes is it worth ordering.
            let (n, breadth) = (m.n() as f64, m.n() as f64 / m.extent()?.depth);
            let is_cheap = m.signs().positive_diagonal
                && n * breadth * (breadth / 2.0).min(DISSECTED) < budget
                && self.direct.factor.cost(m)?.operations < budget;
            (self.route, self.serving) =
                (if is_cheap { Route::Factor } else { ITERATE_FIRST }, solver);
        }
        let large = m.sparse().filter(|_| m.n() > SMALLEST_MESH);
        let budget = self.budget;
        let is_beyond =
            |operations: f64| budget.is_some_and(|most| operations > most * FACTOR_SPEED * entries);
        self.route = match (self.route, large) {
            (Route::Factor | Route::Condensed | Route::Exhausted, _) => self.route,
            (_, None) => Route::Factor,
            (Route::Iterate(credit, _), _) if credit > 0.0 => self.route,
            (Route::Iterate(_, Then::Factor), _) => Route::Factor,
            (Route::Iterate(_, Then::GiveUp), _) => Route::Exhausted,
            // Ordering a graph that has no small separators is itself slow.
            (Route::Undecided, _) if may_help && m.extent()?.breadth.powi(3) > 2e4 * entries => {
                ITERATE_FIRST
            }
            _ if is_beyond(LEAST_OPERATIONS * m.extent()?.breadth.powi(3)) => Route::Exhausted,
            _ => {
                let cost = self.direct.factor.cost(m)?;
                let products = cost.operations / (FACTOR_SPEED * entries);
                if is_beyond(cost.operations) {
                    Route::Exhausted
                } else if cost.entries > MOST_FACTOR_ENTRIES
                    || cost.operations > MOST_FACTOR_OPERATIONS
                {
                    Route::Iterate(ALL_PRODUCTS, Then::GiveUp)
                } else if may_help && products > CHEAP_FACTOR && budget.is_none() {
                    Route::Iterate(3.0 * products, Then::Factor)
                } else {
                    Route::Factor
                }
            }
        };
        Ok(())
    }
}
