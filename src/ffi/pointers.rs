//! All conversion of the caller's pointers and counts.
//!
//! NULL, misalignment, a handle of the wrong kind and a handle in use are refused here. That a
//! pointer is live, and that an array is as long as the header says, is the caller's promise.

use std::borrow::Cow;
use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::path::Path;
use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard, TryLockError, TryLockResult};

use libc::{c_char, c_void};

use crate::error::{Error, Result, require};
use crate::matrix::MAX_ENTRIES;
use crate::memory;

/// One of the header's opaque types. Pointers to it really point to a [`Handle`].
pub(super) trait Opaque {
    type Value: 'static;
    const NAME: &'static str;
    /// Tells the kinds apart, since Fortran passes them all as `c_ptr`.
    const TAG: u64;
}

/// The lock is never waited for. It turns reentry from a callback into an error.
#[repr(C)]
struct Handle<T> {
    tag: u64,
    value: RwLock<T>,
}

/// Stores a new handle in `*out`, which a failure leaves alone.
pub(super) unsafe fn create<H: Opaque>(
    out: *mut *mut H,
    make: impl FnOnce() -> Result<H::Value>,
) -> Result<()> {
    usable("out", out)?;
    let handle = memory::boxed(Handle { tag: H::TAG, value: RwLock::new(make()?) })?;
    // SAFETY: `out` is neither NULL nor misaligned, and the caller lets us write it.
    unsafe { out.write(Box::into_raw(handle).cast()) };
    Ok(())
}

pub(super) unsafe fn destroy<H: Opaque>(handle: *mut H) -> Result<()> {
    if !handle.is_null() {
        // SAFETY: the handle is live and of this kind, so `create` made it; nobody is using it.
        unsafe {
            drop(exclusive(handle)?);
            drop(Box::from_raw(handle.cast::<[Handle<H::Value>; 1]>()));
        }
    }
    Ok(())
}

fn usable<T>(name: &'static str, pointer: *const T) -> Result<()> {
    if pointer.is_null() {
        return Err(Error::Null(name));
    }
    require!(
        pointer.is_aligned(),
        "{name} is at {pointer:p} but must be aligned to {} bytes",
        align_of::<T>()
    );
    Ok(())
}

unsafe fn lock<'a, H: Opaque>(handle: *const H) -> Result<&'a RwLock<H::Value>> {
    usable(H::NAME, handle.cast::<u64>())?;
    // SAFETY: a live handle of any kind begins with its tag.
    let tag = unsafe { handle.cast::<u64>().read() };
    require!(
        tag == H::TAG,
        "{0} is not an lcp_{0} handle; check the order of the arguments",
        H::NAME
    );
    // SAFETY: the tag shows which `Handle` this is.
    Ok(unsafe { &(*handle.cast::<Handle<H::Value>>()).value })
}

fn unless_busy<G>(name: &str, attempt: TryLockResult<G>) -> Result<G> {
    match attempt {
        Ok(guard) => Ok(guard),
        Err(TryLockError::Poisoned(after_panic)) => Ok(after_panic.into_inner()),
        Err(TryLockError::WouldBlock) => Err(Error::Argument(format!(
            "{name} is in use by a call that has not returned; give a callback or another thread its own handle"
        ))),
    }
}

pub(super) unsafe fn shared<'a, H: Opaque>(
    handle: *const H,
) -> Result<RwLockReadGuard<'a, H::Value>> {
    // SAFETY: the handle is NULL or live.
    unless_busy(H::NAME, unsafe { lock(handle) }?.try_read())
}

pub(super) unsafe fn exclusive<'a, H: Opaque>(
    handle: *mut H,
) -> Result<RwLockWriteGuard<'a, H::Value>> {
    // SAFETY: the handle is NULL or live.
    unless_busy(H::NAME, unsafe { lock(handle.cast_const()) }?.try_write())
}

/// An array of `len` elements. An empty one may be NULL.
pub(super) unsafe fn array<'a, T>(
    name: &'static str,
    pointer: *const T,
    len: usize,
) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    usable(name, pointer)?;
    require!(
        len <= isize::MAX as usize / size_of::<T>(),
        "{name} would have {len} elements, more than memory holds"
    );
    // SAFETY: the pointer is neither NULL nor misaligned, and the caller promises the length.
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

