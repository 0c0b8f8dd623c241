/* Under a limit on address space (ulimit -v), swept from nothing to enough, with and without threads. */
#define _GNU_SOURCE
#include "process.h"
#include "scarcity.h"

#include <malloc.h>
#include <sys/resource.h>

static struct rlimit usual;

static void squeeze(long spare_kb) {
    const struct rlimit limit = {(rlim_t)(process_status("VmSize:") + spare_kb) << 10, usual.rlim_max};
    CHECK(!setrlimit(RLIMIT_AS, &limit));
}

static int relieve(void) { return setrlimit(RLIMIT_AS, &usual); }

static int sweep(job *j) {
    /* Threads start only where there is room to spare, so their sweep goes on past the first success. */
    const long beyond = j->threads > 1 ? 6 << 10 : 0;
    long enough = -1, step = 16;
    for (long spare = 0; enough < 0 || spare < enough + beyond; spare += step) {
        const int ending = survives(j, spare, squeeze, relieve);
        if (!ending) return 0;
        if (ending == SUFFICED && enough < 0) enough = spare;
        step = enough < 0 ? 8 + spare / 8 : 500;
        CHECK(spare < 1 << 20);
    }
    return j->p.n < 900 || enough > 0;
}

/* A stack that cannot grow ends any program, so it grows beforehand. */
static void grow_stack(void) {
    volatile char room[256 << 10];
    for (size_t k = 0; k < sizeof room; k += 1024) room[k] = 0;
}

int main(int argc, char **argv) {
    CHECK(argc == 2 && !getrlimit(RLIMIT_AS, &usual));
    /* Large blocks go back to the system when freed, so that no job lives on what another left. */
    CHECK(mallopt(M_MMAP_THRESHOLD, 16 << 10));
    grow_stack();
    return sweep_jobs(sweep, atoi(argv[1]));
}
