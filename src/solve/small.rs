//! The straight path of a small linear problem: pivots, their verification and the result, in one pass.
//!
//! It changes nothing unless it succeeds. Whatever it leaves goes through the plan.

use std::ffi::CStr;

use super::warning::Warnings;
use super::{Solution, Status, Summary};
use crate::error::Result;
use crate::iteration::{Method, Options, Run};
use crate::matrix::Stamp;
use crate::matrix::kernels::{Cpu, from_fn, vectorize};
use crate::memory;
use crate::methods::pivots::basis::{Basis, least_pivot, operations};
use crate::problem::small::{self, MOST, Rows, Small, Square, by_size, padded};
use crate::problem::{Goal, Lcp, Problem};
use crate::team::Team;
use crate::verify::small::Graded;
use crate::verify::{Assurance, Finding};

const LINE: usize = 64;

/// `M` by columns and the basis, which serve for as long as `M` stays.
#[derive(Default)]
pub(super) struct Kept {
    block: Vec<f64>,
    stamp: Stamp,
    free: Rows,
    /// Those that `M` and the default options give rise to.
    warnings: Option<Warnings>,
}

/// What the result needs beside its vectors.
struct Found {
    finding: Finding,
    assurance: Assurance,
    r0: f64,
    active: usize,
    is_factored: bool,
}

/// Whether the options leave the choice and the stopping to the library.
pub(super) fn allows(method: Method, options: &Options) -> bool {
    method == Method::Auto
        && options.max_iterations != Some(0)
        && options.time_limit.is_none_or(|limit| !limit.is_zero())
}

/// A tridiagonal matrix, and a larger sparse one, have methods of less work.
pub(super) fn suits(problem: &Problem) -> bool {
    let m = problem.stored().m;
    let most = if m.sparse().is_some() { crate::linear::small::MOST } else { MOST };
    (1..=most).contains(&problem.size()) && problem.is_plain() && m.tridiagonal().is_none()
}

/// Pivots from `x`, and returns a verified point with its relative error.
#[inline(always)]
pub(super) fn find<const N: usize>(
    cpu: Cpu,
    (problem, basis): (&Small<N>, &mut Basis<N>),
    start: (&[f64; N], bool),
    goal: &Goal,
) -> Option<(Graded<N>, f64)> {
    loop {
        let is_inherited = start.1 && basis.free.0 != 0;
        if let Some(graded) = basis.solve(cpu, problem, start)
            && let Some(error) = graded.error(cpu, problem, (basis.responses, basis.free), goal)
        {
            return Some((graded, error));
        }
        // Rounding may have piled up in the updates.
        basis.free = Rows(0);
        if !is_inherited {
            return None;
        }
    }
}

/// Two squares within a `block`, on a line of the cache.
#[inline(always)]
fn squares<const N: usize>(block: &mut [f64]) -> Option<&mut [Square<N>; 2]> {
    let first = block.as_ptr().addr().wrapping_neg() % LINE / size_of::<f64>();
    block.get_mut(first..)?.as_chunks_mut().0.as_chunks_mut().0.first_chunk_mut()
}

