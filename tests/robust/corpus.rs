//! Problems saved from other programs, in the folder `LCP_CORPUS`: `NAME.M.mtx`, `NAME.q.mtx`, and
//! an `index.tsv` that says which have a solution.

use std::fs;
use std::path::{Path, PathBuf};

use lcp::{Method, Options, Status};

use crate::common::problems::{Case, Rng};
use crate::common::using;
use crate::{checked, describe, none_of, rescaled, scales, stress};

/// The height and the entries of a real Matrix Market file, read without the library's help.
fn entries(path: &Path) -> (usize, Vec<(usize, usize, f64)>) {
    let text = fs::read_to_string(path).unwrap();
    let banner = text.lines().next().unwrap();
    let words = text.lines().filter(|line| !line.starts_with('%')).flat_map(str::split_whitespace);
    let numbers: Vec<f64> = words.map(|word| word.parse().unwrap()).collect();
    let n = numbers[0] as usize;
    if banner.contains("array") {
        return (n, numbers[2..].iter().enumerate().map(|(k, &v)| (k % n, k / n, v)).collect());
    }
    let given = numbers[3..].chunks(3).map(|e| (e[0] as usize - 1, e[1] as usize - 1, e[2]));
    let mirror = |&(i, j, _): &(usize, usize, f64)| i != j && banner.ends_with(" symmetric");
    (n, given.clone().chain(given.filter(mirror).map(|(i, j, v)| (j, i, v))).collect())
}

/// Each problem with its name and its status; none without a corpus.
pub fn problems() -> Vec<(String, Case, Status)> {
    let Some(folder) = std::env::var_os("LCP_CORPUS").map(PathBuf::from) else { return vec![] };
    let index = fs::read_to_string(folder.join("index.tsv")).unwrap();
    let read = |line: &str| {
        let fields: Vec<&str> = line.split('\t').collect();
        let (n, vectors) = entries(&folder.join(format!("{}.q.mtx", fields[0])));
        let m = entries(&folder.join(format!("{}.M.mtx", fields[0]))).1;
        let mut case = Case::from_triplets(&m, &vec![0.0; n]);
        for (i, column, value) in vectors {
            let value =
                if column > 0 && value.abs() >= 1e20 { value * f64::INFINITY } else { value };
            [&mut case.q, &mut case.lower, &mut case.upper][column][i] = value;
        }
        let status = if fields[2] == "yes" { Status::Solved } else { Status::Infeasible };
        (fields[0].to_owned(), case, status)
    };
    index.lines().skip(1).map(read).collect()
}

#[test]
fn every_problem_gets_its_status() {
    let mut failures = Vec::new();
    for (name, case, status) in problems() {
        for method in [Method::Auto, Method::Direct] {
            let solution = checked(&case, &using(method), &name);
            if solution.status() != status {
                failures.push(describe(&format!("{name} by {method}"), &solution));
            }
        }
    }
    none_of(&failures);
}

#[test]
fn order_and_units_change_no_status() {
    let mut failures = Vec::new();
    for (name, case, status) in problems() {
        for seed in 0..if case.n > 1000 { 3 } else { 6 } * stress() {
            let (rng, n) = (&mut Rng::new(seed), case.n);
            // Rounding the entries could give an infeasible problem a solution, or the reverse.
            let exact = !name.starts_with("contact") || seed % 2 == 0;
            let unit = vec![scales(rng, 1, 15.0, exact)[0]; n];
            let (rows, cols) = match seed % 3 {
                0 => (vec![1.0; n], unit),
                1 => (scales(rng, n, 20.0, exact), unit),
                _ => (scales(rng, n, 20.0, exact), scales(rng, n, 2.0, exact)),
            };
            let name = format!("{name}, seed {seed}");
            let solution =
                checked(&rescaled(&case.permuted(seed), &rows, &cols), &Options::new(), &name);
            if solution.status() != status {
                failures.push(describe(&name, &solution));
            }
        }
    }
    none_of(&failures);
}

/// Each matrix with new right-hand sides, made from a solution so that there is one.
#[test]
fn planted_solutions_are_found() {
    let mut failures = Vec::new();
    for (name, case, _) in problems() {
        for seed in 0..if case.n > 1000 { 1 } else { 4 } * stress() {
            let name = format!("{name}, seed {seed}");
            let planted = crate::families::plant(case.clone(), &mut Rng::new(seed), false);
            let solution = checked(&planted, &Options::new(), &name);
            if solution.status() != Status::Solved {
                failures.push(describe(&name, &solution));
            }
        }
    }
    none_of(&failures);
}
