//! Why a call was refused or failed. How a solve ended is a [`Status`](crate::Status) instead.

use std::collections::TryReserveError;

/// A refused or failed call. The message names the argument, the value and the remedy.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A required pointer was NULL.
    #[error("{0} is NULL")]
    Null(&'static str),
    /// An argument is out of range or inconsistent.
    #[error("{0}")]
    Argument(String),
    /// Memory could not be reserved. Carries no text, since making one would need memory.
    #[error("out of memory")]
    Memory,
    /// A file could not be opened, read or written.
    #[error("{0}")]
    File(String),
    /// A file's content is malformed or of an unsupported kind.
    #[error("{0}")]
    Format(String),
    /// The method or file format cannot take this problem.
    #[error("{0}")]
    Unsupported(String),
    /// One of the caller's callbacks failed or wrote a value it must not.
    #[error("{0}")]
    Callback(String),
    /// A defect in this library.
    #[error("internal error: {0}")]
    Internal(String),
}

/// The result of a call that can be refused.
pub type Result<T> = std::result::Result<T, Error>;

impl From<TryReserveError> for Error {
    fn from(_: TryReserveError) -> Self {
        Error::Memory
    }
}

/// Returns [`Error::Argument`] with a formatted message unless the condition holds. NaN fails
/// every comparison, so a condition written as what is wanted refuses it too.
macro_rules! require {
    ($holds:expr, $($message:tt)+) => {
        match $holds {
            true => {}
            false => return Err($crate::error::Error::Argument(format!($($message)+))),
        }
    };
}
pub(crate) use require;
