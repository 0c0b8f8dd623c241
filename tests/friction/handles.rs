//! Limits, steps in time, refusals and files.

use std::fs;
use std::path::Path;

use lcp::{Error, Layout, Method, Options, Problem, Solution, Status, Sweep};

use crate::assert_near;
use crate::common::problems::{Case, Friction, balls, tower};
use crate::common::{attempt, load, using};

/// Two islands, each of two contacts that press on each other.
fn pairs() -> Case {
    let entries = (0..8).flat_map(|i| [(i, i, 2.0), (i, i ^ 2, 1.0)]).collect::<Vec<_>>();
    let case = Case::from_triplets(&entries, &[-4.0, 9.0, -4.0, 0.0, -8.0, 0.0, -8.0, 0.0]);
    Case { friction: Friction::last(8, 2, vec![0.5; 4]), ..case }
}

#[test]
fn a_limit_of_one_sweep_solves_each_contact_once() {
    let first = [2.0, -1.0, 1.0, 0.5, 4.0, 0.0, 2.0, 0.0];
    let cases = [
        (Method::Psor, Sweep::Forward, 1.0, first),
        (Method::Auto, Sweep::Forward, 1.0, first),
        (Method::Psor, Sweep::Backward, 1.0, [1.0, -0.5, 2.0, 0.0, 2.0, 0.0, 4.0, 0.0]),
        (Method::Psor, Sweep::Forward, 0.5, [1.0, -0.5, 0.75, 0.125, 2.0, 0.0, 1.5, 0.0]),
    ];
    for (method, sweep, omega, x) in cases {
        let mut options = using(method);
        options.set_sweep(sweep);
        options.set_omega(omega).unwrap();
        options.set_max_iterations(Some(1));
        let solution = attempt(&mut load(&pairs()), &options);
        assert_eq!((solution.status(), solution.iterations()), (Status::IterationLimit, 1));
        assert_near(solution.x(), &x, 0.0);
        assert_near(&[solution.residual()], &[pairs().residual(&x)], 0.0);
    }
}

#[test]
fn a_used_handle_answers_as_a_fresh_one() {
    let mut used = load(&pairs());
    let changes: [fn(&mut Case); 5] = [
        |case| case.friction.mu[0] = 0.1,
        |case| case.friction = Friction::last(8, 3, vec![0.2, 0.4]),
        |case| case.lower[..2].fill(f64::NEG_INFINITY),
        |case| case.values.iter_mut().for_each(|value| *value += 0.3),
        |case| case.friction = Friction::default(),
    ];
    let mut case = pairs();
    for change in changes {
        attempt(&mut used, &Options::new());
        change(&mut case);
        let Friction { dimension, normals, mu, .. } = &case.friction;
        used.set_friction(*dimension, normals, mu, Layout::default()).unwrap();
        used.set_bounds(Some(&case.lower), None).unwrap();
        used.update_values(&case.values).unwrap();
        let [found, fresh] =
            [&mut used, &mut load(&case)].map(|problem| attempt(problem, &Options::new()));
        assert_eq!(
            (found.status(), found.x(), found.contacts()),
            (Status::Solved, fresh.x(), fresh.contacts())
        );
    }
}

#[test]
fn a_repeated_step_allocates_nothing_and_a_start_saves_iterations() {
    let (stack, pile) = (tower(&[1.0; 12], 0.5, 0.0, 1), balls(4, 4, 0.3, 1));
    for (mut case, method) in [
        (stack.contact_form(), Method::Auto),
        (pile.global_form(), Method::Auto),
        (pile.contact_form(), Method::Psor),
    ] {
        let (mut problem, options) = (load(&case), using(method));
        problem.set_start(Some(&case.origin())).unwrap();
        let mut solution = attempt(&mut problem, &options);
        let cold = solution.iterations();
        let repeats = allocation_counter::measure(|| {
            for _ in 0..4 {
                case.q
                    .iter_mut()
                    .chain(&mut case.values)
                    .enumerate()
                    .for_each(|(k, value)| *value *= if k < case.n { 1.0002 } else { 1.0001 });
                problem.set_q(&case.q).unwrap();
                problem.update_values(&case.values).unwrap();
                problem
                    .set_friction(3, &case.friction.normals, &case.friction.mu, Layout::default())
                    .unwrap();
                problem.set_start(Some(solution.x())).unwrap();
                assert_eq!(lcp::solve(&mut problem, &options, &mut solution), Ok(Status::Solved));
            }
        });
        assert!(
            repeats.count_total == 0 && solution.iterations() < cold,
            "{repeats:?}, {cold} cold\n{solution}"
        );
    }
}

