//! One large row, load or offset must not hide the rest of the problem.

use std::f64::consts::{PI, TAU};

use lcp::{Method, Status};

use crate::common::problems::{Case, Rng};
use crate::common::{attempt, load};
use crate::oracles::{dot, exchange, relax};
use crate::{Failures, SIX_DIGITS, answer, five_point, guarded, largest, within};

/// The unknowns before `split` and those from it on are judged apart, each on its own scale.
fn finds_both(case: &Case, method: Method, exact: &[f64], split: usize) -> Result<(), String> {
    let solution = answer(&mut load(case), &guarded(method))?;
    within(&solution.x()[..split], &exact[..split], SIX_DIGITS)?;
    within(&solution.x()[split..], &exact[split..], SIX_DIGITS).map_err(|e| format!("the last {e}"))
}

#[test]
fn two_stiff_springs_share_a_load() {
    let m = [1e-9, 0.0, -1.0, 0.0, 1e-9, -1.0, 1.0, 1.0, 0.0];
    let mut case = Case::from_dense(&m, &[0.0, 5e-7, -1000.0]);
    case.lower[2] = f64::NEG_INFINITY;
    let mut failures = Failures::default();
    for method in [Method::Auto, Method::Direct] {
        failures.note(method, finds_both(&case, method, &[750.0, 250.0, 7.5e-7], 2));
    }
    failures.none();
}

/// Self-affine heights with a root mean square of 1, on m by m cells.
fn heights(m: usize) -> Vec<f64> {
    let (rng, mut heights) = (&mut Rng::new(1), vec![0.0; m * m]);
    let half = m as i32 / 2;
    for (a, b) in (1..half).flat_map(|a| (1 - half..half).map(move |b| (a.into(), b.into()))) {
        let (size, phase) = (f64::hypot(a, b).max(4.0).powf(-1.8), rng.uniform(0.0, TAU));
        for (i, height) in heights.iter_mut().enumerate() {
            let turns = (a * (i / m) as f64 + b * (i % m) as f64) / m as f64;
            *height += size * (TAU * turns + phase).cos();
        }
    }
    let rms = (dot(&heights, &heights) / (m * m) as f64).sqrt();
    heights.iter().map(|height| height / rms).collect()
}

/// Love's integral of `1 / r` over a unit square whose centre is at `(x, y)`.
fn love(x: f64, y: f64) -> f64 {
    let corner = |a: f64, b: f64| a * (b / a.abs()).asinh() + b * (a / b.abs()).asinh();
    corner(x + 0.5, y + 0.5) - corner(x + 0.5, y - 0.5) - corner(x - 0.5, y + 0.5)
        + corner(x - 0.5, y - 0.5)
}

/// A square millimetre of steel, 1 um rough, under a mean `pressure`. The unknowns are the cells'
/// pressures, in units of `pascals`, and the approach, in units of `metres`.
fn rough_contact(m: usize, pressure: f64, pascals: f64, metres: f64) -> Case {
    let (cells, compliance) = (m * m, 1e-3 / m as f64 / (PI * 1.1e11) * pascals / metres);
    let gaps = heights(m).into_iter().map(|height| -1e-6 * height / metres);
    let q = gaps.chain([-pressure / pascals * cells as f64]).collect();
    let mut case = Case::from_rows(q, |i, row| {
        if i == cells {
            return row.extend((0..cells).map(|j| (j, 1.0)));
        }
        let kernel =
            |j: usize| love((i / m).abs_diff(j / m) as f64, (i % m).abs_diff(j % m) as f64);
        row.extend((0..cells).map(|j| (j, compliance * kernel(j))).chain([(cells, -1.0)]));
    });
    case.lower[cells] = f64::NEG_INFINITY;
    case
}

#[test]
fn rough_contact_under_a_load_in_si_units() {
    let mut failures = Failures::default();
    for (m, pressure) in [(16, 3e8), (16, 1e9), (24, 1e9)] {
        let (natural, cells) = (rough_contact(m, pressure, 1e9, 1e-6), m * m);
        let mut exact = exchange(&natural);
        assert!(exact.contains(&0.0), "the contact is partial");
        failures.note(format!("m {m}, GPa"), finds_both(&natural, Method::Auto, &exact, cells));
        exact[..cells].iter_mut().for_each(|pressure| *pressure *= 1e9);
        exact[cells] *= 1e-6;
        let case = rough_contact(m, pressure, 1.0, 1.0);
        let outcome = finds_both(&case, Method::Auto, &exact, cells);
        failures.note(format!("m {m}, {pressure:e} Pa"), outcome);
    }
    failures.none();
}

#[test]
fn a_plate_sags_beside_a_large_load() {
    let mut plate = five_point(32, 0.0, 1.0, 2.0 / (33.0 * 33.0));
    plate.lower.fill(-0.05);
    let (n, mut exact) = (plate.n, relax(&plate, 1.8));
    assert!(exact.contains(&-0.05));
    exact.push(1e5);
    let mut case = Case::from_rows([&plate.q[..], &[-1e5]].concat(), |i, row| {
        if i < n { row.extend(plate.row(i)) } else { row.push((n, 1.0)) }
    });
    case.lower[..n].fill(-0.05);
    finds_both(&case, Method::Auto, &exact, n).unwrap();
}

