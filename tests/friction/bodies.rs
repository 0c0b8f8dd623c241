//! Friction on elastic bodies, whose answers are planted.

use std::sync::Arc;

use lcp::{Layout, Problem, Solution};

use crate::common::load;
use crate::common::problems::Partner::{self, *};
use crate::common::problems::{Case, Rng, rough_block};
use crate::{assert_near, callback, succeeds};

/// Displacements and forces each to six digits.
#[track_caller]
fn finds(problem: &mut Problem, case: &Case, x: &[f64]) -> Solution {
    let (solution, first) = (succeeds(problem), case.friction.normals[0] as usize);
    assert_near(&solution.x()[..first], &x[..first], 0.0);
    assert_near(&solution.x()[first..], &x[first..], 0.0);
    solution
}

fn with_equations_negated(case: &Case) -> Case {
    let sign = |i: usize| if i < case.friction.normals[0] as usize { -1.0 } else { 1.0 };
    let values = (0..case.n).flat_map(|i| case.row(i).map(move |(_, a)| sign(i) * a)).collect();
    Case { values, q: (0..case.n).map(|i| sign(i) * case.q[i]).collect(), ..case.clone() }
}

fn has_tried(solution: &Solution, words: &str) -> bool {
    solution.attempts().iter().any(|attempt| attempt.1.to_string_lossy().contains(words))
}

#[test]
fn a_body_is_factored_once_for_all_load_steps() {
    for (partner, m) in [(Base, 10), (BaseAlone, 11), (Nodes, 10), (Mortar, 9)] {
        for is_negated in [false, true] {
            let posed = |case: Case| if is_negated { with_equations_negated(&case) } else { case };
            let (mut problem, mut costs) =
                (load(&posed(rough_block(m, partner, 1.0).0)), Vec::new());
            for step in [1.0, 1.1, 2.0] {
                let (case, x) = rough_block(m, partner, step);
                problem.set_q(&posed(case.clone()).q).unwrap();
                let solution = finds(&mut problem, &case, &x);
                assert!(
                    has_tried(&solution, "factored once") && !has_tried(&solution, "on a solid"),
                    "{partner:?}"
                );
                problem.set_start(Some(solution.x())).unwrap();
                costs.push(solution.operations());
            }
            assert!(costs[1] < costs[0], "{partner:?}: {costs:?}");
        }
    }
}

/// Every twentieth displacement off the base also has a bound, which bears a force if it is a hundredth one.
fn by_multigrid(partner: Partner, m: usize, is_negated: bool) {
    let (mut case, x) = rough_block(m, partner, 1.0);
    case = if is_negated { with_equations_negated(&case) } else { case };
    for i in
        (0..case.friction.normals[0] as usize).step_by(20).filter(|i| !is_negated && i / 3 % m > 0)
    {
        case.lower[i] = x[i] - if i % 100 == 0 { 0.0 } else { 1e-7 };
        case.q[i] += if i % 100 == 0 { 100.0 } else { 0.0 };
    }
    let mut problem = load(&case);
    problem.set_near_null_space(&case.modes).unwrap();
    let solution = finds(&mut problem, &case, &x);
    assert!(solution.attempts().len() == 1 && has_tried(&solution, "on a solid"), "{solution}");
    assert!(solution.products() < 1500, "{solution}");
}

#[test]
fn a_large_block_with_bounds_gets_multigrid() {
    by_multigrid(Base, 22, false);
}

#[test]
fn a_large_floating_block_gets_multigrid() {
    by_multigrid(BaseAlone, 27, true);
}

#[test]
fn two_large_blocks_with_a_mortar_coupling_get_multigrid() {
    by_multigrid(Mortar, 24, false);
}

#[test]
fn no_start_loses_the_answer() {
    let (case, x) = rough_block(8, Base, 1.0);
    let mut problem = load(&case);
    for (seed, size) in [1e-3, 1.0, -1.0, 1e6, 1e40].into_iter().enumerate() {
        let rng = &mut Rng::new(seed as u64);
        problem
            .set_start(Some(
                &x.iter().map(|x| size * x * rng.uniform(0.0, 2.0)).collect::<Vec<_>>(),
            ))
            .unwrap();
        finds(&mut problem, &case, &x);
    }
}

/// The stored part of the problem without its stiffness, and that.
fn split(case: &Case) -> (Problem, Arc<Case>) {
    let first = case.friction.normals[0] as usize;
    let part = |is_body: bool| {
        Case::from_rows(case.q.clone(), |i, row| {
            row.extend(case.row(i).filter(|e| (i.max(e.0) < first) == is_body))
        })
    };
    let stored = Case { lower: case.lower.clone(), friction: case.friction.clone(), ..part(false) };
    (load(&stored), Arc::new(part(true)))
}

fn times(case: &Case, x: impl Fn(usize) -> f64, i: usize) -> f64 {
    case.row(i).map(|(j, a)| a * x(j)).sum()
}

#[test]
fn the_body_may_be_an_operator() {
    for (partner, has_preconditioner) in
        [(Base, false), (Base, true), (Mortar, false), (Nodes, true)]
    {
        let (case, x) = rough_block(8, partner, 1.0);
        let (mut problem, k) = split(&case);
        let diagonal: Vec<f64> = (0..case.n).map(|i| times(&k, |j| f64::from(i == j), i)).collect();
        let own = k.clone();
        problem
            .set_operator(callback(move |x, i| times(&own, |j| x[j], i)), Some(&diagonal), true)
            .unwrap();
        let jacobi = callback(move |x, i| if diagonal[i] > 0.0 { x[i] / diagonal[i] } else { 0.0 });
        problem.set_preconditioner(jacobi.filter(|_| has_preconditioner));
        finds(&mut problem, &case, &x);
    }
}

/// Each unknown also rests on a spring that stiffens as the cube of its displacement.
#[test]
fn the_body_may_be_a_term() {
    for (partner, m) in [(Base, 5), (BaseAlone, 11), (Mortar, 9)] {
        let (case, x) = rough_block(m, partner, 1.0);
        let ((mut problem, k), first) = (split(&case), case.friction.normals[0] as usize);
        let spring = move |i: usize| if i < first { 1e19 } else { 0.0 };
        let q: Vec<f64> = (0..case.n).map(|i| case.q[i] - spring(i) * x[i].powi(3)).collect();
        let entries: Vec<_> =
            (0..first).flat_map(|i| k.row(i).map(move |(j, a)| (i, j, a))).collect();
        let (rows, cols): (Vec<_>, Vec<_>) = entries.iter().map(|entry| (entry.0, entry.1)).unzip();
        let tangent = callback(move |x, e| {
            let (i, j, a) = entries[e];
            a + if i == j { 3.0 * spring(i) * x[i] * x[i] } else { 0.0 }
        });
        problem.set_q(&q).unwrap();
        problem.set_term(callback(move |x, i| times(&k, |j| x[j], i) + spring(i) * x[i].powi(3)));
        problem.set_term_jacobian(tangent, &rows, &cols, Layout::default()).unwrap();
        assert!(finds(&mut problem, &case, &x).iterations() < 20, "{partner:?}");
    }
}
