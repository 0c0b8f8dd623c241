//! This rank's rows as the verifier sees them, and what the methods lend it.

use super::{LocalRows, gathered, multilevel};
use crate::error::Result;
use crate::iteration::{Run, Step};
use crate::linear::implicit::Implicit;
use crate::linear::ranks::{Part, Peers, Ranks, agreed, largest};
use crate::memory;
use crate::problem::Lcp;
use crate::verify::{Equations, Grader, Lender, Probe, Rows, Subject, View, Visit};

/// The share's point, as one of the problem with this rank's vectors.
pub(crate) struct Examined<'a> {
    pub(crate) ranks: &'a dyn Ranks,
    pub(crate) lcp: Lcp<'a>,
    pub(crate) local: &'a mut LocalRows,
}

impl LocalRows {
    /// From now on an error is weighed against the way from the point, if that `is_start`.
    pub(crate) fn begin(&mut self, is_start: bool) -> Result<()> {
        self.grader.levels.begin(is_start.then_some(&self.x))
    }

    /// Brings all that the verifier reads up to date with `x`, whose ghosts have been fetched.
    pub(super) fn pad(&mut self, ranks: &dyn Ranks, lcp: &Lcp) {
        let (n, LocalRows { m, x, w, grader, padded: [q, lower, upper, units, _], .. }) =
            (lcp.n(), self);
        q[..n].copy_from_slice(lcp.q);
        for (padded, own) in [(lower, lcp.lower), (upper, lcp.upper)] {
            padded[..n].copy_from_slice(own);
            padded[n..].copy_from_slice(&x[n..]);
        }
        // Every rank takes the units that make the diagonal 1, so that levels can be compared.
        let a = Implicit::from(&*m);
        (0..n).for_each(|i| units[i] = a.weight(i));
        ranks.exchange(Part::Matrix(0), false, units);
        m.product::<true>(x, q, w, &mut grader.sizes);
    }

    pub(super) fn parts<'a>(
        &'a mut self,
        ranks: &'a dyn Ranks,
        own: usize,
    ) -> (Rows<'a>, &'a mut Grader, &'a mut Probe) {
        let LocalRows { m, x, w, r, grader, probe, padded: [q, lower, upper, units, _], .. } = self;
        let rows = Rows::of(&Lcp { m, q, lower, upper }, (x, w, *r));
        (Rows { units: Some(units), peers: Peers(Some(ranks)), own, ..rows }, grader, probe)
    }
}

impl Subject for Examined<'_> {
    fn evaluate(&mut self, is_correcting: bool, run: &Run) -> Step<f64> {
        let (n, Examined { ranks, lcp, local }) = (self.lcp.n(), &mut *self);
        if !is_correcting {
            lcp.project(&mut local.x);
        }
        ranks.exchange(Part::Matrix(0), false, &mut local.x);
        local.pad(*ranks, lcp);
        let LocalRows { m, x, w, r, .. } = &mut **local;
        (0..n).filter(|_| is_correcting).for_each(|i| w[i] = m.accurate_row(i, x, lcp.q[i]));
        *r = largest(*ranks, lcp.r_with_scales(x, w, m.row_scale()));
        Ok(run.goal.residual(*r))
    }

    fn visit<T>(&mut self, _: View, run: &Run, work: impl FnOnce(Visit) -> Step<T>) -> Step<T> {
        let (rows, grader, probe) = self.local.parts(self.ranks, self.lcp.n());
        work(Visit::new(rows, grader, probe, run.goal))
    }

    fn take(&mut self, _: bool) -> Result<()> {
        self.local.x.copy_from_slice(self.local.probe.corrected());
        Ok(())
    }

    fn keep(&mut self, back: bool) -> Result<()> {
        let LocalRows { x, padded: [.., kept], .. } = &mut *self.local;
        if back {
            x.copy_from_slice(kept)
        } else {
            kept.copy_from_slice(x)
        }
        Ok(())
    }
}

/// The cycles if they have solved the problem, then the gathered matrix if there is room for it, and
/// else the caller's linear solver.
pub(crate) struct Loan<'a> {
    pub(crate) ranks: &'a dyn Ranks,
    /// This rank's rows, the number of the first, and how many there are on all.
    pub(crate) shape: [usize; 3],
    pub(crate) cycles: Option<&'a mut multilevel::Work>,
    pub(crate) gathered: Option<&'a mut gathered::Work>,
}

impl Lender for Loan<'_> {
    fn solve(&mut self, equations: &Equations, b: &mut [f64]) -> Result<bool> {
        let (ranks, n) = (self.ranks, self.shape[0]);
        if let Some(cycles) = self.cycles.as_mut().filter(|_| !equations.insists) {
            cycles.precondition(ranks, equations.free, &mut b[..n]);
            return Ok(true);
        }
        if let Some(gathered) = &mut self.gathered {
            return gathered.lend(ranks, self.shape, equations, &mut b[..n]);
        }
        let free = agreed(
            ranks,
            memory::collect(equations.free[..n].iter().map(|&free| f64::from(free))),
        )?;
        let is_solved =
            ranks.solve(&free, !equations.again, equations.accuracy, &mut b[..n]).is_some();
        agreed(ranks, Ok(is_solved))
    }
}
