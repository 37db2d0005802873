/* Options on rates. check_rate_options.py compares what is reported with Python. */
#include "check.h"

static const double MATURITIES[] = {1, 5, 10}, DISCOUNT_FACTORS[] = {0.96, 0.86, 0.75}, ONE = 1, LEVEL = 0.15;
static const double SWAP[] = {2, 3, 4, 5}, STRIP[] = {1, 1.5, 2}, BEGUN[] = {-0.2, 0.8, 1.3};

static const vw_rate_option OPTIONS[] = {
    {VW_SWAPTION, 1, 0.03, 4, SWAP, 0, 0},
    {VW_CAP, 0, 0.03, 3, STRIP, 0, 0},
    {VW_COMPOUNDED_CAP, 1, 0.03, 3, BEGUN, 0, 0.006},
    {VW_BOND_OPTION, 0, 1.01, 4, SWAP, 0.035, 0},
};

static void today(const vw_rate_model *model)
{
    double values[4], errors[4], kernel[8], Q[4], curve[4], pillars[12], slopes[14];
    OK(vw_rate_options(NULL, model, 4, OPTIONS, VW_OPTION_PRICES, values, errors));
    CHECK(errors[0] > 0 && errors[0] <= 1e-6 * values[0]);
    report("prices", 4, values);
    OK(vw_rate_options(NULL, model, 3, OPTIONS, VW_NORMAL_VOLS, values, NULL));
    report("volatilities", 3, values);

    vw_rate_option_jacobian jacobian = VW_RATE_OPTION_JACOBIAN_INIT;
    jacobian.kernel = kernel, jacobian.Q = Q, jacobian.curve = curve;
    jacobian.discount_factors = pillars, jacobian.log_bonds = slopes;
    OK(vw_rate_option_sensitivities(NULL, model, 4, OPTIONS, VW_OPTION_PRICES, values, NULL, &jacobian));
    /* A price is homogeneous in today's bonds. */
    CHECK(fabs(slopes[0] + slopes[1] + slopes[2] + slopes[3] - values[0]) < 1e-10);
    report("kernel", 6, kernel);
    report("Q", 3, Q);
    report("g0", 3, curve);
    report("discount_factors", 9, pillars);
}

static void later(vw_rate_model model)
{
    double levels[] = {0.17, 0.12}, values[4];
    vw_curve forward = VW_CURVE_INIT;
    forward.values = levels, forward.scenarios = 2;
    model.t = 0.5, model.forward = &forward;
    OK(vw_rate_options(NULL, &model, 2, OPTIONS, VW_OPTION_PRICES, values, NULL));
    report("later", 4, values);
    vw_rate_option_jacobian jacobian = VW_RATE_OPTION_JACOBIAN_INIT;
    EXPECT(VW_ERROR_ARGUMENT,
           vw_rate_option_sensitivities(NULL, &model, 2, OPTIONS, VW_OPTION_PRICES, values, NULL, &jacobian));
}

static void refusals(const vw_rate_model *model)
{
    double value = 1, backwards[] = {2, 1};
    vw_rate_option option = OPTIONS[0];
    OK(vw_rate_options(NULL, model, 0, NULL, VW_OPTION_PRICES, NULL, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_rate_options(NULL, model, 1, NULL, VW_OPTION_PRICES, &value, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_rate_options(NULL, model, 1, &option, 7, &value, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_rate_options(NULL, model, 1, OPTIONS + 3, VW_NORMAL_VOLS, &value, NULL));
    EXPECT(VW_ERROR_ARGUMENT,
           vw_rate_option_sensitivities(NULL, model, 1, &option, VW_OPTION_PRICES, &value, NULL, NULL));
    option.strike = -0.05;
    EXPECT(VW_INACCURATE, vw_rate_options(NULL, model, 1, &option, VW_NORMAL_VOLS, &value, NULL));
    CHECK(value == 0);
    option.count = 1;
    EXPECT(VW_ERROR_ARGUMENT, vw_rate_options(NULL, model, 1, &option, VW_OPTION_PRICES, &value, NULL));
    option.count = 2, option.dates = backwards;
    EXPECT(VW_ERROR_ARGUMENT, vw_rate_options(NULL, model, 1, &option, VW_OPTION_PRICES, &value, NULL));
    option.dates = BEGUN;
    EXPECT(VW_ERROR_ARGUMENT, vw_rate_options(NULL, model, 1, &option, VW_OPTION_PRICES, &value, NULL));
}

int main(void)
{
    vw_kernel *kernel;
    OK(vw_kernel_riemann_liouville(NULL, 0.1, 0.04, &kernel));
    vw_curve g0 = VW_CURVE_INIT;
    g0.values = &LEVEL;
    vw_rate_model model = VW_RATE_MODEL_INIT;
    model.kernel = kernel, model.Q = &ONE, model.g0 = &g0;
    model.pillars = 3, model.maturities = MATURITIES, model.discount_factors = DISCOUNT_FACTORS;
    today(&model);
    later(model);
    refusals(&model);
    vw_kernel_destroy(kernel);
    return 0;
}
