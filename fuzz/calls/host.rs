//! A caller's handles, and its callbacks, which may fail, lie or call back into the library.

use std::cell::Cell;
use std::ffi::{CStr, c_char};
use std::{ptr, slice};

use super::model::{self, SET};
use crate::api::*;

/// What the callbacks do from their `after`-th call in a solve onwards.
#[derive(Clone, Copy, Debug, Default)]
pub enum Mischief {
    #[default]
    None,
    Return(i32),
    Write(f64),
    Reenter,
}

#[derive(Default)]
pub struct Host {
    pub problem: Cell<Handle>,
    pub options: Handle,
    pub result: Handle,
    pub analysis: Handle,
    pub mischief: Cell<(Mischief, usize)>,
    pub calls: Cell<usize>,
    /// Whether a callback has written a false value in this solve.
    pub lied: Cell<bool>,
    /// What a callback saw the library do wrong. It cannot panic across C.
    pub complaint: Cell<Option<&'static str>>,
}

/// What a result holds.
#[derive(Debug)]
pub struct Answer {
    pub x: Vec<f64>,
    pub w: Vec<f64>,
    pub residual: f64,
    pub status: i32,
    pub method: i32,
    pub assurance: i32,
    pub iterations: i64,
}

impl Answer {
    pub fn same(&self, other: &Answer) -> bool {
        let bits = |a: &Answer| {
            let numbers = a.x.iter().chain(&a.w).chain([&a.residual]).map(|v| v.to_bits());
            (numbers.collect::<Vec<_>>(), a.status, a.method, a.assurance, a.iterations)
        };
        bits(self) == bits(other)
    }
}

impl Host {
    pub fn new() -> Self {
        let mut host = Host::default();
        // SAFETY: each pointer can be written.
        unsafe {
            assert_eq!(lcp_problem_new(0, host.problem.as_ptr()), OK);
            assert_eq!(lcp_options_new(&mut host.options), OK);
            assert_eq!(lcp_result_new(&mut host.result), OK);
            assert_eq!(lcp_analysis_new(&mut host.analysis), OK);
        }
        host
    }

    pub fn user(&self) -> Handle {
        ptr::from_ref(self).cast_mut().cast()
    }

    pub fn answer(&self) -> Answer {
        // SAFETY: the result is live, and its arrays have the size that it states.
        unsafe {
            let n = lcp_result_size(self.result) as usize;
            assert!(n == 0 || !lcp_result_x(self.result).is_null(), "x is NULL");
            let copy = |array: Doubles| (0..n).map(|i| *array.add(i)).collect();
            Answer {
                x: copy(lcp_result_x(self.result)),
                w: copy(lcp_result_w(self.result)),
                residual: lcp_result_residual(self.result),
                status: lcp_result_status(self.result),
                method: lcp_result_method(self.result),
                assurance: lcp_result_assurance(self.result),
                iterations: lcp_result_iterations(self.result),
            }
        }
    }

    /// The handles in use must refuse, and others must work.
    fn reenter(&self) {
        let (problem, other) = (self.problem.get(), Host::new());
        // SAFETY: all handles are live, and the first three calls are refused unread.
        let sound = unsafe {
            lcp_problem_set_start(problem, ptr::null()) == ERROR_ARGUMENT
                && lcp_solve(problem, ptr::null_mut(), other.result) == ERROR_ARGUMENT
                && lcp_problem_analyze(problem, self.options, other.analysis) == ERROR_ARGUMENT
                && lcp_solve(other.problem.get(), ptr::null_mut(), other.result) == OK
        };
        if !sound {
            self.complaint.set(Some("a call from within a callback had the wrong status"));
        }
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        // SAFETY: the handles are live and not in use.
        unsafe {
            lcp_problem_free(self.problem.get());
            lcp_options_free(self.options);
            lcp_result_free(self.result);
            lcp_analysis_free(self.analysis);
        }
    }
}

/// The end of every callback: it was shown `x`, and may write to `out`.
fn finish(user: Handle, x: &[f64], out: &mut [f64]) -> i32 {
    // SAFETY: `user` is the host that is calling the library.
    let host = unsafe { &*user.cast::<Host>() };
    if !x.iter().all(|x| x.is_finite()) {
        host.complaint.set(Some("a callback was shown an x that is not finite"));
    }
    let (calls, (mischief, after)) =
        (host.calls.replace(host.calls.get() + 1), host.mischief.get());
    match mischief {
        _ if calls < after => {}
        Mischief::Return(code) => return code,
        Mischief::Write(value) if !out.is_empty() => {
            out[calls % out.len()] = value;
            host.lied.set(true);
        }
        Mischief::Reenter if calls < after + 3 => host.reenter(),
        _ => {}
    }
    0
}

fn arrays<'a>(n: i64, x: Doubles, out: *mut f64) -> (&'a [f64], &'a mut [f64]) {
    // SAFETY: the library passes callbacks two separate arrays of n values.
    unsafe { (slice::from_raw_parts(x, n as usize), slice::from_raw_parts_mut(out, n as usize)) }
}

fn map(user: Handle, (x, out): (&[f64], &mut [f64]), function: fn(f64) -> f64) -> i32 {
    out.iter_mut().zip(x).for_each(|(out, &x)| *out = function(x));
    finish(user, x, out)
}

pub extern "C" fn term(user: Handle, n: i64, x: Doubles, out: *mut f64) -> i32 {
    map(user, arrays(n, x, out), model::term)
}

pub extern "C" fn derivative(user: Handle, n: i64, x: Doubles, out: *mut f64) -> i32 {
    map(user, arrays(n, x, out), |x| 3.0 * x * x)
}

pub extern "C" fn projection(user: Handle, n: i64, x: Doubles, out: *mut f64) -> i32 {
    map(user, arrays(n, x, out), |x| x.clamp(SET[0], SET[1]))
}

pub extern "C" fn floor(user: Handle, _: i64, n: i64, x: Doubles, f: *mut f64) -> i32 {
    map(user, arrays(n, x, f), |_| 0.25)
}

pub extern "C" fn progress(user: Handle, _: i64, _: f64) -> i32 {
    finish(user, &[], &mut [])
}

pub extern "C" fn log(user: Handle, line: *const c_char) -> i32 {
    // SAFETY: the line ends in NUL.
    std::hint::black_box(unsafe { CStr::from_ptr(line) }.count_bytes());
    finish(user, &[], &mut [])
}

pub extern "C" fn sweep(
    user: Handle,
    done: i64,
    n: i64,
    x: Doubles,
    omega: *mut f64,
    lambda: *mut f64,
    e: *mut f64,
    direction: *mut i32,
) -> i32 {
    let (x, e) = arrays(n, x, e);
    // SAFETY: each of these points to one value.
    let (omega, lambda, direction) = unsafe { (&mut *omega, &mut *lambda, &mut *direction) };
    *direction = (done % 4) as i32;
    finish(user, x, [slice::from_mut(omega), slice::from_mut(lambda), e][done as usize % 3])
}
