//! Mukherjee and Verma: bounds that move with x.

use std::ops::ControlFlow::Continue;

use lcp::{Method, Options, Problem, Status};
use proptest::proptest;

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, distance, load, oracle, using};
use crate::families::*;

const METHODS: [Method; 5] =
    [Method::Psor, Method::Splitting, Method::Projection, Method::Newton, Method::Auto];

/// `lower + Q_l x <= x <= upper + Q_u x`, with row-major `Q`.
struct Quasi {
    case: Case,
    q_lower: Vec<f64>,
    q_upper: Vec<f64>,
}

impl Quasi {
    fn below(case: Case, q_lower: &[f64]) -> Self {
        Quasi { q_upper: vec![0.0; q_lower.len()], q_lower: q_lower.to_vec(), case }
    }

    /// Each contact is a normal row followed by a tangential one.
    fn friction(mut case: Case, mu: f64) -> Self {
        let (n, mut q_upper) = (case.n, vec![0.0; case.n * case.n]);
        for t in (1..n).step_by(2) {
            (case.upper[t], q_upper[t * n + t - 1]) = (0.0, mu);
        }
        Quasi { case, q_lower: q_upper.iter().map(|mu| -mu).collect(), q_upper }
    }

    fn load(&self) -> Problem {
        let mut problem = load(&self.case);
        set_triplets(&mut problem, self.case.n, &self.q_lower, Problem::set_moving_lower);
        set_triplets(&mut problem, self.case.n, &self.q_upper, Problem::set_moving_upper);
        problem
    }

    /// The linear problem with the bounds taken at `x`.
    fn at(&self, x: &[f64]) -> Case {
        let moved =
            |bound: &[f64], q| bound.iter().zip(times(q, x)).map(|(b, qx)| b + qx).collect();
        Case {
            lower: moved(&self.case.lower, &self.q_lower),
            upper: moved(&self.case.upper, &self.q_upper),
            ..self.case.clone()
        }
    }

    fn r(&self, x: &[f64]) -> f64 {
        let (at, w) = (self.at(x), self.case.w(x));
        let row = |i: usize| {
            (x[i] - (x[i] - w[i] / at.row_scale(i)).min(at.upper[i]).max(at.lower[i]))
                .abs()
                .max(x[i] - at.upper[i])
        };
        (0..at.n).map(row).fold(0.0, f64::max)
    }

    #[track_caller]
    fn solved(&self, options: &Options) -> Vec<f64> {
        let found = attempt(&mut self.load(), options);
        assert_eq!(found.status(), Status::Solved, "{options:?}: {}", found.cause());
        assert!(self.r(found.x()) <= 1e-8 * self.r(&self.case.origin()));
        found.x().to_vec()
    }
}

fn random(seed: u64, n: usize) -> Quasi {
    let mut rng = Rng::new(seed);
    let mut m = vector(&mut rng, n * n, -1.0, 1.0);
    (0..n).for_each(|i| m[i * n + i] = n as f64 + 1.0);
    let reach = 0.8 / n as f64;
    Quasi::below(
        Case::from_dense(&m, &vector(&mut rng, n, -3.0, 3.0)),
        &vector(&mut rng, n * n, -reach, reach),
    )
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn it_agrees_with_the_lcp_in_y(seed: u64, n in 1..8usize) {
        let quasi = random(seed, n);
        let i_less_q: Vec<f64> = (0..n * n).map(|k| f64::from(k / n == k % n) - quasi.q_lower[k]).collect();
        let z_of = |y: Vec<f64>| oracle::eliminate(i_less_q.clone(), y).unwrap();
        let columns: Vec<_> = (0..n).map(|j| times(&quasi.case.dense(), &z_of((0..n).map(|i| f64::from(i == j)).collect()))).collect();
        let in_y = Case::from_dense(&(0..n * n).map(|k| columns[k % n][k / n]).collect::<Vec<_>>(), &quasi.case.q);
        let expected = z_of(oracle::enumerate(&in_y).unwrap());
        for method in METHODS {
            assert!(distance(&quasi.solved(&using(method)), &expected) < 1e-6, "{method}");
        }
    }

    #[test]
    fn sweeps_take_the_bound_at_the_old_point(seed: u64, sweep in 0..4usize, lambda in 0.3..1.0f64) {
        let quasi = random(seed, 6);
        let e = inverse_diagonal(&quasi.case);
        let expected = (0..3).fold(vec![0.0; 6], |x, k| paper_step(&quasi.at(&x), &x, (0.9, lambda, &e), SWEEPS[sweep], k));
        assert!(distance(attempt(&mut quasi.load(), &fixed_sweeps(0.9, lambda, SWEEPS[sweep], 3)).x(), &expected) < 1e-14);
    }

    #[test]
    fn coupled_friction_is_solved(seed: u64, contacts in 1..15usize, mu in 0.1..1.5f64) {
        Quasi::friction(problems::dense(2 * contacts, seed), mu).solved(&Options::new());
    }
}

