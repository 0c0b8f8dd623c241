//! Blocks of trilinear bricks in contact, in SI units.

use super::{Case, Friction};
use std::array::from_fn;

const INF: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq)]
pub enum Support {
    /// The top is held.
    Clamped,
    /// A quarter under pressure, held up by contact alone. Its planes of symmetry are equal bounds.
    Floating,
    /// The same with those components removed.
    Eliminated,
}

/// An unknown: its body, its node, and its direction.
type Unknown = (usize, [usize; 3], usize);

/// Cubic cells of side `h`; the second number of `materials` is Poisson's ratio.
struct Bodies<'a> {
    cells: [usize; 3],
    h: f64,
    materials: &'a [(f64, f64)],
}

impl Bodies<'_> {
    /// The integral of node i's gradient along `a` times node j's along `b`.
    fn gradients(&self, i: [usize; 3], j: [usize; 3], a: usize, b: usize) -> f64 {
        let along = |d: usize| -> f64 {
            let shared = i[d].max(j[d]).saturating_sub(1)..self.cells[d].min(i[d].min(j[d]) + 1);
            let slope = |node: usize, cell: usize| if node > cell { 1.0 } else { -1.0 };
            let part = |cell| match (d == a, d == b) {
                (true, true) => slope(i[d], cell) * slope(j[d], cell) / self.h,
                (true, false) => slope(i[d], cell) / 2.0,
                (false, true) => slope(j[d], cell) / 2.0,
                _ => self.h / if i[d] == j[d] { 3.0 } else { 6.0 },
            };
            shared.map(part).sum()
        };
        along(0) * along(1) * along(2)
    }

    /// The problem on the unknowns for which `pose` gives `[q, lower, upper]`, and those unknowns.
    fn case(&self, pose: impl Fn(Unknown) -> Option<[f64; 3]>) -> (Case, Vec<Unknown>) {
        let [nx, ny, nz] = self.cells.map(|cells| cells + 1);
        let all = (0..self.materials.len() * nx * ny * nz * 3).map(|k| {
            (k / (3 * nx * ny * nz), [k / (3 * ny * nz) % nx, k / (3 * nz) % ny, k / 3 % nz], k % 3)
        });
        let (mut number, mut kept) = (Vec::new(), Vec::new());
        for unknown in all {
            number.push(pose(unknown).map(|_| kept.len()));
            kept.extend(pose(unknown).map(|_| unknown));
        }
        let column = |k: usize| kept.iter().map(|&unknown| pose(unknown).unwrap()[k]).collect();
        let case = Case::from_rows(column(0), |k, row| {
            let (body, i, a) = kept[k];
            let (young, nu) = self.materials[body];
            let (mu, lambda) =
                (young / (2.0 + 2.0 * nu), young * nu / ((1.0 + nu) * (1.0 - 2.0 * nu)));
            for near in 0..81 {
                let (j, b) =
                    (from_fn(|d| (i[d] + near / [27, 9, 3][d] % 3).wrapping_sub(1)), near % 3);
                let inside = (0..3).all(|d| j[d] <= self.cells[d]);
                let Some(l) = inside
                    .then(|| number[3 * (((body * nx + j[0]) * ny + j[1]) * nz + j[2]) + b])
                    .flatten()
                else {
                    continue;
                };
                let laplacian: f64 =
                    (0..3).filter(|_| a == b).map(|d| self.gradients(i, j, d, d)).sum();
                let value = lambda * self.gradients(i, j, a, b)
                    + mu * (self.gradients(i, j, b, a) + laplacian);
                row.extend((value != 0.0).then_some((l, value)));
            }
        });
        let mode = |k: usize, &(_, node, a): &Unknown| match (k, (k + 1) % 3) {
            (0..3, _) => f64::from(k == a),
            (_, to) if a == k % 3 => -self.h * node[to] as f64,
            (_, to) if a == to => self.h * node[k % 3] as f64,
            _ => 0.0,
        };
        let modes = (0..6).flat_map(|k| kept.iter().map(move |unknown| mode(k, unknown))).collect();
        (Case { lower: column(1), upper: column(2), modes, ..case }, kept)
    }
}

