//! The preconditioner for contacts on a solid: a cycle of smoothed aggregation in the body, on whose
//! coarse levels each closed contact is a spring, and then steps on the surface alone.
//!
//! A step on the surface solves the contacts' equations exactly, for a body whose stiffness is its diagonal
//! (Braess and Sarazin, "An efficient smoother for the Stokes problem", 1997).

use super::krylov::Tangent;
use super::scene::{Role, Scene};
use crate::error::Result;
use crate::linear::factor::{BlockLu, Blocks};
use crate::linear::{Body, Stop};
use crate::matrix::kernels::{from_fn, vectorize};
use crate::matrix::lanes::{Square, diagonal, plus};
use crate::matrix::{Csr, Matrix};
use crate::memory;
use crate::team::Team;

/// The diagonal is this much stiffer on the surface, so that its steps converge.
const DAMPING: f64 = 1.3;
const SURFACE_STEPS: usize = 2;
/// A row that follows its `w` less than this is held.
const HELD: f64 = 1e-7;
/// A shift below this share of the diagonal is left out of the cycle, since each costs a Galerkin product.
const SLIGHT: f64 = 1e-2;

/// Vectors are scaled and by nodes, and a place is one in the flattened vector.
#[derive(Default)]
pub(super) struct Solid<const R: usize, const L: usize> {
    pub(super) body: Body,
    /// Whether the scene is the one that `surface` was made for.
    pub(super) is_current: bool,
    surface: Option<Surface<R, L>>,
    /// For each row of the body: its place, its unit, and what turns its residual into a force.
    rows: Vec<(u32, f64)>,
    weights: Vec<f64>,
    forces: Vec<f64>,
    /// Zero between calls.
    step: Vec<[f64; L]>,
    pushed: Vec<[f64; L]>,
}

/// The nodes with no stiffness of their own, and the other unknowns that the body's cycle cannot settle.
struct Surface<const R: usize, const L: usize> {
    nodes: Vec<u32>,
    /// The place of each unknown that they touch, its diagonal entry, and how it yields to its residual
    /// and to a force.
    touched: Vec<(u32, f64)>,
    yields: Vec<[f64; 2]>,
    /// The columns of `M` for each lane of the nodes and then for the touched unknowns, by places, and the
    /// nodes that those reach.
    columns: Csr,
    reached: Vec<u32>,
    /// The rows of `M` for those lanes, by lanes and then by touched unknowns, and the rows of the touched
    /// unknowns by lanes.
    gaps: Csr,
    loads: Csr,
    /// The Schur complement on the nodes, the parts of its equations, and their factors.
    pattern: Csr,
    blocks: Vec<Square<R, L>>,
    left: Vec<Option<Square<R, L>>>,
    own: Vec<Square<R, L>>,
    factors: BlockLu<R, L>,
    side: Vec<[f64; L]>,
    moves: Vec<f64>,
    springs: Vec<f64>,
}

