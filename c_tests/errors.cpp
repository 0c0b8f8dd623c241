// The backward error and the error estimate, against values that are known exactly.
#include "check.h"

#include <lcp.hpp>

int main() {
    const double exact[] = {1, 3, 0};
    lcp::Problem problem(3);
    problem.set_dense({4, -1, 0, -1, 4, -1, 0, -1, 4});
    problem.set_q({-1, -11, 7});
    lcp::Options options;
    lcp::Result result;
    CHECK(result.backward_error() >= LCP_INFINITY && result.error_estimate() >= LCP_INFINITY);

    for (int32_t method : {LCP_METHOD_AUTO, LCP_METHOD_PSOR}) {
        OK(lcp::solve(problem, options.set_method(method), result));
        const double error = distance(3, result.x().data(), exact) / 3;
        CHECK(result.backward_error() >= 0 && result.backward_error() <= 1e-8);
        CHECK(result.error_estimate() <= 1e-6 && result.error_estimate() >= error / 10);
    }

    // Here w = (6, -9, 6) and |M||x| + |q| = (10, 17, 8). The last row holds, on its bound.
    problem.set_start({2, 1, 0});
    CHECK(lcp::solve(problem, options.set_max_iterations(0), result) == LCP_ITERATION_LIMIT);
    NEAR(result.backward_error(), 6.0 / 10, 1e-12);
}
