//! One cycle on the problem of one level, posed for the change from the current point.

use crate::error::Result;
use crate::linear::multigrid::krylov::Products;
use crate::linear::multigrid::{Hierarchy, Operator, PIECE, Window};
use crate::matrix::kernels::{clamp, largest, vectorize};
use crate::memory;
use crate::team::Team;

/// The problem `Az - b` complementary to `lower <= z <= upper`, whose origin moves with each step.
/// The vectors are as long as level 0, and a coarser level uses their beginning.
#[derive(Default)]
pub(super) struct Defect {
    pub(super) b: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// The sum of the steps.
    pub(super) moved: Vec<f64>,
    /// The cycle's correction, and `A` times it. Scratch between cycles.
    pub(super) z: Vec<f64>,
    pub(super) az: Vec<f64>,
    /// The last step, and `A` times it.
    d: Vec<f64>,
    ad: Vec<f64>,
    /// Whether the last step belongs to this problem.
    pub(super) continues: bool,
    pub(super) tallies: Vec<Tally>,
}

/// What a piece of rows reports.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    products: Products,
    landed: usize,
    cut: bool,
    pub(super) r: f64,
    step: f64,
}

/// What a cycle did.
#[derive(Debug, Clone, Copy)]
pub(super) struct Report {
    /// The largest term of the residual afterwards.
    pub(super) r: f64,
    /// The largest component of the step.
    pub(super) step: f64,
    /// The rows that came to a bound or left one.
    pub(super) switched: usize,
}

impl Defect {
    pub(super) fn resize(&mut self, n: usize) -> Result<()> {
        let Defect { b, lower, upper, moved, z, az, d, ad, .. } = self;
        for vector in [b, lower, upper, moved, z, az, d, ad] {
            memory::resize(vector, n, 0.0)?;
        }
        self.continues = false;
        memory::resize(&mut self.tallies, n.div_ceil(PIECE), Tally::default())
    }

    pub(super) fn cycle(
        &mut self,
        grids: &mut Hierarchy,
        level: usize,
        team: &Team,
    ) -> Result<Report> {
        let switched = self.correction(grids, level, team)?;
        let (a, symmetric) = (grids.operator(level), grids.scaling.symmetric);
        if !self.continues {
            self.d[..a.n()].fill(0.0);
            self.ad[..a.n()].fill(0.0);
        }
        let (products, landed) = self.measure(a, symmetric, team);
        let calm = (landed + switched) as f64 <= 1e-3 * a.n() as f64;
        let (alpha, beta) = match (calm, symmetric) {
            (true, _) => products.together(),
            (false, true) => (products.alone().clamp(0.0, 1.5), 0.0),
            (false, false) => (1.0, 0.0),
        };
        let (r, step) = self.advance(a, alpha, beta, team);
        self.continues = true;
        Ok(Report { r, step, switched })
    }

    /// Sets `z` by a projected sweep, a correction of the rows that it left free, and a sweep back.
    fn correction(&mut self, grids: &mut Hierarchy, level: usize, team: &Team) -> Result<usize> {
        let n = grids.operator(level).n();
        let (b, lower, upper) = (&self.b[..n], &self.lower[..n], &self.upper[..n]);
        let (z, r) = (&mut self.z[..n], &mut self.az[..n]);
        let project = move |i: usize, z: f64| clamp(z, lower[i], upper[i]);
        grids.operator(level).sweep::<true>(z, team, move |i, row, z| {
            project(i, z.subtract(b[i], row.earlier()) * row.inverse())
        });
        let extra = 0.0 as usize;
        for _ in 0..extra {
            grids.operator(level).sweep::<true>(z, team, move |i, row, z| {
                project(i, z.subtract(b[i], row.entries) * row.inverse())
            });
        }
        let swept = &*z;
        let switched = grids.hold(level, r, team, move |i, row| {
            let (low, high) = (swept[i] == lower[i], swept[i] == upper[i]);
            if !(low | high) && extra == 0 {
                return Some(Window::whole(swept).subtract(0.0, row.later()));
            }
            let r = row.residual(b[i], swept[i], swept);
            let pressed = (low & (r < 0.0)) | (high & (r > 0.0)) | (low & high);
            (!pressed).then_some(r)
        });
        grids.repair(level, team)?;
        grids.correct(level, r, z, team, project);
        for _ in 0..=extra {
            grids.operator(level).sweep::<false>(z, team, move |i, row, z| {
                project(i, z.subtract(b[i], row.entries) * row.inverse())
            });
        }
        Ok(switched)
    }

