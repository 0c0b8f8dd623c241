//! Answers that owe nothing to the library: Gaussian elimination, and every active set in turn.

use super::problems::Case;

/// Solves the row-major system `a x = b`, unless it is singular to rounding.
pub fn eliminate(mut a: Vec<f64>, mut b: Vec<f64>) -> Option<Vec<f64>> {
    let n = b.len();
    let size = a.iter().fold(0.0, |top: f64, value| top.max(value.abs()));
    for k in 0..n {
        let best = (k..n).max_by(|&i, &j| a[i * n + k].abs().total_cmp(&a[j * n + k].abs()))?;
        if a[best * n + k].abs() <= 1e-13 * size {
            return None;
        }
        (0..n).for_each(|j| a.swap(k * n + j, best * n + j));
        b.swap(k, best);
        for i in (0..n).filter(|&i| i != k) {
            let factor = a[i * n + k] / a[k * n + k];
            (k..n).for_each(|j| a[i * n + j] -= factor * a[k * n + j]);
            b[i] -= factor * b[k];
        }
    }
    Some((0..n).map(|i| b[i] / a[i * n + i]).collect())
}

/// The first solution whose free block is nonsingular.
pub fn enumerate(case: &Case) -> Option<Vec<f64>> {
    let (n, m) = (case.n, case.dense());
    // A row is free or on one of its finite bounds.
    let states: Vec<Vec<Option<f64>>> = (0..n)
        .map(|i| {
            [case.lower[i], case.upper[i]]
                .into_iter()
                .filter(|b| b.is_finite())
                .map(Some)
                .chain([None])
                .collect()
        })
        .collect();
    (0..states.iter().map(Vec::len).product()).find_map(|mut code: usize| {
        let (mut a, mut b): (_, Vec<f64>) = (m.clone(), case.q.iter().map(|q| -q).collect());
        for (i, states) in states.iter().enumerate() {
            if let Some(bound) = states[code % states.len()] {
                (0..n).for_each(|j| a[i * n + j] = f64::from(i == j));
                b[i] = bound;
            }
            code /= states.len();
        }
        let x = eliminate(a, b)?;
        let x: Vec<f64> = (0..n).map(|i| x[i].clamp(case.lower[i], case.upper[i])).collect();
        (case.residual(&x) < 1e-10).then_some(x)
    })
}
