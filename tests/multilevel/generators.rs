//! Problems that are awkward for multigrid in one way each.

use std::f64::consts::PI;

use crate::common::problems::{Case, Rng, by_name};

fn dome([x, y]: [f64; 2]) -> f64 {
    0.2 - 2.0 * ((x - 0.5).powi(2) + (y - 0.5).powi(2))
}

/// A five-point problem over a dome. `weight(p, step)` is minus the entry from the point `p` of the
/// unit square to its neighbour at `p + step`. With `closed`, nothing flows through the boundary.
fn five_point(m: usize, closed: bool, weight: impl Fn([f64; 2], [f64; 2]) -> f64) -> Case {
    let h = 1.0 / (m + 1) as f64;
    let point = |i: usize| [(i % m + 1) as f64 * h, (i / m + 1) as f64 * h];
    let mut case = Case::from_rows(vec![h * h; m * m], |i, row| {
        for (dx, dy) in [(-1, 0), (1, 0), (0, -1), (0, 1)] {
            let (x, y) = ((i % m).wrapping_add_signed(dx), (i / m).wrapping_add_signed(dy));
            let weight = weight(point(i), [dx as f64 * h, dy as f64 * h]);
            if x < m && y < m {
                row.extend([(i, weight), (y * m + x, -weight)]);
            } else if !closed {
                row.push((i, weight));
            }
        }
    });
    case.lower = (0..m * m).map(|i| dome(point(i))).collect();
    case
}

/// A singular matrix: only the obstacle holds the membrane up.
pub fn neumann(m: usize) -> Case {
    five_point(m, true, |_, _| 1.0)
}

/// Upwind convection in a vortex, which no scaling of the rows makes symmetric.
pub fn vortex(m: usize, speed: f64) -> Case {
    five_point(m, false, |[x, y], [dx, dy]| {
        let flow = [(PI * x).sin() * (PI * y).cos(), -(PI * x).cos() * (PI * y).sin()];
        1.0 + speed * (-flow[0] * dx - flow[1] * dy).max(0.0)
    })
}

/// Upwind convection along a fixed direction.
pub fn wind(m: usize, velocity: [f64; 2]) -> Case {
    five_point(m, false, |_, [dx, dy]| 1.0 + (-velocity[0] * dx - velocity[1] * dy).max(0.0))
}

/// Islands that conduct `contrast` times better than the sea around them, in a shear flow.
pub fn islands(m: usize, contrast: f64, shear: f64) -> Case {
    five_point(m, false, |[x, y], [dx, dy]| {
        let inside = (21.3 * (x + dx / 2.0)).sin() * (17.1 * (y + dy / 2.0)).sin() > 0.3;
        (-shear * y * dx).max(0.0) + if inside { contrast } else { 1.0 }
    })
}

/// An obstacle with random spikes, so that the contact set is scattered.
pub fn rough(m: usize) -> Case {
    let (mut case, mut rng) = (five_point(m, false, |_, _| 1.0), Rng::new(3));
    case.lower.iter_mut().for_each(|lower| *lower += rng.uniform(0.0, 0.01));
    case
}

/// An obstacle under one line only; the other rows are equations, or are fixed along one edge.
pub fn thin(m: usize) -> Case {
    let mut case = five_point(m, true, |_, _| 1.0);
    for i in (0..m * m).filter(|i| i / m != m / 2) {
        (case.lower[i], case.upper[i]) =
            if i < m { (0.1, 0.1) } else { (-f64::INFINITY, f64::INFINITY) };
    }
    case
}

/// The Laplacian of a random graph, which has no small separators and fills in when coarsened.
pub fn network(n: usize) -> Case {
    let mut rng = Rng::new(5);
    let mut entries: Vec<_> = (0..n).map(|i| (i, i, 1e-4)).collect();
    for i in (0..3 * n).map(|k| k / 3) {
        let j = rng.below(n);
        entries.extend([(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    }
    Case::from_triplets(&entries, &(0..n).map(|_| rng.uniform(-1.0, 1.1)).collect::<Vec<_>>())
}

/// `case` with one more unknown that is coupled to all the others by `weight`.
pub fn with_hub(case: &Case, weight: f64) -> Case {
    let n = case.n;
    let append = |v: &[f64], last| [v, &[last]].concat();
    let matrix = Case::from_rows(append(&case.q, 0.0), |i, row| match i < n {
        true => row.extend(case.row(i).chain([(i, weight), (n, -weight)])),
        false => row.extend((0..n).flat_map(|j| [(j, -weight), (n, weight)])),
    });
    Case { lower: append(&case.lower, 0.0), upper: append(&case.upper, f64::INFINITY), ..matrix }
}

/// `case` with each row multiplied by a random factor between `10^-decades` and `10^decades`.
pub fn rows_scaled(mut case: Case, decades: f64) -> Case {
    let mut rng = Rng::new(7);
    for i in 0..case.n {
        let factor = 10f64.powf(rng.uniform(-decades, decades));
        let row = case.starts[i] as usize..case.starts[i + 1] as usize;
        case.values[row].iter_mut().for_each(|value| *value *= factor);
        case.q[i] *= factor;
    }
    case
}

/// `case` with `extra(i)` added to each diagonal entry.
pub fn shifted(case: &Case, extra: impl Fn(usize) -> f64) -> Case {
    let matrix =
        Case::from_rows(case.q.clone(), |i, row| row.extend(case.row(i).chain([(i, extra(i))])));
    Case { lower: case.lower.clone(), upper: case.upper.clone(), ..matrix }
}

pub fn named(name: &str) -> Case {
    by_name(name).unwrap()
}

/// Biquadratic elements, `cells` a side, that grow by `grading` from one corner to the other.
pub fn biquadratic(cells: usize, grading: f64) -> Case {
    const STIFFNESS: [[f64; 3]; 3] = [[7.0, -8.0, 1.0], [-8.0, 16.0, -8.0], [1.0, -8.0, 7.0]];
    const MASS: [[f64; 3]; 3] = [[4.0, 2.0, -1.0], [2.0, 16.0, 2.0], [-1.0, 2.0, 4.0]];
    let growth = |cell: usize| grading.powf(cell as f64 / cells as f64);
    let total: f64 = (0..cells).map(growth).sum();
    let m = 2 * cells - 1;
    // For each interior node of a line: its place, and its rows of the two matrices.
    let (mut line, mut left) = (vec![(0.0, Vec::new()); m], 0.0);
    for cell in 0..cells {
        let h = growth(cell) / total;
        let nodes =
            || (0..3).map(|a| (a, (2 * cell + a).wrapping_sub(1))).filter(|node| node.1 < m);
        for (a, i) in nodes() {
            line[i].0 = left + h * a as f64 / 2.0;
            let entry =
                |(b, j): (usize, _)| (j, STIFFNESS[a][b] / (3.0 * h), MASS[a][b] * h / 30.0);
            line[i].1.extend(nodes().map(entry));
        }
        left += h;
    }
    let load = |i: usize| line[i].1.iter().map(|entry| entry.2).sum::<f64>();
    let mut case =
        Case::from_rows((0..m * m).map(|i| load(i % m) * load(i / m)).collect(), |i, row| {
            for &(x, stiff_x, mass_x) in &line[i % m].1 {
                let entry = |&(y, stiff_y, mass_y): &(usize, f64, f64)| {
                    (y * m + x, stiff_x * mass_y + mass_x * stiff_y)
                };
                row.extend(line[i / m].1.iter().map(entry));
            }
        });
    case.lower = (0..m * m).map(|i| dome([line[i % m].0, line[i / m].0])).collect();
    case
}
