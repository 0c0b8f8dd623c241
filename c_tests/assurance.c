/* What success rests on, and the options that change it. */
#include "check.h"

static const double M[] = {4, -1, 0, -1, 4, -1, 0, -1, 4}, Q[] = {-1, -11, 7};
/* The condition number is 4e4, so doubles determine six digits of x = (1, 1) and floats do not. */
static const double CLOSE[] = {1, 1, 1, 1.0001}, CLOSE_Q[] = {-2, -2.0001};
static const double LOWER[] = {-1e30, -1e30}, UPPER[] = {1e30, 1e30};

static int32_t assurance(lcp_problem *problem, const lcp_options *options, lcp_result *result) {
    OK(lcp_solve(problem, options, result));
    return lcp_result_assurance(result);
}

static void well_conditioned(void) {
    lcp_problem *problem = new_problem(3);
    lcp_options *options = new_options(LCP_METHOD_AUTO);
    lcp_result *result = new_result();
    CHECK(lcp_result_assurance(result) == LCP_ASSURED_NONE);
    CHECK(lcp_result_assurance(NULL) == LCP_ASSURED_NONE && strstr(lcp_last_error(), "lcp_result_assurance"));
    GIVES(lcp_options_set_estimate_error(NULL, 1), LCP_ERROR_NULL, "options is NULL");
    OK(lcp_problem_set_dense(problem, M, 3, 0));
    OK(lcp_problem_set_q(problem, Q));
    CHECK(assurance(problem, NULL, result) == LCP_ASSURED_DIGITS);
    CHECK(strstr(lcp_result_summary(result), "\nassurance: LCP_ASSURED_DIGITS\n"));

    OK(lcp_options_set_estimate_error(options, 0));
    GIVES(lcp_options_set_estimate_error(options, 2), LCP_ERROR_ARGUMENT, "on is 2");
    CHECK(assurance(problem, options, result) == LCP_ASSURED_RESIDUAL);
    CHECK(isinf(lcp_result_error_estimate(result)));
    OK(lcp_options_set_estimate_error(options, 1));
    CHECK(assurance(problem, options, result) == LCP_ASSURED_DIGITS);

    OK(lcp_options_set_method(options, LCP_METHOD_PSOR));
    OK(lcp_options_set_absolute_tolerance(options, 1e-2));
    CHECK(assurance(problem, options, result) == LCP_ASSURED_RESIDUAL);

    OK(lcp_options_set_max_iterations(options, 0));
    CHECK(lcp_solve(problem, options, result) == LCP_ITERATION_LIMIT);
    CHECK(lcp_result_assurance(result) == LCP_ASSURED_NONE);
    free_all(problem, options, result);
}

static void refuse_precisions(lcp_options *options) {
    const double refused[] = {-1e-8, NAN, 1, INFINITY};
    for (int k = 0; k < LENGTH(refused); k++)
        GIVES(lcp_options_set_data_precision(options, refused[k]), LCP_ERROR_ARGUMENT, "0 <= relative < 1");
}

static void ill_conditioned(void) {
    lcp_problem *problem = new_problem(2);
    lcp_options *options = new_options(LCP_METHOD_AUTO);
    lcp_result *result = new_result();
    GIVES(lcp_options_set_data_precision(NULL, 6e-8), LCP_ERROR_NULL, "options is NULL");
    OK(lcp_problem_set_dense(problem, CLOSE, 2, 0));
    OK(lcp_problem_set_q(problem, CLOSE_Q));
    OK(lcp_problem_set_bounds(problem, LOWER, UPPER));
    refuse_precisions(options);
    CHECK(assurance(problem, options, result) == LCP_ASSURED_DIGITS);

    OK(lcp_options_set_data_precision(options, 6e-8));
    CHECK(assurance(problem, options, result) == LCP_ASSURED_BACKWARD);
    const double estimate = lcp_result_error_estimate(result);
    refuse_precisions(options);
    CHECK(assurance(problem, options, result) == LCP_ASSURED_BACKWARD);
    CHECK(lcp_result_error_estimate(result) == estimate);

    OK(lcp_options_reset(options));
    CHECK(assurance(problem, options, result) == LCP_ASSURED_DIGITS);
    free_all(problem, options, result);
}

static int summary_has(const char *words) {
    char text[601] = "";
    const int32_t length = 600;
    lcp_summary_(text, &length);
    return strstr(text, words) != NULL;
}

static void drivers(void) {
    const int32_t n = 2, cold = 0;
    const float a[] = {1, 1, 1, 1.0001f}, q[] = {-2, -2.0001f}, lower[] = {-1e30f, -1e30f}, tolerance = 0;
    double x[2];
    float single[2];
    int32_t info;
    lcp_dense_(&n, CLOSE, &n, CLOSE_Q, LOWER, UPPER, x, NULL, &info);
    OK(info);
    CHECK(summary_has("assurance: LCP_ASSURED_DIGITS"));
    lcp_dense_r4_(&n, a, &n, q, lower, NULL, single, NULL, &info);
    OK(info);
    CHECK(summary_has("assurance: LCP_ASSURED_BACKWARD"));
    lcp_dense_x_r4_(&n, a, &n, q, lower, NULL, single, NULL, &tolerance, &cold, &info);
    OK(info);
    CHECK(summary_has("assurance: LCP_ASSURED_BACKWARD"));
}

int main(void) {
    well_conditioned();
    ill_conditioned();
    drivers();
    return 0;
}
