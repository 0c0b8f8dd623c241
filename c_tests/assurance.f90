! What success rests on, and the options that change it, from both modules and from a driver.
program assurance_test
  use, intrinsic :: iso_c_binding, only: c_float
  use checks
  use lcp_fortran
  implicit none
  ! The condition number is 4e4, so doubles determine six digits of x and floats do not.
  real(dp), parameter :: CLOSE_M(2, 2) = reshape([1.0_dp, 1.0_dp, 1.0_dp, 1.0001_dp], [2, 2])
  real(dp), parameter :: CLOSE_Q(2) = [-2.0_dp, -2.0001_dp], FAR(2) = 1e30_dp
  type(lcp_solver) :: solver
  real(dp) :: found(3)
  real(c_float) :: single_x(2), single_w(2)
  character(len=600) :: text
  integer :: status

  call check(solver%assurance() == LCP_ASSURED_NONE, 'none before init')
  call solver%init(3)
  call solver%set_dense(M)
  call solver%set_q(Q)
  call check(solver%assurance() == LCP_ASSURED_NONE, 'none before a solve')
  call solves(3, LCP_ASSURED_DIGITS, 'digits by default')
  call ok(lcp_options_set_estimate_error(solver%options, 0))
  call solves(3, LCP_ASSURED_RESIDUAL, 'the estimate is waived')
  call check(solver%error_estimate() >= LCP_INFINITY, 'a waived estimate is infinite')
  call ok(lcp_options_set_estimate_error(solver%options, 1))
  call ok(lcp_options_set_method(solver%options, LCP_METHOD_PSOR))
  call ok(lcp_options_set_absolute_tolerance(solver%options, 1e-2_dp))
  call solves(3, LCP_ASSURED_RESIDUAL, 'an absolute tolerance')
  call ok(lcp_options_set_max_iterations(solver%options, 0_i8))
  call solver%solve(found, status)
  call check(status == LCP_ITERATION_LIMIT, 'the start is only judged')
  call check(solver%assurance() == LCP_ASSURED_NONE, 'none without a solution')

  call solver%init(2)
  call solver%set_dense(CLOSE_M)
  call solver%set_q(CLOSE_Q)
  call solver%set_bounds(lower=-FAR)
  call check(lcp_options_set_data_precision(solver%options, 1.0_dp) == LCP_ERROR_ARGUMENT, 'a precision of 1')
  call solves(2, LCP_ASSURED_DIGITS, 'data from doubles')
  call ok(lcp_options_set_data_precision(solver%options, 6e-8_dp))
  call check(lcp_options_set_data_precision(solver%options, -1e-8_dp) == LCP_ERROR_ARGUMENT, 'a negative one')
  call solves(2, LCP_ASSURED_BACKWARD, 'data from floats')
  call solver%free()

  call lcp_dense_r4(2, real(CLOSE_M, c_float), 2, real(CLOSE_Q, c_float), real(-FAR, c_float), &
    real(FAR, c_float), single_x, single_w, status)
  call ok(status)
  call lcp_summary(text, len(text))
  call check(index(text, 'assurance: LCP_ASSURED_BACKWARD') > 0, 'a REAL*4 driver states its precision')

contains

  subroutine solves(n, wanted, what)
    integer, intent(in) :: n, wanted
    character(len=*), intent(in) :: what
    call solver%solve(found(:n), status)
    call ok(status)
    call check(solver%assurance() == wanted, what)
    call check(lcp_result_assurance(solver%result) == wanted, what//', from module lcp')
  end subroutine

end program
