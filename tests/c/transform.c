/* The gradient of log L, and the terminal transform. */
#include "check.h"

int main(void)
{
    const double times[] = {0, 0.5, 2}, levels[] = {0.2, 0.3, 0.1};
    const double w[] = {1, 2}, T[] = {1, 1.5}, negative = -1;
    double derivatives[14], errors[14], values[2];
    vw_curve forward = VW_CURVE_INIT;
    vw_kernel *kernel;
    ptrdiff_t entries;

    forward.knots = 3;
    forward.times = times;
    forward.values = levels;
    OK(vw_kernel_riemann_liouville(NULL, 0.1, 0.5, &kernel));
    OK(vw_sensitivity_count(NULL, kernel, &forward, &entries));
    CHECK(entries == 7);
    OK(vw_log_laplace_sensitivities(NULL, kernel, 0.25, 2, w, T, &forward, derivatives, errors));
    report("derivatives", 14, derivatives);
    for (int i = 0; i < 14; i++)
        CHECK(errors[i] < 1e-5);
    OK(vw_log_terminal_laplace(NULL, kernel, 0.25, 2, w, T, &forward, values, NULL));
    report("terminal", 2, values);

    OK(vw_log_laplace_sensitivities(NULL, kernel, 0, 0, NULL, NULL, NULL, NULL, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_log_laplace_sensitivities(NULL, kernel, 0, 1, &negative, T, NULL, derivatives, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_log_laplace_sensitivities(NULL, kernel, 0, 1, w, T, NULL, NULL, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_log_terminal_laplace(NULL, kernel, 0.25, 1, w, T, NULL, values, NULL));
    vw_kernel_destroy(kernel);
    return 0;
}
