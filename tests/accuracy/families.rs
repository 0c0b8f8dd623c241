//! Well-conditioned problems built around their only solution.
//!
//! Their numbers have few bits, so that q is exact, even after a shift of x by a million.

use crate::common::problems::{Case, Rng};
use crate::neighbours;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    DenseSymmetric,
    DenseNonsymmetric,
    Tridiagonal,
    Grid,
    Convection,
    /// `[K -B'; B 0]` with multipliers `>= 0`.
    Inequalities,
    /// `[K -B'; B 0]` with free multipliers.
    Equalities,
    /// `[K B'; B 0]` with free multipliers.
    SymmetricEqualities,
    /// `[-K B'; B 0]` with free displacements and multipliers `>= 0`.
    SymmetricInequalities,
    /// The term `x_i^3`.
    Pointwise,
    PointwiseWithDerivative,
    /// A chain of springs whose force is the cube of their stretch.
    Coupled,
    MovingBounds,
    /// The bounds, given as a projection.
    BoxCallback,
    /// A ball about 0, given as a projection.
    BallCallback,
}

use Family::*;

impl Family {
    pub fn is_dense(self) -> bool {
        matches!(self, DenseSymmetric | DenseNonsymmetric)
    }

    pub fn is_mesh(self) -> bool {
        matches!(self, Tridiagonal | Grid | Convection)
    }

    pub fn is_saddle(self) -> bool {
        matches!(self, Inequalities | Equalities | SymmetricEqualities | SymmetricInequalities)
    }

    pub fn has_term(self) -> bool {
        matches!(self, Pointwise | PointwiseWithDerivative | Coupled)
    }

    /// Entry `i` of the nonlinear term, which is monotone.
    pub fn term(self, x: &[f64], i: usize) -> f64 {
        match self {
            Pointwise | PointwiseWithDerivative => x[i].powi(3),
            Coupled => neighbours(i, x.len(), x.len()).map(|j| (x[i] - x[j]).powi(3)).sum(),
            _ => 0.0,
        }
    }
}

/// The share of the next unknown in a moving bound: the lower one of even rows, the upper one of
/// odd rows. Below 1 it makes the problem a contraction, since M is a dominant M-matrix.
pub const FOLLOWS: f64 = 0.25;

pub struct Planted {
    /// The linear part, with the constant parts of the bounds.
    pub case: Case,
    pub x: Vec<f64>,
}

fn rounded(value: f64, steps: f64) -> f64 {
    (value * steps).round() / steps
}

/// The identity, plus `U U'` for a thin U, plus a skew part if asked.
fn dense(n: usize, skew: bool, rng: &mut Rng) -> Case {
    let mut thin = || -> Vec<[f64; 6]> {
        (0..n).map(|_| [(); 6].map(|_| rounded(rng.uniform(-1.0, 1.0), 8.0))).collect()
    };
    let (u, v, weight) = (thin(), thin(), 32.0 / n.next_power_of_two() as f64);
    let product = |a: &[f64; 6], b: &[f64; 6]| weight * crate::oracles::dot(a, b);
    Case::from_rows(vec![0.0; n], |i, row| {
        let turn =
            |j: usize| if skew { product(&u[i], &v[j]) - product(&v[i], &u[j]) } else { 0.0 };
        row.extend((0..n).map(|j| (j, f64::from(i == j) + product(&u[i], &u[j]) + turn(j))));
    })
}

/// Diffusion with upwind convection and some decay, on `n` nodes in rows of `width`.
fn mesh(n: usize, width: usize, wind: f64, decay: f64) -> Case {
    let diagonal = if width == n { 2.0 } else { 4.0 } + wind + decay;
    Case::from_rows(vec![0.0; n], |i, row| {
        row.push((i, diagonal));
        row.extend(
            neighbours(i, width, n).map(|j| (j, if j + 1 == i { -1.0 - wind } else { -1.0 })),
        );
    })
}