    /// Sets `az`. Returns the inner products, and how many rows `z` takes to a bound.
    fn measure(&mut self, a: &Operator, symmetric: bool, team: &Team) -> (Products, usize) {
        let n = a.n();
        let Defect { b, lower, upper, z, az, d, ad, tallies, .. } = self;
        team.for_each(
            az[..n].chunks_mut(PIECE).zip(&mut *tallies).enumerate(),
            |(p, (az, tally))| {
                let (all, len) = (&z[..n], az.len());
                let [b, lower, upper, z, d, ad] =
                    [&*b, lower, upper, z, d, ad].map(|v| &v[p * PIECE..][..len]);
                let (mut products, mut landed) = (Products::default(), 0);
                for (k, row) in (0..len).zip(a.piece(p)) {
                    az[k] = -row.residual(0.0, z[k], all);
                    let bound = (z[k] == lower[k]) | (z[k] == upper[k]);
                    landed += usize::from(bound & (z[k] != 0.0));
                    let weight = if bound { 0.0 } else { row.inverse() * row.inverse() };
                    let tests =
                        if symmetric { [z[k], d[k]] } else { [weight * az[k], weight * ad[k]] };
                    products.add(tests, [az[k], ad[k]], b[k]);
                }
                (tally.products, tally.landed) = (products, landed);
            },
        );
        let tallies = tallies[..n.div_ceil(PIECE)].iter();
        tallies.fold(Default::default(), |sum, t| (t.products.plus(sum.0), sum.1 + t.landed))
    }

    /// Steps by `alpha z + beta d`, cut off at the bounds. Returns the residual and the step's size.
    fn advance(&mut self, a: &Operator, alpha: f64, beta: f64, team: &Team) -> (f64, f64) {
        let n = a.n();
        let Defect { b, lower, upper, moved, z, az, d, ad, tallies, .. } = self;
        let tallies = &mut tallies[..n.div_ceil(PIECE)];
        let jobs = pieces([b, lower, upper, moved, z, d, ad], n).zip(&mut *tallies);
        team.for_each(jobs.enumerate(), |(p, ([b, lower, upper, moved, z, d, ad], tally))| {
            vectorize(
                #[inline(always)]
                |_| {
                    let az = &az[p * PIECE..];
                    combine((alpha, beta), lower, upper, z, d);
                    for (((b, ad), az), (moved, d)) in
                        b.iter_mut().zip(ad).zip(az).zip(moved.iter_mut().zip(&*d))
                    {
                        *ad = alpha * az + beta * *ad;
                        *b -= *ad;
                        *moved += d;
                    }
                    tally.cut = largest(z.iter().copied()) > 0.0;
                    tally.step = largest(d.iter().copied());
                    tally.r = residual(b, a.inverses(p), lower, upper);
                },
            );
        });
        if tallies.iter().any(|tally| tally.cut) {
            let jobs = pieces([b, lower, upper, ad], n).zip(&mut *tallies);
            team.for_each(jobs.enumerate(), |(p, ([b, lower, upper, ad], tally))| {
                let z = &z[..n];
                for (((row, b), ad), &own) in a.piece(p).zip(&mut *b).zip(ad).zip(&z[p * PIECE..]) {
                    let change = row.residual(0.0, own, z);
                    (*b, *ad) = (*b + change, *ad - change);
                }
                tally.r = vectorize(
                    #[inline(always)]
                    |_| residual(b, a.inverses(p), lower, upper),
                );
            });
        }
        (largest(tallies.iter().map(|t| t.r)), largest(tallies.iter().map(|t| t.step)))
    }
}

/// Sets `d` to the step, moves the bounds by it, and leaves in `z` what they changed of it.
#[inline(always)]
fn combine(
    (alpha, beta): (f64, f64),
    lower: &mut [f64],
    upper: &mut [f64],
    z: &mut [f64],
    d: &mut [f64],
) {
    for (((lower, upper), z), d) in lower.iter_mut().zip(upper).zip(z).zip(d) {
        let wanted = alpha * *z + beta * *d;
        let stays = (*z == 0.0) & ((*lower == 0.0) | (*upper == 0.0));
        *d = if stays { 0.0 } else { clamp(wanted, *lower, *upper) };
        (*lower, *upper, *z) = (*lower - *d, *upper - *d, *d - wanted);
    }
}

/// The largest term of the residual, with the diagonal as the size of a row.
#[inline(always)]
fn residual(b: &[f64], inverse: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    let rows = b.iter().zip(inverse).zip(lower).zip(upper);
    largest(rows.map(|(((b, inverse), &lower), &upper)| clamp(b * inverse.abs(), lower, upper)))
}

/// The first `n` components of some vectors, a piece at a time.
pub(super) fn pieces<const N: usize>(
    vectors: [&mut Vec<f64>; N],
    n: usize,
) -> impl Iterator<Item = [&mut [f64]; N]> + Send {
    let mut chunks = vectors.map(|vector| vector[..n].chunks_mut(PIECE));
    (0..n.div_ceil(PIECE)).map(move |_| chunks.each_mut().map(|c| c.next().unwrap_or_default()))
}
