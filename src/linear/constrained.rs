//! Solves with a solid under constraints, `[K -B'; B 0]` with any signs.
//!
//! Conjugate gradients run on `K` within the null space of `B` (Gould, Hribar and Nocedal, "On the
//! solution of equality constrained quadratic programming problems arising in optimization", 2001).
//! With `D` the diagonal of `K`, the projection on to it takes the factors of `G = B inv(D) B'`,
//! which is a matrix of the contact surface alone. `K` may be singular.

use super::aggregation::{Aggregation, Ties, may_be_solid};
use super::factor::Factor;
use super::krylov::Krylov;
use super::solver::{Block, Effort, LinearSolver, Preconditioner, Request};
use crate::error::Result;
use crate::matrix::kernels::axpy;
use crate::matrix::{Csr, Layout, Matrix, Stamp};
use crate::memory;

/// How well a constraint's column must match its row.
const MATCH: f64 = 1e-12;
/// The spring of a constraint on the coarse levels, against the stiffness of its unknowns.
const SPRING: f64 = 0.5;
/// At most one unknown in so many is a multiplier, or `G` is no small matrix.
const FEW: usize = 4;

#[derive(Default)]
pub(super) struct Constrained {
    /// The matrix that was looked at, and its parts if it suits.
    source: Stamp,
    parts: Option<Parts>,
    k: Matrix,
    cycle: Aggregation,
    krylov: Krylov,
    projector: Projector,
    /// The block's rows of `K`, and the springs of its constraints.
    free: Vec<bool>,
    springs: Vec<f64>,
    /// Displacements, the forces out of balance, and those of the constraints.
    u: Vec<f64>,
    r: Vec<f64>,
    y: Vec<f64>,
}

struct Parts {
    /// The row of `M` for each of `K`, and for each of `B`.
    displacements: Vec<u32>,
    multipliers: Vec<u32>,
    /// A multiplier's column is its row times this.
    forces: Vec<f64>,
    b: Csr,
    transpose: Csr,
}

#[derive(Default)]
struct Projector {
    /// `inv(D)`, but 0 for an unknown that is held.
    compliance: Vec<f64>,
    active: Vec<bool>,
    gram: Matrix,
    factor: Factor,
}

impl Projector {
    /// Moves `u` to where `Bu = target`, by as little as will do.
    fn meet(&mut self, b: &Csr, target: impl Fn(usize) -> f64, u: &mut [f64], y: &mut [f64]) {
        (0..y.len()).for_each(|k| y[k] = b.row_times(k, u, -target(k)));
        self.factor.solve(y);
        for k in (0..y.len()).filter(|&k| self.active[k]) {
            b.entries(k).for_each(|(j, value)| u[j] -= self.compliance[j] * value * y[k]);
        }
    }

    /// Takes from the forces `r` what the constraints can bear, which is `B'y`.
    fn relieve(&mut self, b: &Csr, r: &mut [f64], y: &mut [f64]) {
        for (k, y) in y.iter_mut().enumerate() {
            *y = b.entries(k).map(|(j, value)| value * self.compliance[j] * r[j]).sum();
        }
        self.factor.solve(y);
        for k in (0..y.len()).filter(|&k| self.active[k]) {
            let free = b.entries(k).filter(|&(j, _)| self.compliance[j] > 0.0);
            free.for_each(|(j, value)| r[j] -= value * y[k]);
        }
    }
}

impl LinearSolver for Constrained {
    fn suits(&mut self, m: &Matrix) -> bool {
        if self.source != m.stamp() {
            self.parts = self.split(m).ok().flatten().filter(|_| self.cycle.suits(&self.k));
            self.source = m.stamp();
            if self.parts.is_none() {
                *self = Constrained { source: m.stamp(), ..Constrained::default() };
            }
        }
        self.parts.is_some()
    }

    fn solve(&mut self, request: Request, side: &mut [f64]) -> Result<Effort> {
        let whole = request.block;
        if !(whole.shift.is_empty() && (request.again || self.prepare(request)?)) {
            return Ok(Effort::default());
        }
        let Constrained { parts: Some(parts), k, cycle, krylov, projector, free, u, r, y, .. } =
            self
        else {
            return Ok(Effort::default());
        };
        let (n, b, diagonal) = (k.n(), &parts.b, whole.m.diagonal());
        let block = Block { m: k, rows: free, symmetric: true, ..whole };
        let [of_u, of_y] = [&parts.displacements, &parts.multipliers];
        let load = |i: usize| diagonal[of_u[i] as usize].signum() * side[of_u[i] as usize];
        let unbalanced = |u: &[f64], r: &mut [f64]| {
            block.multiply(u, r);
            (0..n).for_each(|i| r[i] = if free[i] { load(i) - r[i] } else { 0.0 });
        };
        memory::resize(y, b.height(), 0.0)?;
        memory::reset(u, n, 0.0)?;
        memory::resize(r, n, 0.0)?;
        projector.meet(b, |k| side[of_y[k] as usize], u, y);
        unbalanced(u, r);
        projector.relieve(b, r, y);
        memory::assign(&mut krylov.r, r)?;
        let shared = std::cell::RefCell::new((&mut *projector, &mut *y));
        let effort = krylov.conjugate_gradients(
            &mut |v, image| {
                block.multiply(v, image);
                let (projector, y) = &mut *shared.borrow_mut();
                projector.relieve(b, image, y);
            },
            Some(&mut |v| {
                cycle.apply(v, block.team);
                let (projector, y) = &mut *shared.borrow_mut();
                projector.meet(b, |_| 0.0, v, y);
            }),
            Request { most_products: 1000, ..request },
        )?;
        if effort.solved {
            axpy(1.0, &krylov.y, u);
            unbalanced(u, r);
            projector.relieve(b, r, y);
            (0..n).filter(|&i| free[i]).for_each(|i| side[of_u[i] as usize] = u[i]);
            for k in (0..y.len()).filter(|&k| projector.active[k]) {
                side[of_y[k] as usize] = y[k] / parts.forces[k];
            }
        }
        Ok(Effort { products: (1.0 + effort.products) * (1.0 + cycle.products()), ..effort })
    }
}

