/* A membrane stretched over a ball, on (-2, 2)^2, with a progress line. The exact solution (Bueler,
 * PETSc for Partial Differential Equations) gives the boundary values and the error.
 *
 * Usage: membrane [picture.ppm] */
#include "picture.h"

#include <lcp.h>

enum { SIDE = 127, N = SIDE * SIDE };

static int32_t starts[N + 1], cols[5 * N];
static double values[5 * N], q[N], obstacle[N];

static double radius(int i, int j) { return hypot(4.0 * (i + 1) / (SIDE + 1) - 2, 4.0 * (j + 1) / (SIDE + 1) - 2); }
static double ball(double r) { return r < 1 ? sqrt(1 - r * r) : -1; }
static double exact(double r) {
    return r <= 0.697965148223374 ? ball(r) : -0.680259411891719 * log(r) + 0.471519893402112;
}

/* The five-point stencil. A neighbour on the boundary goes into q. */
static void assemble(void) {
    static const int di[] = {0, -1, 0, 1, 0}, dj[] = {-1, 0, 0, 0, 1};
    for (int32_t k = 0, count = 0; k < N; starts[++k] = count) {
        obstacle[k] = ball(radius(k % SIDE, k / SIDE));
        for (int d = 0; d < 5; d++) {
            const int i = k % SIDE + di[d], j = k / SIDE + dj[d];
            if (i < 0 || i == SIDE || j < 0 || j == SIDE) {
                q[k] -= exact(radius(i, j));
            } else {
                cols[count] = i + j * SIDE;
                values[count++] = d == 2 ? 4 : -1;
            }
        }
    }
}

static int32_t show_progress(void *stream, int64_t iteration, double residual) {
    fprintf(stream, "\riteration %d, residual %.1e ", (int)iteration, residual);
    fflush(stream);
    return 0;
}

int main(int argc, char **argv) {
    lcp_problem *problem = NULL;
    lcp_options *options = NULL;
    lcp_result *result = NULL;
    assemble();
    int failed = lcp_problem_new(N, &problem) || lcp_options_new(&options) || lcp_result_new(&result) ||
                 lcp_problem_set_csr(problem, starts, cols, values, 0) || lcp_problem_set_q(problem, q) ||
                 lcp_problem_set_bounds(problem, obstacle, NULL) ||
                 lcp_options_set_progress(options, show_progress, stdout) || lcp_solve(problem, options, result);
    if (failed) {
        fprintf(stderr, "%s\n", lcp_last_error());
    } else {
        const double *u = lcp_result_x(result);
        double error = 0;
        for (int k = 0; k < N; k++) error = fmax(error, fabs(u[k] - exact(radius(k % SIDE, k / SIDE))));
        printf("\nlargest error %.3e\n", error);
        if (argc > 1) failed = write_picture(argv[1], SIDE, u, obstacle);
    }
    lcp_result_free(result);
    lcp_options_free(options);
    lcp_problem_free(problem);
    return failed;
}
