/* A Jacobian on a pattern, and an operator given by its product. Each answer is (1, 2, 0). */
#include "check.h"

static const double X[] = {1, 2, 0};
static const int32_t ROWS[] = {0, 1, 1, 1}, COLS[] = {1, 0, 0, 1};

static lcp_problem *problem;
static lcp_options *options;
static lcp_result *result;

static int is_solved(void) {
    return lcp_solve(problem, options, result) == LCP_OK && distance(3, lcp_result_x(result), X) < 1e-6;
}

static int32_t term(void *user, int64_t n, const double *x, double *out) {
    (void)user, (void)n;
    out[0] = x[1] * x[1] / 8, out[1] = x[0] * x[1];
    return 0;
}

/* Entry (1, 0) comes in two halves. */
static int32_t jacobian(void *error, int64_t n, const double *x, int64_t count, double *values) {
    values[0] = x[1] / 4, values[1] = values[2] = x[1] / 2, values[3] = x[0] + *(double *)error;
    return n == 3 && count == 4 && *(double *)error >= 0 ? 0 : 42;
}

static void sparse_jacobian(void) {
    double error = 0;
    OK(lcp_problem_set_dense(problem, (const double[]){2, 0, 0, 0, 2, 0, 0, 0, 2}, 3, 0));
    OK(lcp_problem_set_q(problem, (const double[]){-2.5, -6, 1}));
    OK(lcp_problem_set_term(problem, term, NULL));
    OK(lcp_problem_set_term_jacobian(problem, NULL, NULL, 4, ROWS, COLS, 0));
    CHECK(is_solved());
    OK(lcp_problem_set_term_jacobian(problem, jacobian, &error, 4, ROWS, COLS, 0));
    OK(lcp_options_set_check_jacobian(options, 1));
    GIVES(lcp_options_set_check_jacobian(options, 2), LCP_ERROR_ARGUMENT, "check is 2");
    GIVES(lcp_problem_set_term_jacobian(problem, NULL, NULL, 4, ROWS, COLS, LCP_ONE_BASED), LCP_ERROR_ARGUMENT, "rows(1)");
    GIVES(lcp_problem_set_term_jacobian(problem, NULL, NULL, 4, ROWS, NULL, 0), LCP_ERROR_NULL, "cols");
    CHECK(is_solved());
    error = 0.5;
    GIVES(lcp_solve(problem, options, result), LCP_ERROR_CALLBACK, "row 1, column 1: values[3]");
    error = -1;
    GIVES(lcp_solve(problem, NULL, result), LCP_ERROR_CALLBACK, "Jacobian callback returned 42");
    OK(lcp_problem_set_term_jacobian(problem, NULL, NULL, 0, NULL, NULL, 0));
    CHECK(is_solved());
}

static int32_t dense(void *by_rows, int64_t n, const double *x, int64_t count, double *values) {
    values[by_rows ? 1 : 3] = x[1] / 4, values[by_rows ? 3 : 1] = x[1], values[4] = x[0];
    return n == 3 && count == 9 ? 0 : 42;
}

static int32_t jacobian_times(void *code, int64_t n, const double *x, const double *v, double *image) {
    image[0] = x[1] * v[1] / 4, image[1] = x[1] * v[0] + x[0] * v[1];
    return n == 3 ? *(int32_t *)code : 1;
}

static void other_jacobians(void) {
    int32_t code = 0;
    OK(lcp_problem_set_dense(problem, (const double[]){2, 0, 0, 0, 2, 0, 0, 0, 2}, 3, 0));
    OK(lcp_problem_set_q(problem, (const double[]){-2.5, -6, 1}));
    OK(lcp_problem_set_term(problem, term, NULL));
    OK(lcp_options_set_check_jacobian(options, 1));
    OK(lcp_problem_set_term_dense_jacobian(problem, dense, NULL, 0));
    CHECK(is_solved());
    OK(lcp_problem_set_term_dense_jacobian(problem, dense, &code, LCP_ROW_MAJOR));
    GIVES(lcp_problem_set_term_dense_jacobian(problem, dense, NULL, LCP_ONE_BASED), LCP_ERROR_ARGUMENT, "flags is 1");
    CHECK(is_solved());
    OK(lcp_problem_set_term_dense_jacobian(problem, dense, &code, 0));
    GIVES(lcp_solve(problem, options, result), LCP_ERROR_CALLBACK, "column");
    OK(lcp_problem_set_term_dense_jacobian(problem, NULL, NULL, 0));
    OK(lcp_problem_set_term_jacobian_product(problem, jacobian_times, &code));
    CHECK(is_solved());
    code = 42;
    GIVES(lcp_solve(problem, NULL, result), LCP_ERROR_CALLBACK, "product callback returned 42");
    OK(lcp_problem_set_term_jacobian_product(problem, NULL, NULL));
    CHECK(is_solved());
}

