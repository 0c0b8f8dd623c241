//! Slow and plain methods, for problems whose solution has no closed form.

use crate::common::oracle::eliminate;
use crate::common::problems::Case;
use crate::largest;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// One forward sweep of projected SOR. Returns the largest change.
pub fn sweep(case: &Case, omega: f64, x: &mut [f64]) -> f64 {
    let mut change = 0f64;
    for i in 0..case.n {
        let w = case.q[i] + case.row(i).map(|(j, a)| a * x[j]).sum::<f64>();
        let diagonal = case.row(i).find(|entry| entry.0 == i).unwrap().1;
        let new = (x[i] - omega * w / diagonal).clamp(case.lower[i], case.upper[i]);
        change = change.max((new - x[i]).abs());
        x[i] = new;
    }
    change
}

/// Sweeps until x stands still.
pub fn relax(case: &Case, omega: f64) -> Vec<f64> {
    let mut x = case.origin();
    let settled = (0..10_000).any(|_| sweep(case, omega, &mut x) <= 1e-14 * largest(&x));
    assert!(settled, "the oracle's sweeps did not settle");
    x
}

/// Exchanges rows until every sign is right. The problem is well scaled, and each row is free or
/// has `x >= 0`.
pub fn exchange(case: &Case) -> Vec<f64> {
    let (n, m) = (case.n, case.dense());
    let mut free: Vec<usize> = (0..n).collect();
    for _ in 0..100 {
        let block = free.iter().flat_map(|i| free.iter().map(|j| m[*i * n + j])).collect();
        let values = eliminate(block, free.iter().map(|&i| -case.q[i]).collect()).unwrap();
        let mut x = vec![0.0; n];
        free.iter().zip(values).for_each(|(&i, value)| x[i] = value);
        let w = case.w(&x);
        let next: Vec<usize> = (0..n).filter(|&i| x[i] - w[i] > case.lower[i]).collect();
        if next == free {
            return x;
        }
        free = next;
    }
    panic!("the oracle's exchanges did not settle");
}

/// The least-squares combination of `columns`, by modified Gram-Schmidt on them and `b` together.
fn least_squares(mut columns: Vec<Vec<f64>>, b: &[f64]) -> Vec<f64> {
    let k = columns.len();
    columns.push(b.to_vec());
    let mut r = vec![vec![0.0; k + 1]; k];
    for i in 0..k {
        r[i][i] = dot(&columns[i], &columns[i]).sqrt();
        let unit: Vec<f64> = columns[i].iter().map(|value| value / r[i][i]).collect();
        for j in i + 1..=k {
            r[i][j] = dot(&unit, &columns[j]);
            columns[j].iter_mut().zip(&unit).for_each(|(value, unit)| *value -= r[i][j] * unit);
        }
    }
    let mut x = vec![0.0; k];
    for i in (0..k).rev() {
        x[i] = (r[i][k] - dot(&r[i][i + 1..k], &x[i + 1..])) / r[i][i];
    }
    x
}

/// Lawson and Hanson's method for the least `|Ax - b|` with `x >= 0`. It never forms `A'A`.
pub fn nonnegative_least_squares(columns: &[Vec<f64>], b: &[f64]) -> Vec<f64> {
    let n = columns.len();
    let (mut x, mut free) = (vec![0.0; n], Vec::<usize>::new());
    for _ in 0..20 * n {
        let fit = |i: usize| free.iter().map(|&j| columns[j][i] * x[j]).sum::<f64>();
        let misfit: Vec<f64> = (0..b.len()).map(|i| b[i] - fit(i)).collect();
        let gains = (0..n).filter(|j| !free.contains(j)).map(|j| (j, dot(&columns[j], &misfit)));
        match gains.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((j, gain)) if gain > 1e-13 => free.push(j),
            _ => return x,
        }
        loop {
            let z = least_squares(free.iter().map(|&j| columns[j].clone()).collect(), b);
            let negative = free.iter().zip(&z).filter(|(_, z)| **z <= 0.0);
            let steps = negative.map(|(&j, z)| (j, x[j] / (x[j] - z)));
            let blocked = steps.min_by(|a, b| a.1.total_cmp(&b.1));
            let step = blocked.map_or(1.0, |blocked| blocked.1);
            free.iter().zip(&z).for_each(|(&j, z)| x[j] += step * (z - x[j]));
            let Some((leaving, _)) = blocked else { break };
            x[leaving] = 0.0;
            free.retain(|&j| j != leaving);
        }
    }
    panic!("the oracle's least squares did not settle");
}
