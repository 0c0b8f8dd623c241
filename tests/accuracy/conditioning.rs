//! Ill conditioning: a small residual is not enough, and one that rounding keeps large is no fault.

use std::ops::ControlFlow;

use lcp::{Method, Solution};

use crate::common::oracle::eliminate;
use crate::common::problems::{Case, Rng};
use crate::common::{attempt, load};
use crate::oracles::{dot, nonnegative_least_squares};
use crate::{Failures, SIX_DIGITS, answer, error, finds, guarded, neighbours, within};

/// The iterations that count as "at once": too few for a chain of fallbacks.
const AT_ONCE: u64 = 10;

/// The entries of row `i` of `T = tridiag(-1, 2, -1)`.
fn second_difference(i: usize, n: usize) -> impl Iterator<Item = (usize, f64)> {
    neighbours(i, n, n).map(|j| (j, -1.0)).chain([(i, 2.0)])
}

/// `T x = h^2`, and its solution.
fn string(n: usize) -> (Case, Vec<f64>) {
    let h = 1.0 / (n + 1) as f64;
    let case = Case::from_rows(vec![-h * h; n], |i, row| row.extend(second_difference(i, n)));
    (case, (1..=n).map(|i| i as f64 * h).map(|s| s * (1.0 - s) / 2.0).collect())
}

/// `T^2 (x - lift) = weight h^4`, and the solution of those difference equations.
fn beam(n: usize, weight: f64, lift: f64) -> (Case, Vec<f64>) {
    let h = 1.0 / (n + 1) as f64;
    let mut case = Case::from_rows(vec![0.0; n], |i, row| {
        for (k, a) in second_difference(i, n) {
            row.extend(second_difference(k, n).map(|(j, b)| (j, a * b)));
        }
    });
    case.q = case.w(&vec![1.0; n]).iter().map(|sum| -sum * lift - weight * h.powi(4)).collect();
    let sag = |s: f64| s * (1.0 - s) * (1.0 + s - s * s + h * h) / 24.0;
    (case, (1..=n).map(|i| lift + weight * sag(i as f64 * h)).collect())
}

fn at_once(case: &Case) -> Result<Solution, String> {
    let mut options = guarded(Method::Auto);
    // With room to spare, so that it is not the limit that ends the solve.
    options.set_max_iterations(Some(2 * AT_ONCE));
    let solution = answer(&mut load(case), &options)?;
    match solution.iterations() {
        ..=AT_ONCE => Ok(solution),
        count => Err(format!("{count} iterations")),
    }
}

#[test]
fn a_lifted_beam_bends() {
    let mut failures = Failures::default();
    for (n, method) in [(20, Method::Direct), (1000, Method::Direct), (400, Method::Auto)] {
        let (case, exact) = beam(n, 2.0, 0.01);
        failures.note(format!("n {n} by {method}"), finds(&mut load(&case), method, &exact));
    }
    failures.none();
}

#[test]
fn a_residual_floor_delays_no_success() {
    let mut failures = Failures::default();
    for (case, exact) in [string(1000), string(300_000), string(1_000_000), beam(600, 1.0, 0.0)] {
        let outcome = at_once(&case).and_then(|found| within(found.x(), &exact, SIX_DIGITS));
        failures.note(format!("n {}", case.n), outcome);
    }
    failures.none();
}

#[test]
fn a_nearly_singular_pair_is_solved_as_far_as_its_data_go() {
    let diagonal = 1.0 + 1e-11;
    let case = Case::from_dense(&[diagonal, -1.0, -1.0, diagonal], &[-1.0, -0.3]);
    let (mean, half_gap) = (0.65 / (diagonal - 1.0), 0.35 / (diagonal + 1.0));
    let (solution, exact) = (at_once(&case).unwrap(), [mean + half_gap, mean - half_gap]);
    // The last bit of the diagonal moves x by this much.
    within(solution.x(), &exact, f64::EPSILON / 1e-11).unwrap();
    assert!(solution.error_estimate() >= error(solution.x(), &exact) / 10.0 - f64::EPSILON);
}

#[test]
fn a_stop_keeps_an_answer_that_is_at_its_residual_floor() {
    let (case, exact) = string(1_000_000);
    let mut options = guarded(Method::Auto);
    options.set_progress(Some(Box::new(|iteration, _| {
        if iteration < 15 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })));
    within(attempt(&mut load(&case), &options).x(), &exact, SIX_DIGITS).unwrap();
}

/// The columns of A and the data b: `n` relaxation times, from `2n` samples with 0.1% of noise.
fn decay(n: usize, rng: &mut Rng) -> (Vec<Vec<f64>>, Vec<f64>) {
    let times = |n: usize| (0..n).map(move |k| 1e-3 * 1e4f64.powf(k as f64 / (n - 1) as f64));
    let columns: Vec<Vec<f64>> =
        times(n).map(|tau| times(2 * n).map(|t| (-t / tau).exp()).collect()).collect();
    let peak = |tau: f64, at: f64, width: f64| (-(tau / at).ln().powi(2) / width).exp();
    let spectrum: Vec<f64> =
        times(n).map(|tau| peak(tau, 0.02, 0.2) + 0.6 * peak(tau, 0.8, 0.3)).collect();
    let total: f64 = spectrum.iter().sum();
    let signal = |i: usize| (0..n).map(|j| columns[j][i] * spectrum[j] / total).sum::<f64>();
    let b = (0..2 * n).map(|i| signal(i) + rng.uniform(-1.7e-3, 1.7e-3)).collect();
    (columns, b)
}

#[test]
fn laplace_inversion_agrees_with_least_squares_on_the_samples() {
    let mut failures = Failures::default();
    for (n, seed) in [(30, 0), (100, 0), (100, 1), (100, 2)] {
        let (a, b) = decay(n, &mut Rng::new(seed));
        let exact = nonnegative_least_squares(&a, &b);
        let q = a.iter().map(|column| -dot(column, &b)).collect();
        let case = Case::from_rows(q, |i, row| row.extend((0..n).map(|j| (j, dot(&a[i], &a[j])))));

        // The test is fair only if forming A'A has left the digits that it asks for.
        let (m, free) = (case.dense(), (0..n).filter(|&i| exact[i] > 0.0).collect::<Vec<_>>());
        let block = free.iter().flat_map(|i| free.iter().map(|j| m[*i * n + j])).collect();
        let normal = eliminate(block, free.iter().map(|&i| -case.q[i]).collect()).unwrap();
        let positive: Vec<f64> = free.iter().map(|&i| exact[i]).collect();
        within(&normal, &positive, SIX_DIGITS / 3.0).expect("the normal equations");

        let outcome = finds(&mut load(&case), Method::Auto, &exact);
        failures.note(format!("n {n}, seed {seed}"), outcome);
    }
    failures.none();
}
