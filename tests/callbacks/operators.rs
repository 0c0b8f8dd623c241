//! Operators given by their product, against planted solutions.

use std::f64::consts::PI;
use std::sync::Arc;

use lcp::{Error, Layout, Method, Options, Problem, Solution, Status};

use crate::common::problems::{Case, Rng, convection, dense, torsion};
use crate::common::{attempt, load, none_of, solved, stress, using};
use crate::{Calls, callback, error, finds, plant};

/// The problem of `case`, with none of its matrix stored.
pub fn implicit(case: &Case, has_diagonal: bool, symmetric: bool) -> Problem {
    let (mut problem, own) = (Problem::new(case.n).unwrap(), Arc::new(case.clone()));
    let entry = |i: usize| case.row(i).find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1);
    let diagonal: Vec<f64> = (0..case.n).map(entry).collect();
    let product = callback(move |v, out| {
        (0..v.len()).for_each(|i| out[i] = own.row(i).map(|(j, value)| value * v[j]).sum());
    });
    problem.set_operator(product, has_diagonal.then_some(&diagonal), symmetric).unwrap();
    problem.set_q(&case.q).unwrap();
    problem.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
    problem
}

/// A half-space of steel under `m` by `m` cells of a millimetre square, and pressures in pascals.
pub fn half_space(m: usize) -> (Case, Vec<f64>) {
    let (n, h) = (m * m, 1e-3 / m as f64);
    let apart =
        |i: usize, j: usize| ((i / m).abs_diff(j / m) as f64).hypot((i % m).abs_diff(j % m) as f64);
    let love = |r: f64| h / (PI * 1.1e11) * if r == 0.0 { 3.5255 } else { 1.0 / r };
    let case =
        Case::from_rows(vec![0.0; n], |i, row| row.extend((0..n).map(|j| (j, love(apart(i, j))))));
    let bumps =
        |i: usize| ((i / m) as f64 * 0.7).sin() + ((i % m) as f64 * 0.4 + (i / m) as f64).cos();
    (case, (0..n).map(|i| 2e9 * (bumps(i) - 0.6).max(0.0)).collect())
}

#[test]
fn an_operator_gives_the_answer_of_its_matrix() {
    let cases =
        [(torsion(40), true), (convection(30), false), (dense(200, 1), true), (dense(3, 2), true)];
    for (case, symmetric) in cases {
        let x = solved(&case, &using(Method::Direct)).x().to_vec();
        for (has_diagonal, symmetric) in [(true, symmetric), (false, symmetric), (true, false)] {
            let solution = finds(&mut implicit(&case, has_diagonal, symmetric), &x);
            assert!(
                solution.attempts().len() == 1 && solution.warnings().count() == 0,
                "{solution}"
            );
            assert!(
                error(solution.x(), &x) <= 10.0 * solution.error_estimate() + 1e-14,
                "{solution}"
            );
        }
    }
}

#[test]
fn units_and_skew_and_both_bounds_change_nothing() {
    let mut failures = Vec::new();
    for seed in 0..150 * stress() {
        let (mut rng, n) = (Rng::new(seed), 2 + seed as usize % 40);
        let (base, skew) = (dense(n, seed).dense(), [0.0, 0.0, 0.3, 3.0][seed as usize % 4]);
        let spread = [0.0, 6.0, 1.0][seed as usize % 3];
        let units: Vec<f64> =
            (0..n).map(|_| 10f64.powf(rng.uniform(-1.0, 1.0) * spread + spread)).collect();
        let mut case = Case::from_rows(vec![0.0; n], |i, row| {
            let turn = |j: usize| skew * (((i * j) as f64).cos() * (i as f64 - j as f64).sin());
            row.extend((0..n).map(|j| (j, (base[i * n + j] + turn(j)) / (units[i] * units[j]))));
        });
        let x: Vec<f64> =
            units.iter().map(|unit| unit * rng.uniform(-2.0, 2.0).clamp(-1.0, 1.0)).collect();
        (case.lower, case.upper) = (units.iter().map(|unit| -unit).collect(), units.clone());
        let w = case.w(&x);
        case.q = (0..n).map(|i| -(x[i] / units[i]).trunc() / units[i] - w[i]).collect();
        let solution = attempt(&mut implicit(&case, true, skew == 0.0), &Options::new());
        let off = (0..n).map(|i| (solution.x()[i] - x[i]).abs() / units[i]).fold(0.0, f64::max);
        if solution.status() != Status::Solved || off > 1e-6 {
            failures.push(format!("seed {seed} is {off:e} off\n{solution}"));
        }
    }
    none_of(&failures);
}

