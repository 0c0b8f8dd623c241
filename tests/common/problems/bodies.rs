//! One time step of rigid bodies with Coulomb friction, in SI units.

use super::{Case, Rng};

/// The contacts with friction. Each has `dimension` rows, from its normal one.
#[derive(Clone, Debug, Default)]
pub struct Friction {
    pub dimension: usize,
    pub normals: Vec<i32>,
    pub mu: Vec<f64>,
    /// Empty for none.
    pub limits: Vec<f64>,
    pub is_convex: bool,
}

impl Friction {
    /// For the last rows of `n`.
    pub fn last(n: usize, dimension: usize, mu: Vec<f64>) -> Self {
        let normals = (n - dimension * mu.len()..n).step_by(dimension).map(|i| i as i32).collect();
        Friction { dimension, normals, mu, ..Friction::default() }
    }

    pub fn rows(&self, k: usize) -> std::ops::Range<usize> {
        self.normals[k] as usize..self.normals[k] as usize + self.dimension
    }

    /// The largest entry of `r - P(r - v / d)` for contact `k`.
    pub fn term(&self, k: usize, r: &[f64], u: &[f64], d: f64) -> f64 {
        let (mu, length) = (self.mu[k], |v: &[f64]| v[1..].iter().fold(0.0, |sum, v| v.hypot(sum)));
        let mut z: Vec<f64> = r.iter().zip(u).map(|(r, u)| r - u / d).collect();
        z[0] -= if self.is_convex { 0.0 } else { mu * length(u) / d };
        let (t, limit) = (length(&z), self.limits.get(k).copied().unwrap_or(0.0));
        if t > mu * z[0] + limit || z[0] < 0.0 {
            z[0] = (z[0] + mu * (t - limit).max(0.0)).max(0.0) / (1.0 + mu * mu);
            let share = if t > 0.0 { ((mu * z[0] + limit) / t).min(1.0) } else { 0.0 };
            z[1..].iter_mut().for_each(|z| *z *= share);
        }
        r.iter()
            .zip(z)
            .map(|(r, z)| if (r - z).is_nan() { f64::INFINITY } else { (r - z).abs() })
            .fold(0.0, f64::max)
    }
}

pub type Vector = [f64; 3];
pub const STEP: f64 = 0.01;
pub const GRAVITY: f64 = 9.81;

#[derive(Default)]
pub struct Bodies {
    centres: Vec<Vector>,
    /// For each of six velocities of each body: its mass or inertia, and its value without contact.
    pub masses: Vec<f64>,
    pub free: Vec<f64>,
    /// The rows of `H'`, three to a contact.
    rows: Vec<Vec<(usize, f64)>>,
    pub mu: Vec<f64>,
}

