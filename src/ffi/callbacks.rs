//! The callback types, and their wrapping as closures that run in the host's floating-point state.

use std::ops::ControlFlow;

use libc::{c_char, c_void};

use super::fp_env::with_host;
use super::guard::terminated;
use super::pointers::User;
use crate::{
    FloorFn, LogFn, ProductFn, ProgressFn, Result, Sweep, SweepFn, SweepParameters, VectorFn,
    memory,
};

/// Writes the n values of A(x), which start as 0. Where A is undefined it may write NaN or an
/// infinity, and the step is shortened. Returning other than 0 ends the solve with
/// LCP_ERROR_CALLBACK, as does a term that is undefined wherever a solve could begin.
pub type lcp_term_fn =
    Option<unsafe extern "C" fn(user: *mut c_void, n: i64, x: *const f64, a_of_x: *mut f64) -> i32>;

/// Writes the count values of the Jacobian of the term at x, which start as 0, in the order of its
/// pattern. Where one is not finite, differences take their place. Returning other than 0 ends the
/// solve with LCP_ERROR_CALLBACK.
pub type lcp_jacobian_fn = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        n: i64,
        x: *const f64,
        count: i64,
        values: *mut f64,
    ) -> i32,
>;

/// Writes the n values of the Jacobian of the term at x times v, which start as 0. Returning other
/// than 0 ends the solve with LCP_ERROR_CALLBACK.
pub type lcp_product_fn = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        n: i64,
        x: *const f64,
        v: *const f64,
        image: *mut f64,
    ) -> i32,
>;

/// Writes the point of a closed convex set that is nearest x. Returning other than 0, or writing
/// NaN, ends the solve with LCP_ERROR_CALLBACK.
pub type lcp_projection_fn = Option<
    unsafe extern "C" fn(user: *mut c_void, n: i64, x: *const f64, nearest: *mut f64) -> i32,
>;

/// Follows each iteration, counted from 1. Returning other than 0 ends the solve with LCP_STOPPED.
pub type lcp_progress_fn =
    Option<unsafe extern "C" fn(user: *mut c_void, iteration: i64, residual: f64) -> i32>;

/// Gets one line, without a newline, valid during the call. Returning other than 0 ends the solve
/// with LCP_STOPPED after the current iteration.
pub type lcp_log_fn = Option<unsafe extern "C" fn(user: *mut c_void, line: *const c_char) -> i32>;

/// Comes before each sweep of relaxation, and may change omega, lambda, the n values of E and the
/// LCP_SWEEP_ direction. Returning other than 0 ends the solve with LCP_STOPPED.
pub type lcp_sweep_fn = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        sweeps_done: i64,
        n: i64,
        x: *const f64,
        omega: *mut f64,
        lambda: *mut f64,
        e: *mut f64,
        sweep: *mut i32,
    ) -> i32,
>;

/// Comes before each step of the splitting method, and may change the n values of the floor F.
/// Returning other than 0 ends the solve with LCP_STOPPED.
pub type lcp_floor_fn = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        steps_done: i64,
        n: i64,
        x: *const f64,
        f: *mut f64,
    ) -> i32,
>;

fn flow(code: i32) -> ControlFlow<()> {
    if code == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}

fn verdict(code: i32) -> std::result::Result<(), i32> {
    if code == 0 { Ok(()) } else { Err(code) }
}

/// `Box::new`, but fallible.
fn boxed<T>(value: T) -> Result<Box<T>> {
    // SAFETY: an array of one has the layout of its element.
    memory::boxed(value).map(|one| unsafe { Box::from_raw(Box::into_raw(one).cast()) })
}

pub(super) unsafe fn vector_fn(
    callback: lcp_term_fn,
    user: *mut c_void,
) -> Result<Option<VectorFn>> {
    let (Some(callback), user) = (callback, User(user)) else { return Ok(None) };
    Ok(Some(boxed(move |x: &[f64], out: &mut [f64]| {
        // SAFETY: the caller keeps the callback callable, and both arrays have n elements.
        verdict(with_host(|| unsafe {
            callback(user.get(), x.len() as i64, x.as_ptr(), out.as_mut_ptr())
        }))
    })?))
}

