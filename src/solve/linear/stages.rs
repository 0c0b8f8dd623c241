//! What is tried for each method that the caller may ask for, in what order, and why.

use std::ffi::CStr;

use crate::methods::{Method, Run};

/// The work that one patient stage may do, in about the time a product takes for one entry.
const PATIENCE: f64 = 1e9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Small,
    Relaxation,
    Block,
    Proximal,
    Interior,
    /// Block pivoting that accepts any nonsingular block.
    Interchanges,
    /// The same, ahead of the monotone methods, for the matrices that circuits give.
    Equations,
    Lemke,
    /// The cheap searches for a Farkas vector, and the linear program.
    QuickRefutation,
    Refutation,
    /// Patient proximal steps from the origin, which keep `x` small, and from the best point.
    ProximalAfresh,
    PatientProximal,
    /// Block pivoting with single exchanges as its safeguard.
    Murty,
    Enumeration,
    PatientRelaxation,
    /// Proximal steps with a small shift, from a point whose residual passes.
    Polish,
}

#[derive(Clone, Copy)]
pub(super) struct Route {
    /// The stages that solve most problems, and the slower ones for the rest.
    pub(super) first: &'static [Stage],
    pub(super) then: &'static [Stage],
    /// What may make a point exact once it passes, and what else if its error is too large.
    pub(super) polish: &'static [Stage],
    pub(super) last_resort: &'static [Stage],
    pub(super) patience: f64,
}

impl Route {
    pub(super) fn of(method: Method, run: &Run) -> Self {
        use Stage::*;
        const FALLBACKS: &[Stage] = &[
            Interior,
            Polish,
            QuickRefutation,
            ProximalAfresh,
            Interchanges,
            Lemke,
            Refutation,
            PatientProximal,
            QuickRefutation,
            Murty,
            Enumeration,
            PatientRelaxation,
        ];
        let (first, then): (&[Stage], &[Stage]) = match method {
            Method::Pivoting => (
                &[Small, Block, Equations, Proximal],
                &[
                    QuickRefutation,
                    ProximalAfresh,
                    Interchanges,
                    PatientProximal,
                    QuickRefutation,
                    Murty,
                    Refutation,
                ],
            ),
            Method::Lemke => (&[Lemke], &[QuickRefutation, Refutation]),
            Method::Enumeration => (&[Enumeration], &[QuickRefutation]),
            Method::InteriorPoint => (&[Interior, Polish], &[QuickRefutation, Refutation]),
            Method::Direct => (&[Small, Block, Equations, Proximal], FALLBACKS),
            _ => (&[Small, Relaxation, Block, Equations, Proximal], FALLBACKS),
        };
        let polish: &[Stage] = match method {
            Method::Pivoting => &[PatientProximal, Murty],
            Method::Lemke | Method::Enumeration | Method::InteriorPoint => &[Polish],
            _ => &[Interior, Polish],
        };
        let last_resort: &[Stage] =
            if then == FALLBACKS { &[PatientProximal, Lemke, Murty] } else { &[] };
        // An inner solve is one of many, and its caller has other things to try.
        Route {
            first,
            then,
            polish,
            last_resort,
            patience: if run.is_inner() { 0.02 * PATIENCE } else { PATIENCE },
        }
    }
}

impl Stage {
    /// The method that the stage belongs to, if it moves `x`, and the reason for coming to it.
    pub(super) fn reason(self) -> Option<(Method, &'static CStr)> {
        Some(match self {
            Stage::Small => (Method::Pivoting, c"the problem is small"),
            Stage::Relaxation => (Method::Psor, c"M is large and sparse, and a few sweeps may do"),
            Stage::Block => (Method::Pivoting, c"block exchanges are fastest where M is definite"),
            Stage::Proximal => (Method::Pivoting, c"a block is singular, so steps are proximal"),
            Stage::Interior => (Method::InteriorPoint, c"the active set did not settle"),
            Stage::Interchanges | Stage::Equations => {
                (Method::Pivoting, c"M may have pivots of either sign")
            }
            Stage::Lemke => (Method::Lemke, c"the methods for monotone problems failed"),
            Stage::ProximalAfresh | Stage::PatientProximal => {
                (Method::Pivoting, c"many more proximal steps may succeed")
            }
            Stage::Murty => (Method::Pivoting, c"single exchanges end for every P-matrix"),
            Stage::Enumeration => (Method::Enumeration, c"every faster method failed"),
            Stage::PatientRelaxation => (Method::Psor, c"it needs no factorization"),
            Stage::Polish => {
                (Method::Pivoting, c"x is within the tolerance, and may be made exact")
            }
            Stage::QuickRefutation | Stage::Refutation => return None,
        })
    }

    /// Why the solve ends unsolved if this is the last stage that ran.
    pub(super) fn failure(self) -> &'static str {
        match self {
            Stage::Interior => "the interior-point method stalled",
            Stage::Lemke => "every path of Lemke's method ended on a ray or was too long",
            Stage::PatientRelaxation => "no method found a solution or a proof that there is none",
            _ => "pivoting did not settle",
        }
    }
}
