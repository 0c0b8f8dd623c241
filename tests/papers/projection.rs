//! Noor's Algorithm 3.1.

use lcp::{Error, Method, Options, Problem, Solution, Status};
use proptest::proptest;

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, distance, load, oracle, using};
use crate::families::*;

fn norm(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// The second-order cone `x[0] >= |x[1..]|`.
fn onto_cone(x: &[f64], out: &mut [f64]) -> Result<(), i32> {
    let radius = norm(&x[1..]);
    let height = (0.5 * (x[0] + radius)).max(0.0);
    for i in 0..x.len() {
        out[i] = if radius <= x[0] {
            x[i]
        } else if i == 0 || height == 0.0 {
            height
        } else {
            height * x[i] / radius
        };
    }
    Ok(())
}

fn on_all_space(case: &Case) -> Problem {
    let mut problem = load(case);
    problem.set_projection(pointwise(|x| x));
    problem
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn on_a_second_order_cone_it_finds_the_manufactured_solution(seed: u64, n in 2..12usize) {
        // x and w lie on opposite rays of the cone's boundary.
        let ray = vector(&mut Rng::new(seed), n - 1, -1.0, 1.0);
        let on_boundary = |side: f64| [norm(&ray)].into_iter().chain(ray.iter().map(|r| side * r)).collect::<Vec<_>>();
        let (exact, w, mut case) = (on_boundary(1.0), on_boundary(-1.0), problems::dense(n, seed));
        let product = times(&case.dense(), &exact);
        case.q = (0..n).map(|i| w[i] - product[i] - exact[i].atan()).collect();
        let mut problem = load(&case);
        problem.set_term(pointwise(f64::atan));
        problem.set_projection(Some(Box::new(onto_cone)));
        let found = attempt(&mut problem, &Options::new());
        assert_eq!((found.status(), found.method()), (Status::Solved, Method::Projection));
        assert!(distance(found.x(), &exact) < 1e-6);
    }

    #[test]
    fn on_all_space_it_solves_the_equations(seed: u64, n in 1..10usize) {
        let case = problems::dense(n, seed);
        let expected = oracle::eliminate(case.dense(), case.q.iter().map(|q| -q).collect()).unwrap();
        let found = attempt(&mut on_all_space(&case), &Options::new());
        assert!(found.status() == Status::Solved && distance(found.x(), &expected) < 1e-5);
    }

    #[test]
    fn with_the_constants_it_contracts_as_the_theorem_says(skew in 0.0..3.0f64, gamma in 0.0..0.9f64, lambda in 0.1..1.0f64) {
        // The root is 0, and the operator has alpha = 1 and beta = |1 + i skew|.
        let case = Case::from_dense(&[1.0, skew, -skew, 1.0], &[0.0, 0.0]);
        let (mut problem, mut options) = (on_all_space(&case), using(Method::Projection));
        problem.set_term(pointwise(move |x| -gamma * x.sin()));
        options.set_operator_constants(1.0, skew.hypot(1.0), gamma).unwrap();
        options.set_lambda(lambda).unwrap();
        options.set_max_iterations(Some(1));
        let (rate, mut x) = (lcp::analyze(&mut problem, &options).unwrap().rate().unwrap(), vec![3.0, -2.0]);
        while norm(&x) > 1e-3 {
            problem.set_start(Some(&x)).unwrap();
            let next = attempt(&mut problem, &options).x().to_vec();
            assert!(norm(&next) <= rate * norm(&x));
            x = next;
        }
    }
}

#[test]
fn a_given_step_is_the_papers_formula() {
    let (case, mut options) =
        (problems::torsion(5), fixed_sweeps(0.2, 0.6, lcp::Sweep::Forward, 4));
    options.set_method(Method::Projection);
    let expected = (0..4).fold(case.origin(), |x, k| {
        paper_step(&case, &x, (0.2, 0.6, &[1.0; 25]), lcp::Sweep::Jacobi, k)
    });
    assert!(distance(attempt(&mut load(&case), &options).x(), &expected) < 1e-15);
    options.set_operator_constants(0.5, 8.0, 0.0).unwrap();
    let refusal = lcp::solve(&mut load(&case), &options, &mut Solution::default()).unwrap_err();
    assert!(refusal.to_string().contains("= 0.015625"), "{refusal}");
}

#[test]
fn backtracking_copes_with_a_pure_rotation() {
    let found = attempt(
        &mut on_all_space(&Case::from_dense(&[0.0, 1.0, -1.0, 0.0], &[-2.0, 1.0])),
        &Options::new(),
    );
    assert!(distance(found.x(), &[1.0, 2.0]) < 1e-7);
}

#[test]
fn only_the_projection_method_takes_a_set_and_a_failing_one_is_reported() {
    let mut problem = on_all_space(&problems::dense(3, 1));
    let refusal = |problem: &mut Problem, method| {
        lcp::solve(problem, &using(method), &mut Solution::default()).unwrap_err()
    };
    assert!(refusal(&mut problem, Method::Psor).to_string().contains("LCP_METHOD_PROJECTION"));
    problem.set_projection(pointwise(|_| f64::NAN));
    assert!(matches!(refusal(&mut problem, Method::Auto), Error::Callback(_)));
    problem.set_bounds(None, Some(&[1.0; 3])).unwrap();
    assert!(refusal(&mut problem, Method::Auto).to_string().contains("replaces the box"));
}
