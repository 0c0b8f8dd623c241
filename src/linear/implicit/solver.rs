//! Krylov solves with a block of an implicit matrix.
//!
//! The preconditioner is the caller's, or else the stored part where that has weight, or else the
//! diagonal. Conjugate gradients serve while the matrix looks symmetric and proves definite.

use std::cell::{Cell, RefCell};

use super::Implicit;
use super::balance::Balance;
use crate::error::{Error, Result};
use crate::linear::System;
use crate::linear::krylov::{Gcr, Krylov};
use crate::linear::solver::{Request, Stop};
use crate::matrix::kernels::{axpy, largest, max_abs};
use crate::memory;

/// From this share of the stiffness, the stored part is worth solving with.
const WEIGHTY: f64 = 0.1;
/// The rows that are compared with their columns.
const SAMPLE: usize = 64;
/// A round of conjugate residuals that leaves this much of the residual is the last.
const STAGNANT: f64 = 0.95;

/// What a solve has left of its residual, and the products that it took.
#[derive(Clone, Copy)]
pub(crate) struct Effect {
    pub(crate) fall: f64,
    pub(crate) products: usize,
}

#[derive(Default)]
pub(crate) struct Solver {
    pub(crate) balance: Balance,
    /// Whether conjugate gradients apply, but for the block being definite.
    pub(crate) is_symmetric: bool,
    is_indefinite: bool,
    uses_stored: bool,
    system: System,
    shift: Vec<f64>,
    krylov: Krylov,
    gcr: Gcr,
}

/// One block, with the first error of a callback, which the Krylov methods cannot pass on.
struct BlockOperator<'a> {
    a: &'a Implicit<'a>,
    request: Request<'a>,
    rows: &'a [bool],
    proximal: f64,
    tools: RefCell<(&'a mut Balance, Option<&'a mut System>, &'a mut Vec<f64>)>,
    again: Cell<bool>,
    failure: Cell<Option<Error>>,
    has_failed: Cell<bool>,
}

impl Implicit<'_> {
    /// What `w_i` is multiplied by, and `x_i` divided by, to give every row one unit.
    #[inline(always)]
    pub(crate) fn weight(&self, i: usize) -> f64 {
        if self.stiffness(i) > 0.0 {
            return self.stiffness(i).sqrt().recip();
        }
        let reached = self.m.entries(i).filter(|&(j, _)| self.stiffness(j) > 0.0);
        let squares: f64 = reached.map(|(j, b)| b * b / self.stiffness(j)).sum();
        if squares > 0.0 { squares.sqrt().recip() } else { self.m.row_scale()[i].sqrt().recip() }
    }
}

impl BlockOperator<'_> {
    fn note(&self, result: Result<()>) {
        if let Err(error) = result
            && !self.has_failed.replace(true)
        {
            self.failure.set(Some(error));
        }
    }

    fn multiply(&self, v: &[f64], y: &mut [f64]) {
        if !self.has_failed.get() {
            self.note(self.a.multiply(v, |i| self.rows[i], y));
        }
        if self.proximal > 0.0 {
            (0..v.len()).for_each(|i| y[i] += self.proximal * self.a.weight(i).powi(-2) * v[i]);
        }
        self.tools.borrow_mut().0.relieve(self.a, self.rows, y, &mut []);
    }

    fn precondition(&self, v: &mut [f64]) {
        let (a, (balance, system, scratch)) = (self.a, &mut *self.tools.borrow_mut());
        let done = match (a.preconditioner, system) {
            _ if self.has_failed.get() => Ok(true),
            (Some(own), _) => {
                memory::assign(scratch, v).and_then(|()| own(scratch, v)).map(|()| true)
            }
            (None, Some(system)) => {
                system.solve(Request { again: self.again.get(), ..self.request }, v)
            }
            (None, None) => Ok(false),
        };
        self.again.set(done == Ok(true));
        if done == Ok(false) {
            (0..v.len()).for_each(|i| v[i] *= a.weight(i).powi(2));
        }
        self.note(done.map(drop));
        v.iter_mut().zip(self.rows).for_each(|(v, &inside)| *v = if inside { *v } else { 0.0 });
        balance.meet(a, self.rows, &[], v);
    }

    fn norm(&self, r: &[f64]) -> f64 {
        let weighted = || (0..r.len()).map(|i| r[i] * self.a.weight(i));
        let unit = largest(weighted()).max(f64::MIN_POSITIVE);
        unit * weighted().map(|r| (r / unit).powi(2)).sum::<f64>().sqrt()
    }
}

