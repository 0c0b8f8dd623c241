//! Zhou's Algorithm DM.

use lcp::{Layout, Method, Solution};
use proptest::proptest;

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, distance, load, oracle, solved, using};
use crate::families::*;

/// The answer of Algorithm DM itself, not of a fallback.
fn by_dm(case: &Case) -> Solution {
    let found = solved(case, &using(Method::Direct));
    assert!(
        found.attempts().iter().all(|attempt| attempt.0 == Method::Direct),
        "{:?}",
        found.attempts()
    );
    found
}

fn check_growth_and_count(case: &Case) {
    let last = by_dm(case);
    let first_p = case.w(&case.lower).iter().filter(|&&w| w < 0.0).count();
    let final_p = (0..case.n).filter(|&i| last.x()[i] > case.lower[i]).count();
    assert!(last.iterations() as usize <= final_p - first_p + 1, "Theorem 2");
    let (mut before, mut options) = (case.lower.clone(), using(Method::Direct));
    for k in 1..=last.iterations() {
        options.set_max_iterations(Some(k));
        let now = attempt(&mut load(case), &options).x().to_vec();
        assert!(now.iter().zip(&before).all(|(now, before)| *now >= before - 1e-12), "step {k}");
        before = now;
    }
    assert!(distance(&before, last.x()) < 1e-12);
}

fn tridiagonal(rng: &mut Rng, n: usize) -> Case {
    let (slack, load) = (rng.uniform(0.0, 0.3).powi(4), rng.uniform(0.0, 1.0).powi(3));
    Case::from_rows(vector(rng, n, -load, load), |i, row| {
        let (sub, sup) = (rng.uniform(0.5, 1.0), rng.uniform(0.5, 1.0));
        row.push((i, sub + sup + slack));
        row.extend((i > 0).then(|| (i - 1, -sub)));
        row.extend((i + 1 < n && rng.below(30) > 0).then_some((i + 1, -sup)));
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn iterates_grow_within_theorem_2_to_the_enumerated_answer(seed: u64, n in 1..=10usize, fill in 0.1..1.0f64, symmetric: bool) {
        let mut rng = Rng::new(seed);
        let case = Case { lower: vector(&mut rng, n, -0.3, 0.3), ..m_matrix(&mut rng, n, fill, symmetric) };
        check_growth_and_count(&case);
        assert!(distance(by_dm(&case).x(), &oracle::enumerate(&case).unwrap()) < 1e-11);
    }

    #[test]
    fn an_upper_obstacle_free_rows_and_any_start_work(seed: u64, n in 1..=9usize, above: bool) {
        let mut rng = Rng::new(seed);
        let mut case = m_matrix(&mut rng, n, 0.6, false);
        case.lower[rng.below(n)] = f64::NEG_INFINITY;
        if above {
            (case.upper, case.lower) = (case.lower.iter().map(|l| 0.1 - l).collect(), vec![f64::NEG_INFINITY; n]);
        }
        let (expected, mut problem) = (oracle::enumerate(&case).unwrap(), load(&case));
        assert!(distance(by_dm(&case).x(), &expected) < 1e-11);
        problem.set_start(Some(&vector(&mut rng, n, -2.0, 2.0))).unwrap();
        assert!(distance(attempt(&mut problem, &using(Method::Direct)).x(), &expected) < 1e-11);
    }

    #[test]
    fn a_tridiagonal_matrix_takes_one_pass_for_any_contact_set(seed: u64, n in 6..400usize) {
        let mut rng = Rng::new(seed);
        let mut case = Case { lower: vector(&mut rng, n, -1.0, 1.0), ..tridiagonal(&mut rng, n) };
        (0..rng.below(n)).for_each(|_| case.lower[rng.below(n)] = f64::NEG_INFINITY);
        let found = by_dm(&case);
        assert!(found.iterations() <= 1 && case.residual(found.x()) < 1e-11);
    }

    #[test]
    fn a_tridiagonal_matrix_takes_two_obstacles(seed: u64, n in 6..400usize) {
        let mut rng = Rng::new(seed);
        let case = tridiagonal(&mut rng, n);
        let case = boxed(&mut rng, case);
        assert!(case.residual(by_dm(&case).x()) < 1e-11);
    }
}

#[test]
fn grids_need_few_solves_and_have_the_published_energy() {
    for case in [
        problems::bearing(15),
        problems::bearing(50),
        problems::convection(40),
        problems::ball3d(12),
    ] {
        check_growth_and_count(&case);
    }
    let case = problems::bearing(200);
    let found = by_dm(&case);
    assert!((case.energy(found.x()) + 0.1805972293).abs() < 1e-9);
    assert!(found.iterations() <= 5, "{} solves", found.iterations());
}

#[test]
fn a_long_chain_with_a_point_load_has_its_closed_form() {
    // One layer a solve would take 100,000 solves. Between the load and the contact x is a parabola.
    let (n, reach) = (300_001, 100_000.0);
    let mut q = vec![2.0; n];
    q[n / 2] = 2.0 - 4.0 * reach;
    let mut problem = lcp::Problem::new(n).unwrap();
    problem.set_banded(1, 1, &[-1.0, 2.0, -1.0].repeat(n), 3, Layout::default()).unwrap();
    problem.set_q(&q).unwrap();
    let expected: Vec<f64> =
        (0..n).map(|i| (reach - i.abs_diff(n / 2) as f64).max(0.0).powi(2)).collect();
    assert!(
        distance(attempt(&mut problem, &using(Method::Direct)).x(), &expected)
            < 1e-5 * reach * reach
    );
}

#[test]
fn a_z_matrix_outside_the_class_falls_back() {
    // Singular, with the solutions (1 + t, t).
    solved(&Case::from_dense(&[1.0, -1.0, -1.0, 1.0], &[-1.0, 1.0]), &using(Method::Direct));
    let mut indefinite = Case::from_dense(&[1.0, -2.0, -2.0, 1.0], &[-1.0, -1.0]);
    indefinite.upper.fill(1.0);
    assert_eq!(solved(&indefinite, &using(Method::Direct)).x(), [1.0, 1.0]);
}