/// A 10 cm steel block of `m` cells a side on a rigid sphere of 10 m, indented by 0.1 mm or under 200 MPa.
pub fn signorini(m: usize, nu: f64, support: Support) -> Case {
    let (h, clamped) = (0.1 / m as f64, support == Support::Clamped);
    let pose = |(_, node, a): Unknown| {
        let (centre, depth) = if clamped { (0.05, 1e-4) } else { (0.0, 0.0) };
        let sphere =
            depth - (0..2).map(|d| (h * node[d] as f64 - centre).powi(2)).sum::<f64>() / 20.0;
        match a {
            _ if clamped && node[2] == m => None,
            0 | 1 if !clamped && node[a] == 0 => (support == Support::Floating).then_some([0.0; 3]),
            2 if node[2] == 0 => Some([0.0, sphere, INF]),
            2 if node[2] == m => Some([2e6 / ((m + 1) * (m + 1)) as f64, -INF, INF]),
            _ => Some([0.0, -INF, INF]),
        }
    };
    Bodies { cells: [m; 3], h, materials: &[(2e11, nu)] }.case(pose).0
}

/// A steel bar 5 cm thick of `length * m` by `m` by `m` cells, clamped at one end, which sags on to a table.
pub fn cantilever(m: usize, length: usize) -> Case {
    slab([length * m, m, m])
}

/// The same with any numbers of cells, the last through its thickness.
pub fn slab(cells @ [_, _, m]: [usize; 3]) -> Case {
    let (h, weight) = (0.05 / m as f64, 7850.0 * 9.81);
    let table = -0.015 * weight / (2e11 * 0.05 * 0.05);
    let pose = |(_, node, a): Unknown| {
        let lower = if a == 2 && node[2] == 0 { table } else { -INF };
        (node[0] > 0).then_some([if a == 2 { weight * h * h * h } else { 0.0 }, lower, INF])
    };
    Bodies { cells, h, materials: &[(2e11, 0.3)] }.case(pose).0
}

/// How the contact between two bodies is written. Multipliers come last.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// `[K -B'; B 0]`, node on node.
    Monotone,
    /// `[-K B'; B 0]`.
    Symmetric,
    /// Monotone, with each gap weighed against a bilinear pressure, so that no row has a node of its own.
    Mortar,
    /// With no multipliers: each opening is an unknown.
    Relative,
}

/// A quarter of a curved steel block under 200 MPa on a clamped one of aluminium.
pub fn two_bodies(m: usize, form: Form) -> Case {
    let (h, top, sign) = (0.1 / m as f64, m / 2, if form == Form::Symmetric { -1.0 } else { 1.0 });
    let pose = |(body, node, a): Unknown| {
        let load =
            if (body, node[2], a) == (1, top, 2) { 2e6 / ((m + 1) * (m + 1)) as f64 } else { 0.0 };
        ((body, node[2]) != (0, 0) && (a == 2 || node[a] > 0)).then_some([sign * load, -INF, INF])
    };
    let (bodies, kept) =
        Bodies { cells: [m, m, top], h, materials: &[(7e10, 0.33), (2e11, 0.3)] }.case(pose);
    let (n, pairs) = (bodies.n, (m + 1) * (m + 1));
    let face = |body, level| {
        (0..n)
            .filter(|&i| (kept[i].0, kept[i].1[2], kept[i].2) == (body, level, 2))
            .collect::<Vec<_>>()
    };
    let faces = [(face(1, 0), 1.0), (face(0, top), -1.0)];
    let gap = |k: usize| h * h * ((k / (m + 1)).pow(2) + (k % (m + 1)).pow(2)) as f64 / 10.0;
    if form == Form::Relative {
        return relative(&bodies, &faces[0].0, &faces[1].0, gap);
    }
    let weights = |k: usize| -> Vec<(usize, f64)> {
        let along = |i: usize| {
            let own = h * if i == 0 || i == m { 1.0 } else { 2.0 } / 3.0;
            (i.saturating_sub(1)..=m.min(i + 1))
                .map(move |j| (j, if j == i { own } else { h / 6.0 }))
        };
        let across = |(i, a)| along(k % (m + 1)).map(move |(j, b)| (i * (m + 1) + j, a * b));
        if form == Form::Mortar {
            along(k / (m + 1)).flat_map(across).collect()
        } else {
            vec![(k, 1.0)]
        }
    };
    let gaps = (0..pairs).map(|k| weights(k).iter().map(|&(l, weight)| weight * gap(l)).sum());
    let mut case = Case::from_rows(bodies.q.iter().copied().chain(gaps).collect(), |i, row| {
        if i < n {
            row.extend(bodies.row(i).map(|(j, value)| (j, sign * value)));
        }
        for (face, side) in &faces {
            let forces = face.binary_search(&i).into_iter().flat_map(weights);
            row.extend(forces.map(|(k, weight)| (n + k, -sign * side * weight)));
            let gaps = i.checked_sub(n).into_iter().flat_map(weights);
            row.extend(gaps.map(|(k, weight)| (face[k], side * weight)));
        }
    });
    case.lower[..n].fill(-INF);
    case.modes = bodies
        .modes
        .chunks(n)
        .flat_map(|mode| mode.iter().copied().chain(vec![0.0; pairs]))
        .collect();
    case
}

