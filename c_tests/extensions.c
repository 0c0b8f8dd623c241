/* Moving bounds, a nonlinear term, a convex set and the analysis, against closed forms. */
#include "check.h"

static const double IDENTITY[] = {1, 0, 0, 1}, FREE[] = {-HUGE_VAL, -HUGE_VAL};
static const int32_t METHODS[] = {LCP_METHOD_AUTO, LCP_METHOD_PSOR, LCP_METHOD_NEWTON, LCP_METHOD_PROJECTION};

static lcp_problem *problem;
static lcp_options *options;
static lcp_result *result;

static int solves_to(double x0, double x1) {
    return lcp_solve(problem, options, result) == LCP_OK &&
           distance(2, lcp_result_x(result), (const double[]){x0, x1}) < 1e-6;
}

static void set_q(double q0, double q1) { OK(lcp_problem_set_q(problem, (const double[]){q0, q1})); }

/* A unit mass pressed down by 2 and pushed sideways, with a friction coefficient of 0.5. */
static void friction(void) {
    const int32_t tangent = 1, normal = 0;
    OK(lcp_problem_set_bounds(problem, NULL, (const double[]){HUGE_VAL, 0}));
    OK(lcp_problem_set_moving_lower(problem, 1, &tangent, &normal, (const double[]){-0.5}, 0));
    OK(lcp_problem_set_moving_upper(problem, 1, &tangent, &normal, (const double[]){0.5}, 0));
    for (int k = 0; k < LENGTH(METHODS); k++)
        for (double push = -1.5; push < 2; push += 0.75) {
            OK(lcp_options_set_method(options, METHODS[k]));
            set_q(-2, push);
            CHECK(solves_to(2, fmin(fmax(-push, -1), 1)));
        }
    GIVES(lcp_solve_direct(problem, NULL, result), LCP_ERROR_UNSUPPORTED, "LCP_METHOD_NEWTON");
    GIVES(lcp_problem_write(problem, "m.mtx", "q.mtx"), LCP_ERROR_UNSUPPORTED, "moving");
    OK(lcp_problem_set_moving_lower(problem, 0, NULL, NULL, NULL, 0));
    OK(lcp_problem_set_moving_upper(problem, 0, NULL, NULL, NULL, 0));
    CHECK(solves_to(2, 0));
}

enum { WORKS, FAILS, WRITES_NAN };

static int32_t cube(void *mode, int64_t n, const double *x, double *out) {
    for (int64_t i = 0; i < n; i++) out[i] = *(int *)mode == WRITES_NAN ? NAN : x[i] * x[i] * x[i] / 8;
    return *(int *)mode == FAILS ? 42 : 0;
}

static int32_t cube_derivative(void *calls, int64_t n, const double *x, double *out) {
    for (int64_t i = 0; i < n; i++) out[i] = 3 * x[i] * x[i] / 8;
    ++*(int *)calls;
    return 0;
}

static void term(void) {
    int mode = WORKS, calls = 0;
    set_q(-1.125, 1);
    OK(lcp_problem_set_term(problem, cube, &mode));
    for (int k = 0; k < LENGTH(METHODS); k++) {
        OK(lcp_options_set_method(options, METHODS[k]));
        CHECK(solves_to(1, 0));
    }
    OK(lcp_options_set_method(options, LCP_METHOD_NEWTON));
    OK(lcp_problem_set_term_derivative(problem, cube_derivative, &calls));
    CHECK(solves_to(1, 0) && calls > 0);
    mode = FAILS;
    GIVES(lcp_solve(problem, options, result), LCP_ERROR_CALLBACK, "42");
    mode = WRITES_NAN;
    GIVES(lcp_solve(problem, options, result), LCP_ERROR_CALLBACK, "NaN");
    OK(lcp_problem_set_term_derivative(problem, NULL, NULL));
    OK(lcp_problem_set_term(problem, NULL, NULL));
    CHECK(solves_to(1.125, 0));
}

static int32_t onto_disc(void *radius, int64_t n, const double *x, double *nearest) {
    for (int64_t i = 0; i < n; i++) nearest[i] = x[i] / fmax(1, hypot(x[0], x[1]) / *(double *)radius);
    return 0;
}

static void convex_set(void) {
    double radius = 1;
    set_q(-3, 4);
    OK(lcp_problem_set_projection(problem, onto_disc, &radius));
    CHECK(solves_to(0.6, -0.8) && lcp_result_method(result) == LCP_METHOD_PROJECTION);
    OK(lcp_options_set_operator_constants(options, 1, 1.5, 0));
    CHECK(solves_to(0.6, -0.8));
    GIVES(lcp_solve_psor(problem, NULL, result), LCP_ERROR_UNSUPPORTED, "LCP_METHOD_PROJECTION");
    OK(lcp_problem_set_projection(problem, NULL, NULL));
    OK(lcp_problem_set_bounds(problem, FREE, NULL));
    CHECK(solves_to(3, -4));
}

/* Jacobi on [2 -1; -1 2] contracts by 1/2, and by 3/4 with a term whose slope is at most 1/2. */
static void analysis(void) {
    lcp_analysis *found = NULL;
    OK(lcp_analysis_new(&found));
    CHECK(lcp_analysis_property(found, LCP_PROPERTY_SYMMETRIC) == LCP_UNKNOWN);
    OK(lcp_problem_set_dense(problem, (const double[]){2, -1, -1, 2}, 2, 0));
    OK(lcp_options_set_omega(options, 1));
    OK(lcp_options_set_sweep(options, LCP_SWEEP_JACOBI));
    OK(lcp_problem_analyze(problem, options, found));
    for (int32_t property = LCP_PROPERTY_SYMMETRIC; property <= LCP_PROPERTY_POSITIVE_DEFINITE; property++)
        CHECK(lcp_analysis_property(found, property) == LCP_YES);
    CHECK(0.5 <= lcp_analysis_rate(found) && lcp_analysis_rate(found) < 0.51);
    CHECK(1 < lcp_analysis_omega_limit(found) && lcp_analysis_omega_limit(found) <= 4.0 / 3);
    CHECK(lcp_analysis_weights(found)[1] > 0 && strstr(lcp_analysis_summary(found), "M-matrix"));

    int mode = WORKS;
    const int32_t each[] = {0, 1};
    OK(lcp_problem_set_term(problem, cube, &mode));
    OK(lcp_problem_set_term_bound(problem, 2, each, each, (const double[]){0.5, 0.5}, 0));
    OK(lcp_problem_analyze(problem, options, found));
    CHECK(0.75 <= lcp_analysis_rate(found) && lcp_analysis_rate(found) < 0.76);

    OK(lcp_problem_set_dense(problem, (const double[]){1, 2, 3, 1}, 2, 0));
    OK(lcp_problem_analyze(problem, options, found));
    CHECK(lcp_analysis_property(found, LCP_PROPERTY_Z_MATRIX) == LCP_NO);
    CHECK(lcp_analysis_rate(found) == LCP_NO_GUARANTEE && !lcp_analysis_weights(found));
    lcp_analysis_free(found);
}

int main(void) {
    void (*const tests[])(void) = {friction, term, convex_set, analysis};
    for (int k = 0; k < LENGTH(tests); k++) {
        problem = new_problem(2), options = new_options(LCP_METHOD_AUTO), result = new_result();
        OK(lcp_problem_set_dense(problem, IDENTITY, 2, 0));
        tests[k]();
        free_all(problem, options, result);
    }
    return 0;
}
