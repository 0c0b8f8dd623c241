/* Solves a problem stored as two Matrix Market files. Exits with 0 if it is solved, 1 if the solve
 * ended without a solution, and 2 for an error. */
#define _POSIX_C_SOURCE 200809L
#include <lcp.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static int32_t method_named(const char *name) {
    for (int32_t method = LCP_METHOD_AUTO; method <= LCP_METHOD_NEWTON; method++)
        if (strcmp(name, lcp_method_name(method)) == 0) return method;
    return -1;
}

int main(int argc, char **argv) {
    const int32_t method = argc == 3 ? LCP_METHOD_AUTO : argc == 4 ? method_named(argv[3]) : -1;
    if (method < 0) {
        fprintf(stderr, "usage: solve_file MATRIX.mtx VECTORS.mtx [METHOD]\nmethods:");
        for (int32_t k = LCP_METHOD_AUTO; k <= LCP_METHOD_NEWTON; k++) fprintf(stderr, " %s", lcp_method_name(k));
        fprintf(stderr, "\n");
        return 2;
    }

    lcp_problem *problem = NULL;
    lcp_options *options = NULL;
    lcp_result *result = NULL;
    lcp_status status = lcp_problem_read(argv[1], argv[2], &problem);
    if (status == LCP_OK) status = lcp_options_new(&options);
    if (status == LCP_OK) status = lcp_options_set_method(options, method);
    if (status == LCP_OK) status = lcp_result_new(&result);
    const double start = now();
    if (status == LCP_OK) status = lcp_solve(problem, options, result);
    const double seconds = now() - start;

    if (status != LCP_OK) fprintf(stderr, "%s\n", lcp_last_error());
    if (status >= 0) {
        printf("status      %s\n", lcp_status_name(status));
        printf("unknowns    %lld\n", (long long)lcp_result_size(result));
        printf("method      %s\n", lcp_method_name(lcp_result_method(result)));
        printf("iterations  %lld\n", (long long)lcp_result_iterations(result));
        printf("residual    %.3e\n", lcp_result_residual(result));
        printf("time        %.6f s\n", seconds);
    }
    lcp_result_free(result);
    lcp_options_free(options);
    lcp_problem_free(problem);
    return status == LCP_OK ? 0 : status > 0 ? 1 : 2;
}
