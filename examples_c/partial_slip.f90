! A block of polymer with a curved underside is pressed on a rigid base and then pushed sideways, in load
! steps. Plane strain, SI units. The unknowns are the displacements u and then the contact forces r:
!
!     M = [K -H; H' 0]
!
! A contact's normal row is its gap, and its tangential row the slip since the last step. With a file name
! it draws the contact zone against the load, from the top down: stick in blue and slip in orange.
program partial_slip
  use lcp_fortran
  implicit none
  integer, parameter :: dp = c_double, nx = 240, ny = 80, pressing = 10, steps = 40
  integer, parameter :: moving = 2*(nx + 1)*ny, contacts = nx/2 + 1, n = moving + 2*contacts
  real(dp), parameter :: h = 5e-5_dp, radius = 0.1_dp, young = 2e9_dp, nu = 0.45_dp, mu = 0.4_dp
  real(dp), parameter :: down = 2.4e-5_dp, across = 2.2e-5_dp
  integer(c_int32_t), save :: rows(64*nx*ny + 4*contacts), cols(64*nx*ny + 4*contacts)
  real(dp), save :: values(64*nx*ny + 4*contacts), q(n), x(n), lower(n), pulled(moving, 2)
  real(dp) :: cell(8, 8), top(2), force(2)
  integer :: states(contacts, steps), entries, i, j, k, step, status
  type(lcp_solver) :: solver

  entries = 0
  pulled = 0
  cell = stiffness()
  do j = 0, ny - 1
    do i = 0, nx - 1
      call assemble([node(i, j), node(i + 1, j), node(i, j + 1), node(i + 1, j + 1)])
    end do
  end do
  do k = 1, contacts
    do i = 1, 2
      call add(foot(k) + i, moving + 2*k - 2 + i, -1.0_dp)
      call add(moving + 2*k - 2 + i, foot(k) + i, 1.0_dp)
    end do
  end do
  lower = -LCP_INFINITY

  call solver%init(n)
  call solver%set_coo(rows(:entries), cols(:entries), values(:entries))
  call solver%set_bounds(lower)
  call solver%set_friction(2, [(moving + 2*k - 1, k=1, contacts)], [(mu, k=1, contacts)])
  x = 0
  do step = 1, steps
    top = [-down*min(step, pressing)/pressing, across*max(step - pressing, 0)/(steps - pressing)]
    q(:moving) = matmul(pulled, top)
    do k = 1, contacts
      q(moving + 2*k - 1) = (h*(k - 1 - nx/4))**2/(2*radius)
      q(moving + 2*k) = -x(foot(k) + 2)
    end do
    call solver%set_q(q)
    call solver%set_start(x)
    call solver%solve(x, status)
    if (status /= LCP_OK) then
      print '(a)', solver%message()
      stop 1
    end if
    call solver%get_contact_states(states(:, step), status)
    force = [sum(x(moving + 1::2)), -sum(x(moving + 2::2))]
    if (step > pressing .and. mod(step, 5) == 0) print '(a, 2(f6.3, a))', 'shear ', force(2)/(mu*force(1)), &
      ' of the limit, sticking ', real(count(states(:, step) == LCP_CONTACT_STICKING), dp) &
      /count(states(:, step) /= LCP_CONTACT_OPEN), ' of the zone'
  end do
  call solver%free()
  if (command_argument_count() > 0) call write_picture()

contains

  ! The unknowns before those of a node, which moves up and then sideways.
  pure integer function node(a, b)
    integer, intent(in) :: a, b
    node = 2*(a + b*(nx + 1))
  end function

  pure integer function foot(contact)
    integer, intent(in) :: contact
    foot = node(nx/4 + contact - 1, 0)
  end function

  ! Of a bilinear square. The change of volume is taken at its centre, so that it does not lock.
  pure function stiffness() result(s)
    real(dp) :: s(8, 8), b(3, 8), volume(8), at(2), side(2)
    real(dp), parameter :: shear = young/(2 + 2*nu), lambda = young*nu/((1 + nu)*(1 - 2*nu))
    integer :: a, point
    s = 0
    do point = 0, 3
      at = [2*(point/2) - 1, 2*mod(point, 2) - 1]/sqrt(3.0_dp)
      do a = 0, 3
        side = [2*(a/2) - 1, 2*mod(a, 2) - 1]
        volume(2*a + 1:2*a + 2) = side/2
        side = side*(1 + side([2, 1])*at([2, 1]))/2
        b(:, 2*a + 1) = [sqrt(2.0_dp)*side(1), 0.0_dp, side(2)]
        b(:, 2*a + 2) = [0.0_dp, sqrt(2.0_dp)*side(2), side(1)]
      end do
      s = s + shear/4*matmul(transpose(b), b)
    end do
    s = s + lambda*spread(volume, 1, 8)*spread(volume, 2, 8)
  end function

  ! The nodes on top are moved from outside, and load the others.
  subroutine assemble(corners)
    integer, intent(in) :: corners(4)
    integer :: a, b, own(8)
    own = [(corners(a) + [1, 2], a=1, 4)]
    do a = 1, 8
      if (own(a) > moving) cycle
      do b = 1, 8
        if (own(b) <= moving) then
          call add(own(a), own(b), cell(a, b))
        else
          pulled(own(a), 2 - mod(b, 2)) = pulled(own(a), 2 - mod(b, 2)) + cell(a, b)
        end if
      end do
    end do
  end subroutine

  subroutine add(row, col, value)
    integer, intent(in) :: row, col
    real(dp), intent(in) :: value
    entries = entries + 1
    rows(entries) = row
    cols(entries) = col
    values(entries) = value
  end subroutine

  subroutine write_picture()
    integer, parameter :: colours(3, 0:2) = reshape([255, 255, 255, 40, 110, 220, 240, 140, 40], [3, 3])
    character(len=4096) :: path
    call get_command_argument(1, path)
    open (10, file=path, action='write', status='replace')
    write (10, '(a, 3(1x, i0))') 'P3', 4*contacts, 6*steps, 255
    write (10, '(3i4)') ((((colours(:, states(k, step)), i=1, 4), k=1, contacts), j=1, 6), step=1, steps)
    close (10)
  end subroutine

end program
