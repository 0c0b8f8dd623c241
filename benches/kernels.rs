//! The inner loops, through the public API: `make bench`.
#![allow(missing_docs)]

#[path = "../tests/common/mod.rs"]
mod common;

use common::problems::{self, Case};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use lcp::{Layout, Method, Options, Ordering, Solution};

const SWEEPS: u64 = 100;

fn time_solve(criterion: &mut Criterion, name: &str, case: &Case, options: &Options, passes: u64) {
    let (mut problem, mut solution) = (common::load(case), Solution::default());
    let mut group = criterion.benchmark_group("solve");
    group.sample_size(10).throughput(Throughput::Elements(passes * case.values.len() as u64));
    group.bench_function(name, |b| {
        b.iter(|| lcp::solve(&mut problem, options, &mut solution).unwrap())
    });
}

fn sweeps(criterion: &mut Criterion) {
    let (grid, dense) = (problems::torsion(500), problems::dense(512, 1));
    let shuffled = grid.permuted(1);
    for (name, case, ordering) in [
        ("stencil sweeps", &grid, Ordering::Natural),
        ("compressed sweeps", &shuffled, Ordering::Natural),
        ("coloured sweeps", &grid, Ordering::Coloured),
        ("dense sweeps", &dense, Ordering::Natural),
    ] {
        let mut options = common::using(Method::Psor);
        // Too slow to converge, so that every sweep is run.
        options.set_omega(0.1).unwrap();
        options.set_ordering(ordering);
        options.set_max_iterations(Some(SWEEPS));
        time_solve(criterion, name, case, &options, SWEEPS);
    }
}

fn tridiagonal(criterion: &mut Criterion) {
    time_solve(
        criterion,
        "tridiagonal",
        &problems::american_put(8001),
        &common::using(Method::Direct),
        1,
    );
}

fn import(criterion: &mut Criterion) {
    let case = problems::torsion(500);
    criterion.bench_function("import/csr", |b| b.iter(|| common::load(&case)));
    let (a, mut problem) = (problems::dense(512, 1).dense(), lcp::Problem::new(512).unwrap());
    criterion.bench_function("import/dense", |b| {
        b.iter(|| problem.set_dense(&a, 512, Layout::default()).unwrap())
    });
}

criterion_group!(kernels, sweeps, tridiagonal, import);
criterion_main!(kernels);
