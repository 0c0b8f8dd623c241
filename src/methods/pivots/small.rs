//! Single principal pivots on a tableau that fits on the stack.
//!
//! Each row has one basic variable, `x_i` or `w_i`. The one furthest outside its range is moved to
//! the edge and exchanged for its complement (Bard's scheme; Cottle, Pang and Stone, "The Linear
//! Complementarity Problem", 4.2). That usually ends within about `n` pivots if `M` is a P-matrix.
//! It can cycle, so the pivots are counted.

use crate::iteration::{Outcome, Step, Task};
use crate::matrix::kernels::{Cpu, clamp, from_fn, largest, vectorize};
use crate::problem::{Lcp, ROUNDING, violation};
use crate::run::Reason;

/// The most unknowns that a tableau holds.
pub(crate) const MOST: usize = crate::linear::small::MOST;
/// A violation of this fraction of the first, or a pivot of this fraction of `M_ii`, is rounding.
const NOISE: f64 = 1e-14;
const SINGULAR: f64 = 1e-11;

/// Ones around a single zero. A window on it picks out one row, in a way that vectorises.
static PICKER: [f64; 2 * MOST] = {
    let mut ones = [1.0; 2 * MOST];
    ones[MOST] = 0.0;
    ones
};

/// `rest`, but with `value` where `keep` is 0.
#[inline(always)]
fn with_entry<const N: usize>(keep: &[f64; N], value: f64, rest: [f64; N]) -> [f64; N] {
    from_fn(|i| if keep[i] == 0.0 { value } else { rest[i] })
}

/// `sum + Av` and `sizes + |A||v|`.
#[inline(always)]
fn multiply<const N: usize>(
    cpu: Cpu,
    columns: &[[f64; N]; N],
    v: &[f64; N],
    mut sum: [f64; N],
    mut sizes: [f64; N],
) -> ([f64; N], [f64; N]) {
    for (column, &v) in columns.iter().zip(v) {
        sum = from_fn(|i| cpu.mul_add(column[i], v, sum[i]));
        sizes = from_fn(|i| cpu.mul_add(column[i].abs(), v.abs(), sizes[i]));
    }
    (sum, sizes)
}

/// A set of rows that is coupled to no other.
#[derive(Clone, Copy)]
pub(crate) enum Part<'a> {
    Whole,
    /// The rows, and for every row of the problem its place in its own part.
    Rows(&'a [u32], &'a [u32]),
}

impl Part<'_> {
    #[inline(always)]
    fn row(self, k: usize) -> usize {
        match self {
            Part::Whole => k,
            Part::Rows(rows, _) => rows[k] as usize,
        }
    }
}

pub(crate) fn solve(Task { lcp, x, evaluator, run, .. }: &mut Task) -> Step {
    if !solve_part(lcp, Part::Whole, x.len(), x, run.warm) {
        return Ok(Outcome::GaveUp(Reason::SinglePivotsInexact));
    }
    evaluator.r =
        if run.reports_progress() { lcp.evaluate(x, &mut [0.0; MOST][..x.len()]) } else { 0.0 };
    run.step(evaluator.r).map(|()| Outcome::Solved)
}