/// `T'KT`, where each of the `slaves` is counted from its master.
fn relative(
    bodies: &Case,
    slaves: &[usize],
    masters: &[usize],
    gap: impl Fn(usize) -> f64,
) -> Case {
    let rows = |i: usize| masters.binary_search(&i).map(|k| slaves[k]).into_iter().chain([i]);
    let q = (0..bodies.n).map(|i| rows(i).map(|i| bodies.q[i]).sum()).collect();
    let mut case = Case::from_rows(q, |i, row| {
        for (j, value) in rows(i).flat_map(|i| bodies.row(i)) {
            row.push((j, value));
            row.extend(slaves.binary_search(&j).map(|k| (masters[k], value)));
        }
    });
    case.lower.fill(-INF);
    slaves.iter().enumerate().for_each(|(k, &i)| case.lower[i] = -gap(k));
    case
}

/// What a block with friction touches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Partner {
    /// A rigid base, with its top clamped, or held up by the base alone.
    Base,
    BaseAlone,
    /// A clamped block below it, node on node or by mortar.
    Nodes,
    Mortar,
}

/// `[K -H; H' 0]` for steel, and its planted answer: a disc that sticks, a ring that slides, and a gap
/// around them. The `load` turns the shear and scales all.
pub fn rough_block(m: usize, partner: Partner, load: f64) -> (Case, Vec<f64>) {
    let is_pair = matches!(partner, Partner::Nodes | Partner::Mortar);
    let (h, top, mu) = (0.1 / m as f64, if is_pair { m / 2 } else { m }, 0.25);
    let is_held = |(body, node, _): Unknown| match partner {
        Partner::BaseAlone => false,
        _ => node[2] == if body == 0 { top } else { 0 },
    };
    let materials = &[(2e11, 0.3), (7e10, 0.33)][..1 + usize::from(is_pair)];
    let (bodies, kept) = Bodies { cells: [m, m, top], h, materials }
        .case(|unknown| (!is_held(unknown)).then_some([0.0, -INF, INF]));
    let (n, side) = (bodies.n, m + 1);
    let mut entries: Vec<_> =
        (0..n).flat_map(|i| bodies.row(i).map(move |(j, a)| (i, j, a))).collect();
    for (i, &(body, node, a)) in kept.iter().enumerate().filter(|(_, own)| own.1[2] == own.0 * top)
    {
        let near = |at: usize| at.saturating_sub(1)..=m.min(at + 1);
        for (k, l) in near(node[0]).flat_map(|k| near(node[1]).map(move |l| (k, l))) {
            let shares = [k == node[0], l == node[1]].map(|is_own| match partner {
                Partner::Mortar => h / if is_own { 1.5 } else { 6.0 },
                _ => f64::from(is_own),
            });
            let (row, weight) =
                (n + 3 * (k * side + l) + (a + 1) % 3, [1.0, -1.0][body] * shares[0] * shares[1]);
            entries.extend(
                [(row, i, weight), (i, row, -weight)].into_iter().filter(|_| weight != 0.0),
            );
        }
    }
    let wave = |&(_, node, a): &Unknown| {
        1e-5 * load * (20.0 * h * (node[0] + 2 * node[1] + a * node[2]) as f64).sin()
    };
    let (mut x, mut w): (Vec<_>, _) = (kept.iter().map(wave).collect(), vec![0.0; n]);
    let area = if partner == Partner::Mortar { h * h } else { 1.0 };
    for k in 0..side * side {
        let [a, b] = [k / side, k % side].map(|at| at as f64 / m as f64 - 0.5);
        let (place, (sin, cos)) = (a.hypot(b), (load + 2.0 * a).sin_cos());
        let pressure = 1e8 * load * h * h / area * (0.2 - place * place).max(0.0).sqrt();
        let (shear, slip) =
            (mu * pressure * (place / 0.27).min(1.0), 1e-5 * load * area * (place - 0.27).max(0.0));
        x.extend([pressure, shear * cos, shear * sin]);
        w.extend([1e-4 * load * area * (place * place - 0.2).max(0.0), -slip * cos, -slip * sin]);
    }
    let mut case = Case::from_triplets(&entries, &vec![0.0; x.len()]);
    case.q = case.w(&x).iter().zip(w).map(|(product, w)| w - product).collect();
    case.lower.fill(-INF);
    case.friction = Friction::last(case.n, 3, vec![mu; side * side]);
    let padded = |mode: &[f64]| [mode, &vec![0.0; 3 * side * side]].concat();
    case.modes = bodies.modes.chunks(n).flat_map(padded).collect();
    (case, x)
}
