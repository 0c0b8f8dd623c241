/* Runs the branch of src/ffi/fp_env.c that processors other than x86-64 take, on any processor. */
#include <assert.h>
#include <fenv.h>
#include <stddef.h>

#undef __x86_64__
#include "../../src/ffi/fp_env.c"

static void *current;

static void callback(void *calls) {
    assert(fegetround() == FE_UPWARD);
    fesetround(FE_DOWNWARD);
    ++*(int *)calls;
}

static void library(void *calls) {
    assert(fegetround() == FE_TONEAREST);
    lcpfp_run_host(&current, callback, calls);
    assert(fegetround() == FE_TONEAREST);
    feraiseexcept(FE_OVERFLOW);
}

int main(void) {
    int calls = 0;
    const fenv_t *is_the_portable_branch = (environment *)NULL;
    (void)is_the_portable_branch;
    fesetround(FE_UPWARD);
    lcpfp_run_default(&current, library, &calls);
    assert(calls == 1 && current == NULL);
    assert(fegetround() == FE_DOWNWARD && !fetestexcept(FE_OVERFLOW));
    return 0;
}
