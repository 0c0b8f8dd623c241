//! `lcp_options`.

use std::time::Duration;

use libc::c_void;

use super::callbacks::{self, lcp_floor_fn, lcp_log_fn, lcp_progress_fn, lcp_sweep_fn};
use super::constants::lcp_status;
use super::guard::guard;
use super::pointers::{Opaque, create, destroy, exclusive, optional, size, triplets};
use super::set;
use crate::error::require;
use crate::{Layout, MAX_UNKNOWNS, Method, Options, Ordering, Sweep};

/// Settings for solves. Where one is taken, NULL means the defaults.
pub struct lcp_options {
    _opaque: (),
}

/// cbindgen:ignore
impl Opaque for lcp_options {
    type Value = Options;
    const NAME: &'static str = "options";
    const TAG: u64 = u64::from_be_bytes(*b"lcp:opts");
}

/// Makes options with the defaults. A failure leaves *out as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_new(out: *mut *mut lcp_options) -> lcp_status {
    // SAFETY: `out` is NULL or writable.
    guard(|| unsafe { create(out, || Ok(Options::new())) })
}

/// Frees the handle. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_free(options: *mut lcp_options) {
    // SAFETY: the handle is NULL or live, and is not used again.
    guard(|| unsafe { destroy(options) });
}

/// Puts every setting back to its default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_reset(options: *mut lcp_options) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    unsafe { set(options, |old, new| *old = new, || Ok(Options::new())) }
}

/// The residual and the backward error to reach; x is then right to 100 times this. Default 1e-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_tolerance(
    options: *mut lcp_options,
    tolerance: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(options)?.set_tolerance(tolerance) })
}

/// The unscaled residual r(x), in the unit of x, that also counts as solved. Default 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_absolute_tolerance(
    options: *mut lcp_options,
    tolerance: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(options)?.set_absolute_tolerance(tolerance) })
}

/// With 0, the error of x is not estimated, and LCP_OK means only that the residual and the backward
/// error are within the tolerance. Default 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_estimate_error(
    options: *mut lcp_options,
    on: i32,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe {
        require!(on == 0 || on == 1, "on is {on} but must be 0 or 1");
        exclusive(options)?.set_estimate_error(on == 1);
        Ok(())
    })
}

/// The relative error of the entries of M and q, with 0 <= relative < 1: 6e-8 for data from floats.
/// The default, and the least that counts, is that of a double.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_data_precision(
    options: *mut lcp_options,
    relative: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(options)?.set_data_precision(relative) })
}

/// The most iterations, over all methods that run. 0 only judges the start. Default: no limit,
/// and a method that stops making progress gives up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_max_iterations(
    options: *mut lcp_options,
    max_iterations: i64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe {
        require!(
            max_iterations >= 0,
            "max_iterations is {max_iterations} but must not be negative"
        );
        exclusive(options)?.set_max_iterations(Some(max_iterations as u64));
        Ok(())
    })
}

/// The longest a solve may take, in seconds of wall time. LCP_INFINITY, the default, is no limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_time_limit(
    options: *mut lcp_options,
    seconds: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe {
        require!(seconds >= 0.0, "seconds is {seconds:?} but must be at least 0");
        exclusive(options)?.set_time_limit(Duration::try_from_secs_f64(seconds).ok());
        Ok(())
    })
}

/// The method of lcp_solve, an LCP_METHOD_ constant. Default LCP_METHOD_AUTO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_method(
    options: *mut lcp_options,
    method: i32,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    unsafe { set(options, Options::set_method, || Method::from_code(method)) }
}

/// The most threads a solve may use, counting the caller's. Default 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_threads(
    options: *mut lcp_options,
    threads: i32,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe {
        exclusive(options)?.set_threads(size("threads", threads.into(), usize::MAX)?)?;
        if threads > 1 {
            super::resident::stay_loaded();
        }
        Ok(())
    })
}

/// Sets the callback that follows each iteration. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_progress(
    options: *mut lcp_options,
    callback: lcp_progress_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(options, Options::set_progress, || callbacks::progress_fn(callback, user)) }
}

/// Sets the callback that gets lines about the solve. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_log(
    options: *mut lcp_options,
    callback: lcp_log_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(options, Options::set_log, || callbacks::log_fn(callback, user)) }
}

/// Relaxation before projection, or the step rho of the projection method. Unset, it adapts.
/// The solve refuses relaxation unless lambda * omega < 2 / max(D_jj E_jj), which is 2 by default.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_omega(
    options: *mut lcp_options,
    omega: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(options)?.set_omega(omega) })
}

