//! The projection method.
