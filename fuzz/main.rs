//! Fuzz targets. `fuzz/run.sh` searches with libFuzzer; `cargo test --test fuzz` runs the same
//! bodies on seeded inputs and on every input saved in `finds/`.
#![cfg_attr(not(test), no_main)]
#![allow(unsafe_code)]

mod api;
mod calls;
#[cfg(test)]
mod limits;
mod reader;
#[cfg(test)]
mod replay;
#[allow(dead_code)]
#[path = "../tests/common/problems/rng.rs"]
mod rng;

/// libFuzzer's entry. `LCP_FUZZ_TARGET` is `calls` or `reader`.
///
/// # Safety
/// `data` points to `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn LLVMFuzzerTestOneInput(data: *const u8, size: usize) -> i32 {
    // SAFETY: the caller's promise.
    let bytes = unsafe { std::slice::from_raw_parts(data, size) };
    match std::env::var("LCP_FUZZ_TARGET").as_deref() {
        Ok("reader") => _ = reader::run(bytes),
        _ => _ = calls::run(bytes),
    }
    0
}