impl<const R: usize, const L: usize> Surface<R, L> {
    fn new(m: &Matrix, scene: &Scene<R, L>, body: &Body) -> Result<Self> {
        let is_surface =
            |k: &usize| matches!(scene.nodes[*k].role, Role::Contact | Role::Multiplier);
        let nodes = memory::collect((0..scene.nodes.len()).filter(is_surface).map(|k| k as u32))?;
        let (n, lanes) = (m.n(), L * nodes.len());
        // Each unknown's number among the lanes and then the touched ones.
        let (mut number, mut touched) = (memory::filled(n, usize::MAX)?, Vec::new());
        let row = |lane: usize| scene.nodes[nodes[lane / L] as usize].rows().nth(lane % L);
        (0..lanes).for_each(|lane| row(lane).into_iter().for_each(|i| number[i] = lane));
        let near = (0..lanes).filter_map(row).flat_map(|i| m.entries(i).map(|entry| entry.0));
        for j in near.chain((0..n).filter(|&i| !body.has(i))) {
            if number[j] == usize::MAX {
                number[j] = lanes + touched.len();
                memory::push(&mut touched, j)?;
            }
        }
        let (factors, count) = (&scene.factors, lanes + touched.len());
        let entries = |i: usize| {
            let known = m.entries(i).filter(|entry| number[entry.0] < count);
            known.map(move |(j, a)| (j, factors[i] * a * factors[j].abs()))
        };
        let mut unknowns = memory::filled(L * scene.nodes.len(), None)?;
        (0..n).for_each(|i| unknowns[scene.places[i] as usize] = Some(i));
        let by_places = Csr::from_rows(unknowns.len(), count, 0, |place, row| {
            unknowns[place]
                .into_iter()
                .flat_map(entries)
                .try_for_each(|(j, a)| row.add(number[j], a))
        })?;
        let is_reached = |&k: &usize| (0..L).any(|l| !by_places.row(L * k + l).0.is_empty());
        let gaps = Csr::from_rows(lanes, count, lanes, |lane, own| match row(lane) {
            Some(i) => entries(i).try_for_each(|(j, a)| own.add(number[j], a)),
            None => own.add(lane, 1.0),
        })?;
        let loads = Csr::from_rows(touched.len(), lanes, lanes, |t, row| {
            let forces = entries(touched[t]).filter(|entry| number[entry.0] < lanes);
            forces.into_iter().try_for_each(|(j, a)| row.add(number[j], a))
        })?;
        let pattern = || {
            Csr::from_rows(nodes.len(), nodes.len(), nodes.len(), |k, row| {
                row.add(k, 0.0)?;
                (L * k..L * k + L).flat_map(|lane| gaps.entries(lane)).try_for_each(
                    |(j, _)| match j.checked_sub(lanes) {
                        Some(t) => {
                            loads.entries(t).try_for_each(|(lane, _)| row.add(lane / L, 0.0))
                        }
                        None => row.add(j / L, 0.0),
                    },
                )
            })
        };
        let stiffness = |i: usize| (factors[i] * m.diagonal()[i] * factors[i]).abs();
        let damped = |i: usize| stiffness(i) * if body.has(i) { DAMPING } else { 1.0 };
        let (yields, blocks, left, own, side, moves, springs) = Default::default();
        Ok(Surface {
            touched: memory::collect(touched.iter().map(|&i| (scene.places[i], damped(i))))?,
            columns: by_places.transpose()?,
            reached: memory::collect((0..scene.nodes.len()).filter(is_reached).map(|k| k as u32))?,
            factors: BlockLu::new(pattern()?)?,
            pattern: pattern()?,
            nodes,
            gaps,
            loads,
            yields,
            blocks,
            left,
            own,
            side,
            moves,
            springs,
        })
    }

