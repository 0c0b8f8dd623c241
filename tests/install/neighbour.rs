//! Somebody else's Rust archive, with its own copy of the standard library.

/// Returns 1 after catching a panic, which takes the allocator and the unwinding tables.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_recovers() -> i32 {
    std::panic::set_hook(Box::new(|_| {}));
    let caught = std::panic::catch_unwind(|| panic!("{}", std::hint::black_box(7)));
    caught.is_err_and(|payload| payload.downcast_ref::<String>().is_some_and(|text| text == "7"))
        as i32
}
