//! Matrices for which every q has one solution, each with an answer planted in it.

use crate::common::problems::{Case, Rng, Support, signorini};
use crate::contacts;
use crate::hazards::Hazard;
use crate::planted::{INF, Planted, entry};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    DenseSymmetric,
    DenseSkewed,
    Tridiagonal,
    Mesh2,
    Mesh3,
    Convection2,
    Convection3,
    Components,
    /// Bodies in SI units, held by multipliers.
    Membrane,
    Solid,
    /// Convex cones, or Coulomb's exact law, on a dense W, a sparse one, or with velocities.
    ConvexDense,
    ConvexChain,
    ConvexVelocities,
    CoulombDense,
    CoulombChain,
    CoulombVelocities,
}

use Family::*;

pub const FAMILIES: [Family; 16] = [
    DenseSymmetric,
    DenseSkewed,
    Tridiagonal,
    Mesh2,
    Mesh3,
    Convection2,
    Convection3,
    Components,
    Membrane,
    Solid,
    ConvexDense,
    ConvexChain,
    ConvexVelocities,
    CoulombDense,
    CoulombChain,
    CoulombVelocities,
];

impl Family {
    pub fn is_dense(self) -> bool {
        matches!(self, DenseSymmetric | DenseSkewed | ConvexDense | CoulombDense)
    }

    pub fn is_mesh(self) -> bool {
        matches!(self, Tridiagonal | Mesh2 | Mesh3 | Convection2 | Convection3)
    }

    pub fn is_saddle(self) -> bool {
        matches!(self, Membrane | Solid | ConvexVelocities | CoulombVelocities)
    }

    pub fn is_coulomb(self) -> bool {
        matches!(self, CoulombDense | CoulombChain | CoulombVelocities)
    }

    pub fn has_friction(self) -> bool {
        self.is_coulomb() || matches!(self, ConvexDense | ConvexChain | ConvexVelocities)
    }

    /// About `n` unknowns. The hazards that lie in the coefficients are built in here.
    pub fn draw(self, n: usize, hazard: Hazard, rng: &mut Rng) -> Planted {
        match self {
            DenseSymmetric | DenseSkewed => {
                let skew = if self == DenseSkewed { rng.uniform(0.2, 0.9) } else { 0.0 };
                let (waves, phase) = (rng.uniform(3.0, 20.0), rng.uniform(0.0, 1.0));
                let case = kernel(n, rng.uniform(1.0, 2.5), skew);
                let shape = |i| (phase + waves * i as f64 / n as f64).sin() + 0.3;
                plant(case, shape, 0.3, rng)
            }
            Tridiagonal => mesh(n, 1, rng.below(2) == 0, hazard, rng),
            Mesh2 | Convection2 => mesh(n, 2, self == Convection2, hazard, rng),
            Mesh3 | Convection3 => mesh(n, 3, self == Convection3, hazard, rng),
            Components => components(n, rng),
            Membrane => {
                let mut body = mesh(n - n.isqrt(), 2, false, Hazard::Plain, rng).case;
                body.values.iter_mut().for_each(|value| *value *= 1e11);
                held(&body, &(body.n - n.isqrt()..body.n).collect::<Vec<_>>(), rng)
            }
            Solid => {
                let cells = (1..).find(|m| 3 * (m + 1) * (m + 2) * (m + 2) > n).unwrap();
                let body = signorini(cells, 0.3, Support::Clamped);
                let touches = |&i: &usize| body.lower[i].is_finite() || body.upper[i].is_finite();
                held(&body, &(0..body.n).filter(touches).collect::<Vec<_>>(), rng)
            }
            _ => contacts::draw(self, n, hazard, rng),
        }
    }
}

/// A convex kernel that decays, which is definite (Polya), plus a skew part.
pub fn kernel(n: usize, decay: f64, skew: f64) -> Case {
    let values: Vec<f64> = (0..n).map(|k| (1.0 + k as f64).powf(-decay)).collect();
    Case::from_rows(vec![0.0; n], |i, row| {
        let side = |j: usize| 1.0 + skew * f64::from(j.cmp(&i) as i8);
        row.extend((0..n).map(|j| (j, values[i.abs_diff(j)] * side(j))));
    })
}

/// x is `shape` cut off at 0, and half the time at an upper bound too. What is cut off gives w.
fn plant(mut case: Case, shape: impl Fn(usize) -> f64, force: f64, rng: &mut Rng) -> Planted {
    let shape: Vec<f64> = (0..case.n).map(shape).collect();
    let top = shape.iter().fold(0f64, |top, value| top.max(*value));
    let ceiling = if rng.below(2) == 0 { 0.8 * top } else { INF };
    let (mut x, mut w) = (vec![0.0; case.n], vec![0.0; case.n]);
    for i in 0..case.n {
        // The peak has no ceiling, so some unknown is always free.
        case.upper[i] = if shape[i] == top { INF } else { ceiling };
        x[i] = shape[i].clamp(0.0, case.upper[i]);
        let cut = x[i] - shape[i];
        if cut != 0.0 {
            w[i] = force * entry(&case, i, i) * (cut + 0.05f64.copysign(cut));
        }
    }
    Planted::new(case, x, w)
}

/// The nodes of a cube of side `m` in their natural order, as far as the first `n`.
pub struct Grid {
    pub n: usize,
    pub m: usize,
    pub dimension: u32,
}

impl Grid {
    pub fn place(&self, i: usize, axis: u32) -> f64 {
        (i / self.m.pow(axis) % self.m + 1) as f64 / (self.m + 1) as f64
    }

