/* Solves a problem whose answer is (1, 0), through the installed header. */
#include <lcp.h>
#include <stdio.h>

#ifdef NEIGHBOUR
int neighbour_recovers(void);
#endif

int main(void) {
    const double m[] = {2, 1, 1, 2}, q[] = {-2, 1};
    lcp_problem *problem = NULL;
    lcp_result *result = NULL;
    if (lcp_problem_new(2, &problem) || lcp_result_new(&result) ||
        lcp_problem_set_dense(problem, m, 2, 0) || lcp_problem_set_q(problem, q) ||
        lcp_solve(problem, NULL, result)) {
        fprintf(stderr, "%s\n", lcp_last_error());
        return 1;
    }
#ifdef NEIGHBOUR
    if (!neighbour_recovers()) return 1;
#endif
    printf("%.4f %.4f\n", lcp_result_x(result)[0], lcp_result_x(result)[1]);
    lcp_result_free(result);
    lcp_problem_free(problem);
    return 0;
}
