// Eigen's storage goes in as it is. M is nonsymmetric, so a transposed matrix would show.
#include "check.h"

#include <lcp.hpp>

#include <Eigen/Core>
#include <Eigen/SparseCore>

namespace {

constexpr int N = 6;
Eigen::MatrixXd dense(N, N);
Eigen::VectorXd solution(N), q(N);

template <class Matrix> void solve(const Matrix &m, int32_t flags = 0) {
    lcp::Problem problem(N);
    lcp::Result result;
    problem.set_matrix(m, flags);
    problem.set_q(q);
    OK(lcp::solve(problem, result));
    CHECK((Eigen::Map<const Eigen::VectorXd>(result.x().data(), N) - solution).norm() < 1e-7);
}

template <class Sparse> void solve_sparse() {
    Sparse m(N, N);
    m.reserve(Eigen::VectorXi::Constant(N, N));
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++)
            if (dense(i, j) != 0) m.insert(i, j) = dense(i, j);
    CHECK(!m.isCompressed());
    solve(m);
    m.makeCompressed();
    solve(m);
    solve(Eigen::Map<const Sparse>(N, N, m.nonZeros(), m.outerIndexPtr(), m.innerIndexPtr(), m.valuePtr()));
}

template <class Call> bool is_refused(Call call) {
    try {
        call();
    } catch (const lcp::Error &error) {
        return error.status() == LCP_ERROR_ARGUMENT;
    }
    return false;
}

void plant() {
    for (int i = 0; i < N; i++) solution[i] = i % 3, q[i] = i % 3 == 0;
    q -= dense * solution;
}

} // namespace

int main() {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) dense(i, j) = i == j ? 6 : i == j + 1 ? -3 : j == i + 2 ? 1 : 0;
    plant();

    solve_sparse<Eigen::SparseMatrix<double>>();
    solve_sparse<Eigen::SparseMatrix<double, Eigen::RowMajor>>();
    solve_sparse<Eigen::SparseMatrix<double, Eigen::RowMajor, int64_t>>();

    solve(dense);
    Eigen::MatrixXd larger = Eigen::MatrixXd::Constant(N + 3, N + 2, NAN);
    larger.block(2, 1, N, N) = dense;
    solve(larger.block(2, 1, N, N));
    const Eigen::Matrix<double, N + 3, N + 2, Eigen::RowMajor> by_rows = larger;
    solve(by_rows.block<N, N>(2, 1));
    solve(Eigen::Map<const Eigen::MatrixXd, 0, Eigen::OuterStride<>>(&larger(2, 1), N, N, Eigen::OuterStride<>(N + 3)));

    lcp::Problem problem(N);
    lcp::Result result;
    problem.set_dense(Eigen::Matrix<double, N, N, Eigen::RowMajor>(dense));
    problem.set_q(q);
    CHECK(lcp::solve(problem, result) == LCP_OK && distance(N, result.x().data(), solution.data()) < 1e-7);
    problem.set_q(dense.col(1));
    CHECK(is_refused([&] { problem.set_q(dense.row(1)); }));
    CHECK(is_refused([&] { problem.set_matrix(larger); }));
    CHECK(is_refused([&] { problem.set_q(larger.block(2, 1, 3, 2)); }));

    dense = Eigen::MatrixXd(dense.selfadjointView<Eigen::Upper>());
    plant();
    const Eigen::SparseMatrix<double> upper = Eigen::MatrixXd(dense.triangularView<Eigen::Upper>()).sparseView();
    solve(upper, LCP_SYMMETRIC_UPPER);
}
