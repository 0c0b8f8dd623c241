//! Contact problems discretised by P1 and Q1 finite elements.

use super::grids::dome;
use super::{Case, Mesh};
use std::array;

type Vector = [f64; 3];

/// What becomes of the rows of boundary points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dirichlet {
    /// Removed, with their columns.
    Eliminated,
    /// Replaced by rows of the identity. The columns stay, so M is not symmetric.
    Identity,
    /// Rows and columns replaced by those of the identity.
    Decoupled,
    /// Kept, with a huge diagonal.
    Penalty,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diffusion {
    /// The coefficient inside a pattern of inclusions that the mesh does not follow; 1 outside.
    pub jump: f64,
    /// The conductivity across a direction 30 degrees off the first axis; 1 along it.
    pub anisotropy: f64,
    pub dirichlet: Dirichlet,
}

impl Default for Diffusion {
    fn default() -> Self {
        Self { jump: 1.0, anisotropy: 1.0, dirichlet: Dirichlet::Eliminated }
    }
}

/// A loaded membrane over a bumpy dome, held on the boundary.
pub fn diffusion(mesh: &Mesh, options: Diffusion) -> Case {
    let dimension = mesh.shape.dimension();
    let fibre = [0.75f64.sqrt(), 0.5, 0.0];
    let mut case = assemble(mesh, 1, 1.0, |p, (_, g), (_, h)| {
        let included = (11.0 * p[0]).sin() * (8.0 * p[1] + 5.0 * p[2]).sin() > 0.4;
        let flux = options.anisotropy * dot(g, h)
            + (1.0 - options.anisotropy) * (dot(g, fibre) * dot(h, fibre));
        if included { options.jump * flux } else { flux }
    });
    let mut held = Vec::new();
    for (i, p) in mesh.points.iter().enumerate() {
        let p = &p[..dimension];
        case.lower[i] = dome(p) + 0.02 * (17.0 * p[0]).sin() * (13.0 * p[1]).cos();
        held.push(p.iter().any(|&c| c == 0.0 || c == 1.0).then_some(0.02 * p[0]));
    }
    hold(&case, &held, options.dirichlet)
}

/// An elastic block (Poisson ratio 0.3) whose top is pushed down, so that its bottom meets a
/// rigid, curved, frictionless support. Only the bottom's vertical displacements have bounds.
pub fn elasticity(mesh: &Mesh) -> Case {
    let dimension = mesh.shape.dimension();
    let up = dimension - 1;
    let (lambda, mu) = (1.5, 1.0);
    let mut case = assemble(mesh, dimension, 0.0, |_, (a, g), (b, h)| {
        let shear = if a == b { dot(g, h) } else { 0.0 };
        lambda * (g[a] * h[b]) + mu * (g[b] * h[a] + shear)
    });
    let mut held = Vec::new();
    for (i, p) in mesh.points.iter().enumerate() {
        for axis in 0..dimension {
            let touches = axis == up && p[up] == 0.0;
            case.lower[i * dimension + axis] =
                if touches { 0.05 * (dome(&p[..up]) - 0.2) } else { f64::NEG_INFINITY };
            held.push((p[up] == 1.0).then_some(if axis == up { -0.02 } else { 0.0 }));
        }
    }
    hold(&case, &held, Dirichlet::Eliminated)
}

/// Imposes the values in `held`.
fn hold(case: &Case, held: &[Option<f64>], how: Dirichlet) -> Case {
    const PENALTY: f64 = 1e15;
    let keeps_columns = matches!(how, Dirichlet::Identity | Dirichlet::Penalty);
    let kept: Vec<usize> =
        (0..case.n).filter(|&i| how != Dirichlet::Eliminated || held[i].is_none()).collect();
    let mut number = vec![usize::MAX; case.n];
    for (new, &old) in kept.iter().enumerate() {
        number[old] = new;
    }
    let gather = |v: &[f64]| kept.iter().map(|&i| v[i]).collect::<Vec<f64>>();
    let mut q = gather(&case.q);
    let matrix = Case::from_rows(q.clone(), |i, row| {
        if let Some(value) = held[kept[i]] {
            let weight = if how == Dirichlet::Penalty { PENALTY } else { 1.0 };
            row.push((i, weight));
            q[i] = -weight * value;
            if how != Dirichlet::Penalty {
                return;
            }
        }
        for (j, entry) in case.row(kept[i]) {
            match held[j] {
                Some(value) if !keeps_columns => q[i] += entry * value,
                _ => row.push((number[j], entry)),
            }
        }
    });
    Case { q, lower: gather(&case.lower), upper: gather(&case.upper), ..matrix }
}

