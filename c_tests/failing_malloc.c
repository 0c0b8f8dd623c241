/* Memory runs out at the first allocation of a job, then at the second, and so on to the last. */
#define _GNU_SOURCE
#include "scarcity.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void *);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static long remaining = -1, live, peak;
static int refused;

/* Jobs with text, files or threads look for room and then rely on it. For them, freed memory can be
 * had again, and only an allocation that sets a new peak can fail. */
static int reusable;

static int grants(long growth) {
    pthread_mutex_lock(&lock);
    const int counts = remaining >= 0 && (!reusable || live + growth > peak), granted = !counts || remaining > 0;
    if (counts && granted) remaining--;
    if (!granted) refused = 1, errno = ENOMEM;
    pthread_mutex_unlock(&lock);
    return granted;
}

static long size_of(void *block) { return (long)malloc_usable_size(block); }

static void *record(void *block, long released) {
    pthread_mutex_lock(&lock);
    live += size_of(block) - released;
    if (live > peak) peak = live;
    pthread_mutex_unlock(&lock);
    return block;
}

void *malloc(size_t size) { return grants((long)size) ? record(__libc_malloc(size), 0) : NULL; }
void *calloc(size_t count, size_t size) {
    return grants((long)(count * size)) ? record(__libc_calloc(count, size), 0) : NULL;
}
void *realloc(void *block, size_t size) {
    const long old = size_of(block);
    return (long)size <= old || grants((long)size - old) ? record(__libc_realloc(block, size), old) : NULL;
}
int posix_memalign(void **block, size_t alignment, size_t size) {
    return grants((long)size) && (*block = record(__libc_memalign(alignment, size), 0)) ? 0 : ENOMEM;
}
void free(void *block) {
    record(NULL, size_of(block));
    __libc_free(block);
}

static void squeeze(long granted) { remaining = granted, peak = live; }

static int relieve(void) {
    remaining = -1;
    return refused;
}

static int sweep(job *j) {
    reusable = j->kind >= EXTENDED || j->threads > 1;
    int ending = RAN_OUT;
    long granted = 0;
    while (ending == RAN_OUT) ending = survives(j, granted++, squeeze, relieve);
    return ending == SUFFICED && granted > 3;
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    return sweep_jobs(sweep, atoi(argv[1]));
}
