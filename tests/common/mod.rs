//! What the test programs share.
#![allow(dead_code)]

pub mod oracle;
pub mod problems;
pub mod saved;

use lcp::{Layout, Method, Options, Problem, Solution, Status};
use problems::{Case, Friction};

pub fn load(case: &Case) -> Problem {
    let mut problem = Problem::new(case.n).unwrap();
    problem.set_csr(&case.starts, &case.cols, &case.values, Layout::default()).unwrap();
    problem.set_q(&case.q).unwrap();
    problem.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
    let Friction { dimension, normals, mu, limits, is_convex } = &case.friction;
    let cone = if *is_convex { Layout::CONVEX_CONE } else { Layout::default() };
    problem.set_friction(*dimension, normals, mu, cone).unwrap();
    problem.set_shear_limits((!limits.is_empty()).then_some(limits)).unwrap();
    problem
}

pub fn using(method: Method) -> Options {
    let mut options = Options::new();
    options.set_method(method);
    options
}

/// Solves, whatever the status.
pub fn attempt(problem: &mut Problem, options: &Options) -> Solution {
    let mut solution = Solution::default();
    lcp::solve(problem, options, &mut solution).unwrap();
    solution
}

/// Solves, and checks the answer by the tests' own residual.
#[track_caller]
pub fn solved(case: &Case, options: &Options) -> Solution {
    let solution = attempt(&mut load(case), options);
    assert_eq!(
        solution.status(),
        Status::Solved,
        "{}: {:e}",
        solution.cause(),
        solution.residual()
    );
    let residual = case.residual(solution.x());
    assert!(residual <= 1e-8, "the recomputed residual is {residual:e}");
    solution
}

/// The maximum norm of `a - b`; infinite if either holds NaN.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max)
}

/// How many times more cases than usual the seeded tests draw: `LCP_STRESS`, or 1.
pub fn stress() -> u64 {
    std::env::var("LCP_STRESS").map_or(1, |factor| factor.parse().unwrap())
}

/// Fails with the first few of a list of failures.
#[track_caller]
pub fn none_of(failures: &[String]) {
    assert!(
        failures.is_empty(),
        "{} failures:\n{}",
        failures.len(),
        failures[..failures.len().min(40)].join("\n")
    );
}
