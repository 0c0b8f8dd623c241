/* lcp across the ranks of an MPI program. Licensed under MIT OR Apache-2.0.
 *
 * Link with -llcp_petsc -llcp. Every call but the last is collective, and gives every rank the same
 * status and message, even if only one rank is at fault. A rank may have no rows. */
#ifndef LCP_MPI_H
#define LCP_MPI_H

#include <lcp.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What solves have prepared on a communicator. */
typedef struct lcp_petsc lcp_petsc;

/* MPI must be running. If PETSc is not, it is started here, and ended when the last such handle is
 * freed. A failure leaves *out as it was. */
lcp_status lcp_petsc_new(MPI_Comm comm, lcp_petsc **out);

/* Call it before MPI or PETSc ends. NULL is allowed. */
void lcp_petsc_free(lcp_petsc *solver);

/* Solves the problem of which this rank has n rows, following those of the ranks before it. The
 * columns are numbered over all ranks, may be unsorted, and add up if repeated. NULL bounds are 0
 * below and infinity above. flags combines LCP_ONE_BASED and LCP_START. options and result may be
 * NULL. x, and the vectors of the result, are this rank's part; an error leaves them as they were. */
lcp_status lcp_mpi_solve(lcp_petsc *solver, int64_t n, const int64_t *starts, const int64_t *cols,
                         const double *values, const double *q, const double *lower, const double *upper,
                         double *x, int32_t flags, const lcp_options *options, lcp_result *result);

/* The message of this thread's last call that did not return LCP_OK. */
const char *lcp_petsc_last_error(void);

#ifdef __cplusplus
}
#endif

#endif
