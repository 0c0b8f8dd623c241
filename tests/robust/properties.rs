//! Seeded problems, judged by exact enumeration or by a planted solution.

use lcp::{Method, Options, Status};

use crate::common::problems::{Case, Rng};
use crate::common::using;
use crate::enumerate::solvable;
use crate::families::{ALL, Family, MONOTONE, bound, contacts, draw, plant, stack, unjammed};
use crate::{checked, describe, none_of, rescaled, scales, stress};

#[test]
fn the_status_is_that_of_exact_enumeration() {
    let (mut failures, mut counts) = (Vec::new(), [0; 2]);
    for (family, seed) in ALL.into_iter().flat_map(|f| (0..150 * stress()).map(move |s| (f, s))) {
        let (rng, n) = (&mut Rng::new(seed), 1 + seed as usize % 5);
        let case = draw(family, n, rng, true);
        let case = if seed % 2 == 0 { case } else { bound(case, rng) };
        let has_solution = solvable(&case);
        counts[usize::from(has_solution)] += 1;
        let unit = vec![scales(rng, 1, 15.0, true)[0]; n];
        let case =
            if seed % 3 == 0 { rescaled(&case, &scales(rng, n, 20.0, true), &unit) } else { case };
        use Method::*;
        for method in [Auto, Direct, Enumeration, Lemke, Pivoting, InteriorPoint] {
            let name = format!("{family:?}, seed {seed}, by {method}");
            let solution = checked(&case, &using(method), &name);
            let complete =
                matches!(method, Auto | Direct | Enumeration) || MONOTONE.contains(&family);
            let right = match solution.status() {
                Status::Solved => has_solution,
                Status::Infeasible => !has_solution,
                _ => !complete,
            };
            if !right {
                failures.push(describe(&format!("{name}, solvable {has_solution}"), &solution));
            }
        }
    }
    assert!(counts[0] > 100 && counts[1] > 100, "{counts:?}");
    none_of(&failures);
}

fn planted(families: &[Family], methods: &[Method], most: usize, count: u64) {
    let mut failures = Vec::new();
    for (&family, seed) in families.iter().flat_map(|f| (0..count * stress()).map(move |s| (f, s)))
    {
        let rng = &mut Rng::new(seed);
        let (n, whole) = (2 + rng.below(most), rng.below(2) == 0);
        let case = draw(family, n, rng, whole);
        let case = plant(if seed % 2 == 0 { case } else { bound(case, rng) }, rng, whole);
        let (rows, cols) = (scales(rng, n, 20.0, whole), scales(rng, n, 2.0, whole));
        let case = if seed % 3 == 0 { rescaled(&case, &rows, &cols) } else { case };
        // Where the origin is a solution but for rounding, the residual has no reference.
        if crate::largest_term(&case, &case.origin()) < 1e-9 {
            continue;
        }
        for &method in methods {
            let name = format!("{family:?}, seed {seed}, n {n}, by {method}");
            let solution = checked(&case, &using(method), &name);
            if solution.status() != Status::Solved {
                failures.push(describe(&name, &solution));
            }
        }
    }
    none_of(&failures);
}

#[test]
fn every_method_solves_monotone_problems() {
    use Method::*;
    planted(&MONOTONE, &[Auto, Pivoting, InteriorPoint, Lemke], 70, 40);
}

#[test]
fn pivoting_solves_p_matrices() {
    planted(&[Family::Triangular], &[Method::Auto, Method::Pivoting], 25, 100);
}

#[test]
fn small_problems_of_any_class_are_solved() {
    planted(&ALL, &[Method::Auto], 18, 40);
}

#[test]
fn games_have_an_equilibrium() {
    let mut failures = Vec::new();
    for seed in 0..30 * stress() {
        let rng = &mut Rng::new(seed);
        let case = draw(Family::Game, 2 + rng.below(60), rng, seed % 2 == 0);
        let name = format!("game {seed}, n {}", case.n);
        let solution = checked(&case, &Options::new(), &name);
        if solution.status() != Status::Solved {
            failures.push(describe(&name, &solution));
        }
    }
    none_of(&failures);
}

#[test]
fn redundant_contacts_are_solved_at_any_mass_ratio() {
    let mut failures = Vec::new();
    for seed in 0..120 * stress() {
        let rng = &mut Rng::new(seed);
        let bodies = 1 + rng.below([5, 20, 100][seed as usize % 3]);
        let ratio = [1.0, 1e3, 1e6, 1e9][seed as usize % 4];
        let case = contacts(bodies, bodies * (1 + rng.below(8)), ratio, rng);
        let case = if seed % 5 == 0 { plant(case, rng, false) } else { case };
        let name = format!("seed {seed}, n {}, ratio {ratio:e}", case.n);
        let solution = checked(&case, &Options::new(), &name);
        if solution.status() != Status::Solved {
            failures.push(describe(&name, &solution));
        }
    }
    none_of(&failures);
}

