//! One-call drivers in the manner of LAPACK: every argument by reference, and a trailing
//! underscore, so that FORTRAN 77 calls them without a binding. `drivers.h` declares them.

use std::cell::Cell;
use std::ffi::CStr;
use std::mem::MaybeUninit;

use libc::c_char;

use super::batch;
use super::constants::{LCP_ONE_BASED, LCP_START, lcp_status};
use super::guard::{attempt, guard, message, terminated};
use super::matrix::{set_compressed, set_dense, set_tridiagonal};
use super::pointers::{Real, array, output, reals, scalar, size};
use super::solve::conclude;
use crate::error::require;
use crate::matrix::{Compressed, looks_wider};
use crate::solve::Summary;
use crate::{Layout, MAX_UNKNOWNS, Options, Problem, Result, Solution};

thread_local! {
    /// Of this thread's last call to a driver, unless that was refused.
    static SUMMARY: Cell<Option<Summary>> = const { Cell::new(None) };
}

/// The two widths of a Fortran `INTEGER`.
trait Integer: Copy + From<i32> + Into<i64> {}
impl Integer for i32 {}
impl Integer for i64 {}

/// The arguments that do not describe `M`.
struct Call<I, R> {
    n: *const I,
    /// q, lower and upper.
    inputs: [*const R; 3],
    x: *mut R,
    w: *mut R,
    /// The tolerance, and whether `x` holds a start.
    extras: Option<(*const R, *const I)>,
    info: *mut I,
}

fn fill<T>(slots: &mut [MaybeUninit<T>], values: impl IntoIterator<Item = T>) {
    for (slot, value) in slots.iter_mut().zip(values) {
        slot.write(value);
    }
}

/// Sets `M`, and says whether its indices look wider than they were taken to be.
type SetMatrix<'a> = &'a dyn Fn(&mut Problem) -> Result<bool>;

impl<I: Integer, R: Real> Call<I, R> {
    unsafe fn drive(self, function: &str, set_matrix: SetMatrix) {
        SUMMARY.set(None);
        // SAFETY: the pointers are as the header says, and `info` is NULL or writable.
        unsafe {
            if let Ok(info) = attempt(function, || output("info", self.info, 1)) {
                let status = attempt(function, || self.solve(function, set_matrix));
                fill(info, [status.unwrap_or_else(|code| code).into()]);
            }
        }
    }

    unsafe fn solve(&self, function: &str, set_matrix: SetMatrix) -> Result<lcp_status> {
        // SAFETY: each array is NULL or has n elements. The inputs are copied before any output is
        // borrowed, so the two may overlap.
        unsafe {
            let n: i64 = scalar("n", self.n)?.into();
            require!(
                i32::try_from(n).is_ok(),
                "n is {n} but the limit is {MAX_UNKNOWNS}; if INTEGER has 4 bytes, call the driver without _64"
            );
            let n = size("n", n, MAX_UNKNOWNS)?;
            let w = Some(self.w).filter(|w| !w.is_null());
            output("x", self.x, n)?;
            w.map(|w| output("w", w, n)).transpose()?;
            let (mut problem, mut solution) = (Problem::new(n)?, Solution::default());
            let is_suspect = set_matrix(&mut problem)?;
            let options = self.pose(&mut problem)?;
            crate::solve(&mut problem, &options, &mut solution)?;
            if is_suspect {
                solution.summary.warnings.suspect_wide_integers();
            }
            let mut outputs = solution.x().iter().chain(w.map_or(&[][..], |_| solution.w()));
            require!(
                outputs.all(|&value| R::nearest(value).into().is_finite() == value.is_finite()),
                "the answer is too large for single precision; call the driver without _R4"
            );
            if let Some(w) = w {
                fill(output("w", w, n)?, solution.w().iter().copied().map(R::nearest));
            }
            fill(output("x", self.x, n)?, solution.x().iter().copied().map(R::nearest));
            SUMMARY.set(Some(solution.summary));
            Ok(conclude(function, &solution))
        }
    }

