//! The splitting method.
