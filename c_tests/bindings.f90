! Every function of module lcp, called as a reader of lcp.h would call it.
module callbacks
  use checks
  implicit none
  integer :: calls = 0

contains

  integer(c_int32_t) function shifted(user, n, x, a_of_x) bind(c)
    type(c_ptr), value :: user
    integer(i8), value :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(inout) :: a_of_x(n)
    a_of_x = (x - values_at(user, int(n)))**3/100
    shifted = 0
  end function

  integer(c_int32_t) function slope(user, n, x, a_of_x) bind(c)
    type(c_ptr), value :: user
    integer(i8), value :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(inout) :: a_of_x(n)
    a_of_x = 3*(x - values_at(user, int(n)))**2/100
    calls = calls + 1
    slope = 0
  end function

  integer(c_int32_t) function onto_orthant(user, n, x, nearest) bind(c)
    type(c_ptr), value :: user
    integer(i8), value :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(inout) :: nearest(n)
    nearest = max(x, 0.0_dp)
    calls = calls + 1
    onto_orthant = merge(1, 0, c_associated(user))
  end function

  integer(c_int32_t) function stop_at_two(user, iteration, residual) bind(c)
    type(c_ptr), value :: user
    integer(i8), value :: iteration
    real(dp), value :: residual
    call check(residual > 0 .and. residual < 1 .and. .not. c_associated(user), 'progress')
    stop_at_two = merge(1, 0, iteration == 2)
  end function

  integer(c_int32_t) function read_line(user, line) bind(c)
    type(c_ptr), value :: user
    character(kind=c_char), intent(in), target :: line(*)
    if (index(lcp_string(c_loc(line)), '3 unknowns') > 0) calls = calls + 1
    read_line = merge(1, 0, c_associated(user))
  end function

  integer(c_int32_t) function steer(user, sweeps_done, n, x, omega, lambda, e, sweep) bind(c)
    type(c_ptr), value :: user
    integer(i8), value :: sweeps_done, n
    real(dp), intent(in) :: x(n)
    real(dp), intent(inout) :: omega, lambda, e(n)
    integer(c_int32_t), intent(inout) :: sweep
    if (sweeps_done == 1) call check(near(x, max(-0.9_dp*1.1_dp*0.2_dp*Q, 0.0_dp)), 'one Jacobi step')
    omega = 1.1_dp
    lambda = 0.9_dp
    e = 0.2_dp
    sweep = LCP_SWEEP_JACOBI
    calls = calls + 1
    steer = merge(1, 0, c_associated(user))
  end function

  integer(c_int32_t) function lower_floor(user, steps_done, n, x, f) bind(c)
    type(c_ptr), value :: user
    integer(i8), value :: steps_done, n
    real(dp), intent(in) :: x(n)
    real(dp), intent(inout) :: f(n)
    f = 0.5_dp/real(steps_done + 1, dp)
    calls = calls + 1
    lower_floor = merge(1, 0, c_associated(user) .or. any(x < 0))
  end function

end module

program bindings
  use callbacks
  implicit none
  type(c_ptr) :: problem = c_null_ptr, options = c_null_ptr, result = c_null_ptr

  call ok(lcp_problem_new(3_i8, problem))
  call ok(lcp_options_new(options))
  call ok(lcp_result_new(result))
  call check(lcp_problem_size(problem) == 3 .and. len(lcp_string(lcp_version())) >= 5, 'size and version')
  call ok(lcp_problem_set_q(problem, Q))
  call layouts()
  call bounds_and_starts()
  call methods()
  call settings()
  call extensions()
  call analysis()
  call drivers()
  call no_solution()
  call lcp_problem_free(problem)
  call lcp_options_free(options)
  call lcp_result_free(result)

