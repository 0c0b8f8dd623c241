//! What compiled callers rely on is listed in `recorded.txt`, and may only grow.
//! `make abi` records additions. It refuses a change or a removal, as the test does.

use std::collections::BTreeSet;
use std::fs;

const HEADER: &str = include_str!("../../include/lcp.h");

/// Every constant, type and function of a header, each on one line. Parameter names count, since
/// nothing else shows that two arguments of one type have changed places.
fn declarations(header: &str) -> BTreeSet<String> {
    let mut parts = header.split("/*");
    let mut code = parts.next().unwrap().to_owned();
    code.extend(parts.map(|part| part.split_once("*/").unwrap().1));
    let (directives, rest): (Vec<_>, Vec<_>) = code
        .lines()
        .filter(|line| !line.contains("extern \"C\""))
        .partition(|line| line.starts_with('#'));
    let constants = directives.into_iter().filter(|line| line.starts_with("#define"));
    constants
        .chain(rest.join(" ").split_inclusive(';'))
        .map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "))
        .filter(|text| !text.is_empty())
        .collect()
}

fn lines<'a>(set: impl Iterator<Item = &'a String>) -> String {
    set.map(|line| format!("{line}\n")).collect()
}

#[test]
fn the_interface_is_as_recorded() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/abi/recorded.txt");
    let recorded = fs::read_to_string(path).unwrap().lines().map(String::from).collect();
    let present = declarations(HEADER);
    let (lost, new) =
        (lines(BTreeSet::difference(&recorded, &present)), lines(present.difference(&recorded)));
    assert!(lost.is_empty(), "callers rely on these, which were changed or removed:\n{lost}");
    if std::env::var_os("LCP_RECORD_ABI").is_some() {
        fs::write(path, lines(present.iter())).unwrap();
    } else {
        assert!(new.is_empty(), "run `make abi` to record these additions:\n{new}");
    }
}

#[test]
fn every_kind_of_break_loses_a_declaration() {
    let before = declarations(HEADER);
    for (old, new) in [
        ("#define LCP_STOPPED 5", "#define LCP_STOPPED 6"),
        ("typedef int32_t lcp_status;", "typedef int64_t lcp_status;"),
        ("lcp_problem_new(int64_t n", "lcp_problem_new(int32_t n"),
        ("const double *lower, const double *upper", "const double *upper, const double *lower"),
        ("int64_t iteration, double residual", "int64_t iteration, float residual"),
        ("const char *lcp_version(void);", ""),
    ] {
        let after = declarations(&HEADER.replace(old, new));
        assert!(!before.is_subset(&after), "`{old}` became `{new}` unseen");
    }
    assert_eq!(before, declarations(&HEADER.replace("/**", "/** More;").replace(", ", ",\n  ")));
}
