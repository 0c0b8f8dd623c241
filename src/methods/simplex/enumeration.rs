//! Enumeration of the active sets, pruned by linear programming.
//!
//! A node assumes of some rows that `x_i` is at a bound or that `w_i = 0`, and looks for a point that
//! meets those assumptions and the signs that hold at any solution. If there is none, a Farkas
//! vector closes the node. Otherwise the search branches on the row that is furthest from
//! complementary. It is complete for every matrix, singular blocks included, and exponential at worst.
//! Al-Khayyal, "An implicit enumeration procedure for the general linear complementarity problem",
//! 1987.

use super::feasibility::{Found, Program, SLACK};
use super::{Candidate, Dense};
use crate::error::Result;
use crate::iteration::{Outcome, Step, Task};
use crate::memory;
use crate::problem::certificate::{Case, search};
use crate::problem::row_residual;
use crate::run::Reason;

#[derive(Default)]
pub(super) struct Work {
    program: Program,
    cases: Vec<Case>,
    /// The rows branched on, each with the cases still to try.
    trail: Vec<(usize, [Option<Case>; 3])>,
    guess: Vec<f64>,
    y: Vec<f64>,
}

/// What became of a node.
enum Node {
    Feasible,
    Refuted,
    Unclear,
}

const NO_PROOF: Outcome = Outcome::GaveUp(Reason::NoFarkasVector);

/// Looks for a Farkas vector in a single row, and along the ray that the iterates have left.
pub(crate) fn refute_by_ray(Task { lcp, evaluator, scaling, run, .. }: &mut Task) -> Step {
    scaling.find(lcp)?;
    let (ray, y) = (&evaluator.ray[..], &mut run.certificate);
    let found = search::single_row(lcp, y)?
        || !ray.is_empty() && search::certify(lcp, &[], (ray, &scaling.cols), y)?;
    Ok(if found { Outcome::Infeasible } else { NO_PROOF })
}

/// The same, and then by the linear program of the first node, if a tableau is allowed.
pub(crate) fn refute(task: &mut Task, work: &mut super::Work, patience: f64) -> Step {
    let (super::Work { candidate, enumeration: work, .. }, by_ray) = (work, refute_by_ray(task)?);
    if by_ray != NO_PROOF || !super::fits(task.lcp) {
        return Ok(by_ray);
    }
    work.start(task, candidate, patience)?;
    work.visit(task, candidate)?;
    Ok(if task.run.certificate.is_empty() { NO_PROOF } else { Outcome::Infeasible })
}

pub(crate) fn solve(task: &mut Task, work: &mut super::Work, patience: f64) -> Step {
    let (n, super::Work { candidate, enumeration: work, .. }) = (task.x.len(), work);
    work.start(task, candidate, patience)?;
    let mut all_refuted = true;
    while candidate.budget > 0.0 {
        candidate.budget -= 8.0 * ((n + 20) * (n + 20)) as f64;
        let node = work.visit(task, candidate)?;
        if !task.run.certificate.is_empty() {
            return Ok(Outcome::Infeasible);
        }
        candidate.v.copy_from_slice(&work.program.tableau.value[..n]);
        if candidate.step(task)? {
            return Ok(Outcome::Solved);
        }
        match node {
            Node::Feasible if work.branch(&candidate.problem) => {}
            Node::Refuted => {}
            _ if candidate.polish(task)? => return Ok(Outcome::Solved),
            _ if task.evaluator.monitor.has_passed() => {
                return Ok(Outcome::GaveUp(Reason::RoundingLeft));
            }
            _ => all_refuted = false,
        }
        if !work.next_case(&candidate.problem) {
            return Ok(match all_refuted {
                true => {
                    Outcome::Disproved("every active set is ruled out by a checked Farkas vector")
                }
                false => Outcome::GaveUp(Reason::NoActiveSet),
            });
        }
    }
    Ok(Outcome::GaveUp(Reason::TooManyActiveSets))
}