/// Saved contact matrices are rounded or assembled with errors, which leaves a singular one slightly
/// nonsymmetric and indefinite.
#[test]
fn noisy_contact_matrices_are_solved() {
    let mut failures = Vec::new();
    for seed in 0..60 * stress() {
        let rng = &mut Rng::new(seed);
        let bodies = 1 + rng.below([4, 15, 60][seed as usize % 3]);
        let case = contacts(bodies, bodies * (2 + rng.below(4)), 100.0, rng);
        let noise = [1e-10, 1e-7, 1e-5, 1e-3][seed as usize % 4];
        let exact = unjammed(&case, rng);
        let case = Case::from_rows(exact.q.clone(), |i, row| {
            // Rounding keeps a symmetric matrix symmetric.
            let key = |j: usize| {
                if seed % 8 < 4 { i * exact.n + j } else { (i + j) * exact.n + i.min(j) }
            };
            let error = |j: usize| noise * Rng::new(key(j) as u64).uniform(-1.0, 1.0);
            row.extend(exact.row(i).map(|(j, a)| (j, a * (1.0 + error(j)))));
        });
        let case = plant(case, rng, false);
        let name = format!("noisy {seed}, n {}, noise {noise:e}", case.n);
        let solution = checked(&case, &Options::new(), &name);
        if solution.status() != Status::Solved {
            failures.push(describe(&name, &solution));
        }
    }
    none_of(&failures);
}

#[test]
fn heavy_boxes_rest_on_light_ones() {
    let mut failures = Vec::new();
    for seed in 0..100 * stress() {
        let (rng, ratio) = (&mut Rng::new(seed), [1e3, 1e6, 1e8, 1e9_f64][seed as usize % 4]);
        let (boxes, feet) = (2 + rng.below(if seed % 3 == 0 { 30 } else { 4 }), 1 + rng.below(4));
        let mut masses: Vec<f64> = (0..boxes).map(|_| ratio.powf(rng.uniform(0.0, 0.9))).collect();
        (masses[0], masses[boxes - 1]) = (1.0, ratio);
        let name = format!("seed {seed}, {boxes} boxes on {feet} feet, ratio {ratio:e}");
        let solution = checked(&stack(&masses, feet), &Options::new(), &name);
        let carried: f64 = solution.x()[..feet].iter().sum();
        let weight = 9.81 * masses.iter().sum::<f64>();
        if solution.status() != Status::Solved || (carried / weight - 1.0).abs() > 1e-4 {
            failures.push(describe(&name, &solution));
        }
    }
    none_of(&failures);
}

#[test]
fn textbook_worst_cases_are_solved() {
    type Entry = fn(usize, usize, usize) -> f64;
    let matrices: [(&str, Entry); 5] = [
        ("Murty", |i, j, _| f64::from(j >= i) + f64::from(j > i)),
        ("Murty transposed", |i, j, _| f64::from(j <= i) + f64::from(j < i)),
        ("Fathi", |i, j, _| (4 * i.min(j) + 2 - usize::from(i == j)) as f64),
        ("Hilbert", |i, j, _| 1.0 / (i + j + 1) as f64),
        // A P-matrix for odd n, on which many pivot rules cycle.
        ("Morris", |i, j, n| f64::from(i == j) + 2.0 * f64::from(j == (i + 1) % n)),
    ];
    let mut failures = Vec::new();
    for ((name, entry), n) in matrices.iter().flat_map(|m| [5, 11, 25, 41, 101].map(|n| (m, n))) {
        let m: Vec<f64> = (0..n * n).map(|k| entry(k / n, k % n, n)).collect();
        for seed in 0..6 * stress() {
            let rng = &mut Rng::new(seed);
            let q = |i: usize| if seed == 0 { -1.0 } else { -(1.0 - 0.5_f64.powi(i as i32 + 1)) };
            let case = Case::from_dense(&m, &(0..n).map(q).collect::<Vec<_>>());
            let case = if seed < 2 { case } else { plant(case, rng, false).permuted(seed) };
            let name = format!("{name}, n {n}, seed {seed}");
            let solution = checked(&case, &Options::new(), &name);
            if solution.status() != Status::Solved {
                failures.push(describe(&name, &solution));
            }
        }
    }
    none_of(&failures);
}
