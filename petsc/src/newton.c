#include "newton.h"

enum { STEP, STEP_LOWER, STEP_UPPER, TRIAL, TRIAL_W, SCALES, VECTORS };
/* The halvings of a step, and the rises of the shift when none of them will do. */
enum { MOST_HALVINGS = 20, MOST_SHIFTS = 6 };
/* A step of a nonlinear problem is solved to this tolerance at best, and at worst. */
static const double FORCING[] = {1e-6, 1e-3};

static const char *const METHODS[] = {"auto", "multilevel", "pivoting", "splitting"};
static const int32_t CODES[] = {LCP_METHOD_AUTO, LCP_METHOD_MULTILEVEL, LCP_METHOD_PIVOTING, LCP_METHOD_SPLITTING};

PetscErrorCode newton_new(void **out) {
    struct newton *newton;
    PetscCall(PetscCalloc1(1, &newton));
    newton->tolerance = 1e-8, newton->estimates_error = PETSC_TRUE, *out = newton;
    return 0;
}

PetscErrorCode newton_from_options(struct newton *newton, PetscOptionItems *PetscOptionsObject) {
    PetscOptionsHeadBegin(PetscOptionsObject, "lcp options");
    PetscCall(PetscOptionsEList("-lcp_method", "The method for each step", "", METHODS, 4, METHODS[newton->method], &newton->method, NULL));
    PetscCall(PetscOptionsReal("-lcp_tolerance", "The tolerance of the first step, which solves a linear problem", "", newton->tolerance, &newton->tolerance, NULL));
    PetscCall(PetscOptionsBool("-lcp_estimate_error", "Estimate the error of each step", "", newton->estimates_error, &newton->estimates_error, NULL));
    PetscCall(PetscOptionsReal("-lcp_data_precision", "The relative error of the function and the Jacobian; 0 is that of a double", "", newton->data_precision, &newton->data_precision, NULL));
    PetscCall(PetscOptionsBool("-lcp_monitor", "Print the methods that each step tries", "", newton->is_verbose, &newton->is_verbose, NULL));
    PetscOptionsHeadEnd();
    return 0;
}

PetscErrorCode newton_view(const struct newton *newton, PetscViewer viewer) {
    PetscBool is_text;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_text));
    return is_text ? PetscViewerASCIIPrintf(viewer, "  lcp %s, method %s\n", lcp_version(), METHODS[newton->method]) : 0;
}

PetscErrorCode newton_reset(struct newton *newton) {
    lcp_petsc_free(newton->solver), newton->solver = NULL;
    lcp_options_free(newton->options), newton->options = NULL;
    return newton->work ? VecDestroyVecs(VECTORS, &newton->work) : 0;
}

/* A failure of the host's callback on one rank is one on all. */
static PetscErrorCode everywhere(const struct newton *newton, PetscErrorCode own) {
    int any = own != 0;
    MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, newton->solver->comm);
    PetscCall(own);
    PetscCheck(!any, PETSC_COMM_SELF, PETSC_ERR_USER, "a callback failed on another rank");
    return 0;
}

/* Of w at x: the norm of what no bound excuses, and that of the natural map. */
static PetscErrorCode measure(const struct newton *newton, Vec at, Vec force, double norms[2]) {
    Vec vectors[] = {at, force, newton->lower, newton->upper, newton->work[SCALES]};
    const double *arrays[5] = {NULL};
    PetscInt n;
    PetscCall(VecGetLocalSize(at, &n));
    for (int k = 0; k < 5; k++)
        if (vectors[k]) PetscCall(VecGetArrayRead(vectors[k], &arrays[k]));
    norms[0] = norms[1] = 0;
    for (PetscInt i = 0; i < n; i++) {
        const double x = arrays[0][i], w = arrays[1][i], d = arrays[4][i];
        const double gap = w > 0 ? (arrays[2] ? x - arrays[2][i] : HUGE_VAL) : (arrays[3] ? arrays[3][i] - x : HUGE_VAL);
        const double natural = fmin(fabs(w), d * gap);
        norms[0] += gap > 0 || !isfinite(w) ? w * w : 0, norms[1] += isfinite(w) ? natural * natural : HUGE_VAL;
    }
    for (int k = 0; k < 5; k++)
        if (vectors[k]) PetscCall(VecRestoreArrayRead(vectors[k], &arrays[k]));
    MPI_Allreduce(MPI_IN_PLACE, norms, 2, MPI_DOUBLE, MPI_SUM, newton->solver->comm);
    norms[0] = sqrt(norms[0]), norms[1] = sqrt(norms[1]);
    return 0;
}

