//! Seeded random problems, and the paper's sweep written out literally.

use lcp::{Layout, Options, Problem, Sweep, VectorFn};
use proptest::test_runner::{Config, RngSeed};

use crate::common::problems::{Case, Rng};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1976), failure_persistence: None, ..Config::default() }
}

pub fn vector(rng: &mut Rng, n: usize, low: f64, high: f64) -> Vec<f64> {
    (0..n).map(|_| rng.uniform(low, high)).collect()
}

/// A nonsingular M-matrix whose rows are not diagonally dominant, with about `fill` of its entries.
pub fn m_matrix(rng: &mut Rng, n: usize, fill: f64, symmetric: bool) -> Case {
    let mut m = vec![0.0; n * n];
    for i in 0..n {
        for j in (0..n).filter(|&j| j != i) {
            let drawn = if rng.uniform(0.0, 1.0) < fill { -rng.uniform(0.0, 1.0) } else { 0.0 };
            m[i * n + j] = if symmetric && j < i { m[j * n + i] } else { drawn };
        }
    }
    let v = vector(rng, n, 0.5, 2.0);
    for i in 0..n {
        m[i * n + i] = (0.3 - (0..n).map(|j| m[i * n + j] * v[j]).sum::<f64>()) / v[i];
    }
    Case::from_dense(&m, &vector(rng, n, -1.0, 1.0))
}

/// The same with random signs off the diagonal.
pub fn h_matrix(rng: &mut Rng, n: usize) -> Case {
    let mut case = m_matrix(rng, n, 0.5, false);
    for value in case.values.iter_mut().filter(|value| **value < 0.0) {
        *value *= [1.0, -1.0][rng.below(2)];
    }
    case
}

/// Gives each row one bound, two, none, or a fixed value.
pub fn boxed(rng: &mut Rng, mut case: Case) -> Case {
    for i in 0..case.n {
        let (low, width) = (rng.uniform(-0.5, 0.5), rng.uniform(0.0, 1.0));
        (case.lower[i], case.upper[i]) = match rng.below(8) {
            0 => (f64::NEG_INFINITY, f64::INFINITY),
            1 => (f64::NEG_INFINITY, low),
            2 => (low, low),
            3 | 4 => (low, f64::INFINITY),
            _ => (low, low + width),
        };
    }
    case
}

type Setter = fn(&mut Problem, &[usize], &[usize], &[f64], Layout) -> lcp::Result<()>;

/// Sets one of a problem's extra matrices from a row-major array.
pub fn set_triplets(problem: &mut Problem, n: usize, dense: &[f64], set: Setter) {
    let kept: Vec<usize> = (0..n * n).filter(|&k| dense[k] != 0.0).collect();
    let (rows, cols): (Vec<_>, Vec<_>) = kept.iter().map(|k| (k / n, k % n)).unzip();
    let values: Vec<f64> = kept.iter().map(|&k| dense[k]).collect();
    set(problem, &rows, &cols, &values, Layout::default()).unwrap();
}

pub fn times(dense: &[f64], x: &[f64]) -> Vec<f64> {
    dense.chunks(x.len()).map(|row| row.iter().zip(x).map(|(a, x)| a * x).sum()).collect()
}

pub fn pointwise(f: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Option<VectorFn> {
    Some(Box::new(move |x, out| {
        out.iter_mut().zip(x).for_each(|(out, &x)| *out = f(x));
        Ok(())
    }))
}

/// Options for exactly `sweeps` sweeps.
pub fn fixed_sweeps(omega: f64, lambda: f64, sweep: Sweep, sweeps: u64) -> Options {
    let mut options = crate::common::using(lcp::Method::Psor);
    options.set_omega(omega).unwrap();
    options.set_lambda(lambda).unwrap();
    options.set_sweep(sweep);
    options.set_tolerance(0.0).unwrap();
    options.set_max_iterations(Some(sweeps));
    options
}

pub fn inverse_diagonal(case: &Case) -> Vec<f64> {
    (0..case.n).map(|i| 1.0 / case.row(i).find(|entry| entry.0 == i).unwrap().1).collect()
}

/// (5L) over the rows in `order`; with `jacobi`, K = 0.
pub fn paper_sweep(
    case: &Case,
    x: &[f64],
    (omega, lambda, e): (f64, f64, &[f64]),
    order: &[usize],
    jacobi: bool,
) -> Vec<f64> {
    let (w, mut new) = (case.w(x), x.to_vec());
    for &j in order {
        let k_part: f64 =
            case.row(j).map(|(l, m)| if jacobi { 0.0 } else { m * (new[l] - x[l]) }).sum();
        let projected = (x[j] - omega * e[j] * (w[j] + k_part)).clamp(case.lower[j], case.upper[j]);
        new[j] = lambda * projected + (1.0 - lambda) * x[j];
    }
    new
}

/// Sweep number `k` of one of the paper's algorithms.
pub fn paper_step(
    case: &Case,
    x: &[f64],
    parameters: (f64, f64, &[f64]),
    sweep: Sweep,
    k: u64,
) -> Vec<f64> {
    let mut order: Vec<usize> = (0..case.n).collect();
    if sweep == Sweep::Backward || sweep == Sweep::Symmetric && k % 2 == 1 {
        order.reverse();
    }
    paper_sweep(case, x, parameters, &order, sweep == Sweep::Jacobi)
}

pub const SWEEPS: [Sweep; 4] = [Sweep::Forward, Sweep::Backward, Sweep::Symmetric, Sweep::Jacobi];