impl Solver {
    /// Starts on a problem, whose rows without bounds are those for which `is_equation`.
    pub(crate) fn begin(
        &mut self,
        a: &Implicit,
        warm: bool,
        is_equation: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let (m, has_constraints) = (a.m, self.balance.find(a, is_equation)?);
        let sample = (0..m.n()).step_by((m.n() / SAMPLE) | 1).filter(|&i| !self.balance.has(i));
        let couplings = sample.flat_map(|i| m.entries(i).map(move |(j, value)| (i, j, value)));
        let (mut is_coupled, mut is_mirrored) = (false, true);
        for (i, j, value) in couplings.filter(|&(i, j, _)| i != j && !self.balance.has(j)) {
            (is_coupled, is_mirrored) =
                (is_coupled || value != 0.0, is_mirrored && m.is_mirrored(i, j, value));
        }
        self.is_symmetric =
            a.symmetric && !has_constraints && is_mirrored && self.balance.is_symmetric(m);
        self.uses_stored = a.rest.is_some()
            && a.preconditioner.is_none()
            && (has_constraints || is_coupled && a.stored_share() >= WEIGHTY);
        self.is_indefinite = false;
        self.system.begin(m, warm);
        Ok(())
    }

    /// Replaces `b` by about the solution on the block's `rows`, within the balance, which has been
    /// prepared for them. The diagonal is raised by `proximal` times itself.
    pub(crate) fn solve(
        &mut self,
        (a, rows, proximal): (&Implicit, &[bool], f64),
        (accuracy, most_products): (f64, usize),
        stop: Stop,
        b: &mut Vec<f64>,
    ) -> Result<Effect> {
        let Solver { balance, system, shift, krylov, gcr, .. } = self;
        let n = b.len();
        let added = |i: usize| {
            a.diagonal.get(i).map_or(0.0, |own| own.abs()) + proximal * a.weight(i).powi(-2)
        };
        memory::refill(shift, (0..n).map(added).take(if self.uses_stored { n } else { 0 }))?;
        // The caller's preconditioner leaves the shift unused, and takes its room.
        let (shift, scratch) =
            if self.uses_stored { (&shift[..], &mut Vec::new()) } else { (&[][..], shift) };
        let request = Request::new(a.m, rows, shift, stop);
        let request = Request { interchanges: true, accuracy: 1e-3, most_products, ..request };
        balance.relieve(a, rows, b, &mut []);
        let tools = RefCell::new((balance, self.uses_stored.then_some(system), scratch));
        let (again, failure, has_failed) = Default::default();
        let job = BlockOperator { a, request, rows, proximal, tools, again, failure, has_failed };
        let (first, stop) = (job.norm(b), &|| job.has_failed.get() || stop());
        let mut effect = Effect { fall: 1.0, products: 0 };
        if self.is_symmetric && !self.is_indefinite {
            // `b` lends its memory to the residual, and gets that of the solution.
            let unit = max_abs(b);
            std::mem::swap(b, &mut krylov.r);
            let effort = krylov.conjugate_gradients(
                &mut |v, y| job.multiply(v, y),
                Some(&mut |v| job.precondition(v)),
                Request { accuracy, stop, ..request },
            )?;
            effect = Effect {
                fall: unit * job.norm(&krylov.r) / first,
                products: effort.products as usize,
            };
            self.is_indefinite = !effort.solved && effect.products < most_products;
            std::mem::swap(&mut krylov.r, &mut krylov.y);
            std::mem::swap(b, &mut krylov.r);
        } else {
            memory::refill(&mut gcr.r, (0..n).map(|i| b[i] * a.weight(i)))?;
            b.fill(0.0);
            while effect.fall > accuracy && effect.products < most_products && !stop() {
                let direction = |r: &[f64], z: &mut [f64], image: &mut [f64]| {
                    (0..n).for_each(|i| z[i] = r[i] / a.weight(i));
                    job.precondition(z);
                    job.multiply(z, image);
                    (0..n).for_each(|i| image[i] *= a.weight(i));
                    effect.products += 1;
                    effect.products <= most_products && !stop()
                };
                let unit = max_abs(&gcr.r);
                gcr.solve(accuracy / effect.fall, direction, |multiple, z| axpy(multiple, z, b))?;
                let left = unit / first * gcr.r.iter().map(|r| r * r).sum::<f64>().sqrt();
                gcr.r.iter_mut().for_each(|r| *r *= unit);
                if left.is_nan() || left >= STAGNANT * std::mem::replace(&mut effect.fall, left) {
                    break;
                }
            }
        }
        effect.fall = if first > 0.0 { effect.fall } else { 0.0 };
        job.failure.take().map_or(Ok(effect), Err)
    }
}
