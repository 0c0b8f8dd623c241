//! `lcp.f90` declares what `lcp.h` does. Both are read into one form, that of the Fortran side.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use crate::toolchain::{read, root};

/// Each name, with its value or its signature.
type Declarations = BTreeMap<String, String>;

/// The text between `open` and the next `close`.
fn between<'a>(text: &'a str, open: &str, close: &str) -> &'a str {
    text.split_once(open).unwrap().1.split_once(close).unwrap().0
}

/// Arrays that may be NULL are bound as pointers, and reached through a generic name.
const NULLABLE: [&str; 9] = [
    "lcp_problem_set_shear_limits",
    "lcp_problem_set_operator",
    "lcp_problem_set_coordinates",
    "lcp_problem_set_near_null_space",
    "lcp_problem_set_bounds",
    "lcp_problem_set_start",
    "lcp_options_set_diagonal",
    "lcp_options_set_blocks",
    "lcp_options_set_floor",
];

fn fortran_type(c: &str) -> Option<&'static str> {
    match c {
        "int32_t" | "lcp_status" => Some("integer(c_int32_t)"),
        "int64_t" => Some("integer(c_int64_t)"),
        "double" => Some("real(c_double)"),
        "float" => Some("real(c_float)"),
        "char" => Some("character(kind=c_char)"),
        _ => None,
    }
}

fn c_argument(function: &str, argument: &str) -> String {
    let (c, name) = argument.trim().trim_start_matches("const ").split_once(' ').unwrap();
    let writable = if argument.contains("const ") { "read" } else { "written" };
    let declared = match (fortran_type(c), name.matches('*').count()) {
        (None, 0) if c.ends_with("_fn") => "type(c_funptr) value".into(),
        (Some(scalar), 0) => format!("{scalar} value"),
        (Some(element), 1) if !NULLABLE.contains(&function) => format!("{element} {writable}"),
        (_, 1) => "type(c_ptr) value".into(),
        (None, 2) => "type(c_ptr) written".into(),
        _ => panic!("{function}: no Fortran form for {argument}"),
    };
    format!("{}: {declared}", name.trim_start_matches('*'))
}

fn from_header(header: &str) -> Declarations {
    let code: String = header
        .split("/*")
        .map(|part| part.split_once("*/").map_or(part, |(_, code)| code))
        .collect();
    let mut found = Declarations::new();
    for (name, value) in code.lines().filter_map(|l| l.strip_prefix("#define ")?.split_once(' ')) {
        let kind = if value.parse::<i32>().is_ok() { "int32_t" } else { "double" };
        found.insert(name.into(), format!("{} {}", fortran_type(kind).unwrap(), value.trim()));
    }
    let code: String =
        code.lines().filter(|line| !line.starts_with(['#', '}']) && !line.ends_with('{')).collect();
    for statement in code.replace("(*", "").replace(")(", "(").split(';') {
        let Some((head, arguments)) = statement.trim_end_matches(')').split_once('(') else {
            continue;
        };
        let (returned, name) = head.trim_start_matches("typedef ").rsplit_once([' ', '*']).unwrap();
        let returned = match returned {
            "void" => "",
            _ if head.contains('*') => "type(c_ptr)",
            scalar => fortran_type(scalar).unwrap(),
        };
        let arguments = arguments.split(',').filter(|&argument| argument != "void");
        let arguments: Vec<_> = arguments.map(|argument| c_argument(name, argument)).collect();
        found.insert(name.into(), format!("{returned} ({})", arguments.join(", ")));
    }
    found
}

/// An interface body: its first line, and its declarations.
fn procedure(head: &str, body: &[&str]) -> (String, String) {
    let declared = |name: &str| {
        let mut declarations = body.iter().filter_map(|line| line.split_once(" :: "));
        let names = |list: &str| list.split(", ").any(|item| item.split('(').next() == Some(name));
        let declared = declarations.find(|(_, list)| names(list)).map_or("", |(kind, _)| kind);
        let declared = declared.replace(", intent(in)", " read").replace(", value", " value");
        declared.replace(", intent(inout)", " written").replace(", intent(out)", " written")
    };
    let name = between(head, " ", "(");
    let symbol = if head.contains("name=") { between(head, "\"", "\"") } else { name };
    assert!(head.contains("bind(c") && symbol.trim_end_matches('_') == name, "{head}");
    let arguments = between(head, "(", ")").split(',').map(str::trim).filter(|a| !a.is_empty());
    let arguments: Vec<_> = arguments.map(|name| format!("{name}: {}", declared(name))).collect();
    (symbol.into(), format!("{} ({})", declared(name), arguments.join(", ")))
}