impl Work {
    fn start(&mut self, task: &mut Task, candidate: &mut Candidate, patience: f64) -> Result<()> {
        let n = task.x.len();
        task.run.certificate.clear();
        candidate.load(task, patience)?;
        self.program.tableau.load(&candidate.problem, &candidate.v)?;
        memory::reset(&mut self.program.ranges, 2 * n + 1, (0.0, 0.0))?;
        memory::resize(&mut self.cases, n, Case::Open)?;
        (0..n).for_each(|i| self.assume(&candidate.problem, i, Case::Open));
        self.trail.clear();
        memory::make_room(&mut self.trail, n)
    }

    fn assume(&mut self, problem: &Dense, i: usize, case: Case) {
        self.cases[i] = case;
        let ranges = &mut self.program.ranges;
        [ranges[i], ranges[problem.n() + i]] = case.ranges(problem.lower[i], problem.upper[i]);
    }

    /// Solves the node's linear program, once more from a fresh tableau if the answer is doubtful.
    /// What refutes the first node refutes the problem, and is left in the run.
    fn visit(
        &mut self,
        task: &mut Task,
        Candidate { problem, budget, .. }: &mut Candidate,
    ) -> Step<Node> {
        let (lcp, n, rows) = (task.lcp, task.x.len(), &task.scaling.rows);
        for fresh in [false, true] {
            if fresh {
                memory::reset(&mut self.guess, n, 0.0)?;
                self.program.tableau.load(problem, &self.guess)?;
            }
            match self.program.solve(budget, task.run)? {
                Found::Point => {
                    let value = &self.program.tableau.value;
                    let holds = |i: usize| (problem.w(i, &value[..n]) - value[n + i]).abs() < 1e-7;
                    if fresh || (0..n).all(holds) {
                        return Ok(Node::Feasible);
                    }
                }
                Found::Multipliers => {
                    self.program.multipliers(&mut self.guess)?;
                    self.guess.iter_mut().zip(rows).for_each(|(y, scale)| *y *= scale);
                    if search::certify(lcp, &self.cases, (&self.guess, rows), &mut self.y)? {
                        if self.trail.is_empty() {
                            memory::assign(&mut task.run.certificate, &self.y)?;
                        }
                        return Ok(Node::Refuted);
                    }
                    *budget -= 100.0 * (n * n) as f64;
                }
                Found::Nothing => {}
            }
        }
        Ok(Node::Unclear)
    }

    /// Adds the row that is furthest from complementary to the trail, if there is one.
    fn branch(&mut self, problem: &Dense) -> bool {
        let (n, value) = (problem.n(), &self.program.tableau.value);
        let gap = |i: usize| {
            row_residual(value[i], value[n + i], 1.0, problem.lower[i], problem.upper[i]).abs()
        };
        let open = (0..n).filter(|&i| self.cases[i] == Case::Open && gap(i) > 2.0 * SLACK);
        let Some(i) = open.max_by(|&a, &b| gap(a).total_cmp(&gap(b))) else { return false };
        let mut cases = [
            (Case::AtLower, (value[i] - problem.lower[i]).max(-value[n + i])),
            (Case::AtUpper, (problem.upper[i] - value[i]).max(value[n + i])),
            (Case::Balanced, value[n + i].abs()),
        ];
        cases.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
        let exists = |case: Case| case.ranges(problem.lower[i], problem.upper[i])[0];
        let possible =
            |case: Case| exists(case).0 < f64::INFINITY && exists(case).1 > f64::NEG_INFINITY;
        self.trail.push((i, cases.map(|(case, _)| possible(case).then_some(case))));
        true
    }

    /// Moves to the next node in depth-first order. False when none is left.
    fn next_case(&mut self, problem: &Dense) -> bool {
        while let Some((i, cases)) = self.trail.last_mut() {
            let (i, next) = (*i, cases.iter_mut().find_map(Option::take));
            self.assume(problem, i, next.unwrap_or(Case::Open));
            if next.is_some() {
                return true;
            }
            self.trail.pop();
        }
        false
    }
}