contains

  subroutine solves(status, wanted, what)
    integer(c_int32_t), intent(in) :: status
    real(dp), intent(in) :: wanted(3)
    character(len=*), intent(in) :: what
    call check(status == LCP_OK, what)
    call check(lcp_solve(problem, options, result) == LCP_OK, what)
    call check(near(values_at(lcp_result_x(result), 3), wanted), what)
  end subroutine

  ! A matrix of zeros follows, so that the next layout cannot pass on the strength of this one.
  subroutine layout(status, what)
    integer(c_int32_t), intent(in) :: status
    character(len=*), intent(in) :: what
    call solves(status, X, what)
    call check(near(values_at(lcp_result_w(result), 3), W), what)
    call ok(lcp_problem_set_coo(problem, 7_i8, ROWS, COLS, 0*BY_ROWS, LCP_ONE_BASED))
  end subroutine

  ! The callbacks that the status set ran, in a solve that found X.
  subroutine called(status, what)
    integer(c_int32_t), intent(in) :: status
    character(len=*), intent(in) :: what
    calls = 0
    call solves(status, X, what)
    call check(calls > 0, what)
  end subroutine

  subroutine layouts()
    call layout(lcp_problem_set_dense(problem, M, 3_i8, 0), 'dense')
    call layout(lcp_problem_set_dense(problem, [transpose(M)], 3_i8, LCP_ROW_MAJOR), 'row-major')
    call layout(lcp_problem_set_banded(problem, 1_i8, 1_i8, BAND, 3_i8, 0), 'banded')
    call layout(lcp_problem_set_tridiagonal(problem, SUB, DIAG, SUP), 'tridiagonal')
    call layout(lcp_problem_set_csr(problem, STARTS, COLS, BY_ROWS, LCP_ONE_BASED), 'csr')
    call layout(lcp_problem_set_csc(problem, STARTS - 1, COLS - 1, BY_COLS, 0), 'csc')
    call layout(lcp_problem_set_coo(problem, 7_i8, ROWS, COLS, BY_ROWS, LCP_ONE_BASED), 'coo')
    call layout(lcp_problem_set_csr64(problem, int(STARTS, i8), int(COLS, i8), BY_ROWS, LCP_ONE_BASED), 'csr64')
    call layout(lcp_problem_set_csc64(problem, int(STARTS, i8), int(COLS, i8), BY_COLS, LCP_ONE_BASED), 'csc64')
    call layout(lcp_problem_set_coo64(problem, 7_i8, int(ROWS, i8), int(COLS, i8), BY_ROWS, LCP_ONE_BASED), 'coo64')
    call solves(lcp_problem_update_values(problem, BY_ROWS), X, 'update')
    call ok(lcp_problem_write(problem, 'm.mtx'//c_null_char, 'q.mtx'//c_null_char))
    call lcp_problem_free(problem)
    call solves(lcp_problem_read('m.mtx'//c_null_char, 'q.mtx'//c_null_char, problem), X, 'files')
    call check(lcp_problem_set_csr(problem, STARTS, COLS + 1, BY_ROWS, LCP_ONE_BASED) == LCP_ERROR_ARGUMENT, 'refusal')
    call check(index(lcp_string(lcp_last_error()), 'cols(5) is 4') > 0, 'message')
  end subroutine

  subroutine bounds_and_starts()
    real(dp), parameter :: threes(3) = 3, half(3) = 0.5_dp, grid(3, 1) = 0.5_dp, capped(3) = [0.5_dp, 0.5_dp, 0.0_dp]
    real(dp), target :: pointed(3) = 3
    call solves(lcp_problem_set_bounds(problem, half, half), half, 'both bounds')
    call solves(lcp_problem_set_bounds(problem, threes, c_null_ptr), [3.0_dp, 3.75_dp, 3.0_dp], 'lower')
    call solves(lcp_problem_set_bounds(problem, c_null_ptr, half), capped, 'upper')
    call solves(lcp_problem_set_bounds(problem, grid, grid), half, 'grids')
    call solves(lcp_problem_set_bounds(problem, 6*grid, c_null_ptr), [3.0_dp, 3.75_dp, 3.0_dp], 'lower grid')
    call solves(lcp_problem_set_bounds(problem, c_null_ptr, grid), capped, 'upper grid')
    call solves(lcp_problem_set_bounds(problem, c_loc(pointed), c_loc(pointed)), threes, 'pointers')
    call solves(lcp_problem_set_bounds(problem, c_null_ptr, c_null_ptr), X, 'default bounds')

    call ok(lcp_options_set_max_iterations(options, 0_i8))
    call solves(lcp_problem_set_start(problem, X), X, 'start')
    call ok(lcp_problem_set_start(problem, c_null_ptr))
    call check(lcp_solve(problem, options, result) == LCP_ITERATION_LIMIT, 'cold start')
    call solves(lcp_problem_set_start(problem, reshape(X, [3, 1])), X, 'start on a grid')
    call ok(lcp_problem_set_start(problem, c_null_ptr))
    call ok(lcp_options_reset(options))
  end subroutine

  subroutine methods()
    integer(c_int32_t) :: method
    do method = LCP_METHOD_PSOR, LCP_METHOD_NEWTON
      call solves(lcp_options_set_method(options, method), X, lcp_string(lcp_method_name(method)))
      call check(lcp_result_method(result) == method, 'method')
      call check(lcp_result_attempt_method(result, 0) == method, 'attempt')
    end do
    call check(lcp_result_attempts(result) >= 1, 'attempts')
    call check(len(lcp_string(lcp_result_attempt_reason(result, 0))) > 0, 'reason')
    call ok(lcp_solve_direct(problem, c_null_ptr, result))
    call ok(lcp_result_status(result))
    call check(lcp_result_residual(result) < 1e-12_dp, 'residual')
    call check(lcp_result_size(result) == 3, 'size')
  end subroutine

  subroutine settings()
    procedure(lcp_progress_fn), pointer :: progress
    procedure(lcp_sweep_fn), pointer :: sweep
    procedure(lcp_floor_fn), pointer :: floor
    progress => stop_at_two
    sweep => steer
    floor => lower_floor
    call ok(lcp_options_set_method(options, LCP_METHOD_PSOR))
    call ok(lcp_options_set_tolerance(options, 1e-10_dp))
    call ok(lcp_options_set_absolute_tolerance(options, 1e-12_dp))
    call ok(lcp_options_set_time_limit(options, LCP_INFINITY))
    call ok(lcp_options_set_threads(options, 2))
    call ok(lcp_options_set_omega(options, 1.1_dp))
    call ok(lcp_options_set_lambda(options, 0.9_dp))
    call ok(lcp_options_set_sweep(options, LCP_SWEEP_SYMMETRIC))
    call ok(lcp_options_set_ordering(options, LCP_ORDERING_COLOURED))
    call solves(lcp_options_set_diagonal(options, 3_i8, 1/(DIAG + 1)), X, 'relaxation')
    call ok(lcp_options_set_diagonal(options, 0_i8, c_null_ptr))
    call ok(lcp_options_set_progress(options, c_funloc(progress), c_null_ptr))
    call check(lcp_solve_psor(problem, options, result) == LCP_STOPPED, 'stop')
    call check(lcp_result_iterations(result) == 2, 'iterations')
    call ok(lcp_options_set_progress(options, c_null_funptr, c_null_ptr))
    call called(lcp_options_set_sweep_callback(options, c_funloc(sweep), c_null_ptr), 'sweep callback')
    call ok(lcp_options_reset(options))
    call called(lcp_options_set_log(options, c_funloc(read_line), c_null_ptr), 'log')

    call ok(lcp_options_reset(options))
    call ok(lcp_options_set_method(options, LCP_METHOD_SPLITTING))
    call ok(lcp_options_set_shift(options, 1.0_dp))
    call ok(lcp_options_set_exact_inner(options, 1))
    call solves(lcp_options_set_blocks(options, 3_i8, [7, 7, 9]), X, 'blocks')
    call check(lcp_result_inner_iterations(result) > 0, 'inner iterations')
    call ok(lcp_options_set_blocks(options, 0_i8, c_null_ptr))
    call ok(lcp_options_set_splitting_matrix(options, 3_i8, 3_i8, [1, 2, 3], [1, 2, 3], DIAG + 1, LCP_ONE_BASED))
    call solves(lcp_options_set_floor(options, 3_i8, DIAG/10), X, 'floor')
    call ok(lcp_options_set_floor(options, 0_i8, c_null_ptr))
    call called(lcp_options_set_floor_callback(options, c_funloc(floor), c_null_ptr), 'floor callback')
    call ok(lcp_options_reset(options))
  end subroutine

  subroutine extensions()
    real(dp), target, save :: centre(3) = X
    procedure(lcp_term_fn), pointer :: term
    procedure(lcp_projection_fn), pointer :: projection
    term => shifted
    projection => onto_orthant
    ! x(3) >= x(1), and then x(2) <= x(1) too.
    call solves(lcp_problem_set_moving_lower(problem, 1_i8, [3], [1], [1.0_dp], LCP_ONE_BASED), &
      [14, 30, 14]/13.0_dp, 'moving lower')
    call ok(lcp_problem_set_bounds(problem, c_null_ptr, [huge(1.0_dp), 0.0_dp, huge(1.0_dp)]))
    call solves(lcp_problem_set_moving_upper(problem, 1_i8, [2], [1], [1.0_dp], LCP_ONE_BASED), &
      [2, 2, 2]/3.0_dp, 'moving upper')
    call ok(lcp_problem_set_moving_lower(problem, 0_i8, ROWS, COLS, BY_ROWS, 0))
    call ok(lcp_problem_set_moving_upper(problem, 0_i8, ROWS, COLS, BY_ROWS, 0))
    call ok(lcp_problem_set_bounds(problem, c_null_ptr, c_null_ptr))

    call ok(lcp_problem_set_term(problem, c_funloc(term), c_loc(centre)))
    call called(lcp_problem_set_term_derivative(problem, c_funloc(slope), c_loc(centre)), 'term')
    call ok(lcp_problem_set_term_bound(problem, 3_i8, [1, 2, 3], [1, 2, 3], DIAG/10, LCP_ONE_BASED))
    call ok(lcp_problem_set_term_derivative(problem, c_null_funptr, c_null_ptr))
    call ok(lcp_problem_set_term(problem, c_null_funptr, c_null_ptr))

    call ok(lcp_options_set_operator_constants(options, 1.8_dp, 6.3_dp, 0.0_dp))
    call called(lcp_problem_set_projection(problem, c_funloc(projection), c_null_ptr), 'projection')
    call ok(lcp_problem_set_projection(problem, c_null_funptr, c_null_ptr))
    call ok(lcp_options_reset(options))
  end subroutine

  subroutine analysis()
    type(c_ptr) :: found = c_null_ptr
    call ok(lcp_analysis_new(found))
    call ok(lcp_options_set_omega(options, 1.0_dp))
    call ok(lcp_problem_analyze(problem, options, found))
    call check(lcp_analysis_property(found, LCP_PROPERTY_M_MATRIX) == LCP_YES, 'M-matrix')
    call check(lcp_analysis_property(found, LCP_PROPERTY_SYMMETRIC) == LCP_NO, 'symmetric')
    call check(lcp_analysis_omega_limit(found) > 1, 'omega limit')
    call check(lcp_analysis_rate(found) < 1, 'rate')
    call check(all(values_at(lcp_analysis_weights(found), 3) > 0), 'weights')
    call check(index(lcp_string(lcp_analysis_summary(found)), 'M-matrix') > 0, 'summary')
    call lcp_analysis_free(found)
  end subroutine

  subroutine drivers()
    real(dp), parameter :: lower(3) = 0, upper(3) = huge(1.0_dp)
    real(dp) :: found(3, 3), slack(3)
    integer(c_int32_t) :: info(3)
    character(len=80) :: text
    found = -1
    call lcp_dense(3, M, 3, Q, lower, upper, found(:, 1), slack, info(1))
    call lcp_csr(3, STARTS, COLS, BY_ROWS, Q, lower, upper, found(:, 2), slack, info(2))
    call lcp_tridiagonal(3, SUB, DIAG, SUP, Q, lower, upper, found(:, 3), slack, info(3))
    call check(all(info == LCP_OK) .and. near([found], [X, X, X]) .and. near(slack, W), 'drivers')
    call lcp_dense(-3, M, 3, Q, lower, upper, found, slack, info(1))
    call lcp_message(text, len(text))
    call check(info(1) == LCP_ERROR_ARGUMENT .and. text == lcp_string(lcp_last_error()), 'message')
  end subroutine

  subroutine no_solution()
    real(dp) :: y(3)
    call ok(lcp_problem_set_dense(problem, -abs(M), 3_i8, 0))
    call check(lcp_solve(problem, c_null_ptr, result) == LCP_INFEASIBLE, 'infeasible')
    y = values_at(lcp_result_certificate(result), 3)
    call check(all(y >= 0) .and. dot_product(y, Q) < 0, 'Farkas vector')
  end subroutine

end program
