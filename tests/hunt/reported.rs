//! Inputs with bounds that once had a false success, or a false alarm.

use std::sync::Arc;

use lcp::{Assurance, Method, Options, Problem, Solution, Status};

use crate::common::problems::{Case, Rng, Support, signorini};
use crate::common::{attempt, distance, load};
use crate::edits::{add_flat_root, duplicate, join};
use crate::families::{Grid, held, kernel};
use crate::planted::{INF, Law, Planted};
use crate::routes::{Route, callback};
use crate::{SIX_DIGITS, solve};

/// The result, and the largest relative error of any kind. q is as the problem has it.
pub fn outcome(planted: Planted, route: Route) -> (Solution, f64) {
    let planted = Arc::new(planted);
    let solution = solve(&planted, route, Method::Auto).unwrap();
    let errors = planted.relative(solution.x().iter().zip(&planted.x).map(|(a, b)| a - b));
    (solution, errors.into_iter().fold(0.0, f64::max))
}

#[track_caller]
pub fn is_within((solution, error): (Solution, f64), allowed: f64) {
    let (status, estimate) = (solution.status(), solution.error_estimate());
    assert!(
        status == Status::Solved && error <= allowed,
        "{status:?}, error {error:.1e}, estimate {estimate:.1e}"
    );
}

#[track_caller]
pub fn finds(mut planted: Planted, route: Route) {
    planted.load();
    is_within(outcome(planted, route), SIX_DIGITS);
}

/// x is the positive part of `shape`, and w its negative part times `force`.
fn shaped(case: Case, force: f64, shape: impl Fn(usize) -> f64) -> Planted {
    let part = |factor: f64| (0..case.n).map(|i| (factor * shape(i)).max(0.0)).collect();
    let (x, w) = (part(1.0), part(-force));
    Planted::new(case, x, w)
}

/// One unknown with `w = stiffness x + law(x) + q`.
fn spring(stiffness: f64, law: Law, x: f64) -> Planted {
    let case = Case::from_dense(&[stiffness], &[0.0]);
    Planted { laws: vec![law], ..Planted::new(case, vec![x], vec![0.0]) }
}

#[test]
fn a_soft_mode_in_a_sparse_matrix() {
    let grid = Grid { n: 13_824, m: 24, dimension: 3 };
    let case = grid.matrix(1.0, |_, _| 1.0, |_, axis| [0.6, 0.0, 0.0][axis as usize]);
    let mut planted = shaped(case, 1.0, |i| (9.0 * i as f64 / grid.n as f64).sin() + 0.5);
    duplicate(&mut planted, 1e-8, &mut Rng::new(1));
    finds(planted, Route::Sparse);
}

#[test]
fn a_soft_mode_in_a_dense_matrix_that_is_iterated_on() {
    let mut planted = shaped(kernel(2999, 1.5, 0.0), 1.0, |i| (i as f64 / 150.0).sin() + 0.3);
    duplicate(&mut planted, 1e-9, &mut Rng::new(1));
    finds(planted, Route::Dense);
}

/// All data are dyadic, so x is exact.
#[test]
fn flow_out_of_a_point() {
    let grid = Grid { n: 128 * 128, m: 128, dimension: 2 };
    let case = grid.matrix(0.0, |_, _| 1.0, |i, axis| (grid.place(i, axis) - 0.5) * 700.0 / 128.0);
    let shape = |i| (grid.bump(i) * 1048576.0).round() / 1048576.0;
    finds(shaped(case, 1.0 / grid.n as f64, shape), Route::Sparse);
}

#[test]
fn a_small_membrane_beside_a_large_one_in_an_operator() {
    let grid = Grid { n: 1600, m: 40, dimension: 2 };
    let membrane =
        |shift| shaped(grid.matrix(shift, |_, _| 1.0, |_, _| 0.0), 1.0 / 1600.0, |i| grid.bump(i));
    let mut planted = membrane(0.0);
    join(&mut planted, &membrane(60.0), 1e11, 0.0);
    finds(planted, Route::Operator);
}

/// Pipes in series carry the root of their drop in pressure, and the solve begins with no drop.
#[test]
fn a_term_that_is_steep_at_the_start() {
    const N: usize = 30;
    const AMBIENT: f64 = 1e5;
    let pipe = Law::Root { factor: 1.0, at: 0.0 };
    let fall = |x: &[f64], k: usize| x[k] - if k == 0 { AMBIENT } else { x[k - 1] };
    let flow = move |x: &[f64], k| if k < N { pipe.value(fall(x, k)) } else { 100.0 };
    let slope = move |x: &[f64], k| if k < N { pipe.slope(fall(x, k)) } else { 0.0 };
    let band =
        (0..N).flat_map(|i| (i.saturating_sub(1)..N.min(i + 2)).map(move |j| (i as i32, j as i32)));
    let (rows, cols): (Vec<i32>, Vec<i32>) = band.clone().unzip();
    let pairs: Vec<_> = band.map(|(i, j)| (i as usize, j as usize)).collect();
    let jacobian = callback(move |x, k| match pairs[k] {
        (i, j) if i == j => slope(x, i) + slope(x, i + 1),
        (i, j) => -slope(x, i.max(j)),
    });
    let mut problem = Problem::new(N).unwrap();
    problem.set_bounds(Some(&[AMBIENT; N]), None).unwrap();
    problem.set_term(callback(move |x, i| flow(x, i) - flow(x, i + 1)));
    problem.set_term_jacobian(jacobian, &rows, &cols, Default::default()).unwrap();
    let solution = attempt(&mut problem, &Options::new());
    let exact: Vec<f64> = (1..=N).map(|k| AMBIENT + 1e4 * k as f64).collect();
    let error = crate::common::distance(solution.x(), &exact) / exact[N - 1];
    is_within((solution, error), SIX_DIGITS);
}

