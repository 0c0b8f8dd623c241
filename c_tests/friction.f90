! A unit mass that slides on the ground.
program friction
  use lcp_fortran
  implicit none
  integer, parameter :: dp = c_double
  type(lcp_solver) :: solver
  real(dp) :: x(3)
  integer :: status, states(2)

  call solver%init(3)
  call solver%set_tridiagonal([0.0_dp, 0.0_dp], [1.0_dp, 1.0_dp, 1.0_dp], [0.0_dp, 0.0_dp])
  call solver%set_q([-2.0_dp, 3.0_dp, -4.0_dp])
  if (lcp_problem_set_friction(solver%problem, 1_c_int64_t, 3, [0], [9.0_dp], LCP_CONVEX_CONE) /= LCP_OK) stop 1
  call solver%set_friction(3, [1], [0.5_dp])
  call solver%set_friction(3, [1], [0.5_dp, 0.5_dp], status=status)
  if (status /= LCP_ERROR_ARGUMENT) stop 2
  call solver%solve(x, status)
  if (status /= LCP_OK .or. .not. all(abs(x - [2.0_dp, -0.6_dp, 0.8_dp]) < 1e-12_dp)) stop 3
  if (lcp_result_contacts(solver%result) /= 1 .or. .not. c_associated(lcp_result_contact_states(solver%result))) stop 4
  call solver%get_contact_states(states, status)
  if (status /= LCP_ERROR_ARGUMENT) stop 5
  call solver%get_contact_states(states(2:), status)
  if (status /= LCP_OK .or. states(2) /= LCP_CONTACT_SLIDING) stop 6
  if (lcp_problem_set_shear_limits(solver%problem, [9.0_dp]) /= LCP_OK .or. lcp_problem_contacts(solver%problem) /= 1) stop 7
  call solver%set_shear_limits([1.0_dp])
  call solver%set_shear_limits([1.0_dp, 1.0_dp], status)
  if (status /= LCP_ERROR_ARGUMENT) stop 8
  call solver%solve(x, status)
  if (status /= LCP_OK .or. .not. all(abs(x - [2.0_dp, -1.2_dp, 1.6_dp]) < 1e-12_dp)) stop 9
  call solver%set_shear_limits()
  call solver%solve(x, status)
  if (status /= LCP_OK .or. .not. all(abs(x - [2.0_dp, -0.6_dp, 0.8_dp]) < 1e-12_dp)) stop 10
  call solver%free()
end program
