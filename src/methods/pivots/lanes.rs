//! Principal pivots on several tiny problems at once, one in each vector lane.
//!
//! The rows take turns, so that all lanes pivot in the same place. A lane whose row is in range sits the turn out.

use super::basis::least_pivot;
use crate::matrix::kernels::{Cpu, LANES, clamp, from_fn};
use crate::problem::{Goal, violation};
use crate::verify::small::{RANDOM, Row, is_determined};

/// Above this order, one problem fills the lanes better by itself.
pub(crate) const MOST: usize = 10;
const MOST_PASSES: usize = 12;

type Lane = [f64; LANES];
type Vector = [Lane; MOST];
const ZERO: Lane = [0.0; LANES];

#[repr(align(64))]
pub(crate) struct Lanes {
    pub(crate) columns: [Vector; MOST],
    pub(crate) q: Vector,
    pub(crate) lower: Vector,
    pub(crate) upper: Vector,
    /// The start, then where the unknowns that are not basic are held, and at last the answer.
    pub(crate) x: Vector,
    tableau: [Vector; MOST],
    basic: Vector,
    /// 1 where `x_i` is basic, and else 0.
    free: Vector,
}

#[inline(always)]
fn lane(entry: impl Fn(usize) -> f64) -> Lane {
    from_fn(entry)
}

#[inline(always)]
fn choose(is_first: bool, first: f64, second: f64) -> f64 {
    if is_first { first } else { second }
}

/// Row `i` of `sum + Av` and of `|sum| + |A||v|`.
#[inline(always)]
fn row(cpu: Cpu, columns: &[Vector], i: usize, v: &Vector, mut sum: Lane) -> [Lane; 2] {
    let mut size = lane(|l| sum[l].abs());
    for (column, v) in columns.iter().zip(v) {
        sum = lane(|l| cpu.mul_add(column[i][l], v[l], sum[l]));
        size = lane(|l| cpu.mul_add(column[i][l].abs(), v[l].abs(), size[l]));
    }
    [sum, size]
}

impl Lanes {
    pub(crate) const EMPTY: Lanes = {
        let (zero, square) = ([ZERO; MOST], [[ZERO; MOST]; MOST]);
        let (q, lower, upper, x, basic, free) = (zero, zero, zero, zero, zero, zero);
        Lanes { columns: square, q, lower, upper, x, tableau: square, basic, free }
    };

    /// Solves the problems of order `n`, and says which answers are verified. Data that are not finite fail that.
    #[inline(always)]
    pub(crate) fn solve(&mut self, cpu: Cpu, n: usize, goal: &Goal) -> [bool; LANES] {
        let (n, floor) = (n.min(MOST), least_pivot(goal.precision()));
        self.project(n);
        for i in 0..n {
            self.tableau[i][..n].copy_from_slice(&self.columns[i][..n]);
            self.basic[i] = row(cpu, &self.columns[..n], i, &self.x, self.q[i])[0];
            self.free[i] = ZERO;
        }
        let (mut k, mut quiet) = (0, 0);
        for _ in 0..MOST_PASSES * n {
            quiet = if self.take_turn(cpu, n, k, floor) { 0 } else { quiet + 1 };
            k = if k + 1 == n { 0 } else { k + 1 };
            if quiet == n {
                break;
            }
        }
        self.refine(cpu, n);
        self.verify(cpu, n, goal)
    }

    #[inline(always)]
    fn project(&mut self, n: usize) {
        for i in 0..n {
            self.x[i] = lane(|l| clamp(self.x[i][l], self.lower[i][l], self.upper[i][l]));
        }
    }

