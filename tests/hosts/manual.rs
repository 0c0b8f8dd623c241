//! Every whole program in the README and the language pages compiles and runs.

use std::fs;

use crate::toolchain::{Program, read, scratch};

/// Runs the blocks fenced as `language` that hold `mark`. There must be one.
fn run_blocks(page: &str, language: &str, mark: &str, extension: &str) {
    let text = read(page);
    let opening = format!("```{language}\n");
    let blocks = text.split(&opening).skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let programs: Vec<_> = blocks.filter(|block| block.contains(mark)).collect();
    assert!(!programs.is_empty(), "{page} has no {language} program");
    for program in programs {
        let source = scratch("manual").join("block").with_extension(extension);
        fs::write(&source, program).unwrap();
        assert_ne!(Program::compile(source, &[]).run(&[]), "", "{page}: nothing was printed");
    }
}

#[test]
fn the_readme_runs() {
    run_blocks("README.md", "c", "main(", "c");
}

#[test]
fn the_language_pages_run() {
    run_blocks("docs/c.md", "c", "main(", "c");
    run_blocks("docs/cpp.md", "cpp", "main(", "cpp");
    run_blocks("docs/fortran.md", "fortran", "end program", "f90");
    run_blocks("docs/fortran.md", "fortran", "      PROGRAM", "f");
}
