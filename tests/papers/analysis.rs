//! The theorems as a tool.

use lcp::{Method, Options, Ordering, Problem, Property::*, Sweep};
use proptest::proptest;

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, load, solved, using};
use crate::families::*;

#[test]
fn known_matrices_are_classified() {
    let square = |m: &[f64]| Case::from_dense(m, &vec![0.0; m.len().isqrt()]);
    for (case, expected) in [
        (problems::torsion(30), "yyyyy"),
        (problems::convection(30), "nyyyy"),
        (problems::dense(30, 1), "ynnny"),
        (problems::plate(10), "ynnny"),
        (square(&[1.0, -2.0, -2.0, 1.0]), "yynnn"),
        (square(&[1.0, 2.0, 2.0, 1.0]), "ynnnn"),
        (square(&[1.0, -1.0, -1.0, 1.0]), "yynnn"),
        (square(&[1.0, -5.0, 0.0, 1.0]), "nyyyn"),
        (square(&[1.0, 5.0, -5.0, 1.0]), "nnnny"),
        (square(&[-2.0, 1.0, 1.0, 2.0]), "ynnyn"),
        (square(&[1.0, 1.0, 1.0, 1.0]), "ynnn?"),
    ] {
        let analysis = lcp::analyze(&mut load(&case), &Options::new()).unwrap();
        let letter = |property| {
            analysis.property(property).map_or('?', |holds| if holds { 'y' } else { 'n' })
        };
        assert_eq!(
            String::from_iter([Symmetric, ZMatrix, MMatrix, HMatrix, PositiveDefinite].map(letter)),
            expected,
            "{:?}",
            &case.values[..3]
        );
    }
}

#[test]
fn the_rates_of_the_laplacian_are_its_known_ones() {
    let (mut problem, jacobi) = (load(&problems::torsion(10)), (std::f64::consts::PI / 11.0).cos());
    for (sweep, known) in [(Sweep::Jacobi, jacobi), (Sweep::Forward, jacobi * jacobi)] {
        let rate =
            lcp::analyze(&mut problem, &fixed_sweeps(1.0, 1.0, sweep, 1)).unwrap().rate().unwrap();
        assert!(known <= rate && rate < known + 1e-6, "{rate} against {known}");
    }
    let over_relaxed =
        lcp::analyze(&mut problem, &fixed_sweeps(1.9, 1.0, Sweep::Forward, 1)).unwrap();
    assert_eq!((over_relaxed.omega_limit(), over_relaxed.rate()), (Some(2.0), None));
    assert!(over_relaxed.to_string().ends_with("contraction rate: no guarantee"));
    problem.set_term(pointwise(f64::sin));
    let unbounded = lcp::analyze(&mut problem, &fixed_sweeps(1.0, 1.0, Sweep::Forward, 1)).unwrap();
    assert_eq!((unbounded.omega_limit(), unbounded.rate()), (None, None));
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_sweep_contracts_more_slowly_than_the_bound(seed: u64, n in 1..25usize, sweep in 0..4usize, lambda in 0.3..1.0f64, fraction in 0.2..0.99f64, coloured: bool) {
        let mut rng = Rng::new(seed);
        let case = h_matrix(&mut rng, n);
        let mut problem = load(&boxed(&mut rng, case));
        if rng.below(2) == 0 {
            problem.set_term(pointwise(|x| 0.1 * x.cos()));
            set_triplets(&mut problem, n, &(0..n * n).map(|k| 0.1 * f64::from(k / n == k % n)).collect::<Vec<_>>(), Problem::set_term_bound);
        }
        if rng.below(2) == 0 {
            let q = vector(&mut rng, n * n, -0.2 / n as f64, 0.2 / n as f64);
            set_triplets(&mut problem, n, &q, Problem::set_moving_lower);
            set_triplets(&mut problem, n, &q, Problem::set_moving_upper);
        }
        let mut options = fixed_sweeps(1.0, lambda, SWEEPS[sweep], 1);
        options.set_ordering(if coloured { Ordering::Coloured } else { Ordering::Natural });
        let limit = lcp::analyze(&mut problem, &options).unwrap().omega_limit().unwrap();
        options.set_omega(fraction * limit.min(1.05)).unwrap();
        let analysis = lcp::analyze(&mut problem, &options).unwrap();
        let (rate, weights) = (analysis.rate().unwrap(), analysis.weights().unwrap());

        let starts = [vector(&mut rng, n, -3.0, 3.0), vector(&mut rng, n, -3.0, 3.0)];
        let mut gap = |sweeps: u64| {
            options.set_max_iterations(Some(sweeps));
            let [a, b] = starts.each_ref().map(|start| {
                problem.set_start(Some(start)).unwrap();
                attempt(&mut problem, &options)
            });
            (0..n).map(|i| ((a.x()[i] - b.x()[i]).abs() - 1e-13).max(0.0) / weights[i]).fold(0.0, f64::max)
        };
        let gaps: Vec<f64> = (0..10).map(&mut gap).collect();
        assert!(gaps.windows(2).all(|pair| pair[1] <= rate * pair[0] * (1.0 + 1e-9) + 1e-11), "{rate}: {gaps:?}");
    }

    #[test]
    fn relaxation_converges_just_inside_the_admissible_omega(seed: u64, n in 1..15usize, sweep in 0..4usize, symmetric: bool) {
        let case = if symmetric { problems::dense(n, seed) } else { h_matrix(&mut Rng::new(seed), n) };
        let mut options = using(Method::Psor);
        options.set_sweep(SWEEPS[sweep]);
        let limit = lcp::analyze(&mut load(&case), &options).unwrap().omega_limit().unwrap();
        options.set_omega(0.98 * limit).unwrap();
        solved(&case, &options);
    }
}