enum { SYMMETRIC, SKEWED, AFFINE, FAILS, WRITES_NAN };

static int32_t product(void *mode, int64_t n, const double *x, double *out) {
    for (int64_t i = 0; i < n; i++) out[i] = 2 * x[i] + x[0] + x[1] + x[2] + (*(int *)mode == AFFINE);
    out[0] += *(int *)mode == SKEWED ? x[2] : *(int *)mode == WRITES_NAN ? NAN : 0;
    return *(int *)mode == FAILS ? 42 : 0;
}

static int32_t inverse(void *calls, int64_t n, const double *x, double *out) {
    for (int64_t i = 0; i < n; i++) out[i] = x[i] / 2 - (x[0] + x[1] + x[2]) / 10;
    ++*(int *)calls;
    return 0;
}

static void by_products(void) {
    int mode = SYMMETRIC, calls = 0;
    lcp_analysis *analysis = NULL;
    OK(lcp_problem_set_q(problem, (const double[]){-5, -7, 1}));
    OK(lcp_problem_set_operator(problem, product, &mode, (const double[]){3, 3, 3}, LCP_SYMMETRIC));
    OK(lcp_problem_set_preconditioner(problem, inverse, &calls));
    GIVES(lcp_problem_set_operator(problem, product, NULL, NULL, LCP_ROW_MAJOR), LCP_ERROR_ARGUMENT, "flags is 2");
    GIVES(lcp_problem_set_operator(problem, product, NULL, (const double[]){1, NAN, 1}, 0), LCP_ERROR_ARGUMENT, "diagonal[1]");
    CHECK(is_solved() && calls > 0 && lcp_result_warnings(result) == 0);
    OK(lcp_problem_set_preconditioner(problem, NULL, NULL));
    GIVES(lcp_solve_psor(problem, NULL, result), LCP_ERROR_UNSUPPORTED, "LCP_METHOD_NEWTON");
    GIVES(lcp_problem_write(problem, "m.mtx", "q.mtx"), LCP_ERROR_UNSUPPORTED, "operator");
    GIVES(lcp_solve_across(problem, NULL, result, 0, NULL), LCP_ERROR_ARGUMENT, "protocol is 0");
    GIVES(lcp_solve_across(problem, NULL, result, 1, NULL), LCP_ERROR_NULL, "calls");
    OK(lcp_analysis_new(&analysis));
    GIVES(lcp_problem_analyze(problem, NULL, analysis), LCP_ERROR_UNSUPPORTED, "entries");
    lcp_analysis_free(analysis);

    const char *complaints[] = {NULL, "not symmetric", "not linear", "returned 42", "NaN"};
    for (mode = SKEWED; mode <= WRITES_NAN; mode++) {
        OK(lcp_problem_set_operator(problem, product, &mode, NULL, LCP_SYMMETRIC));
        GIVES(lcp_solve(problem, NULL, result), LCP_ERROR_CALLBACK, complaints[mode]);
    }
    mode = SKEWED;
    OK(lcp_problem_set_operator(problem, product, &mode, NULL, 0));
    CHECK(is_solved());
    OK(lcp_problem_set_operator(problem, NULL, NULL, NULL, 0));
    CHECK(lcp_solve(problem, NULL, result) == LCP_INFEASIBLE);
}

int main(void) {
    void (*const tests[])(void) = {sparse_jacobian, other_jacobians, by_products};
    for (int k = 0; k < LENGTH(tests); k++) {
        problem = new_problem(3), options = new_options(LCP_METHOD_AUTO), result = new_result();
        tests[k]();
        free_all(problem, options, result);
    }
    return 0;
}
