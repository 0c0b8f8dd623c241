//! Friction with a term, an operator and moving bounds, in every combination, on planted answers.

use std::sync::Arc;

use lcp::{Layout, Problem};

use crate::common::problems::{Case, Rng};
use crate::common::{load, stress};
use crate::planted::plant;
use crate::{assert_near, callback, succeeds};

/// `0.02 (x^3 - planted^3)` on every row, and a little of the next unknown's.
fn add_term(problem: &mut Problem, planted: &[f64], how: usize) {
    let (n, planted) = (planted.len(), planted.to_vec());
    let cube = move |x: &[f64], i: usize| x[i].powi(3) - planted[i].powi(3);
    problem.set_term(callback(move |x, i| 0.02 * cube(x, i) + 0.002 * cube(x, (i + 1) % n)));
    let (rows, cols): (Vec<_>, Vec<_>) = (0..2 * n).map(|k| (k / 2, k.div_ceil(2) % n)).unzip();
    let values = callback(move |x, k| [0.06, 0.006][k % 2] * x[k.div_ceil(2) % n].powi(2));
    if how > 0 {
        problem
            .set_term_jacobian(values.filter(|_| how > 1), &rows, &cols, Layout::default())
            .unwrap();
    }
}

/// Every finite bound follows a tenth of another unknown. Those of contacts must have no effect.
fn move_bounds(problem: &mut Problem, case: &Case, x: &[f64], rng: &mut Rng) {
    let (rows, cols): (Vec<_>, Vec<_>) = (0..case.n).map(|i| (i, rng.below(case.n))).unzip();
    let [lower, upper] = [&case.lower, &case.upper].map(|bounds| {
        bounds.iter().zip(&cols).map(|(bound, &j)| bound - 0.1 * x[j]).collect::<Vec<_>>()
    });
    problem.set_bounds(Some(&lower), Some(&upper)).unwrap();
    for set in [Problem::set_moving_lower, Problem::set_moving_upper] {
        set(problem, &rows, &cols, &vec![0.1; case.n], Layout::default()).unwrap();
    }
}

#[test]
fn every_combination_finds_the_planted_answer() {
    for seed in 0..280 * stress() {
        let ((case, x, states), rng) = (plant(seed), &mut Rng::new(!seed));
        let features = 1 + seed % 7;
        let mut problem = load(&case);
        if features & 1 != 0 {
            let (own, stored) = (Arc::new(case.clone()), [0.0, 0.5][rng.below(2)]);
            problem
                .update_values(&case.values.iter().map(|a| stored * a).collect::<Vec<_>>())
                .unwrap();
            let product = callback(move |x, i| {
                (1.0 - stored) * own.row(i).map(|(j, a)| a * x[j]).sum::<f64>()
            });
            let diagonal = vec![1.0 - stored; case.n];
            problem.set_operator(product, (rng.below(2) == 0).then_some(&diagonal), false).unwrap();
            problem.set_preconditioner(callback(|x, i| 0.9 * x[i]).filter(|_| rng.below(2) == 0));
        }
        if features & 2 != 0 {
            add_term(&mut problem, &x, rng.below(3));
        }
        if features & 4 != 0 {
            move_bounds(&mut problem, &case, &x, rng);
        }
        for start in
            [None, Some(x.iter().map(|x| x + rng.uniform(-1.0, 1.0)).collect()), Some(x.clone())]
        {
            problem.set_start(start.as_deref()).unwrap();
            let solution = succeeds(&mut problem);
            assert_near(solution.x(), &x, 0.1);
            assert_eq!(solution.contacts(), states, "seed {seed}");
        }
    }
}
