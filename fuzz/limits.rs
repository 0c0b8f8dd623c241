//! Past the limits on n and on entries, a call is refused before it reads or reserves anything.
#![cfg(target_os = "linux")]

use std::process::Command;
use std::ptr::null_mut;

use lcp::{Error, MAX_ENTRIES, MAX_UNKNOWNS};

use crate::api::*;
use crate::reader::Files;

const CAPPED: &str = "LCP_TEST_IS_CAPPED";

#[test]
fn refusal_is_immediate() {
    if std::env::var_os(CAPPED).is_some() {
        calls_are_refused();
        return files_are_refused();
    }
    // 256 MB and two seconds of processor time; one vector at the limit takes 8 GB.
    let child = Command::new("sh")
        .args(["-c", r#"ulimit -v 262144 && ulimit -t 2 && exec "$0" refusal_is_immediate"#])
        .arg(std::env::current_exe().unwrap())
        .env(CAPPED, "1")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&child.stdout);
    assert!(child.status.success() && printed.contains(" 1 passed"), "{child:?}");
}

#[track_caller]
fn refused(status: i32, limit: usize) {
    assert_eq!(status, ERROR_ARGUMENT, "{}", last_error());
    assert!(last_error().contains(&limit.to_string()), "{}", last_error());
}

fn calls_are_refused() {
    let (n, count) = (MAX_UNKNOWNS as i64 + 1, MAX_ENTRIES as i64 + 1);
    let (i, wide, v) = ([0_i32].as_ptr(), [0_i64].as_ptr(), [1.0].as_ptr());
    let (mut problem, mut options) = (null_mut(), null_mut());
    // SAFETY: the handles are live, and the short arrays must be refused unread.
    unsafe {
        refused(lcp_problem_new(n, &mut problem), MAX_UNKNOWNS);
        refused(lcp_problem_new(i64::MAX, &mut problem), MAX_UNKNOWNS);
        // Within the limit the cap bites, and that too is an error and not an abort.
        assert_eq!(lcp_problem_new(n - 1, &mut problem), -3);

        let side = MAX_ENTRIES.isqrt() as i64 + 1;
        assert_eq!(lcp_problem_new(side, &mut problem), OK);
        refused(lcp_problem_set_dense(problem, v, side, 0), MAX_ENTRIES);
        refused(lcp_problem_set_banded(problem, side, side, v, 2 * side + 1, 0), MAX_ENTRIES);
        refused(lcp_problem_set_coo64(problem, count, wide, wide, v, 0), MAX_ENTRIES);
        for set in [
            lcp_problem_set_coo,
            lcp_problem_set_moving_lower,
            lcp_problem_set_moving_upper,
            lcp_problem_set_term_bound,
        ] {
            refused(set(problem, count, i, i, v, 0), MAX_ENTRIES);
        }
        let starts: Vec<i64> = (0..=side).map(|row| row * count / side).collect();
        let narrow: Vec<i32> = starts.iter().map(|&start| start as i32).collect();
        refused(lcp_problem_set_csr(problem, narrow.as_ptr(), i, v, 0), MAX_ENTRIES);
        refused(lcp_problem_set_csc64(problem, starts.as_ptr(), wide, v, 0), MAX_ENTRIES);
        lcp_problem_free(problem);

        assert_eq!(lcp_options_new(&mut options), OK);
        refused(lcp_options_set_diagonal(options, n, v), MAX_UNKNOWNS);
        refused(lcp_options_set_floor(options, n, v), MAX_UNKNOWNS);
        refused(lcp_options_set_blocks(options, n, i), MAX_UNKNOWNS);
        refused(lcp_options_set_splitting_matrix(options, n, 1, i, i, v, 0), MAX_UNKNOWNS);
        refused(lcp_options_set_splitting_matrix(options, 1, count, i, i, v, 0), MAX_ENTRIES);
        lcp_options_free(options);
    }
}

fn files_are_refused() {
    for (format, n, count, cause) in [
        ("coordinate", MAX_UNKNOWNS + 1, "1", "limit"),
        ("coordinate", 100_000, "2000000001", "limit"),
        ("array", 100_000, "", "limit"),
        ("coordinate", MAX_UNKNOWNS, "1", "claim"),
    ] {
        let matrix =
            format!("%%MatrixMarket matrix {format} real general\n{n} {n} {count}\n1 1 1\n");
        let vectors = format!("%%MatrixMarket matrix coordinate real general\n{n} 1 0\n");
        let outcome = Files::new([matrix.as_bytes(), vectors.as_bytes()]).read();
        assert!(
            matches!(&outcome, Err(Error::Format(text)) if text.contains(cause)),
            "{outcome:?}"
        );
    }
}
