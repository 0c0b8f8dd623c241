//! The derivative of the nonlinear term: the caller's, or from differences.

use std::cell::RefCell;

use super::differences::{At, Differences, LARGEST_DENSE, Shape};
use crate::error::Result;
use crate::linear::implicit::Implicit;
use crate::matrix::kernels::{largest, max_abs};
use crate::matrix::{Csr, Matrix};
use crate::memory;
use crate::problem::{Pattern, Point, Vi, call};
use crate::run::Step;

/// `diagonal + whole`. Both are absent without a term or an operator.
#[derive(Default)]
pub(crate) struct Jacobian {
    pub(super) diagonal: Vec<f64>,
    pub(super) whole: Option<Csr>,
    /// The part of the diagonal that stands in for what is known only by its products; else empty.
    stand_in: Vec<f64>,
    differences: Differences,
    pub(crate) is_differenced: bool,
    /// Which of the caller's patterns `whole` has, and the values in the caller's order.
    pattern: Option<u64>,
    values: Vec<f64>,
    scratch: RefCell<[Vec<f64>; 3]>,
}

impl Jacobian {
    /// Begins a solve, whose term may be another. Only a `warm` one tries a pattern that was found.
    pub(super) fn restart(&mut self, problem: &Vi, warm: bool) -> Result<()> {
        let (map, Differences { shape, searches, .. }) = (problem.map, &self.differences);
        let is_intact = matches!(shape, Shape::Coloured | Shape::Uncoloured)
            && self.pattern == Some(map.patterns)
            && (warm || *searches == 0 && map.pattern.is_some());
        let shape = match &map.pattern {
            _ if is_intact => *shape,
            Some(Pattern { matrix, .. }) => {
                self.whole = Some(matrix.with_values(memory::copied(matrix.values())?)?);
                Shape::Uncoloured
            }
            None => Shape::Pointwise,
        };
        let searches = if is_intact { self.differences.searches.min(1) } else { 0 };
        let is_known = warm
            && self.differences.shape == Shape::Pointwise
            && self.pattern == Some(map.patterns);
        self.differences.is_new |= !is_known;
        self.differences.restart(shape);
        (self.pattern, self.differences.searches) = (Some(map.patterns), searches);
        Ok(())
    }

    pub(super) fn update(&mut self, at: At) -> Step<()> {
        let (map, n) = (at.problem.map, at.here.x.len());
        let is_needed = map.term.is_some() || map.operator.is_some();
        memory::reset(&mut self.diagonal, if is_needed { n } else { 0 }, 0.0)?;
        self.stand_in.clear();
        self.is_differenced = false;
        if map.is_linear() {
            self.whole = None;
        } else if !self.ask_caller(at)? {
            self.is_differenced = map.jacobian_product.is_none();
            self.differences.find(at, &mut self.diagonal, &mut self.whole)?;
            if self.differences.shape == Shape::Products {
                memory::assign(&mut self.stand_in, &self.diagonal)?;
            }
        }
        if let Some(operator) = &map.operator {
            memory::resize(&mut self.stand_in, n, 0.0)?;
            for part in [&mut self.stand_in, &mut self.diagonal] {
                part.iter_mut().zip(&operator.diagonal).for_each(|(sum, own)| *sum += own);
            }
        }
        Ok(())
    }

