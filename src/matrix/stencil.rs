//! Stencil.
