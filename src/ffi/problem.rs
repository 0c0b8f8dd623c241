//! `lcp_problem`: its life, its vectors, its extensions and its files.

use libc::{c_char, c_void};

use super::callbacks::{
    jacobian_fn, lcp_jacobian_fn, lcp_product_fn, lcp_projection_fn, lcp_term_fn, product_fn,
    vector_fn,
};
use super::constants::{LCP_CONVEX_CONE, LCP_ONE_BASED, LCP_ROW_MAJOR, LCP_SYMMETRIC, lcp_status};
use super::guard::guard;
use super::pointers::{
    Opaque, array, create, destroy, exclusive, optional, path, shared, size, triplets,
};
use super::{read, set};
use crate::error::require;
use crate::matrix::require_nodes;
use crate::{Layout, MAX_ENTRIES, MAX_UNKNOWNS, Problem};

/// The data of a problem, and whatever solves have prepared from it.
pub struct lcp_problem {
    _opaque: (),
}

/// cbindgen:ignore
impl Opaque for lcp_problem {
    type Value = Problem;
    const NAME: &'static str = "problem";
    const TAG: u64 = u64::from_be_bytes(*b"lcp:prob");
}

/// Makes a problem with n unknowns, M = 0, q = 0 and x >= 0. A failure leaves *out as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_new(n: i64, out: *mut *mut lcp_problem) -> lcp_status {
    // SAFETY: `out` is NULL or writable.
    guard(|| unsafe { create(out, || Problem::new(size("n", n, MAX_UNKNOWNS)?)) })
}

/// Makes the problem as a new one with n unknowns, but keeps its memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_resize(problem: *mut lcp_problem, n: i64) -> lcp_status {
    // SAFETY: the handle is NULL or live.
    guard(|| unsafe { exclusive(problem) }?.resize(size("n", n, MAX_UNKNOWNS)?))
}

/// Frees the handle. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_free(problem: *mut lcp_problem) {
    // SAFETY: the handle is NULL or live, and is not used again.
    guard(|| unsafe { destroy(problem) });
}

/// The number of unknowns, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_size(problem: *const lcp_problem) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(problem, -1, |problem| Ok(problem.size() as i64)) }
}

/// The number of contacts with friction, or -1 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_contacts(problem: *const lcp_problem) -> i64 {
    // SAFETY: the handle is NULL or live.
    unsafe { read(problem, -1, |problem| Ok(problem.contacts() as i64)) }
}

/// Copies the n values of q.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_q(problem: *mut lcp_problem, q: *const f64) -> lcp_status {
    // SAFETY: the handle is live, and `q` has n elements.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        let q = array("q", q, problem.size())?;
        problem.set_q(q)
    })
}

/// Copies n lower and n upper bounds. NULL means the default: 0 below, infinity above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_bounds(
    problem: *mut lcp_problem,
    lower: *const f64,
    upper: *const f64,
) -> lcp_status {
    // SAFETY: the handle is live, and each array is NULL or has n elements.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        let n = problem.size();
        problem.set_bounds(optional("lower", lower, n)?, optional("upper", upper, n)?)
    })
}

/// Copies the n values that later solves start from; they need not be within the bounds. NULL
/// means a cold start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_start(
    problem: *mut lcp_problem,
    x: *const f64,
) -> lcp_status {
    // SAFETY: the handle is live, and `x` is NULL or has n elements.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        let x = optional("x", x, problem.size())?;
        problem.set_start(x)
    })
}

/// A hint that speeds up a solid in 3D: the first nodes * dimension unknowns are displacements, node
/// by node, and xyz holds the coordinates in the same order. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_coordinates(
    problem: *mut lcp_problem,
    nodes: i64,
    dimension: i32,
    xyz: *const f64,
) -> lcp_status {
    // SAFETY: the handle is live, and `xyz` is NULL or has nodes * dimension elements.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        if xyz.is_null() {
            return problem.set_coordinates(0, &[]);
        }
        let (nodes, dimension) =
            (size("nodes", nodes, MAX_UNKNOWNS)?, size("dimension", dimension.into(), usize::MAX)?);
        require_nodes(problem.size(), nodes, dimension)?;
        problem.set_coordinates(dimension, array("xyz", xyz, nodes * dimension)?)
    })
}

