//! Runs stages on one problem until one of them solves or refutes it.

use super::stages::{Route, Stage};
use crate::error::Error;
use crate::matrix::kernels::max_abs;
use crate::memory::Lazy;
use crate::methods::correction::Corrector;
use crate::methods::pivots::block::{self, End, Plan};
use crate::methods::pivots::proximal::{self, Schedule};
use crate::methods::pivots::small::{self, Part};
use crate::methods::scaling::Scaling;
use crate::methods::simplex::{self, enumeration, lemke};
use crate::methods::track::Track;
use crate::methods::{Halt, Method, Outcome, Run, Step, farkas, interior, relaxation};
use crate::problem::{Grade, Lcp, ROUNDING};

/// Relaxation is tried first from this many unknowns, a few sweeps at a time, for as long as it
/// promises to finish in not too many more.
const RELAX_FROM: usize = 2000;
const PROBE_SWEEPS: u64 = 8;
const PROMISING_SWEEPS: f64 = 100.0;
/// Sweeps that have cut the residual by this factor go on to rounding.
const QUICK: f64 = 1e-7;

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
    /// Whether the interior-point method has had its turn.
    centred: bool,
    cause: &'static str,
}

/// What the stages beyond the small tableau keep.
#[derive(Default)]
struct Kept {
    scaling: Scaling,
    block: block::Work,
    interior: interior::Iterate,
    simplex: Lazy<simplex::Work>,
    relaxation: Lazy<(relaxation::Work, Corrector)>,
}

impl Chain {
    /// Tries the route's first stages.
    pub(super) fn start(&mut self, route: Route, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        self.track.reset(lcp.n())?;
        (self.started, self.scaled, self.singular, self.centred) = (false, false, false, false);
        self.budget = route.patience;
        self.follow(route, route.first, lcp, x, run)
    }