    /// Positive in a ball near the middle.
    pub fn bump(&self, i: usize) -> f64 {
        let square = |axis| (self.place(i, axis) - [0.55, 0.4, 0.5][axis as usize]).powi(2);
        0.1 - (0..self.dimension).map(square).sum::<f64>()
    }

    /// Diffusion with upwind flow. `link` gives the conductance to a neighbour, or to the wall.
    /// Speeds are dyadic, so that no rounding of the diagonal takes its dominance.
    pub fn matrix(
        &self,
        shift: f64,
        link: impl Fn(usize, Option<usize>) -> f64,
        speed: impl Fn(usize, u32) -> f64,
    ) -> Case {
        Case::from_rows(vec![0.0; self.n], |i, row| {
            let mut diagonal = 0.0;
            for axis in 0..self.dimension {
                let stride = self.m.pow(axis);
                let (along, speed) = (i / stride % self.m, (speed(i, axis) * 1024.0).round());
                let behind = (along > 0).then(|| i - stride);
                let ahead = (along + 1 < self.m && i + stride < self.n).then_some(i + stride);
                for (j, inflow) in [(behind, speed), (ahead, -speed)] {
                    let weight = link(i, j) + inflow.max(0.0) / 1024.0;
                    diagonal += weight;
                    row.extend(j.map(|j| (j, -weight)));
                }
            }
            row.push((i, diagonal + shift));
        })
    }
}

fn mesh(n: usize, dimension: u32, flows: bool, hazard: Hazard, rng: &mut Rng) -> Planted {
    let m = (1usize..).find(|m| m.pow(dimension) >= n).unwrap();
    let grid = Grid { n, m, dimension };
    let wind = [0; 3].map(|_| if flows { rng.uniform(-1.0, 1.0) } else { 0.0 });
    let wind = |_, axis: u32| wind[axis as usize];
    // A long line needs a shift to be well conditioned.
    let shift = if dimension == 1 { 1e-3 } else { [0.0, 0.01, 1.0][rng.below(3)] };
    let case = match hazard {
        Hazard::Drift(peclet) => {
            grid.matrix(0.0, |_, _| 1.0, |i, axis| (grid.place(i, axis) - 0.5) * peclet / m as f64)
        }
        Hazard::Contrast(ratio) => {
            let is_stiff = |i| grid.bump(i) > 0.06;
            let link = |i, j: Option<usize>| {
                if is_stiff(i) && j.is_some_and(is_stiff) { ratio } else { 1.0 }
            };
            grid.matrix(shift, link, wind)
        }
        Hazard::Floating(spring) => {
            let case = grid.matrix(spring, |_, j| f64::from(j.is_some()), |_, _| 0.0);
            return Planted::new(case, (0..n).map(|i| 2.0 + grid.bump(i)).collect(), vec![0.0; n]);
        }
        _ => grid.matrix(shift, |_, _| 1.0, wind),
    };
    let top = (0..n).map(|i| grid.bump(i)).fold(-INF, f64::max);
    let (depth, height) = (rng.uniform(0.07, 0.13), rng.uniform(5.0, 15.0));
    plant(case, |i| height * (grid.bump(i) - top + depth), 0.1 / (m * m).min(10_000) as f64, rng)
}

/// Uncoupled dominant blocks of up to five unknowns, each a kind of its own.
fn components(n: usize, rng: &mut Rng) -> Planted {
    let size = 1 + rng.below(5);
    let case = Case::from_rows(vec![0.0; n], |i, row| {
        let block = i - i % size..n.min(i - i % size + size);
        let coupling = |rng: &mut Rng| rng.uniform(0.1, 0.24) * [-1.0, 1.0][rng.below(2)];
        row.extend(block.map(|j| (j, if i == j { 1.0 } else { coupling(rng) })));
    });
    let shape: Vec<f64> =
        (0..n).map(|i| rng.uniform(if i % size == 0 { 0.5 } else { -1.0 }, 1.5)).collect();
    let mut planted = plant(case, |i| shape[i], 1.0, rng);
    planted.kinds = (0..n).map(|i| i / size).collect();
    planted
}

/// A stiff `body` that moves by microns, with a multiplier for each of the `touching` unknowns.
pub fn held(body: &Case, touching: &[usize], rng: &mut Rng) -> Planted {
    let (n, count) = (body.n, touching.len());
    // Forces at nodes, or pressures that also weigh on the next node.
    let (area, share) = [(1.0, 0.0), (1e-4, 0.25)][rng.below(2)];
    let mut entries: Vec<_> =
        (0..n).flat_map(|i| body.row(i).map(move |e| (i, e.0, e.1))).collect();
    for k in 0..count {
        for (&i, weight) in touching[k..].iter().zip([area, share * area]).filter(|e| e.1 != 0.0) {
            entries.extend([(i, n + k, -weight), (n + k, i, weight)]);
        }
    }
    let mut case = Case::from_triplets(&entries, &vec![0.0; n + count]);
    case.lower[..n].fill(-INF);
    let phase = rng.uniform(0.0, 6.0);
    let mut x: Vec<f64> =
        (0..n).map(|i| 1e-6 * (phase + 5.0 * i as f64 / n as f64).sin()).collect();
    let mut w = vec![0.0; n];
    for k in 0..count {
        let (presses, size) = (k == 0 || rng.below(3) > 0, 1e-6 * rng.uniform(0.1, 1.0));
        x.push(if presses { size * entry(body, touching[k], touching[k]) / area } else { 0.0 });
        w.push(if presses { 0.0 } else { size * area });
    }
    let mut planted = Planted::new(case, x, w);
    planted.kinds[n..].fill(1);
    planted
}
