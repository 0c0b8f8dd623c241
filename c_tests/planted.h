/* Problems built around a chosen solution, so that an answer is judged without the solver. */
#ifndef PLANTED_H
#define PLANTED_H

#include "check.h"

typedef struct {
    int32_t n, *starts, *cols;
    double *values, *q, *lower, *upper, *x;
} planted;

/* Sets q for the present M and x: w pushes against each bound that x touches. */
static inline void plant_q(planted *p) {
    for (int32_t i = 0; i < p->n; i++) {
        p->q[i] = p->x[i] == p->lower[i] ? 0.5 : p->x[i] == p->upper[i] ? -0.5 : 0;
        for (int32_t k = p->starts[i]; k < p->starts[i + 1]; k++) p->q[i] -= p->values[k] * p->x[p->cols[k]];
    }
}

/* A five-point M-matrix on a grid, tridiagonal if the height is 1 and symmetric if the wind is 0.
 * The solution touches both bounds, and some bounds are infinite in each way of saying so. */
static inline planted plant(int32_t width, int32_t height, double wind) {
    const int32_t n = width * height;
    planted p = {n, calloc(6 * (size_t)n + 1, sizeof(int32_t)), NULL, calloc(9 * (size_t)n, sizeof(double)),
                 NULL, NULL, NULL, NULL};
    CHECK(p.starts && p.values);
    p.cols = p.starts + n + 1;
    p.q = p.values + 5 * n, p.lower = p.q + n, p.upper = p.lower + n, p.x = p.upper + n;
    for (int32_t i = 0, count = 0; i < n; p.starts[++i] = count) {
        const int32_t cols[] = {i - width, i % width ? i - 1 : -1, i, (i + 1) % width ? i + 1 : -1, i + width};
        const double values[] = {-1, -1 - wind, 4.25 + wind, -1, -1};
        for (int k = 0; k < 5; k++)
            if (cols[k] >= 0 && cols[k] < n) p.cols[count] = cols[k], p.values[count++] = values[k];
        p.lower[i] = i % 7 == 3 ? -HUGE_VAL : i % 7 == 5 ? -1e30 : -0.5;
        p.upper[i] = i % 5 == 1 ? HUGE_VAL : i % 5 == 4 ? LCP_INFINITY : 0.75;
        const double wave = 1.5 * sin(7.0 * (i % width) / width + 4.0 * (i / width) / height);
        p.x[i] = wave < p.lower[i] ? p.lower[i] : wave > p.upper[i] ? p.upper[i] : wave;
    }
    plant_q(&p);
    return p;
}

static inline void unplant(planted *p) {
    free(p->starts);
    free(p->values);
}

static inline lcp_status load(lcp_problem *problem, const planted *p) {
    lcp_status status = lcp_problem_set_csr(problem, p->starts, p->cols, p->values, 0);
    if (status == LCP_OK) status = lcp_problem_set_q(problem, p->q);
    if (status == LCP_OK) status = lcp_problem_set_bounds(problem, p->lower, p->upper);
    return status;
}

static inline lcp_problem *problem_of(const planted *p) {
    lcp_problem *problem = new_problem(p->n);
    OK(load(problem, p));
    return problem;
}

static inline int is_solution(const planted *p, const lcp_result *result) {
    return lcp_result_size(result) == p->n && distance(p->n, lcp_result_x(result), p->x) < 1e-6;
}

#define SOLVES(call, p, result) CHECK((call) == LCP_OK && is_solution(p, result))

/* A grid that each method solves in a moment, at most side x side. */
static inline planted plant_for(int32_t method, int32_t side) {
    if (method == LCP_METHOD_ENUMERATION) return plant(3, 2, 0);
    if (method == LCP_METHOD_LEMKE && side > 10) side = 10;
    return plant(side, side, 0);
}

#endif