/// Relaxation after projection. Default 1. Above 1, each step is cut short at the bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_lambda(
    options: *mut lcp_options,
    lambda: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(options)?.set_lambda(lambda) })
}

/// Copies the n positive values of the diagonal E of relaxation. NULL means 1 / M_ii.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_diagonal(
    options: *mut lcp_options,
    n: i64,
    e: *const f64,
) -> lcp_status {
    // SAFETY: the handle is live, and `e` is NULL or has `n` elements.
    guard(|| unsafe {
        exclusive(options)?.set_diagonal(optional("e", e, size("n", n, MAX_UNKNOWNS)?)?)
    })
}

/// The direction of relaxation, an LCP_SWEEP_ constant. Default LCP_SWEEP_FORWARD.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_sweep(
    options: *mut lcp_options,
    sweep: i32,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    unsafe { set(options, Options::set_sweep, || Sweep::from_code(sweep)) }
}

/// The order of rows in relaxation, an LCP_ORDERING_ constant. Default LCP_ORDERING_NATURAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_ordering(
    options: *mut lcp_options,
    ordering: i32,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    unsafe { set(options, Options::set_ordering, || Ordering::from_code(ordering)) }
}

/// Sets the callback that changes the parameters between sweeps. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_sweep_callback(
    options: *mut lcp_options,
    callback: lcp_sweep_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(options, Options::set_sweep_callback, || callbacks::sweep_fn(callback, user)) }
}

/// Copies n labels; rows with equal labels form a block of the splitting method. NULL finds the
/// blocks from the matrix graph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_blocks(
    options: *mut lcp_options,
    n: i64,
    labels: *const i32,
) -> lcp_status {
    // SAFETY: the handle is live, and `labels` is NULL or has `n` elements.
    guard(|| unsafe {
        exclusive(options)?.set_blocks(optional("labels", labels, size("n", n, MAX_UNKNOWNS)?)?)
    })
}

/// The shift in the splitting B = shift * I + blockdiag(M). Unset, a safe one is computed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_shift(
    options: *mut lcp_options,
    shift: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(options)?.set_shift(shift) })
}

/// Copies the whole n x n matrix B of the splitting method, as count triplets, to be used instead
/// of blocks and shift. count = 0 undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_splitting_matrix(
    options: *mut lcp_options,
    n: i64,
    count: i64,
    rows: *const i32,
    cols: *const i32,
    values: *const f64,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, and each array has `count` elements.
    guard(|| unsafe {
        let (rows, cols, values) = triplets(count, rows, cols, values)?;
        let (n, layout) = (size("n", n, MAX_UNKNOWNS)?, Layout::from_bits(flags)?);
        exclusive(options)?.set_splitting_matrix(n, rows, cols, values, layout)
    })
}

/// 1 makes the splitting method solve its subproblems to rounding; 0, the default, inexactly.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_exact_inner(
    options: *mut lcp_options,
    exact: i32,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe {
        require!(exact == 0 || exact == 1, "exact is {exact} but must be 0 or 1");
        exclusive(options)?.set_exact_inner(exact == 1);
        Ok(())
    })
}

/// Copies the n values 0 <= f < 1 of the splitting method's floor F: a step leaves at least that
/// fraction of the distance to each bound. NULL means 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_floor(
    options: *mut lcp_options,
    n: i64,
    f: *const f64,
) -> lcp_status {
    // SAFETY: the handle is live, and `f` is NULL or has `n` elements.
    guard(|| unsafe {
        exclusive(options)?.set_floor(optional("f", f, size("n", n, MAX_UNKNOWNS)?)?)
    })
}

/// Sets the callback that changes F between steps. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_floor_callback(
    options: *mut lcp_options,
    callback: lcp_floor_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(options, Options::set_floor_callback, || callbacks::floor_fn(callback, user)) }
}

/// Fixes the projection method's step from the monotonicity alpha and Lipschitz constant beta of
/// the operator, and the Lipschitz constant gamma of the rest: 0 <= gamma < alpha <= beta.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_operator_constants(
    options: *mut lcp_options,
    alpha: f64,
    beta: f64,
    gamma: f64,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(options)?.set_operator_constants(alpha, beta, gamma) })
}

/// With 1, a solve first compares the derivative or Jacobian callback with differences of the term.
/// It logs the worst entry, and ends with LCP_ERROR_CALLBACK if that is wrong. Default 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_options_set_check_jacobian(
    options: *mut lcp_options,
    check: i32,
) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe {
        require!(check == 0 || check == 1, "check is {check} but must be 0 or 1");
        exclusive(options)?.set_check_jacobian(check == 1);
        Ok(())
    })
}