/// An array of `len` elements to write. An empty one may be NULL.
pub(super) unsafe fn output<'a, T>(
    name: &'static str,
    pointer: *mut T,
    len: usize,
) -> Result<&'a mut [MaybeUninit<T>]> {
    if len == 0 {
        return Ok(&mut []);
    }
    // SAFETY: `array` checks the pointer and the length, and the caller lets us write there.
    unsafe {
        array(name, pointer.cast::<MaybeUninit<T>>(), len)?;
        Ok(std::slice::from_raw_parts_mut(pointer.cast(), len))
    }
}

/// A number passed by reference.
pub(super) unsafe fn scalar<T: Copy>(name: &'static str, pointer: *const T) -> Result<T> {
    // SAFETY: as for `array`.
    Ok(unsafe { array(name, pointer, 1) }?[0])
}

/// A precision in which a caller's arrays may come.
pub(super) trait Real: Copy + Into<f64> + 'static {
    /// The relative error of rounding to this type.
    const PRECISION: f64;

    fn doubles(values: &[Self]) -> Result<Cow<'_, [f64]>>;
    fn nearest(value: f64) -> Self;
}

impl Real for f64 {
    const PRECISION: f64 = f64::EPSILON / 2.0;

    fn doubles(values: &[f64]) -> Result<Cow<'_, [f64]>> {
        Ok(Cow::Borrowed(values))
    }

    fn nearest(value: f64) -> f64 {
        value
    }
}

impl Real for f32 {
    const PRECISION: f64 = f32::EPSILON as f64 / 2.0;

    fn doubles(values: &[f32]) -> Result<Cow<'_, [f64]>> {
        memory::collect(values.iter().map(|&value| value.into())).map(Cow::Owned)
    }

    fn nearest(value: f64) -> f32 {
        value as f32
    }
}

/// [`array`], in double precision.
pub(super) unsafe fn reals<'a, R: Real>(
    name: &'static str,
    pointer: *const R,
    len: usize,
) -> Result<Cow<'a, [f64]>> {
    // SAFETY: as for `array`.
    R::doubles(unsafe { array(name, pointer, len) }?)
}

/// An array for which NULL means "not given".
pub(super) unsafe fn optional<'a, T>(
    name: &'static str,
    pointer: *const T,
    len: usize,
) -> Result<Option<&'a [T]>> {
    // SAFETY: as for `array`.
    (!pointer.is_null()).then(|| unsafe { array(name, pointer, len) }).transpose()
}

/// Rows, columns and values of `count` entries.
pub(super) unsafe fn triplets<'a, I>(
    count: i64,
    rows: *const I,
    cols: *const I,
    values: *const f64,
) -> Result<(&'a [I], &'a [I], &'a [f64])> {
    let count = size("count", count, MAX_ENTRIES)?;
    // SAFETY: the caller promises `count` elements in each.
    unsafe {
        Ok((
            array("rows", rows, count)?,
            array("cols", cols, count)?,
            array("values", values, count)?,
        ))
    }
}

pub(super) unsafe fn path<'a>(name: &'static str, pointer: *const c_char) -> Result<&'a Path> {
    usable(name, pointer)?;
    // SAFETY: not NULL, and the caller promises a terminating NUL.
    let bytes = unsafe { CStr::from_ptr(pointer) }.to_bytes();
    #[cfg(unix)]
    let path = Some(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes));
    #[cfg(not(unix))]
    let path = std::str::from_utf8(bytes).ok();
    path.map(Path::new).ok_or_else(|| Error::Argument(format!("{name} is not UTF-8")))
}

/// A count from 0 to `limit`.
pub(super) fn size(name: &str, value: i64, limit: usize) -> Result<usize> {
    require!(value >= 0, "{name} is {value} but must not be negative");
    require!(value as u64 <= limit as u64, "{name} is {value} but the limit is {limit}");
    Ok(value as usize)
}

/// A callback's `user` pointer.
#[derive(Clone, Copy)]
pub(super) struct User(pub(super) *mut c_void);

// SAFETY: it is never dereferenced here, only handed back on the thread that called the solve.
unsafe impl Send for User {}
// SAFETY: as for `Send`.
unsafe impl Sync for User {}

impl User {
    /// A method, so that a closure captures the wrapper and not the bare pointer.
    pub(super) fn get(self) -> *mut c_void {
        self.0
    }
}
