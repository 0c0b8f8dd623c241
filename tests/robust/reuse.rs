//! A handle that has solved before gives the answers of a fresh one.

use lcp::{Method, Options, Status};

use crate::common::problems::{Case, Rng, by_name};
use crate::common::{attempt, distance, load, using};
use crate::families::contacts;

fn nudge(values: &mut [f64], rng: &mut Rng, size: f64) {
    values.iter_mut().for_each(|value| *value *= 1.0 + size * rng.uniform(-1.0, 1.0));
}

/// Takes one handle through changes of every kind, and compares it with a new one after each.
fn follow(mut case: Case, options: &Options, unique: bool) {
    let (rng, mut kept) = (&mut Rng::new(3), load(&case));
    let mut start: Option<Vec<f64>> = None;
    for round in 0..16 {
        match round % 4 {
            1 => case.upper[rng.below(case.n)] = 50.0,
            2 => case.values.iter_mut().for_each(|value| *value *= 1.25),
            _ if unique => nudge(&mut case.q, rng, [0.02, 1.5][round % 8 / 4]),
            _ => case.q.iter_mut().for_each(|q| *q *= 1.1),
        }
        kept.update_values(&case.values).unwrap();
        kept.set_q(&case.q).unwrap();
        kept.set_bounds(Some(&case.lower), Some(&case.upper)).unwrap();
        let mut fresh = load(&case);
        let [old, new] = [&mut kept, &mut fresh].map(|problem| {
            problem.set_start(start.as_deref()).unwrap();
            attempt(problem, options)
        });
        assert_eq!((old.status(), new.status()), (Status::Solved, Status::Solved), "round {round}");
        let (gap, allowed) = if start.is_none() {
            (distance(old.x(), new.x()), 0.0)
        } else if unique {
            (distance(old.x(), new.x()), 1e-10)
        } else {
            // Redundant contacts leave x open, but M is symmetric semidefinite, so w is unique.
            let size = case.q.iter().fold(0.0, |top: f64, q| top.max(q.abs()));
            (distance(&case.w(old.x()), &case.w(new.x())), 1e-6 * size)
        };
        assert!(gap <= allowed, "round {round}: {gap:e}");
        assert!(case.residual(old.x()) <= 1e-8, "round {round}");
        start = (round % 5 != 4).then(|| old.x().to_vec());
    }
}

#[test]
fn changes_give_the_answers_of_a_fresh_handle() {
    let rng = &mut Rng::new(1);
    for method in [Method::Auto, Method::Pivoting] {
        for name in ["dense-7", "dense-150", "elasticity2d-12"] {
            follow(by_name(name).unwrap(), &using(method), true);
        }
        follow(contacts(60, 200, 10.0, rng), &using(method), false);
    }
}

#[test]
fn a_start_with_the_right_active_set_takes_one_step() {
    for name in ["dense-150", "plate-20"] {
        let mut case = by_name(name).unwrap();
        let mut problem = load(&case);
        let cold = attempt(&mut problem, &Options::new());
        // Doubling q and the bounds doubles x.
        case.q.iter_mut().chain(&mut case.lower).for_each(|value| *value *= 2.0);
        let inside =
            |(x, lower): (&f64, &f64)| if 2.0 * x == *lower { *lower } else { lower + 1.0 };
        let start: Vec<f64> = cold.x().iter().zip(&case.lower).map(inside).collect();
        problem.set_q(&case.q).unwrap();
        problem.set_bounds(Some(&case.lower), None).unwrap();
        problem.set_start(Some(&start)).unwrap();
        let warm = attempt(&mut problem, &Options::new());
        assert_eq!((warm.status(), warm.iterations()), (Status::Solved, 1), "{name}");
        assert!(cold.iterations() > 1);
    }
}
