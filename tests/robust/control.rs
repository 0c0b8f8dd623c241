//! Limits, progress and the account of what ran, across fallbacks.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lcp::{Method, Options, Solution, Status};

use crate::checked;
use crate::common::problems::{Case, Rng};
use crate::common::{attempt, load, using};
use crate::families::{Family, draw};

/// A game with no pure equilibrium, which only Lemke's method or enumeration can solve.
fn game() -> Case {
    draw(Family::Game, 36, &mut Rng::new(10), false)
}

/// Solves, and returns the residual that each iteration reported.
fn watched(case: &Case, mut options: Options) -> (Solution, Vec<f64>) {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    options.set_progress(Some(Box::new(move |_, residual| {
        log.lock().unwrap().push(residual);
        ControlFlow::Continue(())
    })));
    let solution = checked(case, &options, "watched");
    let seen = seen.lock().unwrap().clone();
    (solution, seen)
}

#[test]
fn the_result_lists_the_methods_that_ran() {
    let (solution, seen) = watched(&game(), Options::new());
    assert_eq!((solution.status(), solution.method()), (Status::Solved, Method::Lemke));
    let mut methods: Vec<Method> = solution.attempts().iter().map(|attempt| attempt.0).collect();
    methods.dedup();
    assert_eq!(methods[..2], [Method::Pivoting, Method::InteriorPoint]);
    assert_eq!(methods.last(), Some(&Method::Lemke));
    assert_eq!(seen.len() as u64, solution.iterations());
}

#[test]
fn an_iteration_limit_holds_in_every_fallback_and_leaves_the_best_point() {
    let (case, (_, all)) = (game(), watched(&game(), Options::new()));
    for limit in (1..all.len()).step_by(3) {
        let mut options = Options::new();
        options.set_max_iterations(Some(limit as u64));
        let solution = checked(&case, &options, "limited");
        assert_eq!(
            (solution.status(), solution.iterations()),
            (Status::IterationLimit, limit as u64)
        );
        let best = all[..limit].iter().fold(1.0, |least: f64, &residual| least.min(residual));
        assert!((solution.residual() / best - 1.0).abs() < 1e-6, "limit {limit}");
    }
}

#[test]
fn a_time_limit_ends_the_first_iteration() {
    let mut options = Options::new();
    options.set_time_limit(Some(Duration::from_nanos(1)));
    let solution = checked(&game(), &options, "timed");
    assert_eq!(solution.status(), Status::TimeLimit);
    assert!(solution.iterations() <= 1);
}

#[test]
fn without_a_solution_the_best_point_is_returned() {
    let mut unsolved = 0;
    for seed in 0..30 {
        let case = draw(Family::Indefinite, 10, &mut Rng::new(seed), false);
        let (solution, seen) = watched(&case, Options::new());
        if solution.status() != Status::Solved {
            let best = seen.into_iter().fold(1.0, f64::min);
            assert!(solution.residual() <= best * (1.0 + 1e-9), "seed {seed}");
            unsolved += 1;
        }
    }
    assert!(unsolved >= 10);
}

#[test]
fn a_wild_start_or_a_huge_constant_does_no_harm() {
    for method in [Method::Auto, Method::Pivoting, Method::InteriorPoint, Method::Lemke] {
        for (n, start) in [(8, f64::MAX), (8, 1e200), (50, f64::MAX), (50, 1e200)] {
            let mut case = draw(Family::Definite, n, &mut Rng::new(1), false);
            case.q[3] = 1e30;
            let mut problem = load(&case);
            problem.set_start(Some(&vec![start; n])).unwrap();
            let solution = attempt(&mut problem, &using(method));
            assert_eq!(solution.status(), Status::Solved, "{method}, n {n}, start {start:e}");
            assert!(case.residual(solution.x()) <= 1e-8);
        }
    }
}
