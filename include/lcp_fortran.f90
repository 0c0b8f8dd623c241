! lcp with ordinary Fortran arrays and strings. Licensed under MIT OR Apache-2.0.
! Compile it after lcp.f90, all of whose names it passes on.
!
!     type(lcp_solver) :: solver
!     call solver%init(n)
!     call solver%set_dense(m)
!     call solver%set_q(q)
!     call solver%solve(x, status)
!     if (status /= LCP_OK) print *, solver%message()
!     call solver%free()
!
! Indices count from 1, sizes are checked, and any array may be a section. A call that fails without
! its optional status makes the next solve fail in its place, so no error goes unseen.
module lcp_fortran
  use lcp
  implicit none

  private :: init, release, set_dense, set_banded, set_tridiagonal, set_csr32, set_csr64, set_csc32, &
    set_csc64, set_coo32, set_coo64, update_values, set_q, set_bounds, set_start, &
    set_moving_lower, set_moving_upper, set_term_bound, set_diagonal, set_blocks, set_floor, &
    set_splitting_matrix, read_files, write_files, solve, get_certificate, message, &
    get_backward_error, get_error_estimate, set_skyline32, set_skyline64, get_summary, get_warnings, &
    set_coordinates, set_near_null_space, set_term_jacobian, set_operator, set_friction, get_contact_states, &
    set_shear_limits, set_term_dense_jacobian, set_term_jacobian_product, &
    get_assurance, summary_length, adopt, ready, fits, holds, &
    fits_triplets, fits_compressed, finish, fail, one_based, copy_out, length

  ! A problem, its options and its result. The handles are for the calls of module lcp, such as
  ! lcp_options_set_tolerance(solver%options, 1d-10). Assignment shares them: free only one copy.
  type :: lcp_solver
    type(c_ptr) :: problem = c_null_ptr, options = c_null_ptr, result = c_null_ptr
    integer(c_int64_t), private :: n = 0
    ! The length of the values last given in a sparse layout, or -1.
    integer(c_int64_t), private :: entries = -1
    integer, private :: unreported = LCP_OK
    character(len=1024), private :: text = ""
  contains
    procedure :: init
    procedure :: free => release
    procedure :: set_dense
    procedure :: set_banded
    procedure :: set_tridiagonal
    procedure :: update_values
    procedure :: set_q
    procedure :: set_bounds
    procedure :: set_start
    procedure :: set_coordinates
    procedure :: set_near_null_space
    procedure :: set_moving_lower
    procedure :: set_moving_upper
    procedure :: set_term_bound
    procedure :: set_term_jacobian
    procedure :: set_operator
    procedure :: set_term_dense_jacobian
    procedure :: set_term_jacobian_product
    procedure :: set_friction
    procedure :: set_shear_limits
    procedure :: set_diagonal
    procedure :: set_blocks
    procedure :: set_floor
    procedure :: set_splitting_matrix
    procedure :: read_files
    procedure :: write_files
    procedure :: solve
    procedure :: get_certificate
    procedure :: get_contact_states
    procedure :: backward_error => get_backward_error
    procedure :: error_estimate => get_error_estimate
    procedure :: assurance => get_assurance
    procedure :: message
    procedure :: summary => get_summary
    procedure :: warnings => get_warnings
    procedure, private :: set_csr32
    procedure, private :: set_csr64
    procedure, private :: set_csc32
    procedure, private :: set_csc64
    procedure, private :: set_coo32
    procedure, private :: set_coo64
    procedure, private :: set_skyline32
    procedure, private :: set_skyline64
    generic :: set_skyline => set_skyline32, set_skyline64
    generic :: set_csr => set_csr32, set_csr64
    generic :: set_csc => set_csc32, set_csc64
    generic :: set_coo => set_coo32, set_coo64
  end type

