//! Units for the rows and the unknowns in which the entries of `M` are of order 1.
//!
//! A nearly symmetric matrix is scaled to a unit diagonal. Any other is put in its own units, and
//! has its rows and then its columns scaled to a largest entry of 1 among the unknowns that can move.

mod saddle;

use crate::error::Result;
use crate::linear::Scales;
use crate::matrix::graph::{root, unite};
use crate::matrix::kernels::{clamp, largest};
use crate::matrix::{Sides, unit};
use crate::memory;
use crate::problem::{Lcp, row_residual};
use saddle::balance;

/// The scaled problem has `rows[i] * w[i]` and `x[j] / cols[j]`, and `r = 1` at the origin.
#[derive(Default)]
pub(crate) struct Scaling {
    pub(crate) rows: Vec<f64>,
    pub(crate) cols: Vec<f64>,
    /// The point of the box nearest 0, and `w` there.
    pub(crate) origin: Vec<f64>,
    pub(crate) w: Vec<f64>,
    column_tops: Vec<f64>,
    sides: Sides,
    is_current: bool,
}

/// `1 / size`, or `otherwise` if that is of no use as a scale.
fn reciprocal(size: f64, otherwise: f64) -> f64 {
    if size.is_normal() && size.recip().is_normal() { size.recip() } else { otherwise }
}

impl Scaling {
    /// Call when the problem may have changed.
    pub(super) fn forget(&mut self) {
        self.is_current = false;
    }

    /// Brings it up to date, once in a solve.
    pub(crate) fn find(&mut self, lcp: &Lcp) -> Result<()> {
        if std::mem::replace(&mut self.is_current, true) {
            return Ok(());
        }
        let (m, n) = (lcp.m, lcp.n());
        let Scaling { rows, cols, origin, w, column_tops, .. } = self;
        memory::refill(origin, (0..n).map(|i| clamp(0.0, lcp.lower[i], lcp.upper[i])))?;
        memory::reset(cols, n, 1.0)?;
        memory::reset(rows, n, 0.0)?;
        memory::resize(w, n, 0.0)?;
        let units = m.units()?;
        let symmetric = m.looks_definite();
        if symmetric {
            for (i, diagonal) in m.diagonal().iter().enumerate() {
                (rows[i], cols[i]) = (1.0 / diagonal.sqrt(), 1.0 / diagonal.sqrt());
            }
        } else {
            memory::reset(column_tops, n, 0.0)?;
            let moves = |j: usize| lcp.lower[j] < lcp.upper[j];
            cols.iter_mut().zip(units).for_each(|(col, &unit)| *col = unit);
            for i in 0..n {
                let mut top = 0.0_f64;
                m.for_row(i, |j, a| top = top.max(if moves(j) { a.abs() * cols[j] } else { 0.0 }));
                rows[i] = reciprocal(top, 0.0);
                let weight = if moves(i) { rows[i] } else { 0.0 };
                m.for_row(i, |j, a| column_tops[j] = column_tops[j].max(a.abs() * weight));
            }
            for j in (0..n).filter(|&j| moves(j)) {
                cols[j] = reciprocal(column_tops[j], cols[j]);
            }
        }
        m.multiply_add(origin, lcp.q, w);
        self.sides.signs.clear();
        if !symmetric {
            balance(lcp, w, (rows, cols), &mut self.sides)?;
        }
        let term = |i: usize| {
            let d = 1.0 / (rows[i] * cols[i]);
            row_residual(origin[i], w[i], d, lcp.lower[i], lcp.upper[i]) / cols[i]
        };
        let inverse = match largest((0..n).map(term)) {
            0.0 => reciprocal(lcp.r(origin, w), 1.0),
            unit => reciprocal(unit, 1.0),
        };
        for i in 0..n {
            // An empty row has no scale but that of its constant.
            rows[i] = if rows[i] == 0.0 { reciprocal(w[i].abs(), 1.0) } else { rows[i] * inverse };
            cols[i] /= inverse;
            // A box must not shrink to the size of the tolerances.
            let width = lcp.upper[i] - lcp.lower[i];
            if width > 0.0 && !symmetric {
                cols[i] = cols[i].min((1e3 * width).max(unit(units, i) / inverse));
            }
        }
        Ok(())
    }

    /// Gives each part that the `links` hold together the unit of its own loads, as flows and prices have.
    /// A link is an entry, and joins its row to its unknown.
    pub(crate) fn fit_loads(
        &mut self,
        lcp: &Lcp,
        is_link: impl Fn(usize, usize, f64) -> bool,
    ) -> Result<()> {
        let (n, moves) = (lcp.n(), |i: usize| lcp.lower[i] < lcp.upper[i]);
        let mut parts = memory::collect(0..2 * n as u32)?;
        for i in (0..n).filter(|&i| moves(i)) {
            let links = lcp.m.entries(i).filter(|&(j, a)| a != 0.0 && moves(j) && is_link(i, j, a));
            links.for_each(|(j, _)| _ = unite(&mut parts, i, n + j));
        }
        // The sum and the count of each part's loads, and whether it has an unknown.
        let mut loads = memory::filled(2 * n, (0.0, 0.0, false))?;
        for i in 0..n {
            let load = &mut loads[root(&mut parts, i)];
            (load.0, load.1) =
                (load.0 + (self.w[i] * self.rows[i]).abs(), load.1 + f64::from(self.w[i] != 0.0));
            loads[root(&mut parts, n + i)].2 = true;
        }
        let mut unit = |k: usize| match loads[root(&mut parts, k)] {
            (sum, count, true) if sum.is_normal() => sum / count,
            _ => 1.0,
        };
        (0..n).for_each(|i| {
            (self.rows[i], self.cols[i]) = (self.rows[i] / unit(i), self.cols[i] * unit(n + i))
        });
        Ok(())
    }

    /// For a matrix that is to change.
    pub(crate) fn forget_symmetry(&mut self) {
        self.sides.signs.clear();
    }

    pub(crate) fn scales(&self) -> Scales<'_> {
        Scales { rows: &self.rows, cols: &self.cols, signs: self.sides.mirroring() }
    }

    /// The same, if they have been found in this solve.
    pub(super) fn current(&self) -> Option<Scales<'_>> {
        self.is_current.then(|| self.scales())
    }

    /// Whether the unknowns are of two sides, with skew signs between them.
    pub(crate) fn is_saddle(&self) -> bool {
        !self.sides.signs.is_empty()
    }

    /// The diagonal entry that is 1 when scaled.
    pub(crate) fn unit_diagonal(&self, i: usize) -> f64 {
        1.0 / (self.rows[i] * self.cols[i])
    }
}
