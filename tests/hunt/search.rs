//! Crosses every family with every hazard and route.

use std::collections::BTreeMap;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use lcp::{Method, Solution};

use crate::common::problems::Rng;
use crate::common::{none_of, stress};
use crate::families::{FAMILIES, Family};
use crate::hazards::{self, Hazard};
use crate::judge::{Demands, Fault, judge};
use crate::routes::{self, Route};
use crate::{oracle, setting, solve};

/// A problem is this small, or takes only some of its routes.
const SMALL: usize = 100;

/// Mostly small, and on both sides of each size at which the automatic choice changes.
fn size(family: Family, rng: &mut Rng) -> usize {
    let near = |threshold: usize, rng: &mut Rng| threshold - 12 + rng.below(25);
    // A dense problem costs more, so it is large less often.
    match rng.below(if family.is_dense() { 2000 } else { 400 }) {
        0..8 if family.is_mesh() => 5000 + rng.below(10_000),
        0..2 if family.is_dense() && !family.has_friction() => 3000 + rng.below(10),
        8..16 => near(2000, rng),
        16..32 => near(1000, rng),
        32..72 => near(400, rng),
        turn if turn % 4 == 0 => 4 + rng.below(7),
        turn if turn % 4 == 1 => 45 + rng.below(SMALL - 45),
        _ => near(32, rng),
    }
}

#[derive(Default)]
struct Tally {
    problems: usize,
    outcomes: BTreeMap<String, usize>,
    failures: Vec<(Fault, String)>,
}

impl Tally {
    fn try_problem(&mut self, family: Family, hazard: Hazard, seed: u64, rng: &mut Rng) {
        let n = size(family, rng);
        let mut ways = routes::for_family(family, n);
        if n > SMALL {
            // The first is the stored matrix and the automatic choice, which most callers take.
            let order = rng.permutation(ways.len() - 1);
            ways = [0]
                .into_iter()
                .chain(order.iter().take(4).map(|k| k + 1))
                .map(|k| ways[k])
                .collect();
        }
        let name = |(route, method): (Route, Method)| {
            format!("{family:?} {hazard} {route:?}/{method} n={n} seed={seed}:")
        };
        if let Some(part) = setting::<String>("LCP_HUNT_CASE") {
            ways.retain(|&way| name(way).contains(&part));
        }
        if ways.is_empty() {
            return;
        }
        let planted = Arc::new(hazard.build(family, n, rng));
        let answer = oracle::answer(&planted);
        self.problems += 1;
        for (route, method) in ways {
            let name = name((route, method));
            let is_shown =
                setting::<String>("LCP_HUNT_CASE").inspect(|_| println!("{name}")).is_some();
            let is_due = method == Method::Auto && !hazard.allows_declining();
            let demands = Demands {
                must_solve: is_due && route.has_entries(),
                must_accept: is_due,
                is_unique: !family.is_coulomb() || hazard.keeps_coulomb_unique(),
                is_well_posed: hazard.is_harmless() && answer.blur.iter().all(|&blur| blur < 1e-10),
                is_rounded_again: route == Route::Moving,
            };
            let outcome = catch_unwind(AssertUnwindSafe(|| solve(&planted, route, method)));
            let (fault, figures) = match &outcome {
                Ok(Ok(solution)) => judge(&planted, &answer, &demands, solution),
                Ok(Err(error)) => (is_due.then_some(Fault::Refused), error.to_string()),
                Err(_) => (Some(Fault::Panicked), String::new()),
            };
            self.count(outcome.ok().and_then(Result::ok));
            if let Some(fault) = fault {
                println!("{fault:?}: {name} {figures}");
                self.failures.push((fault, format!("{fault:?}: {name} {figures}")));
            } else if is_shown {
                println!("Passed: {name} {figures}");
            }
        }
    }

