//! Runs stages on one problem until one of them solves or refutes it.

use super::stages::{Route, Stage};
use crate::error::Error;
use crate::matrix::kernels::max_abs;
use crate::memory::Lazy;
use crate::methods::pivots::block::{self, End, Plan};
use crate::methods::pivots::proximal::{self, Schedule};
use crate::methods::pivots::small::{self, Part};
use crate::methods::scaling::Scaling;
use crate::methods::simplex::{self, enumeration, lemke};
use crate::methods::track::Track;
use crate::methods::{Method, Outcome, Run, Step, farkas, interior, relaxation};
use crate::problem::Lcp;

/// Relaxation is tried first from this many unknowns, a few sweeps at a time, for as long as it
/// promises to finish in not too many more.
const RELAX_FROM: usize = 2000;
const PROBE_SWEEPS: u64 = 8;
const PROMISING_SWEEPS: f64 = 100.0;

#[derive(Default)]
pub(super) struct Chain {
    track: Track,
    kept: Lazy<Kept>,
    // The rest is about the solve in progress.
    /// Whether `track` has looked at the start, and whether `scaling` is up to date.
    started: bool,
    scaled: bool,
    budget: f64,
    /// Whether block pivoting met something other than slow progress.
    singular: bool,
    cause: &'static str,
}

/// What the stages beyond the small tableau keep.
#[derive(Default)]
struct Kept {
    scaling: Scaling,
    block: block::Work,
    interior: interior::Work,
    simplex: Lazy<simplex::Work>,
    relaxation: Lazy<relaxation::Work>,
}

impl Chain {
    /// Tries the route's first stages.
    pub(super) fn start(&mut self, route: Route, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        self.track.reset(lcp.n())?;
        (self.started, self.scaled, self.singular) = (false, false, false);
        self.budget = route.patience;
        self.follow(route.first, lcp, x, run)
    }

    /// Tries the others, after [`Chain::start`] gave up.
    pub(super) fn resume(&mut self, route: Route, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        self.follow(route.then, lcp, x, run)
    }

    fn follow(&mut self, stages: &[Stage], lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        for &stage in stages {
            let asked = matches!(stage, Stage::Interior | Stage::Lemke | Stage::Enumeration)
                && stages.len() == 1;
            if !self.applies(stage, lcp, asked, run)? {
                continue;
            }
            let earlier = run.method;
            if let Some((method, why)) = stage.reason() {
                run.begin(method, if asked { c"the caller asked for it" } else { why });
                self.cause = stage.failure();
            }
            if stage != Stage::Small && !std::mem::replace(&mut self.started, true) {
                self.kept.get()?.block.system.begin(lcp.m, run.warm);
                let mut met = self.track.look(lcp, x, run);
                if !self.track.r.is_finite() {
                    x.fill(0.0);
                    lcp.project(x);
                    met = self.track.look(lcp, x, run);
                }
                if earlier != Method::Auto && run.iterations > 0 {
                    self.track.credit(earlier);
                }
                if met && !matches!(stage, Stage::Block) {
                    return Ok(Outcome::Solved);
                }
            }
            match self.attempt(stage, lcp, x, run)? {
                Outcome::GaveUp("") => {}
                Outcome::GaveUp(cause) => self.cause = cause,
                Outcome::Solved => return Ok(Outcome::Solved),
                proof => {
                    self.restore(lcp, x, run);
                    return Ok(proof);
                }
            }
            if !matches!(stage, Stage::Small | Stage::Relaxation) {
                self.restore(lcp, x, run);
            }
        }
        Ok(Outcome::GaveUp(self.cause))
    }

    /// `r(x)` when the last stage ended.
    pub(super) fn r(&self) -> f64 {
        self.track.r
    }

    fn restore(&mut self, lcp: &Lcp, x: &mut [f64], run: &mut Run) {
        let method = self.track.restore(lcp, x);
        if !run.is_inner() && method != Method::Auto {
            run.method = method;
        }
    }

    fn applies(&self, stage: Stage, lcp: &Lcp, asked: bool, run: &Run) -> Step<bool> {
        let may_be_monotone = || lcp.m.diagonal().iter().all(|&d| d >= 0.0);
        let like_a_circuit =
            || simplex::fits(lcp) && !lcp.m.signs().positive_diagonal && !lcp.m.is_symmetric();
        let relaxes = || lcp.m.sparse().is_some() && lcp.m.signs().positive_diagonal;
        Ok(match stage {
            Stage::Small => lcp.n() <= small::MOST,
            Stage::Relaxation => lcp.n() >= RELAX_FROM && !run.warm && relaxes(),
            Stage::Proximal => self.singular && may_be_monotone(),
            Stage::Interior => asked || may_be_monotone() || !simplex::fits(lcp),
            Stage::ProximalAfresh => lcp.m.signs().positive_diagonal,
            Stage::Equations => self.singular && like_a_circuit(),
            Stage::Interchanges => self.singular && !like_a_circuit(),
            Stage::Lemke | Stage::Enumeration if asked && !simplex::fits(lcp) => {
                return Err(Error::Unsupported(format!(
                    "the method needs a dense copy of M, which is made for at most {} coupled unknowns \
                     of a sparse matrix, and there are {}; let lcp_solve choose",
                    simplex::MOST_SPARSE,
                    lcp.n()
                ))
                .into());
            }
            Stage::Lemke | Stage::Enumeration | Stage::Refutation => simplex::fits(lcp),
            Stage::PatientRelaxation => lcp.n() > small::MOST && lcp.m.signs().positive_diagonal,
            _ => true,
        })
    }

