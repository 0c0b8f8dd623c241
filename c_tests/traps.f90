! A host built with -ffpe-trap=invalid,zero,overflow, on infinite bounds and singular matrices.
program traps
  use, intrinsic :: ieee_arithmetic
  use checks
  use lcp_fortran
  implicit none
  real(dp), parameter :: singular(3, 3) = reshape([1, 1, 0, 1, 1, 0, 0, 0, 0], [3, 3])
  type(lcp_solver) :: solver
  real(dp) :: found(3), infinity, nan
  logical :: halting(3), raised(3)
  integer :: method, status

  infinity = transfer(ishft(2047_i8, 52), infinity)
  nan = transfer(ishft(4095_i8, 51), nan)
  call solver%init(3)
  call ok(lcp_options_set_max_iterations(solver%options, 2000_i8))
  do method = LCP_METHOD_AUTO, LCP_METHOD_NEWTON
    call ok(lcp_options_set_method(solver%options, method))
    call solver%set_dense(M)
    call solver%set_q(Q)
    call solver%set_bounds([-huge(1.0_dp), -infinity, 0.0_dp], [infinity, huge(1.0_dp), 1.0e30_dp])
    call solver%solve(found, status)
    call check(status == LCP_OK .and. near(found, X), 'infinite bounds')
    call solver%set_dense(singular)
    call solver%set_q([-3.0_dp, -3.0_dp, 0.0_dp])
    call solver%solve(found, status)
    call check(status == LCP_OK .and. near([found(1) + found(2)], [3.0_dp]), 'singular')
    call solver%set_q([-3.0_dp, 3.0_dp, -1.0_dp])
    call solver%solve(found, status)
    call check(status > LCP_OK, 'no solution')
  end do
  call solver%set_bounds([nan, nan, nan], status=status)
  call check(status == LCP_ERROR_ARGUMENT, 'NaN')
  call solver%free()

  call ieee_get_halting_mode(ieee_usual, halting)
  call ieee_get_flag(ieee_usual, raised)
  call check(all(halting) .or. .not. ieee_support_halting(ieee_invalid), 'the traps are still set')
  call check(.not. any(raised), 'no flag is raised')
end program
