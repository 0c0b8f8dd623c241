//! Smoothed aggregation on node blocks, as the preconditioner of a block of a solid's stiffness
//! (Vanek, Mandel and Brezina, "Algebraic multigrid by smoothed aggregation for second and fourth
//! order elliptic problems", 1996).
//!
//! The hierarchy is made once, for all of `M`. On the coarse levels a row outside the block is a
//! spring about as stiff as the row itself, which has the same energy to a constant factor. So a new
//! contact set costs only the Galerkin products of a few diagonal entries. A constraint between
//! unknowns is a spring there too.

mod coarsening;
mod coarsest;
mod level;
mod nodes;
mod tiles;

use super::solver::{Block, Preconditioner, Stop};
use crate::error::Result;
use crate::matrix::kernels::{Cpu, axpy, from_fn, pseudo_random};
use crate::matrix::{Csr, Matrix, Stamp};
use crate::memory;
use crate::team::Team;
use crate::tuning::SMALLEST_SOLID;
use coarsest::Coarsest;
use level::Level;
use tiles::{Crew, Sum, Tiles, Triple, inverse};

const SHORTEST_ROWS: usize = 30;
/// A level of at most so many tiles is factored.
const COARSEST: usize = 130;
/// The spring of a row that is held, as a multiple of its diagonal entry.
const SPRING: f64 = 0.5;
/// The cycles that leave only the slowest errors.
const SLOW_CYCLES: usize = 6;
/// `AP` is formed in so many parts, since all of it is nearly as large as `M`.
const PARTS: usize = 6;
/// A floating body makes the coarse levels singular. This is rounding, for a unit diagonal.
const LEAST_PIVOT: f64 = 1e-11;

/// Whether `m` has the size and the rows of a solid in 3D.
pub(crate) fn may_be_solid(m: &Matrix) -> bool {
    m.sparse().is_some() && m.n() >= SMALLEST_SOLID && m.values().len() >= SHORTEST_ROWS * m.n()
}

/// Constraints `Bu = 0`, and the stiffness of their springs as square blocks of this `width`.
#[derive(Clone, Copy)]
pub(super) struct Ties<'a> {
    pub(super) b: &'a Csr,
    pub(super) transpose: &'a Csr,
    pub(super) springs: &'a [f64],
    pub(super) width: usize,
}

#[derive(Default)]
pub(super) struct Aggregation {
    /// The matrix that was looked at, and whether it suits; and the one that the levels are for.
    verdict: (Stamp, bool),
    built: Stamp,
    /// 4 times the node of each unknown, plus its component.
    places: Vec<u32>,
    /// The inverse of that.
    unknowns: Vec<[u32; 3]>,
    /// What makes the diagonal 1, so that single precision has the range.
    units: Vec<f64>,
    levels: Vec<Level>,
    /// The part of the coarse correction that each unknown takes, and its shift.
    share: Vec<Triple>,
    shift: Vec<Triple>,
    coarsest: Coarsest,
    sums: Vec<[Sum; 2]>,
    product: Tiles<f64>,
}

impl Preconditioner for Aggregation {
    fn suits(&mut self, m: &Matrix) -> bool {
        if self.verdict.0 != m.stamp() {
            let is_solid = may_be_solid(m)
                && m.diagonal().iter().all(|&d| d > 0.0)
                && nodes::find(m, &mut self.places).unwrap_or(false)
                && m.is_symmetric();
            self.verdict = (m.stamp(), is_solid);
        }
        self.verdict.1
    }

    fn prepare(&mut self, block: &Block, stop: Stop) -> Result<bool> {
        self.prepare_tied(block, None, stop)
    }

    fn apply(&mut self, v: &mut [f64], team: &Team) {
        let Aggregation { places, units, levels, share, coarsest, .. } = self;
        let b = levels[0].b.as_flattened_mut();
        b.fill(0.0);
        (0..v.len()).for_each(|i| b[places[i] as usize] = units[i] * v[i]);
        level::cycle(levels, share, team, &mut |level| coarsest.solve(level));
        let z = levels[0].z.as_flattened();
        (0..v.len()).for_each(|i| v[i] = units[i] * z[places[i] as usize]);
    }

    fn products(&self) -> f64 {
        2.0
    }

    /// A nearly incompressible solid takes hundreds, and nothing else is faster.
    fn patience(&self) -> usize {
        1000
    }
}

