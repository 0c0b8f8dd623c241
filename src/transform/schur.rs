//! The Schur complement `S = D - C inv(A) B` of a border, found only for the columns that move.

use super::{Posed, Solver};
use crate::error::Result;
use crate::iteration::{Cache, Outcome, Run, Step};
use crate::linear::small;
use crate::matrix::kernels::{axpy, dot, max_abs};
use crate::matrix::{Matrix, Storage};
use crate::memory;
use crate::problem::Lcp;
use crate::verify::{Equations, Lender};

/// The fall of the residual in the solve for a response.
const RESPONSE_ACCURACY: f64 = 3e-2;
/// The share of the compliance of `A`'s diagonal that is added to `S`, in case too few rows are free.
const LEAST_COMPLIANCE: f64 = 1e-3;
const MOST_SMALL_STEPS: u64 = 200;

/// Something for each row of the border.
pub(super) type Few = [f64; small::MOST];

/// What belongs to one unknown of the border.
#[derive(Default)]
struct Column {
    /// Its entries in `B`, and what the diagonal of `A` alone would make of its entry in `S`.
    entries: Vec<(u32, f64)>,
    compliance: f64,
    /// How all unknowns follow it: `-inv(A) B`, and 1 for itself. Empty until that is needed.
    response: Vec<f64>,
    reach: f64,
    /// What that response does to the border's rows, and the same after Broyden's updates.
    image: Few,
    updated: Few,
}

#[derive(Default)]
pub(super) struct Complement {
    pub(super) rows: Vec<usize>,
    columns: Vec<Column>,
    free: Vec<bool>,
    m: Matrix,
    cache: Cache,
}

impl Column {
    fn respond(
        &mut self,
        (own, rows): (usize, &[usize]),
        posed: &mut Posed,
        equations: &mut Equations,
    ) -> Result<bool> {
        let (m, free, response) = (equations.lcp.m, equations.free, &mut self.response);
        memory::reset(response, m.n(), 0.0)?;
        self.entries
            .iter()
            .filter(|entry| free[entry.0 as usize])
            .for_each(|&(i, a)| response[i as usize] = -a);
        if max_abs(response) > 0.0 {
            if !posed.solve(&Equations { accuracy: RESPONSE_ACCURACY, ..*equations }, response)? {
                response.clear();
                return Ok(false);
            }
            equations.again = true;
        }
        (0..m.n()).filter(|&i| !free[i]).for_each(|i| response[i] = 0.0);
        (self.reach, response[own]) = (max_abs(response), 1.0);
        self.image =
            std::array::from_fn(|l| rows.get(l).map_or(0.0, |&i| m.row_times(i, response)));
        self.updated = self.image;
        Ok(true)
    }
}

impl Complement {
    pub(super) fn find_columns(&mut self, m: &Matrix, posed: &Posed) -> Result<()> {
        memory::make_room(&mut self.columns, self.rows.len())?;
        self.columns.resize_with(self.rows.len(), Column::default);
        for (column, &j) in self.columns.iter_mut().zip(&self.rows) {
            let entries = posed.selection.kept().map(|i| (i as u32, m.entry(i, j)));
            memory::refill(&mut column.entries, entries.filter(|entry| entry.1 != 0.0))?;
            let through =
                |&(i, a): &(u32, f64)| a * m.entry(j, i as usize) / m.diagonal()[i as usize];
            column.compliance = column.entries.iter().map(|entry| through(entry).abs()).sum();
        }
        Ok(())
    }

    /// Adds `Bz` to the loads on `y`.
    pub(super) fn add_loads(&self, x: &[f64], Posed { selection, q, .. }: &mut Posed) {
        for (column, &j) in self.columns.iter().zip(&self.rows) {
            for &(i, a) in &column.entries {
                selection.place(i as usize).into_iter().for_each(|place| q[place] += a * x[j]);
            }
        }
    }

    pub(super) fn gather(&self, values: &[f64]) -> Few {
        std::array::from_fn(|k| self.rows.get(k).map_or(0.0, |&i| values[i]))
    }

    pub(super) fn forget(&mut self) {
        self.columns.iter_mut().for_each(|column| column.response.clear());
    }

    fn known(&self) -> impl Iterator<Item = (usize, &Column)> {
        self.columns.iter().enumerate().filter(|(_, column)| !column.response.is_empty())
    }

