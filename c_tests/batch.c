/* Batches, and a handle that changes its size. M is [2 1; 1 2]. */
#include "check.h"

static const double M[] = {2, 1, 1, 2}, X[] = {1, 2, 1, 0, 0, 0};

int main(void) {
    double q[] = {-4, -5, -2, 1, 1, 1}, x[6];
    int32_t statuses[3];
    OK(lcp_solve_batch(3, 2, M, 0, q, NULL, NULL, 0, x, statuses, 0, NULL));
    CHECK(distance(6, x, X) < 1e-14 && statuses[0] == LCP_OK && statuses[2] == LCP_OK);
    OK(lcp_solve_batch(3, 2, M, 0, q, NULL, NULL, 0, x, NULL, LCP_START | LCP_SYMMETRIC_LOWER, NULL));
    OK(lcp_solve_batch(0, 2, NULL, 4, NULL, NULL, NULL, 0, NULL, NULL, 0, NULL));
    GIVES(lcp_solve_batch(3, 2, M, 2, q, NULL, NULL, 0, x, statuses, 0, NULL), LCP_ERROR_ARGUMENT, "m_stride is 2");
    GIVES(lcp_solve_batch(3, 2, M, 0, q, NULL, NULL, 0, q, statuses, 0, NULL), LCP_ERROR_ARGUMENT, "overlap");
    GIVES(lcp_solve_batch(-1, 2, M, 0, q, NULL, NULL, 0, x, statuses, 0, NULL), LCP_ERROR_ARGUMENT, "count is -1");
    GIVES(lcp_solve_batch(INT64_MAX, 2, M, 4, q, NULL, NULL, 0, x, NULL, 0, NULL), LCP_ERROR_ARGUMENT, "memory");
    GIVES(lcp_solve_batch(3, 2, M, 0, NULL, NULL, NULL, 0, x, statuses, 0, NULL), LCP_ERROR_NULL, "q");
    CHECK(distance(6, x, X) < 1e-14);

    q[2] = NAN, x[0] = x[2] = x[4] = 7;
    GIVES(lcp_solve_batch(3, 2, M, 0, q, NULL, NULL, 0, x, statuses, 0, NULL), LCP_ERROR_ARGUMENT, "problem 1: q[0]");
    CHECK(statuses[0] == LCP_OK && statuses[1] == LCP_ERROR_ARGUMENT && statuses[2] == LCP_OK);
    CHECK(fabs(x[0] - 1) < 1e-14 && x[2] == 7 && x[4] == 0);

    const int32_t narrow[] = {1, 2, 0};
    const int64_t wide[] = {1, 2, 0};
    int32_t info = -1;
    int64_t ends[2] = {-1, -1};
    lcp_batch_(narrow, narrow + 1, M, narrow + 2, q, NULL, NULL, narrow + 2, x, narrow + 2, statuses, &info);
    lcp_batch_64_(wide, wide + 1, M, wide + 2, q, NULL, NULL, wide + 2, x, wide, ends, ends + 1);
    CHECK(info == LCP_OK && ends[0] == LCP_OK && ends[1] == LCP_OK && distance(2, x, X) < 1e-14);

    lcp_problem *problem = new_problem(5);
    lcp_result *result = new_result();
    OK(lcp_problem_resize(problem, 2));
    OK(lcp_problem_set_dense(problem, M, 2, 0));
    OK(lcp_problem_set_q(problem, q));
    GIVES(lcp_problem_resize(problem, -1), LCP_ERROR_ARGUMENT, "n is -1");
    OK(lcp_solve(problem, NULL, result));
    CHECK(lcp_problem_size(problem) == 2 && distance(2, lcp_result_x(result), X) < 1e-14);
    free_all(problem, NULL, result);
    return 0;
}
