//! A problem that is built around its answer.

use crate::common::problems::Case;

pub const INF: f64 = f64::INFINITY;

/// An increasing function of one unknown, which is added to that unknown's row.
#[derive(Clone, Copy, PartialEq)]
pub enum Law {
    Zero,
    Cubic { factor: f64 },
    Stop { stiffness: f64, at: f64 },
    Flat { power: i32, at: f64 },
    Root { factor: f64, at: f64 },
}

impl Law {
    pub fn value(self, x: f64) -> f64 {
        match self {
            Law::Zero => 0.0,
            Law::Cubic { factor } => factor * x.powi(3),
            Law::Stop { stiffness, at } => stiffness * (x - at).max(0.0),
            Law::Flat { power, at } => (x - at).powi(power),
            Law::Root { factor, at } => factor * (x - at).abs().sqrt().copysign(x - at),
        }
    }

    pub fn slope(self, x: f64) -> f64 {
        match self {
            Law::Zero => 0.0,
            Law::Cubic { factor } => 3.0 * factor * x * x,
            Law::Stop { stiffness, at } => stiffness * f64::from(x > at),
            Law::Flat { power, at } => f64::from(power) * (x - at).powi(power - 1),
            Law::Root { factor, at } => 0.5 * factor / (x - at).abs().max(1e-30).sqrt(),
        }
    }
}

#[derive(Clone)]
pub struct Planted {
    /// Its q is valid after [`Planted::load`].
    pub case: Case,
    pub x: Vec<f64>,
    pub w: Vec<f64>,
    /// The kind of quantity of each unknown, counted from 0.
    pub kinds: Vec<usize>,
    /// Errors are compared after multiplying each unknown by its unit.
    pub units: Vec<f64>,
    pub laws: Vec<Law>,
    /// The factor by which the derivative that the solver gets is wrong.
    pub slope_error: f64,
    pub start: Option<Vec<f64>>,
    /// The q of each solve that comes first on the same handle, and gives the next its start.
    pub earlier: Vec<Vec<f64>>,
}

impl Planted {
    pub fn new(case: Case, x: Vec<f64>, w: Vec<f64>) -> Self {
        let n = case.n;
        let (kinds, units, laws) = (vec![0; n], vec![1.0; n], vec![Law::Zero; n]);
        Self { case, x, w, kinds, units, laws, slope_error: 1.0, start: None, earlier: Vec::new() }
    }

    /// Sets the q that makes x the answer, rounded once.
    pub fn load(&mut self) {
        self.case.q = (0..self.case.n).map(|i| -self.row_sum(i, &self.x, -self.w[i])).collect();
    }

    /// `first + (Mx + A(x))_i`, summed in twice the precision.
    pub fn row_sum(&self, i: usize, x: &[f64], first: f64) -> f64 {
        let terms = self.case.row(i).map(|(j, a)| (a, x[j]));
        let (mut high, mut low) = (first, 0.0);
        for (a, b) in terms.chain([(self.laws[i].value(x[i]), 1.0)]) {
            let (product, sum) = (a * b, high + a * b);
            let taken = sum - high;
            low += (high - (sum - taken)) + (product - taken) + a.mul_add(b, -product);
            high = sum;
        }
        high + low
    }

    /// Replaces M by one of order `n`. New unknowns are at least 0, and need their x and w.
    pub fn refill(&mut self, n: usize, mut fill: impl FnMut(&Case, usize, &mut Vec<(usize, f64)>)) {
        let old = &self.case;
        let mut case = Case::from_rows(vec![0.0; n], |i, row| fill(old, i, row));
        case.lower[..old.n].copy_from_slice(&old.lower);
        case.upper[..old.n].copy_from_slice(&old.upper);
        case.friction = old.friction.clone();
        self.case = case;
        self.units.resize(n, 1.0);
        self.laws.resize(n, Law::Zero);
    }

    pub fn is_linear(&self) -> bool {
        self.laws.iter().all(|law| *law == Law::Zero)
    }

    pub fn has_friction(&self) -> bool {
        !self.case.friction.mu.is_empty()
    }

    /// The contact that owns each row.
    pub fn owners(&self) -> Vec<Option<usize>> {
        let (mut owners, friction) = (vec![None; self.case.n], &self.case.friction);
        (0..friction.mu.len()).for_each(|k| owners[friction.rows(k)].fill(Some(k)));
        owners
    }

    /// The largest of the `values` in each kind, in comparable units. NaN counts as infinite.
    pub fn largest(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut tops = vec![0f64; self.kinds.iter().max().unwrap() + 1];
        for (i, value) in values.into_iter().enumerate() {
            let size = if value.is_nan() { INF } else { value.abs() * self.units[i] };
            tops[self.kinds[i]] = tops[self.kinds[i]].max(size);
        }
        tops
    }

    /// The largest of the `changes` in each kind, relative to its largest unknown.
    pub fn relative(&self, changes: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let scales = self.largest(self.x.iter().copied());
        assert!(scales.iter().all(|&scale| scale > 0.0), "a kind has no scale");
        self.largest(changes).iter().zip(scales).map(|(change, scale)| change / scale).collect()
    }
}

pub fn entry(case: &Case, i: usize, j: usize) -> f64 {
    let first = case.starts[i] as usize;
    let cols = &case.cols[first..case.starts[i + 1] as usize];
    cols.binary_search(&(j as i32)).map_or(0.0, |k| case.values[first + k])
}

pub fn length(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |sum, value| value.hypot(sum))
}