#[test]
fn a_spring_released_from_a_penalty_stop() {
    let mut planted = spring(1.0, Law::Stop { stiffness: 1e14, at: 1.0 }, 0.7);
    planted.case.lower[0] = -INF;
    planted.earlier = vec![vec![-1.5]];
    finds(planted, Route::BareTerm);
}

#[test]
fn a_derivative_in_the_wrong_unit() {
    let mut planted = spring(2.0, Law::Cubic { factor: 1.0 }, 1.0);
    (planted.slope_error, planted.start) = (1e12, Some(vec![1.3]));
    planted.load();
    let outcome = outcome(planted, Route::Sparse);
    if outcome.0.status() == Status::Solved {
        is_within(outcome, SIX_DIGITS);
    }
}

#[test]
fn a_flat_root() {
    finds(spring(0.0, Law::Flat { power: 7, at: 1.0 }, 1.0), Route::Jacobian);
    let mut beside = spring(1.0, Law::Zero, 1.0);
    add_flat_root(&mut beside, 7, 1.0);
    finds(beside, Route::Jacobian);
}

#[test]
fn multipliers_in_si_units_raise_no_alarm() {
    let solid = signorini(20, 0.3, Support::Clamped);
    let touches = |&i: &usize| solid.lower[i].is_finite() || solid.upper[i].is_finite();
    let face: Vec<usize> = (0..solid.n).filter(touches).collect();
    let membrane = Grid { n: 150 * 150, m: 150, dimension: 2 }.matrix(0.0, |_, _| 1e11, |_, _| 0.0);
    let edge: Vec<usize> = (0..150).collect();
    for (body, touching, route) in [(solid, face, Route::Sparse), (membrane, edge, Route::Negated)]
    {
        let mut planted = held(&body, &touching, &mut Rng::new(1));
        planted.load();
        let (solution, error) = outcome(planted, route);
        let estimate = solution.error_estimate();
        assert!(estimate <= (1e3 * error).max(1e-9), "estimate {estimate:.1e}, error {error:.1e}");
        assert_eq!(solution.assurance(), Assurance::Digits);
        is_within((solution, error), SIX_DIGITS);
    }
}

/// Two equations that disagree a little exhaust every stage of each Newton step.
#[test]
fn a_singular_subproblem_excuses_no_other_unknown() {
    for (power, gap) in [(3, 1e-9), (5, 1e-10), (7, 1e-11)] {
        let mut case = Case::from_dense(
            &[1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0],
            &[-1.0, -1.0 - gap, 0.0],
        );
        case.lower.fill(-INF);
        let laws = vec![Law::Zero, Law::Zero, Law::Flat { power, at: 1.0 }];
        let planted = Planted { laws, ..Planted::new(case, vec![0.5, 0.5, 1.0], vec![0.0; 3]) };
        let (solution, _) = outcome(planted, Route::Sparse);
        assert!(solution.status() == Status::Solved && solution.assurance() != Assurance::Digits);
        assert!((solution.x()[2] - 1.0).abs() < 1e-10, "{:?}", solution.x());
    }
}

/// The least of `|y|^2 / 2` with `y_0 + y_1 >= 1`, where an unknown that rests at 0 has a huge entry too.
#[test]
fn an_unknown_on_its_bound_lends_no_scale_to_a_constraint() {
    for (entry, upper) in [(1e7, 0.0), (1e9, 0.0), (1e9, INF)] {
        let triplets = [(0, 0, 1.0), (1, 1, 1.0), (2, 2, 1.0), (3, 3, 1.0)].into_iter();
        let tie = |(j, a): (usize, f64)| [(4, j, a), (j, 4, -a)];
        let triplets: Vec<_> =
            triplets.chain([(0, 1.0), (1, 1.0), (2, -entry)].into_iter().flat_map(tie)).collect();
        let mut case = Case::from_triplets(&triplets, &[0.0, 0.0, 1.0, -1e5, -1.0]);
        case.upper[2] = upper;
        let (mut problem, mut options) = (load(&case), Options::new());
        let solution = attempt(&mut problem, &options);
        assert!(distance(solution.x(), &[0.5, 0.5, 0.0, 1e5, 0.5]) < 1e-9, "{solution}");
        problem.set_start(Some(&[0.4, 0.4, 0.0, 1e5, 0.4])).unwrap();
        options.set_max_iterations(Some(0));
        options.set_estimate_error(false);
        assert_eq!(attempt(&mut problem, &options).status(), Status::IterationLimit);
    }
}

/// Moving half of the unknowns parts a given pair only every other time.
#[test]
fn one_coupled_pair_in_a_term_is_not_taken_for_pointwise() {
    for (n, seed) in [(40, 1), (45, 2), (64, 3), (90, 4), (130, 5), (300, 6)] {
        let mut planted =
            shaped(Case::from_rows(vec![0.0; n], |i, row| row.push((i, 1.0))), 1.0, |_| 1.0);
        duplicate(&mut planted, 1e-13, &mut Rng::new(seed));
        planted.load();
        let (solution, error) = outcome(planted, Route::BlackBox);
        assert!(
            solution.assurance() != Assurance::Digits || error <= SIX_DIGITS,
            "n = {n}: {error:e}"
        );
    }
}
