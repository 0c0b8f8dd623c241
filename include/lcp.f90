! lcp for Fortran 2003: every constant, callback type and function of lcp.h, under its C name and
! with its argument names. lcp.h says what each does. Licensed under MIT OR Apache-2.0.
!
! A handle is a type(c_ptr). A callback is c_funloc of a bind(c) function. A path ends in
! c_null_char. Where NULL has a meaning, an array argument also takes a c_ptr such as c_null_ptr.
! lcp_string turns a returned C string into a Fortran one.
module lcp
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_f_pointer, c_float, &
    c_funloc, c_funptr, c_int32_t, c_int64_t, c_loc, c_null_char, c_null_funptr, c_null_ptr, c_ptr, c_size_t
  implicit none
  private :: c_float, shear_limits_array

  integer(c_int32_t), parameter :: LCP_OK = 0
  integer(c_int32_t), parameter :: LCP_ITERATION_LIMIT = 1
  integer(c_int32_t), parameter :: LCP_TIME_LIMIT = 2
  integer(c_int32_t), parameter :: LCP_INFEASIBLE = 3
  integer(c_int32_t), parameter :: LCP_NOT_SOLVED = 4
  integer(c_int32_t), parameter :: LCP_STOPPED = 5
  integer(c_int32_t), parameter :: LCP_ERROR_NULL = -1
  integer(c_int32_t), parameter :: LCP_ERROR_ARGUMENT = -2
  integer(c_int32_t), parameter :: LCP_ERROR_MEMORY = -3
  integer(c_int32_t), parameter :: LCP_ERROR_FILE = -4
  integer(c_int32_t), parameter :: LCP_ERROR_FORMAT = -5
  integer(c_int32_t), parameter :: LCP_ERROR_UNSUPPORTED = -6
  integer(c_int32_t), parameter :: LCP_ERROR_CALLBACK = -7
  integer(c_int32_t), parameter :: LCP_ERROR_INTERNAL = -8

  integer(c_int32_t), parameter :: LCP_ASSURED_NONE = 0
  integer(c_int32_t), parameter :: LCP_ASSURED_RESIDUAL = 1
  integer(c_int32_t), parameter :: LCP_ASSURED_BACKWARD = 2
  integer(c_int32_t), parameter :: LCP_ASSURED_DIGITS = 3

  integer(c_int32_t), parameter :: LCP_ONE_BASED = 1
  integer(c_int32_t), parameter :: LCP_ROW_MAJOR = 2
  integer(c_int32_t), parameter :: LCP_SYMMETRIC_LOWER = 4
  integer(c_int32_t), parameter :: LCP_SYMMETRIC_UPPER = 8
  integer(c_int32_t), parameter :: LCP_SYMMETRIC = 16
  integer(c_int32_t), parameter :: LCP_CONVEX_CONE = 32
  integer(c_int32_t), parameter :: LCP_DIAGONAL_FIRST = 64
  integer(c_int32_t), parameter :: LCP_START = 128

  integer(c_int32_t), parameter :: LCP_METHOD_AUTO = 0
  integer(c_int32_t), parameter :: LCP_METHOD_PSOR = 1
  integer(c_int32_t), parameter :: LCP_METHOD_DIRECT = 2
  integer(c_int32_t), parameter :: LCP_METHOD_PIVOTING = 3
  integer(c_int32_t), parameter :: LCP_METHOD_LEMKE = 4
  integer(c_int32_t), parameter :: LCP_METHOD_ENUMERATION = 5
  integer(c_int32_t), parameter :: LCP_METHOD_INTERIOR_POINT = 6
  integer(c_int32_t), parameter :: LCP_METHOD_MULTILEVEL = 7
  integer(c_int32_t), parameter :: LCP_METHOD_SPLITTING = 8
  integer(c_int32_t), parameter :: LCP_METHOD_PROJECTION = 9
  integer(c_int32_t), parameter :: LCP_METHOD_NEWTON = 10

  integer(c_int32_t), parameter :: LCP_CONTACT_OPEN = 0
  integer(c_int32_t), parameter :: LCP_CONTACT_STICKING = 1
  integer(c_int32_t), parameter :: LCP_CONTACT_SLIDING = 2

  integer(c_int32_t), parameter :: LCP_SWEEP_FORWARD = 0
  integer(c_int32_t), parameter :: LCP_SWEEP_BACKWARD = 1
  integer(c_int32_t), parameter :: LCP_SWEEP_SYMMETRIC = 2
  integer(c_int32_t), parameter :: LCP_SWEEP_JACOBI = 3
  integer(c_int32_t), parameter :: LCP_ORDERING_NATURAL = 0
  integer(c_int32_t), parameter :: LCP_ORDERING_COLOURED = 1

  integer(c_int32_t), parameter :: LCP_PROPERTY_SYMMETRIC = 0
  integer(c_int32_t), parameter :: LCP_PROPERTY_Z_MATRIX = 1
  integer(c_int32_t), parameter :: LCP_PROPERTY_M_MATRIX = 2
  integer(c_int32_t), parameter :: LCP_PROPERTY_H_MATRIX = 3
  integer(c_int32_t), parameter :: LCP_PROPERTY_POSITIVE_DEFINITE = 4
  integer(c_int32_t), parameter :: LCP_NO = 0
  integer(c_int32_t), parameter :: LCP_YES = 1
  integer(c_int32_t), parameter :: LCP_UNKNOWN = 2

  real(c_double), parameter :: LCP_INFINITY = 1e20_c_double
  real(c_double), parameter :: LCP_NO_GUARANTEE = 1e20_c_double

  abstract interface
    function lcp_term_fn(user, n, x, a_of_x) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(inout) :: a_of_x(n)
      integer(c_int32_t) :: lcp_term_fn
    end function
    function lcp_jacobian_fn(user, n, x, count, values) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: n, count
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(inout) :: values(count)
      integer(c_int32_t) :: lcp_jacobian_fn
    end function
    function lcp_product_fn(user, n, x, v, image) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: x(n), v(n)
      real(c_double), intent(inout) :: image(n)
      integer(c_int32_t) :: lcp_product_fn
    end function
    function lcp_projection_fn(user, n, x, nearest) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(inout) :: nearest(n)
      integer(c_int32_t) :: lcp_projection_fn
    end function
    function lcp_progress_fn(user, iteration, residual) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: iteration
      real(c_double), value :: residual
      integer(c_int32_t) :: lcp_progress_fn
    end function
    function lcp_log_fn(user, line) bind(c)
      import
      type(c_ptr), value :: user
      character(kind=c_char), intent(in) :: line(*)
      integer(c_int32_t) :: lcp_log_fn
    end function
    function lcp_sweep_fn(user, sweeps_done, n, x, omega, lambda, e, sweep) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: sweeps_done, n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(inout) :: omega, lambda, e(n)
      integer(c_int32_t), intent(inout) :: sweep
      integer(c_int32_t) :: lcp_sweep_fn
    end function
    function lcp_floor_fn(user, steps_done, n, x, f) bind(c)
      import
      type(c_ptr), value :: user
      integer(c_int64_t), value :: steps_done, n
      real(c_double), intent(in) :: x(n)
      real(c_double), intent(inout) :: f(n)
      integer(c_int32_t) :: lcp_floor_fn
    end function
  end interface

  ! Names and messages
  interface
    function lcp_status_name(status) bind(c)
      import
      integer(c_int32_t), value :: status
      type(c_ptr) :: lcp_status_name
    end function
    function lcp_method_name(method) bind(c)
      import
      integer(c_int32_t), value :: method
      type(c_ptr) :: lcp_method_name
    end function
    function lcp_last_error() bind(c)
      import
      type(c_ptr) :: lcp_last_error
    end function
    function lcp_version() bind(c)
      import
      type(c_ptr) :: lcp_version
    end function
  end interface

  ! Problems
  interface
    function lcp_problem_new(n, out) bind(c)
      import
      integer(c_int64_t), value :: n
      type(c_ptr), intent(inout) :: out
      integer(c_int32_t) :: lcp_problem_new
    end function
    subroutine lcp_problem_free(problem) bind(c)
      import
      type(c_ptr), value :: problem
    end subroutine
    function lcp_problem_resize(problem, n) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: n
      integer(c_int32_t) :: lcp_problem_resize
    end function
    function lcp_problem_size(problem) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t) :: lcp_problem_size
    end function
    function lcp_problem_contacts(problem) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t) :: lcp_problem_contacts
    end function
    function lcp_problem_set_q(problem, q) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: q(*)
      integer(c_int32_t) :: lcp_problem_set_q
    end function
    function lcp_problem_set_moving_lower(problem, count, rows, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count
      integer(c_int32_t), intent(in) :: rows(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_moving_lower
    end function
    function lcp_problem_set_moving_upper(problem, count, rows, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count
      integer(c_int32_t), intent(in) :: rows(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_moving_upper
    end function
    function lcp_problem_set_term(problem, term, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: term
      integer(c_int32_t) :: lcp_problem_set_term
    end function
    function lcp_problem_set_term_derivative(problem, derivative, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: derivative
      integer(c_int32_t) :: lcp_problem_set_term_derivative
    end function
    function lcp_problem_set_term_jacobian(problem, jacobian, user, count, rows, cols, flags) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: jacobian
      integer(c_int64_t), value :: count
      integer(c_int32_t), intent(in) :: rows(*), cols(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_term_jacobian
    end function
    function lcp_problem_set_term_dense_jacobian(problem, jacobian, user, flags) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: jacobian
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_term_dense_jacobian
    end function
    function lcp_problem_set_term_jacobian_product(problem, product, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: product
      integer(c_int32_t) :: lcp_problem_set_term_jacobian_product
    end function
    function lcp_problem_set_friction(problem, count, dimension, normals, mu, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count
      integer(c_int32_t), value :: dimension, flags
      integer(c_int32_t), intent(in) :: normals(*)
      real(c_double), intent(in) :: mu(*)
      integer(c_int32_t) :: lcp_problem_set_friction
    end function
    function lcp_problem_set_preconditioner(problem, preconditioner, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: preconditioner
      integer(c_int32_t) :: lcp_problem_set_preconditioner
    end function
    function lcp_problem_set_term_bound(problem, count, rows, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count
      integer(c_int32_t), intent(in) :: rows(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_term_bound
    end function
    function lcp_problem_set_projection(problem, projection, user) bind(c)
      import
      type(c_ptr), value :: problem, user
      type(c_funptr), value :: projection
      integer(c_int32_t) :: lcp_problem_set_projection
    end function
    function lcp_problem_read(matrix_path, vectors_path, out) bind(c)
      import
      character(kind=c_char), intent(in) :: matrix_path(*), vectors_path(*)
      type(c_ptr), intent(inout) :: out
      integer(c_int32_t) :: lcp_problem_read
    end function
    function lcp_problem_write(problem, matrix_path, vectors_path) bind(c)
      import
      type(c_ptr), value :: problem
      character(kind=c_char), intent(in) :: matrix_path(*), vectors_path(*)
      integer(c_int32_t) :: lcp_problem_write
    end function
  end interface

  ! Matrices
  interface
    function lcp_problem_set_dense(problem, a, lda, flags) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: a(*)
      integer(c_int64_t), value :: lda
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_dense
    end function
    function lcp_problem_set_csr(problem, starts, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), intent(in) :: starts(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_csr
    end function
    function lcp_problem_set_csr64(problem, starts, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), intent(in) :: starts(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_csr64
    end function
    function lcp_problem_set_csc(problem, starts, rows, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), intent(in) :: starts(*), rows(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_csc
    end function
    function lcp_problem_set_csc64(problem, starts, rows, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), intent(in) :: starts(*), rows(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_csc64
    end function
    function lcp_problem_set_coo(problem, count, rows, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count
      integer(c_int32_t), intent(in) :: rows(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_coo
    end function
    function lcp_problem_set_coo64(problem, count, rows, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(in) :: rows(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_coo64
    end function
    function lcp_problem_set_banded(problem, kl, ku, ab, ldab, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), value :: kl, ku, ldab
      real(c_double), intent(in) :: ab(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_banded
    end function
    function lcp_problem_set_tridiagonal(problem, sub, diag, sup) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: sub(*), diag(*), sup(*)
      integer(c_int32_t) :: lcp_problem_set_tridiagonal
    end function
    function lcp_problem_set_skyline(problem, starts, upper, lower, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int32_t), intent(in) :: starts(*)
      real(c_double), intent(in) :: upper(*), lower(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_skyline
    end function
    function lcp_problem_set_skyline64(problem, starts, upper, lower, flags) bind(c)
      import
      type(c_ptr), value :: problem
      integer(c_int64_t), intent(in) :: starts(*)
      real(c_double), intent(in) :: upper(*), lower(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_skyline64
    end function
    function lcp_problem_update_values(problem, values) bind(c)
      import
      type(c_ptr), value :: problem
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t) :: lcp_problem_update_values
    end function
  end interface

  ! Options
  interface
    function lcp_options_new(out) bind(c)
      import
      type(c_ptr), intent(inout) :: out
      integer(c_int32_t) :: lcp_options_new
    end function
    subroutine lcp_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine
    function lcp_options_reset(options) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t) :: lcp_options_reset
    end function
    function lcp_options_set_tolerance(options, tolerance) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: tolerance
      integer(c_int32_t) :: lcp_options_set_tolerance
    end function
    function lcp_options_set_absolute_tolerance(options, tolerance) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: tolerance
      integer(c_int32_t) :: lcp_options_set_absolute_tolerance
    end function
    function lcp_options_set_estimate_error(options, on) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: on
      integer(c_int32_t) :: lcp_options_set_estimate_error
    end function
    function lcp_options_set_data_precision(options, relative) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: relative
      integer(c_int32_t) :: lcp_options_set_data_precision
    end function
    function lcp_options_set_max_iterations(options, max_iterations) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: max_iterations
      integer(c_int32_t) :: lcp_options_set_max_iterations
    end function
    function lcp_options_set_time_limit(options, seconds) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: seconds
      integer(c_int32_t) :: lcp_options_set_time_limit
    end function
    function lcp_options_set_method(options, method) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: method
      integer(c_int32_t) :: lcp_options_set_method
    end function
    function lcp_options_set_threads(options, threads) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: threads
      integer(c_int32_t) :: lcp_options_set_threads
    end function
    function lcp_options_set_progress(options, callback, user) bind(c)
      import
      type(c_ptr), value :: options, user
      type(c_funptr), value :: callback
      integer(c_int32_t) :: lcp_options_set_progress
    end function
    function lcp_options_set_log(options, callback, user) bind(c)
      import
      type(c_ptr), value :: options, user
      type(c_funptr), value :: callback
      integer(c_int32_t) :: lcp_options_set_log
    end function
    function lcp_options_set_omega(options, omega) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: omega
      integer(c_int32_t) :: lcp_options_set_omega
    end function
    function lcp_options_set_lambda(options, lambda) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: lambda
      integer(c_int32_t) :: lcp_options_set_lambda
    end function
    function lcp_options_set_sweep(options, sweep) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: sweep
      integer(c_int32_t) :: lcp_options_set_sweep
    end function
    function lcp_options_set_ordering(options, ordering) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: ordering
      integer(c_int32_t) :: lcp_options_set_ordering
    end function
    function lcp_options_set_sweep_callback(options, callback, user) bind(c)
      import
      type(c_ptr), value :: options, user
      type(c_funptr), value :: callback
      integer(c_int32_t) :: lcp_options_set_sweep_callback
    end function
    function lcp_options_set_shift(options, shift) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: shift
      integer(c_int32_t) :: lcp_options_set_shift
    end function
    function lcp_options_set_splitting_matrix(options, n, count, rows, cols, values, flags) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: n, count
      integer(c_int32_t), intent(in) :: rows(*), cols(*)
      real(c_double), intent(in) :: values(*)
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_options_set_splitting_matrix
    end function
    function lcp_options_set_exact_inner(options, exact) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: exact
      integer(c_int32_t) :: lcp_options_set_exact_inner
    end function
    function lcp_options_set_check_jacobian(options, check) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int32_t), value :: check
      integer(c_int32_t) :: lcp_options_set_check_jacobian
    end function
    function lcp_options_set_floor_callback(options, callback, user) bind(c)
      import
      type(c_ptr), value :: options, user
      type(c_funptr), value :: callback
      integer(c_int32_t) :: lcp_options_set_floor_callback
    end function
    function lcp_options_set_operator_constants(options, alpha, beta, gamma) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: alpha, beta, gamma
      integer(c_int32_t) :: lcp_options_set_operator_constants
    end function
  end interface

  ! Solves and results
  interface
    function lcp_solve(problem, options, result) bind(c)
      import
      type(c_ptr), value :: problem, options, result
      integer(c_int32_t) :: lcp_solve
    end function
    function lcp_solve_across(problem, options, result, protocol, calls) bind(c)
      import
      type(c_ptr), value :: problem, options, result, calls
      integer(c_int32_t), value :: protocol
      integer(c_int32_t) :: lcp_solve_across
    end function
    function lcp_solve_psor(problem, options, result) bind(c)
      import
      type(c_ptr), value :: problem, options, result
      integer(c_int32_t) :: lcp_solve_psor
    end function
    function lcp_solve_direct(problem, options, result) bind(c)
      import
      type(c_ptr), value :: problem, options, result
      integer(c_int32_t) :: lcp_solve_direct
    end function
    function lcp_solve_batch(count, n, m, m_stride, q, lower, upper, bounds_stride, x, statuses, flags, &
      options) bind(c)
      import
      integer(c_int64_t), value :: count, n, m_stride, bounds_stride
      real(c_double), intent(in) :: m(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*)
      integer(c_int32_t), intent(out) :: statuses(*)
      integer(c_int32_t), value :: flags
      type(c_ptr), value :: options
      integer(c_int32_t) :: lcp_solve_batch
    end function
    function lcp_result_new(out) bind(c)
      import
      type(c_ptr), intent(inout) :: out
      integer(c_int32_t) :: lcp_result_new
    end function
    subroutine lcp_result_free(result) bind(c)
      import
      type(c_ptr), value :: result
    end subroutine
    function lcp_result_size(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int64_t) :: lcp_result_size
    end function
    function lcp_result_x(result) bind(c)
      import
      type(c_ptr), value :: result
      type(c_ptr) :: lcp_result_x
    end function
    function lcp_result_w(result) bind(c)
      import
      type(c_ptr), value :: result
      type(c_ptr) :: lcp_result_w
    end function
    function lcp_result_status(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t) :: lcp_result_status
    end function
    function lcp_result_residual(result) bind(c)
      import
      type(c_ptr), value :: result
      real(c_double) :: lcp_result_residual
    end function
    function lcp_result_backward_error(result) bind(c)
      import
      type(c_ptr), value :: result
      real(c_double) :: lcp_result_backward_error
    end function
    function lcp_result_error_estimate(result) bind(c)
      import
      type(c_ptr), value :: result
      real(c_double) :: lcp_result_error_estimate
    end function
    function lcp_result_assurance(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t) :: lcp_result_assurance
    end function
    function lcp_result_iterations(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int64_t) :: lcp_result_iterations
    end function
    function lcp_result_inner_iterations(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int64_t) :: lcp_result_inner_iterations
    end function
    function lcp_result_method(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t) :: lcp_result_method
    end function
    function lcp_result_attempts(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t) :: lcp_result_attempts
    end function
    function lcp_result_attempt_method(result, k) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t), value :: k
      integer(c_int32_t) :: lcp_result_attempt_method
    end function
    function lcp_result_attempt_reason(result, k) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t), value :: k
      type(c_ptr) :: lcp_result_attempt_reason
    end function
    function lcp_result_warnings(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t) :: lcp_result_warnings
    end function
    function lcp_result_warning(result, k) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int32_t), value :: k
      type(c_ptr) :: lcp_result_warning
    end function
    function lcp_result_active(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int64_t) :: lcp_result_active
    end function
    function lcp_result_contacts(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int64_t) :: lcp_result_contacts
    end function
    function lcp_result_contact_states(result) bind(c)
      import
      type(c_ptr), value :: result
      type(c_ptr) :: lcp_result_contact_states
    end function
    function lcp_result_factorizations(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int64_t) :: lcp_result_factorizations
    end function
    function lcp_result_products(result) bind(c)
      import
      type(c_ptr), value :: result
      integer(c_int64_t) :: lcp_result_products
    end function
    function lcp_result_time(result) bind(c)
      import
      type(c_ptr), value :: result
      real(c_double) :: lcp_result_time
    end function
    function lcp_result_summary(result) bind(c)
      import
      type(c_ptr), value :: result
      type(c_ptr) :: lcp_result_summary
    end function
    function lcp_result_certificate(result) bind(c)
      import
      type(c_ptr), value :: result
      type(c_ptr) :: lcp_result_certificate
    end function
  end interface

  ! Analysis
  interface
    function lcp_analysis_new(out) bind(c)
      import
      type(c_ptr), intent(inout) :: out
      integer(c_int32_t) :: lcp_analysis_new
    end function
    subroutine lcp_analysis_free(analysis) bind(c)
      import
      type(c_ptr), value :: analysis
    end subroutine
    function lcp_problem_analyze(problem, options, analysis) bind(c)
      import
      type(c_ptr), value :: problem, options, analysis
      integer(c_int32_t) :: lcp_problem_analyze
    end function
    function lcp_analysis_property(analysis, property) bind(c)
      import
      type(c_ptr), value :: analysis
      integer(c_int32_t), value :: property
      integer(c_int32_t) :: lcp_analysis_property
    end function
    function lcp_analysis_omega_limit(analysis) bind(c)
      import
      type(c_ptr), value :: analysis
      real(c_double) :: lcp_analysis_omega_limit
    end function
    function lcp_analysis_rate(analysis) bind(c)
      import
      type(c_ptr), value :: analysis
      real(c_double) :: lcp_analysis_rate
    end function
    function lcp_analysis_weights(analysis) bind(c)
      import
      type(c_ptr), value :: analysis
      type(c_ptr) :: lcp_analysis_weights
    end function
    function lcp_analysis_summary(analysis) bind(c)
      import
      type(c_ptr), value :: analysis
      type(c_ptr) :: lcp_analysis_summary
    end function
  end interface

  ! One-call drivers
  interface
    subroutine lcp_dense(n, a, lda, q, lower, upper, x, w, info) bind(c, name="lcp_dense_")
      import
      integer(c_int32_t), intent(in) :: n, lda
      real(c_double), intent(in) :: a(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr(n, starts, cols, values, q, lower, upper, x, w, info) bind(c, name="lcp_csr_")
      import
      integer(c_int32_t), intent(in) :: n, starts(*), cols(*)
      real(c_double), intent(in) :: values(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal(n, sub, diag, sup, q, lower, upper, x, w, info) &
        bind(c, name="lcp_tridiagonal_")
      import
      integer(c_int32_t), intent(in) :: n
      real(c_double), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_dense_64(n, a, lda, q, lower, upper, x, w, info) bind(c, name="lcp_dense_64_")
      import
      integer(c_int64_t), intent(in) :: n, lda
      real(c_double), intent(in) :: a(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr_64(n, starts, cols, values, q, lower, upper, x, w, info) bind(c, name="lcp_csr_64_")
      import
      integer(c_int64_t), intent(in) :: n, starts(*), cols(*)
      real(c_double), intent(in) :: values(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal_64(n, sub, diag, sup, q, lower, upper, x, w, info) &
        bind(c, name="lcp_tridiagonal_64_")
      import
      integer(c_int64_t), intent(in) :: n
      real(c_double), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_dense_r4(n, a, lda, q, lower, upper, x, w, info) bind(c, name="lcp_dense_r4_")
      import
      integer(c_int32_t), intent(in) :: n, lda
      real(c_float), intent(in) :: a(*), q(*), lower(*), upper(*)
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr_r4(n, starts, cols, values, q, lower, upper, x, w, info) bind(c, name="lcp_csr_r4_")
      import
      integer(c_int32_t), intent(in) :: n, starts(*), cols(*)
      real(c_float), intent(in) :: values(*), q(*), lower(*), upper(*)
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal_r4(n, sub, diag, sup, q, lower, upper, x, w, info) &
        bind(c, name="lcp_tridiagonal_r4_")
      import
      integer(c_int32_t), intent(in) :: n
      real(c_float), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*)
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_dense_r4_64(n, a, lda, q, lower, upper, x, w, info) bind(c, name="lcp_dense_r4_64_")
      import
      integer(c_int64_t), intent(in) :: n, lda
      real(c_float), intent(in) :: a(*), q(*), lower(*), upper(*)
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr_r4_64(n, starts, cols, values, q, lower, upper, x, w, info) &
        bind(c, name="lcp_csr_r4_64_")
      import
      integer(c_int64_t), intent(in) :: n, starts(*), cols(*)
      real(c_float), intent(in) :: values(*), q(*), lower(*), upper(*)
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal_r4_64(n, sub, diag, sup, q, lower, upper, x, w, info) &
        bind(c, name="lcp_tridiagonal_r4_64_")
      import
      integer(c_int64_t), intent(in) :: n
      real(c_float), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*)
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_dense_x(n, a, lda, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_dense_x_")
      import
      integer(c_int32_t), intent(in) :: n, lda, warm
      real(c_double), intent(in) :: a(*), q(*), lower(*), upper(*), tolerance
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr_x(n, starts, cols, values, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_csr_x_")
      import
      integer(c_int32_t), intent(in) :: n, starts(*), cols(*), warm
      real(c_double), intent(in) :: values(*), q(*), lower(*), upper(*), tolerance
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal_x(n, sub, diag, sup, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_tridiagonal_x_")
      import
      integer(c_int32_t), intent(in) :: n, warm
      real(c_double), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*), tolerance
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_dense_x_64(n, a, lda, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_dense_x_64_")
      import
      integer(c_int64_t), intent(in) :: n, lda, warm
      real(c_double), intent(in) :: a(*), q(*), lower(*), upper(*), tolerance
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr_x_64(n, starts, cols, values, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_csr_x_64_")
      import
      integer(c_int64_t), intent(in) :: n, starts(*), cols(*), warm
      real(c_double), intent(in) :: values(*), q(*), lower(*), upper(*), tolerance
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal_x_64(n, sub, diag, sup, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_tridiagonal_x_64_")
      import
      integer(c_int64_t), intent(in) :: n, warm
      real(c_double), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*), tolerance
      real(c_double), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_dense_x_r4(n, a, lda, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_dense_x_r4_")
      import
      integer(c_int32_t), intent(in) :: n, lda, warm
      real(c_float), intent(in) :: a(*), q(*), lower(*), upper(*), tolerance
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr_x_r4(n, starts, cols, values, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_csr_x_r4_")
      import
      integer(c_int32_t), intent(in) :: n, starts(*), cols(*), warm
      real(c_float), intent(in) :: values(*), q(*), lower(*), upper(*), tolerance
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal_x_r4(n, sub, diag, sup, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_tridiagonal_x_r4_")
      import
      integer(c_int32_t), intent(in) :: n, warm
      real(c_float), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*), tolerance
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int32_t), intent(out) :: info
    end subroutine
    subroutine lcp_dense_x_r4_64(n, a, lda, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_dense_x_r4_64_")
      import
      integer(c_int64_t), intent(in) :: n, lda, warm
      real(c_float), intent(in) :: a(*), q(*), lower(*), upper(*), tolerance
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_csr_x_r4_64(n, starts, cols, values, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_csr_x_r4_64_")
      import
      integer(c_int64_t), intent(in) :: n, starts(*), cols(*), warm
      real(c_float), intent(in) :: values(*), q(*), lower(*), upper(*), tolerance
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_tridiagonal_x_r4_64(n, sub, diag, sup, q, lower, upper, x, w, tolerance, warm, info) &
        bind(c, name="lcp_tridiagonal_x_r4_64_")
      import
      integer(c_int64_t), intent(in) :: n, warm
      real(c_float), intent(in) :: sub(*), diag(*), sup(*), q(*), lower(*), upper(*), tolerance
      real(c_float), intent(inout) :: x(*), w(*)
      integer(c_int64_t), intent(out) :: info
    end subroutine
    subroutine lcp_batch(count, n, a, a_stride, q, lower, upper, bounds_stride, x, warm, statuses, info) &
        bind(c, name="lcp_batch_")
      import
      integer(c_int32_t), intent(in) :: count, n, a_stride, bounds_stride, warm
      real(c_double), intent(in) :: a(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*)
      integer(c_int32_t), intent(out) :: statuses(*), info
    end subroutine
    subroutine lcp_batch_64(count, n, a, a_stride, q, lower, upper, bounds_stride, x, warm, statuses, info) &
        bind(c, name="lcp_batch_64_")
      import
      integer(c_int64_t), intent(in) :: count, n, a_stride, bounds_stride, warm
      real(c_double), intent(in) :: a(*), q(*), lower(*), upper(*)
      real(c_double), intent(inout) :: x(*)
      integer(c_int64_t), intent(out) :: statuses(*), info
    end subroutine
    subroutine lcp_message(text, length) bind(c, name="lcp_message_")
      import
      character(kind=c_char), intent(out) :: text(*)
      integer(c_int32_t), intent(in) :: length
    end subroutine
    subroutine lcp_message_64(text, length) bind(c, name="lcp_message_64_")
      import
      character(kind=c_char), intent(out) :: text(*)
      integer(c_int64_t), intent(in) :: length
    end subroutine
    subroutine lcp_summary(text, length) bind(c, name="lcp_summary_")
      import
      character(kind=c_char), intent(out) :: text(*)
      integer(c_int32_t), intent(in) :: length
    end subroutine
    subroutine lcp_summary_64(text, length) bind(c, name="lcp_summary_64_")
      import
      character(kind=c_char), intent(out) :: text(*)
      integer(c_int64_t), intent(in) :: length
    end subroutine
  end interface

  ! The functions in which an array may be NULL
  interface lcp_problem_set_bounds
    function lcp_problem_set_bounds(problem, lower, upper) bind(c)
      import
      type(c_ptr), value :: problem, lower, upper
      integer(c_int32_t) :: lcp_problem_set_bounds
    end function
    module procedure bounds_both, bounds_lower, bounds_upper, grid_both, grid_lower, grid_upper
  end interface
  interface lcp_problem_set_shear_limits
    function lcp_problem_set_shear_limits(problem, limits) bind(c)
      import
      type(c_ptr), value :: problem, limits
      integer(c_int32_t) :: lcp_problem_set_shear_limits
    end function
    module procedure shear_limits_array
  end interface
  interface lcp_problem_set_start
    function lcp_problem_set_start(problem, x) bind(c)
      import
      type(c_ptr), value :: problem, x
      integer(c_int32_t) :: lcp_problem_set_start
    end function
    module procedure start_array, start_grid
  end interface
  interface lcp_problem_set_coordinates
    function lcp_problem_set_coordinates(problem, nodes, dimension, xyz) bind(c)
      import
      type(c_ptr), value :: problem, xyz
      integer(c_int64_t), value :: nodes
      integer(c_int32_t), value :: dimension
      integer(c_int32_t) :: lcp_problem_set_coordinates
    end function
    module procedure coordinates_array, coordinates_grid
  end interface
  interface lcp_problem_set_near_null_space
    function lcp_problem_set_near_null_space(problem, count, vectors) bind(c)
      import
      type(c_ptr), value :: problem, vectors
      integer(c_int64_t), value :: count
      integer(c_int32_t) :: lcp_problem_set_near_null_space
    end function
    module procedure null_space_array, null_space_grid
  end interface
  interface lcp_problem_set_operator
    function lcp_problem_set_operator(problem, product, user, diagonal, flags) bind(c)
      import
      type(c_ptr), value :: problem, user, diagonal
      type(c_funptr), value :: product
      integer(c_int32_t), value :: flags
      integer(c_int32_t) :: lcp_problem_set_operator
    end function
    module procedure operator_array
  end interface
  interface lcp_options_set_diagonal
    function lcp_options_set_diagonal(options, n, e) bind(c)
      import
      type(c_ptr), value :: options, e
      integer(c_int64_t), value :: n
      integer(c_int32_t) :: lcp_options_set_diagonal
    end function
    module procedure diagonal_array
  end interface
  interface lcp_options_set_blocks
    function lcp_options_set_blocks(options, n, labels) bind(c)
      import
      type(c_ptr), value :: options, labels
      integer(c_int64_t), value :: n
      integer(c_int32_t) :: lcp_options_set_blocks
    end function
    module procedure blocks_array
  end interface
  interface lcp_options_set_floor
    function lcp_options_set_floor(options, n, f) bind(c)
      import
      type(c_ptr), value :: options, f
      integer(c_int64_t), value :: n
      integer(c_int32_t) :: lcp_options_set_floor
    end function
    module procedure floor_array
  end interface

  private :: bounds_both, bounds_lower, bounds_upper, grid_both, grid_lower, grid_upper, start_array, &
      start_grid, diagonal_array, blocks_array, floor_array, coordinates_array, coordinates_grid, &
      null_space_array, null_space_grid, operator_array

contains

  pure integer function lcp_string_length(text)
    type(c_ptr), intent(in) :: text
    interface
      pure function strlen(text) bind(c)
        import
        type(c_ptr), intent(in), value :: text
        integer(c_size_t) :: strlen
      end function
    end interface
    lcp_string_length = int(strlen(text))
  end function

  ! The text of a C string that the library returned, as in lcp_string(lcp_last_error()).
  function lcp_string(text) result(string)
    type(c_ptr), intent(in) :: text
    ! Not a deferred length, which gfortran keeps in a variable that all threads share.
    character(len=lcp_string_length(text)) :: string
    character(kind=c_char), pointer :: characters(:)
    integer :: i
    call c_f_pointer(text, characters, [len(string)])
    do i = 1, len(string)
      string(i:i) = characters(i)
    end do
  end function

  integer(c_int32_t) function bounds_both(problem, lower, upper)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), target :: lower(*), upper(*)
    bounds_both = lcp_problem_set_bounds(problem, c_loc(lower), c_loc(upper))
  end function

  integer(c_int32_t) function bounds_lower(problem, lower, upper)
    type(c_ptr), intent(in) :: problem, upper
    real(c_double), intent(in), target :: lower(*)
    bounds_lower = lcp_problem_set_bounds(problem, c_loc(lower), upper)
  end function

  integer(c_int32_t) function bounds_upper(problem, lower, upper)
    type(c_ptr), intent(in) :: problem, lower
    real(c_double), intent(in), target :: upper(*)
    bounds_upper = lcp_problem_set_bounds(problem, lower, c_loc(upper))
  end function

  integer(c_int32_t) function grid_both(problem, lower, upper)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), target :: lower(1, *), upper(1, *)
    grid_both = lcp_problem_set_bounds(problem, c_loc(lower), c_loc(upper))
  end function

  integer(c_int32_t) function grid_lower(problem, lower, upper)
    type(c_ptr), intent(in) :: problem, upper
    real(c_double), intent(in), target :: lower(1, *)
    grid_lower = lcp_problem_set_bounds(problem, c_loc(lower), upper)
  end function

  integer(c_int32_t) function grid_upper(problem, lower, upper)
    type(c_ptr), intent(in) :: problem, lower
    real(c_double), intent(in), target :: upper(1, *)
    grid_upper = lcp_problem_set_bounds(problem, lower, c_loc(upper))
  end function

  integer(c_int32_t) function shear_limits_array(problem, limits)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), target :: limits(*)
    shear_limits_array = lcp_problem_set_shear_limits(problem, c_loc(limits))
  end function

  integer(c_int32_t) function start_array(problem, x)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), target :: x(*)
    start_array = lcp_problem_set_start(problem, c_loc(x))
  end function

  integer(c_int32_t) function start_grid(problem, x)
    type(c_ptr), intent(in) :: problem
    real(c_double), intent(in), target :: x(1, *)
    start_grid = lcp_problem_set_start(problem, c_loc(x))
  end function

  integer(c_int32_t) function coordinates_array(problem, nodes, dimension, xyz)
    type(c_ptr), intent(in) :: problem
    integer(c_int64_t), intent(in) :: nodes
    integer(c_int32_t), intent(in) :: dimension
    real(c_double), intent(in), target :: xyz(*)
    coordinates_array = lcp_problem_set_coordinates(problem, nodes, dimension, c_loc(xyz))
  end function

  integer(c_int32_t) function null_space_array(problem, count, vectors)
    type(c_ptr), intent(in) :: problem
    integer(c_int64_t), intent(in) :: count
    real(c_double), intent(in), target :: vectors(*)
    null_space_array = lcp_problem_set_near_null_space(problem, count, c_loc(vectors))
  end function

  integer(c_int32_t) function coordinates_grid(problem, nodes, dimension, xyz)
    type(c_ptr), intent(in) :: problem
    integer(c_int64_t), intent(in) :: nodes
    integer(c_int32_t), intent(in) :: dimension
    real(c_double), intent(in), target :: xyz(1, *)
    coordinates_grid = lcp_problem_set_coordinates(problem, nodes, dimension, c_loc(xyz))
  end function

  integer(c_int32_t) function null_space_grid(problem, count, vectors)
    type(c_ptr), intent(in) :: problem
    integer(c_int64_t), intent(in) :: count
    real(c_double), intent(in), target :: vectors(1, *)
    null_space_grid = lcp_problem_set_near_null_space(problem, count, c_loc(vectors))
  end function

  integer(c_int32_t) function operator_array(problem, product, user, diagonal, flags)
    type(c_ptr), intent(in) :: problem, user
    type(c_funptr), value :: product
    real(c_double), intent(in), target :: diagonal(*)
    integer(c_int32_t), intent(in) :: flags
    operator_array = lcp_problem_set_operator(problem, product, user, c_loc(diagonal), flags)
  end function

  integer(c_int32_t) function diagonal_array(options, n, e)
    type(c_ptr), intent(in) :: options
    integer(c_int64_t), intent(in) :: n
    real(c_double), intent(in), target :: e(*)
    diagonal_array = lcp_options_set_diagonal(options, n, c_loc(e))
  end function

  integer(c_int32_t) function blocks_array(options, n, labels)
    type(c_ptr), intent(in) :: options
    integer(c_int64_t), intent(in) :: n
    integer(c_int32_t), intent(in), target :: labels(*)
    blocks_array = lcp_options_set_blocks(options, n, c_loc(labels))
  end function

  integer(c_int32_t) function floor_array(options, n, f)
    type(c_ptr), intent(in) :: options
    integer(c_int64_t), intent(in) :: n
    real(c_double), intent(in), target :: f(*)
    floor_array = lcp_options_set_floor(options, n, c_loc(f))
  end function

end module lcp
