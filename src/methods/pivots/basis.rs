//! Single principal pivots on a small problem, with the inverse of the free block kept up to date.
//!
//! Each row has one basic variable, `x_i` or `w_i`. The one furthest outside its range is moved to
//! the edge and exchanged for its complement (Bard's scheme; Cottle, Pang and Stone, "The Linear
//! Complementarity Problem", 4.2). That usually ends within about `n` pivots if `M` is a P-matrix.
//! It can cycle, so the pivots are counted. As in the revised simplex method, the tableau's column
//! for an unknown that is held is made only when it is needed.

use crate::matrix::kernels::{Cpu, clamp, from_fn};
use crate::problem::ROUNDING;
use crate::problem::small::{MOST, Rows, Small, Square, greatest, multiply};
use crate::verify::small::Graded;

/// A violation of this fraction of the first is rounding.
const NOISE: f64 = 1e-14;
/// Up to this size a vector is rewritten whole, since the store of one entry would stall its next load.
const REWRITTEN: usize = 16;
const REFINEMENTS: usize = 3;
const INF: f64 = f64::INFINITY;

/// The fraction of `M_ii` below which a pivot is owed to errors in data of this precision.
pub(crate) fn least_pivot(precision: f64) -> f64 {
    (64.0 * precision).max(1e-11)
}

/// The cost of a solve from an empty basis, in that of a product for one entry.
pub(crate) fn operations(n: usize) -> u64 {
    (n * n * n / 4) as u64
}

#[inline(always)]
fn set<const N: usize>(values: &mut [f64; N], k: usize, value: f64) {
    if N <= REWRITTEN {
        *values = from_fn(|i| if i == k { value } else { values[i] });
    } else {
        values[k % N] = value;
    }
}

pub(crate) struct Basis<'a, const N: usize> {
    /// For each free unknown, how the basic variables change with its `w`.
    pub(crate) responses: &'a mut Square<N>,
    pub(crate) free: Rows,
    pub(crate) least_pivot: f64,
}

/// The basic variables and their ranges, and what puts their violations in the unit of `x`.
struct Vertex<const N: usize> {
    basic: [f64; N],
    least: [f64; N],
    most: [f64; N],
    weights: [f64; N],
    /// Where `x_i` is while it is not basic.
    held: [f64; N],
}

/// The range of `w` where `x` is held.
#[inline(always)]
fn range(x: f64, lower: f64, upper: f64) -> (f64, f64) {
    (if x >= upper { -INF } else { 0.0 }, if x <= lower { INF } else { 0.0 })
}

impl<const N: usize> Vertex<N> {
    /// The row that is furthest out of range and by how much, if that is more than the `noise`.
    #[inline(always)]
    fn worst(&self, noise: f64) -> Option<(usize, f64)> {
        // The row's number rides in the last bits.
        const PLACE: u64 = MOST as u64 - 1;
        let top = greatest::<N>(from_fn(|i| {
            let (below, above) = (self.least[i] - self.basic[i], self.basic[i] - self.most[i]);
            let out = self.weights[i] * if below > above { below } else { above };
            f64::from_bits((if out > noise { out } else { 0.0 }).to_bits() & !PLACE | i as u64)
        }));
        (top.to_bits() > PLACE).then_some((top.to_bits() as usize % N, top))
    }

    #[inline(always)]
    fn set_range(&mut self, k: usize, (least, most): (f64, f64), weight: f64) {
        set(&mut self.least, k, least);
        set(&mut self.most, k, most);
        set(&mut self.weights, k, weight);
    }
}

