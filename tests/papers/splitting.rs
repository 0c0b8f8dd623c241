//! Mangasarian 1990.

use std::ops::ControlFlow::Continue;
use std::sync::{Arc, Mutex};

use lcp::{Layout, Method, Options, Solution};
use proptest::proptest;

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, distance, load, oracle, solved, using};
use crate::families::*;

fn in_blocks(n: usize, size: usize) -> Options {
    let mut options = using(Method::Splitting);
    options.set_blocks(Some(&(0..n).map(|i| (i / size) as i32).collect::<Vec<_>>())).unwrap();
    options
}

/// `A'A` of a third of full rank, with a `q` for which a whole polyhedron solves it.
fn singular(rng: &mut Rng, n: usize) -> Case {
    let a: Vec<Vec<f64>> = (0..n).map(|_| vector(rng, n / 3, -1.0, 1.0)).collect();
    let m: Vec<f64> = (0..n * n).map(|k| times(&a[k / n], &a[k % n])[0]).collect();
    let q: Vec<f64> = times(&m, &vector(rng, n, 0.0, 1.0)).iter().map(|v| -v).collect();
    Case::from_dense(&m, &q)
}

#[test]
fn an_exact_step_solves_the_papers_subproblem() {
    let (n, shift, case) = (8, 0.9, problems::dense(8, 5));
    let (m, start) = (case.dense(), vec![0.3; 8]);
    let b: Vec<f64> = (0..n * n)
        .map(|k| f64::from(k / n / 4 == k % n / 4) * m[k] + f64::from(k / n == k % n) * shift)
        .collect();
    let q: Vec<f64> = case.w(&start).iter().zip(times(&b, &start)).map(|(w, bx)| w - bx).collect();
    let (mut options, mut problem) = (in_blocks(n, 4), load(&case));
    options.set_shift(shift).unwrap();
    options.set_exact_inner(true);
    options.set_max_iterations(Some(1));
    problem.set_start(Some(&start)).unwrap();
    for floor in [0.0, 0.5] {
        options.set_floor(Some(&[floor; 8])).unwrap();
        let subproblem = Case { lower: vec![floor * 0.3; n], ..Case::from_dense(&b, &q) };
        assert!(
            distance(attempt(&mut problem, &options).x(), &oracle::enumerate(&subproblem).unwrap())
                < 1e-13
        );
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn the_iterates_converge_where_solutions_are_not_unique(seed: u64, size in 1..8usize) {
        let mut rng = Rng::new(seed);
        let case = singular(&mut rng, 24);
        let iterates = Arc::new(Mutex::new(Vec::new()));
        let (mut options, sink) = (in_blocks(24, size), iterates.clone());
        options.set_tolerance(1e-13).unwrap();
        options.set_floor_callback(Some(Box::new(move |_, x, _| {
            sink.lock().unwrap().push(x.to_vec());
            Continue(())
        })));
        let limit = solved(&case, &options);
        let tail = iterates.lock().unwrap().split_off(limit.iterations() as usize * 3 / 4);
        let travel: f64 = tail.windows(2).map(|pair| distance(&pair[0], &pair[1])).sum();
        assert!(tail.len() > 5 && travel < 1e-6, "the last quarter travels {travel:e}");

        let mut problem = load(&case);
        problem.set_start(Some(&vector(&mut rng, 24, 0.0, 3.0))).unwrap();
        let other = attempt(&mut problem, &options);
        assert!(case.residual(other.x()) < 1e-8 && distance(other.x(), limit.x()) > 0.1);
    }

    #[test]
    fn it_agrees_with_enumeration(seed: u64, n in 1..8usize) {
        let case = boxed(&mut Rng::new(seed), problems::dense(n, seed));
        assert!(distance(solved(&case, &using(Method::Splitting)).x(), &oracle::enumerate(&case).unwrap()) < 1e-5);
    }
}

#[test]
fn inexact_inner_solves_do_less_work() {
    let (case, mut options) = (problems::bearing(24), in_blocks(576, 144));
    let inexact = solved(&case, &options);
    options.set_exact_inner(true);
    let exact = solved(&case, &options);
    assert!(
        inexact.inner_iterations() > 0 && 2 * inexact.inner_iterations() < exact.inner_iterations()
    );
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let (case, mut options) = (problems::ball3d(13), using(Method::Splitting));
    let alone = solved(&case, &options);
    for threads in [2, 5] {
        options.set_threads(threads).unwrap();
        let shared = solved(&case, &options);
        assert_eq!((shared.x(), shared.inner_iterations()), (alone.x(), alone.inner_iterations()));
    }
}

#[test]
fn the_shift_is_held_to_its_bound() {
    // For all ones in blocks of one row, M / 2 - I has the largest eigenvalue n / 2 - 1.
    let (case, mut options) = (Case::from_dense(&[1.0; 100], &[-1.0; 10]), in_blocks(10, 1));
    solved(&case, &options);
    options.set_shift(4.1).unwrap();
    solved(&case, &options);
    options.set_shift(3.9).unwrap();
    let refusal = lcp::solve(&mut load(&case), &options, &mut Solution::default()).unwrap_err();
    assert!(refusal.to_string().contains("about 4.0"), "{refusal}");
}

#[test]
fn the_callers_matrix_is_the_splitting() {
    // The lower triangle makes each step a Gauss-Seidel sweep.
    let case = problems::torsion(6);
    let lower: Vec<_> = (0..36)
        .flat_map(|i| case.row(i).filter(move |e| e.0 <= i).map(move |(j, v)| (i, (j, v))))
        .collect();
    let (rows, (cols, values)): (Vec<_>, (Vec<_>, Vec<_>)) = lower.into_iter().unzip();
    let mut options = using(Method::Splitting);
    options.set_splitting_matrix(36, &rows, &cols, &values, Layout::default()).unwrap();
    solved(&case, &options);
    options.set_exact_inner(true);
    options.set_max_iterations(Some(3));
    let expected = (0..3).fold(case.origin(), |x, k| {
        paper_step(&case, &x, (1.0, 1.0, &[0.25; 36]), lcp::Sweep::Forward, k)
    });
    assert!(distance(attempt(&mut load(&case), &options).x(), &expected) < 1e-14);
}
