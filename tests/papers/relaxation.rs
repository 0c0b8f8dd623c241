//! Mangasarian 1976.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lcp::{Error, Method, Ordering, Solution, Status, Sweep};
use proptest::proptest;

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, distance, load, oracle, solved, using};
use crate::families::*;

#[test]
fn sweeps_are_the_papers_formulas_in_every_layout() {
    let mut rng = Rng::new(1);
    let cases = [
        problems::dense(45, 1),
        problems::torsion(21),
        problems::convection(17),
        problems::ball3d(9),
        problems::american_put(70),
        problems::bearing(12).permuted(3),
    ];
    for case in cases {
        let case = Case { q: vector(&mut rng, case.n, -1.0, 1.0), ..boxed(&mut rng, case) };
        let own: Vec<f64> =
            inverse_diagonal(&case).iter().map(|e| e * rng.uniform(0.5, 1.0)).collect();
        for (sweep, lambda, given) in
            SWEEPS.into_iter().flat_map(|s| [(s, 1.0, None), (s, 0.7, Some(&own[..]))])
        {
            let omega = if sweep == Sweep::Jacobi { 0.4 } else { 1.3 };
            let mut options = fixed_sweeps(omega, lambda, sweep, 5);
            options.set_diagonal(given).unwrap();
            let e = given.map_or(inverse_diagonal(&case), <[f64]>::to_vec);
            let expected = (0..5)
                .fold(case.origin(), |x, k| paper_step(&case, &x, (omega, lambda, &e), sweep, k));
            let found = attempt(&mut load(&case), &options);
            assert_eq!((found.status(), found.iterations()), (Status::IterationLimit, 5));
            assert!(distance(found.x(), &expected) < 1e-13, "n = {}, {sweep:?}, {lambda}", case.n);
            assert!((found.residual() / case.residual(found.x()) - 1.0).abs() < 1e-10);
        }
    }
}

#[test]
fn coloured_sweeps_on_a_grid_are_red_then_black() {
    let (m, case) = (37, problems::bearing(37));
    let mut order: Vec<usize> = (0..case.n).collect();
    order.sort_by_key(|i| (i / m + i % m) % 2);
    for lambda in [1.0, 0.8] {
        let mut options = fixed_sweeps(1.5, lambda, Sweep::Forward, 7);
        options.set_ordering(Ordering::Coloured);
        let e = inverse_diagonal(&case);
        let expected = (0..7)
            .fold(case.origin(), |x, _| paper_sweep(&case, &x, (1.5, lambda, &e), &order, false));
        assert!(distance(attempt(&mut load(&case), &options).x(), &expected) < 1e-15);
    }
}

#[test]
fn coloured_sweeps_solve_any_graph_with_the_same_bits_on_any_threads() {
    let mut rng = Rng::new(2);
    for case in [
        problems::torsion(110),
        problems::convection(30).permuted(1),
        problems::arrow(500),
        m_matrix(&mut rng, 300, 0.02, false),
        problems::dense(20, 1),
    ] {
        let mut options = using(Method::Psor);
        options.set_ordering(Ordering::Coloured);
        let alone = solved(&case, &options);
        options.set_threads(3).unwrap();
        assert_eq!(alone.x(), solved(&case, &options).x());
    }
}

