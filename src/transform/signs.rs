//! Gives each equation, and each unknown of a mesh, the sign that the methods expect.
//!
//! The sign of an equation is arbitrary. `f - Ku = 0` is negated so that its diagonal is positive, and
//! the constraints of `[A B'; B 0]` so that it becomes `[A B'; -B 0]`, which is monotone. Mirroring an
//! unknown, with its row and its bounds, restores the negative couplings that multigrid relies on.

use super::mirroring::Mirroring;
use super::{Posed, Solver, Transform};
use crate::error::Result;
use crate::iteration::{Run, Step};
use crate::matrix::Stamp;
use crate::memory;
use crate::problem::Lcp;

/// Unless it `MIRRORS`, the unknowns stay as they are.
#[derive(Default)]
pub(crate) struct Signs<const MIRRORS: bool> {
    posed: Posed,
    /// The matrix and the equations that have been looked at, and whether any sign changes.
    source: Stamp,
    equations: Vec<bool>,
    changes: bool,
    /// The sign of each row; 0 while it is undecided.
    rows: Vec<i8>,
    mirroring: Mirroring,
}

impl<const MIRRORS: bool> Transform for Signs<MIRRORS> {
    fn may_apply(lcp: &Lcp) -> bool {
        let diagonal = lcp.m.diagonal();
        MIRRORS && Mirroring::may_apply(lcp.m)
            || (0..lcp.n()).any(|i| diagonal[i] <= 0.0 && lcp.is_equation(i))
    }

    fn applies(&mut self, lcp: &Lcp) -> Result<bool> {
        let (m, equations) = (lcp.m, || (0..lcp.n()).map(|i| lcp.is_equation(i)));
        if self.source == m.stamp() && self.equations.iter().copied().eq(equations()) {
            return Ok(self.changes);
        }
        memory::refill(&mut self.equations, equations())?;
        lcp.orient_equations(&mut self.rows)?;
        let (rows, columns) =
            (&self.rows, if MIRRORS { self.mirroring.find(m, &self.rows)? } else { &[] });
        self.changes = rows.contains(&-1) || !columns.is_empty();
        if self.changes {
            let column = |i: usize| columns.get(i).map_or(1.0, |&sign| f64::from(sign));
            self.posed
                .selection
                .choose(m.n(), |i| Some([f64::from(rows[i]) * column(i), column(i)]))?;
        }
        self.source = m.stamp();
        Ok(self.changes)
    }

    fn solve_by(&mut self, solver: Solver, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        run.log(format_args!(
            "some equations are negated or unknowns mirrored, to give M its usual signs"
        ));
        self.posed.take(lcp, x)?;
        self.posed.solve_by(solver, lcp, x, run)
    }

    fn posed(&mut self) -> &mut Posed {
        &mut self.posed
    }
}
