//! Krylov methods, for any operator and any preconditioner.

mod gcr;
mod lanczos;
mod two_step;

pub(crate) use gcr::Gcr;
pub(crate) use lanczos::ritz_values;
pub(crate) use two_step::Products;

use super::solver::{Effort, LinearSolver, Preconditioner, Request};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::matrix::kernels::{axpy, dot, max_abs};
use crate::memory;

/// A squared residual that has grown by this much will not come back.
const DIVERGED: f64 = 1e10;

/// Sets its second argument to the product with the first.
pub(super) type Operator<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);
/// Replaces a vector by its image.
type InPlace<'a> = &'a mut dyn FnMut(&mut [f64]);

#[derive(Default)]
pub(super) struct Krylov {
    /// The right side, and then the residual.
    pub(super) r: Vec<f64>,
    pub(super) y: Vec<f64>,
    /// The direction and its image, the preconditioned residual or its image, and the shadow residual.
    p: Vec<f64>,
    ap: Vec<f64>,
    z: Vec<f64>,
    shadow: Vec<f64>,
}

impl Krylov {
    /// Starts from `y = 0`, with `r` divided by the unit that is returned, so that its squares stay
    /// in range.
    fn start(&mut self) -> Result<f64> {
        let (n, unit) = (self.r.len(), max_abs(&self.r).max(f64::MIN_POSITIVE));
        self.r.iter_mut().for_each(|r| *r /= unit);
        [&mut self.y, &mut self.p].into_iter().try_for_each(|v| memory::reset(v, n, 0.0))?;
        memory::resize(&mut self.ap, n, 0.0).map(|()| unit)
    }

    /// Solves for `y` by conjugate gradients (Hestenes and Stiefel, 1952), and counts the products.
    pub(super) fn conjugate_gradients(
        &mut self,
        a: Operator,
        mut preconditioner: Option<InPlace>,
        request: Request,
    ) -> Result<Effort> {
        let (unit, Krylov { r, y, p, ap, z, .. }) = (self.start()?, self);
        let (mut first, mut before, mut products) = (None, f64::INFINITY, 0);
        let solved = loop {
            let z = match &mut preconditioner {
                Some(preconditioner) => {
                    memory::assign(z, r)?;
                    preconditioner(z);
                    &*z
                }
                None => &*r,
            };
            let rho = dot(r, z);
            let first = *first.get_or_insert(rho);
            let enough = request.accuracy.powi(2) * first;
            if !(rho > enough && rho < DIVERGED * first && products < request.most_products) {
                break (0.0..=enough).contains(&rho);
            }
            let beta = rho / std::mem::replace(&mut before, rho);
            p.iter_mut().zip(z).for_each(|(p, z)| *p = z + beta * *p);
            a(p, ap);
            products += 1;
            let alpha = rho / dot(p, ap);
            if !(alpha > 0.0 && alpha.is_finite()) || (request.stop)() {
                break false;
            }
            axpy(alpha * unit, p, y);
            axpy(-alpha, ap, r);
        };
        Ok(Effort { solved, products: products as f64 })
    }

    /// The same by BiCGStab (van der Vorst, 1992), for an operator that is not symmetric.
    pub(super) fn bicgstab(&mut self, a: Operator, request: Request) -> Result<Effort> {
        let (unit, Krylov { r, y, p, ap, z: ar, shadow }) = (self.start()?, self);
        [&mut *p, ar, shadow].into_iter().try_for_each(|v| memory::assign(v, r))?;
        let first = dot(r, r);
        let (mut rho, mut size, enough, mut products) =
            (first, first, request.accuracy.powi(2) * first, 0);
        while size > enough && size < DIVERGED * first && products < request.most_products {
            a(p, ap);
            products += 1;
            let alpha = rho / dot(shadow, ap);
            if !alpha.is_finite() || (request.stop)() {
                break;
            }
            axpy(alpha * unit, p, y);
            axpy(-alpha, ap, r);
            size = dot(r, r);
            if size <= enough {
                break;
            }
            a(r, ar);
            products += 1;
            // Kept from 0 by the factor of Sleijpen and van der Vorst (1995), for skew matrices.
            let (along, square) = (dot(ar, r), dot(ar, ar));
            let omega = along.abs().max(0.7 * (square * size).sqrt()).copysign(along) / square;
            axpy(omega * unit, r, y);
            axpy(-omega, ar, r);
            axpy(-omega, ap, p);
            let next = dot(shadow, r);
            let beta = alpha / omega * next / std::mem::replace(&mut rho, next);
            p.iter_mut().zip(&*r).for_each(|(p, r)| *p = r + beta * *p);
            size = dot(r, r);
        }
        Ok(Effort { solved: size <= enough, products: products as f64 })
    }
}

/// A linear solver from a preconditioner: conjugate gradients, or BiCGStab with it on the left.
#[derive(Default)]
pub(super) struct Preconditioned<P>(P, Krylov);

impl<P: Preconditioner> LinearSolver for Preconditioned<P> {
    fn suits(&mut self, m: &Matrix) -> bool {
        self.0.suits(m)
    }

    fn solve(&mut self, request: Request, b: &mut [f64]) -> Result<Effort> {
        let (Preconditioned(preconditioner, krylov), block) = (self, request.block);
        if !(request.again || preconditioner.prepare(&block, request.stop)?) {
            return Ok(Effort::default());
        }
        let request = Request { most_products: preconditioner.patience(), ..request };
        memory::refill(
            &mut krylov.r,
            b.iter().zip(block.rows).map(|(&b, &inside)| if inside { b } else { 0.0 }),
        )?;
        let effort = if block.symmetric {
            krylov.conjugate_gradients(
                &mut |v, y| block.multiply(v, y),
                Some(&mut |v| preconditioner.apply(v, block.team)),
                request,
            )?
        } else {
            preconditioner.apply(&mut krylov.r, block.team);
            let a = &mut |v: &[f64], y: &mut [f64]| {
                block.multiply(v, y);
                preconditioner.apply(y, block.team);
            };
            krylov.bicgstab(a, request)?
        };
        (0..b.len()).filter(|&i| effort.solved && block.rows[i]).for_each(|i| b[i] = krylov.y[i]);
        Ok(Effort { products: effort.products * (1.0 + preconditioner.products()), ..effort })
    }
}
