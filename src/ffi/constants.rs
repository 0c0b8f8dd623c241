//! The header's integer constants.

/// 0 for success, positive for a solve that ended without a solution, negative for an error.
pub type lcp_status = i32;

/// Done; for a solve, the answer is verified, and `lcp_result_assurance` says how far.
pub const LCP_OK: lcp_status = 0;
/// The solve reached its limit on iterations. The result holds the best point seen, or the last
/// iterate of relaxation, splitting, projection, the direct or the multilevel method asked for by name.
pub const LCP_ITERATION_LIMIT: lcp_status = 1;
/// The solve reached its time limit. The result is as for `LCP_ITERATION_LIMIT`.
pub const LCP_TIME_LIMIT: lcp_status = 2;
/// A checked proof shows that there is no solution.
pub const LCP_INFEASIBLE: lcp_status = 3;
/// The solve gave up; a solution may still exist. The result holds the best point seen.
pub const LCP_NOT_SOLVED: lcp_status = 4;
/// A callback asked the solve to stop. The result is as for `LCP_ITERATION_LIMIT`.
pub const LCP_STOPPED: lcp_status = 5;
/// A required pointer is NULL.
pub const LCP_ERROR_NULL: lcp_status = -1;
/// An argument is out of range or inconsistent.
pub const LCP_ERROR_ARGUMENT: lcp_status = -2;
/// Memory ran out.
pub const LCP_ERROR_MEMORY: lcp_status = -3;
/// A file could not be opened, read or written.
pub const LCP_ERROR_FILE: lcp_status = -4;
/// A file is malformed or of an unsupported kind.
pub const LCP_ERROR_FORMAT: lcp_status = -5;
/// The method or the file format cannot take this problem.
pub const LCP_ERROR_UNSUPPORTED: lcp_status = -6;
/// A callback failed or wrote a value that it must not.
pub const LCP_ERROR_CALLBACK: lcp_status = -7;
/// A defect in the library.
pub const LCP_ERROR_INTERNAL: lcp_status = -8;

/// The problem was not solved: any status but `LCP_OK`.
pub const LCP_ASSURED_NONE: i32 = 0;
/// Only the tolerance is met. The caller waived the estimate or set an absolute tolerance, or M is
/// singular on the free unknowns and inexact data leave no solution nearer.
pub const LCP_ASSURED_RESIDUAL: i32 = 1;
/// x solves data that differ from the caller's within their precision, but they do not determine
/// six digits of it.
pub const LCP_ASSURED_BACKWARD: i32 = 2;
/// An independent estimate shows that x has six digits, or as many as the tolerance asks for.
pub const LCP_ASSURED_DIGITS: i32 = 3;

/// Flag: indices count from 1, and so do the positions in messages.
pub const LCP_ONE_BASED: i32 = 1;
/// Flag: a dense or banded array is stored row by row.
pub const LCP_ROW_MAJOR: i32 = 2;
/// Flag: only the lower triangle is given, and it is mirrored.
pub const LCP_SYMMETRIC_LOWER: i32 = 4;
/// Flag: only the upper triangle is given, and it is mirrored.
pub const LCP_SYMMETRIC_UPPER: i32 = 8;
/// Flag: an operator is symmetric.
pub const LCP_SYMMETRIC: i32 = 16;
/// Flag: friction is relaxed to its convex form, in which a sliding contact lifts off a little.
pub const LCP_CONVEX_CONE: i32 = 32;
/// Flag: each column of a skyline begins at the diagonal and runs away from it.
pub const LCP_DIAGONAL_FIRST: i32 = 64;
/// Flag: x holds a start, in a batch or across ranks.
pub const LCP_START: i32 = 128;

