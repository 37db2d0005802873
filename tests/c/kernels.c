/* Kernels' parameters, and the kernels that values.c does not make. */
#include "check.h"

static void report_kernel(const char *name, const vw_kernel *kernel, int entries)
{
    double t = 20.25, s = 0.5, values[8];
    OK(vw_kernel_values(NULL, kernel, 1, &t, &s, values));
    OK(vw_kernel_covariances(NULL, kernel, 0.1, 1, &s, &t, values + entries));
    report(name, 2 * entries, values);
}

static void parameters(void)
{
    double rate = 2, scale = 0.5, matrix[4] = {1, 0, 0.6, 0.8}, values[9], low[9], high[9];
    vw_kernel *parts[2], *pair, *mixed, *moved;
    ptrdiff_t count;
    OK(vw_kernel_shifted_fractional(NULL, -0.2, 0.1, 1, &parts[0]));
    OK(vw_kernel_exponential(NULL, 1, &rate, &scale, &parts[1]));
    OK(vw_kernel_combine(NULL, VW_DIAGONAL, 2, (const vw_kernel *const *) parts, &pair));
    OK(vw_kernel_multiply(NULL, pair, 2, matrix, 1, &mixed));
    vw_kernel_destroy(parts[0]);
    vw_kernel_destroy(parts[1]);
    vw_kernel_destroy(pair);

    OK(vw_kernel_parameter_count(NULL, mixed, &count));
    CHECK(count == 9);
    OK(vw_kernel_parameters(NULL, mixed, values, low, high));
    OK(vw_kernel_parameters(NULL, mixed, NULL, NULL, NULL));
    CHECK(low[0] == -0.5 && high[0] == 1 && low[1] == 0 && isinf(high[8]));
    report("parameters", 9, values);

    values[0] = 1.5;
    EXPECT(VW_ERROR_ARGUMENT, vw_kernel_replace(NULL, mixed, values, &moved));
    CHECK(moved == NULL);
    EXPECT(VW_ERROR_ARGUMENT, vw_kernel_replace(NULL, mixed, NULL, &moved));
    values[0] = 0.3, values[3] = 0.1, values[6] = -0.2;
    OK(vw_kernel_replace(NULL, mixed, values, &moved));
    vw_kernel_destroy(mixed);
    memset(values, 0, sizeof(values));
    report_kernel("moved", moved, 4);
    vw_kernel_destroy(moved);
}

static void cancelling(void)
{
    double weights[2] = {1e12, -1e12}, rates[2] = {1, 1 + 1e-12}, t = 1, s = 0, value;
    vw_kernel *kernel;
    OK(vw_kernel_sum_of_exponentials(NULL, 1, 2, weights, rates, &kernel));
    EXPECT(VW_INACCURATE, vw_kernel_values(NULL, kernel, 1, &t, &s, &value));
    EXPECT(VW_INACCURATE, vw_kernel_covariances(NULL, kernel, 0, 1, &t, &t, &value));
    vw_kernel_destroy(kernel);
}

int main(void)
{
    vw_kernel *humped;
    OK(vw_kernel_humped(NULL, 0.01, 0.02, 0.3, &humped));
    report_kernel("humped", humped, 1);
    vw_kernel_destroy(humped);
    parameters();
    cancelling();
    return 0;
}
