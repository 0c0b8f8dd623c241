/* lcp_mpi_solve in a program that knows nothing of PETSc. Answers are held against liblcp's on one rank.
 * With an argument it checks those alone. */
#include "grid.h"

#define REFUSES(call, status, words) CHECK((call) == (status) && strstr(lcp_petsc_last_error(), words))

static int rank, size;
static lcp_petsc *solver;
static lcp_result *result;

/* The largest difference from the serial answer, with the load multiplied. */
static double from_serial(struct rows part, int dimension, int side, double wind, double load) {
    struct rows r = grid(MPI_COMM_SELF, dimension, side, 0, wind);
    lcp_problem *problem = new_problem(r.n);
    lcp_result *serial = new_result();
    for (int64_t i = 0; i < r.n; i++) r.q[i] *= load;
    OK(lcp_problem_set_csr64(problem, r.starts, r.cols, r.values, 0));
    OK(lcp_problem_set_q(problem, r.q));
    OK(lcp_problem_set_bounds(problem, r.lower, r.upper));
    OK(lcp_solve(problem, NULL, serial));
    const double difference = distance(part.n, part.x, lcp_result_x(serial) + part.first);
    free_all(problem, NULL, serial), free_rows(r);
    return difference;
}

static void agrees(int dimension, int side, int idle, double wind, int32_t method, int32_t reported) {
    struct rows r = grid(MPI_COMM_WORLD, dimension, side, idle < size ? idle : 0, wind);
    lcp_options *options = new_options(method);
    OK(solve(solver, r, 0, options, result));
    CHECK(size == 1 || reported == LCP_METHOD_AUTO || lcp_result_method(result) == reported);
    CHECK(lcp_result_size(result) == r.n && from_serial(r, dimension, side, wind, 1) < 1e-7);
    lcp_options_free(options), free_rows(r);
}

/* Every other rank has its equations in yet other units, by this ratio. */
static void any_units(double ratio) {
    struct rows r = grid(MPI_COMM_WORLD, 2, 70, 0, 0);
    const double stiffness = 2e41 * (rank % 2 ? ratio : 1);
    for (int64_t k = 0; k < r.starts[r.n]; k++) r.values[k] *= stiffness;
    for (int64_t i = 0; i < r.n; i++) r.q[i] *= 1e-9 * stiffness, r.lower[i] *= 1e-9, r.upper[i] *= 1e-9;
    OK(solve(solver, r, 0, NULL, result));
    for (int64_t i = 0; i < r.n; i++) r.x[i] *= 1e9;
    CHECK(from_serial(r, 2, 70, 0, 1) < 1e-7);
    free_rows(r);
}

/* Two uncoupled copies of a membrane, the second on springs and with bounds and loads this much larger. */
static void small_beside_large(double ratio) {
    struct rows one = grid(MPI_COMM_SELF, 2, 70, 0, 0);
    const int64_t first = 2 * one.n * rank / size, n = 2 * one.n * (rank + 1) / size - first;
    int64_t *starts = calloc(6 * n + 1, sizeof *starts), *cols = starts + n + 1;
    double *values = calloc(9 * n, sizeof *values), *q = values + 5 * n, *lower = q + n, *upper = lower + n, *x = upper + n;
    for (int64_t i = 0, count = 0; i < n; starts[++i] = count) {
        const int64_t own = (first + i) % one.n, shift = first + i - own;
        const double scale = shift ? ratio : 1;
        for (int64_t k = one.starts[own]; k < one.starts[own + 1]; k++)
            cols[count] = one.cols[k] + shift, values[count++] = one.values[k] * (shift && one.cols[k] == own ? 12 : 1);
        q[i] = scale * one.q[own], lower[i] = scale * one.lower[own], upper[i] = scale * one.upper[own];
    }
    OK(lcp_mpi_solve(solver, n, starts, cols, values, q, lower, upper, x, 0, NULL, result));
    const int64_t small = first >= one.n ? 0 : first + n > one.n ? one.n - first : n;
    CHECK(lcp_result_assurance(result) == LCP_ASSURED_DIGITS);
    CHECK(small == 0 || from_serial((struct rows){.n = small, .first = first, .x = x}, 2, 70, 0, 1) < 1e-7);
    free(starts), free(values), free_rows(one);
}

static int32_t count_builds(void *count, const char *line) { return *(int *)count += strstr(line, "levels built") != NULL, 0; }

static void time_steps(void) {
    struct rows r = grid(MPI_COMM_WORLD, 2, 120, 0, 0);
    lcp_options *options = new_options(LCP_METHOD_AUTO);
    int builds = 0;
    OK(lcp_options_set_log(options, count_builds, &builds));
    OK(solve(solver, r, 0, options, result));
    const int cold = builds;
    for (int64_t i = 0; i < r.n; i++) r.q[i] *= 1.01;
    OK(solve(solver, r, LCP_START, options, result));
    CHECK(cold > 0 && builds == cold && from_serial(r, 2, 120, 0, 1.01) < 1e-7);
    /* Only the last rank's matrix changes, and with its load, so that the answer does not. */
    for (int64_t k = 0; rank == size - 1 && k < r.starts[r.n]; k++) r.values[k] *= 1.25;
    for (int64_t i = 0; rank == size - 1 && i < r.n; i++) r.q[i] *= 1.25;
    OK(solve(solver, r, 0, options, result));
    CHECK(from_serial(r, 2, 120, 0, 1.01) < 1e-7);
    lcp_options_free(options), free_rows(r);
}

