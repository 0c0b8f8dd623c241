/* The backward error and the error estimate, against values that are known exactly. */
#include "check.h"

/* The solution is X, with w = (0, 0, 4). */
static const double M[] = {4, -1, 0, -1, 4, -1, 0, -1, 4}, Q[] = {-1, -11, 7};
static const double X[] = {1, 3, 0};

static double true_error(const double *x) {
    double largest = 0;
    for (int i = 0; i < 3; i++) largest = fmax(largest, fabs(x[i] - X[i]));
    return largest / X[1];
}

static lcp_problem *make(void) {
    lcp_problem *problem = new_problem(3);
    OK(lcp_problem_set_dense(problem, M, 3, 0));
    OK(lcp_problem_set_q(problem, Q));
    return problem;
}

static void without_a_solve(void) {
    lcp_result *result = new_result();
    CHECK(lcp_result_backward_error(result) >= LCP_INFINITY && lcp_result_error_estimate(result) >= LCP_INFINITY);
    CHECK(lcp_result_backward_error(NULL) == lcp_result_residual(NULL));
    CHECK(lcp_result_error_estimate(NULL) == lcp_result_residual(NULL));
    CHECK(lcp_result_backward_error(NULL) >= LCP_INFINITY && strstr(lcp_last_error(), "lcp_result_backward_error"));
    CHECK(lcp_result_error_estimate(NULL) >= LCP_INFINITY && strstr(lcp_last_error(), "lcp_result_error_estimate"));
    lcp_result_free(result);
}

static void solved(int32_t method) {
    lcp_problem *problem = make();
    lcp_options *options = new_options(method);
    lcp_result *result = new_result();
    OK(lcp_solve(problem, options, result));
    const double backward = lcp_result_backward_error(result), estimate = lcp_result_error_estimate(result);
    CHECK(backward >= 0 && backward <= 1e-8);
    CHECK(estimate <= 1e-6 && estimate >= true_error(lcp_result_x(result)) / 10);
    free_all(problem, options, result);
}

/* At (2, 1, 0), w = (6, -9, 6) and |M||x| + |q| = (10, 17, 8). The last row holds, on its bound. */
static void unsolved(void) {
    const double start[] = {2, 1, 0};
    lcp_problem *problem = make();
    lcp_options *options = new_options(LCP_METHOD_AUTO);
    lcp_result *result = new_result();
    OK(lcp_problem_set_start(problem, start));
    OK(lcp_options_set_max_iterations(options, 0));
    CHECK(lcp_solve(problem, options, result) == LCP_ITERATION_LIMIT);
    CHECK(distance(3, lcp_result_x(result), start) == 0);
    NEAR(lcp_result_backward_error(result), 6.0 / 10, 1e-12);
    CHECK(lcp_result_error_estimate(result) >= true_error(start) / 10);
    free_all(problem, options, result);
}

int main(void) {
    without_a_solve();
    solved(LCP_METHOD_AUTO);
    solved(LCP_METHOD_PSOR);
    unsolved();
    return 0;
}
