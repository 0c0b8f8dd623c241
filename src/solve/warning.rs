//! What is legal, but almost surely a mistake.

use std::ffi::CStr;
use std::fmt;

use crate::iteration::{Method, Options, Ordering, Run, Sweep};
use crate::problem::Vi;

/// Something about a solve that is legal but almost surely a mistake. It displays as a sentence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Warning(&'static CStr);

impl Warning {
    pub(crate) fn text(self) -> &'static CStr {
        self.0
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0.to_string_lossy())
    }
}

type Test = fn(&Vi, &Run) -> bool;

const RELAXATION: &[Method] = &[Method::Psor];
const STEPS: &[Method] = &[Method::Psor, Method::Projection];
const SPLITTING: &[Method] = &[Method::Splitting];

const RULES: &[(&CStr, Test)] = &[
    (
        c"the indices look like 8-byte integers read as 4-byte ones; if INTEGER has 8 bytes, call LCP_CSR_64",
        // Only a driver sees the arrays.
        |_, _| false,
    ),
    (c"M was never set, or was given no entries, so it is 0", |problem, _| {
        problem.lcp.n() > 0 && problem.lcp.m.values().is_empty() && is_all_of_w(problem)
    }),
    (
        c"M is triangular; if it is one triangle of a symmetric matrix, pass LCP_SYMMETRIC_LOWER or LCP_SYMMETRIC_UPPER, or declare its file symmetric",
        |problem, _| problem.map.operator.is_none() && problem.lcp.m.is_triangular(),
    ),
    (
        c"the whole diagonal of M is negative, so its sign is probably wrong; the problem is w = Mx + q with w >= 0 at a lower bound, so try -M and -q",
        |problem, _| {
            let diagonal = problem.lcp.m.diagonal();
            is_all_of_w(problem) && !diagonal.is_empty() && diagonal.iter().all(|&d| d < 0.0)
        },
    ),
    (
        c"entries of q that look like rounding noise made the problem infeasible, so they were taken as 0",
        |_, run| run.has_cleared_noise,
    ),
    (
        c"M looks rounded to about 7 digits, and was taken to be; state that with lcp_options_set_data_precision",
        |_, run| run.goal.precision() > run.options.data_precision,
    ),
    (c"the options' method was ignored, since this call names its own; use lcp_solve", |_, run| {
        ![Method::Auto, run.asked].contains(&run.options.method)
    }),
    (c"omega was ignored; it is for the psor and projection methods", |problem, run| {
        run.options.omega.is_some() && !ran(STEPS, problem, run)
    }),
    (c"lambda was ignored; it is for the psor and projection methods", |problem, run| {
        run.options.lambda != 1.0 && !ran(STEPS, problem, run)
    }),
    (c"the diagonal E was ignored; it is for the psor method", |problem, run| {
        run.options.diagonal.is_some() && !ran(RELAXATION, problem, run)
    }),
    (c"the sweep was ignored; it is for the psor method", |problem, run| {
        run.options.sweep != Sweep::Forward && !ran(RELAXATION, problem, run)
    }),
    (c"the ordering was ignored; it is for the psor method", |problem, run| {
        run.options.ordering != Ordering::Natural && !ran(RELAXATION, problem, run)
    }),
    (c"the sweep callback was ignored; it is for the psor method", |problem, run| {
        run.options.sweep_callback.is_some() && !ran(RELAXATION, problem, run)
    }),
    (c"the blocks were ignored; they are for the splitting method without a matrix B", |_, run| {
        run.options.blocks.is_some() && !splits_by_blocks(run)
    }),
    (c"the shift was ignored; it is for the splitting method without a matrix B", |_, run| {
        run.options.shift.is_some() && !splits_by_blocks(run)
    }),
    (c"the splitting matrix was ignored; it is for the splitting method", |problem, run| {
        run.options.splitting_matrix.is_some() && !ran(SPLITTING, problem, run)
    }),
    (c"exact_inner was ignored; it is for the splitting method", |problem, run| {
        run.options.exact_inner && !ran(SPLITTING, problem, run)
    }),
    (c"the floor was ignored; it is for the splitting method", |problem, run| {
        let Options { floor, floor_callback, .. } = run.options;
        (floor.is_some() || floor_callback.is_some()) && !ran(SPLITTING, problem, run)
    }),
    (c"the operator constants were ignored; they are for the projection method", |problem, run| {
        run.options.operator_constants.is_some() && !ran(&[Method::Projection], problem, run)
    }),
    (
        c"the threads were ignored; they are for the multilevel and splitting methods, and for psor in the coloured ordering",
        |_, run| {
            run.options.threads > 1
                && match run.asked {
                    // Whoever lets the library choose only says how many it may use.
                    Method::Auto | Method::Newton | Method::Multilevel | Method::Splitting => false,
                    Method::Psor => run.options.ordering == Ordering::Natural,
                    _ => true,
                }
        },
    ),
];

fn is_all_of_w(problem: &Vi) -> bool {
    problem.map.is_linear() && problem.map.operator.is_none()
}

/// Whether one of the methods ran with the caller's settings. The automatic choice relaxes a linear
/// problem, or one with friction, with its own.
fn ran(methods: &[Method], problem: &Vi, run: &Run) -> bool {
    let tried = || run.attempts.as_slice().iter().any(|(method, _)| methods.contains(method));
    let heeds = !problem.is_linear() && problem.set.cones().is_none();
    methods.contains(&run.asked) || run.asked == Method::Auto && heeds && tried()
}

fn splits_by_blocks(run: &Run) -> bool {
    run.asked == Method::Splitting && run.options.splitting_matrix.is_none()
}

/// A bit for each of the rules.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Warnings(u64);

impl Warnings {
    pub(super) fn of(problem: &Vi, run: &Run) -> Self {
        let bits = RULES.iter().enumerate().map(|(k, rule)| u64::from(rule.1(problem, run)) << k);
        Warnings(bits.sum())
    }

    pub(crate) fn suspect_wide_integers(&mut self) {
        self.0 |= 1;
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Warning> {
        let raised = RULES.iter().enumerate().filter(move |(k, _)| self.0 >> k & 1 == 1);
        raised.map(|(_, rule)| Warning(rule.0))
    }
}
