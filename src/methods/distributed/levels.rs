//! The levels of a hierarchy that another library has made, and one correction on them.
//!
//! A Galerkin product across ranks is too dear to repeat as the contact set moves. So a row that is
//! held acts on the coarse levels as springs on its neighbours, which restrict as a vector does.

use super::gathered;
use crate::error::Result;
use crate::linear::multigrid::Smoother;
use crate::linear::ranks::{Part, Ranks, Strip, agreed, anywhere};
use crate::matrix::Csr;
use crate::matrix::kernels::clamp;
use crate::memory;

/// A coarse unknown has a bound if this share of what it stands for has one.
const BOUNDED: f64 = 0.3;
/// The sweeps that stand for a solve on the last level.
const LAST_SWEEPS: usize = 8;
/// A rank's part of a level is thin if it has a ghost for so many rows.
const THIN: usize = 100;

/// Vectors have room for the ghosts of the level's matrix, and of the interpolation from it.
#[derive(Default)]
pub(super) struct Level {
    pub(super) n: usize,
    pub(super) all: usize,
    pub(super) a: Smoother,
    /// Whether some rank has so many ghosts that sweeps are weak, and more are made.
    is_thin: bool,
    interpolation: Option<Csr>,
    /// What held rows of this level or of finer ones add to the diagonal.
    springs: Vec<f64>,
    /// `Az - b` is complementary to the bounds, if the level is solved with any.
    pub(super) b: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) z: Vec<f64>,
    pub(super) r: Vec<f64>,
    /// 1 where a row takes the coarse correction, and else 0.
    free: Vec<f64>,
    /// In a coarse start: its point, its load, and the bounds of that point.
    pub(super) start: [Vec<f64>; 4],
}

#[derive(Default)]
pub(super) struct Levels {
    pub(super) all: Vec<Level>,
    pub(super) gathered: Option<gathered::Work>,
    /// Whether a coarse unknown is a mean of values, and so has bounds.
    pub(super) has_means: bool,
}

impl Level {
    fn new(a: &Csr, (n, all): (usize, usize), width: usize, is_fine: bool) -> Result<Self> {
        let mut level = Level {
            n,
            all,
            a: Smoother::new(a, n)?,
            is_thin: THIN * (a.width() - n) > n,
            ..Level::default()
        };
        let Level { springs, b, lower, upper, z, r, free, start, .. } = &mut level;
        let vectors = [springs, b, lower, upper, z, r, free].into_iter();
        vectors
            .chain(start.iter_mut().filter(|_| !is_fine))
            .try_for_each(|v| memory::resize(v, width, 0.0))?;
        Ok(level)
    }
}

/// Sets `coarse` to `P'` times the `fine` values, where each weight of `P` is taken as `weigh` makes it.
fn restrict(
    (ranks, level, p): (&dyn Ranks, usize, &Csr),
    fine: impl Fn(usize) -> f64,
    weigh: impl Fn(f64) -> f64,
    coarse: &mut [f64],
) {
    coarse.fill(0.0);
    for (i, value) in (0..p.height()).map(|i| (i, fine(i))).filter(|entry| entry.1 != 0.0) {
        p.entries(i).for_each(|(j, weight)| coarse[j] += weigh(weight) * value);
    }
    ranks.exchange(Part::Interpolation(level), true, coarse);
}

impl Levels {
    /// Takes `count` levels, of which the last is gathered if it has at most `coarsest` unknowns.
    pub(super) fn load(
        &mut self,
        ranks: &dyn Ranks,
        fine: (&Csr, usize, usize),
        (count, coarsest): (usize, usize),
    ) -> Result<()> {
        *self = Levels::default();
        let first = Level::new(fine.0, (fine.1, fine.2), fine.0.width(), true);
        agreed(ranks, first.and_then(|first| memory::push(&mut self.all, first)))?;
        let mut is_signed = false;
        for l in 1..count {
            let p = agreed(ranks, ranks.strip(Part::Interpolation(l - 1)))?.rows;
            let Strip { rows, own, first, all } = agreed(ranks, ranks.strip(Part::Matrix(l)))?;
            if l + 1 == count && all <= coarsest {
                self.gathered.insert(Default::default()).gather(
                    ranks,
                    (l, &rows, own),
                    (first, all),
                )?;
            }
            is_signed |=
                l == 1 && (0..p.height()).any(|i| p.row(i).1.iter().sum::<f64>() < -BOUNDED);
            let level = Level::new(&rows, (own, all), rows.width().max(p.width()), false);
            self.all[l - 1].interpolation = Some(p);
            agreed(ranks, level.and_then(|level| memory::push(&mut self.all, level)))?;
        }
        self.all.iter_mut().for_each(|level| level.is_thin = anywhere(ranks, level.is_thin));
        self.has_means = !ranks.has_modes() && !anywhere(ranks, is_signed);
        Ok(())
    }