contains

  ! Makes a problem with n unknowns, M = 0, q = 0 and x >= 0, in place of any before it.
  subroutine init(self, n, status)
    class(lcp_solver), intent(inout) :: self
    integer, intent(in) :: n
    integer, intent(out), optional :: status
    type(c_ptr) :: problem
    integer(c_int32_t) :: code
    problem = c_null_ptr
    code = lcp_problem_new(int(n, c_int64_t), problem)
    ! An empty one-based matrix makes the positions in later messages count from 1.
    if (code == LCP_OK) code = lcp_problem_set_coo(problem, 0_c_int64_t, [0_c_int32_t], [0_c_int32_t], &
      [0.0_c_double], LCP_ONE_BASED)
    call adopt(self, problem, code, status)
  end subroutine

  ! As init, from two Matrix Market files. Trailing blanks are not part of a path.
  subroutine read_files(self, matrix_path, vectors_path, status)
    class(lcp_solver), intent(inout) :: self
    character(len=*), intent(in) :: matrix_path, vectors_path
    integer, intent(out), optional :: status
    type(c_ptr) :: problem
    integer(c_int32_t) :: code
    problem = c_null_ptr
    code = lcp_problem_read(trim(matrix_path)//c_null_char, trim(vectors_path)//c_null_char, problem)
    call adopt(self, problem, code, status)
  end subroutine

  subroutine write_files(self, matrix_path, vectors_path, status)
    class(lcp_solver), intent(inout) :: self
    character(len=*), intent(in) :: matrix_path, vectors_path
    integer, intent(out), optional :: status
    if (.not. ready(self, "write_files", status)) return
    call finish(self, status, &
      lcp_problem_write(self%problem, trim(matrix_path)//c_null_char, trim(vectors_path)//c_null_char))
  end subroutine

  subroutine release(self)
    class(lcp_solver), intent(inout) :: self
    call lcp_problem_free(self%problem)
    call lcp_options_free(self%options)
    call lcp_result_free(self%result)
    self%problem = c_null_ptr
    self%options = c_null_ptr
    self%result = c_null_ptr
    self%unreported = LCP_OK
  end subroutine

  subroutine set_dense(self, a, flags, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in) :: a(:, :)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits(self, "set_dense: size(a, 1)", size(a, 1, c_int64_t), self%n, status)) return
    if (.not. fits(self, "set_dense: size(a, 2)", size(a, 2, c_int64_t), self%n, status)) return
    call finish(self, status, lcp_problem_set_dense(self%problem, a, self%n, one_based(flags)), -1_c_int64_t)
  end subroutine

  ! M(i, j) is ab(ku + 1 + i - j, j), as for BLAS dgbmv.
  subroutine set_banded(self, kl, ku, ab, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer, intent(in) :: kl, ku
    real(c_double), intent(in) :: ab(:, :)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits(self, "set_banded: size(ab, 2)", size(ab, 2, c_int64_t), self%n, status)) return
    call finish(self, status, lcp_problem_set_banded(self%problem, int(kl, c_int64_t), int(ku, c_int64_t), &
      ab, size(ab, 1, c_int64_t), one_based(flags)), -1_c_int64_t)
  end subroutine

  subroutine set_tridiagonal(self, sub, diag, sup, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in) :: sub(:), diag(:), sup(:)
    integer, intent(out), optional :: status
    integer(c_int64_t) :: beside
    beside = max(self%n - 1, 0_c_int64_t)
    if (.not. fits(self, "set_tridiagonal: size(sub)", length(sub), beside, status)) return
    if (.not. fits(self, "set_tridiagonal: size(diag)", length(diag), self%n, status)) return
    if (.not. fits(self, "set_tridiagonal: size(sup)", length(sup), beside, status)) return
    call finish(self, status, lcp_problem_set_tridiagonal(self%problem, sub, diag, sup), -1_c_int64_t)
  end subroutine

  subroutine set_csr32(self, starts, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: starts(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. holds(self, "set_csr: size(starts)", size(starts, 1, c_int64_t), self%n + 1, status)) return
    if (.not. fits_compressed(self, "set_csr", int(starts(self%n + 1), c_int64_t), &
      "cols", size(cols, 1, c_int64_t), length(values), status)) return
    call finish(self, status, &
      lcp_problem_set_csr(self%problem, starts, cols, values, one_based(flags)), starts(self%n + 1) - 1_c_int64_t)
  end subroutine

  subroutine set_csr64(self, starts, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: starts(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. holds(self, "set_csr: size(starts)", size(starts, 1, c_int64_t), self%n + 1, status)) return
    if (.not. fits_compressed(self, "set_csr", starts(self%n + 1), &
      "cols", size(cols, 1, c_int64_t), length(values), status)) return
    call finish(self, status, &
      lcp_problem_set_csr64(self%problem, starts, cols, values, one_based(flags)), starts(self%n + 1) - 1)
  end subroutine

  subroutine set_csc32(self, starts, rows, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: starts(:), rows(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. holds(self, "set_csc: size(starts)", size(starts, 1, c_int64_t), self%n + 1, status)) return
    if (.not. fits_compressed(self, "set_csc", int(starts(self%n + 1), c_int64_t), &
      "rows", size(rows, 1, c_int64_t), length(values), status)) return
    call finish(self, status, &
      lcp_problem_set_csc(self%problem, starts, rows, values, one_based(flags)), starts(self%n + 1) - 1_c_int64_t)
  end subroutine

  subroutine set_csc64(self, starts, rows, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: starts(:), rows(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. holds(self, "set_csc: size(starts)", size(starts, 1, c_int64_t), self%n + 1, status)) return
    if (.not. fits_compressed(self, "set_csc", starts(self%n + 1), &
      "rows", size(rows, 1, c_int64_t), length(values), status)) return
    call finish(self, status, &
      lcp_problem_set_csc64(self%problem, starts, rows, values, one_based(flags)), starts(self%n + 1) - 1)
  end subroutine

  ! From starts(j), upper holds column j down to the diagonal, or with LCP_DIAGONAL_FIRST up from it.
  ! lower holds the rows likewise; for a symmetric M, pass upper again.
  subroutine set_skyline32(self, starts, upper, lower, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: starts(:)
    real(c_double), intent(in) :: upper(:), lower(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. holds(self, "set_skyline: size(starts)", size(starts, 1, c_int64_t), self%n + 1, status)) return
    if (.not. holds(self, "set_skyline: size(upper)", length(upper), starts(self%n + 1) - 1_c_int64_t, status)) return
    if (.not. holds(self, "set_skyline: size(lower)", length(lower), starts(self%n + 1) - 1_c_int64_t, status)) return
    call finish(self, status, &
      lcp_problem_set_skyline(self%problem, starts, upper, lower, one_based(flags)), -1_c_int64_t)
  end subroutine

  subroutine set_skyline64(self, starts, upper, lower, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: starts(:)
    real(c_double), intent(in) :: upper(:), lower(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. holds(self, "set_skyline: size(starts)", size(starts, 1, c_int64_t), self%n + 1, status)) return
    if (.not. holds(self, "set_skyline: size(upper)", length(upper), starts(self%n + 1) - 1_c_int64_t, status)) return
    if (.not. holds(self, "set_skyline: size(lower)", length(lower), starts(self%n + 1) - 1_c_int64_t, status)) return
    call finish(self, status, &
      lcp_problem_set_skyline64(self%problem, starts, upper, lower, one_based(flags)), -1_c_int64_t)
  end subroutine

  subroutine set_coo32(self, rows, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: rows(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits_triplets(self, "set_coo", shape(rows), shape(cols), values, status)) return
    call finish(self, status, lcp_problem_set_coo(self%problem, &
      length(values), rows, cols, values, one_based(flags)), length(values))
  end subroutine

  subroutine set_coo64(self, rows, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: rows(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits_triplets(self, "set_coo", shape(rows), shape(cols), values, status)) return
    call finish(self, status, lcp_problem_set_coo64(self%problem, &
      length(values), rows, cols, values, one_based(flags)), length(values))
  end subroutine

  subroutine set_moving_lower(self, rows, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: rows(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits_triplets(self, "set_moving_lower", shape(rows), shape(cols), values, status)) return
    call finish(self, status, lcp_problem_set_moving_lower(self%problem, &
      length(values), rows, cols, values, one_based(flags)))
  end subroutine

  subroutine set_moving_upper(self, rows, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: rows(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits_triplets(self, "set_moving_upper", shape(rows), shape(cols), values, status)) return
    call finish(self, status, lcp_problem_set_moving_upper(self%problem, &
      length(values), rows, cols, values, one_based(flags)))
  end subroutine

  subroutine set_term_bound(self, rows, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: rows(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits_triplets(self, "set_term_bound", shape(rows), shape(cols), values, status)) return
    call finish(self, status, lcp_problem_set_term_bound(self%problem, &
      length(values), rows, cols, values, one_based(flags)))
  end subroutine

  ! Without a callback, the values on this pattern are found by differences.
  subroutine set_term_jacobian(self, rows, cols, jacobian, user, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: rows(:), cols(:)
    procedure(lcp_jacobian_fn), optional :: jacobian
    type(c_ptr), intent(in), optional :: user
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    type(c_funptr) :: callback
    type(c_ptr) :: given
    callback = c_null_funptr
    given = c_null_ptr
    if (present(jacobian)) callback = c_funloc(jacobian)
    if (present(user)) given = user
    if (.not. fits(self, "set_term_jacobian: size(cols)", size(cols, 1, c_int64_t), size(rows, 1, c_int64_t), &
      status)) return
    call finish(self, status, lcp_problem_set_term_jacobian(self%problem, callback, given, &
      size(rows, 1, c_int64_t), rows, cols, one_based(flags)))
  end subroutine

  ! The callback writes an n by n array. Without one, the Jacobian is removed.
  subroutine set_term_dense_jacobian(self, jacobian, user, status)
    class(lcp_solver), intent(inout) :: self
    procedure(lcp_jacobian_fn), optional :: jacobian
    type(c_ptr), intent(in), optional :: user
    integer, intent(out), optional :: status
    type(c_funptr) :: callback
    type(c_ptr) :: given
    callback = c_null_funptr
    given = c_null_ptr
    if (present(jacobian)) callback = c_funloc(jacobian)
    if (present(user)) given = user
    if (.not. ready(self, "set_term_dense_jacobian", status)) return
    call finish(self, status, lcp_problem_set_term_dense_jacobian(self%problem, callback, given, 0_c_int32_t))
  end subroutine

  ! Without a product, differences serve again.
  subroutine set_term_jacobian_product(self, product, user, status)
    class(lcp_solver), intent(inout) :: self
    procedure(lcp_product_fn), optional :: product
    type(c_ptr), intent(in), optional :: user
    integer, intent(out), optional :: status
    type(c_funptr) :: callback
    type(c_ptr) :: given
    callback = c_null_funptr
    given = c_null_ptr
    if (present(product)) callback = c_funloc(product)
    if (present(user)) given = user
    if (.not. ready(self, "set_term_jacobian_product", status)) return
    call finish(self, status, lcp_problem_set_term_jacobian_product(self%problem, callback, given))
  end subroutine

  ! Empty arrays remove friction.
  subroutine set_friction(self, dimension, normals, mu, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer, intent(in) :: dimension
    integer(c_int32_t), intent(in) :: normals(:)
    real(c_double), intent(in) :: mu(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits(self, "set_friction: size(mu)", length(mu), size(normals, 1, c_int64_t), status)) return
    call finish(self, status, lcp_problem_set_friction(self%problem, length(mu), int(dimension, c_int32_t), &
      normals, mu, one_based(flags)))
  end subroutine

  ! One for each contact. Without them, the limits are removed.
  subroutine set_shear_limits(self, limits, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: limits(:)
    integer, intent(out), optional :: status
    if (.not. ready(self, "set_shear_limits", status)) return
    if (.not. present(limits)) then
      call finish(self, status, lcp_problem_set_shear_limits(self%problem, c_null_ptr))
    else if (fits(self, "set_shear_limits: size(limits)", length(limits), lcp_problem_contacts(self%problem), status)) then
      call finish(self, status, lcp_problem_set_shear_limits(self%problem, limits))
    end if
  end subroutine

  ! Without a product, the operator is removed.
  subroutine set_operator(self, product, diagonal, user, flags, status)
    class(lcp_solver), intent(inout) :: self
    procedure(lcp_term_fn), optional :: product
    real(c_double), intent(in), optional :: diagonal(:)
    type(c_ptr), intent(in), optional :: user
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    type(c_funptr) :: callback
    type(c_ptr) :: given
    callback = c_null_funptr
    given = c_null_ptr
    if (present(product)) callback = c_funloc(product)
    if (present(user)) given = user
    if (.not. present(diagonal)) then
      if (ready(self, "set_operator", status)) call finish(self, status, &
        lcp_problem_set_operator(self%problem, callback, given, c_null_ptr, one_based(flags)))
    else if (fits(self, "set_operator: size(diagonal)", length(diagonal), self%n, status)) then
      call finish(self, status, lcp_problem_set_operator(self%problem, callback, given, diagonal, one_based(flags)))
    end if
  end subroutine

  subroutine set_splitting_matrix(self, rows, cols, values, flags, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: rows(:), cols(:)
    real(c_double), intent(in) :: values(:)
    integer(c_int32_t), intent(in), optional :: flags
    integer, intent(out), optional :: status
    if (.not. fits_triplets(self, "set_splitting_matrix", shape(rows), shape(cols), values, status)) return
    call finish(self, status, lcp_options_set_splitting_matrix(self%options, self%n, &
      length(values), rows, cols, values, one_based(flags)))
  end subroutine

  subroutine set_start(self, x, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: x(:)
    integer, intent(out), optional :: status
    if (.not. present(x)) then
      if (ready(self, "set_start", status)) call finish(self, status, lcp_problem_set_start(self%problem, c_null_ptr))
    else if (fits(self, "set_start: size(x)", length(x), self%n, status)) then
      call finish(self, status, lcp_problem_set_start(self%problem, x))
    end if
  end subroutine

  ! xyz(dimension, nodes). Without it, the hint is removed.
  subroutine set_coordinates(self, xyz, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: xyz(:, :)
    integer, intent(out), optional :: status
    if (.not. ready(self, "set_coordinates", status)) return
    if (present(xyz)) then
      call finish(self, status, &
        lcp_problem_set_coordinates(self%problem, size(xyz, 2, c_int64_t), size(xyz, 1, c_int32_t), xyz))
    else
      call finish(self, status, lcp_problem_set_coordinates(self%problem, 0_c_int64_t, 0_c_int32_t, c_null_ptr))
    end if
  end subroutine

  ! vectors(n, count). Without them, the hint is removed.
  subroutine set_near_null_space(self, vectors, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: vectors(:, :)
    integer, intent(out), optional :: status
    if (.not. present(vectors)) then
      if (ready(self, "set_near_null_space", status)) call finish(self, status, &
        lcp_problem_set_near_null_space(self%problem, 0_c_int64_t, c_null_ptr))
    else if (fits(self, "set_near_null_space: size(vectors, 1)", size(vectors, 1, c_int64_t), self%n, status)) then
      call finish(self, status, lcp_problem_set_near_null_space(self%problem, size(vectors, 2, c_int64_t), vectors))
    end if
  end subroutine

  subroutine set_diagonal(self, e, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: e(:)
    integer, intent(out), optional :: status
    if (.not. present(e)) then
      if (ready(self, "set_diagonal", status)) call finish(self, status, &
        lcp_options_set_diagonal(self%options, self%n, c_null_ptr))
    else if (fits(self, "set_diagonal: size(e)", length(e), self%n, status)) then
      call finish(self, status, lcp_options_set_diagonal(self%options, self%n, e))
    end if
  end subroutine

  subroutine set_floor(self, f, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: f(:)
    integer, intent(out), optional :: status
    if (.not. present(f)) then
      if (ready(self, "set_floor", status)) call finish(self, status, &
        lcp_options_set_floor(self%options, self%n, c_null_ptr))
    else if (fits(self, "set_floor: size(f)", length(f), self%n, status)) then
      call finish(self, status, lcp_options_set_floor(self%options, self%n, f))
    end if
  end subroutine

  subroutine set_blocks(self, labels, status)
    class(lcp_solver), intent(inout) :: self
    integer(c_int32_t), intent(in), optional :: labels(:)
    integer, intent(out), optional :: status
    if (.not. present(labels)) then
      if (ready(self, "set_blocks", status)) call finish(self, status, &
        lcp_options_set_blocks(self%options, self%n, c_null_ptr))
    else if (fits(self, "set_blocks: size(labels)", size(labels, 1, c_int64_t), self%n, status)) then
      call finish(self, status, lcp_options_set_blocks(self%options, self%n, labels))
    end if
  end subroutine

  subroutine update_values(self, values, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: status
    if (self%entries < 0) then
      call fail(self, status, LCP_ERROR_ARGUMENT, "update_values: call set_csr, set_csc or set_coo first")
    else if (holds(self, "update_values: size(values)", length(values), self%entries, status)) then
      call finish(self, status, lcp_problem_update_values(self%problem, values))
    end if
  end subroutine

  subroutine set_q(self, q, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in) :: q(:)
    integer, intent(out), optional :: status
    if (.not. fits(self, "set_q: size(q)", length(q), self%n, status)) return
    call finish(self, status, lcp_problem_set_q(self%problem, q))
  end subroutine

  ! A side left out gets its default: 0 below, infinity above.
  subroutine set_bounds(self, lower, upper, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: lower(:), upper(:)
    integer, intent(out), optional :: status
    if (.not. ready(self, "set_bounds", status)) return
    if (present(lower)) then
      if (.not. fits(self, "set_bounds: size(lower)", length(lower), self%n, status)) return
    end if
    if (present(upper)) then
      if (.not. fits(self, "set_bounds: size(upper)", length(upper), self%n, status)) return
    end if
    if (present(lower) .and. present(upper)) then
      call finish(self, status, lcp_problem_set_bounds(self%problem, lower, upper))
    else if (present(lower)) then
      call finish(self, status, lcp_problem_set_bounds(self%problem, lower, c_null_ptr))
    else if (present(upper)) then
      call finish(self, status, lcp_problem_set_bounds(self%problem, c_null_ptr, upper))
    else
      call finish(self, status, lcp_problem_set_bounds(self%problem, c_null_ptr, c_null_ptr))
    end if
  end subroutine

  ! Solves by the method of the options. A negative status leaves x and w as they were.
  subroutine solve(self, x, status, w)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(inout) :: x(:)
    integer, intent(out) :: status
    real(c_double), intent(inout), optional :: w(:)
    status = self%unreported
    self%unreported = LCP_OK
    if (status /= LCP_OK) return
    if (.not. fits(self, "solve: size(x)", length(x), self%n, status)) return
    if (present(w)) then
      if (.not. fits(self, "solve: size(w)", length(w), self%n, status)) return
    end if
    call finish(self, status, lcp_solve(self%problem, self%options, self%result))
    if (status < 0) return
    call copy_out(lcp_result_x(self%result), x)
    if (present(w)) call copy_out(lcp_result_w(self%result), w)
  end subroutine

  ! The Farkas vector of the last solve, where that is the proof behind LCP_INFEASIBLE.
  subroutine get_certificate(self, y, status)
    class(lcp_solver), intent(inout) :: self
    real(c_double), intent(inout) :: y(:)
    integer, intent(out) :: status
    if (.not. ready(self, "get_certificate", status)) return
    if (.not. c_associated(lcp_result_certificate(self%result))) then
      call fail(self, status, LCP_ERROR_ARGUMENT, "get_certificate: the last solve left no Farkas vector")
    else if (fits(self, "get_certificate: size(y)", length(y), lcp_result_size(self%result), status)) then
      call copy_out(lcp_result_certificate(self%result), y)
    end if
  end subroutine

  ! The LCP_CONTACT_ state of each contact after the last solve.
  subroutine get_contact_states(self, states, status)
    class(lcp_solver), intent(inout) :: self
    integer, intent(inout) :: states(:)
    integer, intent(out) :: status
    integer(c_int32_t), pointer :: view(:)
    if (.not. ready(self, "get_contact_states", status)) return
    if (.not. fits(self, "get_contact_states: size(states)", size(states, 1, c_int64_t), &
      lcp_result_contacts(self%result), status) .or. size(states) == 0) return
    call c_f_pointer(lcp_result_contact_states(self%result), view, shape(states))
    states = view
  end subroutine

  ! The most by which the last x violates a row, relative to the size of that row's terms.
  real(c_double) function get_backward_error(self)
    class(lcp_solver), intent(in) :: self
    get_backward_error = lcp_result_backward_error(self%result)
  end function

  ! An estimate of the relative error of the last x; at least LCP_INFINITY where there is none.
  real(c_double) function get_error_estimate(self)
    class(lcp_solver), intent(in) :: self
    get_error_estimate = lcp_result_error_estimate(self%result)
  end function

  ! What the last solve's LCP_OK rests on, an LCP_ASSURED_ constant.
  integer function get_assurance(self)
    class(lcp_solver), intent(in) :: self
    get_assurance = int(lcp_result_assurance(self%result))
  end function

  ! How many things about the last solve were legal but almost surely mistakes. The summary has them.
  integer function get_warnings(self)
    class(lcp_solver), intent(in) :: self
    get_warnings = max(int(lcp_result_warnings(self%result)), 0)
  end function

  ! gfortran keeps a deferred length in a variable that all threads share, so this gives a fixed one.
  pure integer function summary_length(handle)
    type(c_ptr), intent(in) :: handle
    interface
      pure function summary_of(result) bind(c, name="lcp_result_summary")
        import
        type(c_ptr), intent(in), value :: result
        type(c_ptr) :: summary_of
      end function
    end interface
    summary_length = lcp_string_length(summary_of(handle))
  end function

  ! The status, warnings, errors and counts of the last solve, as lines of text.
  function get_summary(self) result(text)
    class(lcp_solver), intent(in) :: self
    character(len=summary_length(self%result)) :: text
    text = lcp_string(lcp_result_summary(self%result))
  end function

  ! Why the last call that did not give LCP_OK did not.
  function message(self)
    class(lcp_solver), intent(in) :: self
    character(len=len_trim(self%text)) :: message
    message = self%text
  end function

  ! Takes over a problem that was made with this code, and gives it fresh options and a result.
  subroutine adopt(self, problem, made, status)
    class(lcp_solver), intent(inout) :: self
    type(c_ptr), intent(in) :: problem
    integer(c_int32_t), intent(in) :: made
    integer, intent(out), optional :: status
    type(lcp_solver) :: fresh
    integer(c_int32_t) :: code
    fresh%problem = problem
    code = made
    if (code == LCP_OK) code = lcp_options_new(fresh%options)
    if (code == LCP_OK) code = lcp_result_new(fresh%result)
    call finish(self, status, code, -1_c_int64_t)
    if (code /= LCP_OK) then
      call fresh%free()
      return
    end if
    call self%free()
    self%problem = fresh%problem
    self%options = fresh%options
    self%result = fresh%result
    self%n = lcp_problem_size(problem)
  end subroutine

  logical function ready(self, what, status)
    class(lcp_solver), intent(inout) :: self
    character(len=*), intent(in) :: what
    integer, intent(out), optional :: status
    if (present(status)) status = LCP_OK
    ready = c_associated(self%problem)
    if (.not. ready) call fail(self, status, LCP_ERROR_NULL, &
      what(:index(what//":", ":") - 1)//": the solver has no problem; call init first")
  end function

  logical function fits(self, what, actual, wanted, status)
    class(lcp_solver), intent(inout) :: self
    character(len=*), intent(in) :: what
    integer(c_int64_t), intent(in) :: actual, wanted
    integer, intent(out), optional :: status
    character(len=128) :: text
    fits = ready(self, what, status)
    if (.not. fits .or. actual == wanted) return
    fits = .false.
    write (text, '(a, " is ", i0, " but must be ", i0)') what, actual, wanted
    call fail(self, status, LCP_ERROR_ARGUMENT, text)
  end function

  ! As fits, for an array that may be longer than the part in use.
  logical function holds(self, what, actual, wanted, status)
    class(lcp_solver), intent(inout) :: self
    character(len=*), intent(in) :: what
    integer(c_int64_t), intent(in) :: actual, wanted
    integer, intent(out), optional :: status
    holds = fits(self, what, min(actual, wanted), wanted, status)
  end function

  logical function fits_triplets(self, name, rows, cols, values, status) result(ok)
    class(lcp_solver), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: rows(1), cols(1)
    real(c_double), intent(in) :: values(:)
    integer, intent(out), optional :: status
    ok = fits(self, name//": size(rows)", int(rows(1), c_int64_t), length(values), status)
    if (ok) ok = fits(self, name//": size(cols)", int(cols(1), c_int64_t), length(values), status)
  end function

  logical function fits_compressed(self, name, last_start, index_name, indices, values, status) result(ok)
    class(lcp_solver), intent(inout) :: self
    character(len=*), intent(in) :: name, index_name
    integer(c_int64_t), intent(in) :: last_start, indices, values
    integer, intent(out), optional :: status
    ok = fits(self, name//": for size(values), the last of the starts", last_start, min(last_start, values + 1), status)
    if (ok) ok = holds(self, name//": size("//index_name//")", indices, last_start - 1, status)
  end function

  ! Ends a call that reached the library. On success, entries is what update_values will take.
  subroutine finish(self, status, code, entries)
    class(lcp_solver), intent(inout) :: self
    integer, intent(out), optional :: status
    integer(c_int32_t), intent(in) :: code
    integer(c_int64_t), intent(in), optional :: entries
    if (code /= LCP_OK) then
      call fail(self, status, code, lcp_string(lcp_last_error()))
    else
      if (present(status)) status = LCP_OK
      if (present(entries)) self%entries = entries
    end if
  end subroutine

  ! An error that nobody has seen keeps its message until solve reports it.
  subroutine fail(self, status, code, text)
    class(lcp_solver), intent(inout) :: self
    integer, intent(out), optional :: status
    integer(c_int32_t), intent(in) :: code
    character(len=*), intent(in) :: text
    if (present(status)) status = code
    if (self%unreported /= LCP_OK) return
    self%text = text
    if (.not. present(status)) self%unreported = code
  end subroutine

  pure integer(c_int32_t) function one_based(flags)
    integer(c_int32_t), intent(in), optional :: flags
    one_based = LCP_ONE_BASED
    if (present(flags)) one_based = ior(flags, LCP_ONE_BASED)
  end function

  pure integer(c_int64_t) function length(values)
    real(c_double), intent(in) :: values(:)
    length = size(values, 1, c_int64_t)
  end function

  subroutine copy_out(source, values)
    type(c_ptr), intent(in) :: source
    real(c_double), intent(inout) :: values(:)
    real(c_double), pointer :: view(:)
    call c_f_pointer(source, view, shape(values))
    values = view
  end subroutine

end module lcp_fortran
