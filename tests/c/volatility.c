/* Several factors, Greeks, slopes, the transform and swaps, for check_volatility.py to compare with Python. */
#include "check.h"

static const double strike[] = {90, 110, 40}, T[] = {1, 0.25, 0.1}, forward[] = {100, 101, 100};

static void quotes(const vw_factor *factors)
{
    static const char *names[] = {"call", "put", "digital_call", "digital_put", "implied_vol", "call_delta",
                                  "put_delta", "digital_call_delta", "digital_put_delta", "gamma"};
    double out[3], errors[3], slopes[3 * 18];
    ptrdiff_t length;
    for (int quote = VW_CALL; quote <= VW_GAMMA; quote++) {
        double tolerance = quote == VW_IMPLIED_VOLATILITY ? 1e-5 : 1e-7;
        OK(vw_factor_smile(NULL, 2, factors, quote, 3, strike, T, forward, tolerance, out, errors, NULL));
        CHECK(errors[0] > 0 && errors[0] < 1e-5);
        report(names[quote], 3, out);
    }
    OK(vw_factor_slope_count(NULL, 2, factors, &length));
    CHECK(length == 18);
    OK(vw_factor_smile(NULL, 2, factors, VW_CALL, 2, strike, T, forward, 1e-8, out, NULL, slopes));
    report("slopes", 2 * 18, slopes);
}

static void transforms_and_swaps(const vw_factor *factors)
{
    const double u[] = {0.5, 3, -1, 1}, w[] = {0, 0, -0.5, 2}, q[] = {1, 0.5};
    const double ends[] = {0.5, 2}, totals[] = {0.03, 0.14};
    double out[4];
    OK(vw_factor_transform(NULL, 2, factors, 2, u, w, T, 1e-8, out, NULL));
    report("transform", 4, out);
    OK(vw_factor_power_swaps(NULL, 2, factors, 2, q, T, 0.01, out, NULL));
    report("swaps", 2, out);
    OK(vw_factor_fit_variance_swaps(NULL, 2, factors, 2, ends, totals, out, NULL));
    report("steps", 2, out);
}

static void refusals(const vw_factor *factors)
{
    const double far[] = {-300, 0}, none[] = {0, 0}, small = 1e-6;
    double out[3];
    vw_factor bad = factors[0];
    bad.nu = -0.1;
    EXPECT(VW_ERROR_ARGUMENT,
           vw_factor_smile(NULL, 1, &bad, VW_CALL, 1, strike, T, forward, 1e-7, out, NULL, NULL));
    bad.nu = 0.1, bad.degrees = 1.5;
    EXPECT(VW_ERROR_ARGUMENT, vw_factor_power_swaps(NULL, 1, &bad, 1, T, T, 0, out, NULL));
    EXPECT(VW_ERROR_ARGUMENT,
           vw_factor_smile(NULL, 0, factors, VW_CALL, 1, strike, T, forward, 1e-7, out, NULL, NULL));
    EXPECT(VW_ERROR_ARGUMENT,
           vw_factor_smile(NULL, 2, NULL, VW_CALL, 1, strike, T, forward, 1e-7, out, NULL, NULL));
    EXPECT(VW_ERROR_ARGUMENT,
           vw_factor_smile(NULL, 2, factors, 10, 1, strike, T, forward, 1e-7, out, NULL, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_factor_transform(NULL, 2, factors, 1, far, none, T, 1e-8, out, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_factor_fit_variance_swaps(NULL, 2, factors, 1, T, &small, out, NULL));
}

/* Strong reversion and a kinked x0 need the closed form, which must also fit in a plan's workspace. */
static void planned(const vw_factor *factor)
{
    vw_stein_stein model = VW_STEIN_STEIN_INIT;
    vw_plan *plan;
    size_t bytes;
    double out[3];
    model.kernel = factor->kernel, model.x0 = factor->x0;
    model.theta = 3, model.kappa = -20, model.nu = 0.3, model.rho = -0.7;
    OK(vw_plan_smile(NULL, 3, strike, T, forward, 1e-7, &plan));
    void *workspace = workspace_for(plan, 0, factor->x0, &bytes);
    CHECK(bytes <= 4000000);
    OK(vw_execute_smile(NULL, plan, &model, VW_PUT, workspace, bytes, out, NULL));
    report("planned", 3, out);
    free(workspace);
    vw_plan_destroy(plan);
}

int main(void)
{
    const double one = 1, level = 0.1, times[] = {0, 0.5, 2}, levels[] = {0.1, 0.14, 0.12};
    vw_kernel *rough, *constant;
    vw_curve curve = VW_CURVE_INIT, flat = VW_CURVE_INIT;
    vw_factor factors[] = {VW_FACTOR_INIT, VW_FACTOR_INIT};
    OK(vw_kernel_riemann_liouville(NULL, 0.2, 1, &rough));
    OK(vw_kernel_constant(NULL, 1, &one, &constant));
    curve.knots = 3, curve.times = times, curve.values = levels, flat.values = &level;
    factors[0].kernel = rough, factors[0].x0 = &curve;
    factors[0].theta = 0.05, factors[0].kappa = -0.5, factors[0].nu = 0.1, factors[0].rho = -0.7;
    factors[0].degrees = 2;
    factors[1].kernel = constant, factors[1].x0 = &flat;
    factors[1].kappa = -1.5, factors[1].nu = 0.5, factors[1].rho = -0.8, factors[1].degrees = 0.25;

    quotes(factors);
    transforms_and_swaps(factors);
    refusals(factors);
    planned(factors);
    vw_kernel_destroy(rough);
    vw_kernel_destroy(constant);
    return 0;
}
