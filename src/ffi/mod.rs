//! The C interface: pointers to slices, errors to codes. The comments on exports become `lcp.h`.
#![allow(unsafe_code, non_camel_case_types)]

// Some constants exist only for the header.
#[allow(dead_code)]
mod constants;

mod callbacks;
/// cbindgen:ignore
mod fp_env;
mod guard;
pub(crate) mod pages;
mod pointers;
/// cbindgen:ignore
mod resident;

mod problem;

mod matrix;

mod options;

mod solve;

mod batch;

mod distributed;

mod result;

mod analysis;

// Declared in `drivers.h`, since cbindgen does not expand macros.
/// cbindgen:ignore
mod drivers;

use libc::c_char;

use crate::{Method, Result};
use constants::lcp_status;
use pointers::Opaque;

/// The body of an export that reads one value from a handle, or else gives the `fallback`.
unsafe fn read<H: Opaque, T>(
    handle: *const H,
    fallback: T,
    get: impl FnOnce(&H::Value) -> Result<T>,
) -> T {
    // SAFETY: the handle is NULL or live.
    guard::attempt(guard::export(&get), || get(&*unsafe { pointers::shared(handle) }?))
        .unwrap_or(fallback)
}

/// The body of an export that converts one value and gives it to a setter that cannot fail.
unsafe fn set<H: Opaque, T>(
    handle: *mut H,
    setter: fn(&mut H::Value, T),
    value: impl FnOnce() -> Result<T>,
) -> lcp_status {
    let function = guard::export(&value);
    let body = || {
        // SAFETY: the handle is NULL or live.
        let mut held = unsafe { pointers::exclusive(handle) }?;
        value().map(|value| setter(&mut held, value))
    };
    guard::attempt(function, body).err().unwrap_or(constants::LCP_OK)
}

/// The name of a status, such as "LCP_OK". A static string.
#[unsafe(no_mangle)]
pub extern "C" fn lcp_status_name(status: lcp_status) -> *const c_char {
    constants::status_name(status).as_ptr()
}

/// The name of an LCP_METHOD_ constant, such as "psor". A static string.
#[unsafe(no_mangle)]
pub extern "C" fn lcp_method_name(method: i32) -> *const c_char {
    Method::from_code(method).map_or(c"unknown method", Method::name).as_ptr()
}

/// The message of this thread's last call that did not return LCP_OK. Never NULL; the next such
/// call overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn lcp_last_error() -> *const c_char {
    guard::message()
}

/// The library's version, as "major.minor.patch". A static string.
#[unsafe(no_mangle)]
pub extern "C" fn lcp_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
