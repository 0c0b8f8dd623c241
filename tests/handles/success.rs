//! The measure of success.

use lcp::{Method, Options, Problem, Status};

use crate::common::problems::{self, Case};
use crate::common::{attempt, load, solved, using};

/// The verdict on a given point.
fn judge(case: &Case, x: &[f64], mut options: Options) -> (Status, f64) {
    let mut problem = load(case);
    problem.set_start(Some(x)).unwrap();
    options.set_max_iterations(Some(0));
    let found = attempt(&mut problem, &options);
    (found.status(), found.residual())
}

#[test]
fn the_tolerances_decide() {
    let case = Case::from_dense(&[4.0], &[-8.0]);
    assert_eq!(judge(&case, &[2.0 + 1.9e-8], Options::new()).0, Status::Solved);
    assert_eq!(judge(&case, &[2.0 + 2.1e-8], Options::new()).0, Status::IterationLimit);
    let mut options = Options::new();
    options.set_absolute_tolerance(0.5).unwrap();
    assert_eq!(judge(&case, &[2.5], options), (Status::Solved, 0.25));
}

#[test]
fn rounding_excuses_a_small_residual_only() {
    // x0 - x1 = q is lost in the rounding of x at 1e8.
    let case = |q: f64| Case::from_dense(&[1.0, -1.0, -1.0, 1.0], &[-q, q]);
    let x = |q: f64| [1e8 + q + 3e-8, 1e8];
    let (status, residual) = judge(&case(0.1), &x(0.1), Options::new());
    assert!(status == Status::Solved && residual > 1e-8);
    assert_eq!(judge(&case(1e-3), &x(1e-3), Options::new()).0, Status::IterationLimit);
}

#[test]
fn an_overflowing_point_is_never_a_solution() {
    let case = Case::from_dense(&[1e300, 1e300, 0.0, 1e-300], &[-1.0, -1.0]);
    assert_eq!(judge(&case, &[0.0, 1e300], Options::new()), (Status::IterationLimit, 1.0));
}

#[test]
fn scaling_rows_or_the_unit_of_x_changes_no_residual() {
    let case = problems::torsion(6);
    let (x, mut scaled) = (vec![0.1; 36], case.clone());
    for i in 0..36 {
        let factor = 2_f64.powi(7 * i as i32 - 120);
        scaled.values[case.starts[i] as usize..case.starts[i + 1] as usize]
            .iter_mut()
            .for_each(|value| *value *= factor);
        (scaled.q[i], scaled.lower[i], scaled.upper[i]) =
            (case.q[i] * factor * 1024.0, case.lower[i] * 1024.0, case.upper[i] * 1024.0);
    }
    assert_eq!(judge(&case, &x, Options::new()), judge(&scaled, &[102.4; 36], Options::new()));
    solved(&scaled, &using(Method::Psor));
}

#[test]
fn the_defaults_and_the_empty_problem_are_solved() {
    for n in [0, 3] {
        let found = attempt(&mut Problem::new(n).unwrap(), &Options::new());
        assert_eq!((found.status(), found.x()), (Status::Solved, &vec![0.0; n][..]));
    }
}
