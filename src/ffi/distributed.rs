//! The solve across ranks, on the calls that `liblcp_petsc` provides.

use libc::{c_char, c_void};

use super::constants::lcp_status;
use super::fp_env::with_host;
use super::guard::{attempt, code, terminated};
use super::options::lcp_options;
use super::pointers::{array, exclusive};
use super::problem::lcp_problem;
use super::result::lcp_result;
use super::solve::{conclude, with_options};
use crate::error::{Error, Result, require};
use crate::linear::ranks::{Coarsen, Part, Ranks, Reduce, Strip};
use crate::matrix::{Csr, MAX_ENTRIES};
use crate::memory;
use crate::solve::solve_distributed;

/// Changes with the layout of [`Calls`] or the meaning of any of them.
/// cbindgen:ignore
const PROTOCOL: i32 = 1;

/// `struct calls` of petsc/src/calls.h, which says what each does.
/// cbindgen:ignore
#[repr(C)]
struct Calls {
    user: *mut c_void,
    has_modes: i32,
    reduce: unsafe extern "C" fn(*mut c_void, i32, i64, *mut f64),
    agree: unsafe extern "C" fn(*mut c_void, lcp_status, *const c_char) -> lcp_status,
    shape: unsafe extern "C" fn(*mut c_void, i32, *mut [i64; 6]),
    fill: unsafe extern "C" fn(*mut c_void, i32, *mut u32, *mut u32, *mut f64),
    exchange: unsafe extern "C" fn(*mut c_void, i32, i32, i64, *mut f64),
    coarsen: unsafe extern "C" fn(*mut c_void, i32, i64, *mut i32) -> i32,
    solve: unsafe extern "C" fn(*mut c_void, *const f64, i32, f64, *mut f64) -> i64,
}

fn number(part: Part) -> i32 {
    match part {
        Part::Matrix(level) => 2 * level as i32,
        Part::Interpolation(level) => 2 * level as i32 + 1,
    }
}

impl Ranks for Calls {
    fn reduce(&self, how: Reduce, values: &mut [f64]) {
        // SAFETY: the call is live, and is told the length.
        with_host(|| unsafe {
            (self.reduce)(self.user, how as i32, values.len() as i64, values.as_mut_ptr())
        });
    }

    fn agree(&self, failure: Option<&Error>) -> bool {
        let text = failure.map(|error| terminated(format_args!("{error}")));
        let message = text.as_ref().map_or(c"".as_ptr(), |text| text.as_ptr().cast());
        // SAFETY: the call is live, and the message ends in NUL and outlives it.
        with_host(|| unsafe { (self.agree)(self.user, failure.map_or(0, code), message) }) == 0
    }

    fn strip(&self, part: Part) -> Result<Strip> {
        let mut shape = [0; 6];
        // SAFETY: the call is live, and writes six numbers.
        with_host(|| unsafe { (self.shape)(self.user, number(part), &mut shape) });
        let [height, own, ghosts, entries, first, all] = shape.map(|count| count as usize);
        require!(
            entries <= MAX_ENTRIES,
            "this rank has {entries} entries but the limit is {MAX_ENTRIES}"
        );
        let (mut starts, mut cols) = (memory::filled(height + 1, 0)?, memory::filled(entries, 0)?);
        let mut values = memory::filled(entries, 0.0)?;
        // SAFETY: the call is live, and the arrays have the lengths that it has just asked for.
        with_host(|| unsafe {
            (self.fill)(
                self.user,
                number(part),
                starts.as_mut_ptr(),
                cols.as_mut_ptr(),
                values.as_mut_ptr(),
            )
        });
        Ok(Strip { rows: Csr::new(own + ghosts, starts, cols, values)?, own, first, all })
    }

    fn exchange(&self, part: Part, reverse: bool, v: &mut [f64]) {
        // SAFETY: the call is live, and is told the length.
        with_host(|| unsafe {
            (self.exchange)(self.user, number(part), reverse.into(), v.len() as i64, v.as_mut_ptr())
        });
    }

    fn coarsen(&self, how: Coarsen, coarsest: usize) -> (usize, bool) {
        let mut is_from_mesh = 0;
        // SAFETY: the call is live, and writes one number.
        let count = with_host(|| unsafe {
            (self.coarsen)(self.user, how as i32, coarsest as i64, &mut is_from_mesh)
        });
        (count as usize, is_from_mesh != 0)
    }

    fn has_modes(&self) -> bool {
        self.has_modes != 0
    }

    fn solve(&self, free: &[f64], changed: bool, accuracy: f64, b: &mut [f64]) -> Option<u64> {
        // SAFETY: the call is live, and both arrays have a value for each of this rank's rows.
        let iterations = with_host(|| unsafe {
            (self.solve)(self.user, free.as_ptr(), changed.into(), accuracy, b.as_mut_ptr())
        });
        iterations.try_into().ok()
    }
}

/// For liblcp_petsc alone, which passes its own calls in the form that protocol names. Programs
/// call lcp_petsc_solve or lcp_mpi_solve instead.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_solve_across(
    problem: *mut lcp_problem,
    options: *const lcp_options,
    result: *mut lcp_result,
    protocol: i32,
    calls: *const c_void,
) -> lcp_status {
    // SAFETY: each handle is NULL or live, and `calls` is NULL or of the layout that `protocol` names.
    let ended = attempt("lcp_solve_across", || unsafe {
        require!(
            protocol == PROTOCOL,
            "protocol is {protocol} but must be {PROTOCOL}; build liblcp_petsc again"
        );
        let calls = &array("calls", calls.cast::<Calls>(), 1)?[0];
        let (mut problem, mut result) = (exclusive(problem)?, exclusive(result)?);
        with_options(options, |options| {
            solve_distributed(&mut problem, calls, options, &mut result)
        })?;
        Ok(conclude("lcp_solve_across", &result))
    });
    ended.unwrap_or_else(|code| code)
}