impl<const N: usize> Basis<'_, N> {
    /// How the basic variables change if `v` is added to `q`.
    #[inline(always)]
    fn respond(&self, cpu: Cpu, v: &[f64; N]) -> [f64; N] {
        let mut sum: [f64; N] = from_fn(|i| if self.free.has(i) { 0.0 } else { v[i] });
        for j in self.free {
            let (column, weight) = (&self.responses[j % N], -v[j % N]);
            sum = from_fn(|i| cpu.mul_add(column[i], weight, sum[i]));
        }
        sum
    }

    /// The tableau's column `k`, unless its pivot is too small. An equation may have either sign.
    #[inline(always)]
    fn column(&self, cpu: Cpu, problem: &Small<N>, k: usize) -> Option<[f64; N]> {
        let (own, scale) = (problem.columns[k][k].abs(), problem.scales[k]);
        let (column, size) = match self.free.has(k) {
            true => (self.responses[k], scale.recip()),
            false => (self.respond(cpu, &problem.columns[k]), if own > 0.0 { own } else { scale }),
        };
        let is_equation = (problem.lower[k] == -INF) & (problem.upper[k] == INF);
        let pivot = if is_equation { column[k].abs() } else { column[k] };
        (pivot > self.least_pivot * size).then_some(column)
    }

    #[inline(always)]
    fn exchange(&mut self, cpu: Cpu, k: usize, column: &[f64; N]) {
        let inverse = column[k].recip();
        let mut ratios: [f64; N] = from_fn(|i| column[i] * inverse);
        set(&mut ratios, k, inverse);
        let keep: [f64; N] = from_fn(|i| if i == k { 0.0 } else { 1.0 });
        for j in Rows(self.free.0 & !(1 << k)) {
            let other = &mut self.responses[j % N];
            let weight = -other[k];
            if N <= REWRITTEN {
                *other = from_fn(|i| cpu.mul_add(ratios[i], weight, other[i] * keep[i]));
            } else {
                (0..N).for_each(|i| other[i] = cpu.mul_add(ratios[i], weight, other[i]));
                other[k] = weight * inverse;
            }
        }
        self.responses[k] = ratios;
        self.free.0 ^= 1 << k;
    }

    /// Frees the `wanted` unknowns as far as their pivots allow, and no others.
    #[inline(always)]
    fn adopt(&mut self, cpu: Cpu, problem: &Small<N>, wanted: Rows) {
        if (self.free.0 & !wanted.0).count_ones() > (self.free.0 & wanted.0).count_ones() {
            self.free = Rows(0);
        }
        let mut due = Rows(self.free.0 ^ wanted.0);
        while let Some(k) = due.next() {
            match self.column(cpu, problem, k % N) {
                Some(column) => self.exchange(cpu, k % N, &column),
                None if self.free.has(k) => (self.free, due) = (Rows(0), wanted),
                None => {}
            }
        }
    }

    #[inline(always)]
    fn vertex(&self, cpu: Cpu, problem: &Small<N>, x: &[f64; N]) -> Vertex<N> {
        let (free, Small { lower, upper, scales, .. }) = (self.free, problem);
        let held: [f64; N] = from_fn(|i| if free.has(i) { 0.0 } else { x[i] });
        Vertex {
            basic: self.respond(cpu, &problem.evaluate(cpu, &held)[0]),
            least: from_fn(
                |i| {
                    if free.has(i) { lower[i] } else { range(x[i], lower[i], upper[i]).0 }
                },
            ),
            most: from_fn(
                |i| {
                    if free.has(i) { upper[i] } else { range(x[i], lower[i], upper[i]).1 }
                },
            ),
            weights: from_fn(|i| 1.0 / if free.has(i) { 1.0 } else { scales[i] }),
            held,
        }
    }

    /// Pivots from `x`, which is within the bounds, and refines what that finds. A `warm` solve builds on the
    /// basis that it is given.
    #[inline(always)]
    pub(crate) fn solve(
        &mut self,
        cpu: Cpu,
        problem: &Small<N>,
        (x, warm): (&[f64; N], bool),
    ) -> Option<Graded<N>> {
        let Small { lower, upper, .. } = problem;
        let wanted = match warm {
            true => Rows::of::<N>(|i| (lower[i] < x[i]) & (x[i] < upper[i])),
            false => Rows::of::<N>(|i| (lower[i] == -INF) & (upper[i] == INF)),
        };
        self.free.0 *= u64::from(warm);
        self.adopt(cpu, problem, wanted);
        let (mut at, mut noise) = (self.vertex(cpu, problem, x), f64::MIN_POSITIVE);
        for pivots in 0..6 * problem.n + 4 {
            let Some((k, violation)) = at.worst(noise) else {
                return Some(self.refine(cpu, problem, &at));
            };
            noise = if pivots == 0 { noise + NOISE * violation } else { noise };
            let (column, was_free) = (self.column(cpu, problem, k)?, self.free.has(k));
            let edge = clamp(at.basic[k], at.least[k], at.most[k]);
            let step = (edge - at.basic[k]) / column[k];
            let target = if was_free { edge } else { at.held[k] + step };
            let place = clamp(target, lower[k], upper[k]);
            // An unknown that would cross its whole range goes to its other bound, and stays held.
            let crosses = place != target;
            let step = if crosses { place - at.held[k] } else { step };
            at.basic = from_fn(|i| cpu.mul_add(column[i], step, at.basic[i]));
            at.held[k] = place;
            if !crosses {
                set(&mut at.basic, k, if was_free { step } else { target });
                self.exchange(cpu, k, &column);
            }
            match self.free.has(k) {
                true => at.set_range(k, (lower[k], upper[k]), 1.0),
                false => {
                    at.set_range(k, range(place, lower[k], upper[k]), problem.scales[k].recip())
                }
            }
        }
        None
    }

    #[inline(always)]
    fn refine(&self, cpu: Cpu, problem: &Small<N>, at: &Vertex<N>) -> Graded<N> {
        let mut x: [f64; N] = from_fn(|i| if self.free.has(i) { at.basic[i] } else { at.held[i] });
        let mut left = REFINEMENTS;
        loop {
            let graded = Graded::new(cpu, problem, &x);
            if graded.backward() <= ROUNDING || left == 0 {
                return graded;
            }
            let [change, _] = multiply(cpu, (self.responses, self.free), graded.w(), [[0.0; N]; 2]);
            x = from_fn(|i| graded.x()[i] - if self.free.has(i) { change[i] } else { 0.0 });
            left -= 1;
        }
    }
}
