// A stack of flat boxes on a slope, for one second, stepped as a rigid-body engine does it. Contact k
// lies under box k and has two unknown impulses: a normal one, x[2k] >= 0, and a tangential one,
// |x[2k + 1]| <= friction * x[2k]. w is the relative velocity after the step. One contact is too
// slippery for the slope, so the boxes above it slide off together.
#include <lcp.hpp>

#include <cmath>
#include <cstdio>
#include <vector>

int main() try {
    const std::vector<double> mass{8, 5, 4, 2, 1}, friction{0.8, 0.7, 0.6, 0.2, 0.5};
    const double slope = 20 * std::acos(-1.0) / 180, dt = 0.01;
    const double gravity[] = {-9.81 * std::cos(slope), 9.81 * std::sin(slope)};
    const int n = 2 * int(mass.size());

    // An impulse pushes its own box one way and the box below the other.
    std::vector<double> m(n * n), lower(n), upper(n), grip, slip;
    std::vector<int32_t> tangents, normals;
    for (int i = 0; i < n; i++) {
        m[i + i * n] = 1 / mass[i / 2] + (i >= 2 ? 1 / mass[i / 2 - 1] : 0);
        if (i >= 2) m[i + (i - 2) * n] = -1 / mass[i / 2 - 1];
    }
    for (int i = 0; i < n; i += 2) {
        upper[i] = LCP_INFINITY;
        normals.push_back(i);
        tangents.push_back(i + 1);
        grip.push_back(friction[i / 2]);
        slip.push_back(-friction[i / 2]);
    }

    lcp::Problem problem(n);
    problem.set_dense(m, LCP_SYMMETRIC_LOWER);
    problem.set_bounds(lower, upper);
    problem.set_moving_lower(tangents, normals, slip);
    problem.set_moving_upper(tangents, normals, grip);
    int iterations = 0;
    lcp::Options options;
    options.set_progress([&](int64_t, double) { iterations++; });
    lcp::Result result;

    std::vector<double> velocity(n), q(n);
    for (int step = 0; step < 100; step++) {
        for (int i = 0; i < n; i++) velocity[i] += dt * gravity[i % 2];
        for (int i = 0; i < n; i++) q[i] = velocity[i] - (i >= 2 ? velocity[i - 2] : 0);
        problem.set_q(q);
        problem.set_start(result.x());
        if (lcp::solve(problem, options, result) != LCP_OK) throw lcp::Error(result.status(), lcp_last_error());
        const lcp::Values x = result.x();
        for (int i = 0; i < n; i++) velocity[i] += (x[i] - (i + 2 < n ? x[i + 2] : 0)) / mass[i / 2];
    }

    for (int i = 0; i < n; i += 2)
        std::printf("box %d: speed %.6f m/s, carried by %.6f N\n", i / 2, std::abs(velocity[i + 1]),
                    result.x()[i] / dt);
    std::printf("%d iterations in all\n", iterations);
} catch (const lcp::Error &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
