/* The one-call drivers, from C. */
#include "check.h"

int main(void) {
    const int32_t n = 2, lda = 3, none = 0, negative = -1;
    const int32_t starts[] = {0, 2, 4}, cols[] = {0, 1, 0, 1}, starts1[] = {1, 3, 5}, cols1[] = {1, 2, 1, 2};
    const double a[] = {2, 3, NAN, 1, 4}, values[] = {2, 1, 3, 4}, sub = 3, diag[] = {2, 4}, sup = 1;
    const double q[] = {-2, 1}, upper[] = {0.5, 1e30}, solution[] = {1, 0}, slack[] = {0, 4};
    double x[2], w[2];
    int32_t info = 99;

    for (int k = 0; k < 4; k++) {
        x[0] = x[1] = w[0] = w[1] = NAN;
        if (k == 0) lcp_dense_(&n, a, &lda, q, NULL, NULL, x, w, &info);
        if (k == 1) lcp_csr_(&n, starts, cols, values, q, NULL, NULL, x, w, &info);
        if (k == 2) lcp_csr_(&n, starts1, cols1, values, q, NULL, NULL, x, w, &info);
        if (k == 3) lcp_tridiagonal_(&n, &sub, diag, &sup, q, NULL, NULL, x, w, &info);
        CHECK(info == LCP_OK && distance(2, x, solution) < 1e-12 && distance(2, w, slack) < 1e-12);
    }

    memcpy(x, q, sizeof x);
    lcp_dense_(&n, a, &lda, x, NULL, upper, x, NULL, &info);
    CHECK(info == LCP_OK && x[0] == 0.5 && x[1] == 0);
    lcp_csr_(&none, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &info);
    OK(info);

    lcp_dense_(&negative, a, &lda, q, NULL, NULL, x, w, &info);
    GIVES(info, LCP_ERROR_ARGUMENT, "lcp_dense: n is -1");
    lcp_dense_(&n, a, &n, q, NULL, NULL, x, w, &info);
    GIVES(info, LCP_ERROR_ARGUMENT, "(row 1, column 2) is NaN");
    lcp_tridiagonal_(&n, &sub, a + 1, &sup, q, NULL, NULL, x, w, &info);
    GIVES(info, LCP_ERROR_ARGUMENT, "diag(2) is NaN");
    lcp_dense_(&n, a, &lda, q, NULL, NULL, NULL, w, &info);
    GIVES(info, LCP_ERROR_NULL, "x is NULL");
    lcp_dense_(&n, a, &lda, q, NULL, NULL, x, w, NULL);
    CHECK(strstr(lcp_last_error(), "info is NULL") && x[0] == 0.5);

    char text[] = "............";
    const int32_t length = 9;
    lcp_message_(text, &length);
    CHECK(strcmp(text, "lcp_dense...") == 0);
    return 0;
}