/// The same hint for any numbering: count vectors of n values, one after another, that M nearly
/// annihilates, such as the rigid-body modes. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_near_null_space(
    problem: *mut lcp_problem,
    count: i64,
    vectors: *const f64,
) -> lcp_status {
    // SAFETY: the handle is live, and `vectors` is NULL or has n * count elements.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        let count = if vectors.is_null() { 0 } else { size("count", count, MAX_UNKNOWNS)? };
        let vectors = array("vectors", vectors, problem.size().saturating_mul(count))?;
        problem.set_near_null_space(vectors)
    })
}

/// Makes the lower bound lower + Qx, with Q given as count triplets. count = 0 undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_moving_lower(
    problem: *mut lcp_problem,
    count: i64,
    rows: *const i32,
    cols: *const i32,
    values: *const f64,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, and each array has `count` elements.
    guard(|| unsafe {
        let (rows, cols, values) = triplets(count, rows, cols, values)?;
        exclusive(problem)?.set_moving_lower(rows, cols, values, Layout::from_bits(flags)?)
    })
}

/// Makes the upper bound upper + Qx, with Q given as count triplets. count = 0 undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_moving_upper(
    problem: *mut lcp_problem,
    count: i64,
    rows: *const i32,
    cols: *const i32,
    values: *const f64,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, and each array has `count` elements.
    guard(|| unsafe {
        let (rows, cols, values) = triplets(count, rows, cols, values)?;
        exclusive(problem)?.set_moving_upper(rows, cols, values, Layout::from_bits(flags)?)
    })
}

/// Makes w = Mx + q + A(x). A NULL callback removes the term.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_term(
    problem: *mut lcp_problem,
    term: lcp_term_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(problem, Problem::set_term, || vector_fn(term, user)) }
}

/// Declares that A_i depends on x_i alone, and gives a callback that writes each dA_i/dx_i.
/// Without one, Newton's method takes differences of the term. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_term_derivative(
    problem: *mut lcp_problem,
    derivative: lcp_term_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(problem, Problem::set_term_derivative, || vector_fn(derivative, user)) }
}

/// Gives the pattern of the Jacobian of the term as count triplets, and a callback that writes their
/// values. With a NULL callback they are found by differences. It takes the place of a derivative.
/// count = 0 undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_term_jacobian(
    problem: *mut lcp_problem,
    jacobian: lcp_jacobian_fn,
    user: *mut c_void,
    count: i64,
    rows: *const i32,
    cols: *const i32,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, each array has `count` elements, and the callback stays callable
    // while it is set.
    guard(|| unsafe {
        let (mut problem, count) = (exclusive(problem)?, size("count", count, MAX_ENTRIES)?);
        let (rows, cols) = (array("rows", rows, count)?, array("cols", cols, count)?);
        problem.set_term_jacobian(
            jacobian_fn(jacobian, user)?,
            rows,
            cols,
            Layout::from_bits(flags)?,
        )
    })
}

/// The same for a callback that writes all n * n values, column after column unless flags is
/// LCP_ROW_MAJOR. NULL undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_term_dense_jacobian(
    problem: *mut lcp_problem,
    jacobian: lcp_jacobian_fn,
    user: *mut c_void,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        require!(flags & !LCP_ROW_MAJOR == 0, "flags is {flags} but must be 0 or LCP_ROW_MAJOR");
        problem.set_term_dense_jacobian(jacobian_fn(jacobian, user)?, Layout::from_bits(flags)?)
    })
}

/// Gives the product of the Jacobian of the term with a vector, which then takes the place of
/// differences. NULL undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_term_jacobian_product(
    problem: *mut lcp_problem,
    product: lcp_product_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(problem, Problem::set_term_jacobian_product, || product_fn(product, user)) }
}

/// Gives contact k the dimension (2 to 6) rows from normals[k], the normal one first, and Coulomb's
/// coefficient mu[k] >= 0. Its cone replaces their bounds. flags combines LCP_ONE_BASED and
/// LCP_CONVEX_CONE. A count of 0 removes friction. Shear limits stay only if every contact keeps its rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_friction(
    problem: *mut lcp_problem,
    count: i64,
    dimension: i32,
    normals: *const i32,
    mu: *const f64,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, and each array has `count` elements.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        let (count, n) = (size("count", count, MAX_UNKNOWNS)?, problem.size());
        require!(
            count == 0 || matches!(dimension, 2..=6),
            "dimension is {dimension} but must be from 2 to 6"
        );
        require!(
            count * dimension.unsigned_abs() as usize <= n,
            "count is {count}, but {n} rows are too few for so many contacts of dimension {dimension}"
        );
        require!(
            flags & !(LCP_ONE_BASED | LCP_CONVEX_CONE) == 0,
            "flags is {flags} but may combine only LCP_ONE_BASED and LCP_CONVEX_CONE"
        );
        let cone =
            if flags & LCP_CONVEX_CONE == 0 { Layout::default() } else { Layout::CONVEX_CONE };
        let layout = Layout::from_bits(flags & LCP_ONE_BASED)? | cone;
        problem.set_friction(
            dimension as usize,
            array("normals", normals, count)?,
            array("mu", mu, count)?,
            layout,
        )
    })
}

