/* The oil pressure in a journal bearing. The Reynolds equation holds where the pressure is positive;
 * elsewhere the film cavitates. The unrolled bearing is (0, 2 pi) x (0, 20), with eccentricity 0.1. */
#include <lcp.h>
#include <math.h>
#include <stdio.h>

enum { SIDE = 200, N = SIDE * SIDE };

static int32_t starts[N + 1], cols[3 * N], count;
static double values[3 * N], q[N];

static double gap_cubed(double t) { return pow(1 + 0.1 * cos(t), 3); }

static void add(int32_t col, double value) {
    cols[count] = col;
    values[count++] = value;
}

/* The lower triangle of M, row by row, and q. */
static void assemble(void) {
    const double ht = 2 * acos(-1.0) / (SIDE + 1), hy = 20.0 / (SIDE + 1);
    for (int32_t k = 0; k < N; k++) {
        const double t = (k % SIDE + 1) * ht, along = gap_cubed(t) * ht / hy;
        const double west = gap_cubed(t - ht / 2) * hy / ht, east = gap_cubed(t + ht / 2) * hy / ht;
        if (k >= SIDE) add(k - SIDE, -along);
        if (k % SIDE > 0) add(k - 1, -west);
        add(k, west + east + 2 * along);
        starts[k + 1] = count;
        q[k] = -0.1 * ht * hy * sin(t);
    }
}

static void report(const lcp_result *result) {
    const double *x = lcp_result_x(result), *w = lcp_result_w(result);
    double peak = 0, cavitated = 0, energy = 0;
    for (int32_t k = 0; k < N; k++) {
        peak = fmax(peak, x[k]);
        cavitated += x[k] == 0;
        energy += x[k] * (w[k] + q[k]) / 2;
    }
    printf("journal bearing, %d unknowns: %s\n", N, lcp_status_name(lcp_result_status(result)));
    printf("method         %s, %d iterations\n", lcp_method_name(lcp_result_method(result)),
           (int)lcp_result_iterations(result));
    printf("residual       %.1e\n", lcp_result_residual(result));
    printf("peak pressure  %.6f\n", peak);
    printf("cavitated      %.1f %% of the surface\n", 100 * cavitated / N);
    printf("energy         %.10f\n", energy);
}

int main(void) {
    lcp_problem *problem = NULL;
    lcp_result *result = NULL;
    assemble();
    const int failed = lcp_problem_new(N, &problem) || lcp_result_new(&result) ||
                       lcp_problem_set_csr(problem, starts, cols, values, LCP_SYMMETRIC_LOWER) ||
                       lcp_problem_set_q(problem, q) || lcp_solve(problem, NULL, result);
    if (failed) fprintf(stderr, "%s\n", lcp_last_error());
    else report(result);
    lcp_result_free(result);
    lcp_problem_free(problem);
    return failed;
}
