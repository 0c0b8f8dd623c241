//! Turns bytes into arguments: mostly sensible, so that solves get far, and now and then hostile.
//! Zero bytes, which is also what follows the end, give the plainest choice.

use crate::rng::Rng;

const EXTREME: [f64; 16] = [
    0.0,
    -0.0,
    f64::NAN,
    f64::INFINITY,
    5e-324,
    1e-310,
    f64::MIN_POSITIVE,
    1e-160,
    1e-17,
    1.0 + f64::EPSILON,
    1e16,
    9.9e19,
    1e20,
    1e155,
    1e308,
    f64::MAX,
];

/// Counts that no array has, so that the pointers passed with them stay valid.
const ABSURD: [i64; 5] = [-1, i64::MIN, 2_000_000_001, (1 << 32) + 1, i64::MAX];

pub struct Input<'a>(pub &'a [u8]);

impl Input<'_> {
    pub fn below(&mut self, bound: usize) -> usize {
        let mut byte = || self.0.split_off_first().map_or(0, |&byte| usize::from(byte));
        (if bound > 256 { byte() * 256 + byte() } else { byte() }) % bound.max(1)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn extreme(&mut self) -> f64 {
        self.pick(&EXTREME) * self.pick(&[1.0, 1.0, -1.0])
    }

    pub fn number(&mut self, usual: &[f64]) -> f64 {
        if self.one_in(4) { self.extreme() } else { self.pick(usual) }
    }

    pub fn absurd(&mut self) -> i64 {
        self.pick(&ABSURD)
    }

    pub fn count(&mut self, usual: usize) -> i64 {
        if self.one_in(32) { self.absurd() } else { usual as i64 }
    }

    /// A constant below `bound`, or one that does not exist.
    pub fn code(&mut self, bound: usize) -> i32 {
        match self.one_in(16) {
            true => self.pick(&[-1, bound as i32, 1 << 20, i32::MIN, i32::MAX]),
            false => self.below(bound) as i32,
        }
    }

    /// Values between `low` and `high`. Whole ones make ties and singular matrices likely.
    pub fn plain(&mut self, len: usize, low: f64, high: f64) -> Vec<f64> {
        let (style, mut rng) = (self.below(4), Rng::new(self.below(256) as u64));
        let value = |_| match style {
            0 => rng.uniform(low, high),
            1 if len <= 25 => (low + (high - low) * self.below(9) as f64 / 8.0).round(),
            2 => rng.uniform(low, high) * 10f64.powf(rng.uniform(-8.0, 0.0)),
            _ => rng.uniform(low, high).round(),
        };
        (0..len).map(value).collect()
    }

    /// May rescale all the values, and may replace some.
    pub fn spoil(&mut self, values: &mut [f64]) {
        if self.one_in(6) {
            let scale =
                self.pick(&[1e-320, 1e-300, 1e-155, 1e-20, 1e18, 1e155, 1e300, 2e307, -1.0]);
            values.iter_mut().for_each(|value| *value *= scale);
        }
        while !values.is_empty() && self.one_in(4) {
            values[self.below(values.len())] = self.extreme();
        }
    }

    pub fn vector(&mut self, len: usize, low: f64, high: f64) -> Vec<f64> {
        let mut values = self.plain(len, low, high);
        self.spoil(&mut values);
        values
    }

    pub fn spoil_indices(&mut self, indices: &mut [i64], n: usize) {
        if !indices.is_empty() && self.one_in(16) {
            let n = n as i64;
            indices[self.below(indices.len())] =
                self.pick(&[0, 1, -1, n, n + 1, i32::MAX as i64, 1 << 32, i64::MIN, i64::MAX]);
        }
    }

    /// The entries `(i, j, value)` of an `n x n` matrix of a kind that some method is made for.
    pub fn matrix(&mut self, n: usize) -> Vec<(usize, usize, f64)> {
        let (kind, side) = (self.below(9), n.isqrt().max(1));
        let shift = self.pick(&[1.0, 0.0, 1e-9, 8.0, -1.0]);
        let noise = self.plain(if kind >= 6 && n < 100 { n * n } else { 2 * n }, -2.0, 2.0);
        let any = |i: usize, j: usize| noise[(i * n + j) % noise.len()];
        let entry = |i: usize, j: usize| match (kind, i.abs_diff(j)) {
            (0 | 2, 0) => Some(2.0),
            (0, 1) => Some(-1.0),
            (1, 0) => Some(4.0),
            (1, gap) if gap == side || gap == 1 && i / side == j / side => Some(-1.0),
            (2, gap) if gap == 1 || gap == side => Some(-any(i, j).abs() / 2.0),
            (3, gap) if gap == 0 || i.min(j) == 0 => Some(any(i.min(j), i.max(j))),
            (4, _) if i / 3 == j / 3 => Some(any(i, j)),
            (..=4, _) => None,
            (_, gap) if n >= 100 && gap > 2 => None,
            (5, _) => Some(noise[i] * noise[j] + noise[n + i] * noise[n + j]),
            (6, _) => Some(any(i, j) - any(j, i)),
            (7, _) => Some(any(i, j) + any(j, i)),
            _ => Some(any(i, j)),
        };
        let near = |i: usize| {
            let far = [0, i.saturating_sub(side), i + side];
            let whole = n < 100 || i == 0;
            let mut columns: Vec<_> = match whole {
                true => (0..n).collect(),
                false => (i.saturating_sub(2)..i + 3).chain(far).filter(|&j| j < n).collect(),
            };
            columns.sort_unstable();
            columns.dedup();
            columns.into_iter().map(move |j| (i, j))
        };
        let shifted = |(i, j)| Some((i, j, entry(i, j)? + if i == j { shift } else { 0.0 }));
        let mut entries: Vec<_> = (0..n).flat_map(near).filter_map(shifted).collect();
        while n > 0 && self.one_in(4) {
            entries.push((self.below(n), self.below(n), self.number(&[1.0, -1.0, -2.0, -4.0])));
        }
        let mut values: Vec<f64> = entries.iter().map(|entry| entry.2).collect();
        self.spoil(&mut values);
        entries.iter().zip(values).map(|(&(i, j, _), value)| (i, j, value)).collect()
    }
}
