//! The problem as the accepted calls describe it, and a judge that shares no code with the library.

use std::collections::BTreeMap;

use crate::api::{INFEASIBLE, OK, last_error};

pub type Entries = Vec<(usize, usize, f64)>;

/// The convex set of the projection callback is this interval in every coordinate.
pub const SET: [f64; 2] = [-1.0, 2.0];

/// The nonlinear term, in every coordinate.
pub fn term(x: f64) -> f64 {
    x * x * x
}

/// A matrix as it was given.
#[derive(Default, Debug, Clone)]
pub struct Given {
    pub entries: Entries,
    pub mirrored: bool,
}

impl Given {
    /// Column after column.
    pub fn dense(&self, n: usize) -> Vec<f64> {
        let rows = self.rows(n);
        (0..n * n).map(|k| rows[k % n].get(&(k / n)).copied().unwrap_or(0.0)).collect()
    }

    fn rows(&self, n: usize) -> Vec<BTreeMap<usize, f64>> {
        let mut rows = vec![BTreeMap::new(); n];
        for &(i, j, value) in &self.entries {
            assert!(i < n && j < n && value.is_finite(), "({i}, {j}) = {value} was accepted");
            *rows[i].entry(j).or_default() += value;
            if self.mirrored && i != j {
                *rows[j].entry(i).or_default() += value;
            }
        }
        rows
    }
}

#[derive(Default, Debug)]
pub struct Model {
    pub m: Given,
    pub q: Vec<f64>,
    pub bounds: [Vec<f64>; 2],
    pub moving: [Given; 2],
    pub term: bool,
    pub projection: bool,
}

/// `constant + row x`, and by how much another order of summation may differ.
fn affine(row: &BTreeMap<usize, f64>, x: &[f64], constants: [f64; 2]) -> (f64, f64) {
    let terms = row.iter().map(|(&j, value)| value * x[j]).chain(constants);
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), t| (sum + t, size + t.abs()));
    (sum, (row.len() + 8) as f64 * (f64::EPSILON * size + 5e-324))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |top, value| value.abs().max(top))
}

impl Model {
    pub fn new(n: usize) -> Self {
        let bounds = [vec![0.0; n], vec![f64::INFINITY; n]];
        Model { q: vec![0.0; n], bounds, ..Model::default() }
    }

    pub fn n(&self) -> usize {
        self.q.len()
    }

    pub fn linear_part(&self) -> Self {
        let (m, q, bounds) = (self.m.clone(), self.q.clone(), self.bounds.clone());
        Model { m, q, bounds, ..Model::default() }
    }

    fn bound(&self, side: usize, i: usize) -> f64 {
        match self.bounds[side][i] {
            _ if self.projection => SET[side],
            bound if bound.abs() >= 1e20 => f64::INFINITY.copysign(bound),
            bound => bound,
        }
    }

    /// The least and the most that `r(x)` can be, whatever the rounding, and whether each row's
    /// term is within the rounding of its own sum, of the largest unknown or of the largest load.
    fn r(&self, x: &[f64]) -> (f64, f64, bool) {
        let (m, moving) = (self.m.rows(x.len()), self.moving.each_ref().map(|q| q.rows(x.len())));
        let top = |row: &BTreeMap<usize, f64>| row.values().fold(0.0, |top, v| v.abs().max(top));
        let slope = |i: usize| if self.term { 3.0 * x[i] * x[i] } else { 0.0 };
        let scale = |i: usize| top(&m[i]).max((m[i].get(&i).unwrap_or(&0.0) + slope(i)).abs());
        let common = (0..x.len()).map(scale).fold(0.0, f64::max);
        let [position, load] = [x, &self.q].map(|values| 32.0 * f64::EPSILON * largest(values));
        let (mut least, mut most, mut at_rounding) = (0.0_f64, 0.0_f64, true);
        for i in 0..x.len() {
            let d = if self.projection { common } else { scale(i) };
            let d = if d == 0.0 { 1.0 } else { d };
            let (w, error) =
                affine(&m[i], x, [self.q[i], if self.term { term(x[i]) } else { 0.0 }]);
            let [(lower, below), (upper, above)] = [0, 1].map(|side| match self.bound(side, i) {
                bound if bound.is_infinite() || moving[side][i].is_empty() => (bound, 0.0),
                bound => affine(&moving[side][i], x, [bound, 0.0]),
            });
            let slack = below + above + if self.projection { 8.0 * f64::EPSILON } else { 0.0 };
            if !(error + slack).is_finite() {
                most = f64::INFINITY;
                continue;
            }
            let [a, b] =
                [w - error, w + error].map(|w| (w / d).max(x[i] - upper).min(x[i] - lower));
            let outside = (lower - x[i]).max(x[i] - upper);
            let term = a.max(-b).max(outside) - slack;
            let noise = if self.q[i].abs() <= load.min(1e-12) { self.q[i].abs() } else { 0.0 };
            at_rounding &= term <= (4.0 * error + noise) / d + position;
            least = least.max(term);
            most = most.max(b.max(-a).max(outside) + slack);
        }
        (least, most, at_rounding)
    }

