//! A workspace that is made when it is first needed, so that a small solve pays for none.

use crate::error::Result;
use crate::memory;

#[derive(Default)]
pub(super) struct Lazy<T>(Option<Box<[T; 1]>>);

impl<T: Default> Lazy<T> {
    pub(super) fn get(&mut self) -> Result<&mut T> {
        let made = match self.0.take() {
            Some(made) => made,
            None => Self::make()?,
        };
        Ok(&mut self.0.insert(made)[0])
    }

    /// Apart, so that a caller's stack frame need not have room for a `T`.
    #[inline(never)]
    fn make() -> Result<Box<[T; 1]>> {
        memory::boxed(T::default())
    }
}