#[test]
fn the_callback_changes_every_parameter_between_sweeps() {
    let case = problems::torsion(12);
    let schedule = |k: u64| {
        (
            0.5 + 0.1 * k as f64,
            1.0 - 0.05 * k as f64,
            0.25 / (1 + k % 2) as f64,
            SWEEPS[k as usize % 4],
        )
    };
    let mut options = using(Method::Psor);
    options.set_sweep_callback(Some(Box::new(move |k, _, p| {
        let e;
        (p.omega, p.lambda, e, p.sweep) = schedule(k);
        p.e.fill(e);
        if k < 8 { Continue(()) } else { Break(()) }
    })));
    let expected = (0..8).fold(case.origin(), |x, k| {
        let (omega, lambda, e, sweep) = schedule(k);
        paper_step(&case, &x, (omega, lambda, &vec![e; case.n]), sweep, k)
    });
    let found = attempt(&mut load(&case), &options);
    assert_eq!((found.status(), found.iterations()), (Status::Stopped, 8));
    assert!(distance(found.x(), &expected) < 1e-15);

    options.set_sweep_callback(Some(Box::new(|_, _, p| {
        p.omega += 0.5;
        Continue(())
    })));
    let refusal = lcp::solve(&mut load(&case), &options, &mut Solution::default());
    assert!(
        matches!(refusal, Err(Error::Callback(message)) if message.contains("lambda * omega < 2"))
    );
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_energy_never_rises(seed: u64, n in 1..12usize, product in 0.1..1.99f64, lambda in 0.2..1.6f64, sweep in 0..3usize) {
        // Indefinite, with zero and negative diagonal entries; the box keeps it bounded.
        let mut rng = Rng::new(seed);
        let a = vector(&mut rng, n * n, -1.0, 1.0);
        let entry = |k: usize| if k == 0 { 0.0 } else { a[k] + a[k % n * n + k / n] };
        let mut case = Case::from_dense(&(0..n * n).map(entry).collect::<Vec<_>>(), &vector(&mut rng, n, -1.0, 1.0));
        case.upper.fill(3.0);
        let mut problem = load(&case);
        let energies: Vec<f64> = (0..15).map(|k| {
            let found = attempt(&mut problem, &fixed_sweeps(product / lambda, lambda, SWEEPS[sweep], k));
            assert!(case.residual(found.x()).is_finite());
            case.energy(found.x())
        }).collect();
        assert!(energies.is_sorted_by(|a, b| *b <= a + 1e-12), "{energies:?}");
    }

    #[test]
    fn it_agrees_with_enumeration(seed: u64, n in 1..=10usize, sweep in 0..4usize, symmetric: bool) {
        let mut rng = Rng::new(seed);
        let case = if symmetric { problems::dense(n, seed) } else { h_matrix(&mut rng, n) };
        let case = if n < 8 { boxed(&mut rng, case) } else { case };
        let mut options = using(Method::Psor);
        options.set_sweep(SWEEPS[sweep]);
        options.set_tolerance(1e-12).unwrap();
        assert!(distance(solved(&case, &options).x(), &oracle::enumerate(&case).unwrap()) < 1e-8);
    }
}

#[test]
fn torsion_has_the_published_energies() {
    for (m, energy) in
        [(8, -0.40570), (20, -0.41611), (30, -0.41740), (98, -0.41839), (120, -0.41842)]
    {
        let case = problems::torsion(m);
        for method in [Method::Psor, Method::Direct] {
            assert!(
                (case.energy(solved(&case, &using(method)).x()) - energy).abs() < 1e-5,
                "{m}, {method}"
            );
        }
    }
}

#[test]
fn unset_omega_needs_at_most_twice_the_sweeps_of_the_best() {
    for case in [
        problems::torsion(60),
        problems::bearing(60),
        problems::ball3d(16),
        problems::convection(50),
        problems::dense(100, 1),
    ] {
        let fixed = |omega: f64| {
            let mut options = using(Method::Psor);
            options.set_omega(omega).unwrap();
            options.set_max_iterations(Some(1000));
            let found = attempt(&mut load(&case), &options);
            if found.status() == Status::Solved { found.iterations() } else { 1000 }
        };
        let best = (0..25).map(|k| fixed(2.0 - 0.88_f64.powi(k))).min().unwrap();
        let adaptive = solved(&case, &using(Method::Psor)).iterations();
        assert!(adaptive <= 2 * best, "n = {}: {adaptive} against {best}", case.n);
    }
}

