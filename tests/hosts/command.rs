//! The `lcp` command.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::toolchain::{output, read, root, scratch};

const LCP: &str = env!("CARGO_BIN_EXE_lcp");

/// A folder with a problem whose solution is (1, 2, 0) with w = (0, 0, 1), and some others.
struct Files(PathBuf);

impl Files {
    fn new() -> Self {
        let folder = scratch("command");
        for (name, text) in [
            ("M", "%%MatrixMarket matrix array real general\n3 3\n4\n-2\n0\n-1\n4\n-2\n0\n-1\n4\n"),
            ("q", "%%MatrixMarket matrix array real general\n3 1\n-2\n-6\n5\n"),
            ("M.csv", "a,b,c\r\n4,-1,0\r\n-2,4,-1\r\n0,-2,4\r\n"),
            ("q.csv", "q;lower;upper\n-2,0;0;inf\n-6;0;inf\n5;0;inf\n"),
            ("singular", "1 -1 0\n-1 1 0\n0 0 1\n"),
            ("upper", "4 -1 0\n0 4 -1\n0 0 4\n"),
            ("close", "1 1\n1 1.0001\n"),
            ("free", "-2 -inf inf\n-2.0001 -inf inf\n"),
            ("torn", "4 -1 0\n-2 4\n0 -2 4\n"),
        ] {
            fs::write(folder.join(name), text).unwrap();
        }
        Files(folder)
    }

    /// The exit code, the output and the errors.
    fn run(&self, line: &str) -> (i32, String, String) {
        let ended = output(Command::new(LCP).args(line.split_whitespace()).current_dir(&self.0));
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (ended.status.code().unwrap(), text(ended.stdout), text(ended.stderr))
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json")).1).unwrap()
    }
}

#[test]
fn it_solves_and_writes_x_and_w() {
    let files = Files::new();
    let (code, out, errors) = files.run("solve M q -x x --write-w=w");
    assert!(code == 0 && out.starts_with("status: LCP_OK") && errors.is_empty(), "{out}{errors}");
    for (name, wanted) in [("x", [1.0, 2.0, 0.0]), ("w", [0.0, 0.0, 1.0])] {
        let found = lcp::read_vector(files.0.join(name), 3).unwrap();
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
    }
    let (clean, table) = (files.json("solve M q"), files.json("solve M.csv q.csv"));
    assert_eq!((&clean["x"], &clean["w"]), (&table["x"], &table["w"]));
    assert_eq!((&clean["status"], &clean["active"]), (&json!("LCP_OK"), &json!(1)));
    assert_eq!(
        files.run("solve M q --start x --max-iterations 0 -q"),
        (0, String::new(), String::new())
    );
}

#[test]
fn its_options_reach_the_solve() {
    let files = Files::new();
    let one_sweep = |more: &str| {
        files.json(&format!("solve M q -m psor --omega 1 --max-iterations 1 {more}"))["x"].clone()
    };
    assert_eq!(one_sweep(""), json!([0.5, 1.75, 0.0]));
    assert_eq!(one_sweep("--sweep jacobi --lambda 0.5"), json!([0.25, 0.75, 0.0]));
    assert_eq!(one_sweep("--sweep backward"), json!([0.875, 1.5, 0.0]));
    let sweeps = |more: &str| {
        files.json(&format!("solve M q -m psor --omega 1 {more}"))["iterations"].as_u64()
    };
    assert!(sweeps("-t 1d-3") < sweeps("") && sweeps("--absolute-tolerance 0.01") < sweeps(""));
    let ignored = files.json("solve M q --method Interior_Point --threads 2 --ordering coloured");
    assert!(
        ignored["method"] == "interior-point" && ignored["warnings"].as_array().unwrap().len() == 2
    );
    assert!(files.run("solve M q -v -m lemke").2.contains("lemke: the caller asked for it"));
}

#[test]
fn it_says_what_success_rests_on() {
    let files = Files::new();
    let waived = files.json("solve M q --no-estimate");
    assert!(waived["status"] == "LCP_OK" && waived["error_estimate"].is_null(), "{waived}");
    for (line, wanted) in [
        ("solve M q --max-iterations 0", "LCP_ASSURED_NONE"),
        ("solve M q", "LCP_ASSURED_DIGITS"),
        ("solve M q --no-estimate", "LCP_ASSURED_RESIDUAL"),
        ("solve M q -m psor --absolute-tolerance 0.01", "LCP_ASSURED_RESIDUAL"),
        ("solve close free", "LCP_ASSURED_DIGITS"),
        ("solve close free --data-precision 6e-8", "LCP_ASSURED_BACKWARD"),
    ] {
        assert_eq!(files.json(line)["assurance"], wanted, "{line}");
        assert!(files.run(line).1.contains(&format!("\nassurance: {wanted}\n")), "{line}");
    }
}

