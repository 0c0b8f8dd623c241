/* Progress, log, sweep and floor callbacks, and the limits on a solve. */
#include "planted.h"

static planted p;
static lcp_problem *problem;
static lcp_options *options;
static lcp_result *result;

typedef struct {
    int64_t calls, stop_at;
    double residual;
} watch;

static int32_t progress(void *user, int64_t iteration, double residual) {
    watch *seen = user;
    CHECK(iteration == ++seen->calls && residual >= 0);
    seen->residual = residual;
    return iteration == seen->stop_at;
}

static int32_t collect(void *user, const char *line) {
    CHECK(*line && !strchr(line, '\n'));
    strncat(user, line, 4095 - strlen(user));
    return 0;
}

static int32_t stop_by_log(void *user, const char *line) { return !user && line; }

static void check_unfinished(lcp_status status, int64_t iterations) {
    CHECK(lcp_result_status(result) == status && lcp_result_iterations(result) == iterations);
    CHECK(lcp_result_residual(result) > 1e-8);
    const double *x = lcp_result_x(result);
    for (int32_t i = 0; i < p.n; i++) CHECK(p.lower[i] <= x[i] && x[i] <= p.upper[i]);
}

static void progress_and_limits(void) {
    watch seen = {0, -1, 0};
    OK(lcp_options_set_progress(options, progress, &seen));
    SOLVES(lcp_solve_psor(problem, options, result), &p, result);
    CHECK(seen.calls == lcp_result_iterations(result) && seen.calls > 3 && seen.residual <= 1e-8);

    seen = (watch){0, 3, 0};
    GIVES(lcp_solve_psor(problem, options, result), LCP_STOPPED, "after 3 iterations");
    check_unfinished(LCP_STOPPED, 3);
    NEAR(seen.residual, lcp_result_residual(result), 1e-12);

    OK(lcp_options_set_progress(options, NULL, NULL));
    OK(lcp_options_set_max_iterations(options, 2));
    GIVES(lcp_solve_psor(problem, options, result), LCP_ITERATION_LIMIT, "limit");
    check_unfinished(LCP_ITERATION_LIMIT, 2);
    CHECK(seen.calls == 3);

    /* Steps this short would need days. */
    OK(lcp_options_set_max_iterations(options, INT64_MAX));
    OK(lcp_options_set_omega(options, 1e-9));
    OK(lcp_options_set_time_limit(options, 0.02));
    GIVES(lcp_solve_psor(problem, options, result), LCP_TIME_LIMIT, "time");
    check_unfinished(LCP_TIME_LIMIT, lcp_result_iterations(result));

    OK(lcp_options_reset(options));
    OK(lcp_options_set_tolerance(options, 0));
    OK(lcp_options_set_absolute_tolerance(options, 1e-2));
    OK(lcp_solve_psor(problem, options, result));
    CHECK(lcp_result_residual(result) > 1e-6 && distance(p.n, lcp_result_x(result), p.x) < 0.2);
}

static void logging(void) {
    char text[4096] = "";
    OK(lcp_options_set_log(options, collect, text));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    CHECK(strstr(text, "100 unknowns") && strstr(text, lcp_method_name(lcp_result_method(result))));
    CHECK(strstr(text, lcp_result_attempt_reason(result, 0)) && strstr(text, "residual"));
    OK(lcp_options_set_log(options, stop_by_log, NULL));
    CHECK(lcp_solve_psor(problem, options, result) == LCP_STOPPED);
}

/* The first sweep is made a Jacobi step of known length; the second call sees where it led. */
static int32_t steer(void *user, int64_t done, int64_t n, const double *x, double *omega, double *lambda, double *e,
                     int32_t *sweep) {
    for (int64_t i = 0; i < n; i++) {
        if (done == 1) NEAR(x[i], 0.5 * fmin(fmax(-0.75 * 0.125 * p.q[i], p.lower[i]), p.upper[i]), 1e-15);
        e[i] = done == 0 ? 0.125 : 1 / 4.25;
    }
    *omega = done == 0 ? 0.75 : 1.25;
    *lambda = done == 0 ? 0.5 : 1;
    *sweep = done == 0 ? LCP_SWEEP_JACOBI : *(int32_t *)user;
    return 0;
}

static int32_t lower_floor(void *user, int64_t done, int64_t n, const double *x, double *f) {
    for (int64_t i = 0; i < n; i++) {
        if (done == 1 && p.lower[i] == -0.5) CHECK(x[i] >= -0.25 - 1e-12);
        f[i] = done == 0 ? 0.5 : 0;
    }
    ++*(int *)user;
    return 0;
}

static void changing_parameters(void) {
    int32_t sweep = LCP_SWEEP_BACKWARD;
    OK(lcp_options_set_sweep_callback(options, steer, &sweep));
    SOLVES(lcp_solve_psor(problem, options, result), &p, result);
    sweep = 17;
    GIVES(lcp_solve_psor(problem, options, result), LCP_ERROR_CALLBACK, "sweep is 17");

    int calls = 0;
    OK(lcp_options_reset(options));
    OK(lcp_options_set_method(options, LCP_METHOD_SPLITTING));
    OK(lcp_options_set_floor_callback(options, lower_floor, &calls));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    CHECK(calls >= 2);
}

/* A callback may use the library, but not the handles of the solve that called it. */
static int32_t reenter(void *user, int64_t iteration, double residual) {
    lcp_problem *other = problem_of(&p);
    lcp_result *others = new_result();
    SOLVES(lcp_solve(other, NULL, others), &p, others);
    GIVES(lcp_problem_set_q(problem, p.q), LCP_ERROR_ARGUMENT, "in use");
    GIVES(lcp_options_reset(options), LCP_ERROR_ARGUMENT, "in use");
    free_all(other, NULL, others);
    return !user && iteration == 2 && residual > 0;
}

static void reentry(void) {
    OK(lcp_options_set_progress(options, reenter, NULL));
    CHECK(lcp_solve_psor(problem, options, result) == LCP_STOPPED);
    SOLVES(lcp_solve(problem, NULL, result), &p, result);
}

int main(void) {
    void (*const tests[])(void) = {progress_and_limits, logging, changing_parameters, reentry};
    p = plant(10, 10, 0);
    for (int k = 0; k < LENGTH(tests); k++) {
        problem = problem_of(&p), options = new_options(LCP_METHOD_AUTO), result = new_result();
        tests[k]();
        free_all(problem, options, result);
    }
    unplant(&p);
    return 0;
}
