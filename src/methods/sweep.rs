//! The sweep method.