    /// Finds the responses that are missing for the unknowns that are free to move, unless `A` is singular.
    pub(super) fn complete(
        &mut self,
        posed: &mut Posed,
        lcp: &Lcp,
        (x, w): (&[f64], &[f64]),
        run: &Run,
    ) -> Result<bool> {
        let (Complement { rows, columns, free, .. }, stop) = (self, &|| run.is_late());
        memory::refill(free, (0..x.len()).map(|i| lcp.is_released(i, x[i], 0.0)))?;
        let equations = &mut Equations::of(*lcp, free, stop, run.team);
        for (column, &i) in columns.iter_mut().zip(&*rows) {
            let is_due = column.response.is_empty() && lcp.is_released(i, x[i], w[i]);
            if is_due && !column.respond((i, rows), posed, equations)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Makes `m` the complement, `as_found` or as it has been updated.
    fn assemble(&mut self, as_found: bool) -> Result<()> {
        let count = self.rows.len();
        let mut values = [0.0; small::MOST * small::MOST];
        for (k, column) in self.known() {
            let entries = if as_found { &column.image } else { &column.updated };
            (0..count).for_each(|l| values[l * count + k] = entries[l]);
            values[k * count + k] +=
                if as_found { 0.0 } else { LEAST_COMPLIANCE * column.compliance };
        }
        if self.m.n() == count {
            self.m.set_values(&values[..count * count]);
            return Ok(());
        }
        self.m.set(count, Storage::Dense(memory::copied(&values[..count * count])?))
    }

    /// The step of `z` that solves the border's rows, given their `w`. Unknowns with no response stay.
    pub(super) fn step(
        &mut self,
        solver: Solver,
        lcp: &Lcp,
        (x, w): (&[f64], &Few),
        as_found: bool,
        run: &mut Run,
    ) -> Step<Option<Few>> {
        let (count, [mut q, mut lower, mut upper, mut step]) =
            (self.rows.len(), [[0.0; small::MOST]; 4]);
        for (k, i) in self.known().map(|(k, _)| (k, self.rows[k])) {
            (q[k], lower[k], upper[k]) = (w[k], lcp.lower[i] - x[i], lcp.upper[i] - x[i]);
        }
        self.assemble(as_found)?;
        let few =
            Lcp { m: &self.m, q: &q[..count], lower: &lower[..count], upper: &upper[..count] };
        let goal =
            run.goal.with_target(0.0).at_least(1e-10).relative_to(few.r(&step[..count], few.q));
        let solve = |run: &mut Run| solver(&few, &mut step[..count], &mut self.cache, run);
        let outcome = run.inner(goal, false, |run| run.within(MOST_SMALL_STEPS, solve))?;
        run.certificate.clear();
        Ok((outcome == Outcome::Solved).then_some(step))
    }

    /// Each unknown is weighed by how far it moves `y`, so that no unit matters.
    fn weighted(&self, step: &Few) -> Few {
        let mut weighted = [0.0; small::MOST];
        self.known().for_each(|(k, column)| {
            weighted[k] = (column.image[k].abs() + column.compliance) * step[k]
        });
        weighted
    }

    pub(super) fn product(&self, a: &Few, b: &Few) -> f64 {
        dot(&self.weighted(a), b)
    }

    /// About the furthest that a step moves `y`.
    pub(super) fn reach(&self, step: &Few) -> f64 {
        self.known().map(|(k, column)| column.reach * step[k].abs()).sum()
    }

    /// Broyden's update for a `step` that has changed the border's `w` by this.
    pub(super) fn update(&mut self, step: &Few, change: &Few) {
        let (weighted, square, mut missed) =
            (self.weighted(step), self.product(step, step), *change);
        self.known().for_each(|(k, column)| axpy(-step[k], &column.updated, &mut missed));
        for (column, weighted) in self.columns.iter_mut().zip(weighted).filter(|_| square > 0.0) {
            axpy(weighted / square, &missed, &mut column.updated);
        }
    }

    /// Takes the step, and moves `y` with it.
    pub(super) fn advance(&self, lcp: &Lcp, step: &Few, x: &mut [f64]) {
        for (k, column) in self.known() {
            let (i, before) = (self.rows[k], x[self.rows[k]]);
            axpy(step[k], &column.response, x);
            x[i] = [lcp.lower[i], lcp.upper[i]]
                .into_iter()
                .find(|bound| bound - before == step[k])
                .unwrap_or(x[i]);
        }
        lcp.project(x);
    }

    /// Solves on the free rows of `b` by block elimination.
    pub(super) fn eliminate(
        &mut self,
        posed: &mut Posed,
        equations: &Equations,
        b: &mut [f64],
    ) -> Result<bool> {
        let (m, free, mut side) = (equations.lcp.m, equations.free, self.gather(b));
        if !posed.solve(equations, b)? {
            return Ok(false);
        }
        // Responses from an earlier active set serve an iteration, which is inexact anyway.
        let (is_exact, later) =
            (!equations.again && posed.has_factors(), &mut Equations { again: true, ..*equations });
        for (column, &i) in self.columns.iter_mut().zip(&self.rows).filter(|(_, i)| free[**i]) {
            if (is_exact || column.response.is_empty())
                && !column.respond((i, &self.rows), posed, later)?
            {
                return Ok(false);
            }
        }
        (0..b.len()).filter(|&i| !free[i]).for_each(|i| b[i] = 0.0);
        self.rows.iter().for_each(|&i| b[i] = 0.0);
        self.rows.iter().zip(&mut side).for_each(|(&i, side)| *side -= m.row_times(i, b));
        self.assemble(true)?;
        let moving = || (0..self.rows.len()).filter(|&k| free[self.rows[k]]);
        let is_solved = small::solve(&self.m, moving(), 0.0, &mut side);
        moving().for_each(|k| axpy(side[k], &self.columns[k].response, b));
        Ok(is_solved)
    }
}