/* No x >= 0 has w >= 0 on a floating chain that is pulled away. */
static void no_solution(int64_t n) {
    int64_t *starts = calloc(4 * n + 1, sizeof *starts), *cols = starts + n + 1;
    double *values = calloc(5 * n, sizeof *values), *q = values + 3 * n, *x = q + n;
    for (int64_t i = 0, count = 0; i < n; q[i] = -1, starts[++i] = count) {
        const int64_t at = rank * n + i, has_left = at > 0, has_right = at + 1 < size * n;
        if (has_left) cols[count] = at - 1, values[count++] = -1;
        if (has_right) cols[count] = at + 1, values[count++] = -1;
        cols[count] = at, values[count++] = has_left + has_right;
    }
    CHECK(lcp_mpi_solve(solver, n, starts, cols, values, q, NULL, NULL, x, 0, NULL, NULL) > 0);
    free(starts), free(values);
}

static int32_t stop_last_rank(void *user, int64_t iteration, double residual) {
    (void)user, (void)residual;
    return rank == size - 1 && iteration >= 2;
}

static void one_rank_is_at_fault(void) {
    struct rows r = grid(MPI_COMM_WORLD, 2, 100, 0, 0), broken = r;
    lcp_options *options = new_options(LCP_METHOD_AUTO);
    const int is_last = rank == size - 1;
    const int64_t col = r.cols[3];
    const double value = r.values[3], load = r.q[2], lower = r.lower[1];
    r.x[0] = 7;
    if (is_last) r.cols[3] = 10000;
    REFUSES(solve(solver, r, 0, NULL, result), LCP_ERROR_ARGUMENT, "cols[3] is 10000");
    r.cols[3] = col, r.values[3] = is_last ? NAN : value;
    REFUSES(solve(solver, r, 0, NULL, result), LCP_ERROR_ARGUMENT, "values[3]");
    r.values[3] = value, r.q[2] = is_last ? INFINITY : load;
    REFUSES(solve(solver, r, 0, NULL, result), LCP_ERROR_ARGUMENT, "q[2]");
    r.q[2] = load, r.lower[1] = is_last ? 9 : lower;
    REFUSES(solve(solver, r, 0, NULL, result), LCP_ERROR_ARGUMENT, "lower[1]");
    r.lower[1] = lower, broken.q = is_last ? NULL : r.q;
    REFUSES(solve(solver, broken, 0, NULL, result), LCP_ERROR_NULL, "q is NULL");
    REFUSES(solve(solver, r, is_last ? 2 : 0, NULL, result), LCP_ERROR_ARGUMENT, "flags is 2");
    if (size > 1) {
        OK(lcp_options_set_tolerance(options, is_last ? 1e-3 : 1e-8));
        REFUSES(solve(solver, r, 0, options, result), LCP_ERROR_ARGUMENT, "differ between ranks");
        OK(lcp_options_set_tolerance(options, 1e-8));
        OK(lcp_options_set_method(options, LCP_METHOD_LEMKE));
        REFUSES(solve(solver, r, 0, options, result), LCP_ERROR_UNSUPPORTED, "one rank only");
        OK(lcp_options_set_method(options, LCP_METHOD_AUTO));
    }
    CHECK(r.x[0] == 7);
    OK(lcp_options_set_progress(options, stop_last_rank, NULL));
    CHECK(solve(solver, r, 0, options, result) == LCP_STOPPED);
    OK(lcp_options_set_progress(options, NULL, NULL));
    OK(lcp_options_set_max_iterations(options, is_last ? 2 : 100));
    CHECK(solve(solver, r, 0, options, result) == LCP_ITERATION_LIMIT);
    OK(solve(solver, r, 0, NULL, NULL));
    CHECK(from_serial(r, 2, 100, 0, 1) < 1e-7);
    lcp_options_free(options), free_rows(r);
}

int main(int argc, char **argv) {
    REFUSES(lcp_petsc_new(MPI_COMM_WORLD, &solver), LCP_ERROR_ARGUMENT, "MPI is not running");
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank), MPI_Comm_size(MPI_COMM_WORLD, &size);
    result = new_result();
    OK(lcp_petsc_new(MPI_COMM_WORLD, &solver));
    for (int idle = 0; idle < 2; idle++) {
        agrees(2, 1, idle, 0, LCP_METHOD_AUTO, LCP_METHOD_AUTO);
        agrees(2, 12, idle, 0, LCP_METHOD_AUTO, LCP_METHOD_AUTO);
        agrees(2, 150, idle, 0, LCP_METHOD_AUTO, LCP_METHOD_MULTILEVEL);
        agrees(3, 24, idle, 0, LCP_METHOD_AUTO, LCP_METHOD_MULTILEVEL);
        agrees(2, 80, idle, 0.3, LCP_METHOD_AUTO, LCP_METHOD_AUTO);
        agrees(2, 60, idle, 3, LCP_METHOD_AUTO, LCP_METHOD_AUTO);
        agrees(2, 50, idle, 0, LCP_METHOD_PIVOTING, LCP_METHOD_PIVOTING);
        agrees(2, 30, idle, 0, LCP_METHOD_SPLITTING, LCP_METHOD_SPLITTING);
    }
    if (argc == 1) any_units(1), any_units(1e-9), time_steps(), small_beside_large(1e11);
    if (argc == 1) no_solution(20), no_solution(800), one_rank_is_at_fault();
    lcp_petsc_free(solver);

    /* PETSc has ended with the handle, and starts again on some of the ranks. */
    if (rank == 0) {
        struct rows r = grid(MPI_COMM_SELF, 2, 20, 0, 0);
        OK(lcp_petsc_new(MPI_COMM_SELF, &solver));
        OK(solve(solver, r, 0, NULL, NULL));
        CHECK(from_serial(r, 2, 20, 0, 1) < 1e-7);
        lcp_petsc_free(solver), free_rows(r);
    }
    lcp_result_free(result);
    return MPI_Finalize();
}