#[test]
fn unset_omega_backs_off_where_relaxation_diverges() {
    let free = |case: Case| Case { lower: vec![f64::NEG_INFINITY; case.n], ..case };
    // Gauss-Seidel multiplies the error by -9 here; on the chain only over-relaxation diverges.
    let rotation = free(Case::from_dense(&[1.0, 3.0, -3.0, 1.0], &[1.0, 2.0]));
    let chain = free(Case::from_rows(vec![-1.0; 200], |i, row| {
        row.extend([(i, 1.0), ((i + 1) % 200, -0.999)])
    }));
    for (case, diverging) in [(rotation, 1.0), (chain, 1.5)] {
        let mut options = using(Method::Psor);
        solved(&case, &options);
        options.set_omega(diverging).unwrap();
        let found = attempt(&mut load(&case), &options);
        assert_eq!(found.status(), Status::NotSolved);
        assert!(case.residual(found.x()) <= 1.0, "the best point is returned");
    }
}

#[test]
fn lambda_below_one_leaves_no_subnormals() {
    let case = problems::bearing(40);
    let mut problem = load(&case);
    problem.set_start(Some(&vec![1.0; case.n])).unwrap();
    let found = attempt(&mut problem, &fixed_sweeps(2.0, 0.5, Sweep::Forward, 1300));
    assert!(found.x().contains(&0.0) && !found.x().iter().any(|x| x.is_subnormal()));
}

#[test]
fn parameters_outside_the_range_are_refused_with_it() {
    let case = problems::torsion(10);
    let refusal = |options| {
        lcp::solve(&mut load(&case), &options, &mut Solution::default()).unwrap_err().to_string()
    };
    assert!(refusal(fixed_sweeps(2.0, 1.0, Sweep::Forward, 9)).contains("0 < lambda * omega < 2"));
    assert!(refusal(fixed_sweeps(1.5, 1.0, Sweep::Jacobi, 9)).contains("range for Jacobi"));
    let mut options = fixed_sweeps(1.0, 1.0, Sweep::Forward, 9);
    options.set_diagonal(Some(&[1.0; 100])).unwrap();
    assert!(refusal(options).contains("< 0.5"));
    assert_eq!(
        attempt(&mut load(&case), &fixed_sweeps(3.0, 0.5, Sweep::Forward, 9)).iterations(),
        9
    );
}

#[test]
fn a_problem_without_a_solution_ends() {
    for case in [
        Case::from_dense(&[0.0], &[-1.0]),
        Case::from_dense(&[1.0, -2.0, -2.0, 1.0], &[-1.0, -1.0]),
    ] {
        let found = attempt(&mut load(&case), &using(Method::Psor));
        assert_eq!(found.status(), Status::NotSolved);
        assert_eq!(found.residual(), case.residual(found.x()));
    }
}

#[test]
fn progress_shows_each_true_residual_and_the_limits_hold() {
    let (case, seen) = (problems::torsion(30), Arc::new(Mutex::new(Vec::new())));
    let (mut options, sink) = (using(Method::Psor), seen.clone());
    options.set_progress(Some(Box::new(move |k, residual| {
        sink.lock().unwrap().push((k, residual));
        if k < 40 { Continue(()) } else { Break(()) }
    })));
    let stopped = attempt(&mut load(&case), &options);
    assert_eq!(stopped.status(), Status::Stopped);
    assert_eq!(seen.lock().unwrap().len(), 40);
    assert!((seen.lock().unwrap()[39].1 / case.residual(stopped.x()) - 1.0).abs() < 1e-10);

    options.set_progress(None);
    options.set_max_iterations(Some(40));
    assert_eq!(attempt(&mut load(&case), &options).x(), stopped.x(), "watching changes nothing");
    options.set_time_limit(Some(Duration::ZERO));
    assert_eq!(attempt(&mut load(&case), &options).status(), Status::TimeLimit);
}

#[test]
fn an_unreachable_tolerance_ends_at_rounding() {
    let (case, mut options) = (problems::bearing(20), using(Method::Psor));
    options.set_tolerance(1e-30).unwrap();
    assert!(case.residual(solved(&case, &options).x()) < 1e-12);
}
