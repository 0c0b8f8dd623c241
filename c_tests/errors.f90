! The backward error and the error estimate from both modules, against values that are known exactly.
program errors_test
  use checks
  use lcp_fortran
  implicit none
  type(lcp_solver) :: solver
  real(dp) :: found(3), backward, estimate
  integer :: status

  call read_errors()
  call check(min(backward, estimate) >= LCP_INFINITY, 'no values before init')
  call solver%init(3)
  call solver%set_dense(M)
  call solver%set_q(Q)
  call read_errors()
  call check(min(backward, estimate) >= LCP_INFINITY, 'no values before a solve')

  call solved(LCP_METHOD_PSOR)
  call solved(LCP_METHOD_AUTO)

  ! Here w = (5, -6, 3) and |M||x| + |q| = (11, 14, 7). The last row holds, on its bound.
  call solver%set_start([2.0_dp, 1.0_dp, 0.0_dp])
  call ok(lcp_options_set_max_iterations(solver%options, 0_i8))
  call solver%solve(found, status)
  call read_errors()
  call check(status == LCP_ITERATION_LIMIT, 'the start is only judged')
  call check(abs(backward - 5.0_dp/11) < 1e-12_dp, 'the backward error of the start')
  call check(abs(lcp_result_backward_error(solver%result) - 5.0_dp/11) < 1e-12_dp, 'the same from module lcp')
  call solver%free()

contains

  subroutine read_errors()
    backward = solver%backward_error()
    estimate = solver%error_estimate()
  end subroutine

  subroutine solved(method)
    integer(c_int32_t), intent(in) :: method
    call ok(lcp_options_set_method(solver%options, method))
    call solver%solve(found, status)
    call read_errors()
    call check(status == LCP_OK .and. backward >= 0 .and. backward <= 1e-8_dp, 'a small backward error')
    call check(estimate <= 1e-6_dp, 'a small estimate')
    call check(estimate >= maxval(abs(found - X))/maxval(X)/10, 'an estimate that covers the error')
    call check(abs(lcp_result_error_estimate(solver%result) - estimate) <= 0, 'the same from module lcp')
  end subroutine

end program
