//! A linear operator that is part of `M` and is given by its product.

use super::map::{SQUARABLE, call, require_defined};
use super::{Problem, VectorFn, Vi};
use crate::error::{Error, Result};
use crate::linear::implicit::{Implicit, probe, row_norms};
use crate::matrix::kernels::{dot, largest, max_abs};
use crate::matrix::{Layout, Matrix, Stamp, require_finite, require_len};
use crate::{memory, tally};

/// Beyond these relative differences it is not linear, or not symmetric. An operator in single
/// precision or by fast multipoles stays below them.
const NONLINEAR: f64 = 1e-4;
const ASYMMETRIC: f64 = 1e-4;

pub(crate) struct Operator {
    product: VectorFn,
    symmetric: bool,
    /// Whether it is flagged so, or was so when it was examined.
    pub(crate) looks_symmetric: bool,
    /// The caller's diagonal. Once examined, the size of a row stands in for each 0.
    pub(crate) diagonal: Vec<f64>,
    is_examined: bool,
    /// The `d` of the residual, for the stored matrix with this stamp.
    pub(super) scales: Vec<f64>,
    stamp: Stamp,
}

impl Operator {
    /// Sets `y` to the product with `v`. A vector that is not finite is not passed on.
    pub(crate) fn apply(&self, v: &[f64], y: &mut [f64], layout: Layout) -> Result<()> {
        let size = max_abs(v);
        if size == 0.0 || !size.is_finite() {
            y.fill(size);
            return Ok(());
        }
        tally::operator_call();
        call("operator", &self.product, v, y)?;
        if size < SQUARABLE { require_defined("operator", v, y, layout) } else { Ok(()) }
    }

    /// Tests it on two scattered vectors and a combination of them, and completes its diagonal.
    fn examine(&mut self, layout: Layout) -> Result<()> {
        let n = self.diagonal.len();
        let image = |entry: &dyn Fn(usize) -> f64| {
            let mut y = memory::filled(n, 0.0)?;
            self.apply(&memory::collect((0..n).map(entry))?, &mut y, layout).map(|()| y)
        };
        let (u, v) = (|j| probe(0, n, j), |j| probe(1, n, j));
        let (mut au, av) = (image(&u)?, image(&v)?);
        let combined = image(&|j| 2.0 * u(j) - 3.0 * v(j))?;
        let miss = |i: usize| (combined[i] - 2.0 * au[i] + 3.0 * av[i]).abs();
        let size = max_abs(&au).max(max_abs(&av));
        if let Some(i) = (0..n).find(|&i| miss(i) > NONLINEAR * size) {
            return Err(Error::Callback(format!(
                "the operator is not linear: {} is {:e} for 2u - 3v, but {:e} for u and {:e} for v; \
                 a constant belongs in q, and anything else in lcp_problem_set_term",
                layout.element("its output", i),
                combined[i],
                au[i],
                av[i]
            )));
        }
        let (uav, vau): (f64, f64) =
            (0..n).fold((0.0, 0.0), |sums, j| (sums.0 + u(j) * av[j], sums.1 + v(j) * au[j]));
        let looks_symmetric =
            (uav - vau).abs() <= ASYMMETRIC * (dot(&au, &au) + dot(&av, &av)).sqrt();
        if self.symmetric && !looks_symmetric {
            return Err(Error::Callback(format!(
                "the operator is not symmetric: u'Av is {uav:e} but v'Au is {vau:e}; drop LCP_SYMMETRIC"
            )));
        }
        if (0..n).any(|i| self.diagonal[i] == 0.0 && (au[i] != 0.0 || av[i] != 0.0)) {
            (0..n).for_each(|i| au[i] = (au[i] / size).powi(2) + (av[i] / size).powi(2));
            row_norms(&mut au, |k, y| {
                self.apply(&memory::collect((0..n).map(|j| probe(k, n, j) / size))?, y, layout)
            })?;
            let missing = self.diagonal.iter_mut().zip(au).filter(|pair| *pair.0 == 0.0);
            missing.for_each(|(own, norm)| *own = size * norm);
        }
        self.looks_symmetric = looks_symmetric;
        Ok(())
    }

    /// Gets ready for a solve beside the stored matrix `m`.
    pub(super) fn prepare(&mut self, m: &Matrix, layout: Layout) -> Result<()> {
        if !self.is_examined {
            self.examine(layout)?;
            self.is_examined = true;
        }
        if self.stamp != m.stamp() {
            let scale = |i: usize| {
                let top = largest(m.entries(i).map(|entry| entry.1).chain([self.diagonal[i]]));
                if top > 0.0 { top } else { 1.0 }
            };
            memory::refill(&mut self.scales, (0..m.n()).map(scale))?;
            self.stamp = m.stamp();
        }
        Ok(())
    }
}

impl Vi<'_> {
    /// Whether it is linear, and has an operator.
    pub(crate) fn is_matrix_free(&self) -> bool {
        self.map.operator.is_some() && !self.is_linearised()
    }

    /// Calls `work` on `m` plus the operator, with the caller's preconditioner.
    pub(crate) fn with_operator<T>(&self, m: &Matrix, work: impl FnOnce(&Implicit) -> T) -> T {
        let (map, layout) = (self.map, self.layout);
        let inverse = map.preconditioner.as_ref().map(|own| {
            move |v: &[f64], y: &mut [f64]| {
                call("preconditioner", own, v, y)?;
                let is_sound = max_abs(v) < SQUARABLE;
                if is_sound { require_defined("preconditioner", v, y, layout) } else { Ok(()) }
            }
        });
        let stored = Implicit { preconditioner: inverse.as_ref().map(|own| own as _), ..m.into() };
        let Some(operator @ Operator { diagonal, symmetric, .. }) = &map.operator else {
            return work(&stored);
        };
        let product = |v: &[f64], y: &mut [f64]| operator.apply(v, y, layout);
        work(&Implicit { rest: Some(&product), diagonal, symmetric: *symmetric, ..stored })
    }
}

impl Problem {
    /// Makes `M` the stored matrix plus a linear operator, given by its `product`. Its `diagonal` may
    /// be an estimate, or left out. `None` for the product removes it.
    pub fn set_operator(
        &mut self,
        product: Option<VectorFn>,
        diagonal: Option<&[f64]>,
        symmetric: bool,
    ) -> Result<()> {
        let Some(product) = product else {
            self.map.operator = None;
            return Ok(());
        };
        if let Some(diagonal) = diagonal {
            require_len("diagonal", diagonal, self.n)?;
            require_finite("diagonal", diagonal, self.layout)?;
        }
        let diagonal = diagonal.map_or_else(|| memory::filled(self.n, 0.0), memory::copied)?;
        let (is_examined, scales, stamp) = Default::default();
        self.map.operator = Some(Operator {
            product,
            symmetric,
            looks_symmetric: symmetric,
            diagonal,
            is_examined,
            scales,
            stamp,
        });
        Ok(())
    }

    /// Gives about the product with the inverse of `M`, for a problem with an operator.
    pub fn set_preconditioner(&mut self, preconditioner: Option<VectorFn>) {
        self.map.preconditioner = preconditioner;
    }

    pub(crate) fn prepare_operator(&mut self) -> Result<()> {
        self.map.operator.as_mut().map_or(Ok(()), |operator| operator.prepare(&self.m, self.layout))
    }
}
