// Solves a problem whose answer is (1, 0), through the installed C++ header.
#include <cstdio>
#include <lcp.hpp>

int main() {
    lcp::Problem problem(2);
    problem.set_dense({2.0, 1.0, 1.0, 2.0});
    problem.set_q({-2.0, 1.0});
    lcp::Result result;
    if (lcp::solve(problem, result) != LCP_OK) return 1;
    std::printf("%.4f %.4f\n", result.x()[0], result.x()[1]);
}
