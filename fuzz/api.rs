//! The C interface, declared as a C caller sees it.

use std::ffi::{CStr, c_char, c_void};

pub type Handle = *mut c_void;
pub type Doubles = *const f64;
pub type VectorFn = extern "C" fn(Handle, i64, Doubles, *mut f64) -> i32;
pub type SweepFn =
    extern "C" fn(Handle, i64, i64, Doubles, *mut f64, *mut f64, *mut f64, *mut i32) -> i32;
pub type FloorFn = extern "C" fn(Handle, i64, i64, Doubles, *mut f64) -> i32;
pub type SetCompressed<I> = unsafe extern "C" fn(Handle, *const I, *const I, Doubles, i32) -> i32;
pub type SetTriplets<I> =
    unsafe extern "C" fn(Handle, i64, *const I, *const I, Doubles, i32) -> i32;

pub const OK: i32 = 0;
pub const INFEASIBLE: i32 = 3;
pub const ERROR_ARGUMENT: i32 = -2;
pub const ERROR_INTERNAL: i32 = -8;

pub const ASSURED_NONE: i32 = 0;
pub const ASSURED_RESIDUAL: i32 = 1;
pub const ASSURED_DIGITS: i32 = 3;

pub const ONE_BASED: i32 = 1;
pub const ROW_MAJOR: i32 = 2;
pub const SYMMETRIC_LOWER: i32 = 4;
pub const SYMMETRIC_UPPER: i32 = 8;

/// Declares functions that share a signature.
macro_rules! declare {
    ($($($name:ident),+: $arguments:tt -> $result:ty;)+) => {
        unsafe extern "C" { $($(pub fn $name $arguments -> $result;)+)+ }
    };
}

declare! {
    lcp_last_error: () -> *const c_char;
    lcp_problem_new: (n: i64, out: *mut Handle) -> i32;
    lcp_options_new, lcp_result_new, lcp_analysis_new: (out: *mut Handle) -> i32;
    lcp_problem_free, lcp_options_free, lcp_result_free, lcp_analysis_free: (h: Handle) -> ();

    lcp_problem_set_dense: (h: Handle, a: Doubles, lda: i64, flags: i32) -> i32;
    lcp_problem_set_banded: (h: Handle, kl: i64, ku: i64, a: Doubles, ld: i64, flags: i32) -> i32;
    lcp_problem_set_tridiagonal: (h: Handle, sub: Doubles, diag: Doubles, sup: Doubles) -> i32;
    lcp_problem_set_csr, lcp_problem_set_csc:
        (h: Handle, starts: *const i32, at: *const i32, values: Doubles, flags: i32) -> i32;
    lcp_problem_set_csr64, lcp_problem_set_csc64:
        (h: Handle, starts: *const i64, at: *const i64, values: Doubles, flags: i32) -> i32;
    lcp_problem_set_coo, lcp_problem_set_moving_lower, lcp_problem_set_moving_upper,
    lcp_problem_set_term_bound:
        (h: Handle, count: i64, i: *const i32, j: *const i32, values: Doubles, flags: i32) -> i32;
    lcp_problem_set_coo64:
        (h: Handle, count: i64, i: *const i64, j: *const i64, values: Doubles, flags: i32) -> i32;
    lcp_problem_update_values, lcp_problem_set_q, lcp_problem_set_start:
        (h: Handle, values: Doubles) -> i32;
    lcp_problem_set_bounds: (h: Handle, lower: Doubles, upper: Doubles) -> i32;
    lcp_problem_set_term, lcp_problem_set_term_derivative, lcp_problem_set_projection:
        (h: Handle, callback: Option<VectorFn>, user: Handle) -> i32;

    lcp_options_reset: (h: Handle) -> i32;
    lcp_options_set_tolerance, lcp_options_set_absolute_tolerance, lcp_options_set_time_limit,
    lcp_options_set_omega, lcp_options_set_lambda, lcp_options_set_shift,
    lcp_options_set_data_precision:
        (h: Handle, value: f64) -> i32;
    lcp_options_set_method, lcp_options_set_threads, lcp_options_set_sweep,
    lcp_options_set_ordering, lcp_options_set_exact_inner, lcp_options_set_estimate_error:
        (h: Handle, value: i32) -> i32;
    lcp_options_set_max_iterations: (h: Handle, value: i64) -> i32;
    lcp_options_set_diagonal, lcp_options_set_floor: (h: Handle, n: i64, values: Doubles) -> i32;
    lcp_options_set_blocks: (h: Handle, n: i64, labels: *const i32) -> i32;
    lcp_options_set_splitting_matrix:
        (h: Handle, n: i64, count: i64, i: *const i32, j: *const i32, v: Doubles, flags: i32) -> i32;
    lcp_options_set_operator_constants: (h: Handle, alpha: f64, beta: f64, gamma: f64) -> i32;
    lcp_options_set_progress:
        (h: Handle, callback: Option<extern "C" fn(Handle, i64, f64) -> i32>, user: Handle) -> i32;
    lcp_options_set_log:
        (h: Handle, callback: Option<extern "C" fn(Handle, *const c_char) -> i32>, user: Handle) -> i32;
    lcp_options_set_sweep_callback: (h: Handle, callback: Option<SweepFn>, user: Handle) -> i32;
    lcp_options_set_floor_callback: (h: Handle, callback: Option<FloorFn>, user: Handle) -> i32;

    lcp_solve, lcp_solve_psor, lcp_solve_direct, lcp_problem_analyze:
        (problem: Handle, options: Handle, out: Handle) -> i32;
    lcp_dense_: (
        n: &i32, a: Doubles, lda: &i32, q: Doubles, lower: Doubles, upper: Doubles,
        x: *mut f64, w: *mut f64, info: &mut i32
    ) -> ();
    lcp_result_size, lcp_result_iterations: (h: Handle) -> i64;
    lcp_result_x, lcp_result_w: (h: Handle) -> Doubles;
    lcp_result_status, lcp_result_method, lcp_result_assurance: (h: Handle) -> i32;
    lcp_result_residual, lcp_analysis_rate, lcp_analysis_omega_limit: (h: Handle) -> f64;
}

pub fn last_error() -> String {
    // SAFETY: the message is never NULL and ends in NUL.
    unsafe { CStr::from_ptr(lcp_last_error()) }.to_str().unwrap().to_owned()
}
