//! Noor's Algorithms 3.2 and 3.3, and Newton's method, with a nonlinear term.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lcp::{Error, Method, Options, Problem, Solution, Status};

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, distance, load, using};
use crate::families::*;

type Function = fn(f64) -> f64;
const SECTION_5: [(Function, Function); 3] =
    [(f64::exp_m1, f64::exp), (|u| (-u).exp(), |u| -(-u).exp()), (|u| u.powi(3), |u| 3.0 * u * u)];

/// Sets `q` so that `exact` solves the problem, with a positive `w` wherever it is 0.
fn manufacture(case: &mut Case, exact: &[f64], term: &[f64]) {
    case.q.fill(0.0);
    let product = case.w(exact);
    case.q = (0..case.n).map(|i| f64::from(exact[i] == 0.0) - product[i] - term[i]).collect();
}

fn bump(m: usize, height: f64) -> Vec<f64> {
    let offset = |k: usize| (k + 1) as f64 / (m + 1) as f64 - 0.5;
    (0..m * m)
        .map(|i| {
            height * (1.0 - 8.0 * (offset(i / m).powi(2) + offset(i % m).powi(2))).max(0.0).powi(2)
        })
        .collect()
}

#[test]
fn section_5_has_its_manufactured_solution_for_each_f() {
    for (f, slope) in SECTION_5 {
        let (mut case, exact) = (problems::noor(20), bump(20, 2.0));
        manufacture(&mut case, &exact, &exact.iter().map(|&u| f(u)).collect::<Vec<_>>());
        let mut problem = load(&case);
        problem.set_term(pointwise(f));
        for method in
            [Method::Psor, Method::Splitting, Method::Projection, Method::Newton, Method::Auto]
        {
            let found = attempt(&mut problem, &using(method));
            assert!(
                found.status() == Status::Solved && distance(found.x(), &exact) < 1e-6,
                "{method}"
            );
            if matches!(method, Method::Newton | Method::Auto) {
                assert!(
                    found.method() == Method::Newton && found.iterations() <= 6,
                    "{}",
                    found.iterations()
                );
                problem.set_term_derivative(pointwise(slope));
            }
        }
    }
}

#[test]
fn sweeps_take_the_term_at_the_old_point() {
    let case = problems::noor(14);
    let e = inverse_diagonal(&case);
    let with_term = |x: &[f64]| Case {
        q: case.q.iter().zip(x).map(|(q, x)| q + 50.0 * x.sin()).collect(),
        ..case.clone()
    };
    let mut problem = load(&case);
    problem.set_term(pointwise(|u| 50.0 * u.sin()));
    for sweep in SWEEPS {
        let expected = (0..20)
            .fold(case.origin(), |x, k| paper_step(&with_term(&x), &x, (1.1, 0.8, &e), sweep, k));
        assert!(
            distance(attempt(&mut problem, &fixed_sweeps(1.1, 0.8, sweep, 20)).x(), &expected)
                < 1e-13
        );
    }
}

#[test]
fn newton_recovers_from_steps_that_overflow() {
    let (mut case, exact) = (problems::noor(12), bump(12, 14.0));
    manufacture(&mut case, &exact, &exact.iter().map(|u| u.exp_m1()).collect::<Vec<_>>());
    let mut problem = load(&case);
    problem.set_term(pointwise(f64::exp_m1));
    let mut options = using(Method::Newton);
    options.set_tolerance(1e-12).unwrap();
    assert!(distance(attempt(&mut problem, &options).x(), &exact) < 1e-6);
}