#[inline(never)]
fn attempt<const N: usize>(
    (lcp, start): (&Lcp, Option<&[f64]>),
    options: &Options,
    kept: &mut Kept,
    solution: &mut Solution,
) -> Result<Option<Found>> {
    let (n, length) = (lcp.n().min(N), 2 * N * N + LINE / size_of::<f64>());
    if kept.block.len() < length {
        memory::resize(&mut kept.block, length, 0.0)?;
    }
    memory::make_room(&mut solution.x, n)?;
    memory::make_room(&mut solution.w, n)?;
    Ok(vectorize!(|cpu| {
        let [columns, responses] = squares::<N>(&mut kept.block)?;
        if kept.stamp != lcp.m.stamp() {
            small::load(lcp.m, columns);
            (kept.stamp, kept.free, kept.warnings) = (lcp.m.stamp(), Rows(0), None);
        }
        let (problem, goal) = (Small::new(lcp, columns), options.goal());
        let origin = problem.project(&[0.0; N]);
        let [w, sizes] = problem.evaluate(cpu, &origin);
        if !(0..N).fold(true, |all, i| all & sizes[i].is_finite()) {
            return None;
        }
        let r0 = problem.r(&origin, &w);
        let start = start.filter(|_| r0 > 0.0).map(|x| problem.project(&padded(x, 0.0)));
        let is_factored = start.is_none() || kept.free.0 == 0;
        let mut basis =
            Basis { responses, free: kept.free, least_pivot: least_pivot(goal.precision()) };
        let start = (start.as_ref().unwrap_or(&origin), start.is_some());
        let found = find(cpu, (&problem, &mut basis), start, &goal);
        kept.free = basis.free;
        let (graded, error) = found.filter(|_| r0.is_finite())?;
        let (x, w, goal) = (graded.x(), graded.w(), goal.relative_to(r0));
        let finding = graded.finding((problem.r(x, w), error), &goal, options.estimates_error);
        let assurance = finding.assurance(&goal, false);
        if assurance == Assurance::None {
            return None;
        }
        for (held, new) in [(&mut solution.x, x), (&mut solution.w, w)] {
            // Adding 0 turns -0 into 0.
            let new: [f64; N] = from_fn(|i| new[i] + 0.0);
            match <&mut [f64; N]>::try_from(&mut held[..]) {
                Ok(all) if n == N => *all = new,
                _ => {
                    held.clear();
                    held.extend_from_slice(&new[..n]);
                }
            }
        }
        let inside = Rows::of::<N>(|i| (problem.lower[i] < x[i]) & (x[i] < problem.upper[i]));
        Some(Found {
            finding,
            assurance,
            r0,
            active: n - inside.0.count_ones() as usize,
            is_factored,
        })
    }))
}

/// Says whether it has solved the problem, which must suit it.
pub(super) fn solve(
    problem: &Problem,
    options: &Options,
    kept: &mut Kept,
    solution: &mut Solution,
) -> Result<bool> {
    let (lcp, start) = (problem.stored(), problem.start());
    let Some(Found { finding, assurance, r0, active, is_factored }) =
        by_size!(lcp.n(), attempt((&lcp, start), options, kept, solution), 64)?
    else {
        return Ok(false);
    };
    let (n, goal) = (lcp.n(), options.goal().relative_to(r0));
    let (method, why): (_, &CStr) = match r0 == 0.0 {
        true => (Method::Direct, c"the point of the box nearest 0 is a solution"),
        false => (Method::Pivoting, c"the problem is small"),
    };
    let (cause, iterations) = (assurance.cause(), u64::from(r0 > 0.0));
    let is_default = options.is_for_any_method();
    let warnings = match kept.warnings {
        Some(warnings) if is_default => warnings,
        _ => {
            let mut run = Run::new(options, goal, Team::alone(), None);
            let entries = lcp.m.values().len();
            run.log(format_args!("{n} unknowns, {entries} stored entries, r(x0) = {r0:.3e}"));
            run.begin(method, why);
            if iterations > 0 {
                // The answer stands, whatever a callback or a limit says.
                drop(run.step(finding.residual / goal.residual(1.0)));
            }
            let residual = finding.residual;
            run.log(format_args!("{cause} after {iterations} iterations: residual {residual:.3e}"));
            Warnings::of(&problem.view().0, &run)
        }
    };
    kept.warnings = is_default.then_some(warnings);
    solution.summary = Summary {
        status: Status::Solved,
        assurance,
        cause,
        method,
        unknowns: n,
        active,
        residual: finding.residual,
        backward_error: finding.accuracy.backward,
        error_estimate: finding.error.relative,
        iterations,
        factorizations: iterations * u64::from(is_factored),
        products: 2,
        operations: 2 * lcp.m.values().len() as u64 + u64::from(is_factored) * operations(n),
        warnings,
        ..Summary::default()
    };
    solution.text.take();
    solution.contacts.clear();
    solution.certificate.clear();
    solution.attempts.set_to(method, why);
    Ok(true)
}