    /// Sets the vectors, and returns the options.
    unsafe fn pose(&self, problem: &mut Problem) -> Result<Options> {
        let (n, [q, lower, upper], mut options) = (problem.size(), self.inputs, Options::new());
        options.set_data_precision(R::PRECISION)?;
        // SAFETY: each array is NULL or has n elements.
        unsafe {
            let bound = |name, given: *const R| (!given.is_null()).then(|| reals(name, given, n));
            problem.set_q(&reals("q", q, n)?)?;
            let (lower, upper) =
                (bound("lower", lower).transpose()?, bound("upper", upper).transpose()?);
            problem.set_bounds(lower.as_deref(), upper.as_deref())?;
            let Some((tolerance, warm)) = self.extras else { return Ok(options) };
            let tolerance: f64 = scalar("tolerance", tolerance)?.into();
            if tolerance != 0.0 {
                options.set_tolerance(tolerance)?;
            }
            if scalar("warm", warm)?.into() != 0 {
                problem.set_start(Some(&reals("x", self.x, n)?))?;
            }
        }
        Ok(options)
    }
}

/// Indices count from the first of the starts.
unsafe fn set_csr<I: Integer>(
    problem: &mut Problem,
    (starts, cols, values): (*const I, *const I, *const impl Real),
) -> Result<bool> {
    // SAFETY: `starts` has n + 1 elements, and the others as many as it says.
    unsafe {
        let zero_based = starts.is_null() || scalar("starts", starts)?.into() == 0;
        let flags = if zero_based { 0 } else { LCP_ONE_BASED };
        set_compressed(problem, Compressed::Rows, (starts, cols, values), flags)?;
        Ok(!starts.is_null() && looks_wider(array("starts", starts, problem.size() + 1)?))
    }
}

/// One export, with the arguments of its matrix and the code that sets `M` from them.
macro_rules! driver {
    ($name:ident($($matrix:ident: $kind:ty),*), $I:ty, $R:ty, [$($tolerance:ident, $warm:ident)?], $set:expr) => {
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            n: *const $I,
            $($matrix: *const $kind,)*
            q: *const $R,
            lower: *const $R,
            upper: *const $R,
            x: *mut $R,
            w: *mut $R,
            $($tolerance: *const $R, $warm: *const $I,)?
            info: *mut $I,
        ) {
            let extras = None$(.or(Some(($tolerance, $warm))))?;
            let call = Call { n, inputs: [q, lower, upper], x, w, extras, info };
            // SAFETY: the arrays are as long as the header says.
            unsafe { call.drive(stringify!($name), &$set) }
        }
    };
}

/// The three layouts, for one width of integers and one of reals.
macro_rules! drivers {
    ($dense:ident, $csr:ident, $tridiagonal:ident, $I:ty, $R:ty $(, $extra:ident)*) => {
        driver!($dense(a: $R, lda: $I), $I, $R, [$($extra),*], |problem| {
            set_dense(problem, a, scalar("lda", lda)?.into(), Layout::ONE_BASED).map(|()| false)
        });
        driver!($csr(starts: $I, cols: $I, values: $R), $I, $R, [$($extra),*], |problem| {
            set_csr(problem, (starts, cols, values))
        });
        driver!($tridiagonal(sub: $R, diag: $R, sup: $R), $I, $R, [$($extra),*], |problem| {
            // This makes the positions in messages count from 1.
            problem.set_coo::<i32>(&[], &[], &[], Layout::ONE_BASED)?;
            set_tridiagonal(problem, sub, diag, sup).map(|()| false)
        });
    };
}