#[test]
fn a_balance_of_loads_is_kept_in_the_stored_part() {
    let (case, pressures) = half_space(24);
    let n = case.n;
    // A force alone, and a force with a moment; the second of each pair is the sign of the equations.
    for (count, sign, is_bounded) in
        [(1, 1.0, false), (1, -1.0, false), (2, 1.0, false), (1, 1.0, true)]
    {
        let arm = |k: usize, j: usize| if k == 0 { 1.0 } else { 1e-3 * (j % 24) as f64 / 24.0 };
        let mut stored = Case::from_rows(vec![0.0; n + count], |i, row| match i.checked_sub(n) {
            None => row.extend((0..count).map(|k| (n + k, -arm(k, i)))),
            Some(k) => row.extend((0..n).map(|j| (j, sign * 1.7e-9 * arm(k, j)))),
        });
        stored.lower[n..].fill(if is_bounded { 0.0 } else { -1e20 });
        let x = [&pressures, &[2e-6, 1e-4][..count]].concat();
        let (mut w, own) = (stored.w(&x), case.clone());
        w.iter_mut().zip(case.w(&pressures)).for_each(|(w, elastic)| *w += elastic);
        let mut problem = load(&stored);
        plant(&mut problem, &x, &stored.lower, &w, 1e-7);
        let product = callback(move |v, out| out[..n].copy_from_slice(&own.w(&v[..n])));
        problem.set_operator(product, None, true).unwrap();
        let cold = finds(&mut problem, &x);
        assert!(
            error(&cold.x()[n..=n], &x[n..=n]) < 1e-6 && (is_bounded || cold.products() < 80),
            "{cold}"
        );
        problem.set_start(Some(cold.x())).unwrap();
        assert!(finds(&mut problem, &x).products() < cold.products());
    }
}

#[test]
fn a_stored_part_that_dominates_leaves_few_products_a_step() {
    let n = 400;
    let stored = Case::from_rows(vec![0.0; n], |i, row| {
        row.extend(
            [(i.wrapping_sub(1), -30.0), (i, 62.0), (i + 1, -31.0)]
                .into_iter()
                .filter(|entry| entry.0 < n),
        );
    });
    let jumps = |v: &[f64], out: &mut [f64]| {
        (1..v.len()).for_each(|i| out[i] = 0.98 * out[i - 1] - 2.5e-5 * v[i - 1]);
    };
    let lower: Vec<f64> = (0..n).map(|i| (100.0 - i as f64 / 2.0).max(0.0)).collect();
    let (mut problem, calls) = (load(&stored), Calls::default());
    problem.set_operator(calls.of(jumps), None, false).unwrap();
    problem.set_start(Some(&lower)).unwrap();
    for step in 1..6 {
        let x: Vec<f64> = (0..n)
            .map(|i| lower[i] + 1e-4 * (i + 5 * step).saturating_sub(170).pow(2) as f64)
            .collect();
        let mut w = vec![0.0; n];
        jumps(&x, &mut w);
        w.iter_mut().zip(stored.w(&x)).for_each(|(w, stored)| *w += stored);
        plant(&mut problem, &x, &lower, &w, 0.1);
        let solution = finds(&mut problem, &x);
        assert!(
            solution.products() == calls.take() as u64 && solution.products() <= 10,
            "{solution}"
        );
        problem.set_start(Some(solution.x())).unwrap();
    }
}

#[test]
fn a_preconditioner_saves_products() {
    let n = 300;
    let case = Case::from_rows(vec![0.0; n], |i, row| {
        row.extend(
            [(i.wrapping_sub(1), -1.0), (i, 2.0), (i + 1, -1.0)]
                .into_iter()
                .filter(|entry| entry.0 < n),
        );
    });
    let x: Vec<f64> =
        (0..n).map(|i| if i < 3 { 0.0 } else { 2.0 + (i as f64 * 0.3).sin() }).collect();
    let mut problem = implicit(&case, true, true);
    plant(&mut problem, &x, &case.lower, &case.w(&x), 1.0);
    let plain = finds(&mut problem, &x);
    let green = move |i: usize, j: usize| ((i.min(j) + 1) * (n - i.max(j))) as f64 / (n + 1) as f64;
    problem.set_preconditioner(callback(move |v, out| {
        (0..n).for_each(|i| out[i] = (0..n).map(|j| green(i, j) * v[j]).sum());
    }));
    let helped = finds(&mut problem, &x);
    assert!(3 * helped.products() < plain.products(), "{helped}\n{plain}");
}