#[test]
fn the_case_that_the_printed_formula_gets_wrong() {
    let quasi = Quasi::below(Case::from_dense(&[1.0], &[-1.0]), &[0.5]);
    for mut options in METHODS.map(using) {
        options.set_omega(0.5).unwrap();
        assert!(distance(&quasi.solved(&options), &[1.0]) < 1e-7);
    }
}

#[test]
fn i_less_q_may_be_singular() {
    // z0 >= z1 - 1 and z1 >= z0 - 1. The second row is free at 3, and lifts the first from 0 to 2.
    let case =
        Case { lower: vec![-1.0; 2], ..Case::from_dense(&[1.0, 0.0, 0.0, 1.0], &[0.0, -3.0]) };
    let quasi = Quasi::below(case, &[0.0, 1.0, 1.0, 0.0]);
    for method in METHODS {
        assert!(distance(&quasi.solved(&using(method)), &[2.0, 3.0]) < 1e-6, "{method}");
    }
}

#[test]
fn a_block_on_a_slope_slides_from_the_angle_of_friction() {
    let mu = 0.6_f64;
    for (method, offset) in METHODS
        .into_iter()
        .flat_map(|method| [-0.3, -1e-3, 1e-3, 0.4].map(|offset| (method, offset)))
    {
        let angle = mu.atan() + offset;
        let quasi = Quasi::friction(
            Case::from_dense(&[1.0, 0.0, 0.0, 1.0], &[-angle.cos(), angle.sin()]),
            mu,
        );
        let slip = quasi.case.w(&quasi.solved(&using(method)))[1];
        assert!(
            (slip - (angle.sin() - mu * angle.cos()).max(0.0)).abs() < 1e-7,
            "{method}, {offset}"
        );
    }
}

#[test]
fn parameters_and_the_floor_may_vary() {
    let quasi = random(7, 7);
    let expected = quasi.solved(&using(Method::Newton));
    let mut options = using(Method::Psor);
    options.set_sweep_callback(Some(Box::new(|k, _, p| {
        (p.omega, p.sweep) = (0.7 + 0.1 * (k % 3) as f64, SWEEPS[k as usize % 4]);
        Continue(())
    })));
    assert!(distance(&quasi.solved(&options), &expected) < 1e-6);
    options.set_method(Method::Splitting);
    options.set_floor_callback(Some(Box::new(|k, _, floor| {
        floor.fill(0.9 / (k + 1) as f64);
        Continue(())
    })));
    assert!(distance(&quasi.solved(&options), &expected) < 1e-6);
}

#[test]
fn newton_takes_few_steps_on_switching_between_two_membranes() {
    // Each membrane may be at most 0.01 below the other.
    let one = problems::bearing(60);
    let n = one.n;
    let q = one.q.iter().copied().chain(one.q.iter().map(|q| -0.5 * q)).collect();
    let two = Case::from_rows(q, |i, row| {
        row.extend(one.row(i % n).map(|(j, value)| (j + i / n * n, value)))
    });
    let two = Case { lower: vec![-0.01; 2 * n], ..two };
    let (rows, cols): (Vec<_>, Vec<_>) = (0..2 * n).map(|i| (i, (i + n) % (2 * n))).unzip();
    let mut problem = load(&two);
    problem.set_moving_lower(&rows, &cols, &vec![1.0; 2 * n], Default::default()).unwrap();
    let found = attempt(&mut problem, &Options::new());
    assert_eq!((found.status(), found.method()), (Status::Solved, Method::Newton));
    let (x, w) = (found.x(), two.w(found.x()));
    assert!(
        (0..2 * n).all(|i| (x[i] - x[cols[i]] + 0.01).min(w[i] / two.row_scale(i)).abs() < 1e-9)
    );
    assert!(found.iterations() < 30, "{} steps", found.iterations());
}
