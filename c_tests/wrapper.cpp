// lcp.hpp: ownership, checked sizes, lambdas and their exceptions.
#include "check.h"

#include <lcp.hpp>

#include <array>

namespace {

static_assert(!std::is_copy_constructible_v<lcp::Problem> && std::is_nothrow_move_constructible_v<lcp::Problem>);

const double M[] = {4, -2, -1, 4};
const std::array<double, 2> Q{-4, 3};

lcp::Problem make() {
    lcp::Problem problem(2);
    problem.set_dense(M);
    problem.set_q(Q);
    return problem;
}

bool solves_to(lcp::Problem &problem, lcp::Values wanted, const lcp::Options &options = {}) {
    lcp::Result result;
    return lcp::solve(problem, options, result) == LCP_OK && distance(2, result.x().data(), wanted.data()) < 1e-6;
}

template <class Call> bool refuses(lcp_status status, const char *words, Call call) {
    try {
        call();
    } catch (const lcp::Error &error) {
        return error.status() == status && strstr(error.what(), words);
    }
    return false;
}

#define BAD(call, words) CHECK(refuses(LCP_ERROR_ARGUMENT, words, [&] { (void)(call); }))
#define LAYOUT(call) (problem.set_coo({}, {}, {}), problem.call, CHECK(solves_to(problem, {1, 0})))

void layouts() {
    lcp::Problem problem = make();
    const std::vector<double> by_rows{4, -1, -2, 4};
    LAYOUT(set_dense({4, -1, 9, -2, 4, 9}, LCP_ROW_MAJOR));
    LAYOUT(set_banded(1, 1, {0, 4, -2, -1, 4, 0}));
    LAYOUT(set_tridiagonal({-2}, {4, 4}, {-1}));
    LAYOUT(set_csr({0, 2, 4}, {0, 1, 0, 1}, by_rows));
    LAYOUT(set_csr64({1, 3, 5}, {1, 2, 1, 2}, by_rows, LCP_ONE_BASED));
    LAYOUT(set_csc({0, 2, 4}, {0, 1, 0, 1}, M));
    LAYOUT(set_csc64({0, 2, 4}, {0, 1, 0, 1}, {M + 0, 4}));
    LAYOUT(set_coo64({0, 0, 1, 1}, {0, 1, 0, 1}, by_rows));
    LAYOUT(set_coo({0, 0, 1, 1}, {0, 1, 0, 1}, by_rows));
    problem.update_values({8, -1, -2, 4});
    problem.set_start({0, 0});
    CHECK(solves_to(problem, {0.5, 0}));
    problem.set_bounds({}, {0.25, 1});
    problem.write("m.mtx", "q.mtx");
    problem = lcp::Problem("m.mtx", "q.mtx");
    CHECK(solves_to(problem, {0.25, 0}));
}

void refusals() {
    lcp::Problem problem = make();
    BAD(lcp::Problem(-1), "n is -1");
    BAD(problem.set_q({1, 2, 3}), "the size of q is 3 but must be 2");
    BAD(problem.set_q({1, NAN}), "q[1] is NaN");
    BAD(problem.set_dense({1, 2}), "lda is 1");
    BAD(problem.set_dense({1, 2, 3, 4, 5}), "modulo n");
    BAD(problem.set_csr({0, 2, 4}, {0, 1}, {1, 2}), "the last of the starts is 4 but must be 2");
    BAD(problem.set_coo({0}, {0, 1}, {1, 2}), "the size of rows is 1");
    BAD(problem.set_bounds({1}), "the size of lower is 1");
    BAD(problem.update_values(M), "sparse");
    BAD(lcp::Options().set_threads(0), "threads is 0");
    CHECK(refuses(LCP_ERROR_FILE, "absent", [] { lcp::Problem("absent", "absent"); }));
    lcp::Problem moved = std::move(problem);
    CHECK(solves_to(moved, {1, 0}) && refuses(LCP_ERROR_NULL, "problem", [&] { problem.set_start({}); }));
}

void lambdas() {
    lcp::Problem problem = make();
    lcp::Options options;
    lcp::Result result;
    std::string log;
    options.set_omega(0.5).set_log([&](std::string_view line) { log += line; });
    options.set_progress([at = std::make_unique<int>(3)](int64_t iteration, double) { return iteration == *at; });
    lcp::Options moved = std::move(options);
    CHECK(lcp::solve_psor(problem, moved, result) == LCP_STOPPED && result.iterations() == 3);
    CHECK(log.find("2 unknowns") != std::string::npos && result.status() == LCP_STOPPED);

    moved.set_progress(nullptr).set_sweep_callback(
        [](int64_t, lcp::Values, double &omega, double &, lcp::Span<double>, int32_t &) { omega = 1; });
    CHECK(lcp::solve_psor(problem, moved, result) == LCP_OK && result.iterations() <= 2 && result.w()[1] == 1);
    int floors = 0;
    moved.reset().set_method(LCP_METHOD_SPLITTING).set_blocks({0, 1});
    moved.set_floor_callback([&](int64_t, lcp::Values, lcp::Span<double>) { floors++; });
    CHECK(solves_to(problem, {1, 0}, moved) && floors > 0);

    problem.set_term([](lcp::Values x, lcp::Span<double> out) { out[0] = 8 * x[0] * x[0]; });
    problem.set_term_derivative([](auto x, auto out) { out[0] = 16 * x[0]; });
    CHECK(solves_to(problem, {0.5, 0}));
    problem.set_term_derivative(nullptr);
    problem.set_term(nullptr);
    problem.set_projection([](lcp::Values, lcp::Span<double> nearest) { nearest[0] = nearest[1] = 7; });
    CHECK(solves_to(problem, {7, 7}));
    problem.set_projection(nullptr);
    problem.set_moving_lower({1}, {0}, {1});
    CHECK(solves_to(problem, {4.0 / 3, 4.0 / 3}));
}

struct Mine {
    int code;
};

void exceptions() {
    lcp::Problem problem = make();
    lcp::Options options;
    lcp::Result result;
    const auto caught = [&] {
        try {
            (void)lcp::solve_psor(problem, options, result);
        } catch (const Mine &mine) {
            return mine.code;
        }
        return 0;
    };
    options.set_progress([](int64_t, double) { throw Mine{1}; });
    CHECK(caught() == 1);
    options.reset().set_log([](std::string_view) { throw Mine{2}; });
    CHECK(caught() == 2);
    options.reset();
    problem.set_term([](lcp::Values, lcp::Span<double>) {
        lcp::Problem inner = make();
        CHECK(solves_to(inner, {1, 0}));
        throw Mine{3};
    });
    CHECK(caught() == 3);
    // The C function has nowhere to throw from, and reports a failed callback.
    CHECK(lcp_solve(problem.get(), nullptr, result.get()) == LCP_ERROR_CALLBACK);
    problem.set_term(nullptr);
    CHECK(caught() == 0 && lcp::solve_direct(problem, options, result) == LCP_OK && result.x()[0] == 1);
}

void findings() {
    lcp::Problem problem = make();
    lcp::Options options;
    const lcp::Analysis analysis(problem, options.set_omega(1));
    CHECK(analysis.property(LCP_PROPERTY_M_MATRIX) == LCP_YES && analysis.rate() < 1 && analysis.omega_limit() > 1);
    CHECK(analysis.weights().size() == 2 && !analysis.summary().empty());
    lcp::Result result;
    CHECK(result.x().empty());
    problem.set_dense({-1, 0, 0, 1});
    CHECK(lcp::solve(problem, result) == LCP_INFEASIBLE && result.certificate()[0] > 0);
}

} // namespace

int main() {
    layouts();
    refusals();
    lambdas();
    exceptions();
    findings();
}
