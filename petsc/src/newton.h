/* Newton's method as a SNES and a Tao share it. Each step is a linear problem within the bounds. */
#ifndef NEWTON_H
#define NEWTON_H

#include "solver.h"

#include <petsctao.h>

/* What the host provides. */
struct map {
    void *host;
    /* w at x, and the objective if there is one, else NAN. */
    PetscErrorCode (*evaluate)(void *host, Vec x, Vec w, PetscReal *objective);
    PetscErrorCode (*differentiate)(void *host, Vec x, Mat *jacobian);
};

struct newton {
    lcp_petsc *solver;
    lcp_options *options;
    /* The command line's choices. */
    PetscInt method;
    PetscReal tolerance, data_precision;
    PetscBool estimates_error, is_verbose;

    struct map map;
    Vec x, w, lower, upper;
    /* The step, its bounds, the point tried with its w, and the Jacobian's row scales. */
    Vec *work;
    PetscInt steps;
    /* At x: the objective, and the norm of what no bound excuses of w. */
    PetscReal objective, norm;
    /* Of the last step: its norm, even if it was not taken, its share of the full one, and its linear iterations. */
    PetscReal moved, length;
    PetscInt iterations;
    /* The share of the last step's residual that its linearisation did not foresee. */
    PetscReal surprise;
};

enum progress { STEPPED, NO_DESCENT, NO_STEP };

PetscErrorCode newton_new(void **newton);
PetscErrorCode newton_from_options(struct newton *newton, PetscOptionItems *PetscOptionsObject);
PetscErrorCode newton_view(const struct newton *newton, PetscViewer viewer);
PetscErrorCode newton_reset(struct newton *newton);

/* Moves x within the bounds, either of which may be NULL, and evaluates w there. */
PetscErrorCode newton_begin(struct newton *newton, struct map map, DM dm, KSP ksp, Vec x, Vec w, Vec lower, Vec upper);
PetscErrorCode newton_step(struct newton *newton, enum progress *progress);

PetscErrorCode create_snes(SNES snes);
PetscErrorCode create_tao(Tao tao);

#endif