/// The last quarter of the unknowns are multipliers. Constraint k alone holds unknown `3k`, so
/// while those are off their bounds the multipliers are unique.
fn saddle(family: Family, n: usize, rng: &mut Rng) -> Case {
    let primal = n - n / 4;
    let (stiffness, transpose) = match family {
        SymmetricEqualities => (1.0, 1.0),
        SymmetricInequalities => (-1.0, 1.0),
        _ => (1.0, -1.0),
    };
    let k = mesh(primal, primal.isqrt(), 0.0, 0.25);
    let mut entries = Vec::new();
    for i in 0..primal {
        entries.extend(k.row(i).map(|(j, value)| (i, j, stiffness * value)));
    }
    for k in 0..n / 4 {
        let far = 3 * ((k + 1) % (n / 4)) + 2;
        for (j, value) in [(3 * k, 1.0), (3 * k + 1, [-0.5, 0.5][rng.below(2)]), (far, -0.25)] {
            entries.extend([(primal + k, j, value), (j, primal + k, transpose * value)]);
        }
    }
    Case::from_triplets(&entries, &vec![0.0; n])
}

pub fn draw(family: Family, n: usize, rng: &mut Rng) -> Planted {
    let width = if family == Tridiagonal { n } else { n.isqrt() };
    let mut case = match family {
        _ if family.is_dense() => dense(n, family == DenseNonsymmetric, rng),
        _ if family.is_saddle() => saddle(family, n, rng),
        Convection => mesh(n, width, 2.0, 1.0 / 64.0),
        BoxCallback | BallCallback => mesh(n, width, 0.0, 0.5),
        _ => mesh(n, width, 0.0, 1.0 / 64.0),
    };
    // On a mesh, x is smooth and touches its bounds in patches, which leaves wide free regions.
    let (smooth, phase) = (!family.is_dense() && !family.is_saddle(), rng.uniform(0.0, 6.0));
    let wave = |i: usize| {
        let (s, t) = ((i % width) as f64 / width as f64, (i / width * width) as f64 / n as f64);
        (7.0 * s + phase).sin() * (4.0 * t).cos()
    };
    let level: Vec<f64> =
        (0..n).map(|i| if smooth { wave(i) } else { rng.uniform(-1.0, 1.0) }).collect();
    let mut x: Vec<f64> = level.iter().map(|level| rounded(0.65 + 0.35 * level, 4096.0)).collect();
    let mut w = vec![0.0; n];
    for i in 0..n {
        let [force, room] = [(); 2].map(|_| rounded(rng.uniform(0.05, 0.25), 4096.0));
        let multiplier = family.is_saddle() && i >= n - n / 4;
        let (below, above) = match family {
            BallCallback => (false, false),
            MovingBounds => (i % 2 == 0, i % 2 == 1),
            Inequalities | SymmetricInequalities if multiplier => (true, false),
            SymmetricInequalities => (false, false),
            _ if multiplier || family.is_saddle() && i % 3 == 0 => (false, false),
            _ => (true, level[i] > 0.3),
        };
        case.lower[i] = if below { x[i] - room } else { f64::NEG_INFINITY };
        case.upper[i] = if above { x[i] + room } else { f64::INFINITY };
        if below && multiplier {
            case.lower[i] = 0.0;
        }
        if below && level[i] < -0.4 {
            (x[i], w[i]) = (if multiplier { 0.0 } else { x[i] }, force);
            case.lower[i] = x[i];
        } else if above && level[i] > 0.7 {
            (case.upper[i], w[i]) = (x[i], -force);
        } else if family == BallCallback {
            w[i] = -x[i] / 2.0;
        }
    }
    if family == MovingBounds {
        for i in 0..n - 1 {
            [&mut case.lower, &mut case.upper][i % 2][i] -= FOLLOWS * x[i + 1];
        }
    }
    let product = case.w(&x);
    case.q = (0..n).map(|i| w[i] - product[i] - family.term(&x, i)).collect();
    Planted { case, x }
}