    fn origin(&self) -> Vec<f64> {
        (0..self.n()).map(|i| 0.0_f64.clamp(self.bound(0, i), self.bound(1, i))).collect()
    }

    /// Checks what a solve that ran promises about `x`.
    pub fn check(&self, status: i32, x: &[f64], [relative, absolute]: [f64; 2], precision: f64) {
        assert!(status >= 0 && x.iter().all(|x| x.is_finite()), "{x:?}: {}", last_error());
        self.check_bounds(x);
        match status {
            OK => self.check_solution(x, (relative, absolute), precision),
            INFEASIBLE => self.check_infeasible(),
            _ => {}
        }
    }

    /// Bounds that move hold only to the tolerance, so they are left to `check_solution`.
    fn check_bounds(&self, x: &[f64]) {
        let moving = self.moving.each_ref().map(|q| q.rows(x.len()));
        for (i, &x) in x.iter().enumerate() {
            assert!(x >= self.bound(0, i) || !moving[0][i].is_empty(), "x[{i}] = {x} is too low");
            assert!(x <= self.bound(1, i) || !moving[1][i].is_empty(), "x[{i}] = {x} is too high");
        }
    }

    fn check_solution(
        &self,
        x: &[f64],
        (tolerance, absolute_tolerance): (f64, f64),
        precision: f64,
    ) {
        let ((r, _, at_rounding), (least, most, _)) = (self.r(x), self.r(&self.origin()));
        let reference = if least == 0.0 { most.max(1.0) } else { most };
        // With a term the residual's scale is the library's own, but a backward error bounds r too.
        let by_rows = self.term && r <= 4.0 * (x.len() + 2) as f64 * tolerance * largest(x);
        // So does one that is within a precision that the caller has stated.
        let by_data = r <= 8.0 * (x.len() + 2) as f64 * precision * largest(x).max(reference);
        assert!(
            r / reference <= tolerance * (1.0 + 1e-12)
                || r <= absolute_tolerance
                || at_rounding
                || by_rows
                || by_data,
            "LCP_OK with r(x) = {r:e} and r(x0) = {reference:e}"
        );
    }

    /// A linear problem has a solution if its box is bounded, or if `M` has a positive diagonal that
    /// dominates each row.
    fn check_infeasible(&self) {
        let linear = !self.term && self.moving.iter().all(|q| q.entries.is_empty());
        let bounded = (0..self.n()).all(|i| (self.bound(1, i) - self.bound(0, i)).is_finite());
        let dominant = self.m.rows(self.n()).iter().enumerate().all(|(i, row)| {
            let others: f64 = row.iter().filter(|entry| *entry.0 != i).map(|e| e.1.abs()).sum();
            row.get(&i).is_some_and(|&diagonal| diagonal > others * 1.001)
        });
        assert!(!(linear && (bounded || dominant)), "LCP_INFEASIBLE, but a solution exists");
    }
}
