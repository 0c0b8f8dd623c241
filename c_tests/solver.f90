! Module lcp_fortran: ordinary arrays, checked sizes, and messages as strings.
program solver_test
  use checks
  use lcp_fortran
  implicit none
  type(lcp_solver) :: solver
  real(dp) :: found(3), slack(3), wide(6, 6), y(3)
  integer :: status

  found = 7
  call solver%set_q(Q, status)
  call refused(LCP_ERROR_NULL, 'set_q: the solver has no problem; call init first')
  call solver%init(3)
  call solver%set_bounds(DIAG, Q, status)
  call refused(LCP_ERROR_ARGUMENT, 'lower(1) is 4.0')
  call solver%set_q(Q)
  call layouts()
  call wrong_sizes()
  call unseen_errors()
  call everything_else()
  call solver%free()
  call solver%free()

  call solver%init(0)
  call solver%set_dense(wide(:0, :0))
  call solver%set_csr([1], COLS(:0), BY_ROWS(:0))
  call solver%solve(found(:0), status)
  call check(status == LCP_OK, 'no unknowns')
  call solver%free()

contains

  subroutine solves(wanted, what)
    real(dp), intent(in) :: wanted(3)
    character(len=*), intent(in) :: what
    found = -1
    call solver%solve(found, status, slack)
    call check(status == LCP_OK .and. near(found, wanted), what//' '//solver%message())
  end subroutine

  ! A matrix of zeros follows, so that the next layout cannot pass on the strength of this one.
  subroutine layout(what)
    character(len=*), intent(in) :: what
    call solves(X, what)
    call check(near(slack, W), what)
    call solver%set_coo(ROWS, COLS, 0*BY_ROWS)
  end subroutine

  subroutine refused(wanted, words)
    integer, intent(in) :: wanted
    character(len=*), intent(in) :: words
    call check(status == wanted .and. index(solver%message(), words) > 0, words//' is not in '//solver%message())
  end subroutine

  subroutine bad(words)
    character(len=*), intent(in) :: words
    call refused(LCP_ERROR_ARGUMENT, words)
    call solves(X, 'after '//words)
  end subroutine

  subroutine layouts()
    wide = 99
    wide(1::2, 4:) = M
    call solver%set_dense(wide(1::2, 4:))
    call layout('a section')
    call solver%set_banded(1, 1, BAND)
    call layout('banded')
    call solver%set_tridiagonal(SUB, DIAG, SUP)
    call layout('tridiagonal')
    call solver%set_csr(STARTS, COLS, BY_ROWS)
    call layout('csr')
    call solver%set_csc(STARTS, COLS, BY_COLS)
    call layout('csc')
    call solver%set_coo(ROWS, COLS, BY_ROWS)
    call layout('coo')
    call solver%set_csr(int(STARTS, i8), int(COLS, i8), BY_ROWS)
    call layout('csr64')
    call solver%set_csc(int(STARTS, i8), int(COLS, i8), BY_COLS)
    call layout('csc64')
    call solver%set_coo(int(ROWS, i8), int(COLS, i8), BY_ROWS)
    call layout('coo64')
    call solver%update_values(BY_ROWS)
    call solver%solve(wide(2, 6:1:-2), status)
    call check(status == LCP_OK .and. near(wide(2, 6:1:-2), X), 'into a section')
  end subroutine

  subroutine wrong_sizes()
    call solver%set_q(Q(:2), status)
    call bad('set_q: size(q) is 2 but must be 3')
    call solver%set_dense(wide(:3, :), status=status)
    call bad('size(a, 2) is 6 but must be 3')
    call solver%set_banded(2, 1, BAND, status=status)
    call bad('ldab is 3')
    call solver%set_tridiagonal(SUB, DIAG, DIAG, status)
    call bad('size(sup) is 3 but must be 2')
    call solver%set_csr(STARTS(:3), COLS, BY_ROWS, status=status)
    call bad('size(starts) is 3 but must be 4')
    call solver%set_csr(STARTS, COLS(:6), BY_ROWS(:6), status=status)
    call bad('the last of the starts is 8 but must be 7')
    call solver%set_csc(STARTS, COLS(:6), BY_COLS, status=status)
    call bad('size(rows) is 6 but must be 7')
    call solver%set_coo(ROWS, COLS(:6), BY_ROWS, status=status)
    call bad('size(cols) is 6 but must be 7')
    call solver%set_coo(ROWS - 1, COLS, BY_ROWS, status=status)
    call bad('rows(1) is 0')
    call solver%update_values(BY_ROWS(:6), status)
    call bad('size(values) is 6 but must be 7')
    call solver%set_bounds(upper=SUB, status=status)
    call bad('size(upper) is 2')
    call solver%set_start(SUB, status)
    call bad('size(x) is 2')
    call solver%solve(found, status, slack(:2))
    call bad('size(w) is 2')
    call solver%init(-1, status)
    call bad('n is -1')
    call solver%get_certificate(y, status)
    call bad('no Farkas vector')
  end subroutine

  subroutine unseen_errors()
    found = 7
    call solver%set_q(SUB)
    call solver%set_start(SUB)
    call solver%solve(found, status)
    call check(near(found, DIAG + 3), 'x is left alone')
    call bad('set_q: size(q) is 2')
  end subroutine

  subroutine everything_else()
    character(len=20) :: padded = 'm.mtx'
    call solver%set_bounds(DIAG/8, DIAG/8)
    call solves(DIAG/8, 'both bounds')
    call solver%set_bounds(lower=DIAG - 1)
    call solves([3.0_dp, 3.75_dp, 3.0_dp], 'lower')
    call solver%set_bounds(upper=[huge(1.0_dp), 0.0_dp, huge(1.0_dp)])
    call solver%set_moving_lower([3], [1], [1.0_dp])
    call solver%set_moving_upper([2], [1], [1.0_dp])
    call solves([2, 2, 2]/3.0_dp, 'moving bounds')
    call solver%set_moving_lower(ROWS(:0), COLS(:0), BY_ROWS(:0))
    call solver%set_moving_upper(ROWS(:0), COLS(:0), BY_ROWS(:0))
    call solver%set_bounds()

    call solver%write_files(padded, 'q.mtx')
    call solver%read_files('m.mtx', 'absent.mtx', status)
    call refused(LCP_ERROR_FILE, 'absent.mtx')
    call solver%read_files('m.mtx', 'q.mtx')
    call solves(X, 'files')

    call ok(lcp_options_set_method(solver%options, LCP_METHOD_SPLITTING))
    call solver%set_blocks([1, 1, 2])
    call solver%set_floor(DIAG/10)
    call solver%set_diagonal(1/DIAG)
    call solver%set_term_bound([1], [1], [1.0_dp])
    call solves(X, 'blocks')
    call solver%set_blocks()
    call solver%set_splitting_matrix([1, 2, 3], [1, 2, 3], DIAG + 1)
    call solves(X, 'splitting matrix')

    call ok(lcp_options_reset(solver%options))
    call ok(lcp_options_set_max_iterations(solver%options, 0_i8))
    call solver%set_start(X)
    call solves(X, 'start')
    call solver%set_start()
    call solver%solve(found, status)
    call refused(LCP_ITERATION_LIMIT, 'after 0 iterations')

    call ok(lcp_options_reset(solver%options))
    call solver%set_dense(-abs(M))
    call solver%solve(found, status)
    call check(status == LCP_INFEASIBLE, 'infeasible')
    call solver%get_certificate(y, status)
    call check(status == LCP_OK .and. all(y >= 0) .and. dot_product(y, Q) < 0, 'Farkas vector')
  end subroutine

end program
