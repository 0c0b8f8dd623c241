//! Operators between two bounds, under a balance of loads, and with a pointwise term.

use crate::common::load;
use crate::common::problems::Case;
use crate::operators::{half_space, implicit};
use crate::{callback, finds, plant};

/// Pressures up to a hardness under a given force. The last unknown is the approach.
#[test]
fn plastic_contact_carries_its_load() {
    for (m, hardness, sign) in [(12, 1e9, 1.0), (24, 2e8, -1.0), (30, 1.5e9, 1.0)] {
        let (case, elastic) = half_space(m);
        let n = case.n;
        let mut x: Vec<f64> = elastic.iter().map(|p| p.min(hardness)).collect();
        let mut stored = Case::from_rows(vec![0.0; n + 1], |i, row| match i < n {
            true => row.push((n, -1.0)),
            false => row.extend((0..n).map(|j| (j, sign))),
        });
        stored.upper[..n].fill(hardness);
        stored.lower[n] = f64::NEG_INFINITY;
        let sinking = [case.w(&x), vec![0.0]].concat();
        x.push(2e-6);
        let gap = |i: usize| 1e-7 * (f64::from(x[i] == 0.0) - f64::from(x[i] == hardness));
        let w = stored.w(&x);
        stored.q = (0..=n).map(|i| gap(i) - w[i] - sinking[i]).collect();
        let mut problem = load(&stored);
        let product = callback(move |v, out| out[..n].copy_from_slice(&case.w(&v[..n])));
        problem.set_operator(product, None, true).unwrap();
        let solution = finds(&mut problem, &x);
        assert!((solution.x()[n] / x[n] - 1.0).abs() < 1e-6, "{solution}");
        assert!(solution.products() < 300, "{solution}");
    }
}

/// The term's slope is less than the operator's least eigenvalue, so the answer is unique.
#[test]
fn a_term_may_soften_or_stiffen() {
    for (m, slope) in [(10, -0.2), (24, -0.1), (16, 3.0)] {
        let (case, x) = half_space(m);
        let slope = slope * case.row(0).next().unwrap().1;
        let term = move |p: f64| -slope * 1e8 * (-p / 1e8).exp();
        let w: Vec<f64> = case.w(&x).iter().zip(&x).map(|(w, &p)| w + term(p)).collect();
        let mut problem = implicit(&case, true, true);
        plant(&mut problem, &x, &case.lower, &w, 1e-7);
        problem.set_term(callback(move |p, out| (0..p.len()).for_each(|i| out[i] = term(p[i]))));
        let solution = finds(&mut problem, &x);
        assert_eq!(solution.attempts().len(), 1, "{solution}");
    }
}
