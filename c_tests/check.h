/* Checks for the C and C++ tests. A test that passes prints nothing. */
#ifndef CHECK_H
#define CHECK_H

#include <lcp.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

#define CHECK(condition) check((condition) != 0, __FILE__, __LINE__, #condition)
#define NEAR(actual, wanted, error) CHECK(fabs((actual) - (wanted)) <= (error))
#define OK(call) CHECK((call) == LCP_OK)
/* The call gives this status, and a message that holds these words. */
#define GIVES(call, status, words) CHECK((call) == (status) && strstr(lcp_last_error(), words))

static inline void check(int holds, const char *file, int line, const char *text) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s\nlast message: %s\n", file, line, text, lcp_last_error());
    exit(1);
}

static inline lcp_problem *new_problem(int64_t n) {
    lcp_problem *problem = NULL;
    OK(lcp_problem_new(n, &problem));
    return problem;
}

static inline lcp_options *new_options(int32_t method) {
    lcp_options *options = NULL;
    OK(lcp_options_new(&options));
    OK(lcp_options_set_method(options, method));
    return options;
}

static inline lcp_result *new_result(void) {
    lcp_result *result = NULL;
    OK(lcp_result_new(&result));
    return result;
}

static inline void free_all(lcp_problem *problem, lcp_options *options, lcp_result *result) {
    lcp_problem_free(problem);
    lcp_options_free(options);
    lcp_result_free(result);
}

/* The largest difference; NaN is never close. */
static inline double distance(int64_t n, const double *a, const double *b) {
    double largest = 0;
    for (int64_t i = 0; i < n; i++) {
        const double difference = fabs(a[i] - b[i]);
        if (difference != difference) return 1e300;
        if (difference > largest) largest = difference;
    }
    return largest;
}

#endif
