//! A complementarity solver.
