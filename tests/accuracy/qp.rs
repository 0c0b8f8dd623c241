//! The optimality conditions of convex quadratic programs, in the folder `LCP_QP`. Its `index.tsv`
//! gives each one's name, size, number of primal unknowns and least objective.
//! The least objectives of the small programs, which it does not list, are from HiGHS.

use lcp::{Method, Problem, Solution, Status};

use crate::common::load;
use crate::common::problems::Case;
use crate::common::saved::Folder;
use crate::{Failures, SIX_DIGITS, answer, guarded, largest, within};

struct Program {
    case: Case,
    primal: usize,
    least: f64,
}

impl Program {
    fn read(name: &str, primal: usize, least: f64) -> Self {
        Self { case: Folder::named_by("LCP_QP").read(name), primal, least }
    }

    /// Those of the index that are `wanted`, with their names.
    fn listed(wanted: fn(&str) -> bool) -> impl Iterator<Item = (String, Self)> {
        let lines = Folder::named_by("LCP_QP").index().into_iter();
        lines.filter(move |fields| wanted(&fields[0])).map(|fields| {
            let (primal, least) = (fields[2].parse().unwrap(), fields[3].parse().unwrap());
            (fields[0].clone(), Self::read(&fields[0], primal, least))
        })
    }

    /// Whether `y'Py/2 + c'y` is right, with y the primal part of `x`.
    fn is_least_at(&self, x: &[f64]) -> Result<(), String> {
        let mut y = x.to_vec();
        y[self.primal..].fill(0.0);
        let objective = self.case.energy(&y);
        if (objective - self.least).abs() <= SIX_DIGITS * (1.0 + self.least.abs()) {
            return Ok(());
        }
        Err(format!("the objective is {objective}, not {}", self.least))
    }

    fn solve(&self, problem: &mut Problem, method: Method) -> Result<Solution, String> {
        let solution = answer(problem, &guarded(method))?;
        self.is_least_at(solution.x()).map(|()| solution)
    }
}

fn all_are_solved_by(method: Method) {
    let mut failures = Failures::default();
    for (name, program) in Program::listed(|_| true) {
        failures.note(name, program.solve(&mut load(&program.case), method).map(drop));
    }
    failures.none();
}

#[test]
#[ignore = "needs the folder that LCP_QP names"]
fn every_program_is_solved_by_default() {
    all_are_solved_by(Method::Auto);
}

#[test]
#[ignore = "needs the folder that LCP_QP names"]
fn every_program_is_solved_by_the_interior_point_method() {
    all_are_solved_by(Method::InteriorPoint);
}

#[test]
#[ignore = "needs the folder that LCP_QP names"]
fn mixed_units_do_not_mislead_the_direct_method() {
    let (_, program) = Program::listed(|name| name == "ubh1").next().unwrap();
    let (mut problem, mut solution) = (load(&program.case), Solution::default());
    let status = lcp::solve_direct(&mut problem, &guarded(Method::Auto), &mut solution).unwrap();
    assert_eq!(status, Status::Solved, "{}", solution.cause());
    program.is_least_at(solution.x()).unwrap();
}

/// An interior-point method needs some tens of steps here, so no long chain of fallbacks may run.
#[test]
#[ignore = "needs the folder that LCP_QP names"]
fn a_degenerate_program_takes_few_iterations() {
    let (_, program) = Program::listed(|name| name == "qfffff80").next().unwrap();
    let solution = program.solve(&mut load(&program.case), Method::Auto).unwrap();
    assert!(solution.iterations() <= 300, "{} iterations", solution.iterations());
}

#[test]
#[ignore = "needs the folder that LCP_QP names"]
fn a_small_coefficient_of_a_least_squares_fit_is_right() {
    let case = Folder::named_by("LCP_QP").read("small-nnls-augmented-33");
    let solution = answer(&mut load(&case), &guarded(Method::Auto)).unwrap();
    within(&solution.x()[..1], &[2.8125812e-4], SIX_DIGITS).unwrap();
}

#[test]
#[ignore = "needs the folder that LCP_QP names"]
fn the_interior_point_method_stays_near_on_an_unbounded_set_of_solutions() {
    let program = Program::read("small-qsctap1-33", 20, 59.75);
    for method in [Method::Auto, Method::InteriorPoint] {
        let solution = program.solve(&mut load(&program.case), method).unwrap();
        // Beyond this, rounding in M x is larger than the digits that are promised.
        assert!(largest(solution.x()) < 1e9, "{method}: x is merely huge");
    }
}

#[test]
#[ignore = "needs the folder that LCP_QP names"]
fn rounding_noise_in_q_is_solved_through() {
    let program = Program::read("small-qbore3d-28", 15, -16.67193947);
    let mut clean = program.case.clone();
    clean.q.iter_mut().filter(|q| q.abs() < 1e-14).for_each(|q| *q = 0.0);
    let good = program.solve(&mut load(&clean), Method::Auto).expect("without the noise");
    let mut failures = Failures::default();
    for (name, start) in [("cold", None), ("from a good start", Some(good.x()))] {
        let mut problem = load(&program.case);
        problem.set_start(start).unwrap();
        failures.note(name, program.solve(&mut problem, Method::Auto).map(drop));
    }
    failures.none();
}