#[test]
fn a_term_a_set_or_moving_bounds_may_come_with_it() {
    let (case, x) = half_space(12);
    let (mut problem, mut w) = (implicit(&case, true, true), case.w(&x));
    plant(&mut problem, &x, &case.lower, &w, 1e-7);
    problem.set_projection(callback(|x, out| (0..x.len()).for_each(|i| out[i] = x[i].max(0.0))));
    finds(&mut problem, &x);
    problem.set_projection(None);
    let open = x.iter().position(|&x| x == 0.0).unwrap();
    problem.set_moving_lower(&[open], &[open + 1], &[0.0], Layout::default()).unwrap();
    finds(&mut problem, &x);
    problem.set_moving_lower::<i32>(&[], &[], &[], Layout::default()).unwrap();
    // A layer that stiffens under pressure.
    let layer = |p: f64| 1e-6 * (p / 1e9).ln_1p();
    w.iter_mut().zip(&x).for_each(|(w, &p)| *w += layer(p));
    plant(&mut problem, &x, &case.lower, &w, 1e-7);
    problem.set_term(callback(move |x, out| (0..x.len()).for_each(|i| out[i] = layer(x[i]))));
    assert!(finds(&mut problem, &x).iterations() < 20);
}

#[test]
fn a_method_that_needs_entries_names_one_that_does_not() {
    let (case, x) = half_space(6);
    let mut problem = implicit(&case, false, true);
    plant(&mut problem, &x, &case.lower, &case.w(&x), 1e-7);
    for method in [
        "psor",
        "direct",
        "pivoting",
        "lemke",
        "enumeration",
        "interior-point",
        "multilevel",
        "splitting",
    ] {
        let refusal =
            lcp::solve(&mut problem, &using(method.parse().unwrap()), &mut Solution::default());
        assert!(
            matches!(refusal, Err(Error::Unsupported(words)) if words.contains("LCP_METHOD_NEWTON"))
        );
    }
    for method in [Method::Newton, Method::Projection] {
        let solution = attempt(&mut problem, &using(method));
        assert!(
            solution.status() == Status::Solved && error(solution.x(), &x) < 1e-6,
            "{solution}"
        );
    }
}

#[test]
fn what_is_not_right_is_not_called_so() {
    // Nothing holds this chain, and its load pulls it away.
    let mut floating = Case::from_rows(vec![-1.0; 50], |i, row| {
        row.extend(
            [i.wrapping_sub(1), i + 1]
                .into_iter()
                .filter(|&j| j < 50)
                .flat_map(|j| [(j, -0.1), (i, 0.1)]),
        );
    });
    assert_ne!(
        attempt(&mut implicit(&floating, true, true), &Options::new()).status(),
        Status::Solved
    );
    // Held weakly, it has a start with a tiny residual and a large error.
    (floating.values[0], floating.q) = (0.1 + 1e-9, vec![0.0; 50]);
    floating.q[0] = -1e-9;
    let (mut problem, mut judge) = (implicit(&floating, true, true), Options::new());
    problem.set_start(Some(&[1.001; 50])).unwrap();
    judge.set_max_iterations(Some(0));
    assert_ne!(attempt(&mut problem, &judge).status(), Status::Solved);
    let solution = attempt(&mut problem, &Options::new());
    assert!(
        solution.status() != Status::Solved || error(solution.x(), &[1.0; 50]) < 1e-5,
        "{solution}"
    );
}

#[test]
fn a_large_dense_matrix_is_solved_by_products_and_not_factored() {
    let (case, x) = half_space(56);
    let mut problem = load(&case);
    plant(&mut problem, &x, &case.lower, &case.w(&x), 1e-7);
    assert_eq!(finds(&mut problem, &x).factorizations(), 0);
}
