//! The library does its host no harm.

use std::process::Command;

use crate::drift::header_functions;
use crate::toolchain::{Link, Program, library, output, root, scratch, succeed};

#[test]
fn a_fortran_host_keeps_its_traps() {
    Program::compile("c_tests/traps.f90", &["-ffpe-trap=invalid,zero,overflow"]).passes();
}

#[test]
fn a_c_host_keeps_its_rounding_mode_traps_and_flags() {
    Program::compile("c_tests/fp_state.c", &["-frounding-math"]).passes();
}

#[test]
fn a_c_host_keeps_fast_math() {
    Program::compile("c_tests/fp_state.c", &["-ffast-math"]).passes();
}

#[test]
fn pthreads_and_a_forked_child_solve() {
    Program::compile("c_tests/threads.c", &[]).passes().is_clean_under_valgrind();
    Program::compile("c_tests/fork.c", &[]).passes().is_clean_under_valgrind();
}

#[test]
fn openmp_threads_solve() {
    Program::compile("c_tests/openmp.f90", &["-fopenmp"]).passes();
}

#[test]
fn the_library_unloads() {
    let program = Program::compile("c_tests/unload.c", &[]);
    assert_eq!(succeed(program.command(program.link(Link::Never)).arg(library("so"))), "");
}

#[test]
fn a_rust_host_sees_the_panic_of_its_own_callback() {
    let folder = scratch("panic");
    // Through the Rust library, which shares the host's runtime and so its panic hook.
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(["--edition", "2024", "-Dwarnings", "-o", "host", "--extern"]);
    rustc.arg(format!("lcp={}", library("rlib").display()));
    let folders = |path: &std::path::Path| {
        std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path())
    };
    for build in
        folders(library("rlib").ancestors().nth(4).unwrap()).flat_map(|package| folders(&package))
    {
        rustc.arg(format!("-Ldependency={}", build.join("out").display()));
    }
    succeed(rustc.arg(root().join("c_tests/panicking.rs")).current_dir(&folder));
    let ended = output(Command::new(folder.join("host")).current_dir(&folder));
    let text = String::from_utf8_lossy(&ended.stderr);
    assert!(!ended.status.success() && text.contains("the host's own words"), "{text}");
}

#[test]
fn an_address_limit_gives_an_error() {
    assert_eq!(Program::compile("c_tests/address_limit.c", &[]).run(&["1"]), "");
}

#[test]
fn an_address_limit_gives_an_error_with_threads() {
    assert_eq!(Program::compile("c_tests/address_limit.c", &[]).run(&["2"]), "");
}

#[test]
fn any_allocation_may_fail() {
    assert_eq!(Program::compile("c_tests/failing_malloc.c", &[]).run(&["1"]), "");
}

#[test]
fn any_allocation_may_fail_with_threads() {
    assert_eq!(Program::compile("c_tests/failing_malloc.c", &[]).run(&["2"]), "");
}

#[test]
fn the_shared_library_exports_the_header_and_nothing_else() {
    let table = succeed(Command::new("readelf").args(["--dyn-syms", "-W"]).arg(library("so")));
    let mut exports: Vec<_> =
        (table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()))
            .filter(|fields| fields.len() >= 8 && ["GLOBAL", "WEAK", "UNIQUE"].contains(&fields[4]))
            .filter(|fields| fields[6] != "UND")
            .map(|fields| fields[7].to_owned())
            .collect();
    exports.sort();
    assert_eq!(exports, header_functions());
    assert!(exports.iter().all(|name| name.starts_with("lcp_")));
}