fn cross(a: Vector, b: Vector) -> Vector {
    [0, 1, 2].map(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

fn less(a: Vector, b: Vector) -> Vector {
    [0, 1, 2].map(|k| a[k] - b[k])
}

fn unit(a: Vector) -> Vector {
    a.map(|value| value / a[0].hypot(a[1]).hypot(a[2]))
}

impl Bodies {
    /// Adds a body that has fallen for a step along the third axis. `gyration` is its inertia over its mass.
    pub fn add(&mut self, centre: Vector, mass: f64, gyration: f64, velocity: [f64; 6]) -> usize {
        self.centres.push(centre);
        self.masses.extend([1.0, 1.0, 1.0, gyration, gyration, gyration].map(|share| share * mass));
        self.free.extend((0..6).map(|k| velocity[k] - if k == 2 { GRAVITY * STEP } else { 0.0 }));
        self.centres.len() - 1
    }

    /// The `normal` points into `body`, from another or from a wall.
    pub fn touch(
        &mut self,
        body: usize,
        other: Option<usize>,
        point: Vector,
        normal: Vector,
        mu: f64,
    ) {
        let (normal, tangent) = (unit(normal), unit(cross(normal, [0.3, 0.5, 0.8])));
        for direction in [normal, tangent, cross(normal, tangent)] {
            let side = |(body, sign): (usize, f64)| {
                let moment = cross(less(point, self.centres[body]), direction);
                direction
                    .into_iter()
                    .chain(moment)
                    .enumerate()
                    .map(move |(k, value)| (6 * body + k, sign * value))
            };
            self.rows.push(
                [(body, 1.0)]
                    .into_iter()
                    .chain(other.map(|other| (other, -1.0)))
                    .flat_map(side)
                    .collect(),
            );
        }
        self.mu.push(mu);
    }

    fn columns(&self) -> Vec<Vec<(usize, f64)>> {
        let mut columns = vec![Vec::new(); self.masses.len()];
        for (i, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(j, value)| columns[j].push((i, value)));
        }
        columns
    }

    /// `u = H' inv(mass) H r + H' free`.
    pub fn contact_form(&self) -> Case {
        let q =
            self.rows.iter().map(|row| row.iter().map(|&(j, value)| value * self.free[j]).sum());
        let columns = self.columns();
        let case = Case::from_rows(q.collect(), |i, row| {
            for &(j, a) in &self.rows[i] {
                row.extend(columns[j].iter().map(|&(k, b)| (k, a * b / self.masses[j])));
            }
        });
        Case { friction: Friction::last(case.n, 3, self.mu.clone()), ..case }
    }

    /// `[mass -H; H' 0]`, with the velocities as the first unknowns.
    pub fn global_form(&self) -> Case {
        let (columns, count) = (self.columns(), self.masses.len());
        let q =
            (0..count).map(|j| -self.masses[j] * self.free[j]).chain(self.rows.iter().map(|_| 0.0));
        let mut case = Case::from_rows(q.collect(), |i, row| match columns.get(i) {
            Some(column) => row.extend(
                column.iter().map(|&(k, value)| (count + k, -value)).chain([(i, self.masses[i])]),
            ),
            None => row.extend(&self.rows[i - count]),
        });
        case.lower[..count].fill(f64::NEG_INFINITY);
        Case { friction: Friction::last(case.n, 3, self.mu.clone()), ..case }
    }

    /// The velocities that the impulses at the end of `x` leave.
    pub fn velocities(&self, x: &[f64]) -> Vec<f64> {
        let mut velocities = self.free.clone();
        for (row, r) in self.rows.iter().zip(&x[x.len() - self.rows.len()..]) {
            row.iter().for_each(|&(j, value)| velocities[j] += value * r / self.masses[j]);
        }
        velocities
    }
}

/// Balls of diameter 1 and unlike masses, packed face-centred in an open box and shaken. There are
/// `side` half-cells each way and `layers` upwards, with about three contacts for each.
pub fn balls(side: usize, layers: usize, mu: f64, seed: u64) -> Bodies {
    let (mut bodies, mut rng) = (Bodies::default(), Rng::new(seed));
    let mut numbers = std::collections::HashMap::new();
    let (side, layers) = (side as i64, layers as i64);
    let cells = (0..side * side * layers).map(|k| [k % side, k / side % side, k / side / side]);
    for cell in cells.filter(|cell| cell.iter().sum::<i64>() % 2 == 0) {
        let centre = cell.map(|at| at as f64 / 2f64.sqrt() + rng.uniform(-0.01, 0.01));
        let body = bodies.add(
            centre,
            rng.uniform(1.0, 3.0),
            0.1,
            [(); 6].map(|()| rng.uniform(-0.02, 0.02)),
        );
        let mut touch = |other: Option<usize>, away: Vector| {
            let normal = unit(other.map_or(away, |other| less(centre, bodies.centres[other])));
            bodies.touch(body, other, less(centre, normal.map(|value| 0.5 * value)), normal, mu);
        };
        for way in [[-1, -1, 0], [1, -1, 0], [-1, 0, -1], [1, 0, -1], [0, -1, -1], [0, 1, -1]] {
            numbers
                .get(&[0, 1, 2].map(|k| cell[k] + way[k]))
                .inspect(|&&other| touch(Some(other), [0.0; 3]));
        }
        for (axis, at, sign) in
            [(0, 0, 1.0), (1, 0, 1.0), (2, 0, 1.0), (0, side - 1, -1.0), (1, side - 1, -1.0)]
        {
            if cell[axis] == at {
                touch(None, [0, 1, 2].map(|k| if k == axis { sign } else { 0.0 }));
            }
        }
        numbers.insert(cell, body);
    }
    bodies
}

/// Unit cubes of these masses on each other, each resting on four corners and shaken so much.
pub fn tower(masses: &[f64], mu: f64, shake: f64, seed: u64) -> Bodies {
    let (mut bodies, mut rng) = (Bodies::default(), Rng::new(seed));
    for (k, &mass) in masses.iter().enumerate() {
        bodies.add(
            [0.0, 0.0, k as f64 + 0.5],
            mass,
            1.0 / 6.0,
            [(); 6].map(|()| rng.uniform(-shake, shake)),
        );
        for [x, y] in [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]] {
            bodies.touch(k, k.checked_sub(1), [x, y, k as f64], [0.0, 0.0, 1.0], mu);
        }
    }
    bodies
}