/// Integrates `form(cell centre, (field, test gradient), (field, trial gradient))` into M and a
/// constant `load` into q, with `fields` interleaved unknowns a point.
fn assemble(
    mesh: &Mesh,
    fields: usize,
    load: f64,
    form: impl Fn(Vector, (usize, Vector), (usize, Vector)) -> f64,
) -> Case {
    let n = mesh.points.len() * fields;
    let mut rows: Vec<Vec<(usize, f64)>> = vec![Vec::new(); n];
    let mut q = vec![0.0; n];
    let rule = reference_rule(mesh);
    for cell in mesh.cells.chunks(mesh.shape.corners()) {
        let share = 1.0 / cell.len() as f64;
        let centre = array::from_fn(|k| cell.iter().map(|&i| mesh.points[i][k] * share).sum());
        let samples: Vec<Sample> = rule.iter().map(|sample| sample.mapped(mesh, cell)).collect();
        let volume: f64 = samples.iter().map(|s| s.weight).sum();
        let unknowns = || (0..cell.len()).flat_map(|c| (0..fields).map(move |field| (c, field)));
        for (c, a) in unknowns() {
            let i = cell[c] * fields + a;
            q[i] += load * volume * share;
            for (d, b) in unknowns() {
                let j = cell[d] * fields + b;
                let at = |s: &Sample| form(centre, (a, s.gradients[c]), (b, s.gradients[d]));
                let value = samples.iter().map(|s| s.weight * at(s)).sum();
                match rows[i].iter_mut().find(|entry| entry.0 == j) {
                    Some(entry) => entry.1 += value,
                    None => rows[i].push((j, value)),
                }
            }
        }
    }
    Case::from_rows(q, |i, row| row.append(&mut rows[i]))
}

/// A quadrature point: its weight and each corner's shape function's gradient there.
struct Sample {
    weight: f64,
    gradients: [Vector; 8],
}

impl Sample {
    /// This point of the reference cell, carried to `cell`.
    fn mapped(&self, mesh: &Mesh, cell: &[usize]) -> Self {
        let mut tangents: [Vector; 3] = array::from_fn(|axis| {
            let along = |k: usize| {
                cell.iter().zip(self.gradients).map(|(&i, g)| mesh.points[i][k] * g[axis]).sum()
            };
            array::from_fn(along)
        });
        if mesh.shape.dimension() == 2 {
            tangents[2] = [0.0, 0.0, 1.0];
        }
        let duals = [(1, 2), (2, 0), (0, 1)].map(|(a, b)| cross(tangents[a], tangents[b]));
        let determinant = dot(tangents[0], duals[0]);
        let carry = |g| array::from_fn(|k| dot(g, duals.map(|dual| dual[k])) / determinant);
        Self { weight: self.weight * determinant.abs(), gradients: self.gradients.map(carry) }
    }
}

/// One point on a simplex, two Gauss points an axis on a box.
fn reference_rule(mesh: &Mesh) -> Vec<Sample> {
    let dimension = mesh.shape.dimension();
    let vector =
        |f: &dyn Fn(usize) -> f64| array::from_fn(|k| if k < dimension { f(k) } else { 0.0 });
    if mesh.shape.is_simplex() {
        let slope = |corner, k| {
            if corner == 0 { -1.0 } else { f64::from(corner == k + 1) }
        };
        let gradients = array::from_fn(|corner| vector(&|k| slope(corner, k)));
        return vec![Sample { weight: if dimension == 2 { 0.5 } else { 1.0 / 6.0 }, gradients }];
    }
    let sign = |bits: usize, axis: usize| if bits >> axis & 1 == 1 { 1.0 } else { -1.0 };
    let slope = |point, corner, k| {
        let hat = |axis| 0.5 + sign(point, axis) * sign(corner, axis) / 12f64.sqrt();
        sign(corner, k) * (0..dimension).filter(|&axis| axis != k).map(hat).product::<f64>()
    };
    let sample = |point| Sample {
        weight: 0.5f64.powi(dimension as i32),
        gradients: array::from_fn(|corner| vector(&|k| slope(point, corner, k))),
    };
    (0..1 << dimension).map(sample).collect()
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}
