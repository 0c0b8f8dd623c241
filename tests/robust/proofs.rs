//! Infeasibility is claimed with a proof, and never of a problem that has a solution.

use lcp::{Method, Options, Status};

use crate::common::problems::{Case, Rng};
use crate::common::{attempt, load, using};
use crate::families::{Family, draw};
use crate::{checked, rescaled, scales};

const INF: f64 = f64::INFINITY;

/// Solves, and checks the Farkas vector against its definition, to rounding.
#[track_caller]
fn assert_refuted(case: &Case) {
    let solution = checked(case, &Options::new(), "infeasible");
    assert_eq!(solution.status(), Status::Infeasible, "{}", solution.cause());
    let y = solution.certificate().unwrap();
    let mut columns = vec![(0.0, 0.0); case.n];
    for i in 0..case.n {
        assert!((y[i] <= 0.0 || case.upper[i] == INF) && (y[i] >= 0.0 || case.lower[i] == -INF));
        for (j, a) in case.row(i) {
            columns[j] = (columns[j].0 + a * y[i], columns[j].1 + (a * y[i]).abs());
        }
    }
    let top = |(j, &(c, size)): (usize, &(f64, f64))| match c.abs() <= 1e-9 * size {
        true => 0.0,
        false => (c * case.lower[j]).max(c * case.upper[j]),
    };
    let constant: f64 = y.iter().zip(&case.q).map(|(y, q)| y * q).sum();
    assert!(constant + columns.iter().enumerate().map(top).sum::<f64>() < 0.0);
}

/// A ring of springs that nothing holds down, pulled upwards.
fn floating_ring(n: usize) -> Case {
    Case::from_rows((0..n).map(|i| if i % 3 == 0 { -2.5 } else { 1.0 }).collect(), |i, row| {
        row.extend([(i, 0.2), ((i + 1) % n, -0.1), ((i + n - 1) % n, -0.1)]);
    })
}

#[test]
fn a_floating_body_is_refuted_at_any_size() {
    for n in [3, 40, 6000] {
        assert_refuted(&floating_ring(n));
    }
}

#[test]
fn inconsistent_equations_with_inexact_data_are_refuted() {
    for seed in 0..40 {
        // The first rows are equations in too few unknowns.
        let (rng, n) = (&mut Rng::new(seed), 3 + seed as usize);
        let full = draw(Family::Indefinite, n, rng, false);
        let mut case = Case::from_rows(full.q.clone(), |i, row| {
            row.extend(full.row(i).filter(|&(j, _)| i > n / 2 || j < n / 2));
        });
        case.lower[..=n / 2].fill(-INF);
        assert_refuted(&rescaled(&case, &scales(rng, n, 20.0, false), &vec![1e-7; n]));
    }
}

#[test]
fn a_feasible_problem_without_a_solution_is_refuted_by_enumeration() {
    let case = Case::from_dense(&[0.0, 1.0, 0.0, 1.0], &[-1.0, 0.5]);
    let solution = checked(&case, &Options::new(), "feasible");
    assert_eq!((solution.status(), solution.certificate()), (Status::Infeasible, None));
}

#[test]
fn a_nearly_singular_problem_is_never_called_infeasible() {
    use Method::*;
    for method in [Auto, Pivoting, Lemke, Enumeration, InteriorPoint] {
        for gap in (20..=52).step_by(4).map(|bits| 0.5_f64.powi(bits)) {
            // Each is positive definite, so it has a solution, of size 1 / gap.
            let mut ring = floating_ring(12);
            ring.values[0] *= 1.0 + gap;
            let pair = Case::from_dense(&[1.0, -1.0, -1.0, 1.0 + gap], &[-1.0, -1.0]);
            let free = Case { lower: vec![-INF; 2], ..pair.clone() };
            let faint = Case::from_dense(&[gap.powi(5), -1.0, 1.0, 1.0], &[-1.0, -1.0]);
            for case in [ring, pair, free, faint] {
                let status = checked(&case, &using(method), "nearly singular").status();
                assert_ne!(status, Status::Infeasible, "{method}, gap {gap:e}");
            }
        }
    }
}

#[test]
fn numbers_at_the_ends_of_the_range_give_a_finite_point_and_no_false_proof() {
    for seed in 0..150 {
        let (rng, n) = (&mut Rng::new(seed), 2 + seed as usize % 5 * (seed as usize % 10));
        let case = draw(Family::Definite, n, rng, true);
        let (rows, cols) = (scales(rng, n, 150.0, true), scales(rng, n, 150.0, true));
        let solution = attempt(&mut load(&rescaled(&case, &rows, &cols)), &Options::new());
        assert!(solution.x().iter().all(|x| (0.0..INF).contains(x)), "seed {seed}");
        let status = solution.status();
        assert_ne!(status, Status::Infeasible, "seed {seed}");
    }
}
