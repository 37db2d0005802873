/* Several assets. check_assets.py compares what this reports with Python. */
#include "check.h"

int main(void)
{
    const double eta[] = {0.15, 0.03, 0.05, 0.12}, level[] = {0.2, 0.02, 0.1, 0.18}, leverage[] = {-0.6, -0.4};
    const double u[] = {0.3, 2, 0.4, -1}, w[] = {-1, 2, 0.5, 0, 0.5, 0, -2, -1}, T[] = {1, 1};
    const double spread[] = {1, -1}, strike[] = {0, 7}, forward[] = {100, 95, 100, 95};
    const double cross_strike[] = {0.9, 1.1}, cross_forward[] = {1, 1};
    const int all = VW_ASSETS_KERNEL + VW_ASSETS_G0 + VW_ASSETS_CORRELATION;
    double values[2], errors[2], deltas[4], jacobian[24];
    ptrdiff_t parameters;
    vw_kernel *rough, *kernel;
    vw_curve g0 = VW_CURVE_INIT;
    vw_assets model = VW_ASSETS_INIT;
    vw_pair_options options = VW_PAIR_OPTIONS_INIT;

    OK(vw_kernel_riemann_liouville(NULL, 0.1, 1, &rough));
    OK(vw_kernel_multiply(NULL, rough, 2, eta, 1, &kernel));
    g0.columns = 2;
    g0.values = level;
    model.kernel = kernel;
    model.g0 = &g0;
    model.leverage = leverage;

    OK(vw_assets_transform(NULL, &model, 1, u, w, T, 1e-8, values, errors));
    report("transform", 2, values);
    EXPECT(VW_INACCURATE, vw_assets_transform(NULL, &model, 1, u, NULL, T, 1e-17, values, NULL));

    OK(vw_assets_parameter_count(NULL, &model, all, &parameters));
    CHECK(parameters == 12);
    options.weights = spread;
    options.count = 2;
    options.strike = strike;
    options.T = T;
    options.forward = forward;
    OK(vw_assets_prices(NULL, &model, &options, 0, 1e-6, values, NULL, NULL, NULL));
    report("prices", 2, values);
    OK(vw_assets_prices(NULL, &model, &options, 0, 1e-6, values, errors, deltas, NULL));
    report("deltas", 4, deltas);
    OK(vw_assets_prices(NULL, &model, &options, all, 1e-6, values, errors, NULL, jacobian));
    report("jacobian", 24, jacobian);

    OK(vw_assets_implied_vols(NULL, &model, 0, 1, 2, cross_strike, T, cross_forward, VW_ASSETS_CORRELATION, 1e-5,
                              values, errors, jacobian));
    report("vols", 2, values);
    report("vol_jacobian", 4, jacobian);

    EXPECT(VW_ERROR_ARGUMENT, vw_assets_prices(NULL, &model, &options, all, 1e-6, values, NULL, NULL, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_assets_parameter_count(NULL, &model, 8, &parameters));
    EXPECT(VW_ERROR_ARGUMENT, vw_assets_implied_vols(NULL, &model, 2, -1, 2, cross_strike, T, cross_forward, 0, 1e-5,
                                                     values, NULL, NULL));
    options.on = VW_ON_MAXIMUM;
    EXPECT(VW_ERROR_ARGUMENT, vw_assets_prices(NULL, &model, &options, 0, 1e-6, values, NULL, NULL, NULL));
    model.leverage = spread;
    EXPECT(VW_ERROR_ARGUMENT, vw_assets_transform(NULL, &model, 1, u, NULL, T, 1e-8, values, NULL));

    vw_kernel_destroy(kernel);
    vw_kernel_destroy(rough);
    return 0;
}