fn from_module(module: &str) -> Declarations {
    let joined = module.split_once("\ncontains\n").unwrap().0.replace("&\n", "");
    let mut lines = joined.lines().map(str::trim);
    let mut found = Declarations::new();
    while let Some(line) = lines.next() {
        if let Some((kind, constant)) = line.split_once(", parameter :: ") {
            let (name, value) = constant.split_once(" = ").unwrap();
            let suffix = if kind.starts_with("real") { "_c_double" } else { "" };
            found.insert(
                name.into(),
                format!("{kind} {}", value.strip_suffix(suffix).unwrap_or("")),
            );
        } else if line.starts_with("function ") || line.starts_with("subroutine ") {
            let body: Vec<_> =
                lines.by_ref().take_while(|line| !line.starts_with("end ")).collect();
            found.extend([procedure(line, &body)]);
        }
    }
    found
}

fn differences(header: &str, module: &str) -> Vec<String> {
    let (c, fortran) = (from_header(header), from_module(module));
    let names: BTreeSet<_> = c.keys().chain(fortran.keys()).collect();
    let differing = names.into_iter().filter(|&name| c.get(name) != fortran.get(name));
    differing
        .map(|name| {
            format!("{name}\n  lcp.h:   {:?}\n  lcp.f90: {:?}", c.get(name), fortran.get(name))
        })
        .collect()
}

/// The header's functions, sorted.
pub fn header_functions() -> Vec<String> {
    let names = from_header(&read("include/lcp.h")).into_keys();
    names.filter(|name| !name.starts_with("LCP_") && !name.ends_with("_fn")).collect()
}

#[test]
fn the_module_matches_the_header() {
    let differences = differences(&read("include/lcp.h"), &read("include/lcp.f90"));
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn each_kind_of_drift_is_seen() {
    let (header, module) = (read("include/lcp.h"), read("include/lcp.f90"));
    for (old, new) in [
        ("#define LCP_ROW_MAJOR 2", "#define LCP_ROW_MAJOR 3"),
        ("#define LCP_INFINITY 1e20", "#define LCP_INFINITY 1e30"),
        ("#define LCP_YES 1", "#define LCP_YES 1\n#define LCP_MAYBE 3"),
        ("const char *lcp_version(void);", ""),
        ("const char *lcp_version(void);", "const char *lcp_version(int32_t part);"),
        ("int64_t lcp_problem_size(", "int32_t lcp_problem_size("),
        ("int32_t threads", "int64_t threads"),
        ("double omega)", "double *omega)"),
        ("int64_t iteration, double residual", "double residual, int64_t iteration"),
    ] {
        assert_eq!(differences(&header.replace(old, new), &module).len(), 1, "{old} to {new}");
    }
}

#[test]
fn every_function_is_tested_from_c_and_fortran_and_documented() {
    let sources = |extension: &str| -> String {
        let files = fs::read_dir(root().join("c_tests")).unwrap().map(|file| file.unwrap().path());
        let files = files.filter(|path| path.extension().is_some_and(|own| own == extension));
        files.map(|path| fs::read_to_string(path).unwrap()).collect()
    };
    let (c, fortran, manual) = (sources("c"), sources("f90"), read("docs/c.md"));
    for name in header_functions() {
        let stem = name.trim_end_matches('_');
        assert!(c.contains(&format!("{name}(")), "no C test calls {name}");
        assert!(fortran.contains(&format!("{stem}(")), "no Fortran test calls {name}");
        // The manual gives a driver's suffixes once for all.
        let plain = ["_64_", "_r4_", "_x_"]
            .iter()
            .fold(name.clone(), |name, suffix| name.replace(suffix, "_"));
        assert!(manual.contains(&plain), "docs/c.md lacks {name}");
    }
}
