/* Calls every export, and prints what it gets. */
#include "check.h"

static const double MIX[] = {0.8, 0.3, -0.2, 0.6}, W[] = {1, 0.4, 0.4, 0.7};
static vw_context *context;

static void show(const char *name, vw_kernel *kernel, int d)
{
    double out[9], t = 0.9, s = 0.4, T = 1, scalar = 0.8;
    OK(vw_kernel_values(context, kernel, 1, &t, &s, out));
    OK(vw_kernel_covariances(context, kernel, 0.1, 1, &s, &t, out + d * d));
    OK(vw_log_laplace(context, kernel, NULL, 0, 1, d == 1 ? &scalar : W, &T, NULL, out + 2 * d * d, NULL));
    report(name, 2 * d * d + 1, out);
    vw_kernel_destroy(kernel);
}

static void kernels(void)
{
    vw_kernel *k, *parts[2];
    OK(vw_kernel_constant(context, 2, MIX, &k));
    show("constant_matrix", k, 2);
    OK(vw_kernel_exponential(context, 2, (double[]){1, 1, 0, 1}, MIX, &k));
    show("defective", k, 2);
    OK(vw_kernel_sum_of_exponentials(context, 1, 3, (double[]){1, -0.6, 2}, (double[]){0, 2, 25}, &k));
    show("signed_sum", k, 1);
    OK(vw_kernel_damped_oscillation(context, 0.5, 4, 0.3, 1, &k));
    show("oscillation", k, 1);
    OK(vw_kernel_riemann_liouville(context, 0.1, 0.6, &k));
    show("rough", k, 1);
    OK(vw_kernel_fractional_brownian(context, 0.15, 1, &k));
    show("rough_fBm", k, 1);
    OK(vw_kernel_brownian_bridge(context, 2.5, 0.9, &k));
    show("bridge", k, 1);
    OK(vw_kernel_tempered_fractional(context, 0.2, 2, 1, &k));
    show("tempered", k, 1);
    OK(vw_kernel_shifted_fractional(context, 0.1, 0.05, 1, &k));
    show("shifted", k, 1);
    OK(vw_kernel_mittag_leffler(context, 0.2, 1.5, 1, &k));
    show("Mittag-Leffler", k, 1);
    OK(vw_kernel_callback(context, 1, 1, 0.2, tempered, NULL, &k));
    show("convolution", k, 1);
    OK(vw_kernel_callback(context, 1, 0, 0.2, tempered, NULL, &k));
    show("convolution", k, 1);

    OK(vw_kernel_exponential(context, 1, (double[]){1}, (double[]){1}, &parts[1]));
    OK(vw_kernel_riemann_liouville(context, 0.2, 1, &parts[0]));
    OK(vw_kernel_combine(context, VW_STAR, 2, (const vw_kernel *const *) parts, &k));
    vw_kernel_destroy(parts[0]);
    show("star", k, 1);
    OK(vw_kernel_riemann_liouville(context, 0.25, 1, &parts[0]));
    OK(vw_kernel_combine(context, VW_DIAGONAL, 2, (const vw_kernel *const *) parts, &k));
    for (int on_left = 0; on_left < 2; on_left++) {
        vw_kernel_destroy(parts[on_left]);
        OK(vw_kernel_multiply(context, k, 2, MIX, on_left, &parts[on_left]));
        show(on_left ? "left_product" : "right_product", parts[on_left], 2);
    }
    vw_kernel_destroy(k);
}

static void transforms(void)
{
    vw_kernel *kernel, *scalar;
    vw_plan *plan;
    double one = 1, out[8], errors[8], values[2 * 3 * 2 * 3];
    size_t bytes;
    OK(vw_kernel_fractional_brownian(NULL, 0.1, 1, &kernel));
    OK(vw_log_laplace(NULL, kernel, NULL, 0, 1, &one, &one, NULL, out, errors));
    CHECK(errors[0] > 0 && errors[0] < 1e-8);
    report("reference", 1, out);
    EXPECT(VW_INACCURATE, vw_log_laplace(context, kernel, NULL, 0, 1, (double[]){1e7}, &one, NULL, out, errors));
    CHECK(errors[0] > -1e-8 * out[0] && strstr(vw_context_message(context), "tolerance"));
    vw_kernel_destroy(kernel);

    OK(vw_kernel_riemann_liouville(context, 0.3, 1, &scalar));
    OK(vw_kernel_multiply(context, scalar, 2, MIX, 1, &kernel));
    vw_kernel_destroy(scalar);
    for (int i = 0; i < 36; i++)
        values[i] = 0.3 * sin(i);
    vw_curve forward = {sizeof forward, 2, 3, 3, (double[]){0.5, 1, 2}, values};
    const double w[] = {1, 0.4, 0.4, 0.7, 1, 1, 1, 1}, T[] = {1.5, 1.5};
    const char *names[] = {"automatic", "galerkin", "nystrom", "riccati"};
    for (int kind = VW_AUTOMATIC; kind <= VW_RICCATI; kind++) {
        vw_method method = VW_METHOD_INIT;
        method.kind = kind, method.count = kind == VW_NYSTROM ? 50 : 0;
        OK(vw_log_laplace(context, kernel, &method, 0.5, 2, w, T, &forward, out, NULL));
        report(names[kind], 4, out);
        OK(vw_plan_laplace(context, kernel, &method, 0.5, 1.5, w + 4, &forward, &plan));
        void *workspace = workspace_for(plan, 2, &forward, &bytes);
        OK(vw_execute_laplace(context, plan, 2, w, &forward, workspace, bytes, out, NULL));
        report(names[kind], 4, out);
        free(workspace);
        vw_plan_destroy(plan);
    }
    vw_kernel_destroy(kernel);
}

