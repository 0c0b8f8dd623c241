//! Inputs with friction that once had a false success, or a right answer refused.

use std::f64::consts::PI;

use lcp::{Options, Status};

use crate::SIX_DIGITS;
use crate::common::problems::{Case, Friction, Rng};
use crate::common::{attempt, load};
use crate::edits::join;
use crate::planted::{INF, Planted, length};
use crate::reported::{finds, is_within, outcome};
use crate::routes::Route;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `H' diag(weights) H`, from the columns of H.
fn gram(columns: &[Vec<f64>], weights: &[f64]) -> Case {
    let value = |i: usize, j: usize| {
        (0..weights.len()).map(|k| columns[i][k] * columns[j][k] * weights[k]).sum()
    };
    let n = columns.len();
    Case::from_dense(&(0..n * n).map(|e| value(e / n, e % n)).collect::<Vec<_>>(), &vec![0.0; n])
}

/// Contacts in 3D that all stick, on a W with these eigenvalues and random eigenvectors.
fn sticking(spectrum: &[f64], mu: f64, is_convex: bool, rng: &mut Rng) -> Planted {
    let (n, mut basis) = (spectrum.len(), Vec::<Vec<f64>>::new());
    while basis.len() < n {
        let mut v: Vec<f64> = (0..n).map(|_| rng.uniform(-1.0, 1.0)).collect();
        for other in &basis {
            let share = dot(&v, other);
            v.iter_mut().zip(other).for_each(|(v, other)| *v -= share * other);
        }
        basis.push(v.iter().map(|value| value / length(&v)).collect());
    }
    let mut case = gram(&basis, spectrum);
    case.friction = Friction { is_convex, ..Friction::last(n, 3, vec![mu; n / 3]) };
    let force = |i| if i % 3 == 0 { rng.uniform(1.0, 2.0) } else { rng.uniform(-0.2, 0.2) };
    Planted::new(case, (0..n).map(force).collect(), vec![0.0; n])
}

/// From 1 down to `least`, in equal ratios.
fn falling(n: usize, least: f64) -> Vec<f64> {
    (0..n).map(|k| least.powf(k as f64 / (n - 1) as f64)).collect()
}

#[test]
fn small_forces_weakly_tied_to_large_ones() {
    for rng in &mut [1, 2, 3, 4].map(Rng::new) {
        let mut planted = sticking(&falling(15, 0.01), 0.5, true, rng);
        join(&mut planted, &sticking(&falling(15, 0.5), 0.5, true, rng), 1e10, 1e-12);
        finds(planted, Route::Dense);
    }
}

/// A heavy body slides on a light one.
#[test]
fn the_error_of_a_start_is_not_kept() {
    let mass = 1048576.0;
    let mut case = Case::from_rows(vec![0.0; 6], |i, row| {
        row.extend([(i, if i < 3 { 1.0 } else { 1.0 + 1.0 / mass }), ((i + 3) % 6, -1.0)]);
    });
    case.friction = Friction { is_convex: true, ..Friction::last(6, 3, vec![0.3; 2]) };
    let r = [1.0, 0.1, 0.0, 1.0, 0.3, 0.0].map(|r| mass * r);
    let planted = Planted::new(case, r.into(), vec![0.0, 0.0, 0.0, 0.3, -1.0, 0.0]);
    finds(Planted { start: Some(r.map(|r| 1.0001 * r).into()), ..planted }, Route::Dense);
}

/// The exact law may have other solutions, so any success will do.
#[test]
fn a_large_mu_is_not_refused() {
    for seed in 0..10 {
        let mut planted = sticking(&falling(30, 0.1), 100.0, false, &mut Rng::new(seed));
        planted.load();
        is_within(outcome(planted, Route::Dense), INF);
    }
}

/// Eight contacts on one body, with a compliance of 1e-9. Rounding moves r by about 1e-6.
#[test]
fn soft_sticking_contacts_are_not_taken_for_redundant() {
    let spectrum: Vec<f64> = (0..24).map(|k| if k < 6 { 1.0 } else { 1e-9 }).collect();
    for seed in 0..200 {
        let mut planted = sticking(&spectrum, 0.5, true, &mut Rng::new(seed));
        planted.load();
        is_within(outcome(planted, Route::Dense), 1e-5);
    }
}

