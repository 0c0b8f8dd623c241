//! One-call drivers.
