! A Jacobian, an operator and a preconditioner. Each answer is (1, 2).
module operator_callbacks
  use lcp
  implicit none
contains
  integer(c_int32_t) function times(user, n, x, y) bind(c)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: y(n)
    y = x + sum(x)
    times = merge(1, 0, c_associated(user))
  end function

  integer(c_int32_t) function square(user, n, x, y) bind(c)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: y(n)
    y(1) = x(2)**2/2
    square = merge(1, 0, c_associated(user))
  end function

  integer(c_int32_t) function slope(user, n, x, count, values) bind(c)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: n, count
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: values(count)
    values = x(2)
    slope = merge(1, 0, c_associated(user))
  end function

  integer(c_int32_t) function slopes(user, n, x, count, values) bind(c)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: n, count
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(inout) :: values(count)
    values(3) = x(2)
    slopes = merge(1, 0, c_associated(user))
  end function

  integer(c_int32_t) function slope_times(user, n, x, v, image) bind(c)
    type(c_ptr), value :: user
    integer(c_int64_t), value :: n
    real(c_double), intent(in) :: x(n), v(n)
    real(c_double), intent(inout) :: image(n)
    image(1) = x(2)*v(2)
    slope_times = merge(1, 0, c_associated(user))
  end function
end module

program operators
  use checks, only: check, ok, dp, i8
  use lcp_fortran
  use operator_callbacks
  implicit none
  type(lcp_solver) :: solver
  integer :: status

  call solver%init(2)
  call solver%set_q([-4.0_dp, -5.0_dp])
  call solver%set_operator(times, [2.0_dp, 2.0_dp], flags=LCP_SYMMETRIC)
  call solved('an operator')
  call solver%set_operator(times, [2.0_dp], status=status)
  call check(index(solver%message(), 'size(diagonal) is 1') > 0, 'a short diagonal')
  call solver%set_operator()
  call ok(lcp_problem_set_operator(solver%problem, c_funloc(times), c_null_ptr, c_null_ptr, 0))
  call ok(lcp_problem_set_preconditioner(solver%problem, c_funloc(times), c_null_ptr))
  call solved('a preconditioner')

  call solver%set_q([-6.0_dp, -5.0_dp])
  call ok(lcp_problem_set_term(solver%problem, c_funloc(square), c_null_ptr))
  call solver%set_term_jacobian([1], [2])
  call solved('a pattern')
  call ok(lcp_options_set_check_jacobian(solver%options, 1))
  call solver%set_term_jacobian([1], [2], slope)
  call solved('a Jacobian')
  call solver%set_term_dense_jacobian(slopes)
  call solved('a dense Jacobian')
  call solver%set_term_dense_jacobian()
  call ok(lcp_problem_set_term_dense_jacobian(solver%problem, c_null_funptr, c_null_ptr, 0))
  call ok(lcp_problem_set_term_jacobian_product(solver%problem, c_null_funptr, c_null_ptr))
  call solver%set_term_jacobian_product(slope_times)
  call solved('its product')
  call solver%set_term_jacobian_product()
  call ok(lcp_problem_set_term_jacobian(solver%problem, c_funloc(slope), c_null_ptr, 1_i8, [2], [1], LCP_ONE_BASED))
  call check(lcp_solve(solver%problem, solver%options, solver%result) == LCP_ERROR_CALLBACK, 'its transpose')
  call check(lcp_solve_across(solver%problem, c_null_ptr, solver%result, 1, c_null_ptr) == LCP_ERROR_NULL, 'no ranks')
  call solver%free()

contains

  subroutine solved(what)
    character(len=*), intent(in) :: what
    real(dp) :: found(2)
    call solver%solve(found, status)
    call check(status == LCP_OK .and. all(abs(found - [1, 2]) < 1e-6_dp), what)
  end subroutine
end program
