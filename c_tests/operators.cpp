// Lambdas as a Jacobian, an operator and a preconditioner. Each answer is (1, 2).
#include "check.h"

#include <lcp.hpp>

static bool is_solved(lcp::Problem &problem, const lcp::Options &options = {}) {
    lcp::Result result;
    const double x[] = {1, 2};
    return lcp::solve(problem, options, result) == LCP_OK && distance(2, result.x().data(), x) < 1e-6;
}

int main() {
    int calls = 0;
    lcp::Problem problem(2);
    problem.set_q({-4, -5});
    problem.set_operator([](auto x, auto out) { out[0] = 2 * x[0] + x[1], out[1] = x[0] + 2 * x[1]; }, {2, 2},
                         LCP_SYMMETRIC);
    problem.set_preconditioner([&](auto x, auto out) { calls++, out[0] = x[0], out[1] = x[1]; });
    CHECK(is_solved(problem) && calls > 0);
    problem.set_preconditioner(nullptr);

    problem.set_q({-6, -5});
    problem.set_term([](auto x, auto out) { out[0] = x[1] * x[1] / 2; });
    problem.set_term_jacobian(nullptr, {0}, {1});
    CHECK(is_solved(problem));
    calls = 0;
    problem.set_term_jacobian([&](auto x, auto values) { calls++, values[0] = x[1]; }, {0}, {1});
    CHECK(is_solved(problem, lcp::Options().set_check_jacobian(true)) && calls > 0);
    calls = 0;
    problem.set_term_dense_jacobian([&](auto x, auto values) { calls++, values[1] = x[1]; }, LCP_ROW_MAJOR);
    CHECK(is_solved(problem, lcp::Options().set_check_jacobian(true)) && calls > 0);
    calls = 0;
    problem.set_term_dense_jacobian(nullptr);
    problem.set_term_jacobian_product([&](auto x, auto v, auto image) { calls++, image[0] = x[1] * v[1]; });
    CHECK(is_solved(problem) && calls > 0);
    problem.set_term_jacobian_product(nullptr);

    problem.set_operator([](auto, auto) { throw std::range_error("mine"); });
    try {
        CHECK(is_solved(problem) && false);
    } catch (const std::range_error &) {
        problem.set_operator(nullptr);
    }
    return 0;
}