#[test]
fn a_large_load_hides_no_contradiction() {
    let case = Case::from_dense(&[1.0, 0.0, 0.0, 0.0], &[-1e9, -1.0]);
    let solution = attempt(&mut load(&case), &guarded(Method::Auto));
    assert_eq!(solution.status(), Status::Infeasible, "x = {:?}", solution.x());
}

/// A source of 1e-6 a step warms a plate whose edge is held at 300.
#[test]
fn warm_steps_follow_a_slow_rise() {
    let mut rising = five_point(70, 1.0, 0.5, 0.0);
    let n = rising.n;
    let edge: Vec<f64> = rising.w(&vec![300.0; n]).iter().map(|sum| sum - 300.0).collect();
    let (mut problem, options) = (load(&rising), guarded(Method::Auto));
    let (mut x, mut exact) = (vec![300.0; n], vec![0.0; n]);
    for _ in 0..200 {
        let q: Vec<f64> = x.iter().zip(&edge).map(|(x, edge)| -(x + edge + 1e-6)).collect();
        problem.set_q(&q).unwrap();
        problem.set_start(Some(&x)).unwrap();
        x = answer(&mut problem, &options).unwrap().x().to_vec();
        // The oracle steps the rise itself, with no offset to hide it.
        rising.q = exact.iter().map(|rise| -(rise + 1e-6)).collect();
        exact = relax(&rising, 1.15);
    }
    assert!((largest(&exact) - 1.98e-4).abs() < 1e-6);
    // Three digits of the rise are nine of x, after 200 steps whose errors add up.
    within(&x.iter().map(|x| x - 300.0).collect::<Vec<_>>(), &exact, 1e-3).unwrap();
}

#[test]
fn a_projection_sees_the_soft_row_beside_the_stiff_one() {
    let mut problem = load(&Case::from_dense(&[1e9, 0.0, 0.0, 1.0], &[-1e9, -1.0]));
    problem.set_projection(Some(crate::terms::pointwise(|x| x.max(0.0))));
    crate::finds(&mut problem, Method::Auto, &[1.0, 1.0]).unwrap();
}

#[test]
fn cancellation_at_a_huge_start_is_no_solution() {
    let m = [1.0, 1.0, -1.0, 1.0, 1.0, -1.0, -1.0, -1.0, 1.0];
    let mut case = Case::from_dense(&m, &[0.0; 3]);
    (case.lower[1], case.upper[1]) = (1.0, 100.0);
    let mut failures = Failures::default();
    for method in [Method::Psor, Method::Auto] {
        let mut problem = load(&case);
        problem.set_start(Some(&[2f64.powi(60), 100.0, 2f64.powi(60)])).unwrap();
        let solution = attempt(&mut problem, &guarded(method));
        // The solutions are the points with x3 - x1 = x2, and that difference is exact.
        let x = solution.x();
        if solution.status() == Status::Solved {
            failures.note(method, within(&[x[2] - x[0]], &[x[1]], SIX_DIGITS));
        }
    }
    failures.none();
}

/// Projects on the points that are nonnegative and add up to 1, by the usual sort. Far beyond 2^53
/// the 1 is lost and it finds no threshold, as many callers' versions would not.
fn onto_simplex(x: &[f64], out: &mut [f64]) -> Result<(), i32> {
    let (mut sorted, mut sum, mut threshold) = (x.to_vec(), -1.0, None);
    sorted.sort_by(|a, b| b.total_cmp(a));
    for (k, value) in sorted.into_iter().enumerate() {
        sum += value;
        threshold = Some(sum / (k + 1) as f64).filter(|&t| value > t).or(threshold);
    }
    let threshold = threshold.ok_or(1)?;
    out.iter_mut().zip(x).for_each(|(out, x)| *out = (x - threshold).max(0.0));
    Ok(())
}

#[test]
fn stiff_and_soft_rows_share_a_set_that_is_no_box() {
    let (exact, stiffness) = ([0.5, 0.25, 0.125, 0.125, 0.0], [1e9, 1.0, 1e9, 2.0, 1.0]);
    let w = [1.0, 1.0, 1.0, 1.0, 3.0];
    let q = (0..5).map(|i| w[i] - stiffness[i] * exact[i]).collect();
    let mut problem = load(&Case::from_rows(q, |i, row| row.push((i, stiffness[i]))));
    problem.set_projection(Some(Box::new(onto_simplex)));
    crate::finds(&mut problem, Method::Auto, &exact).unwrap();
}

#[test]
fn rounding_noise_in_an_empty_row_is_no_proof_of_infeasibility() {
    let case = |noise: f64| Case::from_dense(&[2.0, 0.0, 0.0, 0.0], &[-3.0, noise]);
    crate::finds(&mut load(&case(-9e-16)), Method::Auto, &[1.5, 0.0]).unwrap();
    let warnings =
        |noise: f64| attempt(&mut load(&case(noise)), &guarded(Method::Auto)).to_string();
    assert!(warnings(-9e-16).contains("were taken as 0") && !warnings(9e-16).contains("warning"));
    let solution = attempt(&mut load(&case(-1e-9)), &guarded(Method::Auto));
    assert_eq!(solution.status(), Status::Infeasible);
}
