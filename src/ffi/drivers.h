/**
 * One-call drivers; from Fortran, CALL LCP_DENSE and so on. They use the default options. info gets
 * the status; unless that is negative, x and w get n values each. lower, upper and w may be NULL,
 * and x or w may be q. M is the n x n column-major array a with leading dimension lda; or compressed
 * rows, whose indices count from the first of the n + 1 starts, 0 or 1; or three diagonals of n - 1,
 * n and n - 1 values.
 */
void lcp_dense_(const int32_t *n, const double *a, const int32_t *lda, const double *q,
    const double *lower, const double *upper, double *x, double *w, lcp_status *info);
void lcp_csr_(const int32_t *n, const int32_t *starts, const int32_t *cols, const double *values,
    const double *q, const double *lower, const double *upper, double *x, double *w,
    lcp_status *info);
void lcp_tridiagonal_(const int32_t *n, const double *sub, const double *diag, const double *sup,
    const double *q, const double *lower, const double *upper, double *x, double *w,
    lcp_status *info);

/** _64: the same with 8-byte integers. */
void lcp_dense_64_(const int64_t *n, const double *a, const int64_t *lda, const double *q,
    const double *lower, const double *upper, double *x, double *w, int64_t *info);
void lcp_csr_64_(const int64_t *n, const int64_t *starts, const int64_t *cols, const double *values,
    const double *q, const double *lower, const double *upper, double *x, double *w, int64_t *info);
void lcp_tridiagonal_64_(const int64_t *n, const double *sub, const double *diag, const double *sup,
    const double *q, const double *lower, const double *upper, double *x, double *w, int64_t *info);

/**
 * _r4: the same with arrays in single precision. The solve is still in double precision, with a
 * data precision of 6e-8.
 */
void lcp_dense_r4_(const int32_t *n, const float *a, const int32_t *lda, const float *q,
    const float *lower, const float *upper, float *x, float *w, lcp_status *info);
void lcp_csr_r4_(const int32_t *n, const int32_t *starts, const int32_t *cols, const float *values,
    const float *q, const float *lower, const float *upper, float *x, float *w, lcp_status *info);
void lcp_tridiagonal_r4_(const int32_t *n, const float *sub, const float *diag, const float *sup,
    const float *q, const float *lower, const float *upper, float *x, float *w, lcp_status *info);

void lcp_dense_r4_64_(const int64_t *n, const float *a, const int64_t *lda, const float *q,
    const float *lower, const float *upper, float *x, float *w, int64_t *info);
void lcp_csr_r4_64_(const int64_t *n, const int64_t *starts, const int64_t *cols,
    const float *values, const float *q, const float *lower, const float *upper, float *x, float *w,
    int64_t *info);
void lcp_tridiagonal_r4_64_(const int64_t *n, const float *sub, const float *diag, const float *sup,
    const float *q, const float *lower, const float *upper, float *x, float *w, int64_t *info);

/** _x: the same with a tolerance, where 0 is the default. Unless warm is 0, x holds a start. */
void lcp_dense_x_(const int32_t *n, const double *a, const int32_t *lda, const double *q,
    const double *lower, const double *upper, double *x, double *w, const double *tolerance,
    const int32_t *warm, lcp_status *info);
void lcp_csr_x_(const int32_t *n, const int32_t *starts, const int32_t *cols, const double *values,
    const double *q, const double *lower, const double *upper, double *x, double *w,
    const double *tolerance, const int32_t *warm, lcp_status *info);
void lcp_tridiagonal_x_(const int32_t *n, const double *sub, const double *diag, const double *sup,
    const double *q, const double *lower, const double *upper, double *x, double *w,
    const double *tolerance, const int32_t *warm, lcp_status *info);

void lcp_dense_x_64_(const int64_t *n, const double *a, const int64_t *lda, const double *q,
    const double *lower, const double *upper, double *x, double *w, const double *tolerance,
    const int64_t *warm, int64_t *info);
void lcp_csr_x_64_(const int64_t *n, const int64_t *starts, const int64_t *cols,
    const double *values, const double *q, const double *lower, const double *upper, double *x,
    double *w, const double *tolerance, const int64_t *warm, int64_t *info);
void lcp_tridiagonal_x_64_(const int64_t *n, const double *sub, const double *diag,
    const double *sup, const double *q, const double *lower, const double *upper, double *x,
    double *w, const double *tolerance, const int64_t *warm, int64_t *info);

void lcp_dense_x_r4_(const int32_t *n, const float *a, const int32_t *lda, const float *q,
    const float *lower, const float *upper, float *x, float *w, const float *tolerance,
    const int32_t *warm, lcp_status *info);
void lcp_csr_x_r4_(const int32_t *n, const int32_t *starts, const int32_t *cols,
    const float *values, const float *q, const float *lower, const float *upper, float *x, float *w,
    const float *tolerance, const int32_t *warm, lcp_status *info);
void lcp_tridiagonal_x_r4_(const int32_t *n, const float *sub, const float *diag, const float *sup,
    const float *q, const float *lower, const float *upper, float *x, float *w,
    const float *tolerance, const int32_t *warm, lcp_status *info);

void lcp_dense_x_r4_64_(const int64_t *n, const float *a, const int64_t *lda, const float *q,
    const float *lower, const float *upper, float *x, float *w, const float *tolerance,
    const int64_t *warm, int64_t *info);
void lcp_csr_x_r4_64_(const int64_t *n, const int64_t *starts, const int64_t *cols,
    const float *values, const float *q, const float *lower, const float *upper, float *x, float *w,
    const float *tolerance, const int64_t *warm, int64_t *info);
void lcp_tridiagonal_x_r4_64_(const int64_t *n, const float *sub, const float *diag,
    const float *sup, const float *q, const float *lower, const float *upper, float *x, float *w,
    const float *tolerance, const int64_t *warm, int64_t *info);

/** lcp_solve_batch with the default options and column-major matrices. Unless warm is 0, x holds starts. */
void lcp_batch_(const int32_t *count, const int32_t *n, const double *a, const int32_t *a_stride,
    const double *q, const double *lower, const double *upper, const int32_t *bounds_stride,
    double *x, const int32_t *warm, lcp_status *statuses, lcp_status *info);
void lcp_batch_64_(const int64_t *count, const int64_t *n, const double *a, const int64_t *a_stride,
    const double *q, const double *lower, const double *upper, const int64_t *bounds_stride,
    double *x, const int64_t *warm, int64_t *statuses, int64_t *info);

/**
 * lcp_last_error for FORTRAN 77: CALL LCP_MESSAGE(TEXT, LEN(TEXT)). Fills length characters, cut
 * or padded with blanks, and writes no NUL.
 */
void lcp_message_(char *text, const int32_t *length);
void lcp_message_64_(char *text, const int64_t *length);

/**
 * Likewise lcp_result_summary, on one line, for this thread's last call to a driver. Blank if that
 * was refused.
 */
void lcp_summary_(char *text, const int32_t *length);
void lcp_summary_64_(char *text, const int64_t *length);
