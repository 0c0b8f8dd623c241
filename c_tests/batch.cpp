// Batches, and a handle that changes its size.
#include "check.h"

#include <lcp.hpp>

int main() {
    const double m[] = {2, 1, 1, 2}, q[] = {-4, -5, -2, 1}, wanted[] = {1, 2, 1, 0};
    double x[4];
    int32_t statuses[2];
    OK(lcp::solve_batch(2, m, q, {}, {}, x, statuses));
    CHECK(distance(4, x, wanted) < 1e-14);
    OK(lcp::solve_batch(2, m, q, {}, {9, 9, 0.5, 9}, x, statuses, LCP_START));
    CHECK(distance(2, x, wanted) < 1e-14 && x[2] == 0.5);
    try {
        CHECK(lcp::solve_batch(3, m, q, {}, {}, x, statuses) == LCP_OK && false);
    } catch (const lcp::Error &error) {
        CHECK(strstr(error.what(), "sizes"));
    }

    lcp::Problem problem(7);
    lcp::Result result;
    problem.resize(2);
    problem.set_dense(m);
    problem.set_q({-4, -5});
    CHECK(lcp::solve(problem, result) == LCP_OK && distance(2, result.x().data(), wanted) < 1e-14);
    return 0;
}