#[test]
fn what_friction_cannot_be_combined_with_is_refused() {
    let refusal = |problem: &mut Problem, options: &Options| match lcp::solve(
        problem,
        options,
        &mut Solution::default(),
    ) {
        Err(Error::Unsupported(words)) => words,
        other => panic!("{other:?}"),
    };
    let (mut problem, mut jacobi) = (load(&pairs()), using(Method::Psor));
    jacobi.set_sweep(Sweep::Jacobi);
    assert!(refusal(&mut problem, &jacobi).contains("Jacobi"));
    problem.set_moving_lower(&[0], &[1], &[1.0], Layout::default()).unwrap();
    assert!(refusal(&mut problem, &using(Method::Psor)).contains("moving bounds"));
    problem.set_projection(Some(Box::new(|_, _| Ok(()))));
    assert!(refusal(&mut problem, &Options::new()).contains("friction and a projection"));
}

#[test]
fn files_hold_the_cones() {
    let paths = ["M", "q"]
        .map(|name| Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("friction.{name}.mtx")));
    let mut convex = pairs();
    convex.friction.is_convex = true;
    let planted = (0..30).map(|seed| crate::planted::plant(seed).0);
    for case in planted.chain([tower(&[1.0, 2.0], 0.3, 0.1, 1).global_form(), convex, pairs()]) {
        load(&case).write(&paths[0], &paths[1]).unwrap();
        let read = Problem::read(&paths[0], &paths[1]).unwrap();
        let [given, read] =
            [load(&case), read].map(|mut problem| attempt(&mut problem, &Options::new()));
        assert_eq!(
            (read.status(), read.x(), read.contacts()),
            (Status::Solved, given.x(), given.contacts())
        );
    }
    let text = fs::read_to_string(&paths[1]).unwrap();
    for (old, new, words) in [
        ("0.5\n", "-0.5\n", "mu must"),
        ("\n2.0\n0.0", "\n2.0\n2.0", "overlap"),
        ("\n2.0", "\n2.5", "2 to 6"),
        ("\n2.0", "\n-2.0", "one kind"),
    ] {
        fs::write(&paths[1], text.replacen(old, new, 1)).unwrap();
        let error = Problem::read(&paths[0], &paths[1]).unwrap_err();
        assert!(
            matches!(&error, Error::Format(message) if message.contains(words) && message.contains("line")),
            "{error}"
        );
    }
}

#[test]
fn a_sixth_column_is_written_only_for_shear_limits() {
    let paths = ["M", "q"]
        .map(|name| Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("limits.{name}.mtx")));
    let (case, mut texts) = (pairs(), Vec::new());
    for (limit, columns) in [(0.0, 5), (0.25, 6)] {
        let mut problem = load(&case);
        problem.set_shear_limits(Some(&vec![limit; case.friction.mu.len()])).unwrap();
        problem.write(&paths[0], &paths[1]).unwrap();
        texts.push(fs::read_to_string(&paths[1]).unwrap());
        assert!(texts[columns - 5].contains(&format!("\n{} {columns}\n", case.n)));
    }
    fs::write(&paths[1], texts[1].replacen("\n0.25\n", "\n-0.25\n", 1)).unwrap();
    let error = Problem::read(&paths[0], &paths[1]).unwrap_err().to_string();
    assert!(error.contains("shear limit") && error.contains("line"), "{error}");
}

#[test]
fn shear_limits_stay_with_their_contacts_and_no_others() {
    let case =
        Case::from_dense(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0], &[-2.0, -3.0, -4.0]);
    let mut problem = load(&case);
    problem.set_friction(2, &[0], &[0.0], Layout::default()).unwrap();
    problem.set_shear_limits(Some(&[0.5])).unwrap();
    assert!(problem.set_shear_limits(Some(&[1.0, 1.0])).is_err());
    for (normal, x) in [(0, [2.0, 1.5, 4.0]), (1, [2.0, 3.0, 1.5]), (0, [2.0, 1.0, 4.0])] {
        problem.set_friction(2, &[normal], &[0.5], Layout::default()).unwrap();
        crate::assert_near(attempt(&mut problem, &Options::new()).x(), &x, 0.0);
    }
}
