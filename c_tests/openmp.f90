! OpenMP threads, each with its own solver and its own messages.
program openmp
  use checks
  use lcp_fortran
  use omp_lib
  implicit none
  integer :: k, threads

  threads = 0
  !$omp parallel do num_threads(8) schedule(static, 1) reduction(max:threads)
  do k = 1, 200
    call work(k)
    threads = omp_get_num_threads()
  end do
  call check(threads > 1, 'several threads ran')

contains

  subroutine work(scale)
    integer, intent(in) :: scale
    type(lcp_solver) :: solver
    real(dp) :: found(3)
    character(len=20) :: words
    integer :: status
    call solver%init(-scale, status)
    write (words, '(a, i0, a)') 'n is ', -scale, ' but'
    call check(index(solver%message(), trim(words)) > 0, 'its own message')
    call solver%init(3)
    call ok(lcp_options_set_method(solver%options, mod(scale, LCP_METHOD_NEWTON + 1)))
    call solver%set_csr(STARTS, COLS, BY_ROWS)
    call solver%set_q(scale*Q)
    call solver%solve(found, status)
    call check(status == LCP_OK .and. near(found/scale, X), 'its own answer')
    call solver%free()
  end subroutine

end program
