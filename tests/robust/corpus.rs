//! Problems saved from other programs, in the folder `LCP_CORPUS`: `NAME.M.mtx`, `NAME.q.mtx`, and
//! an `index.tsv` that says which have a solution.

use lcp::{Method, Options, Status};

use crate::common::problems::{Case, Rng};
use crate::common::saved::Folder;
use crate::common::using;
use crate::{checked, describe, none_of, rescaled, scales, stress};

/// Each problem with its name and its status.
fn problems() -> Vec<(String, Case, Status)> {
    let folder = Folder::named_by("LCP_CORPUS");
    let read = |fields: Vec<String>| {
        let status = if fields[2] == "yes" { Status::Solved } else { Status::Infeasible };
        (fields[0].clone(), folder.read(&fields[0]), status)
    };
    folder.index().into_iter().map(read).collect()
}

#[test]
#[ignore = "needs the folder that LCP_CORPUS names"]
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
#[ignore = "needs the folder that LCP_CORPUS names"]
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
#[ignore = "needs the folder that LCP_CORPUS names"]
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
