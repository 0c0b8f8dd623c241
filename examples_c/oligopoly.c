/* A Nash-Cournot equilibrium of five firms (Murphy, Sherali and Soyster, 1982), and the same market
 * when a regulator caps the total output and auctions permits. No start and no Jacobian are given.
 *
 *   output[i] >= 0   complements   marginal cost + permit price - marginal revenue >= 0
 *   permit price >= 0   complements   cap - total output >= 0 */
#include <lcp.h>
#include <math.h>
#include <stdio.h>

enum { FIRMS = 5, PERMIT = FIRMS, N };
static const double COST[FIRMS] = {10, 8, 6, 4, 2}, SUPPLY_ELASTICITY[FIRMS] = {1.2, 1.1, 1, 0.9, 0.8};
static const double CAPITAL = 5, DEMAND = 5000, ELASTICITY = 1.1;

/* With no output the price is infinite. The solver keeps away from where a value is not finite. */
static int32_t conditions(void *cap, int64_t n, const double *x, double *w) {
    double total = 0;
    for (int i = 0; i < FIRMS; i++) total += x[i];
    const double price = pow(DEMAND / total, 1 / ELASTICITY);
    for (int i = 0; i < FIRMS; i++) {
        const double cost = COST[i] + pow(x[i] / CAPITAL, 1 / SUPPLY_ELASTICITY[i]);
        w[i] = cost + x[PERMIT] - price * (1 - x[i] / (ELASTICITY * total));
    }
    w[PERMIT] = *(const double *)cap - total;
    return n != N;
}

int main(void) {
    double cap = 0;
    lcp_problem *problem = NULL;
    lcp_result *result = NULL;
    int failed = lcp_problem_new(N, &problem) || lcp_result_new(&result) ||
                 lcp_problem_set_term(problem, conditions, &cap);

    for (cap = 300; cap > 0 && !failed; cap -= 140) {
        if ((failed = lcp_solve(problem, NULL, result))) break;
        const double *x = lcp_result_x(result);
        printf("cap %g: permits cost %.6f and outputs are", cap, x[PERMIT]);
        for (int i = 0; i < FIRMS; i++) printf(" %.6f", x[i]);
        printf("\n");
    }

    if (failed) fprintf(stderr, "%s\n", lcp_last_error());
    lcp_result_free(result);
    lcp_problem_free(problem);
    return failed != 0;
}
