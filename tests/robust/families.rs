//! Seeded random problems of each class of matrix.

use crate::common::problems::{Case, Rng};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Definite,
    Semidefinite,
    /// Semidefinite plus skew-symmetric.
    Monotone,
    /// The optimality conditions of a linear program.
    Skew,
    /// Triangular with a positive diagonal, renumbered: a P-matrix that is far from monotone.
    Triangular,
    Z,
    Copositive,
    /// A bimatrix game.
    Game,
    Indefinite,
    /// Mostly zeros, the rest 1 or -1.
    Degenerate,
}

use Family::*;
pub const MONOTONE: [Family; 4] = [Definite, Semidefinite, Monotone, Skew];
pub const ALL: [Family; 10] = [
    Definite,
    Semidefinite,
    Monotone,
    Skew,
    Triangular,
    Z,
    Copositive,
    Game,
    Indefinite,
    Degenerate,
];

/// A number up to `most` in magnitude.
fn number(rng: &mut Rng, most: usize, whole: bool) -> f64 {
    let most = most as f64;
    if whole { rng.uniform(-most - 0.5, most + 0.5).round() } else { rng.uniform(-most, most) }
}

/// A problem with `x >= 0`, whose data are integers if `whole`.
pub fn draw(family: Family, n: usize, rng: &mut Rng, whole: bool) -> Case {
    let rank = if family == Definite { n } else { 1 + rng.below(n) };
    let [a, b] = [(); 2].map(|_| (0..n * n).map(|_| number(rng, 2, whole)).collect::<Vec<_>>());
    let gram = |i: usize, j: usize| (0..rank).map(|k| a[i * n + k] * a[j * n + k]).sum::<f64>();
    let entry = |i: usize, j: usize| {
        let (b, mirror, own) = (b[i * n + j], b[j * n + i], f64::from(i == j));
        let across = f64::from((i < n / 2) != (j < n / 2));
        match family {
            Definite => gram(i, j) + own,
            Semidefinite => gram(i, j),
            Monotone => gram(i, j) + b - mirror,
            Skew => across * (b - mirror),
            Triangular => own * (1.0 + b.abs()) + f64::from(j < i) * b,
            Z => own * (n as f64 * a[i].abs()) - (1.0 - own) * b.abs(),
            Copositive => b.abs() + own,
            Game => across * (1.0 + b.abs()),
            Indefinite => b,
            Degenerate => {
                if b.abs() > 1.5 {
                    b.signum()
                } else {
                    0.0
                }
            }
        }
    };
    let m: Vec<f64> = (0..n * n).map(|k| entry(k / n, k % n)).collect();
    let q: Vec<f64> =
        (0..n).map(|_| if family == Game { -1.0 } else { number(rng, 3, whole) }).collect();
    Case::from_dense(&m, &q).permuted(rng.below(1000) as u64)
}

/// Gives the rows bounds of every kind.
pub fn bound(mut case: Case, rng: &mut Rng) -> Case {
    for i in 0..case.n {
        let (base, inf) = (number(rng, 2, true), f64::INFINITY);
        let kinds =
            [(0.0, inf), (base, inf), (-inf, base), (-inf, inf), (base, base + 2.0), (base, base)];
        (case.lower[i], case.upper[i]) = kinds[rng.below(11) / 2];
    }
    case
}

/// Replaces `q` so that a random point, degenerate in about a third of its rows, is a solution.
pub fn plant(mut case: Case, rng: &mut Rng, whole: bool) -> Case {
    let (mut x, mut w) = (case.origin(), vec![0.0; case.n]);
    for i in 0..case.n {
        let (lower, upper) = (case.lower[i], case.upper[i]);
        let force = f64::from(rng.below(2) == 0) * if whole { 1.0 } else { case.row_scale(i) };
        match rng.below(4) {
            0 | 1 if lower.is_finite() => (x[i], w[i]) = (lower, force),
            2 if upper.is_finite() => (x[i], w[i]) = (upper, -force),
            _ => x[i] = (x[i] + number(rng, 3, whole).abs()).min(upper),
        }
    }
    case.q.fill(0.0);
    case.q = case.w(&x).iter().zip(&w).map(|(product, w)| w - product).collect();
    case
}

/// `J W J'` for `contacts` random contacts between `bodies` planar bodies and the ground, with
/// masses spread over `ratio`. It is singular if there are more contacts than freedoms.
pub fn contacts(bodies: usize, contacts: usize, ratio: f64, rng: &mut Rng) -> Case {
    let mut touching = vec![Vec::new(); bodies];
    for contact in 0..contacts {
        let (angle, first) = (rng.uniform(0.0, 6.3), rng.below(bodies));
        for (body, sign) in [(first, 1.0), (first + 1 + rng.below(4), -1.0)] {
            let row = [sign * angle.cos(), sign * angle.sin(), rng.uniform(-1.0, 1.0)];
            touching.get_mut(body).into_iter().for_each(|list| list.push((contact, row)));
        }
    }
    let mut entries = Vec::new();
    for list in &touching {
        let mobility = ratio.powf(rng.uniform(-1.0, 0.0));
        for ((i, a), (j, b)) in list.iter().flat_map(|a| list.iter().map(move |b| (a, b))) {
            entries.push((*i, *j, mobility * (a[0] * b[0] + a[1] * b[1] + a[2] * b[2])));
        }
    }
    // Velocities of the bodies give a q in the range of J, so that there is a solution.
    let mut q: Vec<f64> = (0..contacts).map(|_| rng.uniform(-1.0, 0.3).max(0.0)).collect();
    for list in &touching {
        let velocity = [(); 3].map(|_| rng.uniform(-1.0, 1.0));
        for (i, row) in list {
            q[*i] += row.iter().zip(velocity).map(|(a, v)| a * v).sum::<f64>();
        }
    }
    Case::from_triplets(&entries, &q)
}

/// Turns contacts round so that some motion opens them all. Without one the bodies are jammed, and
/// the least error in the matrix may leave no solution that a path or a descent could reach.
pub fn unjammed(case: &Case, rng: &mut Rng) -> Case {
    let forces: Vec<f64> = (0..case.n).map(|_| rng.uniform(-1.0, 1.0)).collect();
    let sign = |i: usize| case.row(i).map(|(j, a)| a * forces[j]).sum::<f64>().signum();
    let signs: Vec<f64> = (0..case.n).map(sign).collect();
    Case::from_rows(case.q.iter().zip(&signs).map(|(q, sign)| q * sign).collect(), |i, row| {
        row.extend(case.row(i).map(|(j, a)| (j, signs[i] * a * signs[j])));
    })
}

/// Planar boxes resting on each other under gravity, each on `feet` contacts in a row.
pub fn stack(masses: &[f64], feet: usize) -> Case {
    let n = masses.len() * feet;
    let arm = |contact: usize| (contact % feet) as f64 - (feet - 1) as f64 / 2.0;
    Case::from_rows((0..n).map(|i| if i < feet { -9.81 } else { 0.0 }).collect(), |i, row| {
        // A contact pushes its own box up and the one below down.
        for (body, sign) in [(i / feet, 1.0), ((i / feet).wrapping_sub(1), -1.0)] {
            let Some(mass) = masses.get(body) else { continue };
            for j in body * feet..n.min((body + 2) * feet) {
                let other = if j / feet == body { 1.0 } else { -1.0 };
                row.push((j, sign * other * (1.0 + 1.5 * arm(i) * arm(j)) / mass));
            }
        }
    })
}