/// Choose from the problem, and fall back when a method stalls.
pub const LCP_METHOD_AUTO: i32 = 0;
/// Projected relaxation: Jacobi, SOR or symmetric SOR.
pub const LCP_METHOD_PSOR: i32 = 1;
/// Zhou's direct method for M-matrices, or pivoting outside that class.
pub const LCP_METHOD_DIRECT: i32 = 2;
/// Block principal pivoting.
pub const LCP_METHOD_PIVOTING: i32 = 3;
/// Lemke's method.
pub const LCP_METHOD_LEMKE: i32 = 4;
/// Every active set in turn, for tiny problems.
pub const LCP_METHOD_ENUMERATION: i32 = 5;
/// An interior-point method for monotone problems.
pub const LCP_METHOD_INTERIOR_POINT: i32 = 6;
/// Algebraic multilevel, for large problems from meshes.
pub const LCP_METHOD_MULTILEVEL: i32 = 7;
/// Inexact matrix splitting, by blocks or with the caller's matrix.
pub const LCP_METHOD_SPLITTING: i32 = 8;
/// Noor's projection method, on the box or any closed convex set.
pub const LCP_METHOD_PROJECTION: i32 = 9;
/// Semismooth Newton, for nonlinear terms and moving bounds.
pub const LCP_METHOD_NEWTON: i32 = 10;

/// A contact bears no force.
pub const LCP_CONTACT_OPEN: i32 = 0;
/// It bears a force and does not slip.
pub const LCP_CONTACT_STICKING: i32 = 1;
/// It slips, with its force on the edge of the cone.
pub const LCP_CONTACT_SLIDING: i32 = 2;

/// SOR from the first row to the last.
pub const LCP_SWEEP_FORWARD: i32 = 0;
/// SOR from the last row to the first.
pub const LCP_SWEEP_BACKWARD: i32 = 1;
/// Forward and backward in turn, each one iteration.
pub const LCP_SWEEP_SYMMETRIC: i32 = 2;
/// Every row is computed from the old point.
pub const LCP_SWEEP_JACOBI: i32 = 3;

/// The caller's order of rows.
pub const LCP_ORDERING_NATURAL: i32 = 0;
/// Groups of uncoupled rows in turn, which vectorises and uses threads.
pub const LCP_ORDERING_COLOURED: i32 = 1;

/// M equals its transpose.
pub const LCP_PROPERTY_SYMMETRIC: i32 = 0;
/// No entry off the diagonal is positive.
pub const LCP_PROPERTY_Z_MATRIX: i32 = 1;
/// M is a Z-matrix with a nonnegative inverse.
pub const LCP_PROPERTY_M_MATRIX: i32 = 2;
/// Some scaling of the columns makes M strictly diagonally dominant.
pub const LCP_PROPERTY_H_MATRIX: i32 = 3;
/// x'Mx > 0 for every x other than 0; M need not be symmetric.
pub const LCP_PROPERTY_POSITIVE_DEFINITE: i32 = 4;

/// The property is proven not to hold.
pub const LCP_NO: i32 = 0;
/// The property is proven.
pub const LCP_YES: i32 = 1;
/// The analysis could not decide.
pub const LCP_UNKNOWN: i32 = 2;

/// A bound of this magnitude or more is infinite.
pub const LCP_INFINITY: f64 = 1e20;
/// The rate of an iteration that is not proven to contract.
pub const LCP_NO_GUARANTEE: f64 = 1e20;

pub(super) fn status_name(status: lcp_status) -> &'static std::ffi::CStr {
    match status {
        LCP_OK..=LCP_STOPPED => crate::Status::NAMES[status as usize],
        LCP_ERROR_NULL => c"LCP_ERROR_NULL",
        LCP_ERROR_ARGUMENT => c"LCP_ERROR_ARGUMENT",
        LCP_ERROR_MEMORY => c"LCP_ERROR_MEMORY",
        LCP_ERROR_FILE => c"LCP_ERROR_FILE",
        LCP_ERROR_FORMAT => c"LCP_ERROR_FORMAT",
        LCP_ERROR_UNSUPPORTED => c"LCP_ERROR_UNSUPPORTED",
        LCP_ERROR_CALLBACK => c"LCP_ERROR_CALLBACK",
        LCP_ERROR_INTERNAL => c"LCP_ERROR_INTERNAL",
        _ => c"unknown status",
    }
}
