// Bullet's Dantzig solver, with its scratch memory reused. It permutes its inputs, so each call
// copies them first, as Bullet's own btDantzigSolver does.
#include "runner.h"

#include <BulletDynamics/MLCPSolvers/btDantzigLCP.h>
#include <algorithm>
#include <vector>

namespace {

const double *matrix;
std::vector<double> a, b, w, lower, upper;
btDantzigScratchMemory scratch;

void solve() {
    const size_t n = job.n;
    a.assign(matrix, matrix + n * n);
    lower.assign(job.lower, job.lower + n);
    upper.assign(job.upper, job.upper + n);
    std::transform(job.q, job.q + n, b.begin(), [](double q) { return -q; });
    btSolveDantzigLCP(job.n, a.data(), job.x, b.data(), w.data(), 0, lower.data(), upper.data(), nullptr, scratch);
}

} // namespace

int main(int argc, char **argv) {
    read_job(argc, argv);
    matrix = dense_matrix(1);
    b.resize(job.n);
    w.resize(job.n);
    for (int i = 0; i < job.n; i++) {
        job.lower[i] = std::max(job.lower[i], -double(BT_INFINITY));
        job.upper[i] = std::min(job.upper[i], double(BT_INFINITY));
    }
    write_answer(measure(nullptr, solve));
}