/// Sets `coarse` to `P'AP`, where `times_p` adds up row `i` of `AP`, so many `parts` of it in turn.
#[inline(always)]
fn galerkin(
    (level, parts): (&Level, usize),
    times_p: impl Fn(Cpu, usize, &mut [Sum; 2]) + Sync + Copy,
    (crew, product): (&mut Crew, &mut Tiles<f64>),
    coarse: &mut Tiles<f64>,
) -> Result<()> {
    let (height, mut so_far) = (level.height().div_ceil(parts), Tiles::default());
    for first in (0..level.height()).step_by(height) {
        product.build(first..level.height().min(first + height), crew, times_p)?;
        if first > 0 {
            std::mem::swap(coarse, &mut so_far);
        }
        restrict(&level.restriction, (product, first), &so_far, crew, coarse)?;
    }
    Ok(())
}

/// Sets `coarse` to what there is `so_far`, plus the restriction of the rows from the `first`.
fn restrict(
    restriction: &Tiles<f32>,
    (product, first): (&Tiles<f64>, usize),
    so_far: &Tiles<f64>,
    crew: &mut Crew,
    coarse: &mut Tiles<f64>,
) -> Result<()> {
    coarse.build(
        0..restriction.height(),
        crew,
        #[inline(always)]
        |cpu, i, [sum, _]| {
            if first > 0 {
                sum.add_row(so_far, i);
            }
            for (j, r) in restriction.row(i) {
                if j.wrapping_sub(first) < product.height() {
                    sum.add_product(cpu, r, product, j - first);
                }
            }
        },
    )
}

/// The Galerkin product of a stored `A`.
fn coarsened(
    level: &Level,
    a: &Tiles<f64>,
    scratch: (&mut Crew, &mut Tiles<f64>),
    coarse: &mut Tiles<f64>,
) -> Result<()> {
    galerkin(
        (level, 1),
        #[inline(always)]
        |cpu, i, [sum, _]| {
            for (j, a) in a.row(i) {
                sum.add_product(cpu, a, &level.interpolation, j);
            }
        },
        scratch,
        coarse,
    )
}

/// The unknowns of a node, each after its component.
fn components(node: [u32; 3]) -> impl Iterator<Item = (usize, usize)> {
    node.into_iter().enumerate().filter(|&(_, i)| i != u32::MAX).map(|(r, i)| (r, i as usize))
}

impl Level {
    fn invert(&mut self) -> Result<()> {
        memory::refill(
            &mut self.inverse,
            self.diagonal.iter().map(|a| inverse(a, [true; 3], LEAST_PIVOT)),
        )
    }
}

impl Aggregation {
    /// Gets ready for a block whose unknowns may also be tied to each other.
    pub(super) fn prepare_tied(
        &mut self,
        block: &Block,
        ties: Option<Ties>,
        stop: Stop,
    ) -> Result<bool> {
        Ok(self.suits(block.m)
            && (self.built == block.m.stamp() || self.set_up(block, stop)?)
            && self.hold((block.rows, block.shift, block.team), ties, stop)?)
    }

    /// False if it was stopped, or the levels do not shrink.
    pub(super) fn set_up(&mut self, block: &Block, stop: Stop) -> Result<bool> {
        let m = block.m;
        self.built = Stamp::default();
        let mut done = self.build(block, &[], stop)?;
        if done && m.hints().mode_count() == 0 && self.levels[1].is_slender()? {
            let slow = self.slow_vectors(block, stop)?;
            done = self.build(block, &slow, stop)?;
        }
        self.built = if done { m.stamp() } else { Stamp::default() };
        Ok(done)
    }

    /// What cycles on `Mv = 0` leave of three random vectors. With only the translations as modes,
    /// that is bending and twisting, which are rotations on each aggregate (Brezina and others,
    /// "Adaptive smoothed aggregation", 2004).
    fn slow_vectors(&mut self, block: &Block, stop: Stop) -> Result<Vec<f64>> {
        let Block { m, team, .. } = *block;
        let (n, all) = (m.n(), memory::filled(m.n(), true)?);
        let mut vectors =
            memory::collect((0..3 * n).map(|k| pseudo_random(k) * self.units[k % n]))?;
        let mut residual = memory::filled(n, 0.0)?;
        if self.hold((&all, &[], team), None, stop)? {
            for v in vectors.chunks_mut(n) {
                for _ in (0..SLOW_CYCLES).take_while(|_| !stop()) {
                    m.multiply_on(team, v, &mut residual);
                    self.apply(&mut residual, team);
                    axpy(-1.0, &residual, v);
                }
            }
        }
        Ok(vectors)
    }

