//! Threads, limits and progress.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lcp::Status;

use crate::common::problems::torsion;
use crate::common::{self, attempt, load};
use crate::generators::{islands, named, vortex};
use crate::{multilevel, solved};

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let meshes = ["torsion-200", "ball3d-35", "triangles+jump+shuffled-150"].map(named);
    for case in meshes.into_iter().chain([vortex(150, 1e3), islands(150, 1e6, 0.0)]) {
        let alone = solved(&case);
        for threads in [2, 5] {
            let mut options = multilevel();
            options.set_threads(threads).unwrap();
            assert!(common::solved(&case, &options).x() == alone.x(), "{threads} threads");
        }
    }
}

#[test]
fn progress_is_reported_each_cycle_and_a_stop_returns_that_iterate() {
    let case = named("triangles+shuffled-80");
    let (mut options, seen) = (multilevel(), Arc::new(Mutex::new(Vec::new())));
    let sink = seen.clone();
    options.set_progress(Some(Box::new(move |cycle, residual| {
        sink.lock().unwrap().push((cycle, residual));
        if cycle == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })));
    let solution = attempt(&mut load(&case), &options);
    let seen = seen.lock().unwrap();
    assert_eq!(solution.status(), Status::Stopped);
    assert!(seen.iter().map(|report| report.0).eq(1..=3));
    let residual = case.residual(solution.x());
    assert!(
        residual < seen[0].1 && (seen[2].1 / residual - 1.0).abs() < 1e-2,
        "{residual:e}, {seen:?}"
    );
}

#[test]
fn a_handle_that_met_a_limit_can_go_on() {
    let case = torsion(100);
    let (mut problem, mut options) = (load(&case), multilevel());
    options.set_time_limit(Some(Duration::from_nanos(1)));
    assert_eq!(attempt(&mut problem, &options).status(), Status::TimeLimit);
    options = multilevel();
    options.set_max_iterations(Some(2));
    let partial = attempt(&mut problem, &options);
    assert_eq!((partial.status(), partial.iterations()), (Status::IterationLimit, 2));
    assert!(case.residual(attempt(&mut problem, &multilevel()).x()) <= 1e-8);
}

#[test]
fn a_tolerance_below_rounding_ends_at_rounding() {
    let case = named("triangles-100");
    let mut options = multilevel();
    options.set_tolerance(1e-30).unwrap();
    let solution = common::solved(&case, &options);
    assert!(case.residual(solution.x()) < 1e-12 && solution.iterations() < 30);
}