    /// Factors the surface's equations, and finds the springs that stand for them.
    fn factor(&mut self, tangent: Tangent<R, L>, stop: Stop) -> Result<bool> {
        let Surface {
            nodes,
            touched,
            yields,
            gaps,
            loads,
            pattern,
            blocks,
            left,
            own,
            springs,
            ..
        } = self;
        let yielding = |&(place, stiffness): &(u32, f64)| {
            let (k, l) = (place as usize / L, place as usize % L);
            let [rest, left] = tangent.parts(k).map(|part| part[l][l]);
            [1.0, left].map(|load| load / (rest + left * stiffness))
        };
        memory::refill(yields, touched.iter().map(yielding))?;
        memory::reset(blocks, pattern.cols().len(), [[0.0; L]; R])?;
        memory::reset(springs, L * gaps.height(), 0.0)?;
        memory::refill(left, nodes.iter().map(|&k| Some(tangent.parts(k as usize)[1])))?;
        memory::resize(own, nodes.len(), [[0.0; L]; R])?;
        for (k, &node) in nodes.iter().enumerate() {
            let (first, cols) = (pattern.starts()[k] as usize, pattern.row(k).0);
            let slot = |j: usize| first + cols.partition_point(|&col| (col as usize) < j);
            let mut sums = [0.0; L];
            for l in 0..R {
                let mut add = |lane: usize, value: f64| {
                    blocks[slot(lane / L)][lane % L][l] += value;
                    sums[l] += value.abs();
                };
                for (j, a) in gaps.entries(L * k + l) {
                    match j.checked_sub(gaps.height()) {
                        Some(t) => {
                            loads.entries(t).for_each(|(lane, b)| add(lane, -a * yields[t][1] * b))
                        }
                        None => add(j, a),
                    }
                }
            }
            let [rest, left] = tangent.parts(node as usize);
            // A coarse correction opens smooth gaps, on which the mobility acts as the sums of its rows.
            let mobility = diagonal(&sums.map(|sum| DAMPING * sum + HELD));
            let tie = vectorize!(|cpu| {
                own[k] = cpu.add_products(&rest, &left, &blocks[slot(k)]);
                cpu.times(&cpu.inverse(&cpu.add_products(&rest, &left, &mobility)), &left)
            });
            // What a contact's normal force does to its shear has no symmetric stand-in.
            let is_contact = tangent.scene.nodes[node as usize].role == Role::Contact;
            for (i, j) in (0..R).flat_map(|i| (0..R).map(move |j| (i, j))) {
                let is_kept = i == j || is_contact && i * j > 0;
                springs[L * (L * k + i) + j] = f64::from(is_kept) * 0.5 * (tie[i][j] + tie[j][i]);
            }
        }
        self.factors.factor(Blocks { blocks, left, diagonal: own }, stop)
    }

    /// Sets the `step` of the surface for the `residual` of each node, and adds `M` times it to `pushed`.
    fn solve(&mut self, residual: impl Fn(usize) -> [f64; L], [step, pushed]: [&mut [f64]; 2]) {
        let Surface { nodes, touched, yields, columns, gaps, loads, left, side, moves, .. } = self;
        let (lanes, at) = (gaps.height(), |place: u32| (place as usize / L, place as usize % L));
        moves.fill(0.0);
        for (t, (k, l)) in touched.iter().map(|own| at(own.0)).enumerate() {
            moves[lanes + t] = yields[t][0] * residual(k)[l];
        }
        vectorize!(|cpu| {
            for (k, (&node, left)) in nodes.iter().zip(left.iter().flatten()).enumerate() {
                let gap = from_fn(|l| -gaps.row_times(L * k + l, moves, 0.0));
                side[k] = cpu.add_product(residual(node as usize), left, &gap);
            }
        });
        self.factors.solve(side);
        moves[..lanes].copy_from_slice(side.as_flattened());
        for t in 0..touched.len() {
            moves[lanes + t] -= yields[t][1] * loads.row_times(t, side.as_flattened(), 0.0);
        }
        let places = nodes.iter().flat_map(|&k| L * k as usize..L * k as usize + L);
        for (j, place) in places.chain(touched.iter().map(|own| own.0 as usize)).enumerate() {
            step[place] = moves[j];
            columns.entries(j).for_each(|(place, a)| pushed[place] += a * moves[j]);
        }
    }
}