    /// Makes the levels, with these vectors as modes beside the translations.
    fn build(&mut self, &Block { m, team, .. }: &Block, found: &[f64], stop: Stop) -> Result<bool> {
        let Aggregation { places, unknowns, units, levels, sums, .. } = self;
        levels.clear();
        let height = places.iter().max().map_or(0, |&last| last as usize / 4 + 1);
        memory::refill(units, m.diagonal().iter().map(|d| d.sqrt().recip()))?;
        memory::reset(unknowns, height, [u32::MAX; 3])?;
        (0..m.n())
            .for_each(|i| unknowns[places[i] as usize / 4][places[i] as usize % 4] = i as u32);
        let (places, units) = (&places[..], &units[..]);
        let fine_row = |node: usize, sum: &mut Sum| {
            for (r, i) in components(unknowns[node]) {
                let unit = units[i];
                m.for_row(i, |j, value| {
                    sum.at(places[j] as usize / 4)[places[j] as usize % 4][r] =
                        unit * value * units[j]
                });
            }
        };
        let (mut level, mut product) = (Level::default(), Tiles::default());
        let (mut modes, mut span) = (nodes::modes(m, found, places, height, units)?, 1);
        let crew = &mut Crew::new(team, sums, height * modes.span)?;
        level.load(height, crew, fine_row)?;
        while level.height() > COARSEST {
            level.invert()?;
            modes = coarsening::interpolate(&mut level, span, modes, crew)?;
            let (mut coarse, height) = (Level::default(), level.restriction.height());
            if stop() || 5 * height > 4 * level.height() {
                return Ok(false);
            }
            if levels.is_empty() {
                galerkin(
                    (&level, PARTS),
                    #[inline(always)]
                    |cpu, i, [sum, row]| {
                        row.clear();
                        fine_row(i, row);
                        for (j, a) in row.entries() {
                            sum.add_product(cpu, a, &level.interpolation, j);
                        }
                    },
                    (crew, &mut product),
                    &mut coarse.exact,
                )?;
            } else {
                coarsened(&level, &level.exact, (crew, &mut product), &mut coarse.exact)?;
            }
            let exact = std::mem::take(&mut coarse.exact);
            coarse.load(height, crew, |i, sum| sum.add_row(&exact, i))?;
            (coarse.exact, span) = (exact, modes.span);
            memory::push(levels, std::mem::replace(&mut level, coarse))?;
        }
        memory::push(levels, level)?;
        Ok(true)
    }

    /// Fits every level to a block's rows and shift.
    pub(super) fn hold(
        &mut self,
        (rows, shifts, team): (&[bool], &[f64], &Team),
        ties: Option<Ties>,
        stop: Stop,
    ) -> Result<bool> {
        let Aggregation { places, unknowns, units, levels, share, shift, sums, product, .. } = self;
        let first = &mut levels[0];
        let crew = &mut Crew::new(team, sums, first.height())?;
        memory::reset(share, first.height(), [0.0; 4])?;
        memory::reset(shift, first.height(), [0.0; 4])?;
        for (i, place) in places.iter().map(|&place| place as usize).enumerate() {
            let own = shifts.get(i).map_or(0.0, |shift| shift * units[i] * units[i]);
            let own = if rows[i] { own } else { f64::INFINITY };
            (share.as_flattened_mut()[place], shift.as_flattened_mut()[place]) =
                (SPRING / (SPRING + own), own);
        }
        for i in 0..first.height() {
            let mut own = first.diagonal[i];
            (0..3).for_each(|k| own[k][k] += if share[i][k] > 0.0 { shift[i][k] } else { 0.0 });
            first.inverse[i] = inverse(&own, from_fn(|k| share[i][k] > 0.0), LEAST_PIVOT);
        }
        first.springs.build(0..first.diagonal.len(), crew, |_, node, [sum, _]| {
            for (r, i) in components(unknowns[node]) {
                if shift[node][r] > 0.0 {
                    // The shift in series with the spring.
                    sum.at(node)[r][r] += SPRING / (1.0 + SPRING / shift[node][r]);
                }
                let Some(Ties { b, transpose, springs, width }) = ties.filter(|_| rows[i]) else {
                    continue;
                };
                for (k, own) in transpose.entries(i) {
                    let row = (k - k % width..).zip(&springs[k * width..][..width]);
                    for (l, spring) in row.filter(|pair| *pair.1 != 0.0) {
                        for (j, other) in b.entries(l).filter(|&(j, _)| rows[j]) {
                            sum.at(places[j] as usize / 4)[places[j] as usize % 4][r] +=
                                (units[i] * own) * spring * (other * units[j]);
                        }
                    }
                }
            }
        })?;
        for depth in 1..levels.len() {
            let [.., fine, coarse] = &mut levels[..=depth] else { continue };
            coarsened(fine, &fine.springs, (crew, product), &mut coarse.springs)?;
            let (exact, springs) =
                (std::mem::take(&mut coarse.exact), std::mem::take(&mut coarse.springs));
            coarse.load(exact.height(), crew, |i, sum| {
                sum.add_row(&exact, i);
                sum.add_row(&springs, i);
            })?;
            (coarse.exact, coarse.springs) = (exact, springs);
            coarse.invert()?;
        }
        self.coarsest.factor(&levels[levels.len() - 1], stop)
    }
}