    fn try_family(&mut self, family: Family, seed: u64, is_wanted: fn(&Hazard) -> bool) {
        // Each problem has its own stream, so that it is the same when it is run alone.
        let stream = |k: usize| Rng::new(seed << 16 | (family as u64) << 8 | k as u64);
        for (k, hazard) in hazards::for_family(family, &mut stream(0)).into_iter().enumerate() {
            if is_wanted(&hazard) {
                self.try_problem(family, hazard, seed, &mut stream(k + 1));
            }
        }
    }

    fn count(&mut self, solution: Option<Solution>) {
        let label = match solution {
            Some(s) if s.status() == lcp::Status::Solved => format!("Solved/{:?}", s.assurance()),
            Some(s) => format!("{:?}", s.status()),
            None => "Error".into(),
        };
        *self.outcomes.entry(label).or_default() += 1;
    }
}

#[test]
fn no_success_is_false_and_no_answer_is_refused() {
    let (mut tally, first) = (Tally::default(), setting("LCP_HUNT_SEED").unwrap_or(0));
    for seed in first..first + stress() {
        for family in FAMILIES {
            tally.try_family(family, seed, |_| true);
        }
    }
    let Tally { problems, outcomes, mut failures } = tally;
    let (cases, mut faults) = (outcomes.values().sum::<usize>(), BTreeMap::<_, usize>::new());
    failures.iter().for_each(|failure| *faults.entry(failure.0).or_default() += 1);
    // Written directly, so that a run that passes shows it too.
    let counts = format!("{problems} problems, {cases} cases: {outcomes:?}; faults: {faults:?}");
    writeln!(std::io::stderr(), "{counts}").unwrap();
    assert!(cases > 0, "no case of these seeds has such a name");
    failures.sort_by_key(|failure| failure.0);
    none_of(&failures.into_iter().map(|failure| failure.1).collect::<Vec<_>>());
}

/// Runs problems that are known to be treacherous, by every route.
fn pass(family: Family, seeds: &[u64], is_wanted: fn(&Hazard) -> bool) {
    let mut tally = Tally::default();
    seeds.iter().for_each(|&seed| tally.try_family(family, seed, is_wanted));
    assert_eq!(tally.problems, seeds.len());
    none_of(&tally.failures.into_iter().map(|failure| failure.1).collect::<Vec<_>>());
}

/// The interior-point method, or with the last seed the multilevel one, ends at a wrong point of tiny residual.
#[test]
fn a_huge_point_under_strong_drift_gives_way_to_the_least_solution() {
    pass(Family::Tridiagonal, &[407, 411, 418, 1093], |hazard| matches!(hazard, Hazard::Drift(_)));
}

/// The first random loads all but miss the softest mode.
#[test]
fn unlucky_samples_do_not_assure_digits() {
    pass(Family::Tridiagonal, &[1028], |hazard| matches!(hazard, Hazard::SoftModes(_)));
    pass(Family::Components, &[1082], |hazard| matches!(hazard, Hazard::SoftModes(_)));
    pass(Family::DenseSkewed, &[1076], |hazard| matches!(hazard, Hazard::Duplicate(_)));
}

#[test]
fn a_soft_mode_of_a_large_operator_is_not_taken_for_a_null_vector() {
    pass(Family::Solid, &[1072, 1099], |hazard| matches!(hazard, Hazard::SoftStart(_)));
    pass(Family::Convection2, &[420], |hazard| matches!(hazard, Hazard::SoftStart(_)));
}

#[test]
fn differences_across_a_kink_and_a_jacobian_of_the_wrong_sign_are_refuted() {
    pass(Family::Convection3, &[1078], |hazard| matches!(hazard, Hazard::Kink(_)));
    pass(Family::Mesh2, &[1010], |hazard| matches!(hazard, Hazard::WrongJacobian(_)));
}

#[test]
fn an_iteration_that_its_limit_ends_does_not_blame_the_data() {
    pass(Family::Membrane, &[1013, 1053], |hazard| matches!(hazard, Hazard::SoftStart(_)));
}
