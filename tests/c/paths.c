/* Increments with paths, and asset prices. check_paths.py passes the seed, and compares the output with Python. */
#include "check.h"

enum { PATHS = 10, STEPS = 3, TIMES = STEPS + 1 };

static void joint_paths(const vw_kernel *kernel, const vw_curve *mean, uint64_t seed)
{
    const double times[TIMES] = {0, 0.25, 0.3, 1};
    double values[PATHS * TIMES], increments[PATHS * TIMES], later[2][3 * TIMES];
    size_t bytes;
    vw_plan *plan;

    OK(vw_joint_paths(NULL, kernel, 0, TIMES, times, mean, VW_EXACT, seed, PATHS, values, increments));
    report("values", PATHS * TIMES, values);
    report("increments", PATHS * TIMES, increments);
    EXPECT(VW_ERROR_ARGUMENT, vw_joint_paths(NULL, kernel, 0, TIMES, times, mean, VW_EXACT, seed, PATHS, values, NULL));

    OK(vw_plan_joint_paths(NULL, kernel, 0, TIMES, times, mean, VW_EXACT, &plan));
    void *workspace = workspace_for(plan, 3, mean, &bytes);
    OK(vw_execute_joint_paths(NULL, plan, seed, 7, 3, workspace, bytes, later[0], later[1]));
    CHECK(!memcmp(later[0], values + 7 * TIMES, sizeof later[0]));
    CHECK(!memcmp(later[1], increments + 7 * TIMES, sizeof later[1]));
    vw_plan_destroy(plan);

    OK(vw_plan_paths(NULL, kernel, 0, TIMES, times, mean, VW_EXACT, &plan));
    EXPECT(VW_ERROR_ARGUMENT, vw_execute_joint_paths(NULL, plan, seed, 7, 3, workspace, bytes, later[0], later[1]));
    vw_plan_destroy(plan);
    free(workspace);
}

static void one_asset(const vw_kernel *rough, const vw_curve *x0, uint64_t seed)
{
    const double one = 1;
    double prices[PATHS * TIMES], volatility[PATHS * TIMES];
    vw_kernel *constant;
    OK(vw_kernel_constant(NULL, 1, &one, &constant));
    vw_factor factors[] = {
        {sizeof(vw_factor), rough, x0, 0.1, -0.5, 0.2, -0.7, 1},
        {sizeof(vw_factor), constant, x0, 0, -1, 0.3, -0.5, 0.8},
    };

    OK(vw_factor_paths(NULL, 1, factors, 100, 1, STEPS, VW_EXACT, seed, 0, PATHS, prices, volatility));
    report("rough_volatility", PATHS * TIMES, volatility);
    OK(vw_factor_paths(NULL, 2, factors, 100, 1, STEPS, VW_EXACT, seed, 4, PATHS - 4, prices, NULL));
    report("factor_prices", (PATHS - 4) * TIMES, prices);
    EXPECT(VW_ERROR_ARGUMENT, vw_factor_paths(NULL, 2, factors, 0, 1, STEPS, VW_EXACT, seed, 0, 1, prices, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_factor_paths(NULL, 2, factors, 100, 1, 0, VW_EXACT, seed, 0, 1, prices, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_factor_paths(NULL, 2, NULL, 100, 1, STEPS, VW_EXACT, seed, 0, 1, prices, NULL));
    factors[0].degrees = 1.5;
    EXPECT(VW_ERROR_ARGUMENT, vw_factor_paths(NULL, 1, factors, 100, 1, STEPS, VW_EXACT, seed, 0, 1, prices, NULL));
    vw_kernel_destroy(constant);
}

static void two_assets(const vw_kernel *rough, uint64_t seed)
{
    const double eta[] = {0.15, 0.03, 0.05, 0.12}, level[] = {0.2, 0.02, 0.1, 0.18};
    const double leverage[] = {-0.6, -0.4}, spot[] = {100, 95};
    double prices[PATHS * TIMES * 2], X[PATHS * TIMES * 4];
    vw_curve g0 = VW_CURVE_INIT;
    vw_assets model = VW_ASSETS_INIT;
    vw_kernel *kernel;

    OK(vw_kernel_multiply(NULL, rough, 2, eta, 1, &kernel));
    g0.columns = 2;
    g0.values = level;
    model.kernel = kernel;
    model.g0 = &g0;
    model.leverage = leverage;
    OK(vw_assets_paths(NULL, &model, spot, 1, STEPS, VW_HYBRID, seed, 0, PATHS, prices, X));
    report("asset_prices", PATHS * TIMES * 2, prices);
    report("asset_volatility", PATHS * TIMES * 4, X);
    EXPECT(VW_ERROR_ARGUMENT, vw_assets_paths(NULL, &model, NULL, 1, STEPS, VW_EXACT, seed, 0, PATHS, prices, X));
    vw_kernel_destroy(kernel);
}

int main(int argc, char **argv)
{
    const double level = 0.2;
    vw_curve mean = VW_CURVE_INIT;
    vw_kernel *rough;
    CHECK(argc == 2);
    uint64_t seed = strtoull(argv[1], NULL, 10);

    mean.values = &level;
    OK(vw_kernel_riemann_liouville(NULL, 0.1, 1, &rough));
    joint_paths(rough, &mean, seed);
    one_asset(rough, &mean, seed);
    two_assets(rough, seed);
    vw_kernel_destroy(rough);
    return 0;
}
