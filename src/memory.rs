//! Vectors whose memory is reserved fallibly, so that a shortage is an error and not an abort.

use std::any::Any;

use crate::error::{Error, Result};

/// An empty vector with room for `capacity` items.
pub(crate) fn reserved<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    make_room(&mut items, capacity)?;
    Ok(items)
}

/// `len` copies of `value`.
pub(crate) fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut items = reserved(len)?;
    items.resize(len, value);
    Ok(items)
}

/// A copy of `source`.
pub(crate) fn copied<T: Copy>(source: &[T]) -> Result<Vec<T>> {
    let mut items = Vec::new();
    assign(&mut items, source)?;
    Ok(items)
}

/// The items of an iterator.
pub(crate) fn collect<T>(source: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = Vec::new();
    refill(&mut items, source)?;
    Ok(items)
}

/// Makes room for `len` items in all, without changing the content.
#[inline]
pub(crate) fn make_room<T>(items: &mut Vec<T>, len: usize) -> Result<()> {
    if items.capacity() < len {
        items.try_reserve_exact(len - items.len())?;
        crate::ffi::pages::prefer_huge_pages(items);
    }
    Ok(())
}

/// Sets the length, keeping the items already there. For scratch that is overwritten anyway.
#[inline]
pub(crate) fn resize<T: Clone>(items: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    make_room(items, len)?;
    items.resize(len, value);
    Ok(())
}

/// Makes `items` hold `len` copies of `value`, reusing its memory.
#[inline]
pub(crate) fn reset<T: Clone>(items: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    make_room(items, len)?;
    items.clear();
    items.resize(len, value);
    Ok(())
}

/// Makes `items` a copy of `source`, reusing its memory. A failure leaves it as it was.
#[inline]
pub(crate) fn assign<T: Copy>(items: &mut Vec<T>, source: &[T]) -> Result<()> {
    make_room(items, source.len())?;
    items.clear();
    items.extend_from_slice(source);
    Ok(())
}

/// Makes `items` hold what an iterator yields, reusing its memory.
#[inline(always)]
pub(crate) fn refill<T>(items: &mut Vec<T>, source: impl IntoIterator<Item = T>) -> Result<()> {
    let mut source = source.into_iter();
    let (least, most) = source.size_hint();
    make_room(items, least)?;
    items.clear();
    if most == Some(least) {
        items.extend(source);
        return Ok(());
    }
    source.try_for_each(|item| push(items, item))
}

/// Appends one item.
#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    items.try_reserve(1)?;
    items.push(item);
    Ok(())
}

/// One value on the heap. Only an array can be boxed fallibly.
pub(crate) fn boxed<T>(value: T) -> Result<Box<[T; 1]>> {
    let mut one = reserved(1)?;
    one.push(value);
    one.try_into().map_err(|_| Error::Memory)
}

/// Looks for `bytes` of free memory, ahead of code whose allocations cannot fail gracefully.
pub(crate) fn room_for(bytes: usize) -> Result<()> {
    reserved::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
}

/// A workspace that is made when it is first needed, so that a small solve pays for none.
#[derive(Default)]
pub(crate) struct Lazy<T>(Option<Box<[T; 1]>>);

impl<T: Default> Lazy<T> {
    pub(crate) fn get(&mut self) -> Result<&mut T> {
        let made = match self.0.take() {
            Some(made) => made,
            None => Self::make()?,
        };
        Ok(&mut self.0.insert(made)[0])
    }

    /// The workspace, if it has been needed.
    pub(crate) fn made(&mut self) -> Option<&mut T> {
        self.0.as_mut().map(|made| &mut made[0])
    }

    /// Apart, so that a caller's stack frame need not have room for a `T`.
    #[inline(never)]
    fn make() -> Result<Box<[T; 1]>> {
        boxed(T::default())
    }
}

/// Workspaces of any types, one of each, made when first needed.
#[derive(Default)]
pub(crate) struct Store(Vec<Box<dyn Any + Send>>);

impl Store {
    pub(crate) fn get<T: Any + Default + Send>(&mut self) -> Result<&mut T> {
        let k = self.0.iter().position(|kept| kept.is::<[T; 1]>()).unwrap_or(self.0.len());
        if k == self.0.len() {
            push(&mut self.0, Lazy::<T>::make()? as _)?;
        }
        self.0[k].downcast_mut::<[T; 1]>().map(|one| &mut one[0]).ok_or(Error::Memory)
    }
}