/// Solves for the part's `n <= MOST` unknowns to rounding. If it fails, `x` is as it was or else a
/// good guess.
pub(crate) fn solve_part(lcp: &Lcp, part: Part, n: usize, x: &mut [f64], warm: bool) -> bool {
    match n {
        0..=8 => solve_in::<8>(lcp, part, n, x, warm),
        9..=16 => solve_in::<16>(lcp, part, n, x, warm),
        _ => solve_in::<MOST>(lcp, part, n, x, warm),
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Tableau<const N: usize> {
    /// How the basic variables change with each nonbasic one. Rows of `w` are divided by `d`.
    columns: [[f64; N]; N],
    basic: [f64; N],
    /// The range of each basic variable.
    least: [f64; N],
    most: [f64; N],
    /// Where `x_i` is held while it is not basic.
    held: [f64; N],
    free: [bool; N],
}

#[inline(never)]
fn solve_in<const N: usize>(lcp: &Lcp, part: Part, n: usize, x: &mut [f64], warm: bool) -> bool {
    crate::tally::factorization((n * n * n / 4) as f64);
    vectorize!(|cpu| {
        let n = n.min(N);
        let zeros = [0.0; N];
        let (basic, least, most, held) = (zeros, zeros, zeros, zeros);
        let mut t = Tableau { columns: [zeros; N], basic, least, most, held, free: [false; N] };
        // Left to itself, the compiler scatters the fields and loses their alignment.
        let t = std::hint::black_box(&mut t);
        let (floors, q) = t.load(cpu, lcp, part, n, x);
        let matrix = t.columns;
        let noise = NOISE * t.worst().1;
        if warm {
            for k in 0..n {
                let (lower, upper) = (lcp.lower[part.row(k)], lcp.upper[part.row(k)]);
                if lower < t.held[k] && t.held[k] < upper && t.columns[k][k] > floors[k] {
                    t.exchange(cpu, n, k, lower, upper);
                }
            }
        }
        for _ in 0..4 * n + 4 {
            let (k, violation) = t.worst();
            if violation <= noise {
                return t.finish(cpu, (&matrix, q), lcp, (part, n), x);
            }
            if k >= n || t.columns[k][k] <= floors[k] {
                return false;
            }
            t.exchange(cpu, n, k, lcp.lower[part.row(k)], lcp.upper[part.row(k)]);
        }
        false
    },)
}

impl<const N: usize> Tableau<N> {
    /// Makes every `w` basic at `x`, and returns the least pivot that each row may have, and the
    /// scaled `q`.
    #[inline(always)]
    fn load(
        &mut self,
        cpu: Cpu,
        lcp: &Lcp,
        part: Part,
        n: usize,
        x: &[f64],
    ) -> ([f64; N], [f64; N]) {
        let (mut scales, mut floors) = ([1.0; N], [0.0; N]);
        for (k, i) in (0..n).map(|k| (k, part.row(k))) {
            match (part, lcp.m.sparse()) {
                (Part::Whole, None) => {
                    let row = &lcp.m.values()[i * n..][..n];
                    self.columns.iter_mut().zip(row).for_each(|(column, &a)| column[k] = a);
                }
                (Part::Whole, _) => lcp.m.for_row(i, |j, a| self.columns[j][k] = a),
                (Part::Rows(_, places), _) => {
                    // Only a stored zero can point out of the part, and adding it anywhere is harmless.
                    lcp.m.for_row(i, |j, a| self.columns[places[j] as usize % N][k] += a);
                }
            }
            (scales[k], floors[k]) = (lcp.m.row_scale()[i], lcp.m.diagonal()[i]);
            self.basic[k] = lcp.q[i];
            self.hold(k, x[i], lcp.lower[i], lcp.upper[i]);
        }
        let scales: [f64; N] = from_fn(|i| 1.0 / scales[i]);
        let q = from_fn(|i| self.basic[i] * scales[i]);
        for (column, &held) in self.columns[..n].iter_mut().zip(&self.held) {
            if held != 0.0 {
                self.basic = from_fn(|i| cpu.mul_add(column[i], held, self.basic[i]));
            }
            *column = from_fn(|i| column[i] * scales[i]);
        }
        self.basic = from_fn(|i| self.basic[i] * scales[i]);
        (from_fn(|i| SINGULAR * if floors[i] > 0.0 { floors[i] * scales[i] } else { 1.0 }), q)
    }

    /// Refines `x` against the scaled `M` and `q`, writes it, and says whether it is exact. The columns
    /// of the free unknowns hold the inverse of their block.
    #[inline(always)]
    fn finish(
        &self,
        cpu: Cpu,
        (matrix, q): (&[[f64; N]; N], [f64; N]),
        lcp: &Lcp,
        (part, n): (Part, usize),
        x: &mut [f64],
    ) -> bool {
        let free: [f64; N] = from_fn(|i| f64::from(self.free[i]));
        let (mut lower, mut upper) = ([0.0; N], [0.0; N]);
        (0..n)
            .for_each(|k| (lower[k], upper[k]) = (lcp.lower[part.row(k)], lcp.upper[part.row(k)]));
        let mut point: [f64; N] =
            from_fn(|i| if free[i] > 0.0 { self.basic[i] } else { self.held[i] });
        for _ in 0..3 {
            point = from_fn(|i| clamp(point[i], lower[i], upper[i]));
            let (w, sizes) = multiply(cpu, matrix, &point, q, from_fn(|i| q[i].abs()));
            let over =
                |i: usize| violation(point[i], w[i], lower[i], upper[i]) - ROUNDING * sizes[i];
            if !largest((0..N).map(|i| sizes[i] + point[i])).is_finite() {
                return false;
            }
            (0..n).for_each(|k| x[part.row(k)] = point[k]);
            if (0..N).fold(true, |exact, i| exact & (over(i) <= 0.0)) {
                return true;
            }
            let (change, _) =
                multiply(cpu, &self.columns, &from_fn(|i| free[i] * w[i]), [0.0; N], [0.0; N]);
            point = from_fn(|i| point[i] - free[i] * change[i]);
        }
        false
    }

    /// Holds `x_k` at `value`, which gives `w_k` its range.
    #[inline(always)]
    fn hold(&mut self, k: usize, value: f64, lower: f64, upper: f64) {
        (self.held[k], self.free[k]) = (value, false);
        self.least[k] = if value >= upper { f64::NEG_INFINITY } else { 0.0 };
        self.most[k] = if value <= lower { f64::INFINITY } else { 0.0 };
    }

    /// The row that is furthest out of range, and by how much.
    #[inline(always)]
    fn worst(&self) -> (usize, f64) {
        // Positive numbers order as their bits do, and the row's number rides in the last of those.
        let mut top = 0;
        for i in 0..N {
            let (below, above) = (self.least[i] - self.basic[i], self.basic[i] - self.most[i]);
            let out = (below.to_bits() as i64).max(above.to_bits() as i64);
            top = top.max(out & !(MOST as i64 - 1) | i as i64);
        }
        (top as usize % N, f64::from_bits(top as u64 & !(MOST as u64 - 1)))
    }

    /// Moves the basic variable of row `k` into its range and makes its complement basic.
    #[inline(always)]
    fn exchange(&mut self, cpu: Cpu, n: usize, k: usize, lower: f64, upper: f64) {
        let (column, keep) = (self.columns[k], &from_fn(|i| PICKER[MOST - k % N + i]));
        let inverse = 1.0 / column[k];
        let edge = clamp(self.basic[k], self.least[k], self.most[k]);
        let step = (edge - self.basic[k]) * inverse;
        let entering = step + if self.free[k] { 0.0 } else { self.held[k] };
        self.basic =
            with_entry(keep, entering, from_fn(|i| cpu.mul_add(column[i], step, self.basic[i])));
        let ratios: [f64; N] = with_entry(keep, inverse, from_fn(|i| column[i] * inverse));
        // A product clears row k without the scalar store that would stall the next vector load.

        for other in &mut self.columns[..n] {
            let weight = -other[k];
            *other = from_fn(|i| cpu.mul_add(ratios[i], weight, other[i] * keep[i]));
        }
        self.columns[k] = ratios;
        let (least, most) = match self.free[k] {
            true if edge >= upper => (f64::NEG_INFINITY, 0.0),
            true => (0.0, f64::INFINITY),
            false => (lower, upper),
        };
        (self.least, self.most) =
            (with_entry(keep, least, self.least), with_entry(keep, most, self.most));
        (self.held[k], self.free[k]) = (edge, !self.free[k]);
    }
}
