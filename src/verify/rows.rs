//! The linear problem that agrees with the caller's at `x`. The grader and the estimate see nothing
//! else, whatever the map and the set are and however many ranks share them.

use super::linearization::Contacts;
use crate::error::Result;
use crate::linear::implicit::Implicit;
use crate::linear::ranks::Peers;
use crate::matrix::Matrix;
use crate::matrix::kernels::max_abs;
use crate::problem::{Goal, Lcp};
use crate::run::{Run, Step};
use crate::team::Team;

#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    /// The stored part of the derivative, the loads, and the bounds at `x`.
    pub(crate) lcp: Lcp<'a>,
    /// The matrix whose entries tell the kinds. It is the same, but where moving bounds replace rows.
    pub(crate) coupling: &'a Matrix,
    pub(crate) x: &'a [f64],
    /// `w`, or the part of it that a set other than a box does not bear.
    pub(crate) w: &'a [f64],
    pub(crate) r: f64,
    /// The `d` of the residual.
    pub(crate) scales: &'a [f64],
    /// Whether `w` is `Mx + q` for that very matrix, and so can be summed again without rounding.
    pub(crate) is_stored: bool,
    /// Whether they hold only near `x`.
    pub(crate) is_linearised: bool,
    /// The whole derivative, if a part of it is known only by its products.
    pub(crate) implicit: Option<&'a Implicit<'a>>,
    pub(crate) contacts: Option<Contacts<'a>>,
    /// The unit of each unknown, unless the matrix's own serve.
    pub(crate) units: Option<&'a [f64]>,
    /// The unknowns from `own` on are ghosts of other ranks'. They are fixed, and their rows empty.
    pub(crate) peers: Peers<'a>,
    pub(crate) own: usize,
}

impl<'a> Rows<'a> {
    /// Those of a stored linear problem.
    #[inline(always)]
    pub(crate) fn of(lcp: &Lcp<'a>, (x, w, r): (&'a [f64], &'a [f64], f64)) -> Self {
        let (implicit, contacts, units, peers) = Default::default();
        let (lcp, coupling, scales, own) = (*lcp, lcp.m, lcp.m.row_scale(), x.len());
        Rows {
            lcp,
            coupling,
            x,
            w,
            r,
            scales,
            is_stored: true,
            is_linearised: false,
            implicit,
            contacts,
            units,
            peers,
            own,
        }
    }

    /// Whether the stored matrix is the whole derivative, and is all on this rank.
    pub(crate) fn is_plain(&self) -> bool {
        self.implicit.is_none() && self.contacts.is_none() && self.peers.0.is_none()
    }

    pub(crate) fn is_contact(&self, i: usize) -> bool {
        self.contacts.is_some_and(|contacts| contacts.cones.owner(i).is_some())
    }

    pub(crate) fn units(&self) -> Result<&'a [f64]> {
        self.units.map_or_else(|| self.coupling.units(), Ok)
    }

    /// Enforces the time limit before a long pass. Ranks must agree on it, and do so in their solves.
    pub(super) fn check_time(&self, run: &Run) -> Step<()> {
        run.check_time_for(if self.peers.0.is_none() { self.lcp.m.values().len() } else { 0 })
    }

    /// The largest unknown on any rank.
    pub(crate) fn top(&self) -> f64 {
        self.peers.max(max_abs(self.x))
    }

    /// Whether the point is worth a closer look: it passes, or what is left may be all rounding.
    pub(crate) fn is_near(&self, goal: &Goal) -> bool {
        goal.within_tolerance(self.r) || goal.may_be_rounding(self.r, self.top())
    }

    /// `w_i`, without the rounding of its sum where that can be had.
    pub(crate) fn accurate(&self, i: usize) -> f64 {
        if self.is_stored { self.lcp.m.accurate_row(i, self.x, self.lcp.q[i]) } else { self.w[i] }
    }

    /// How `w_i` answers to `x_i`, roughly.
    #[inline(always)]
    pub(crate) fn stiffness(&self, i: usize) -> f64 {
        match self.lcp.m.diagonal()[i] {
            _ if self.contacts.is_some() => self.units.map_or(1.0, |units| units[i].powi(-2)),
            own if own > 0.0 && self.implicit.is_none() => own,
            _ => self.scales[i],
        }
    }

    /// The bound that holds unknown `i` in the active set that the residual takes, if one does.
    #[inline(always)]
    pub(crate) fn holder(&self, i: usize) -> Option<f64> {
        let (x, lower, upper) = (self.x[i], self.lcp.lower[i], self.lcp.upper[i]);
        // A push that is too small to change x in floating point still lifts it off.
        let push = self.w[i] / self.stiffness(i);
        match () {
            _ if x - lower <= push || lower >= upper => Some(lower),
            _ => (x - upper >= push).then_some(upper),
        }
    }

    #[inline(always)]
    pub(crate) fn is_free(&self, i: usize) -> bool {
        self.holder(i).is_none()
    }

    /// How far unknown `i` is from the bound that holds it; 0 if it is free.
    #[inline(always)]
    pub(crate) fn gap(&self, i: usize) -> f64 {
        self.holder(i).map_or(0.0, |bound| self.x[i] - bound)
    }

    /// Sets `y` to the derivative of the rows times `v`, whose ghosts are fetched.
    pub(crate) fn multiply(&self, v: &mut [f64], y: &mut [f64], team: &Team) -> Result<()> {
        self.peers.exchange(v);
        match self.implicit {
            Some(a) => a.multiply(v, |_| true, y)?,
            None => self.lcp.m.multiply_on(team, v, y),
        }
        self.contacts.iter().for_each(|contacts| contacts.differentiate(v, y));
        Ok(())
    }

    /// About the sum of the magnitudes of the terms in row `i` of that product.
    pub(crate) fn size(&self, i: usize, v: &[f64]) -> f64 {
        let stored = self.lcp.m.row_with_size(i, v, 0.0).1;
        if self.is_plain() { stored } else { stored.max(self.stiffness(i) * v[i].abs()) }
    }
}