static void products(const vw_kernel *kernel)
{
    const double one = 1, T[] = {1, 5, 30}, q[] = {-1, 0.5, 1, 2.5};
    vw_curve level = VW_CURVE_INIT, shift = VW_CURVE_INIT;
    level.values = (double[]){0.15};
    shift.knots = 2, shift.times = (double[]){0, 30}, shift.values = (double[]){-0.01, 0.02};
    double out[4];
    size_t bytes;
    vw_plan *plan;

    OK(vw_plan_bonds(context, kernel, NULL, &one, &shift, 0.25, 3, T, &level, &plan));
    void *workspace = workspace_for(plan, 0, &level, &bytes);
    for (int quote = VW_PRICES; quote <= VW_YIELDS; quote++) {
        OK(vw_bonds(context, kernel, NULL, &one, &shift, 0.25, 3, T, &level, quote, out, NULL));
        report(quote ? "yields" : "bonds", 3, out);
        OK(vw_execute_bonds(context, plan, &level, quote, workspace, bytes, out, NULL));
        report(quote ? "yields" : "bonds", 3, out);
    }
    free(workspace);
    vw_plan_destroy(plan);

    OK(vw_power_swaps(context, kernel, &one, 0.25, 1, 4, q, &level, 0.01, out, NULL));
    report("swaps", 4, out);
    OK(vw_plan_power_swaps(context, kernel, &one, 0.25, 1, 4, q, &level, &plan));
    workspace = workspace_for(plan, 0, &level, &bytes);
    OK(vw_execute_power_swaps(context, plan, &level, 0.01, workspace, bytes, out, NULL));
    report("swaps", 4, out);
    free(workspace);
    vw_plan_destroy(plan);
}

static void smiles(void)
{
    vw_kernel *kernel;
    vw_plan *plan;
    vw_curve x0 = VW_CURVE_INIT;
    x0.values = (double[]){0.2};
    OK(vw_kernel_riemann_liouville(context, 0.1, 1, &kernel));
    vw_stein_stein model = VW_STEIN_STEIN_INIT;
    model.kernel = kernel, model.x0 = &x0, model.nu = 0.2, model.rho = -0.7;
    const double strike[] = {63.76, 95, 134.99}, T[] = {1, 0.1, 1}, forward[] = {100, 100, 100};
    const char *names[] = {"call", "put", "digital_call", "digital_put", "implied_vol"};
    double out[3];
    size_t bytes;
    OK(vw_plan_smile(context, 3, strike, T, forward, 1e-8, &plan));
    void *workspace = workspace_for(plan, 0, &x0, &bytes);
    for (int quote = VW_CALL; quote <= VW_IMPLIED_VOLATILITY; quote++) {
        OK(vw_smile(context, &model, quote, 3, strike, T, forward, 1e-8, out, NULL));
        report(names[quote], 3, out);
        OK(vw_execute_smile(context, plan, &model, quote, workspace, bytes, out, NULL));
        report(names[quote], 3, out);
    }
    free(workspace);
    vw_plan_destroy(plan);
    vw_kernel_destroy(kernel);
}

static void draws(const vw_kernel *kernel, uint64_t seed)
{
    const double one = 1, times[] = {0.25, 0.5, 0.75};
    double out[30];
    size_t bytes;
    vw_plan *plan;
    for (int scheme = VW_EXACT; scheme <= VW_HYBRID; scheme++) {
        OK(vw_paths(context, kernel, 0, 3, times, NULL, scheme, seed, 10, out));
        report(scheme ? "hybrid" : "paths", 30, out);
        OK(vw_plan_paths(context, kernel, 0, 3, times, NULL, scheme, &plan));
        void *workspace = workspace_for(plan, 0, NULL, &bytes);
        OK(vw_execute_paths(context, plan, seed, 3, 7, workspace, bytes, out + 9));
        report(scheme ? "hybrid" : "paths", 30, out);
        free(workspace);
        vw_plan_destroy(plan);
    }
    OK(vw_integrals(context, kernel, &one, 0, 1, NULL, seed, 10, out));
    report("integrals", 10, out);
    OK(vw_plan_integrals(context, kernel, &one, 0, 1, NULL, &plan));
    OK(vw_execute_integrals(context, plan, seed, 4, 6, out + 4));
    report("integrals", 10, out);
    vw_plan_destroy(plan);
}

int main(int argc, char **argv)
{
    double rule[14];
    vw_kernel *kernel;
    CHECK(argc == 3 && strcmp(vw_version(), argv[1]) == 0);
    OK(vw_context_create(NULL, &context));
    OK(vw_gauss_legendre(context, 7, rule, rule + 7));
    report("gauss", 14, rule);
    kernels();
    transforms();
    smiles();
    OK(vw_kernel_riemann_liouville(context, 0.1, 0.05, &kernel));
    products(kernel);
    draws(kernel, strtoull(argv[2], NULL, 10));
    vw_kernel_destroy(kernel);
    vw_context_destroy(context);
    return 0;
}
