! Batches, and a handle that changes its size.
program batch
  use checks, only: check, ok, dp, i8
  use lcp
  implicit none
  real(dp), parameter :: m(4) = [2, 1, 1, 2], q(4) = [-4, -5, -2, 1], wanted(4) = [1, 2, 1, 0]
  real(dp), parameter :: lower(2) = 0, upper(2) = 1e30_dp
  real(dp) :: x(4)
  integer(c_int32_t) :: statuses(2), info
  integer(c_int64_t) :: statuses8(2), info8
  type(c_ptr) :: problem

  call ok(lcp_solve_batch(2_i8, 2_i8, m, 0_i8, q, lower, upper, 0_i8, x, statuses, 0, c_null_ptr))
  call check(all(abs(x - wanted) < 1e-14_dp), 'a batch')
  x = 0
  call lcp_batch(2, 2, m, 0, q, lower, upper, 0, x, 0, statuses, info)
  call check(info == 0 .and. all(statuses == 0) .and. all(abs(x - wanted) < 1e-14_dp), 'its driver')
  x = 1
  call lcp_batch_64(2_i8, 2_i8, m, 0_i8, q, lower, upper, 0_i8, x, 1_i8, statuses8, info8)
  call check(info8 == 0 .and. all(statuses8 == 0) .and. all(abs(x - wanted) < 1e-14_dp), 'with 8 bytes')

  problem = c_null_ptr
  call ok(lcp_problem_new(5_i8, problem))
  call ok(lcp_problem_resize(problem, 2_i8))
  call check(lcp_problem_size(problem) == 2, 'a new size')
  call lcp_problem_free(problem)
end program
