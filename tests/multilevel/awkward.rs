//! Input that multigrid was not made for: it is solved, or given up promptly.

use lcp::Status;

use crate::common::problems::{Case, Rng, torsion};
use crate::common::{attempt, load};
use crate::generators::*;
use crate::{multilevel, solved};

const FREE: f64 = f64::INFINITY;

/// Either outcome is honest, prompt, and no worse than the start. Returns whether it is solved.
#[track_caller]
fn copes(case: &Case, most_cycles: u64) -> bool {
    let solution = attempt(&mut load(case), &multilevel());
    let residual = case.residual(solution.x());
    assert!(solution.iterations() <= most_cycles, "{} cycles", solution.iterations());
    match solution.status() {
        Status::Solved => assert!(residual <= 1e-8, "{residual:e}"),
        Status::NotSolved => assert!(residual > 1e-8 && residual <= 1.0 + 1e-6, "{residual:e}"),
        other => panic!("{other:?}"),
    }
    solution.status() == Status::Solved
}

#[test]
fn tiny_and_dense_problems_are_solved() {
    assert!(copes(&Case::from_dense(&[], &[]), 0));
    assert_eq!(solved(&Case::from_dense(&[2.0], &[-3.0])).x(), [1.5]);
    solved(&Case::from_dense(&[2.0, -1.0, -1.0, 2.0], &[-1.0, -1.0]));
    solved(&named("dense-60"));
}

#[test]
fn odd_shapes_are_solved() {
    for name in ["arrow-30000", "components-30000", "put-30000", "plate-40"] {
        solved(&named(name));
    }
    solved(&network(10_000));
    solved(&with_hub(&torsion(100), 1e-4));
    solved(&with_hub(&torsion(100), 0.5));
}

#[test]
fn uncoupled_rows_need_no_cycle() {
    let n = 1_000_000;
    let q = (0..n).map(|i| (i % 3) as f64 - 1.0).collect();
    let solution = solved(&Case::from_rows(q, |i, row| row.push((i, 2.0))));
    assert_eq!((solution.iterations(), &solution.x()[..3]), (0, &[0.5, 0.0, 0.0][..]));
}

#[test]
fn empty_rows_go_to_the_bound_that_q_picks() {
    let grid = torsion(40);
    let mut case =
        Case::from_rows(grid.q.clone(), |i, row| row.extend(grid.row(i).filter(|_| i % 97 != 0)));
    (case.lower, case.upper) = (grid.lower, grid.upper);
    assert_eq!(solved(&case).x()[97], case.upper[97]);
}

#[test]
fn diagonals_that_are_not_positive_end_promptly() {
    let grid = torsion(40);
    copes(&shifted(&grid, |i| if i % 50 == 7 { -4.0 } else { 0.0 }), 40);
    copes(&shifted(&grid, |i| if i % 50 == 7 { -9.0 } else { 0.0 }), 40);
    copes(&shifted(&grid, |_| -4.0), 5);
}

#[test]
fn indefinite_and_infeasible_problems_are_given_up() {
    let unbounded =
        |case: Case| Case { lower: vec![-FREE; case.n], upper: vec![FREE; case.n], ..case };
    assert!(!copes(&unbounded(shifted(&torsion(60), |_| -0.7)), 20));
    assert!(!copes(&unbounded(neumann(60)), 20));
}

#[test]
fn a_matrix_that_defeats_the_coarsening_is_noticed() {
    // Flipping the signs of unknowns at random hides the smooth errors from the interpolation.
    let (grid, mut rng) = (torsion(250), Rng::new(2));
    let sign: Vec<f64> = (0..grid.n).map(|_| [-1.0, 1.0][rng.below(2)]).collect();
    let mut case = Case::from_rows(sign.clone(), |i, row| {
        row.extend(grid.row(i).map(|(j, value)| (j, sign[i] * value * sign[j])));
    });
    case.lower.fill(-FREE);
    assert!(!copes(&case, 12));
}

#[test]
fn extreme_units_are_solved_or_given_up() {
    for (matrix, x, must_solve) in [
        (1e-150, 1.0, true),
        (1e150, 1.0, true),
        (1.0, 1e-150, true),
        (1e-200, 1e200, true),
        (1e300, 1.0, true),
        (1e-305, 1.0, false),
        (1.0, 1e305, false),
    ] {
        let mut case = named("bearing-40");
        case.values.iter_mut().for_each(|value| *value *= matrix);
        case.q.iter_mut().for_each(|q| *q *= matrix * x);
        assert!(copes(&case, 40) || !must_solve, "M times {matrix:e} and x times {x:e}");
    }
}

#[test]
fn random_sparse_problems_never_get_a_wrong_verdict() {
    let mut solved = 0;
    for seed in 0..300 {
        let mut rng = Rng::new(seed);
        let n = 1 + rng.below(if seed % 30 == 0 { 6000 } else { 80 });
        let (positive, diagonal) = ([0.0, 0.2, 1.0][rng.below(3)], [-1.0, 0.9, 1.0][rng.below(3)]);
        let q = (0..n).map(|_| rng.uniform(-1.0, 1.0)).collect();
        let mut case = Case::from_rows(q, |i, row| {
            row.extend((0..rng.below(6)).map(|_| (rng.below(n), rng.uniform(-1.0, positive))));
            let size: f64 = row.iter().map(|entry| entry.1.abs()).sum();
            row.push((i, (size + 0.01) * rng.uniform(diagonal, 1.1)));
        });
        for i in 0..n {
            (case.lower[i], case.upper[i]) =
                [(0.0, FREE), (-FREE, FREE), (-1.0, 2.0), (0.5, 0.5)][rng.below(4)];
        }
        let outcome = copes(&case, 400);
        assert!(outcome || diagonal < 1.0, "seed {seed} is diagonally dominant");
        solved += usize::from(outcome);
    }
    assert!(solved >= 100);
}