#[test]
fn a_term_may_couple_unknowns_and_stand_alone() {
    for n in [5, 60] {
        let mut rng = Rng::new(3);
        let coupling = problems::dense(n, 2).dense();
        let operator = move |x: &[f64]| -> Vec<f64> {
            times(&coupling, x).iter().zip(x).map(|(ax, x)| ax + x.powi(3)).collect()
        };
        let exact: Vec<f64> = vector(&mut rng, n, -1.0, 2.0).iter().map(|x| x.max(0.0)).collect();
        let mut case = Case::from_dense(&vec![0.0; n * n], &vec![0.0; n]);
        manufacture(&mut case, &exact, &operator(&exact));
        let mut problem = Problem::new(n).unwrap();
        problem.set_q(&case.q).unwrap();
        problem.set_term(Some(Box::new(move |x, out| {
            out.copy_from_slice(&operator(x));
            Ok(())
        })));
        for method in [Method::Newton, Method::Projection, Method::Psor] {
            let found = attempt(&mut problem, &using(method));
            assert!(
                found.status() == Status::Solved && distance(found.x(), &exact) < 1e-5,
                "{n}, {method}"
            );
        }
    }
}

#[test]
fn the_kojima_shindo_problem_has_a_published_solution() {
    let mut problem = Problem::new(4).unwrap();
    problem.set_q(&[-6.0, -2.0, -9.0, -3.0]).unwrap();
    problem.set_term(Some(Box::new(|x, out| {
        let (a, b, c, d) = (x[0], x[1], x[2], x[3]);
        out[0] = 3.0 * a * a + 2.0 * a * b + 2.0 * b * b + c + 3.0 * d;
        out[1] = 2.0 * a * a + a + b * b + 10.0 * c + 2.0 * d;
        out[2] = 3.0 * a * a + a * b + 2.0 * b * b + 2.0 * c + 9.0 * d;
        out[3] = a * a + 3.0 * b * b + 2.0 * c + 3.0 * d;
        Ok(())
    })));
    let found = attempt(&mut problem, &Options::new());
    let published = [[1.0, 0.0, 3.0, 0.0], [1.5_f64.sqrt(), 0.0, 0.0, 0.5]];
    assert!(published.iter().any(|x| distance(found.x(), x) < 1e-6), "{found:?}");
}

#[test]
fn a_failing_callback_ends_the_solve_and_loses_nothing() {
    let mut problem = load(&problems::noor(8));
    let mut kept = attempt(&mut problem, &Options::new());
    let before = kept.x().to_vec();
    for method in
        [Method::Psor, Method::Splitting, Method::Projection, Method::Newton, Method::Auto]
    {
        for (code, expected) in [(7, "term callback returned 7"), (0, "wrote NaN to its output[3]")]
        {
            let calls = AtomicUsize::new(0);
            problem.set_term(Some(Box::new(move |_, out| match calls.fetch_add(1, Relaxed) {
                0..2 => Ok(()),
                _ if code != 0 => Err(code),
                _ => {
                    out[3] = f64::NAN;
                    Ok(())
                }
            })));
            let failure = lcp::solve(&mut problem, &using(method), &mut kept);
            assert!(
                matches!(&failure, Err(Error::Callback(message)) if message.contains(expected)),
                "{failure:?}"
            );
            assert_eq!(kept.x(), before);
        }
    }
    problem.set_term(None);
    assert_eq!(attempt(&mut problem, &Options::new()).x(), before);
}

#[test]
fn a_method_that_cannot_take_the_problem_names_one_that_can() {
    let mut problem = load(&problems::noor(3));
    problem.set_term(pointwise(f64::exp));
    for method in [
        Method::Direct,
        Method::Pivoting,
        Method::Lemke,
        Method::Enumeration,
        Method::InteriorPoint,
        Method::Multilevel,
    ] {
        let refusal = lcp::solve(&mut problem, &using(method), &mut Solution::default());
        assert!(
            matches!(refusal, Err(Error::Unsupported(message)) if message.contains("nonlinear term") && message.contains("LCP_METHOD_NEWTON"))
        );
    }
}

#[test]
fn a_term_without_a_root_is_not_solved() {
    let mut problem = Problem::new(3).unwrap();
    problem.set_term(pointwise(|u| -1.0 - u * u));
    let found = attempt(&mut problem, &Options::new());
    assert_eq!((found.status(), found.residual()), (Status::NotSolved, 1.0));
    assert!(found.attempts().iter().any(|attempt| attempt.0 == Method::Psor));
}