impl<const R: usize, const L: usize> Solid<R, L> {
    /// Gets ready for a scene whose body it has taken.
    pub(super) fn follow(&mut self, m: &Matrix, scene: &Scene<R, L>) -> Result<()> {
        if std::mem::replace(&mut self.is_current, true) && self.body.is_tied() {
            return Ok(());
        }
        let mut surface = Surface::new(m, scene, &self.body)?;
        memory::resize(&mut surface.side, surface.nodes.len(), [0.0; L])?;
        memory::resize(&mut surface.moves, surface.gaps.width(), 0.0)?;
        let rows = self.body.rows().map(|i| (scene.places[i], scene.factors[i].abs()));
        memory::refill(&mut self.rows, rows)?;
        let ties = Csr::from_rows(surface.gaps.height(), self.rows.len(), 0, |lane, row| {
            let own = scene.nodes[surface.nodes[lane / L] as usize].rows().nth(lane % L);
            own.into_iter().try_for_each(|i| {
                m.entries(i).try_for_each(|(j, a)| {
                    self.body.place(j).map_or(Ok(()), |j| row.add(j, scene.factors[i] * a))
                })
            })
        })?;
        self.body.tie(ties)?;
        memory::resize(&mut self.forces, self.rows.len(), 0.0)?;
        memory::reset(&mut self.step, scene.nodes.len(), [0.0; L])?;
        memory::reset(&mut self.pushed, scene.nodes.len(), [0.0; L])?;
        self.surface = Some(surface);
        Ok(())
    }

    pub(super) fn prepare(
        &mut self,
        tangent: Tangent<R, L>,
        team: &Team,
        stop: Stop,
    ) -> Result<bool> {
        let Solid { body, surface: Some(surface), rows, weights, .. } = self else {
            return Ok(false);
        };
        let parts = |place: u32| {
            let (k, l) = (place as usize / L, place as usize % L);
            tangent.left[k].as_ref().map_or([1.0, 0.0], |left| [tangent.rest[k][l][l], left[l][l]])
        };
        let weight = |&(place, unit): &(u32, f64)| match parts(place) {
            [rest, left] if left > HELD * rest => (left * unit).recip(),
            _ => 0.0,
        };
        memory::refill(weights, rows.iter().map(weight))?;
        let shift = |i: usize| {
            let [rest, left] = parts(rows[i].0);
            let rest = if rest > SLIGHT * left { rest } else { 0.0 };
            (weights[i] > 0.0).then(|| rest * weights[i] / rows[i].1)
        };
        Ok(surface.factor(tangent, stop)?
            && body.prepare(shift, (&surface.springs, L), team, stop)?)
    }

    /// Sets `z` to the body's answer to the residual `r`.
    pub(super) fn cycle(
        &mut self,
        tangent: Tangent<R, L>,
        r: &[[f64; L]],
        z: &mut [[f64; L]],
        team: &Team,
    ) {
        let (Solid { body, rows, weights, forces, .. }, r) = (self, r.as_flattened());
        (0..rows.len()).for_each(|i| forces[i] = weights[i] * r[rows[i].0 as usize]);
        body.cycle(forces, team);
        z.fill([0.0; L]);
        for (i, (place, unit)) in rows.iter().map(|own| (own.0 as usize, own.1)).enumerate() {
            let (k, l) = (place / L, place % L);
            z[k][l] = if weights[i] > 0.0 {
                forces[i] / unit
            } else {
                r[place] / tangent.parts(k)[0][l][l]
            };
        }
    }

    /// Improves `z` on the surface, and keeps its `image` up to date.
    pub(super) fn relax(
        &mut self,
        tangent: Tangent<R, L>,
        r: &[[f64; L]],
        [z, image]: [&mut [[f64; L]]; 2],
    ) {
        let Solid { surface: Some(surface), step, pushed, .. } = self else { return };
        for _ in 0..SURFACE_STEPS {
            let residual = |k: usize| plus(&r[k], -1.0, &image[k]);
            surface.solve(residual, [step.as_flattened_mut(), pushed.as_flattened_mut()]);
            vectorize!(|cpu| {
                for k in surface.reached.iter().map(|&k| k as usize) {
                    let [own, push] =
                        [&mut step[k], &mut pushed[k]].map(|v| std::mem::replace(v, [0.0; L]));
                    z[k] = plus(&z[k], 1.0, &own);
                    image[k] = plus(&image[k], 1.0, &tangent.row(cpu, k, &own, &push));
                }
            });
        }
    }
}
