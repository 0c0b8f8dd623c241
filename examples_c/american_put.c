/* The price of an American put: Black-Scholes in the logarithm of the spot, stepped back from expiry
 * by Crank-Nicolson. Each step is one tridiagonal problem with the payoff as its lower bound. The
 * matrix and the bounds are set once; a step changes q and starts from the step before. */
#include <lcp.h>
#include <math.h>
#include <stdio.h>

enum { N = 4001, STEPS = 2000 };
static const double STRIKE = 100, YEARS = 1, VOLATILITY = 0.25, RATE = 0.05, DIVIDEND = 0.05;

static double sub[N - 1], diag[N], sup[N - 1], payoff[N], q[N];

int main(void) {
    /* M = I - (dt / 2) L for the Black-Scholes operator L. The end rows keep the payoff. */
    const double dx = 3.0 / (N - 1), half = YEARS / STEPS / 2, variance = VOLATILITY * VOLATILITY;
    const double diffusion = variance / (2 * dx * dx), drift = (RATE - DIVIDEND - variance / 2) / (2 * dx);
    for (int i = 0; i < N; i++) payoff[i] = fmax(STRIKE - STRIKE * exp((i - N / 2) * dx), 0);
    diag[0] = diag[N - 1] = 1;
    for (int i = 1; i < N - 1; i++) {
        sub[i - 1] = -half * (diffusion - drift);
        diag[i] = 1 + half * (2 * diffusion + RATE);
        sup[i] = -half * (diffusion + drift);
    }

    lcp_problem *problem = NULL;
    lcp_result *result = NULL;
    int failed = lcp_problem_new(N, &problem) || lcp_result_new(&result) ||
                 lcp_problem_set_tridiagonal(problem, sub, diag, sup) || lcp_problem_set_bounds(problem, payoff, NULL);

    /* The first two steps are four implicit half steps, which smooth the kink and have the same M. */
    const double *value = payoff;
    for (int step = 0; step < STEPS + 2 && !failed; step++) {
        for (int i = 0; i < N; i++) q[i] = -value[i];
        for (int i = 1; i < N - 1 && step >= 4; i++)
            q[i] += sub[i - 1] * value[i - 1] + (diag[i] - 1) * value[i] + sup[i] * value[i + 1];
        failed = lcp_problem_set_q(problem, q) || lcp_problem_set_start(problem, value) ||
                 lcp_solve(problem, NULL, result);
        value = lcp_result_x(result);
    }

    if (failed) {
        fprintf(stderr, "%s\n", lcp_last_error());
    } else {
        int boundary = N / 2;
        while (boundary > 0 && value[boundary] > payoff[boundary]) boundary--;
        printf("price at the money %.6f\n", value[N / 2]);
        printf("exercise below     %.2f\n", STRIKE - payoff[boundary]);
    }
    lcp_result_free(result);
    lcp_problem_free(problem);
    return failed;
}
