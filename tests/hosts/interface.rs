//! The functions of the library, from each language and with both libraries.

use std::process::Command;

use crate::toolchain::{Program, compiler, library, output, root, scratch, succeed};

macro_rules! programs {
    ($($test:ident: $file:literal,)*) => {$(
        #[test]
        fn $test() {
            Program::compile(concat!("c_tests/", $file), &[]).passes().is_clean_under_valgrind();
        }
    )*};
}

programs! {
    every_layout_gives_the_same_answer: "layouts.c",
    refusals_name_their_cause_and_change_nothing: "refusals.c",
    callbacks_and_limits_work: "callbacks.c",
    every_method_solves_and_steps_in_time: "methods.c",
    extensions_and_analysis_match_closed_forms: "extensions.c",
    jacobians_and_operators_work_from_c: "operators.c",
    jacobians_and_operators_work_from_cpp: "operators.cpp",
    jacobians_and_operators_work_from_fortran: "operators.f90",
    batches_work_from_c: "batch.c",
    batches_work_from_cpp: "batch.cpp",
    batches_work_from_fortran: "batch.f90",
    friction_works_from_c: "friction.c",
    friction_works_from_cpp: "friction.cpp",
    friction_works_from_fortran: "friction.f90",
    drivers_work_from_c: "drivers.c",
    drivers_work_from_fortran_77: "drivers77.f",
    drivers_of_every_width_work_from_c: "widths.c",
    drivers_of_every_width_work_from_fortran: "widths.f90",
    skylines_are_read_in_both_directions: "skyline.c",
    warnings_and_counts_reach_c: "summary.c",
    warnings_and_counts_reach_cpp: "summary.cpp",
    old_fortran_codes_are_taken_as_they_are: "legacy.f90",
    every_function_works_from_fortran: "bindings.f90",
    the_fortran_solver_checks_sizes: "solver.f90",
    errors_are_reported_to_c: "errors.c",
    errors_are_reported_to_fortran: "errors.f90",
    errors_are_reported_to_cpp: "errors.cpp",
    the_assurance_reaches_c: "assurance.c",
    the_assurance_reaches_fortran: "assurance.f90",
    the_assurance_reaches_cpp: "assurance.cpp",
    the_cpp_header_owns_handles_and_contains_exceptions: "wrapper.cpp",
}

#[test]
fn fortran_runs_with_8_byte_integers() {
    Program::compile("c_tests/integer8.f", &["-fdefault-integer-8"]).passes();
    // The modules need the flag too.
    let folder = scratch("integer8");
    let sources = ["include/lcp.f90", "include/lcp_fortran.f90", "c_tests/integer8.f90"];
    let mut command = compiler("f90");
    command.arg("-fdefault-integer-8").args(sources.map(|source| root().join(source)));
    succeed(
        command.arg(library("a")).args(["-Wl,--gc-sections", "-o", "main"]).current_dir(&folder),
    );
    assert_eq!(succeed(&mut Command::new(folder.join("main"))), "");
}

#[test]
fn fortran_links_without_underscoring() {
    Program::compile("c_tests/underscore.f", &["-fno-underscoring"]).passes();
}

#[test]
fn old_cpp_gets_one_error() {
    let flags = ["-std=c++14", "-fsyntax-only", "-x", "c++"];
    let ended = output(compiler("cpp").args(flags).arg(root().join("include/lcp.hpp")));
    let text = String::from_utf8(ended.stderr).unwrap();
    assert!(text.matches("error:").count() == 1 && text.contains("needs C++17"), "{text}");
}

#[test]
fn eigen_storage_goes_in_as_it_is() {
    let flags = succeed(Command::new("pkg-config").args(["--cflags", "eigen3"]));
    let flags = flags.replace("-I/", "-isystem/");
    Program::compile("c_tests/eigen.cpp", &flags.split_whitespace().collect::<Vec<_>>()).passes();
}

#[test]
fn the_headers_compile_alone() {
    for (extension, language, standard, header) in [
        ("c", "c", "-std=c99", "lcp.h"),
        ("c", "c", "-std=c17", "lcp.h"),
        ("cpp", "c++", "-std=c++11", "lcp.h"),
        ("cpp", "c++", "-std=c++17", "lcp.hpp"),
        ("cpp", "c++", "-std=c++20", "lcp.hpp"),
    ] {
        let flags = [standard, "-Wshadow", "-Wconversion", "-fsyntax-only", "-x", language];
        succeed(compiler(extension).args(flags).arg(root().join("include").join(header)));
    }
}

#[test]
fn the_fortran_modules_compile_under_common_flags() {
    let modules = ["include/lcp.f90", "include/lcp_fortran.f90"].map(|file| root().join(file));
    for flag in ["-std=gnu", "-std=f2018", "-fdefault-integer-8", "-fdefault-real-8"] {
        let mut command = compiler("f90");
        succeed(command.args([flag, "-fsyntax-only"]).args(&modules).current_dir(scratch("flags")));
    }
}