    /// Takes the caller's Jacobian or derivative, if there is one that serves here.
    pub(super) fn ask_caller(&mut self, at: At) -> Result<bool> {
        let (map, x) = (at.problem.map, &at.here.x);
        match (&map.pattern, &map.derivative) {
            (Some(Pattern { matrix, entries, function: Some(function), .. }), _) => {
                memory::resize(&mut self.values, entries.count(), 0.0)?;
                call("Jacobian", function, x, &mut self.values)?;
                // Differences, which stand in where it is not finite, may have changed the pattern.
                let whole = match &mut self.whole {
                    Some(whole) if whole.same_pattern(matrix) => whole,
                    other => {
                        self.differences.shape = Shape::Uncoloured;
                        other.insert(matrix.with_values(memory::copied(matrix.values())?)?)
                    }
                };
                entries.place(&self.values, whole.values_mut());
                Ok(max_abs(whole.values()).is_finite())
            }
            (None, Some(derivative)) => {
                (self.whole, self.differences.shape) = (None, Shape::Pointwise);
                call("derivative", derivative, x, &mut self.diagonal)?;
                // The slope of a root is infinite on the bound, where a secant is not.
                if !max_abs(&self.diagonal).is_finite() {
                    let slopes = self.diagonal.iter_mut().zip(self.differences.pointwise(at)?);
                    slopes
                        .filter(|pair| !pair.0.is_finite())
                        .for_each(|(slope, secant)| *slope = *secant);
                }
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    /// Becomes the pointwise `tangent`, but for unknowns within `reach` of a bound at which that is
    /// far steeper than the secant over the reach. Says whether there are any.
    pub(crate) fn flatten(
        &mut self,
        tangent: &Jacobian,
        (problem, here): (&Vi, &Point),
        reach: f64,
    ) -> Result<bool> {
        self.whole = None;
        let (lcp, Jacobian { diagonal, values: moved, .. }) = (&problem.lcp, self);
        // A slope that is small beside the rest of its row holds nothing back.
        let is_steep = |i: usize| tangent.diagonal[i] > lcp.m.diagonal()[i].abs();
        let away = |(i, &x): (usize, &f64)| match (x - lcp.lower[i], lcp.upper[i] - x) {
            (below, above) if below < reach && above > 2.0 * reach => x + reach,
            (below, above) if above < reach && below > 2.0 * reach => x - reach,
            _ => x,
        };
        memory::refill(moved, here.x.iter().enumerate().map(away))?;
        if !(0..lcp.n()).any(|i| moved[i] != here.x[i] && is_steep(i)) {
            return Ok(false);
        }
        memory::resize(diagonal, lcp.n(), 0.0)?;
        problem.term(moved, diagonal)?;
        for (i, slope) in diagonal.iter_mut().enumerate() {
            let secant = (*slope - here.local.term[i]) / (moved[i] - here.x[i]);
            let is_flatter = secant > 0.0 && 2.0 * secant < tangent.diagonal[i];
            *slope = if is_flatter { secant } else { tangent.diagonal[i] };
        }
        Ok(*diagonal != tangent.diagonal)
    }

    /// Becomes the `tangent` with these additions to its diagonal and to its other entries.
    pub(crate) fn shift(
        &mut self,
        tangent: &Jacobian,
        own: impl Fn(usize) -> f64,
        across: impl Fn(usize, usize) -> f64,
    ) -> Result<()> {
        memory::refill(
            &mut self.diagonal,
            tangent.diagonal.iter().enumerate().map(|(i, d)| d + own(i)),
        )?;
        let shifted = |whole: &Csr| {
            let row = |i: usize| whole.entries(i).map(move |(j, a)| (i, j, a));
            let entries = (0..whole.height()).flat_map(row);
            whole.with_values(memory::collect(
                entries.map(|(i, j, a)| if i == j { a } else { a + across(i, j) }),
            )?)
        };
        self.whole = tangent.whole.as_ref().map(shifted).transpose()?;
        Ok(())
    }

    /// Its entries beside the diagonal part, if it has any.
    pub(crate) fn pattern(&self) -> Option<&Csr> {
        self.whole.as_ref()
    }

    /// Has a dense derivative formed from now on, if that takes no more than so many `calls`. Says
    /// whether that is new.
    pub(super) fn form(&mut self, calls: usize) -> bool {
        let is_due = self.is_partial()
            && self.differences.shape == Shape::Products
            && self.diagonal.len() <= calls.min(LARGEST_DENSE.1);
        self.differences.shape = if is_due { Shape::Dense } else { self.differences.shape };
        is_due
    }

    /// Whether a part of it is known only by its products, and has a stand-in.
    pub(crate) fn is_partial(&self) -> bool {
        !self.stand_in.is_empty()
    }

    /// Calls `work` on the true derivative at `here`, where `m` is that with the stand-in.
    pub(crate) fn complete<T>(
        &self,
        (problem, here): (&Vi, &Point),
        m: &Matrix,
        work: impl FnOnce(&Implicit) -> T,
    ) -> T {
        let has_differences = !problem.map.is_linear() && self.differences.shape == Shape::Products;
        problem.with_operator(m, |a| {
            let rest = |v: &[f64], y: &mut [f64]| {
                y.fill(0.0);
                a.rest.map_or(Ok(()), |operator| operator(v, y))?;
                let [image, scratch @ ..] = &mut *self.scratch.borrow_mut();
                memory::reset(image, v.len(), 0.0)?;
                if has_differences {
                    self.differences.multiply((problem, here), v, scratch, image)?;
                }
                (0..v.len()).for_each(|i| y[i] += image[i] - self.stand_in[i] * v[i]);
                Ok(())
            };
            let symmetric = a.symmetric && !has_differences;
            work(&Implicit { rest: Some(&rest), diagonal: &[], symmetric, ..*a })
        })
    }

    /// Whether each row of the term is taken to depend on its own unknown alone.
    pub(crate) fn is_pointwise(&self) -> bool {
        self.whole.is_none() && !self.diagonal.is_empty() && !self.is_partial()
    }

    /// The same, whatever operator there is.
    pub(crate) fn is_pointwise_beside_operator(&self) -> bool {
        self.whole.is_none() && self.differences.shape != Shape::Products
    }

    /// The entries of row `i`.
    #[inline(always)]
    pub(super) fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (cols, values) = self.whole.as_ref().map_or((&[][..], &[][..]), |whole| whole.row(i));
        let across = cols.iter().map(|&j| j as usize).zip(values.iter().copied());
        self.diagonal.get(i).map(|&slope| (i, slope)).into_iter().chain(across)
    }

    #[inline(always)]
    pub(crate) fn row_times(&self, i: usize, v: impl Fn(usize) -> f64) -> f64 {
        self.row(i).map(|(j, slope)| slope * v(j)).sum()
    }

    /// Row `i` of `|J||x|`.
    #[inline(always)]
    pub(crate) fn row_size(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).map(|(j, slope)| (slope * x[j]).abs()).sum()
    }

    /// The largest magnitude in row `i`, with `added` on the diagonal.
    #[inline(always)]
    pub(super) fn row_scale(&self, i: usize, added: f64) -> f64 {
        largest(self.row(i).map(|(j, slope)| if j == i { slope + added } else { slope }))
    }
}