    /// Tries the others, after [`Chain::start`] gave up.
    pub(super) fn resume(&mut self, route: Route, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step {
        self.follow(route, route.then, lcp, x, run)
    }

    /// Runs `stages` until a point passes, and then those of the route that may make it exact.
    fn follow(
        &mut self,
        route: Route,
        stages: &[Stage],
        lcp: &Lcp,
        x: &mut [f64],
        run: &mut Run,
    ) -> Step {
        for &stage in stages {
            let asked = matches!(stage, Stage::Interior | Stage::Lemke | Stage::Enumeration)
                && stage == route.first[0];
            if let Some(outcome) = self.take_turn(stage, asked, lcp, x, run)? {
                return Ok(outcome);
            }
            if self.track.has_passed() && !matches!(stage, Stage::Small | Stage::Relaxation) {
                break;
            }
        }
        if !self.track.has_passed() {
            return Ok(Outcome::GaveUp(self.cause));
        }
        for stages in [route.polish, route.last_resort] {
            for &stage in stages {
                if let Some(outcome) = self.take_turn(stage, false, lcp, x, run)? {
                    return Ok(outcome);
                }
            }
            if !self.is_known_to_be_off(lcp, x, run)? {
                break;
            }
        }
        (run.estimate, run.is_exhaustive) = (None, self.centred);
        Ok(Outcome::Solved)
    }

    /// Whether the best point passes and yet has an error that can be told, and is too large.
    fn is_known_to_be_off(&mut self, lcp: &Lcp, x: &[f64], run: &Run) -> Step<bool> {
        let (Chain { track, kept, .. }, products) = (self, PROMISING_SWEEPS);
        if track.accuracy.is_nearly_exact() {
            return Ok(false);
        }
        let (corrector, scales) =
            (&mut kept.get()?.relaxation.get()?.1, (&mut track.gauge, &run.goal));
        let error = corrector.estimate(lcp, (x, &track.w), scales, products, run)?;
        Ok(error.relative.is_finite() && !error.is_allowed())
    }

    /// Runs a stage if it applies. Unless that settles the matter, it leaves the best point so far.
    fn take_turn(
        &mut self,
        stage: Stage,
        asked: bool,
        lcp: &Lcp,
        x: &mut [f64],
        run: &mut Run,
    ) -> Step<Option<Outcome>> {
        if !self.applies(stage, lcp, asked, run)? {
            return Ok(None);
        }
        let earlier = run.method;
        run.estimate = None;
        if let Some((method, why)) = stage.reason() {
            run.begin(method, if asked { c"the caller asked for it" } else { why });
            self.cause = stage.failure();
        }
        if stage != Stage::Small && !std::mem::replace(&mut self.started, true) {
            self.kept.get()?.block.system.begin(lcp.m, run.warm);
            self.track
                .gauge
                .begin((run.warm && !run.is_inner() && lcp.m.sparse().is_some()).then_some(x))?;
            let mut exact = self.track.look(lcp, x, run)?;
            if !self.track.r.is_finite() {
                x.fill(0.0);
                lcp.project(x);
                exact = self.track.look(lcp, x, run)?;
            }
            if earlier != Method::Auto && run.iterations > 0 {
                self.track.credit(earlier);
            }
            if exact && stage != Stage::Block {
                return Ok(Some(Outcome::Solved));
            }
        }
        let ending = self.attempt(stage, lcp, x, run);
        let goes_on = matches!(ending, Ok(Outcome::GaveUp(_)));
        let keeps_x = match ending {
            Ok(Outcome::Solved) | Err(Halt::Error(_)) => true,
            _ => stage == Stage::Small || stage == Stage::Relaxation && goes_on,
        };
        if !keeps_x {
            self.restore(lcp, x, run)?;
        }
        match ending? {
            Outcome::GaveUp("") => {}
            Outcome::GaveUp(cause) => self.cause = cause,
            outcome => return Ok(Some(outcome)),
        }
        Ok(None)
    }

    /// `r(x)` when the last stage ended.
    pub(super) fn r(&self) -> f64 {
        self.track.r
    }

    fn restore(&mut self, lcp: &Lcp, x: &mut [f64], run: &mut Run) -> Step<()> {
        // A limit may have caught a stage between two looks.
        self.track.look(lcp, x, run)?;
        let method = self.track.restore(lcp, x, run)?;
        if !run.is_inner() && method != Method::Auto {
            run.method = method;
        }
        Ok(())
    }

    fn applies(&self, stage: Stage, lcp: &Lcp, asked: bool, run: &Run) -> Step<bool> {
        let may_be_monotone = || lcp.m.diagonal().iter().all(|&d| d >= 0.0);
        let like_a_circuit =
            || simplex::fits(lcp) && !lcp.m.signs().positive_diagonal && !lcp.m.is_symmetric();
        let relaxes = || {
            lcp.m.sparse().is_some()
                && lcp.m.signs().positive_diagonal
                && (lcp.m.diagonal_leads() || lcp.m.looks_definite())
        };
        Ok(match stage {
            Stage::Small => lcp.n() <= small::MOST,
            Stage::Relaxation => lcp.n() >= RELAX_FROM && !run.warm && relaxes(),
            Stage::Proximal => self.singular && may_be_monotone(),
            Stage::Polish => self.track.near,
            Stage::Interior if self.centred => false,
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
            run.estimate = small::solve(lcp, Part::Whole, n, x, run.warm);
            if run.estimate.is_some() {
                track.r = if run.reports_progress() { lcp.evaluate(x, &mut track.w) } else { 0.0 };
                run.step(track.r)?;
            }
            return Ok(ending(run.estimate.is_some()));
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
                let end = block::iterate(lcp, x, block, (&mut Plan::hasty(200), None), track, run)?;
                self.singular = end != End::Stalled;
                end == End::Solved
            }
            Stage::Equations | Stage::Interchanges | Stage::Murty => {
                let patient_until = if stage == Stage::Murty { patient_until } else { 0.0 };
                block.guess(lcp, x, &track.w)?;
                let plan = &mut Plan { patient_until, ..patient };
                block::iterate(lcp, x, block, (plan, None), track, run)? == End::Solved
            }
            Stage::Proximal | Stage::ProximalAfresh | Stage::PatientProximal => {
                if stage == Stage::ProximalAfresh {
                    x.copy_from_slice(&scaling.origin);
                    track.look(lcp, x, run)?;
                }
                let (epsilon, plan) = match stage {
                    Stage::Proximal => (if run.warm { 1e-9 } else { 1e-5 }, Plan::hasty(60)),
                    _ => (1e-2, patient),
                };
                block.guess(lcp, x, &track.w)?;
                proximal::iterate(lcp, x, block, Schedule { scaling, epsilon, plan }, track, run)?
            }
            Stage::Polish => {
                let epsilon = proximal::polishing_shift(track);
                block.guess(lcp, x, &track.w)?;
                let plan = Plan { interchanges: true, ..Plan::hasty(30) };
                proximal::iterate(lcp, x, block, Schedule { scaling, epsilon, plan }, track, run)?
            }
            Stage::Interior => {
                self.centred = true;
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
                relaxation::solve_adaptive(lcp, x, &mut relaxation.get()?.0, run, sweeps as u64)?;
                max_abs(x).is_finite() && track.look(lcp, x, run)?
            }
        };
        Ok(ending(solved))
    }
}

/// Relaxes for as long as the rate promises an early end, and says whether it got there.
fn probe(
    lcp: &Lcp,
    x: &mut [f64],
    (work, corrector): &mut (relaxation::Work, Corrector),
    track: &mut Track,
    run: &mut Run,
) -> Step<bool> {
    let (goal, mut sweeps) = (run.goal, PROBE_SWEEPS);
    // A few sweeps past the goal are cheaper than an estimate of the error.
    let target = if goal.suffices(goal.target()) { goal.target() } else { 0.0 };
    for _ in 0..4 {
        let before = track.r;
        run.goal = goal.with_target(target);
        let ending = relaxation::solve_adaptive(lcp, x, work, run, sweeps);
        run.goal = goal;
        ending?;
        if track.look(lcp, x, run)? {
            // Only a well conditioned problem relaxes to rounding so soon.
            run.estimate = Some(ROUNDING * PROMISING_SWEEPS * (x.len() as f64).sqrt());
            return Ok(true);
        }
        if track.accuracy.grade == Grade::Passable && track.r > QUICK * before {
            let scales = (&mut track.gauge, &goal);
            let error = corrector.estimate(lcp, (x, &track.w), scales, PROMISING_SWEEPS, run)?;
            run.estimate = Some(error.relative);
            if error.excess <= 1.0 {
                return Ok(true);
            }
        }
        let r = track.r;
        let to_go = sweeps as f64 * (r / goal.target()).ln().max(0.0) / (before / r).ln();
        if !(0.0..PROMISING_SWEEPS).contains(&to_go) {
            break;
        }
        sweeps *= if goal.reached(r) { 1 } else { 2 };
    }
    Ok(false)
}
