// A unit mass that slides on the ground.
#include "check.h"

#include <lcp.hpp>

int main() {
    lcp::Problem problem(3);
    lcp::Result result;
    const double x[] = {2, -0.6, 0.8};
    problem.set_tridiagonal({0, 0}, {1, 1, 1}, {0, 0});
    problem.set_q({-2, 3, -4});
    problem.set_friction(3, {0}, {0.5});
    CHECK(lcp::solve(problem, lcp::Options(), result) == LCP_OK && distance(3, result.x().data(), x) < 1e-12);
    CHECK(result.contact_states().size() == 1 && result.contact_states()[0] == LCP_CONTACT_SLIDING);
    const double held[] = {2, -1.2, 1.6};
    problem.set_shear_limits({1.0});
    CHECK(lcp::solve(problem, lcp::Options(), result) == LCP_OK && distance(3, result.x().data(), held) < 1e-12);
    CHECK(problem.contacts() == 1);
    try {
        problem.set_friction(3, {0}, {0.5, 0.5});
    } catch (const lcp::Error &) {
        return 0;
    }
    return 1;
}
