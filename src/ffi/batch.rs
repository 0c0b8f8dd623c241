//! Batches of small problems.

use super::constants::{LCP_OK, LCP_ONE_BASED, LCP_START, lcp_status};
use super::guard::{attempt, code, report};
use super::options::lcp_options;
use super::pointers::{array, optional, output, size};
use super::solve::with_options;
use crate::error::require;
use crate::matrix::Band;
use crate::solve::batch::span;
use crate::{Batch, Layout, MAX_UNKNOWNS, Options, Result, Status};

/// The arguments of a batch.
pub(super) struct Call<S> {
    /// The count, the order, and the strides of the matrices and of the bounds.
    pub(super) sizes: [i64; 4],
    /// m, q, lower and upper.
    pub(super) inputs: [*const f64; 4],
    pub(super) x: *mut f64,
    pub(super) statuses: *mut S,
    pub(super) flags: i32,
}

impl<S: From<i32> + Send> Call<S> {
    pub(super) unsafe fn solve(&self, function: &str, options: &Options) -> Result<lcp_status> {
        let ([count, n, m_stride, bounds_stride], [m, q, lower, upper]) = (self.sizes, self.inputs);
        let any = |name, value| size(name, value, isize::MAX as usize);
        let (count, n) = (any("count", count)?, size("n", n, MAX_UNKNOWNS)?);
        let (m_stride, bounds_stride) =
            (any("m_stride", m_stride)?, any("bounds_stride", bounds_stride)?);
        let (layout, all) = (Layout::from_bits(self.flags & !LCP_START)?, count.saturating_mul(n));
        let matrices = span("m_stride", count, m_stride, Band::dense(n, n, layout)?.len())?;
        let bounds = span("bounds_stride", count, bounds_stride, n)?;
        // SAFETY: the arrays are as long as the header says, and the check below keeps the inputs apart from `x`.
        // Only a start is read from `x`, and nothing from `statuses`.
        let (batch, x, statuses) = unsafe {
            let (m, q) = (array("m", m, matrices)?, array("q", q, all)?);
            let (lower, upper) =
                (optional("lower", lower, bounds)?, optional("upper", upper, bounds)?);
            let answers = array("x", self.x, all)?.as_ptr_range();
            let is_apart = |input: &[f64]| {
                input.as_ptr_range().end <= answers.start || answers.end <= input.as_ptr()
            };
            let inputs = [Some(m), Some(q), lower, upper];
            require!(
                inputs.into_iter().flatten().all(is_apart),
                "x must not overlap m, q or the bounds"
            );
            let statuses =
                (!self.statuses.is_null()).then(|| output("statuses", self.statuses, count));
            let has_starts = self.flags & LCP_START != 0;
            let batch =
                Batch { n, m, m_stride, q, lower, upper, bounds_stride, layout, has_starts };
            (batch, output("x", self.x, all)?.assume_init_mut(), statuses.transpose()?)
        };
        let encode = |ending: Result<Status>| {
            let status = ending.map_or_else(|error| code(&error), |status| status as lcp_status);
            std::mem::MaybeUninit::new(S::from(status))
        };
        let Some((k, ending)) = batch.solve(options, (count, x), statuses, encode)? else {
            return Ok(LCP_OK);
        };
        let k = k + usize::from(self.flags & LCP_ONE_BASED != 0);
        Ok(match ending {
            Ok(result) => {
                report(function, format_args!("problem {k}: {}", result.cause()));
                result.status() as lcp_status
            }
            Err(error) => {
                report(function, format_args!("problem {k}: {error}"));
                code(&error)
            }
        })
    }
}

/// Solves count dense problems of order n. q and x hold n values for each, one after another. The strides count
/// doubles from one problem's matrix or bounds to the next, and 0 shares them. NULL bounds are the defaults. The
/// flags are a dense matrix's, and LCP_START for starts in x. Each problem gets its own status, unless statuses is
/// NULL. The call returns LCP_OK if all are solved, or else the first other one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_solve_batch(
    count: i64,
    n: i64,
    m: *const f64,
    m_stride: i64,
    q: *const f64,
    lower: *const f64,
    upper: *const f64,
    bounds_stride: i64,
    x: *mut f64,
    statuses: *mut i32,
    flags: i32,
    options: *const lcp_options,
) -> lcp_status {
    let (sizes, inputs) = ([count, n, m_stride, bounds_stride], [m, q, lower, upper]);
    let (call, function) = (Call { sizes, inputs, x, statuses, flags }, "lcp_solve_batch");
    // SAFETY: the arrays are as long as the header says, and the options are NULL or live.
    let solve = || unsafe { with_options(options, |options| call.solve(function, options)) };
    attempt(function, solve).unwrap_or_else(|code| code)
}
