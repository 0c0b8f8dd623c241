//! Factorizations.
