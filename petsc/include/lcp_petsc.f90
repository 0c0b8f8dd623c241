! lcp across ranks for Fortran 2018. lcp_mpi.h and lcp_petsc.h say what each call does. Licensed under
! MIT OR Apache-2.0. Compile it after lcp.f90, all of whose names it passes on.
!
! A communicator is an integer, or comm%mpi_val from mpi_f08. Mat, Vec and KSP are PETSc's own types.
! An optional argument that is left out is NULL.
module lcp_petsc
  use lcp
  use, intrinsic :: iso_c_binding, only: c_int
  implicit none
  private :: c_int

  interface
    integer(c_int32_t) function lcp_petsc_new(comm, solver) bind(c, name="lcp_petsc_new_fortran")
      import
      integer(c_int), value :: comm
      type(c_ptr), intent(inout) :: solver
    end function
    subroutine lcp_petsc_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine
    integer(c_int32_t) function lcp_mpi_solve(solver, n, starts, cols, values, q, lower, upper, x, flags, &
      options, result) bind(c)
      import
      type(c_ptr), value :: solver, options, result
      integer(c_int64_t), value :: n
      integer(c_int64_t), intent(in) :: starts(*), cols(*)
      real(c_double), intent(in) :: values(*), q(*)
      real(c_double), intent(in), optional :: lower(*), upper(*)
      real(c_double), intent(inout) :: x(*)
      integer(c_int32_t), value :: flags
    end function
    integer(c_int32_t) function lcp_petsc_solve(solver, m, q, lower, upper, x, flags, options, result) &
      bind(c, name="lcp_petsc_solve_fortran")
      import
      type(c_ptr), value :: solver, options, result
      type(*), intent(in) :: m, q, x
      type(*), intent(in), optional :: lower, upper
      integer(c_int32_t), value :: flags
    end function
    integer(c_int32_t) function lcp_petsc_set_ksp(solver, ksp) bind(c, name="lcp_petsc_set_ksp_fortran")
      import
      type(c_ptr), value :: solver
      type(*), intent(in), optional :: ksp
    end function
    type(c_ptr) function lcp_petsc_last_error() bind(c)
      import
    end function
    integer(c_int) function lcp_petsc_register() bind(c, name="PetscDLLibraryRegister_lcp_petsc")
      import
    end function
  end interface
end module
