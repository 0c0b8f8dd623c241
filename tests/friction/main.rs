//! Coulomb friction: closed forms, planted answers, piles, and saved problems.

#[path = "../common/mod.rs"]
mod common;

mod bodies;
mod callbacks;
mod closed_forms;
mod handles;
mod planted;
mod saved;

use common::problems::Case;
use common::{attempt, distance, solved, using};
use lcp::{Method, Options, Problem, Solution, Status, VectorFn};

/// The solutions by each method that takes friction.
fn each_way(case: &Case) -> [Solution; 3] {
    [Method::Auto, Method::Newton, Method::Psor].map(|method| solved(case, &using(method)))
}

/// To six digits of the largest of `wanted`, or of `least`.
#[track_caller]
fn assert_near(found: &[f64], wanted: &[f64], least: f64) {
    let scale = distance(wanted, &vec![0.0; wanted.len()]).max(least);
    assert!(
        distance(found, wanted) <= 1e-6 * scale,
        "{:e} off: {:?}",
        distance(found, wanted) / scale,
        &found[..found.len().min(12)]
    );
}

/// With default options.
#[track_caller]
fn succeeds(problem: &mut Problem) -> Solution {
    let solution = attempt(problem, &Options::new());
    assert_eq!(solution.status(), Status::Solved, "{solution}");
    solution
}

/// A callback whose entry `i` is `value(x, i)`.
fn callback(value: impl Fn(&[f64], usize) -> f64 + Send + Sync + 'static) -> Option<VectorFn> {
    Some(Box::new(move |x, out| {
        out.iter_mut().enumerate().for_each(|(i, out)| *out = value(x, i));
        Ok(())
    }))
}
