/* lcp through its C interface, loaded from the path in `library` so that builds can be compared.
 *
 * call=psor|direct            the entry point; lcp_solve otherwise
 * layout=dense|tridiagonal    how M is handed over; CSR otherwise
 * linear=1                    M y = M x0 + q with no bounds, from a start so that nothing is guessed
 * hint=1                      the rigid-body modes are given
 * mode=...                    what is timed; see `modes`
 * method (a number), tolerance, omega, sweeps, threads, ordering=coloured, term=exp, estimate=0
 */
#include "lcp.h"
#include "runner.h"

#include <dlfcn.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTS(X) \
    X(problem_new) X(problem_free) X(problem_set_csr) X(problem_set_dense) \
    X(problem_set_tridiagonal) X(problem_update_values) X(problem_set_q) X(problem_set_bounds) \
    X(problem_set_start) X(problem_set_term) X(problem_set_term_derivative) X(problem_set_near_null_space) \
    X(options_new) X(options_set_omega) X(options_set_max_iterations) X(options_set_threads) \
    X(options_set_ordering) X(options_set_method) X(result_new) X(result_free) X(result_x) \
    X(result_iterations) X(solve) X(solve_psor) X(solve_direct) X(last_error) \
    X(problem_set_friction) X(options_set_tolerance) X(options_set_estimate_error)
#define DECLARE(name) __typeof__(lcp_##name) *name;
#define LOAD(name) lcp.name = dlsym(library, "lcp_" #name);

static struct { EXPORTS(DECLARE) } lcp;
static __typeof__(lcp_solve) *entry;
static lcp_problem *problem;
static lcp_options *options;
static lcp_result *result;
static double *dense, *bands, *first_q, *start;
static int has_bounds, has_term, has_hint, counts_sweeps;

static void check(lcp_status status) {
    if (status != LCP_OK && !(counts_sweeps && status == LCP_ITERATION_LIMIT)) fail(lcp.last_error());
}

static int32_t term(void *user, int64_t n, const double *x, double *out) {
    (void)user;
    for (int64_t i = 0; i < n; i++) out[i] = exp(x[i]) - 1;
    return 0;
}

static int32_t term_derivative(void *user, int64_t n, const double *x, double *out) {
    (void)user;
    for (int64_t i = 0; i < n; i++) out[i] = exp(x[i]);
    return 0;
}

static void solve(void) {
    check(entry(problem, options, result));
}

static void set_all_and_solve(void) {
    if (dense)
        check(lcp.problem_set_dense(problem, dense, job.n, 0));
    else if (bands)
        check(lcp.problem_set_tridiagonal(problem, bands, bands + job.n, bands + 2 * job.n));
    else
        check(lcp.problem_set_csr(problem, job.starts, job.cols, job.values, 0));
    check(lcp.problem_set_q(problem, job.q));
    if (has_bounds) check(lcp.problem_set_bounds(problem, job.lower, job.upper));
    if (has_hint) check(lcp.problem_set_near_null_space(problem, job.mode_count, job.modes));
    if (job.contacts) check(lcp.problem_set_friction(problem, job.contacts, job.dimension, job.normals, job.mu, 0));
    if (start) check(lcp.problem_set_start(problem, start));
    if (has_term) {
        check(lcp.problem_set_term(problem, term, NULL));
        check(lcp.problem_set_term_derivative(problem, term_derivative, NULL));
    }
    solve();
}

static void collect(void) {
    memcpy(job.x, lcp.result_x(result), job.n * sizeof(double));
    job.iterations = lcp.result_iterations(result);
}

static void open_and_solve(void) {
    check(lcp.problem_new(job.n, &problem));
    check(lcp.result_new(&result));
    set_all_and_solve();
    collect();
}

static void solve_on_fresh_handles(void) {
    open_and_solve();
    lcp.result_free(result);
    lcp.problem_free(problem);
}

static void set_vectors_and_solve(void) {
    check(lcp.problem_set_q(problem, job.q));
    check(lcp.problem_set_start(problem, start));
    solve();
}

