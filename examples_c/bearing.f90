! The oil pressure in a journal bearing. The Reynolds equation holds where the pressure is positive;
! elsewhere the film cavitates. The unrolled bearing is (0, 2 pi) x (0, 20), with eccentricity 0.1.
!
! Usage: bearing [picture.ppm]
program bearing
  use lcp_fortran
  implicit none
  integer, parameter :: dp = c_double, side = 200, n = side**2
  real(dp), parameter :: ht = 2*acos(-1.0_dp)/(side + 1), hy = 20.0_dp/(side + 1)
  integer, save :: rows(3*n), cols(3*n)
  real(dp), save :: values(3*n), q(n), pressure(n), w(n)
  real(dp) :: t, west, east, along
  integer :: i, j, k, entries, status
  type(lcp_solver) :: solver

  entries = 0
  do j = 1, side
    do i = 1, side
      k = i + (j - 1)*side
      t = i*ht
      west = gap_cubed(t - ht/2)*hy/ht
      east = gap_cubed(t + ht/2)*hy/ht
      along = gap_cubed(t)*ht/hy
      call add(k, k, west + east + 2*along)
      if (i > 1) call add(k, k - 1, -west)
      if (j > 1) call add(k, k - side, -along)
      q(k) = -0.1_dp*ht*hy*sin(t)
    end do
  end do

  call solver%init(n)
  call solver%set_coo(rows(:entries), cols(:entries), values(:entries), LCP_SYMMETRIC_LOWER)
  call solver%set_q(q)
  call solver%solve(pressure, status, w)
  if (status /= LCP_OK) then
    print '(a)', solver%message()
    stop 1
  end if
  call solver%free()

  print '(a, f9.6)', 'peak pressure ', maxval(pressure)
  print '(a, f5.1, a)', 'cavitated     ', 100.0*count(pressure <= 0)/n, ' % of the surface'
  print '(a, f14.10)', 'energy        ', dot_product(pressure, w + q)/2
  if (command_argument_count() > 0) call write_picture(nint(255*pressure/maxval(pressure)))

contains

  real(dp) function gap_cubed(angle)
    real(dp), intent(in) :: angle
    gap_cubed = (1 + 0.1_dp*cos(angle))**3
  end function

  subroutine add(row, col, value)
    integer, intent(in) :: row, col
    real(dp), intent(in) :: value
    entries = entries + 1
    rows(entries) = row
    cols(entries) = col
    values(entries) = value
  end subroutine

  ! The pressure from white to blue, and the cavitated region in orange.
  subroutine write_picture(level)
    integer, intent(in) :: level(:)
    character(len=4096) :: path
    call get_command_argument(1, path)
    open (10, file=path, action='write', status='replace')
    write (10, '(a, 3(1x, i0))') 'P3', side, side, 255
    write (10, '(3i4)') (merge([255 - level(k), 255 - level(k)/2, 255], [240, 140, 40], pressure(k) > 0), k=1, n)
    close (10)
  end subroutine

end program