drivers!(lcp_dense_, lcp_csr_, lcp_tridiagonal_, i32, f64);
drivers!(lcp_dense_64_, lcp_csr_64_, lcp_tridiagonal_64_, i64, f64);
drivers!(lcp_dense_r4_, lcp_csr_r4_, lcp_tridiagonal_r4_, i32, f32);
drivers!(lcp_dense_r4_64_, lcp_csr_r4_64_, lcp_tridiagonal_r4_64_, i64, f32);
drivers!(lcp_dense_x_, lcp_csr_x_, lcp_tridiagonal_x_, i32, f64, tolerance, warm);
drivers!(lcp_dense_x_64_, lcp_csr_x_64_, lcp_tridiagonal_x_64_, i64, f64, tolerance, warm);
drivers!(lcp_dense_x_r4_, lcp_csr_x_r4_, lcp_tridiagonal_x_r4_, i32, f32, tolerance, warm);
drivers!(lcp_dense_x_r4_64_, lcp_csr_x_r4_64_, lcp_tridiagonal_x_r4_64_, i64, f32, tolerance, warm);

macro_rules! batch {
    ($name:ident, $I:ty) => {
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            count: *const $I,
            n: *const $I,
            a: *const f64,
            a_stride: *const $I,
            q: *const f64,
            lower: *const f64,
            upper: *const f64,
            bounds_stride: *const $I,
            x: *mut f64,
            warm: *const $I,
            statuses: *mut $I,
            info: *mut $I,
        ) {
            let function = stringify!($name);
            SUMMARY.set(None);
            // SAFETY: each scalar is NULL or readable, and the arrays are as long as the header says.
            let solve = || unsafe {
                let get = |name, value| scalar::<$I>(name, value).map(Into::<i64>::into);
                let (count, n) = (get("count", count)?, get("n", n)?);
                let sizes =
                    [count, n, get("a_stride", a_stride)?, get("bounds_stride", bounds_stride)?];
                let flags = LCP_ONE_BASED | if get("warm", warm)? == 0 { 0 } else { LCP_START };
                let call = batch::Call { sizes, inputs: [a, q, lower, upper], x, statuses, flags };
                call.solve(function, Options::defaults())
            };
            // SAFETY: `info` is NULL or writable.
            if let Ok(info) = attempt(function, || unsafe { output("info", info, 1) }) {
                fill(info, [attempt(function, solve).unwrap_or_else(|code| code).into()]);
            }
        }
    };
}

batch!(lcp_batch_, i32);
batch!(lcp_batch_64_, i64);

/// Writes a C string as Fortran's characters: cut or padded with blanks, and on one line.
unsafe fn blank_padded(
    text: *mut c_char,
    length: *const impl Integer,
    source: &CStr,
) -> Result<()> {
    // SAFETY: `text` has `length` characters.
    unsafe {
        let length = size("length", scalar("length", length)?.into(), i32::MAX as usize)?;
        let pieces = source.to_bytes().iter().map(|byte| match byte {
            b'\n' => b"; ",
            _ => std::slice::from_ref(byte),
        });
        let padded = pieces.flatten().chain(std::iter::repeat(&b' '));
        fill(output("text", text.cast::<u8>(), length)?, padded.copied());
    }
    Ok(())
}

macro_rules! texts {
    ($message:ident, $summary:ident, $I:ty) => {
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $message(text: *mut c_char, length: *const $I) {
            // SAFETY: `text` has `length` characters, and the message always ends in NUL.
            guard(|| unsafe { blank_padded(text, length, CStr::from_ptr(message())) });
        }

        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $summary(text: *mut c_char, length: *const $I) {
            guard(|| {
                let summary = SUMMARY.get().map(|summary| terminated(format_args!("{summary}")));
                let source =
                    summary.as_ref().and_then(|bytes| CStr::from_bytes_until_nul(bytes).ok());
                // SAFETY: `text` has `length` characters.
                unsafe { blank_padded(text, length, source.unwrap_or_default()) }
            });
        }
    };
}

texts!(lcp_message_, lcp_summary_, i32);
texts!(lcp_message_64_, lcp_summary_64_, i64);
