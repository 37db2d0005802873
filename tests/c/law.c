/* The law of the integral, the kinds of curve, and conditioning. check_law.py compares the reports with Python. */
#include "check.h"

static int turn_of_year(void *user, ptrdiff_t n, const double *times, double *out)
{
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = 0.2 + 0.05 * (fmod(times[i], 1) >= 1 - 1.0 / 365);
    return user != NULL;
}

static void laws(vw_context *context, const vw_kernel *kernel)
{
    const char *names[] = {"pdf", "cdf",      "sf",      "ppf",    "isf",     "call",
                           "put", "vol_call", "vol_put", "moment", "cumulant"};
    const double w = 1, levels[] = {0.2, 0.25}, x[] = {0.06, 0.25}, orders[] = {1, 3}, z[] = {3, 40, -1e3, 0};
    double values[4], errors[4];
    vw_curve forward = VW_CURVE_INIT;
    forward.scenarios = 2, forward.values = levels;
    for (int question = VW_LAW_PDF; question <= VW_LAW_CUMULANT; question++) {
        OK(vw_integral_law(context, kernel, &w, 0.5, 1.5, &forward, 0.01, question, 2,
                           question == VW_LAW_CUMULANT ? orders : x, values, errors));
        CHECK(errors[0] <= 1e-6 * values[0] + 1e-8);
        report(names[question], 4, values);
    }
    EXPECT(VW_ERROR_ARGUMENT, vw_integral_law(context, kernel, &w, 0, 1, NULL, 0, 11, 2, x, values, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_integral_law(context, kernel, &w, 0, 1, NULL, -1, 0, 2, x, values, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_integral_law(context, kernel, &w, 0, 1, NULL, 0, VW_LAW_PPF, 2, z, values, NULL));
    CHECK(strstr(vw_context_message(context), "x must be in [0, 1]"));
    EXPECT(VW_ERROR_ARGUMENT, vw_integral_law(context, NULL, &w, 0, 1, NULL, 0, 0, 2, x, values, NULL));

    forward.scenarios = 1;
    OK(vw_integral_laplace(context, kernel, &w, 0.5, 1.5, &forward, 0.01, 2, z, values, errors));
    CHECK(isinf(values[2]));
    report("laplace", 2, values);
}

static void curves(vw_context *context, const vw_kernel *kernel)
{
    const double w = 1, one = 1, times[] = {0, 0.3, 0.7}, levels[] = {0.2, 0.3, 0.1}, at[] = {0.29, 0.7 - 0.4, 50};
    double values[3];
    vw_piecewise steps = VW_STEP_CURVE_INIT;
    steps.curve.knots = 3, steps.curve.times = times, steps.curve.values = levels;
    OK(vw_curve_values(context, &steps.curve, 1, 3, at, values));
    CHECK(values[0] == 0.2 && values[1] == 0.3 && values[2] == 0.1);
    OK(vw_power_swaps(context, kernel, &w, 0, 2, 1, &one, &steps.curve, 0, values, NULL));
    report("steps", 1, values);
    steps.kind = 2;
    EXPECT(VW_ERROR_ARGUMENT, vw_curve_values(context, &steps.curve, 1, 3, at, values));

    vw_curve *resolved = NULL;
    OK(vw_curve_from_function(context, turn_of_year, NULL, 1, 1, 0, 50, &resolved));
    CHECK(resolved->knots == 101);
    OK(vw_power_swaps(context, kernel, &w, 0, 50, 1, &one, resolved, 0, values, NULL));
    report("function", 1, values);
    vw_curve_destroy(resolved);
    EXPECT(VW_ERROR_CALLBACK, vw_curve_from_function(context, turn_of_year, values, 1, 1, 0, 50, &resolved));
    CHECK(resolved == NULL);
    EXPECT(VW_ERROR_ARGUMENT, vw_curve_from_function(context, turn_of_year, NULL, 1, 1, 1, 1, &resolved));
}

static void conditioning(vw_context *context, const vw_kernel *kernel)
{
    const double w = 1, half = 0.5, level = 0.15, s[] = {0.4, 2};
    const double times[] = {0.1, 0.3, 0.5}, seen[] = {0.16, 0.14, 0.17, 0.1, 0.2, 0.1};
    double values[4];
    vw_curve g0 = VW_CURVE_INIT, *forward = NULL;
    vw_history history = VW_HISTORY_INIT;
    g0.values = &level;
    history.scenarios = 2, history.count = 3, history.times = times, history.values = seen;
    OK(vw_conditional_mean(context, kernel, &g0, &history, 2, s, values));
    report("means", 4, values);
    EXPECT(VW_ERROR_ARGUMENT, vw_forward_curve(context, kernel, &g0, &history, 3, &forward));

    history.scenarios = 1;
    OK(vw_forward_curve(context, kernel, &g0, &history, 3, &forward));
    OK(vw_power_swaps(context, kernel, &w, 0.5, 3, 1, &half, forward, 0, values, NULL));
    report("conditioned", 1, values);
    vw_curve_destroy(forward);
    EXPECT(VW_ERROR_ARGUMENT, vw_forward_curve(context, kernel, &g0, &history, 0.5, &forward));
    EXPECT(VW_ERROR_ARGUMENT, vw_conditional_mean(context, kernel, &g0, NULL, 2, s, values));
}

int main(void)
{
    vw_context *context;
    vw_kernel *kernel;
    OK(vw_context_create(NULL, &context));
    OK(vw_kernel_riemann_liouville(context, 0.1, 0.1, &kernel));
    laws(context, kernel);
    curves(context, kernel);
    conditioning(context, kernel);
    vw_kernel_destroy(kernel);
    vw_context_destroy(context);
    return 0;
}