static void update_and_solve(void) {
    check(lcp.problem_update_values(problem, job.values));
    set_vectors_and_solve();
}

static void next_time_step(void) {
    collect();
    for (int32_t i = 0; i < job.n; i++) job.q[i] = -job.x[i];
}

static void perturb_q(void) {
    if (!first_q) first_q = memcpy(allocate(job.n, sizeof(double)), job.q, job.n * sizeof(double));
    for (int32_t i = 0; i < job.n; i++) job.q[i] = first_q[i] * (drand48() < 0.5 ? 0.99 : 1.01);
}

/* Each mode solves once untimed and keeps the handles. With no mode, every solve gets fresh ones. */
static const struct mode {
    const char *name;
    void (*prepare)(void), (*timed)(void);
    int warm;
} modes[] = {
    {"reuse", NULL, set_all_and_solve, 0},
    {"again", NULL, solve, 0},
    {"step", next_time_step, set_vectors_and_solve, 1},
    {"update", next_time_step, update_and_solve, 1},
    {"warm", perturb_q, set_vectors_and_solve, 1},
    {"cold", perturb_q, set_vectors_and_solve, 0},
};

static void configure(void) {
    entry = option_is("call", "psor") ? lcp.solve_psor : option_is("call", "direct") ? lcp.solve_direct : lcp.solve;
    if (option_is("layout", "dense")) dense = dense_matrix(0);
    if (option_is("layout", "tridiagonal")) bands = three_diagonals();
    has_term = option_is("term", "exp");
    for (int32_t i = 0; i < job.n; i++) has_bounds |= job.lower[i] != 0 || isfinite(job.upper[i]);

    double omega = number_option("omega", 0), sweeps = number_option("sweeps", 0);
    check(lcp.options_new(&options));
    check(lcp.options_set_threads(options, (int32_t)number_option("threads", 1)));
    check(lcp.options_set_method(options, (int32_t)number_option("method", LCP_METHOD_AUTO)));
    check(lcp.options_set_tolerance(options, number_option("tolerance", 1e-8)));
    if (option_is("estimate", "0")) check(lcp.options_set_estimate_error(options, 0));
    if (omega > 0) check(lcp.options_set_omega(options, omega));
    counts_sweeps = sweeps > 0;
    if (counts_sweeps) check(lcp.options_set_max_iterations(options, (int64_t)sweeps));
    if (option_is("ordering", "coloured")) check(lcp.options_set_ordering(options, LCP_ORDERING_COLOURED));
}

static void drop_bounds(void) {
    double *b = right_side();
    first_q = job.q, job.q = b, start = job.x, has_bounds = 1;
    for (int32_t i = 0; i < job.n; i++) b[i] = -b[i], job.lower[i] = -HUGE_VAL, job.upper[i] = HUGE_VAL;
}

static void clear_x(void) {
    memset(job.x, 0, job.n * sizeof(double));
}

static double run(void) {
    if (text_option("linear", NULL)) {
        drop_bounds();
        const double seconds = measure(clear_x, solve_on_fresh_handles);
        job.q = first_q;
        return seconds;
    }
    if (!text_option("mode", NULL)) return measure(NULL, solve_on_fresh_handles);
    for (const struct mode *mode = modes; mode < modes + sizeof modes / sizeof *modes; mode++) {
        if (!option_is("mode", mode->name)) continue;
        open_and_solve();
        start = mode->warm ? job.x : NULL;
        /* The first warm solve prepares a bound on the error, which the later ones share. */
        if (mode->warm) mode->prepare(), mode->timed();
        double seconds = measure(mode->prepare, mode->timed);
        collect();
        return seconds;
    }
    fail("unknown mode");
}

int main(int argc, char **argv) {
    read_job(argc, argv);
    void *library = dlopen(text_option("library", "liblcp.so"), RTLD_NOW);
    if (!library) fail(dlerror());
    EXPORTS(LOAD)
    has_hint = option_is("hint", "1");
    configure();
    write_answer(run());
    return 0;
}
