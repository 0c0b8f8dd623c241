//! `lcp_result`.

use std::ffi::CStr;
use std::ptr::null;

use libc::c_char;

use super::constants::{
    LCP_ASSURED_NONE, LCP_ERROR_NULL, LCP_INFINITY, LCP_METHOD_AUTO, lcp_status,
};
use super::guard::guard;
use super::pointers::{Opaque, create, destroy};
use super::read;
use crate::{Contact, Error, Method, Result, Solution};

/// What a solve returned. It can be reused, and a refused solve leaves it as it was.
pub struct lcp_result {
    _opaque: (),
}

/// cbindgen:ignore
impl Opaque for lcp_result {
    type Value = Solution;
    const NAME: &'static str = "result";
    const TAG: u64 = u64::from_be_bytes(*b"lcp:rslt");
}

/// NULL until a solve has filled the result.
fn values(result: &Solution, values: &[f64]) -> *const f64 {
    if result.method() == Method::Auto { null() } else { values.as_ptr() }
}

/// Item `k` of the `kind` that a result lists.
fn nth<T>(kind: &str, items: impl Iterator<Item = T>, k: i32) -> Result<T> {
    let mut count = 0;
    let found = usize::try_from(k).unwrap_or(usize::MAX);
    let found = items.inspect(|_| count += 1).nth(found);
    found.ok_or_else(|| {
        Error::Argument(format!("k is {k} but there are {count} {kind}, counted from 0"))
    })
}

fn attempt(result: &Solution, k: i32) -> Result<(Method, &'static CStr)> {
    nth("attempts", result.attempts().iter().copied(), k)
}

/// Makes an empty result. A failure leaves *out as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_new(out: *mut *mut lcp_result) -> lcp_status {
    // SAFETY: `out` is NULL or writable.
    guard(|| unsafe { create(out, || Ok(Solution::default())) })
}

/// Frees the handle. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_free(result: *mut lcp_result) {
    // SAFETY: the handle is NULL or live, and is not used again.
    guard(|| unsafe { destroy(result) });
}

/// The number of values in x and w: 0 before the first solve, -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_size(result: *const lcp_result) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.x().len() as i64)) }
}

/// The n values of x, valid until the next solve into this result. NULL before the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_x(result: *const lcp_result) -> *const f64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, null(), |result| Ok(values(result, result.x()))) }
}

/// The n values of w, valid until the next solve into this result. NULL before the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_w(result: *const lcp_result) -> *const f64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, null(), |result| Ok(values(result, result.w()))) }
}

/// The status of the solve that filled the result; LCP_NOT_SOLVED before the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_status(result: *const lcp_result) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, LCP_ERROR_NULL, |result| Ok(result.status() as lcp_status)) }
}

/// The residual of x, recomputed from the problem; at least LCP_INFINITY before the first solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_residual(result: *const lcp_result) -> f64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, LCP_INFINITY, |result| Ok(result.residual())) }
}

/// The most by which a row is violated at x, relative to that row of |M||x| + |q|, so that no
/// choice of units changes it. At least LCP_INFINITY before the first solve, and for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_backward_error(result: *const lcp_result) -> f64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, LCP_INFINITY, |result| Ok(result.backward_error())) }
}

/// An estimate of the relative error of x, made independently of the method, that includes the
/// effect of the data's precision. Infinity where it was waived, where M is singular on the free
/// unknowns, or where it could not be made. At least LCP_INFINITY before the first solve, and for
/// NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_error_estimate(result: *const lcp_result) -> f64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, LCP_INFINITY, |result| Ok(result.error_estimate())) }
}

/// What LCP_OK rests on, an LCP_ASSURED_ constant; a larger one says more. LCP_ASSURED_NONE after
/// any other status, before the first solve, and for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_assurance(result: *const lcp_result) -> i32 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, LCP_ASSURED_NONE, |result| Ok(result.assurance() as i32)) }
}

/// The iterations of all methods that ran, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_iterations(result: *const lcp_result) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.iterations() as i64)) }
}

/// The iterations spent on subproblems, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_inner_iterations(result: *const lcp_result) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.inner_iterations() as i64)) }
}

/// The method that produced x; LCP_METHOD_AUTO before the first solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_method(result: *const lcp_result) -> i32 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, LCP_METHOD_AUTO, |result| Ok(result.method() as i32)) }
}

/// How many times the solve took up a method, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_attempts(result: *const lcp_result) -> i32 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.attempts().len() as i32)) }
}

/// The method of attempt k, counted from 0, or -1 if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_attempt_method(result: *const lcp_result, k: i32) -> i32 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(attempt(result, k)?.0 as i32)) }
}

/// Why attempt k was made. A static string, empty if there is no such attempt.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_attempt_reason(
    result: *const lcp_result,
    k: i32,
) -> *const c_char {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, c"".as_ptr(), |result| Ok(attempt(result, k)?.1.as_ptr())) }
}

/// The n values of the Farkas vector where that is the proof behind LCP_INFEASIBLE, else NULL.
/// Valid until the next solve into this result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_certificate(result: *const lcp_result) -> *const f64 {
    // SAFETY: the handle is NULL or live.
    unsafe {
        read(result, null(), |result| Ok(result.certificate().map_or(null(), <[f64]>::as_ptr)))
    }
}

/// How many contacts with friction the problem had, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_contacts(result: *const lcp_result) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.contacts().len() as i64)) }
}

/// The LCP_CONTACT_ state of each of them, or NULL if there are none. Valid until the next solve
/// into this result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_contact_states(result: *const lcp_result) -> *const i32 {
    let states = |all: &[Contact]| if all.is_empty() { null() } else { all.as_ptr().cast() };
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, null(), |result| Ok(states(result.contacts()))) }
}

/// How many warnings the solve left, or -1 for NULL. A warning tells of something that is legal but
/// almost surely a mistake, and may come with any status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_warnings(result: *const lcp_result) -> i32 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.warnings().count() as i32)) }
}

/// Warning k, counted from 0. A static string, empty if there is no such warning.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_warning(result: *const lcp_result, k: i32) -> *const c_char {
    // SAFETY: the handle is NULL or live.
    unsafe {
        read(result, c"".as_ptr(), |result| {
            Ok(nth("warnings", result.warnings(), k)?.text().as_ptr())
        })
    }
}

/// How many unknowns are at a bound, or -1 for NULL. 0 for a set given by its projection.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_active(result: *const lcp_result) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.active() as i64)) }
}

/// How often M or a block of it was factored or its factors updated, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_factorizations(result: *const lcp_result) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.factorizations() as i64)) }
}

/// The products and sweeps, as a number of products with M, or -1 for NULL. One on a block or on a
/// coarse level counts by its share of the entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_products(result: *const lcp_result) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1, |result| Ok(result.products() as i64)) }
}

/// The wall time of the solve in seconds, callbacks included, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_time(result: *const lcp_result) -> f64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, -1.0, |result| Ok(result.time().as_secs_f64())) }
}

/// The status, the warnings, the errors and the counts as lines of text, valid until the next solve
/// into this result. Never NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_result_summary(result: *const lcp_result) -> *const c_char {
    // SAFETY: the handle is NULL or live.
    unsafe { read(result, c"".as_ptr(), |result| Ok(result.text()?.as_ptr())) }
}
