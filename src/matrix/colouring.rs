//! Colouring.
