//! Problems that have no geometry.

use super::{Case, Rng};

fn uniform(rng: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| rng.uniform(-1.0, 1.0)).collect()
}

/// M = A'A/m + 0.01 I, with A and q uniform in (-1, 1).
pub fn dense(m: usize, seed: u64) -> Case {
    let mut rng = Rng::new(seed);
    let a = uniform(&mut rng, m * m);
    let column = |j: usize| &a[j * m..][..m];
    Case::from_rows(uniform(&mut rng, m), |i, row| {
        for j in 0..m {
            let dot: f64 = column(i).iter().zip(column(j)).map(|(a, b)| a * b).sum();
            row.push((j, dot / m as f64));
        }
        row.push((i, 0.01));
    })
}

/// A positive definite diagonal matrix bordered by a dense first row and column of both signs.
/// Eliminated in the given order, it fills in completely.
pub fn arrow(n: usize) -> Case {
    let mut rng = Rng::new(1);
    let border = uniform(&mut rng, n);
    Case::from_rows(uniform(&mut rng, n), |i, row| {
        if i == 0 {
            row.push((0, n as f64 / 2.0));
            row.extend((1..n).map(|j| (j, border[j])));
        } else {
            row.extend([(0, border[i]), (i, rng.uniform(2.0, 3.0))]);
        }
    })
}

/// n independent 1 x 1 problems.
pub fn components(n: usize) -> Case {
    let mut rng = Rng::new(1);
    Case::from_rows(uniform(&mut rng, n), |i, row| row.push((i, rng.uniform(0.5, 2.0))))
}
