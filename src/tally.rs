//! Counts the work of a solve where it is done, far below anything that knows of the solve.

use std::cell::Cell;

#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Tally {
    pub(crate) factorizations: u64,
    /// The time of those, in that of a product for one entry.
    pub(crate) factoring: u64,
    /// The matrix entries that products and sweeps have passed over.
    pub(crate) entries: u64,
    /// The products with the caller's operator.
    pub(crate) calls: u64,
}

const NOTHING: Tally = Tally { factorizations: 0, factoring: 0, entries: 0, calls: 0 };

thread_local! {
    static DONE: Cell<Tally> = const { Cell::new(NOTHING) };
}

impl Tally {
    pub(crate) fn plus(self, other: Tally) -> Tally {
        Tally {
            factorizations: self.factorizations.wrapping_add(other.factorizations),
            factoring: self.factoring.wrapping_add(other.factoring),
            entries: self.entries.wrapping_add(other.entries),
            calls: self.calls.wrapping_add(other.calls),
        }
    }
}

#[inline]
pub(crate) fn add(more: Tally) {
    DONE.with(|done| done.set(done.get().plus(more)));
}

#[inline]
pub(crate) fn factorization(time: f64) {
    add(Tally { factorizations: 1, factoring: time as u64, ..NOTHING });
}

#[inline]
pub(crate) fn product(entries: usize) {
    add(Tally { entries: entries as u64, ..NOTHING });
}

pub(crate) fn operator_call() {
    add(Tally { calls: 1, ..NOTHING });
}

/// The count so far within [`of`].
pub(crate) fn so_far() -> Tally {
    DONE.get()
}

/// What `work` does on this thread. It is not added to the count of any work around it.
#[inline]
pub(crate) fn of<T>(work: impl FnOnce() -> T) -> (T, Tally) {
    let around = DONE.take();
    let result = work();
    (result, DONE.replace(around))
}