pub(super) unsafe fn product_fn(
    callback: lcp_product_fn,
    user: *mut c_void,
) -> Result<Option<ProductFn>> {
    let (Some(callback), user) = (callback, User(user)) else { return Ok(None) };
    Ok(Some(boxed(move |x: &[f64], v: &[f64], image: &mut [f64]| {
        // SAFETY: the caller keeps the callback callable, and all arrays have n elements.
        verdict(with_host(|| unsafe {
            callback(user.get(), x.len() as i64, x.as_ptr(), v.as_ptr(), image.as_mut_ptr())
        }))
    })?))
}

pub(super) unsafe fn jacobian_fn(
    callback: lcp_jacobian_fn,
    user: *mut c_void,
) -> Result<Option<VectorFn>> {
    let (Some(callback), user) = (callback, User(user)) else { return Ok(None) };
    Ok(Some(boxed(move |x: &[f64], values: &mut [f64]| {
        let (n, count) = (x.len() as i64, values.len() as i64);
        // SAFETY: the caller keeps the callback callable, and the arrays have n and count elements.
        verdict(with_host(|| unsafe {
            callback(user.get(), n, x.as_ptr(), count, values.as_mut_ptr())
        }))
    })?))
}

pub(super) unsafe fn progress_fn(
    callback: lcp_progress_fn,
    user: *mut c_void,
) -> Result<Option<ProgressFn>> {
    let (Some(callback), user) = (callback, User(user)) else { return Ok(None) };
    Ok(Some(boxed(move |iteration: u64, residual| {
        // SAFETY: the caller keeps the callback callable.
        flow(with_host(|| unsafe { callback(user.get(), iteration as i64, residual) }))
    })?))
}

pub(super) unsafe fn log_fn(callback: lcp_log_fn, user: *mut c_void) -> Result<Option<LogFn>> {
    let (Some(callback), user) = (callback, User(user)) else { return Ok(None) };
    Ok(Some(boxed(move |line: &str| {
        let line = terminated(format_args!("{line}"));
        // SAFETY: the caller keeps the callback callable, and the line outlives the call.
        flow(with_host(|| unsafe { callback(user.get(), line.as_ptr().cast()) }))
    })?))
}

pub(super) unsafe fn sweep_fn(
    callback: lcp_sweep_fn,
    user: *mut c_void,
) -> Result<Option<SweepFn>> {
    let (Some(callback), user) = (callback, User(user)) else { return Ok(None) };
    Ok(Some(boxed(move |done: u64, x: &[f64], p: &mut SweepParameters| {
        let (done, n, mut sweep) = (done as i64, x.len() as i64, p.sweep as i32);
        // SAFETY: the caller keeps the callback callable, and both arrays have n elements.
        let code = with_host(|| unsafe {
            callback(
                user.get(),
                done,
                n,
                x.as_ptr(),
                &mut p.omega,
                &mut p.lambda,
                p.e.as_mut_ptr(),
                &mut sweep,
            )
        });
        match Sweep::from_code(sweep) {
            Ok(sweep) => p.sweep = sweep,
            Err(cause) => p.refusal = Some(cause),
        }
        flow(code)
    })?))
}

pub(super) unsafe fn floor_fn(
    callback: lcp_floor_fn,
    user: *mut c_void,
) -> Result<Option<FloorFn>> {
    let (Some(callback), user) = (callback, User(user)) else { return Ok(None) };
    Ok(Some(boxed(move |done: u64, x: &[f64], f: &mut [f64]| {
        // SAFETY: the caller keeps the callback callable, and both arrays have n elements.
        flow(with_host(|| unsafe {
            callback(user.get(), done as i64, x.len() as i64, x.as_ptr(), f.as_mut_ptr())
        }))
    })?))
}
