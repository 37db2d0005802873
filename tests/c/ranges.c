/* An argument at the edge of its range is taken. One past it is refused, by its name. */
#include "check.h"

static vw_context *context;

/* `call` reads `x`. */
#define RANGE(name, largest, call)                                                  \
    do {                                                                            \
        x = (largest);                                                              \
        (void) (call);                                                              \
        CHECK(!strstr(vw_context_message(context), "the size of"));                 \
        x = (largest) * (1 + 1e-9);                                                 \
        EXPECT(VW_ERROR_ARGUMENT, call);                                            \
        CHECK(strstr(vw_context_message(context), "the size of " name " is limited")); \
    } while (0)

static const double one = 1;
static double x, out[8];
static vw_kernel *made;

static vw_status dropped(vw_status status)
{
    vw_kernel_destroy(made);
    return status;
}

static void kernels(const vw_kernel *kernel)
{
    RANGE("scale", 1e100, dropped(vw_kernel_riemann_liouville(context, 0.1, x, &made)));
    RANGE("scale", -1e100, dropped(vw_kernel_constant(context, 1, &x, &made)));
    RANGE("rate", 1e50, dropped(vw_kernel_exponential(context, 1, &x, &one, &made)));
    RANGE("rates", 1e50, dropped(vw_kernel_sum_of_exponentials(context, 1, 1, &one, &x, &made)));
    RANGE("weights", 1e100, dropped(vw_kernel_sum_of_exponentials(context, 1, 1, &x, &one, &made)));
    RANGE("level", 1e100, dropped(vw_kernel_humped(context, x, 1, 1, &made)));
    RANGE("slope", 1e100, dropped(vw_kernel_humped(context, 1, x, 1, &made)));
    RANGE("shift", 1e100, dropped(vw_kernel_shifted_fractional(context, 0.1, x, 1, &made)));
    RANGE("matrix", 1e100, dropped(vw_kernel_multiply(context, kernel, 1, &x, 1, &made)));
    RANGE("scale", 1e100, dropped(vw_kernel_replace(context, kernel, (double[]) {1, x}, &made)));
    RANGE("frequency", 1e9, dropped(vw_kernel_damped_oscillation(context, 1, x, 0, 1, &made)));
    CHECK(strstr(vw_context_message(context), "to 1000000000,") && strstr(vw_context_message(context), "got 1000000001"));
}

static void transform(const vw_kernel *kernel)
{
    vw_curve curve = VW_CURVE_INIT;
    curve.values = &x;
    RANGE("a curve's values", 1e100, vw_log_laplace(context, kernel, NULL, 0, 1, &one, &one, &curve, out, NULL));

    /* A weight has no range. For a large one, log L tends to -T sqrt(w / 2). */
    x = 1e200;
    OK(vw_log_laplace(context, kernel, NULL, 0, 1, &x, &one, NULL, out, NULL));
    CHECK(fabs(out[0] / (-1e100 / sqrt(2)) - 1) < 1e-8);
}

static vw_status call_price(const vw_kernel *kernel, double x0, double theta, double kappa, double nu)
{
    vw_stein_stein model = VW_STEIN_STEIN_INIT;
    vw_curve start = VW_CURVE_INIT;
    start.values = &x0;
    model.kernel = kernel, model.x0 = &start, model.theta = theta, model.kappa = kappa, model.nu = nu;
    return vw_smile(context, &model, VW_CALL, 1, &one, &one, &one, 1e-7, out, NULL);
}

static void smile(const vw_kernel *kernel)
{
    RANGE("x0", 1e50, call_price(kernel, x, 0, 0, 0.2));
    RANGE("theta", 1e50, call_price(kernel, 0.2, x, 0, 0.2));
    RANGE("kappa", -1e50, call_price(kernel, 0.2, 0, x, 0.2));
    RANGE("nu", 1e50, call_price(kernel, 0.2, 0, 0, x));
}

static void rates(const vw_kernel *kernel)
{
    vw_rate_model model = VW_RATE_MODEL_INIT;
    vw_credit credit = VW_CREDIT_INIT;
    model.kernel = kernel, model.Q = &x, credit.Q = &one;
    RANGE("Q", 1e100, vw_bonds(context, kernel, NULL, &x, NULL, 0, 1, &one, NULL, VW_YIELDS, out, NULL));
    RANGE("Q", 1e100, vw_cds_spreads(context, &model, &credit, 1, &one, out, NULL));
    model.Q = &one, credit.Q = &x;
    RANGE("Q", 1e100, vw_cds_spreads(context, &model, &credit, 1, &one, out, NULL));
}

int main(void)
{
    vw_kernel *kernel;
    OK(vw_context_create(NULL, &context));
    OK(vw_kernel_exponential(context, 1, &one, &one, &kernel));
    kernels(kernel);
    transform(kernel);
    smile(kernel);
    rates(kernel);
    vw_kernel_destroy(kernel);
    vw_context_destroy(context);
    return 0;
}
