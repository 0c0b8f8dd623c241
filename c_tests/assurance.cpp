// What success rests on, and the options that change it.
#include "check.h"

#include <lcp.hpp>

int main() {
    lcp::Problem problem(2);
    lcp::Options options;
    lcp::Result result;
    const auto assurance = [&] {
        OK(lcp::solve(problem, options, result));
        return result.assurance();
    };
    CHECK(result.assurance() == LCP_ASSURED_NONE);

    problem.set_dense({2, 1, 1, 2});
    problem.set_q({-4, -5});
    CHECK(assurance() == LCP_ASSURED_DIGITS);
    options.set_estimate_error(false);
    CHECK(assurance() == LCP_ASSURED_RESIDUAL);
    CHECK(result.error_estimate() >= LCP_INFINITY);
    options.reset().set_method(LCP_METHOD_PSOR).set_absolute_tolerance(1e-2);
    CHECK(assurance() == LCP_ASSURED_RESIDUAL);
    CHECK(lcp::solve(problem, options.set_max_iterations(0), result) == LCP_ITERATION_LIMIT);
    CHECK(result.assurance() == LCP_ASSURED_NONE);

    // The condition number is 4e4, so doubles determine six digits of x and floats do not.
    problem.set_dense({1, 1, 1, 1.0001});
    problem.set_q({-2, -2.0001});
    problem.set_bounds({-1e30, -1e30}, {});
    options.reset();
    CHECK(assurance() == LCP_ASSURED_DIGITS);
    options.set_data_precision(6e-8);
    for (double refused : {-1e-8, double(NAN), 1.0}) {
        try {
            options.set_data_precision(refused);
            CHECK(!"refused");
        } catch (const lcp::Error &error) {
            CHECK(error.status() == LCP_ERROR_ARGUMENT);
        }
        CHECK(assurance() == LCP_ASSURED_BACKWARD);
    }
}