/// Beads on rigid links, each on a support where the rope bends, and pulled 10% harder than friction
/// holds. All slide at one speed v, and each raises the tension by
/// `T' (c - mu s) = T (c + mu s) + m v / c`, with the sine and cosine of half the bend.
#[test]
fn a_rope_in_five_turns_of_a_capstan() {
    const BEADS: usize = 100;
    let (bend, mu, mass, tail) = (PI / 10.0, 0.5, 0.5, 1e-3);
    let (s, c) = (bend / 2.0).sin_cos();
    let tensions = |first: f64, speed: f64| -> Vec<f64> {
        let next = |t: &f64| Some((t * (c + mu * s) + mass * speed / c) / (c - mu * s));
        std::iter::successors(Some(first), next).take(BEADS + 1).collect()
    };
    let holds = tensions(tail, 0.0)[BEADS];
    let tension = tensions(tail, 0.1 * holds / tensions(0.0, 1.0)[BEADS]);
    // Forces on the beads, each given by its bead, its size and its angle.
    let forces = |parts: &[(usize, f64, f64)]| {
        let mut all = vec![0.0; 2 * BEADS];
        for &(k, size, angle) in parts {
            all[2 * k..2 * k + 2].copy_from_slice(&[size * angle.cos(), size * angle.sin()]);
        }
        all
    };
    let (mut columns, mut x, heading) = (Vec::new(), Vec::new(), |k: usize| k as f64 * bend);
    for k in 0..BEADS {
        let (along, normal) = (heading(k) + bend / 2.0, (tension[k] + tension[k + 1]) * s);
        columns.extend([along - PI / 2.0, along].map(|angle| forces(&[(k, 1.0, angle)])));
        x.extend([normal, -mu * normal]);
    }
    columns.extend((1..BEADS).map(|k| forces(&[(k - 1, 1.0, heading(k)), (k, -1.0, heading(k))])));
    x.extend(&tension[1..BEADS]);
    let pull = forces(&[(0, -tail, 0.0), (BEADS - 1, 1.1 * holds, heading(BEADS))]);
    let mut case = gram(&columns, &[1.0 / mass; 2 * BEADS]);
    case.q = columns.iter().map(|column| dot(column, &pull) / mass).collect();
    case.lower.fill(-INF);
    case.friction = Friction::last(2 * BEADS, 2, vec![mu; BEADS]);
    assert!(case.residual(&x) < 1e-13, "the closed form is wrong");
    let w = case.w(&x);
    is_within(outcome(Planted::new(case, x, w), Route::Sparse), SIX_DIGITS);
}

/// A cube of 10 cm and 1 kg strikes the floor flat.
#[test]
fn a_cube_with_mu_of_ten_is_not_refused() {
    let (mut columns, z) = (Vec::new(), -0.05);
    for (x, y) in [(z, z), (z, -z), (-z, z), (-z, -z)] {
        let rows =
            [[0.0, 0.0, 1.0, y, -x, 0.0], [1.0, 0.0, 0.0, 0.0, z, -y], [0.0, 1.0, 0.0, -z, 0.0, x]];
        columns.extend(rows.map(Vec::from));
    }
    let mut case = gram(&columns, &[1.0, 1.0, 1.0, 600.0, 600.0, 600.0]);
    case.friction = Friction::last(12, 3, vec![10.0; 4]);
    let is_refused = |&seed: &u64| {
        let mut rng = Rng::new(seed);
        let velocity = [1.0, 1.0, 0.1, 5.0, 5.0, 5.0].map(|size| size * rng.uniform(-2.0, 2.0));
        case.q = columns.iter().map(|column| dot(column, &velocity)).collect();
        attempt(&mut load(&case), &Options::new()).status() != Status::Solved
    };
    let refused: Vec<u64> = (0..200).filter(is_refused).collect();
    assert!(refused.is_empty(), "seeds {refused:?} are refused");
}
