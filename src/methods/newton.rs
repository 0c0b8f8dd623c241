//! The newton method.
