! Checks for the Fortran tests. A test that passes prints nothing.
module checks
  use lcp
  implicit none
  integer, parameter :: dp = c_double, i8 = c_int64_t

  ! A nonsymmetric tridiagonal problem whose solution is X with slack W.
  real(dp), parameter :: M(3, 3) = reshape([4, -2, 0, -1, 4, -2, 0, -1, 4], [3, 3])
  real(dp), parameter :: Q(3) = [-2, -6, 5], X(3) = [1, 2, 0], W(3) = [0, 0, 1]
  integer, parameter :: STARTS(4) = [1, 3, 6, 8], COLS(7) = [1, 2, 1, 2, 3, 2, 3], ROWS(7) = [1, 1, 2, 2, 2, 3, 3]
  real(dp), parameter :: BY_ROWS(7) = [4, -1, -2, 4, -1, -2, 4], BY_COLS(7) = [4, -2, -1, 4, -2, -1, 4]
  real(dp), parameter :: BAND(3, 3) = reshape([0, 4, -2, -1, 4, -2, -1, 4, 0], [3, 3])
  real(dp), parameter :: SUB(2) = -2, DIAG(3) = 4, SUP(2) = -1

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (holds) return
    print '(4a)', 'failed: ', what, '; last message: ', lcp_string(lcp_last_error())
    stop 1
  end subroutine

  subroutine ok(status)
    integer(c_int32_t), intent(in) :: status
    call check(status == LCP_OK, 'a call gave '//lcp_string(lcp_status_name(status)))
  end subroutine

  logical function near(actual, wanted)
    real(dp), intent(in) :: actual(:), wanted(:)
    near = size(actual) == size(wanted)
    if (near) near = all(abs(actual - wanted) < 1e-6_dp)
  end function

  function values_at(pointer, n) result(values)
    type(c_ptr), intent(in) :: pointer
    integer, intent(in) :: n
    real(dp) :: values(n)
    real(dp), pointer :: view(:)
    call check(c_associated(pointer), 'an array is there')
    call c_f_pointer(pointer, view, [n])
    values = view
  end function

end module
