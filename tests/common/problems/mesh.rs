//! Irregular meshes of the unit square and cube.

use super::Rng;
use std::array;
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Triangles,
    Quads,
    Tetrahedra,
    Hexahedra,
}

impl Shape {
    pub fn dimension(self) -> usize {
        if matches!(self, Self::Triangles | Self::Quads) { 2 } else { 3 }
    }

    pub fn is_simplex(self) -> bool {
        matches!(self, Self::Triangles | Self::Tetrahedra)
    }

    pub fn corners(self) -> usize {
        if self.is_simplex() { self.dimension() + 1 } else { 1 << self.dimension() }
    }
}

pub struct Mesh {
    pub shape: Shape,
    /// Boundary points have a coordinate that is exactly 0 or 1. In 2D the third is 0.
    pub points: Vec<[f64; 3]>,
    /// `shape.corners()` points a cell. In a quad or hexahedron, bit k of a corner's position is its side along axis k.
    pub cells: Vec<usize>,
}

impl Mesh {
    /// A jittered, graded lattice with m interior points a side. Simplices come from cutting each
    /// box at random, so the number of neighbours varies from point to point.
    pub fn irregular(shape: Shape, m: usize, seed: u64) -> Self {
        let mut rng = Rng::new(seed);
        let (dimension, side) = (shape.dimension(), m + 2);
        let count = side.pow(dimension as u32);
        let strides = &[1, side, side * side][..dimension];
        // Small enough that no cell turns inside out.
        let jitter = if dimension == 2 { 0.24 } else { 0.14 };
        let mut coordinate = |along: usize| {
            if along == 0 || along == m + 1 {
                return f64::from(along > 0);
            }
            let t = (along as f64 + rng.uniform(-jitter, jitter)) / (m + 1) as f64;
            t + 0.4 * (TAU * t).sin() / TAU
        };
        let points = (0..count)
            .map(|i| array::from_fn(|k| strides.get(k).map_or(0.0, |s| coordinate(i / s % side))))
            .collect();

        let rank = rng.permutation(count);
        let mut cells = Vec::new();
        for i in (0..count).filter(|i| strides.iter().all(|s| i / s % side <= m)) {
            let mut corners = vec![i];
            for stride in strides {
                corners.extend(corners.clone().iter().map(|c| c + stride));
            }
            if shape.is_simplex() {
                cut(&corners, &rank, &mut Vec::new(), &mut cells);
            } else {
                cells.extend(corners);
            }
        }
        let mut mesh = Self { shape, points, cells };
        if shape == Shape::Triangles {
            mesh.flip_edges(&mut rng);
        }
        mesh
    }

    /// Flips edges at random where both new triangles keep a fair shape, which erases the lattice.
    fn flip_edges(&mut self, rng: &mut Rng) {
        let mut edges = Vec::with_capacity(self.cells.len());
        for (t, cell) in self.cells.chunks(3).enumerate() {
            for k in 0..3 {
                let (a, b) = (cell[k], cell[(k + 1) % 3]);
                edges.push(([a.min(b), a.max(b)], t, cell[(k + 2) % 3]));
            }
        }
        edges.sort_unstable();
        let mut flipped = vec![false; self.cells.len() / 3];
        for pair in edges.chunk_by(|e, f| e.0 == f.0) {
            let &[([a, b], s, c), (_, t, d)] = pair else {
                continue;
            };
            let (left, right) = (self.plumpness([c, d, a]), self.plumpness([d, c, b]));
            let fair = left * right > 0.0 && left.abs().min(right.abs()) > 0.3;
            if fair && !flipped[s] && !flipped[t] && rng.below(2) == 0 {
                self.cells[3 * s..][..3].copy_from_slice(&[c, d, a]);
                self.cells[3 * t..][..3].copy_from_slice(&[d, c, b]);
                (flipped[s], flipped[t]) = (true, true);
            }
        }
    }

    /// A triangle's height over its longest side, signed by orientation.
    fn plumpness(&self, triangle: [usize; 3]) -> f64 {
        let [a, b, c] = triangle.map(|i| self.points[i]);
        let sides = [(a, b), (b, c), (c, a)].map(|(p, q)| [q[0] - p[0], q[1] - p[1]]);
        let longest = sides.iter().map(|[x, y]| x * x + y * y).fold(0.0, f64::max);
        (sides[0][0] * sides[1][1] - sides[0][1] * sides[1][0]) / longest
    }
}

/// Cuts a box into simplices by joining its corner of least rank to the cuts of the faces that
/// lack it. Neighbouring boxes agree, because a face's cut depends on its own corners only.
fn cut(corners: &[usize], rank: &[usize], apexes: &mut Vec<usize>, cells: &mut Vec<usize>) {
    let apex = (0..corners.len()).min_by_key(|&k| rank[corners[k]]).expect("a box has corners");
    apexes.push(corners[apex]);
    if corners.len() == 1 {
        cells.extend(apexes.iter());
    }
    for axis in 0..corners.len().ilog2() {
        let opposite = (0..corners.len()).filter(|k| (k ^ apex) >> axis & 1 == 1);
        let face: Vec<usize> = opposite.map(|k| corners[k]).collect();
        cut(&face, rank, apexes, cells);
    }
    apexes.pop();
}
