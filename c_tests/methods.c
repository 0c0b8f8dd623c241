/* Each method and its options, the proof of infeasibility, and time stepping. */
#include "planted.h"

static void each_method(int32_t method, int32_t threads) {
    planted p = plant_for(method, 24);
    lcp_problem *problem = problem_of(&p);
    lcp_options *options = new_options(method);
    lcp_result *result = new_result();
    OK(lcp_options_set_threads(options, threads));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    /* With two-sided bounds the direct method may hand over to pivoting. */
    const int32_t used = lcp_result_method(result);
    CHECK(used != LCP_METHOD_AUTO);
    CHECK(used == method || method == LCP_METHOD_AUTO || (method == LCP_METHOD_DIRECT && used == LCP_METHOD_PIVOTING));
    CHECK(lcp_result_attempts(result) >= 1 && lcp_result_attempt_method(result, 0) > LCP_METHOD_AUTO);
    CHECK(*lcp_result_attempt_reason(result, 0) && lcp_result_attempt_method(result, 99) == -1);
    CHECK(lcp_result_iterations(result) > 0 && !lcp_result_certificate(result));

    /* Time steps: new values, q and bounds, from the result's own x. */
    for (int step = 0; step < 3; step++) {
        for (int32_t k = 0; k < p.starts[p.n]; k++) p.values[k] *= p.values[k] > 0 ? 1.1 : 1;
        for (int32_t i = 0; i < p.n; i++) p.x[i] *= 0.9, p.lower[i] *= 0.9, p.upper[i] *= p.upper[i] < 1 ? 0.9 : 1;
        plant_q(&p);
        OK(lcp_problem_update_values(problem, p.values));
        OK(lcp_problem_set_q(problem, p.q));
        OK(lcp_problem_set_bounds(problem, p.lower, p.upper));
        OK(lcp_problem_set_start(problem, step < 2 ? lcp_result_x(result) : NULL));
        SOLVES(lcp_solve(problem, options, result), &p, result);
    }
    free_all(problem, options, result);
    unplant(&p);
}

static void relaxation_and_splitting(void) {
    enum { N = 64 };
    planted p = plant(8, 8, 0);
    lcp_problem *problem = problem_of(&p);
    lcp_options *options = new_options(LCP_METHOD_PSOR);
    lcp_result *result = new_result();
    int32_t labels[N], each[N];
    double e[N], f[N], b[N];
    for (int32_t i = 0; i < N; i++) labels[i] = i / 8, each[i] = i, e[i] = 0.2, f[i] = 0.25, b[i] = 5;

    OK(lcp_options_set_omega(options, 1.1));
    OK(lcp_options_set_lambda(options, 0.9));
    OK(lcp_options_set_diagonal(options, N, e));
    for (int32_t sweep = LCP_SWEEP_FORWARD; sweep <= LCP_SWEEP_JACOBI; sweep++)
        for (int32_t ordering = LCP_ORDERING_NATURAL; ordering <= LCP_ORDERING_COLOURED; ordering++) {
            OK(lcp_options_set_sweep(options, sweep));
            OK(lcp_options_set_ordering(options, ordering));
            SOLVES(lcp_solve(problem, options, result), &p, result);
        }

    OK(lcp_options_reset(options));
    OK(lcp_options_set_method(options, LCP_METHOD_SPLITTING));
    OK(lcp_options_set_blocks(options, N, labels));
    OK(lcp_options_set_shift(options, 0.5));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    const int64_t inexact = lcp_result_inner_iterations(result);
    OK(lcp_options_set_exact_inner(options, 1));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    CHECK(0 < inexact && inexact < lcp_result_inner_iterations(result));

    OK(lcp_options_reset(options));
    OK(lcp_options_set_method(options, LCP_METHOD_SPLITTING));
    OK(lcp_options_set_splitting_matrix(options, N, N, each, each, b, 0));
    OK(lcp_options_set_floor(options, N, f));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    free_all(problem, options, result);
    unplant(&p);
}

/* y >= 0 with M'y <= 0 and q'y < 0 shows that no x >= 0 has Mx + q >= 0. */
static void farkas_vector(void) {
    const double m[] = {1, -1, -1, 1}, q[] = {-1, -2};
    lcp_problem *problem = new_problem(2);
    lcp_result *result = new_result();
    OK(lcp_problem_set_dense(problem, m, 2, 0));
    OK(lcp_problem_set_q(problem, q));
    GIVES(lcp_solve(problem, NULL, result), LCP_INFEASIBLE, "lcp_solve: ");
    const double *y = lcp_result_certificate(result);
    CHECK(y && y[0] > 0 && y[1] > 0 && fabs(y[0] - y[1]) <= 1e-12 * y[0]);
    OK(lcp_problem_set_q(problem, (const double[]){-1, 2}));
    OK(lcp_solve(problem, NULL, result));
    CHECK(!lcp_result_certificate(result));
    free_all(problem, NULL, result);
}

int main(void) {
    for (int32_t method = LCP_METHOD_AUTO; method <= LCP_METHOD_NEWTON; method++) {
        each_method(method, 1);
        each_method(method, 2);
    }
    /* A new method must join the loops of these tests. */
    CHECK(strstr(lcp_method_name(LCP_METHOD_NEWTON + 1), "unknown"));
    relaxation_and_splitting();
    farkas_vector();
    CHECK(strcmp(lcp_version(), getenv("CARGO_PKG_VERSION")) == 0);
    return 0;
}
