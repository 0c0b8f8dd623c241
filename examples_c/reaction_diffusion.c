/* An obstacle problem with a nonlinear reaction, on the unit square:
 *
 *     u >= 0,   -Laplace(u) + exp(u) - 1 + load >= 0,   and one of the two is 0 at each point.
 *
 * The load is chosen so that the solution is known. Usage: reaction_diffusion [picture.ppm] */
#include "picture.h"

#include <lcp.h>

enum { SIDE = 127, N = SIDE * SIDE };
static const double H = 1.0 / (SIDE + 1), REACH = 0.35;

static int32_t rows[3 * N], cols[3 * N], count;
static double values[3 * N], load[N], exact[N];

static void add(int32_t row, int32_t col, double value) {
    rows[count] = row;
    cols[count] = col;
    values[count++] = value;
}

/* The solution is (1 - s)^2 for s = (r / REACH)^2 < 1, with r the distance from the centre. */
static void assemble(void) {
    for (int32_t k = 0; k < N; k++) {
        const double r = hypot((k % SIDE + 1) * H - 0.5, (k / SIDE + 1) * H - 0.5), s = fmin(pow(r / REACH, 2), 1);
        exact[k] = (1 - s) * (1 - s);
        load[k] = (16 * s - 8) / (REACH * REACH) - expm1(exact[k]);
        add(k, k, 4 / (H * H));
        if (k % SIDE > 0) add(k, k - 1, -1 / (H * H));
        if (k >= SIDE) add(k, k - SIDE, -1 / (H * H));
    }
}

static int32_t reaction(void *user, int64_t n, const double *u, double *out) {
    (void)user;
    for (int64_t k = 0; k < n; k++) out[k] = expm1(u[k]);
    return 0;
}

static int32_t reaction_derivative(void *user, int64_t n, const double *u, double *out) {
    (void)user;
    for (int64_t k = 0; k < n; k++) out[k] = exp(u[k]);
    return 0;
}

int main(int argc, char **argv) {
    lcp_problem *problem = NULL;
    lcp_result *result = NULL;
    assemble();
    int failed = lcp_problem_new(N, &problem) || lcp_result_new(&result) ||
                 lcp_problem_set_coo(problem, count, rows, cols, values, LCP_SYMMETRIC_LOWER) ||
                 lcp_problem_set_q(problem, load) || lcp_problem_set_term(problem, reaction, NULL) ||
                 lcp_problem_set_term_derivative(problem, reaction_derivative, NULL) ||
                 lcp_solve(problem, NULL, result);
    if (failed) {
        fprintf(stderr, "%s\n", lcp_last_error());
    } else {
        const double *u = lcp_result_x(result);
        double error = 0;
        for (int k = 0; k < N; k++) error = fmax(error, fabs(u[k] - exact[k]));
        printf("%s, %d iterations\n", lcp_method_name(lcp_result_method(result)), (int)lcp_result_iterations(result));
        printf("largest error %.3e\n", error);
        if (argc > 1) failed = write_picture(argv[1], SIDE, u, NULL);
    }
    lcp_result_free(result);
    lcp_problem_free(problem);
    return failed;
}
