//! Time stepping: what a handle keeps never changes an answer, and saves the allocations.

use lcp::{Layout, Method, Options, Ordering, Solution, Status};

use crate::common::problems::{self, Case, Rng};
use crate::common::{attempt, distance, load, using};

fn settings(method: Method) -> Options {
    let mut options = using(method);
    options.set_tolerance(1e-11).unwrap();
    options
}

#[test]
fn a_used_handle_answers_as_a_fresh_one_after_any_changes() {
    let mut coloured = settings(Method::Psor);
    coloured.set_ordering(Ordering::Coloured);
    let methods = [
        Method::Auto,
        Method::Psor,
        Method::Direct,
        Method::Pivoting,
        Method::InteriorPoint,
        Method::Multilevel,
        Method::Newton,
    ];
    let options: Vec<Options> = methods.map(settings).into_iter().chain([coloured]).collect();
    let mut rng = Rng::new(6);
    for family in [
        vec![problems::bearing(24), problems::convection(24), problems::torsion(24).permuted(1)],
        vec![
            problems::american_put(36),
            problems::dense(36, 1),
            problems::torsion(6),
            problems::arrow(36),
        ],
    ] {
        let (mut case, mut start) = (family[0].clone(), None::<Vec<f64>>);
        let (mut used, mut last) = (load(&case), case.origin());
        for step in 0..250 {
            match rng.below(6) {
                0 => {
                    case.q
                        .iter_mut()
                        .for_each(|q| *q = *q * rng.uniform(0.9, 1.1) + rng.uniform(-1e-3, 1e-3));
                    used.set_q(&case.q).unwrap();
                }
                1 => {
                    let (floor, ceiling) =
                        (rng.uniform(-0.1, 0.0), [0.05, f64::INFINITY][rng.below(2)]);
                    (case.lower, case.upper) = (vec![floor; case.n], vec![ceiling; case.n]);
                    used.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
                }
                2 => {
                    start = (rng.below(3) > 0).then(|| last.clone());
                    used.set_start(start.as_deref()).unwrap();
                }
                3 => {
                    for i in 0..case.n {
                        let diagonal = case.starts[i] as usize
                            + case.row(i).position(|entry| entry.0 == i).unwrap();
                        case.values[diagonal] *= rng.uniform(1.0, 1.02);
                    }
                    used.update_values(&case.values).unwrap();
                }
                4 => {
                    let other = family[rng.below(family.len())].clone();
                    case = Case {
                        starts: other.starts,
                        cols: other.cols,
                        values: other.values,
                        ..case
                    };
                    used.set_csr(&case.starts, &case.cols, &case.values, Layout::default())
                        .unwrap();
                }
                _ => assert!(used.set_q(&vec![f64::NAN; case.n]).is_err()),
            }
            let (options, mut fresh) = (&options[rng.below(options.len())], load(&case));
            fresh.set_start(start.as_deref()).unwrap();
            let (found, expected) = (attempt(&mut used, options), attempt(&mut fresh, options));
            assert_eq!(
                (found.status(), expected.status()),
                (Status::Solved, Status::Solved),
                "step {step}, {options:?}"
            );
            let size = distance(expected.x(), &vec![0.0; case.n]);
            assert!(
                case.residual(found.x()) < 1e-9 && distance(found.x(), expected.x()) <= 1e-7 * size,
                "step {step}, {options:?}"
            );
            last = found.x().to_vec();
        }
    }
}

#[test]
fn a_repeated_solve_allocates_nothing() {
    let mut coloured = using(Method::Psor);
    coloured.set_ordering(Ordering::Coloured);
    let mut jacobi = using(Method::Psor);
    jacobi.set_sweep(lcp::Sweep::Jacobi);
    jacobi.set_omega(0.4).unwrap();
    for (case, options) in [
        (problems::dense(40, 1), jacobi),
        (problems::torsion(30), using(Method::Psor)),
        (problems::torsion(30), coloured),
        (problems::dense(40, 1), using(Method::Psor)),
        (problems::american_put(801), using(Method::Direct)),
        (problems::american_put(801), Options::new()),
        (problems::dense(8, 1), Options::new()),
        (problems::dense(100, 1), Options::new()),
        (problems::dense(100, 1), using(Method::Pivoting)),
    ] {
        let (mut problem, mut solution) = (load(&case), Solution::default());
        let (mut q, mut values) = (case.q.clone(), case.values.clone());
        problem.set_start(Some(&case.origin())).unwrap();
        let first =
            allocation_counter::measure(|| _ = lcp::solve(&mut problem, &options, &mut solution));
        let repeats = allocation_counter::measure(|| {
            for step in 0..6 {
                q.iter_mut()
                    .enumerate()
                    .for_each(|(i, q)| *q *= 1.0 + 0.01 * ((i + step) % 3) as f64);
                values.iter_mut().for_each(|value| *value *= 1.01);
                problem.set_q(&q).unwrap();
                problem.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
                problem.set_start((step % 3 > 0).then_some(solution.x())).unwrap();
                problem.update_values(&values).unwrap();
                assert_eq!(lcp::solve(&mut problem, &options, &mut solution), Ok(Status::Solved));
            }
        });
        assert!(first.count_total > 0);
        assert_eq!(repeats.count_total, 0, "n = {}, {options:?}", case.n);
    }
}

#[test]
fn a_refused_solve_keeps_what_was_prepared() {
    let (mut problem, options) = (load(&problems::torsion(30)), using(Method::Psor));
    let (mut solution, mut too_far) = (attempt(&mut problem, &options), using(Method::Psor));
    too_far.set_omega(2.5).unwrap();
    assert!(lcp::solve(&mut problem, &too_far, &mut solution).is_err());
    let repeat = allocation_counter::measure(|| {
        assert_eq!(lcp::solve(&mut problem, &options, &mut solution), Ok(Status::Solved));
    });
    assert_eq!(repeat.count_total, 0);
}
