/* Host threads with their own handles and messages, and a fork after a threaded solve. */
#define _GNU_SOURCE
#include "planted.h"
#include "process.h"

#include <pthread.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 11, SMALL_STACK = 256 << 10 };

static pthread_barrier_t barrier;
static lcp_options *shared_options;

static void *work(void *argument) {
    const int32_t id = *(int32_t *)argument;
    planted p = plant_for(id, 20 + id);
    lcp_problem *problem = problem_of(&p), *refused = NULL;
    lcp_options *options = new_options(id);
    lcp_result *result = new_result();
    char message[32];
    snprintf(message, sizeof message, "n is %d ", -1 - id);
    CHECK(lcp_problem_new(-1 - id, &refused) == LCP_ERROR_ARGUMENT);
    OK(lcp_options_set_threads(options, 1 + id % 2));
    pthread_barrier_wait(&barrier);
    for (int round = 0; round < 4; round++)
        SOLVES(lcp_solve(problem, round % 2 ? shared_options : options, result), &p, result);
    CHECK(strstr(lcp_last_error(), message));
    free_all(problem, options, result);
    unplant(&p);
    return NULL;
}

static void host_threads(void) {
    pthread_t threads[THREADS];
    int32_t ids[THREADS];
    pthread_attr_t attributes;
    shared_options = new_options(LCP_METHOD_AUTO);
    CHECK(!pthread_barrier_init(&barrier, NULL, THREADS) && !pthread_attr_init(&attributes));
    CHECK(!pthread_attr_setstacksize(&attributes, SMALL_STACK));
    for (int32_t k = 0; k < THREADS; k++) ids[k] = k, CHECK(!pthread_create(&threads[k], &attributes, work, &ids[k]));
    for (int32_t k = 0; k < THREADS; k++) CHECK(!pthread_join(threads[k], NULL));
    lcp_options_free(shared_options);
}

static int32_t count_threads(void *most, int64_t iteration, double residual) {
    const long now = process_status("Threads:");
    if (now > *(long *)most) *(long *)most = now;
    return iteration < 0 || residual < 0;
}

/* The kernel lists a joined thread for a moment longer. */
static int is_alone(void) {
    for (int k = 0; k < 5000 && process_status("Threads:") > 1; k++) usleep(1000);
    return process_status("Threads:") == 1;
}

static void fork_after_threads(void) {
    planted p = plant(200, 200, 0);
    lcp_problem *problem = problem_of(&p);
    lcp_options *options = new_options(LCP_METHOD_PSOR);
    lcp_result *result = new_result();
    cpu_set_t cores;
    long most = 0;
    CHECK(!sched_getaffinity(0, sizeof cores, &cores));
    OK(lcp_options_set_ordering(options, LCP_ORDERING_COLOURED));
    OK(lcp_options_set_progress(options, count_threads, &most));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    CHECK(most == 1);
    OK(lcp_options_set_threads(options, 2));
    SOLVES(lcp_solve(problem, options, result), &p, result);
    CHECK(most == (CPU_COUNT(&cores) > 1 ? 2 : 1) && is_alone());

    int status = -1;
    const pid_t child = fork();
    if (child == 0) alarm(120);
    else CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
    SOLVES(lcp_solve(problem, options, result), &p, result);
    free_all(problem, options, result);
    unplant(&p);
    if (child == 0) exit(0);
}

int main(void) {
    fork_after_threads();
    host_threads();
    return 0;
}
