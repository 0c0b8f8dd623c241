//! A solve that fails does not blame the matrix for a fault that it lacks.

use lcp::{Method, Status};

use crate::common::problems::{Case, Rng};
use crate::common::{attempt, load, stress};
use crate::{Failures, guarded};

/// `U U' + S` with a thin U and a skew S of small integers, scaled on both sides by powers of two.
/// Nothing is rounded, so M is monotone. With a random q, many such problems have no solution.
fn monotone(n: usize, rank: usize, rng: &mut Rng) -> Case {
    let mut entries = Vec::new();
    for _ in 0..rank {
        let u: Vec<f64> = (0..n).map(|_| rng.below(5) as f64 - 2.0).collect();
        entries.extend((0..n * n).map(|k| (k / n, k % n, u[k / n] * u[k % n])));
    }
    for i in 0..n {
        let (j, value) = (rng.below(n), 1.0 + rng.below(7) as f64);
        entries.extend([(i, j, value), (j, i, -value)]);
    }
    let units: Vec<f64> = (0..n).map(|_| (rng.below(41) as f64 - 20.0).exp2()).collect();
    entries.iter_mut().for_each(|(i, j, value)| *value *= units[*i] * units[*j]);
    let q: Vec<f64> = units.iter().map(|unit| unit * rng.uniform(-1.0, 1.0)).collect();
    Case::from_triplets(&entries, &q)
}

#[test]
fn no_message_doubts_that_a_monotone_matrix_is_monotone() {
    let (mut failures, mut unsolved) = (Failures::default(), 0);
    for seed in 0..30 * stress() {
        let case = monotone([6, 20, 45][seed as usize % 3], seed as usize % 4, &mut Rng::new(seed));
        for method in [Method::Auto, Method::Pivoting, Method::InteriorPoint, Method::Lemke] {
            let mut options = guarded(method);
            options.set_max_iterations(Some(5000));
            let solution = attempt(&mut load(&case), &options);
            unsolved += usize::from(solution.status() != Status::Solved);
            if solution.cause().contains("monotone") {
                failures.note(format!("seed {seed} by {method}"), Err(solution.cause().into()));
            }
        }
    }
    failures.none();
    assert!(unsolved > 0, "no solve had a failure to explain");
}
