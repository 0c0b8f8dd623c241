//! Finite-difference problems on the m interior points a side of a square or cube.

use super::Case;
use std::array;
use std::f64::consts::PI;

/// Points are numbered with the first axis fastest.
#[derive(Clone, Copy)]
struct Grid<const D: usize> {
    m: usize,
}

impl<const D: usize> Grid<D> {
    fn h(self) -> f64 {
        1.0 / (self.m + 1) as f64
    }

    fn index(self, mut i: usize) -> [usize; D] {
        array::from_fn(|_| {
            let along = i % self.m;
            i /= self.m;
            along
        })
    }

    /// The place of point i in the unit square or cube.
    fn point(self, i: usize) -> [f64; D] {
        self.index(i).map(|k| (k + 1) as f64 * self.h())
    }

    fn sample(self, f: impl Fn([f64; D]) -> f64) -> Vec<f64> {
        (0..self.m.pow(D as u32)).map(|i| f(self.point(i))).collect()
    }

    /// `weights(i)[axis]` weighs the edges from point i to the points before and after it.
    fn stencil(self, q: Vec<f64>, weights: impl Fn(usize) -> [[f64; 2]; D]) -> Case {
        Case::from_rows(q, |i, row| {
            let (index, weights) = (self.index(i), weights(i));
            row.push((i, weights.as_flattened().iter().sum()));
            for (axis, [before, after]) in weights.into_iter().enumerate() {
                let stride = self.m.pow(axis as u32);
                if index[axis] > 0 {
                    row.push((i - stride, -before));
                }
                if index[axis] + 1 < self.m {
                    row.push((i + stride, -after));
                }
            }
        })
    }

    fn laplacian(self, q: Vec<f64>) -> Case {
        self.stencil(q, |_| [[1.0; 2]; D])
    }
}

/// The obstacle 0.2 - 2 r^2, with r measured from the centre of the unit square or cube.
pub(super) fn dome(p: &[f64]) -> f64 {
    0.2 - 2.0 * p.iter().map(|c| (c - 0.5) * (c - 0.5)).sum::<f64>()
}

/// Elastic-plastic torsion: |x| is at most the distance to the boundary.
pub fn torsion(m: usize) -> Case {
    let grid = Grid::<2> { m };
    let upper = grid.sample(|[x, y]| x.min(1.0 - x).min(y).min(1.0 - y));
    let lower = upper.iter().map(|u| -u).collect();
    Case { lower, upper, ..grid.laplacian(vec![-5.0 * grid.h().powi(2); m * m]) }
}

/// Pressure in a journal bearing of eccentricity 0.1, on (0, 2 pi) x (0, 20).
pub fn bearing(m: usize) -> Case {
    let grid = Grid::<2> { m };
    let (ht, hy) = (2.0 * PI * grid.h(), 20.0 * grid.h());
    // Tabulated by half steps, so that both ends of an edge see the same bits.
    let g: Vec<f64> =
        (0..2 * m + 2).map(|k| (1.0 + 0.1 * (k as f64 * ht / 2.0).cos()).powi(3)).collect();
    let q = grid.sample(|[t, _]| -0.1 * ht * hy * (2.0 * PI * t).sin());
    grid.stencil(q, |i| {
        let k = 2 * (i % m + 1);
        [[g[k - 1] * hy / ht, g[k + 1] * hy / ht], [g[k] * ht / hy; 2]]
    })
}

/// The seven-point Laplacian over a dome.
pub fn ball3d(m: usize) -> Case {
    let grid = Grid::<3> { m };
    Case { lower: grid.sample(|p| dome(&p)), ..grid.laplacian(vec![0.0; m * m * m]) }
}

/// Upwind convection and diffusion over a dome: a nonsymmetric M-matrix.
pub fn convection(m: usize) -> Case {
    let grid = Grid::<2> { m };
    let weights = [20.0, 10.0].map(|speed| [1.0 + speed * grid.h(), 1.0]);
    Case { lower: grid.sample(|p| dome(&p)), ..grid.stencil(vec![0.0; m * m], |_| weights) }
}

/// A membrane over a hemisphere on (-2, 2)^2, and the continuous solution at the unknowns
/// (Bueler, PETSc for Partial Differential Equations). `points` a side includes the boundary.
pub fn ball_obstacle(points: usize) -> (Case, Vec<f64>) {
    let grid = Grid::<2> { m: points - 2 };
    let radius = |[x, y]: [f64; 2]| (4.0 * x - 2.0).hypot(4.0 * y - 2.0);
    let obstacle = |r: f64| if r < 1.0 { (1.0 - r * r).sqrt() } else { -1.0 };
    let exact = |p| match radius(p) {
        r if r <= 0.697965148223374 => obstacle(r),
        r => -0.680259411891719 * r.ln() + 0.471519893402112,
    };
    let h = grid.h();
    let q = grid.sample(|[x, y]| {
        let neighbours = [[x - h, y], [x + h, y], [x, y - h], [x, y + h]];
        let on_boundary = |p: &[f64; 2]| p.iter().any(|c| c.min(1.0 - c) < h / 2.0);
        -neighbours.into_iter().filter(on_boundary).map(exact).sum::<f64>()
    });
    let lower = grid.sample(|p| obstacle(radius(p)));
    (Case { lower, ..grid.laplacian(q) }, grid.sample(exact))
}

/// The linear part of -Laplace(u) + f(u) + h >= 0, u >= 0 (Noor 1988, section 5), with an h of
/// both signs. M is divided by the squared mesh width, so the term to add is f(x_i) itself.
pub fn noor(m: usize) -> Case {
    let grid = Grid::<2> { m };
    let q = grid.sample(|[x, y]| -40.0 * (2.0 * PI * x).sin() * (PI * y).sin());
    grid.stencil(q, |_| [[((m + 1) * (m + 1)) as f64; 2]; 2])
}

/// A loaded, clamped plate over a dome: the thirteen-point biharmonic stencil.
pub fn plate(m: usize) -> Case {
    let grid = Grid::<2> { m };
    let lap = grid.laplacian(vec![0.0; m * m]);
    let case = Case::from_rows(vec![100.0 * grid.h().powi(4); m * m], |i, row| {
        for (k, a) in lap.row(i) {
            row.extend(lap.row(k).map(|(j, b)| (j, a * b)));
        }
        // The squared Laplacian is hinged; mirroring the ghost point clamps it.
        let walls = |k: usize| f64::from(k == 0) + f64::from(k == m - 1);
        row.push((i, 2.0 * grid.index(i).map(walls).iter().sum::<f64>()));
    });
    Case { lower: grid.sample(|p| dome(&p)), ..case }
}

/// The first of 1,000 implicit Euler steps for a one-year American put with strike 100,
/// volatility 0.25, and rate and dividend yield 0.05, on n prices from 0 to 400.
/// The next step is the same problem with q = -x.
pub fn american_put(n: usize) -> Case {
    let (dt, volatility, rate) = (1e-3, 0.25, 0.05);
    let price = |i: usize| 400.0 * i as f64 / (n - 1) as f64;
    let payoff: Vec<f64> = (0..n).map(|i| (100.0 - price(i)).max(0.0)).collect();
    let case = Case::from_rows(payoff.iter().map(|p| -p).collect(), |i, row| {
        row.push((i, 1.0 + rate * dt));
        if 0 < i && i < n - 1 {
            let spread = dt * (volatility * i as f64).powi(2) / 2.0;
            row.extend([(i - 1, -spread), (i, 2.0 * spread), (i + 1, -spread)]);
        }
    });
    Case { lower: payoff, ..case }
}