/// Makes the law of contact k |r_t| <= mu[k] r_n + limits[k], open or closed, which is Tresca's where
/// mu[k] is 0. limits has a value of 0 or more for each contact. NULL removes the limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_shear_limits(
    problem: *mut lcp_problem,
    limits: *const f64,
) -> lcp_status {
    // SAFETY: the handle is live, and `limits` is null or has an element for each contact.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        let count = problem.contacts();
        problem.set_shear_limits(optional("limits", limits, count)?)
    })
}

/// Makes M the stored matrix plus a linear operator, whose product the callback writes. diagonal has
/// n values, which may be estimates, or is NULL. flags is 0 or LCP_SYMMETRIC. The first solve tests
/// that it is linear, and symmetric if flagged. A NULL callback removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_operator(
    problem: *mut lcp_problem,
    product: lcp_term_fn,
    user: *mut c_void,
    diagonal: *const f64,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, `diagonal` is NULL or has n elements, and the callback stays
    // callable while it is set.
    guard(|| unsafe {
        let mut problem = exclusive(problem)?;
        require!(
            flags & !(LCP_SYMMETRIC | LCP_ONE_BASED) == 0,
            "flags is {flags} but must be 0 or LCP_SYMMETRIC"
        );
        let diagonal = optional("diagonal", diagonal, problem.size())?;
        problem.set_operator(vector_fn(product, user)?, diagonal, flags & LCP_SYMMETRIC != 0)
    })
}

/// For a problem with an operator: a callback that writes about the product with the inverse of M.
/// It should be symmetric and positive definite if M is. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_preconditioner(
    problem: *mut lcp_problem,
    preconditioner: lcp_term_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(problem, Problem::set_preconditioner, || vector_fn(preconditioner, user)) }
}

/// States, for lcp_problem_analyze only, a nonnegative matrix N with |A(u) - A(v)| <= N |u - v|,
/// as count triplets. count = 0 undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_term_bound(
    problem: *mut lcp_problem,
    count: i64,
    rows: *const i32,
    cols: *const i32,
    values: *const f64,
    flags: i32,
) -> lcp_status {
    // SAFETY: the handle is live, and each array has `count` elements.
    guard(|| unsafe {
        let (rows, cols, values) = triplets(count, rows, cols, values)?;
        exclusive(problem)?.set_term_bound(rows, cols, values, Layout::from_bits(flags)?)
    })
}

/// Replaces the bounds by a closed convex set, given by its projection. NULL undoes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_set_projection(
    problem: *mut lcp_problem,
    projection: lcp_projection_fn,
    user: *mut c_void,
) -> lcp_status {
    // SAFETY: the handle is live, and the callback stays callable while it is set.
    unsafe { set(problem, Problem::set_projection, || vector_fn(projection, user)) }
}

/// Makes a problem from two Matrix Market files: M, and q (n x 1) or q, lower, upper (n x 3).
/// A failure leaves *out as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_read(
    matrix_path: *const c_char,
    vectors_path: *const c_char,
    out: *mut *mut lcp_problem,
) -> lcp_status {
    // SAFETY: the paths end in NUL, and `out` is NULL or writable.
    guard(|| unsafe {
        create(out, || {
            Problem::read(path("matrix_path", matrix_path)?, path("vectors_path", vectors_path)?)
        })
    })
}

/// Writes the two files that lcp_problem_read takes. A failure leaves existing files whole.
/// Moving bounds, a term, an operator and a projection have no place in them and are refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lcp_problem_write(
    problem: *const lcp_problem,
    matrix_path: *const c_char,
    vectors_path: *const c_char,
) -> lcp_status {
    // SAFETY: the handle is live, and the paths end in NUL.
    guard(|| unsafe {
        shared(problem)?
            .write(path("matrix_path", matrix_path)?, path("vectors_path", vectors_path)?)
    })
}