impl Constrained {
    /// Sets `K` and its hints, if every row with no diagonal entry is a constraint on the others.
    fn split(&mut self, m: &Matrix) -> Result<Option<Parts>> {
        let diagonal = m.diagonal();
        let count = diagonal.iter().filter(|&&d| d == 0.0).count();
        if !may_be_solid(m) || count == 0 || FEW * count > m.n() {
            return Ok(None);
        }
        let rows = |zero| (0..m.n() as u32).filter(move |&i| (diagonal[i as usize] == 0.0) == zero);
        let (displacements, multipliers) =
            (memory::collect(rows(false))?, memory::collect(rows(true))?);
        let (n, mut number) = (displacements.len(), memory::filled(m.n(), 0)?);
        displacements.iter().enumerate().for_each(|(k, &i)| number[i as usize] = k as u32);
        let entries = |i: u32| m.entries(i as usize).filter(|entry| entry.1 != 0.0);
        let mut forces = memory::reserved(count)?;
        for &row in &multipliers {
            let force = |j: usize| diagonal[j].signum() * m.entry(j, row as usize);
            let factor = entries(row).next().map_or(1.0, |(j, b)| force(j) / b);
            let differs = |(j, b): (usize, f64)| {
                diagonal[j] == 0.0 || (force(j) - factor * b).abs() >= MATCH * force(j).abs()
            };
            if entries(row).any(differs) {
                return Ok(None);
            }
            forces.push(factor);
        }
        let b = Csr::from_rows(count, n, count, |k, row| {
            entries(multipliers[k]).try_for_each(|(j, value)| row.add(number[j] as usize, value))
        })?;
        let (mut starts, mut forced) = (memory::filled(n + 1, 0)?, 0);
        let (mut cols, mut values) =
            (memory::reserved(m.values().len())?, memory::reserved(m.values().len())?);
        for (k, i) in displacements.iter().map(|&i| i as usize).enumerate() {
            m.for_row(i, |j, value| match diagonal[j] {
                0.0 => forced += usize::from(value != 0.0),
                _ => {
                    cols.push(number[j]);
                    values.push(diagonal[i].signum() * value);
                }
            });
            starts[k + 1] = cols.len() as u32;
        }
        if forced != b.cols().len() {
            return Ok(None);
        }
        self.k.set_by_fill(Csr::new(n, starts, cols, values)?)?;
        let hints = m.hints();
        let mode = |k: usize| displacements.iter().map(move |&i| hints.mode(k, i as usize));
        let modes = memory::collect((0..hints.mode_count()).flat_map(mode))?;
        self.k.set_near_null_space(n, &modes, Layout::default())?;
        self.projector.compliance.clear();
        Ok(Some(Parts { displacements, multipliers, forces, transpose: b.transpose()?, b }))
    }

    /// False if the block's constraints depend on each other.
    fn prepare(&mut self, Request { block: whole, stop, .. }: Request) -> Result<bool> {
        self.suits(whole.m);
        let Constrained { parts: Some(parts), k, cycle, projector, free, springs, .. } = self
        else {
            return Ok(false);
        };
        let (Projector { compliance, active, gram, factor }, Parts { b, transpose, .. }) =
            (projector, &*parts);
        memory::refill(free, parts.displacements.iter().map(|&i| whole.rows[i as usize]))?;
        let yields = || k.diagonal().iter().zip(&*free).map(|(d, &free)| f64::from(free) / d);
        if !yields().eq(compliance.iter().copied()) {
            memory::refill(compliance, yields())?;
            gram.set_by_fill(Csr::from_rows(b.height(), b.height(), b.height(), |k, row| {
                b.entries(k).try_for_each(|(j, own)| {
                    let mut others = transpose.entries(j);
                    others.try_for_each(|(l, other)| row.add(l, own * other * compliance[j]))
                })
            })?)?;
        }
        memory::refill(active, parts.multipliers.iter().map(|&i| whole.rows[i as usize]))?;
        // A coarse correction opens smooth gaps, on which G acts as the sums of its rows.
        let spring = |k: usize| SPRING / gram.entries(k).map(|entry| entry.1.abs()).sum::<f64>();
        memory::refill(
            springs,
            (0..active.len()).map(|k| if active[k] { spring(k) } else { 0.0 }),
        )?;
        let (block, ties) = (
            Block { m: k, rows: free, symmetric: true, ..whole },
            Ties { b, transpose, springs, width: 1 },
        );
        Ok(factor.prepare(&Block { m: gram, rows: active, ..block }, stop)?
            && cycle.prepare_tied(&block, Some(ties), stop)?)
    }
}