    /// Passes the load and the bounds of the finest level down, as the data of a coarse start.
    pub(super) fn pose_starts(&mut self, ranks: &dyn Ranks) {
        for l in 1..self.all.len() {
            let [.., fine, coarse] = &mut self.all[..=l] else { continue };
            let Some(p) = &fine.interpolation else { continue };
            let [_, load, lower, upper] = &fine.start;
            let given =
                if l == 1 { [&fine.b, &fine.lower, &fine.upper] } else { [load, lower, upper] };
            let Level { start: [point, load, bounds @ ..], z: whole, r: bounded, .. } = coarse;
            let (way, positive) = ((ranks, l - 1, p), |weight: f64| weight.max(0.0));
            point.fill(0.0);
            restrict(way, |i| given[0][i], |weight| weight, load);
            restrict(way, |_| 1.0, positive, whole);
            for ((mean, given), open) in
                bounds.iter_mut().zip(&given[1..]).zip([f64::NEG_INFINITY, f64::INFINITY])
            {
                restrict(way, |i| f64::from(given[i].is_finite()), positive, bounded);
                restrict(
                    way,
                    |i| if given[i].is_finite() { given[i] } else { 0.0 },
                    positive,
                    mean,
                );
                for i in 0..coarse.n {
                    mean[i] =
                        if bounded[i] > BOUNDED * whole[i] { mean[i] / bounded[i] } else { open };
                }
            }
        }
    }

    /// Sets the `z` of level `l` to the point of the next one's start.
    pub(super) fn interpolate_start(&mut self, ranks: &dyn Ranks, l: usize) {
        let [Level { interpolation: Some(p), z, .. }, coarse, ..] = &mut self.all[l..] else {
            return;
        };
        ranks.exchange(Part::Interpolation(l), false, &mut coarse.start[0]);
        (0..p.height()).for_each(|i| z[i] = p.row_times(i, &coarse.start[0], 0.0));
    }
}

/// Sets the `z` of level `l`, the first of `levels`, by a sweep, a correction from the others, and
/// sweeps back. If `PROJECTED` it has bounds, and else springs.
pub(super) fn correct<const PROJECTED: bool>(ranks: &dyn Ranks, l: usize, levels: &mut [Level]) {
    let [
        Level { n, a, is_thin, interpolation, springs, b, lower, upper, z, r, free, .. },
        below @ ..,
    ] = levels
    else {
        return;
    };
    let (n, part, lower, upper) = (*n, Part::Matrix(l), &lower[..], &upper[..]);
    let limit = move |i: usize, z: f64| if PROJECTED { clamp(z, lower[i], upper[i]) } else { z };
    let sweep_back = |a: &mut Smoother, z: &mut [f64], count: usize| {
        for _ in 0..count {
            a.backward(b, z, limit);
            ranks.exchange(part, false, z);
        }
    };
    if l > 0 {
        if PROJECTED {
            springs.fill(0.0);
        }
        a.stiffen(springs);
    }
    a.forward(b, z, limit);
    ranks.exchange(part, false, z);
    let (Some(p), [next, ..]) = (&*interpolation, &mut *below) else {
        return sweep_back(a, z, LAST_SWEEPS);
    };
    sweep_back(a, z, usize::from(*is_thin));
    a.residual(b, z, r);
    if PROJECTED {
        for i in 0..n {
            let presses = z[i] == lower[i] && r[i] <= 0.0 || z[i] == upper[i] && r[i] >= 0.0;
            (r[i], free[i]) = if presses { (0.0, 0.0) } else { (r[i], 1.0) };
        }
        ranks.exchange(part, false, free);
        a.couplings_to_held(free, springs);
    }
    let spring = |i: usize| match springs[i] {
        0.0 => 0.0,
        own => own * p.row(i).1.iter().map(|weight| weight.abs()).sum::<f64>(),
    };
    restrict((ranks, l, p), |i| r[i], |weight| weight, &mut next.b);
    restrict((ranks, l, p), spring, f64::abs, &mut next.springs);
    correct::<false>(ranks, l + 1, below);
    let coarse = &mut below[0].z;
    ranks.exchange(Part::Interpolation(l), false, coarse);
    for i in (0..n).filter(|&i| !PROJECTED || free[i] > 0.0) {
        z[i] = limit(i, p.row_times(i, coarse, z[i]));
    }
    ranks.exchange(part, false, z);
    sweep_back(a, z, 1 + usize::from(*is_thin || l > 0));
}