#[test]
fn it_analyzes() {
    let files = Files::new();
    let (code, out, _) = files.run("analyze M");
    assert!(code == 0 && out.contains("symmetric: no\nZ-matrix: yes\nM-matrix: yes"), "{out}");
    let report = files.json("analyze M.csv q --omega 1");
    assert!(report["m_matrix"] == true && report["rate"].as_f64().unwrap() < 1.0, "{report}");
}

#[test]
fn exit_codes_tell_what_happened() {
    let files = Files::new();
    let before = fs::read(files.0.join("q")).unwrap();
    for (line, wanted, words) in [
        ("--help", 0, "lcp solve M q"),
        ("-V", 0, env!("CARGO_PKG_VERSION")),
        ("solve upper q -q", 0, "warning: M is triangular"),
        ("solve M q -m psor --max-iterations 2", 1, "LCP_ITERATION_LIMIT"),
        ("solve M q -m psor -t 0 --time-limit 0", 2, "LCP_TIME_LIMIT"),
        ("solve singular q -q", 3, "no solution"),
        ("solve singular q -m projection", 4, "LCP_NOT_SOLVED"),
        ("", 64, "expected 'solve M q'"),
        ("M q", 64, "found 'M'"),
        ("solve M", 64, "2 files"),
        ("solve M q --omega", 64, "--omega"),
        ("solve M q --threads two", 64, "--threads is 'two'"),
        ("solve M q --data-precision -1e-8", 64, "0 <= relative < 1"),
        ("solve M q --data-precision nan", 64, "0 <= relative < 1"),
        ("solve M q --data-precision 1", 64, "0 <= relative < 1"),
        ("solve M q -m simplex", 64, "auto, psor"),
        ("solve M q --tol 1", 64, "no option --tol"),
        ("solve M q -x ./q", 64, "named twice"),
        ("solve M q -x out -w out", 64, "named twice"),
        ("analyze M -x out", 64, "analyze has no x"),
        ("solve torn q", 65, "torn, line 2"),
        ("solve M q --start q.csv", 65, "3 columns"),
        ("solve M absent", 66, "absent"),
        ("solve M q -x nowhere/x", 66, "nowhere"),
    ] {
        let (code, out, errors) = files.run(line);
        assert!(
            code == wanted && format!("{out}{errors}").contains(words),
            "{line}: {code}\n{out}{errors}"
        );
    }
    assert_eq!(fs::read(files.0.join("q")).unwrap(), before);
    assert!(files.json("solve M a\"b\\c")["error"].as_str().unwrap().contains("'a\"b\\c'"));
}

#[test]
fn a_terminal_gets_a_progress_line_that_is_wiped() {
    let files = Files::new();
    let line = format!("'{LCP}' solve M q -m psor");
    let shown =
        output(Command::new("script").args(["-qec", &line, "/dev/null"]).current_dir(&files.0));
    let text = String::from_utf8(shown.stdout).unwrap();
    assert!(
        text.starts_with("\riteration 1, residual") && text.contains("  \rstatus: LCP_OK"),
        "{text:?}"
    );
}

#[test]
fn the_manual_has_every_option() {
    let (help, manual) = (Files::new().run("--help").1, read("docs/command.md"));
    for option in help.split([' ', '\n']).filter(|word| word.starts_with("--")) {
        assert!(manual.contains(option), "docs/command.md lacks {option}");
    }
}

#[test]
#[ignore = "needs the folder that LCP_CORPUS names"]
fn it_takes_a_large_problem_of_the_corpus() {
    let corpus = std::env::var_os("LCP_CORPUS").expect("LCP_CORPUS is not set");
    let stem = root().join(corpus).join("contact-fc2d-granularflowonwall-07002-00801");
    let files = ["M.mtx", "q.mtx"].map(|extension| stem.with_extension(extension));
    let ended = output(Command::new(LCP).arg("solve").args(files));
    assert!(
        ended.status.success() && String::from_utf8_lossy(&ended.stdout).contains("unknowns: 7002")
    );
}
