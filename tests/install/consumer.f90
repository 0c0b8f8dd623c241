! Solves a problem whose answer is (1, 0), through both installed modules.
program consumer
  use lcp, only: LCP_OK
  use lcp_fortran, only: lcp_solver
  implicit none
  type(lcp_solver) :: solver
  double precision :: x(2)
  integer :: status

  call solver%init(2)
  call solver%set_dense(reshape([2d0, 1d0, 1d0, 2d0], [2, 2]))
  call solver%set_q([-2d0, 1d0])
  call solver%solve(x, status)
  if (status /= LCP_OK) stop 1
  print '(f6.4, 1x, f6.4)', x
  call solver%free()
end program