    /// Brings row `k` into range, and says whether any lane has had to.
    #[inline(always)]
    fn take_turn(&mut self, cpu: Cpu, n: usize, k: usize, floor: f64) -> bool {
        let (basic, held, free) = (self.basic[k], self.x[k], self.free[k]);
        let (lower, upper, pivot) = (self.lower[k], self.upper[k], self.tableau[k][k]);
        let edge = lane(|l| clamp(basic[l], lower[l], upper[l]));
        let way = lane(|l| {
            let pushed = violation(held[l], basic[l], lower[l], upper[l]).copysign(-basic[l]);
            let least = choose(free[l] > 0.0, 0.0, floor * self.columns[k][k][l].abs());
            choose(pivot[l] > least, choose(free[l] > 0.0, edge[l] - basic[l], pushed), 0.0)
        });
        if way.iter().fold(0, |any, way| any | way.to_bits()) << 1 == 0 {
            return false;
        }
        let inverse = lane(|l| choose(way[l] != 0.0, 1.0 / pivot[l], 0.0));
        let step = lane(|l| way[l] * inverse[l]);
        let target = lane(|l| choose(free[l] > 0.0, edge[l], held[l] + step[l]));
        let place = lane(|l| clamp(target[l], lower[l], upper[l]));
        // An unknown that would cross its whole range goes to its other bound, and stays held.
        let step = lane(|l| choose(place[l] == target[l], step[l], place[l] - held[l]));
        let inverse = lane(|l| choose(place[l] == target[l], inverse[l], 0.0));
        let swaps = |l: usize| inverse[l] != 0.0;
        let (before, rest) = self.tableau[..n].split_at_mut(k);
        let Some((column, after)) = rest.split_first_mut() else { return false };
        for other in before.iter_mut().chain(after) {
            let (old, weight) = (other[k], lane(|l| -other[k][l] * inverse[l]));
            for i in 0..n {
                other[i] = lane(|l| cpu.mul_add(column[i][l], weight[l], other[i][l]));
            }
            other[k] = lane(|l| choose(swaps(l), weight[l], old[l]));
        }
        let factor = lane(|l| choose(swaps(l), inverse[l], 1.0));
        for i in 0..n {
            self.basic[i] = lane(|l| cpu.mul_add(column[i][l], step[l], self.basic[i][l]));
            column[i] = lane(|l| column[i][l] * factor[l]);
        }
        column[k] = lane(|l| choose(swaps(l), inverse[l], pivot[l]));
        let entering = lane(|l| choose(free[l] > 0.0, step[l], target[l]));
        self.basic[k] = lane(|l| choose(swaps(l), entering[l], self.basic[k][l]));
        self.free[k] = lane(|l| choose(swaps(l), 1.0 - free[l], free[l]));
        self.x[k] = place;
        true
    }

    #[inline(always)]
    fn refine(&mut self, cpu: Cpu, n: usize) {
        let Lanes { columns, q, x, tableau, basic, free, .. } = self;
        for i in 0..n {
            x[i] = lane(|l| choose(free[i][l] > 0.0, basic[i][l], x[i][l]));
        }
        for i in 0..n {
            let [w, _] = row(cpu, &columns[..n], i, x, q[i]);
            basic[i] = lane(|l| -free[i][l] * w[l]);
        }
        for i in 0..n {
            let [moved, _] = row(cpu, &tableau[..n], i, basic, x[i]);
            x[i] = lane(|l| choose(free[i][l] > 0.0, moved[l], x[i][l]));
        }
        self.project(n);
    }

    #[inline(always)]
    fn verify(&self, cpu: Cpu, n: usize, goal: &Goal) -> [bool; LANES] {
        let ([mut w, mut sizes, mut loads, mut answer, mut reach], precision) =
            ([[ZERO; MOST]; 5], goal.precision());
        let at = |i: usize, l: usize, w: &Vector, sizes: &Vector| {
            let (x, lower, upper) = (self.x[i][l], self.lower[i][l], self.upper[i][l]);
            Row { x, w: w[i][l], size: sizes[i][l], lower, upper, is_free: self.free[i][l] > 0.0 }
        };
        for i in 0..n {
            [w[i], sizes[i]] = row(cpu, &self.columns[..n], i, &self.x, self.q[i]);
            loads[i] = lane(|l| at(i, l, &w, &sizes).load(precision, RANDOM[i]));
        }
        for i in 0..n {
            [answer[i], reach[i]] = row(cpu, &self.tableau[..n], i, &loads, ZERO);
            answer[i] = lane(|l| self.free[i][l] * answer[i][l]);
        }
        let mut doubts = ZERO;
        for i in 0..n {
            let [image, _] = row(cpu, &self.columns[..n], i, &answer, ZERO);
            doubts = lane(|l| {
                let row = at(i, l, &w, &sizes);
                let error = row.error(precision, [loads[i][l], reach[i][l], image[l]]);
                choose(row.is_exact() & is_determined(error, goal), doubts[l], 1.0)
            });
        }
        from_fn(|l| doubts[l] == 0.0)
    }
}
