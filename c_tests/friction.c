/* Three unit masses in a plane, pressed on the ground or lifted off it, and pushed along it. */
#include "check.h"

int main(void) {
    const double diagonal[] = {1, 1, 1, 1, 1, 1}, beside[5] = {0}, q[] = {-2, 0.5, -2, -3, 1, 4};
    const double mu[] = {0.5, 0.5, 0.5}, exact[] = {2, -0.5, 2, 1, 0, 0}, convex[] = {2, -0.5, 2.8, 1.4, 0.8, -0.4};
    const int32_t normals[] = {0, 2, 4}, states[] = {LCP_CONTACT_STICKING, LCP_CONTACT_SLIDING, LCP_CONTACT_OPEN};
    lcp_problem *problem = new_problem(6);
    lcp_options *options = new_options(LCP_METHOD_LEMKE);
    lcp_result *result = new_result();
    OK(lcp_problem_set_tridiagonal(problem, beside, diagonal, beside));
    OK(lcp_problem_set_q(problem, q));
    OK(lcp_problem_set_friction(problem, 3, 2, normals, mu, LCP_CONVEX_CONE));
    OK(lcp_solve_psor(problem, NULL, result));
    CHECK(distance(6, lcp_result_x(result), convex) < 1e-12);
    OK(lcp_problem_set_friction(problem, 3, 2, normals, mu, 0));

    GIVES(lcp_problem_set_friction(problem, 3, 7, normals, mu, 0), LCP_ERROR_ARGUMENT, "dimension is 7");
    GIVES(lcp_problem_set_friction(problem, -1, 2, normals, mu, 0), LCP_ERROR_ARGUMENT, "count is -1");
    GIVES(lcp_problem_set_friction(problem, 3, 3, normals, mu, 0), LCP_ERROR_ARGUMENT, "too few");
    GIVES(lcp_problem_set_friction(problem, 2, 3, normals, mu, 0), LCP_ERROR_ARGUMENT, "normals[1] is 2, but normals[0] is 0");
    GIVES(lcp_problem_set_friction(problem, 3, 2, normals, mu, LCP_ONE_BASED), LCP_ERROR_ARGUMENT, "normals(1) is 0");
    GIVES(lcp_problem_set_friction(problem, 1, 3, normals + 2, mu, 0), LCP_ERROR_ARGUMENT, "from 0 to 5");
    GIVES(lcp_problem_set_friction(problem, 3, 2, normals, mu, LCP_ROW_MAJOR), LCP_ERROR_ARGUMENT, "flags is 2");
    GIVES(lcp_problem_set_friction(problem, 3, 2, normals, q, 0), LCP_ERROR_ARGUMENT, "mu[0] is -2");
    GIVES(lcp_problem_set_friction(problem, 1, 2, normals, (const double[]){NAN}, 0), LCP_ERROR_ARGUMENT, "mu[0] is NaN");
    GIVES(lcp_problem_set_friction(problem, 3, 2, NULL, mu, 0), LCP_ERROR_NULL, "normals");
    GIVES(lcp_solve(problem, options, result), LCP_ERROR_UNSUPPORTED, "friction");

    OK(lcp_solve(problem, NULL, result));
    CHECK(distance(6, lcp_result_x(result), exact) < 1e-12);
    CHECK(lcp_result_contacts(result) == 3 && !memcmp(lcp_result_contact_states(result), states, sizeof states));

    /* With cohesion the second sticks, and the third drags though it is open. */
    OK(lcp_problem_set_shear_limits(problem, (const double[]){0, 2.5, 1}));
    GIVES(lcp_problem_set_shear_limits(problem, q), LCP_ERROR_ARGUMENT, "limits[0] is -2");
    GIVES(lcp_problem_set_shear_limits(problem, (const double[]){0, NAN, 0}), LCP_ERROR_ARGUMENT, "limits[1] is NaN");
    OK(lcp_problem_set_friction(problem, 3, 2, normals, mu, 0));
    OK(lcp_solve(problem, NULL, result));
    CHECK(distance(6, lcp_result_x(result), (const double[]){2, -0.5, 2, 3, 0, -1}) < 1e-9);
    OK(lcp_problem_set_shear_limits(problem, NULL));
    OK(lcp_solve(problem, NULL, result));
    CHECK(distance(6, lcp_result_x(result), exact) < 1e-12);
    CHECK(lcp_problem_contacts(problem) == 3 && lcp_problem_contacts(NULL) == -1);

    OK(lcp_problem_set_friction(problem, 0, 0, NULL, NULL, 0));
    GIVES(lcp_problem_set_shear_limits(problem, mu), LCP_ERROR_ARGUMENT, "no contacts");
    OK(lcp_solve(problem, options, result));
    CHECK(distance(6, lcp_result_x(result), (const double[]){2, 0, 2, 3, 0, 0}) < 1e-12);
    CHECK(lcp_result_contacts(result) == 0 && !lcp_result_contact_states(result));
    CHECK(lcp_result_contacts(NULL) == -1 && !lcp_result_contact_states(NULL));
    free_all(problem, options, result);
    return 0;
}
