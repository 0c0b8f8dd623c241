/* A streaming pass, a += b, over as many bytes as the problem's arrays hold, on `threads` threads.
 * No solver that is limited by memory can gain more from a second thread than this does. */
#include "runner.h"

static double *a, *b;
static size_t length;
static int threads;

static void stream(void) {
#pragma omp parallel for num_threads(threads)
    for (size_t i = 0; i < length; i++) a[i] += b[i];
}

int main(int argc, char **argv) {
    read_job(argc, argv);
    threads = (int)number_option("threads", 1);
    length = (12 * (size_t)job.starts[job.n] + 36 * (size_t)job.n) / (2 * sizeof(double));
    a = allocate(length, sizeof(double));
    b = allocate(length, sizeof(double));
    for (size_t i = 0; i < length; i++) a[i] = b[i] = 1;
    job.iterations = 1;
    write_answer(measure(NULL, stream));
    return 0;
}
