/* Every layout, index base, index width and triangle gives the same answer. */
#include "planted.h"

enum { WIDTH = 4, N = 12, LD = N + 3, MOST = 2 * N * N };

static planted p;
static double m[N][N], first[N];
static int solves;

static void solve(lcp_problem *problem, lcp_status set) {
    lcp_result *result = new_result();
    OK(set);
    OK(lcp_problem_set_q(problem, p.q));
    OK(lcp_problem_set_bounds(problem, p.lower, p.upper));
    SOLVES(lcp_solve(problem, NULL, result), &p, result);
    SOLVES(lcp_solve_psor(problem, NULL, result), &p, result);
    SOLVES(lcp_solve_direct(problem, NULL, result), &p, result);
    if (solves++ == 0) memcpy(first, lcp_result_x(result), sizeof first);
    CHECK(distance(N, first, lcp_result_x(result)) < 1e-14);
    lcp_result_free(result);
    /* The next layout must not pass on the strength of this one. */
    OK(lcp_problem_set_coo(problem, 0, NULL, NULL, NULL, 0));
}

static int given(int i, int j, int32_t flags) {
    return !(flags & LCP_SYMMETRIC_LOWER && j > i) && !(flags & LCP_SYMMETRIC_UPPER && j < i);
}

/* What must not be read is NaN. */
static void dense_and_banded(lcp_problem *problem, int32_t flags, int reach) {
    const int kl = flags & LCP_SYMMETRIC_UPPER ? 0 : reach, ku = flags & LCP_SYMMETRIC_LOWER ? 0 : reach + 1;
    double a[LD * N], ab[LD * N];
    for (int k = 0; k < LD * N; k++) a[k] = ab[k] = NAN;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            if (given(i, j, flags)) a[flags & LCP_ROW_MAJOR ? i * LD + j : i + j * LD] = m[i][j];
            if (i - j <= kl && j - i <= ku)
                ab[flags & LCP_ROW_MAJOR ? kl + j - i + i * LD : ku + i - j + j * LD] = m[i][j];
        }
    solve(problem, lcp_problem_set_dense(problem, a, LD, flags));
    solve(problem, lcp_problem_set_banded(problem, kl, ku, ab, LD, flags));
}

/* The entries are unsorted, and each comes as two halves. */
static void sparse(lcp_problem *problem, int32_t flags, int by_rows) {
    const int base = flags & LCP_ONE_BASED;
    int32_t starts[N + 1] = {base}, outer[MOST], inner[MOST];
    int64_t starts64[N + 1] = {base}, outer64[MOST], inner64[MOST];
    double values[MOST], zeros[MOST] = {0};
    int count = 0;
    for (int a = 0; a < N; a++) {
        for (int k = 2 * N - 1; k >= 0; k--) {
            const int b = k % N, i = by_rows ? a : b, j = by_rows ? b : a;
            if (m[i][j] == 0 || !given(i, j, flags)) continue;
            outer64[count] = outer[count] = a + base;
            inner64[count] = inner[count] = b + base;
            values[count++] = m[i][j] / 2;
        }
        starts64[a + 1] = starts[a + 1] = count + base;
    }
    if (by_rows) {
        solve(problem, lcp_problem_set_csr(problem, starts, inner, values, flags));
        solve(problem, lcp_problem_set_csr64(problem, starts64, inner64, values, flags));
        solve(problem, lcp_problem_set_coo(problem, count, outer, inner, values, flags));
        OK(lcp_problem_set_coo(problem, count, outer, inner, zeros, flags));
    } else {
        solve(problem, lcp_problem_set_csc(problem, starts, inner, values, flags));
        solve(problem, lcp_problem_set_csc64(problem, starts64, inner64, values, flags));
        solve(problem, lcp_problem_set_coo64(problem, count, inner64, outer64, values, flags));
        OK(lcp_problem_set_csc(problem, starts, inner, zeros, flags));
    }
    solve(problem, lcp_problem_update_values(problem, values));
}

static void every_layout(int width, double wind) {
    static const int32_t triangles[] = {0, LCP_SYMMETRIC_LOWER, LCP_SYMMETRIC_UPPER};
    lcp_problem *problem = new_problem(N);
    p = plant(width, N / width, wind);
    solves = 0;
    memset(m, 0, sizeof m);
    for (int i = 0; i < N; i++)
        for (int k = p.starts[i]; k < p.starts[i + 1]; k++) m[i][p.cols[k]] = p.values[k];

    for (int t = 0; t < (wind == 0 ? 3 : 1); t++)
        for (int other = 0; other < 2; other++) {
            dense_and_banded(problem, triangles[t] | other * LCP_ROW_MAJOR, width == N ? 1 : width);
            sparse(problem, triangles[t] | other * LCP_ONE_BASED, 1);
            sparse(problem, triangles[t] | other * LCP_ONE_BASED, 0);
        }
    if (width == N) {
        double sub[N - 1], diag[N], sup[N - 1];
        for (int i = 0; i < N; i++) diag[i] = m[i][i];
        for (int i = 1; i < N; i++) sub[i - 1] = m[i][i - 1], sup[i - 1] = m[i - 1][i];
        solve(problem, lcp_problem_set_tridiagonal(problem, sub, diag, sup));
    }

    lcp_problem *copy = NULL;
    lcp_result *result = new_result();
    OK(load(problem, &p));
    OK(lcp_problem_write(problem, "m.mtx", "q.mtx"));
    OK(lcp_problem_read("m.mtx", "q.mtx", &copy));
    CHECK(lcp_problem_size(copy) == N);
    SOLVES(lcp_solve(copy, NULL, result), &p, result);
    free_all(problem, NULL, result);
    lcp_problem_free(copy);
    unplant(&p);
}

static void no_unknowns(void) {
    lcp_problem *problem = new_problem(0);
    lcp_result *result = new_result();
    OK(lcp_problem_set_dense(problem, NULL, 0, 0));
    OK(lcp_problem_set_csr(problem, NULL, NULL, NULL, 0));
    OK(lcp_problem_set_tridiagonal(problem, NULL, NULL, NULL));
    OK(lcp_problem_set_q(problem, NULL));
    OK(lcp_solve(problem, NULL, result));
    CHECK(lcp_result_size(result) == 0 && lcp_result_residual(result) == 0);
    free_all(problem, NULL, result);
}

int main(void) {
    every_layout(WIDTH, 0);
    every_layout(WIDTH, 0.5);
    every_layout(N, 0);
    every_layout(N, 0.5);
    no_unknowns();
    return 0;
}