    /// Giving up without a cause stands for the stage's usual one.
    fn attempt(&mut self, stage: Stage, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        let (n, track) = (lcp.n(), &mut self.track);
        let ending = |solved| if solved { Outcome::Solved } else { Outcome::GaveUp("") };
        if stage == Stage::Small {
            return Ok(ending(match small::solve(lcp, Part::Whole, n, x, run.warm) {
                Some(bound) if run.goal.reached(bound) && !run.reports_progress() => {
                    track.r = bound;
                    run.step(bound).map(|()| true)?
                }
                found => found.is_some() && track.step(lcp, x, run)?,
            }));
        }
        let Kept { scaling, block, interior, simplex, relaxation } = self.kept.get()?;
        if !matches!(stage, Stage::Relaxation | Stage::Block)
            && !std::mem::replace(&mut self.scaled, true)
        {
            scaling.find(lcp)?;
        }
        let budget = self.budget;
        let patient_until = block.system.spent + budget;
        let patient = Plan { steps: 2000 + 20 * n, patient_until, interchanges: true };
        let enough = 12.0 * (n as f64).powi(3);
        let dense = |track| simplex::Shared { scaling, track, budget: (2.0 * budget).max(enough) };
        let refuted = |found| if found { Outcome::Infeasible } else { Outcome::GaveUp("") };
        let solved = match stage {
            Stage::Small => false,
            Stage::Relaxation => probe(lcp, x, relaxation.get()?, track, run)?,
            Stage::Block => {
                let pushed = if run.warm { &[] } else { &track.w[..] };
                block.guess(lcp, x, pushed)?;
                let end = block::iterate(lcp, x, block, &mut Plan::hasty(200), track, run)?;
                self.singular = end != End::Stalled;
                end == End::Solved
            }
            Stage::Equations | Stage::Interchanges | Stage::Murty => {
                let patient_until = if stage == Stage::Murty { patient_until } else { 0.0 };
                block.guess(lcp, x, &track.w)?;
                let plan = &mut Plan { patient_until, ..patient };
                block::iterate(lcp, x, block, plan, track, run)? == End::Solved
            }
            Stage::Proximal | Stage::ProximalAfresh | Stage::PatientProximal => {
                if stage == Stage::ProximalAfresh {
                    x.copy_from_slice(&scaling.origin);
                    track.look(lcp, x, run);
                }
                let (epsilon, plan) = match stage {
                    Stage::Proximal => (if run.warm { 1e-9 } else { 1e-5 }, Plan::hasty(60)),
                    _ => (1e-2, patient),
                };
                block.guess(lcp, x, &track.w)?;
                proximal::iterate(lcp, x, block, Schedule { scaling, epsilon, plan }, track, run)?
            }
            Stage::Interior => {
                let shared = interior::Shared { scaling, block, track };
                interior::solve(lcp, x, interior, shared, run)?
            }
            Stage::Lemke => lemke::solve(lcp, x, simplex.get()?, dense(track), run)?,
            Stage::Enumeration => {
                return enumeration::solve(lcp, x, simplex.get()?, dense(track), run);
            }
            Stage::Refutation => {
                return enumeration::refute(lcp, simplex.get()?, dense(track), run).map(refuted);
            }
            Stage::QuickRefutation => {
                let (ray, y) = ((&track.ray[..], &scaling.cols[..]), &mut run.certificate);
                let found = farkas::single_row(lcp, y)?
                    || !track.ray.is_empty() && farkas::certify(lcp, &[], ray, y)?;
                return Ok(refuted(found));
            }
            Stage::PatientRelaxation => {
                let sweeps = (2.0 * budget / lcp.m.values().len() as f64).clamp(500.0, 2e4);
                relaxation::solve_adaptive(lcp, x, relaxation.get()?, run, sweeps as u64)?;
                max_abs(x).is_finite() && track.look(lcp, x, run)
            }
        };
        Ok(ending(solved))
    }
}

/// Relaxes for as long as the rate promises an early end, and says whether the goal is met.
fn probe(
    lcp: &Lcp,
    x: &mut [f64],
    work: &mut relaxation::Work,
    track: &mut Track,
    run: &mut Run,
) -> Step<bool> {
    let mut sweeps = PROBE_SWEEPS;
    for _ in 0..4 {
        let before = track.r;
        relaxation::solve_adaptive(lcp, x, work, run, sweeps)?;
        if track.look(lcp, x, run) {
            return Ok(true);
        }
        let r = track.r;
        let to_go = sweeps as f64 * (r / run.goal.target()).ln() / (before / r).ln();
        if !(0.0..PROMISING_SWEEPS).contains(&to_go) {
            break;
        }
        sweeps *= 2;
    }
    Ok(false)
}
