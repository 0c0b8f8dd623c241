/* The jobs that the two tests of running out of memory put through the library. */
#ifndef SCARCITY_H
#define SCARCITY_H

#include "planted.h"

#include <sys/wait.h>
#include <unistd.h>

enum { SPARSE, DENSE, TRIDIAGONAL, NONSYMMETRIC, INFEASIBLE, EXTENDED, FILES, ANALYSIS };

typedef struct {
    int kind;
    int32_t method, threads;
    planted p;
    double *dense;
    lcp_problem *problem;
    lcp_options *options;
    lcp_result *result;
    lcp_analysis *analysis;
} job;

static inline job new_job(int kind, int32_t method, int32_t threads, int32_t side) {
    job j = {kind, method, threads, {0}, NULL, NULL, NULL, NULL, NULL};
    if (kind == DENSE || kind == INFEASIBLE) side = 9;
    if (kind == TRIDIAGONAL) j.p = plant(side * side, 1, 0);
    else j.p = kind == NONSYMMETRIC ? plant(side, side, 2) : plant_for(method, side);
    const planted *p = &j.p;
    if (kind == DENSE) CHECK(j.dense = calloc((size_t)p->n * (size_t)p->n, sizeof(double)));
    for (int32_t i = 0; i < p->n; i++)
        for (int32_t k = p->starts[i]; k < p->starts[i + 1]; k++) {
            if (kind == DENSE) j.dense[i + p->cols[k] * p->n] = p->values[k];
            /* The rows add up to 0 and q is negative, so w cannot be nonnegative. */
            if (kind == INFEASIBLE && p->cols[k] == i) {
                p->values[k] = p->starts[i + 1] - p->starts[i] - 1;
                p->q[i] = -1, p->lower[i] = 0, p->upper[i] = HUGE_VAL;
            }
        }
    return j;
}

static inline void free_job(job *j) {
    unplant(&j->p);
    free(j->dense);
}

static inline int32_t zero_term(void *user, int64_t n, const double *x, double *out) {
    (void)user, (void)n, (void)x, (void)out;
    return 0;
}

static inline int32_t ignore_line(void *user, const char *line) { return user || !line; }

#define TRY(call) \
    if ((status = (call)) != LCP_OK) return status

/* Makes the handles that the job lacks, and goes through it to its first failure. */
static inline lcp_status attempt(job *j) {
    lcp_status status;
    if (!j->problem) TRY(lcp_problem_new(j->p.n, &j->problem));
    if (!j->options) TRY(lcp_options_new(&j->options));
    if (!j->result) TRY(lcp_result_new(&j->result));
    TRY(lcp_options_set_method(j->options, j->method));
    TRY(lcp_options_set_threads(j->options, j->threads));
    if (j->threads > 1) TRY(lcp_options_set_ordering(j->options, LCP_ORDERING_COLOURED));
    TRY(load(j->problem, &j->p));
    if (j->kind == DENSE) TRY(lcp_problem_set_dense(j->problem, j->dense, j->p.n, 0));
    if (j->kind == EXTENDED) {
        TRY(lcp_problem_set_term(j->problem, zero_term, j));
        TRY(lcp_problem_set_moving_lower(j->problem, 1, j->p.cols, j->p.cols + 1, (const double[]){-1e-12}, 0));
        TRY(lcp_options_set_log(j->options, ignore_line, NULL));
    }
    if (j->kind == FILES) {
        lcp_problem *copy = NULL;
        TRY(lcp_problem_write(j->problem, "m.mtx", "q.mtx"));
        TRY(lcp_problem_read("m.mtx", "q.mtx", &copy));
        lcp_problem_free(j->problem);
        j->problem = copy;
    }
    if (j->kind == ANALYSIS) {
        if (!j->analysis) TRY(lcp_analysis_new(&j->analysis));
        TRY(lcp_problem_analyze(j->problem, j->options, j->analysis));
    }
    status = lcp_solve(j->problem, j->options, j->result);
    if (status < 0) return status;
    CHECK(j->kind == INFEASIBLE ? status == LCP_INFEASIBLE : status == LCP_OK && is_solution(&j->p, j->result));
    return LCP_OK;
}

enum { SUFFICED = 10, RAN_OUT = 11 };

/* Runs the job in a child, between squeeze(level) and relieve(), which says whether memory may have
 * been short. The job must succeed or report the shortage, and then succeed on the same handles. */
static inline int survives(job *j, long level, void (*squeeze)(long), int (*relieve)(void)) {
    int ending = -1;
    const pid_t child = fork();
    if (child == 0) {
        alarm(120);
        squeeze(level);
        const lcp_status status = attempt(j);
        const int was_short = relieve();
        if (status != LCP_OK) {
            GIVES(status, LCP_ERROR_MEMORY, "out of memory");
            OK(attempt(j));
        }
        _exit(status != LCP_OK || was_short ? RAN_OUT : SUFFICED);
    }
    CHECK(child > 0 && waitpid(child, &ending, 0) == child);
    if (WIFEXITED(ending) && WEXITSTATUS(ending) >= SUFFICED) return WEXITSTATUS(ending);
    fprintf(stderr, "job of kind %d, %s, %d threads, level %ld: wait status %d\n", j->kind, lcp_method_name(j->method),
            j->threads, level, ending);
    return 0;
}

/* Calls sweep on a job of each method and of each kind. Returns how many of them failed. */
static inline int sweep_jobs(int (*sweep)(job *), int32_t threads) {
    int failures = 0;
    for (int kind = SPARSE; kind <= (threads > 1 ? SPARSE : ANALYSIS); kind++)
        for (int32_t method = LCP_METHOD_AUTO; method <= (kind <= DENSE ? LCP_METHOD_NEWTON : 0); method++) {
            /* These two share out only large loops. */
            const int32_t side =
                method == LCP_METHOD_MULTILEVEL ? 50 : method == LCP_METHOD_PSOR && threads > 1 ? 100 : 30;
            job j = new_job(kind, method, threads, side);
            failures += !sweep(&j);
            free_job(&j);
        }
    return failures;
}

#endif
