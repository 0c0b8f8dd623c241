//! The relaxation method.