static PetscErrorCode project(const struct newton *newton, Vec x) {
    if (newton->lower) PetscCall(VecPointwiseMax(x, x, newton->lower));
    return newton->upper ? VecPointwiseMin(x, x, newton->upper) : 0;
}

static int32_t print(void *newton, const char *line) {
    return PetscPrintf(((struct newton *)newton)->solver->comm, "    lcp: %s\n", line) != 0;
}

PetscErrorCode newton_begin(struct newton *newton, struct map map, DM dm, KSP ksp, Vec x, Vec w, Vec lower, Vec upper) {
    double norms[2];
    if (!newton->solver) {
        PetscCheck(!lcp_petsc_new(PetscObjectComm((PetscObject)x), &newton->solver), PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", lcp_petsc_last_error());
        PetscCall(everywhere(newton, lcp_options_new(&newton->options) ? PETSC_ERR_MEM : 0));
        PetscCall(VecDuplicateVecs(x, VECTORS, &newton->work));
    }
    PetscCheck(!lcp_petsc_set_ksp(newton->solver, ksp), PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", lcp_petsc_last_error());
    lcp_options_set_method(newton->options, CODES[newton->method]);
    lcp_options_set_estimate_error(newton->options, newton->estimates_error ? 1 : 0);
    PetscCheck(!lcp_options_set_data_precision(newton->options, newton->data_precision), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%s", lcp_last_error());
    lcp_options_set_log(newton->options, newton->is_verbose ? print : NULL, newton);
    newton->solver->dm = dm, newton->map = map, newton->x = x, newton->w = w, newton->lower = lower, newton->upper = upper;
    newton->steps = newton->iterations = 0, newton->moved = 0, newton->length = 1;
    PetscCall(project(newton, x));
    PetscCall(VecSet(newton->work[SCALES], 1));
    PetscCall(everywhere(newton, map.evaluate(map.host, x, w, &newton->objective)));
    PetscCall(measure(newton, x, w, norms));
    newton->norm = norms[0];
    return 0;
}

/* Solves for the step with this Jacobian. Says whether that ended with a solution. */
static PetscErrorCode find_step(struct newton *newton, Mat jacobian, PetscBool *is_solved) {
    Vec *work = newton->work, bounds[] = {newton->lower, newton->upper};
    for (int k = 0; k < 2; k++)
        PetscCall(bounds[k] ? VecWAXPY(work[STEP_LOWER + k], -1, newton->x, bounds[k]) : VecSet(work[STEP_LOWER + k], k ? HUGE_VAL : -HUGE_VAL));
    PetscCall(VecSet(work[STEP], 0));
    const double forcing = fmin(fmax(1e-2 * newton->surprise * newton->surprise, FORCING[0]), FORCING[1]);
    PetscCheck(!lcp_options_set_tolerance(newton->options, newton->steps ? forcing : newton->tolerance), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%s", lcp_last_error());
    const lcp_status status = lcp_petsc_solve(newton->solver, jacobian, newton->w, work[STEP_LOWER], work[STEP_UPPER], work[STEP],
                                              newton->steps ? LCP_START : 0, newton->options, NULL);
    PetscCheck(status >= 0, PETSC_COMM_SELF, status == LCP_ERROR_UNSUPPORTED ? PETSC_ERR_SUP : PETSC_ERR_LIB, "%s", lcp_petsc_last_error());
    newton->iterations += (PetscInt)lcp_result_iterations(newton->solver->result);
    *is_solved = status == LCP_OK ? PETSC_TRUE : PETSC_FALSE;
    return 0;
}

/* Sets the trial point. A whole step lands on its bounds exactly. */
static PetscErrorCode try_length(struct newton *newton, double length) {
    Vec *work = newton->work, bounds[] = {newton->lower, newton->upper};
    PetscInt n;
    PetscCall(VecGetLocalSize(newton->x, &n));
    PetscCall(VecWAXPY(work[TRIAL], length, work[STEP], newton->x));
    for (int k = 0; k < 2 && length == 1; k++) {
        const double *step, *reach, *bound;
        double *trial;
        if (!bounds[k]) continue;
        PetscCall(VecGetArrayRead(work[STEP], &step) || VecGetArrayRead(work[STEP_LOWER + k], &reach) || VecGetArrayRead(bounds[k], &bound) || VecGetArray(work[TRIAL], &trial));
        for (PetscInt i = 0; i < n; i++) trial[i] = step[i] == reach[i] ? bound[i] : trial[i];
        PetscCall(VecRestoreArrayRead(work[STEP], &step) || VecRestoreArrayRead(work[STEP_LOWER + k], &reach) || VecRestoreArrayRead(bounds[k], &bound) || VecRestoreArray(work[TRIAL], &trial));
    }
    return project(newton, work[TRIAL]);
}

/* Shortens the step until the objective falls, or without one the natural map, and takes it. */
static PetscErrorCode search(struct newton *newton, Mat jacobian, PetscBool *has_moved) {
    Vec *work = newton->work;
    double before[2], after[2], slope, objective, missed;
    PetscCall(measure(newton, newton->x, newton->w, before));
    PetscCall(VecDot(newton->w, work[STEP], &slope));
    *has_moved = PETSC_FALSE, newton->length = 2;
    for (int k = 0; k <= MOST_HALVINGS && !*has_moved; k++) {
        const double length = newton->length /= 2, noise = 1e-12 * fabs(newton->objective);
        PetscCall(try_length(newton, length));
        PetscCall(everywhere(newton, newton->map.evaluate(newton->map.host, work[TRIAL], work[TRIAL_W], &objective)));
        PetscCall(measure(newton, work[TRIAL], work[TRIAL_W], after));
        const int is_telling = fabs(objective - newton->objective) > noise;
        const int falls = is_telling ? slope < 0 && objective < newton->objective + 1e-4 * length * slope : after[1] < (1 - 1e-4 * length) * before[1];
        *has_moved = falls && isfinite(after[0]) ? PETSC_TRUE : PETSC_FALSE;
    }
    if (!*has_moved) return 0;
    PetscCall(VecScale(work[STEP], newton->length));
    PetscCall(VecNorm(work[STEP], NORM_2, &newton->moved));
    PetscCall(MatMultAdd(jacobian, work[STEP], newton->w, work[STEP_LOWER]));
    PetscCall(VecAXPY(work[STEP_LOWER], -1, work[TRIAL_W]));
    PetscCall(VecNorm(work[STEP_LOWER], NORM_2, &missed));
    newton->surprise = missed / before[0], newton->objective = objective, newton->norm = after[0];
    PetscCall(VecCopy(work[TRIAL], newton->x));
    return VecCopy(work[TRIAL_W], newton->w);
}

PetscErrorCode newton_step(struct newton *newton, enum progress *progress) {
    Mat given = NULL, jacobian, shifted = NULL;
    PetscBool is_solved = PETSC_FALSE, has_moved = PETSC_FALSE;
    PetscReal size;
    PetscCall(everywhere(newton, newton->map.differentiate(newton->map.host, newton->x, &given)));
    PetscCall(by_rows(given, &jacobian));
    PetscCall(MatGetRowMaxAbs(jacobian, newton->work[SCALES], NULL));
    PetscCall(VecMax(newton->work[SCALES], NULL, &size));
    PetscCall(VecShift(newton->work[SCALES], size > 0 ? 1e-12 * size : 1));
    newton->iterations = 0;
    /* Where the Jacobian is singular or not monotone, a shifted one still gives descent. */
    for (int k = 0; k <= MOST_SHIFTS && !has_moved; k++) {
        if (k == 1) PetscCall(MatDuplicate(jacobian, MAT_COPY_VALUES, &shifted));
        if (k == 1) PetscCall(MatSetOption(shifted, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE) || MatSetOption(shifted, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
        if (k > 0) PetscCall(MatShift(shifted, (size > 0 ? size : 1) * pow(10, k - MOST_SHIFTS + 1)));
        PetscCall(find_step(newton, shifted ? shifted : jacobian, &is_solved));
        PetscCall(search(newton, jacobian, &has_moved));
        if (k == 0 && !has_moved) PetscCall(VecNorm(newton->work[STEP], NORM_2, &newton->moved));
    }
    *progress = has_moved ? STEPPED : is_solved ? NO_DESCENT : NO_STEP;
    newton->steps += has_moved;
    PetscCall(MatDestroy(&shifted));
    return MatDestroy(&jacobian);
}

PetscErrorCode PetscDLLibraryRegister_lcp_petsc(void) {
    PetscCall(SNESRegister("lcp", create_snes));
    return TaoRegister("lcp", create_tao);
}
