/* The term structure and credit. check_rates.py compares what is reported with Python. */
#include "check.h"

static const double MATURITIES[] = {1, 5, 10}, DISCOUNT_FACTORS[] = {0.96, 0.86, 0.75}, ONE = 1, HALF = 0.5;

static vw_curve constant(const double *value)
{
    vw_curve curve = VW_CURVE_INIT;
    curve.values = value;
    return curve;
}

static void term_structure(const char *name, const vw_rate_model *model)
{
    double T[] = {model->t, model->t + 1e-6, 2, 7}, tenors[] = {1, 10}, out[12], errors[4], prices[4];
    char label[64];
#define REPORT(what, count) (snprintf(label, sizeof label, "%s_%s", name, what), report(label, count, out))
    OK(vw_rate_bonds(NULL, model, NULL, 4, T, VW_PRICES, out, errors));
    REPORT("bonds", 4);
    OK(vw_rate_bonds(NULL, model, NULL, 4, T, VW_YIELDS, out, NULL));
    REPORT("yields", 4);
    OK(vw_forward_rates(NULL, model, 4, T, out, errors));
    CHECK(errors[3] <= 1e-6 * 0.1);
    REPORT("forward_rates", 4);
    OK(vw_rate_shift(NULL, model, 4, T, out, NULL));
    REPORT("shift", 4);
    OK(vw_yield_covariance(NULL, model, 2, tenors, out, errors));
    CHECK(errors[1] > 0 && errors[1] <= 1e-5 * out[1]);
    REPORT("covariance", 4);
    OK(vw_bond_pillar_risk(NULL, model, 4, T, prices, out));
    REPORT("risk", 12);

    double level = 0.005, quotes[] = {0.009, 0.012};
    vw_curve shift = constant(&level);
    vw_credit credit = VW_CREDIT_INIT;
    credit.Q = &HALF, credit.shift = &shift;
    OK(vw_survival_probabilities(NULL, model, &credit, 4, T, out, NULL));
    REPORT("survival", 4);
    OK(vw_defaultable_bonds(NULL, model, &credit, 4, T, out, NULL));
    REPORT("defaultable", 4);
    OK(vw_cds_spreads(NULL, model, &credit, 2, T + 2, out, errors));
    REPORT("cds", 2);
    OK(vw_fit_credit(NULL, model, &credit, 2, T + 2, quotes, out, NULL));
    REPORT("steps", 2);
}

static void refusals(vw_rate_model model)
{
    vw_context *context;
    OK(vw_context_create(NULL, &context));
    double out[4], T[] = {1, 5}, inverted[] = {0.05, 0.001}, negative = -1, zero = 0;
    vw_credit credit = VW_CREDIT_INIT;
    EXPECT(VW_ERROR_ARGUMENT, vw_cds_spreads(context, &model, &credit, 2, T, out, NULL));
    credit.Q = &HALF;
    EXPECT(VW_ERROR_ARGUMENT, vw_fit_credit(context, &model, &credit, 2, T, inverted, out, NULL));
    CHECK(strstr(vw_context_message(context), "negative hazard"));
    EXPECT(VW_ERROR_ARGUMENT, vw_cds_spreads(context, &model, &credit, 1, &zero, out, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_yield_covariance(context, &model, 1, &zero, out, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_forward_rates(context, &model, 1, &negative, out, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_rate_shift(context, &model, 1, &negative, out, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_forward_rates(context, NULL, 2, T, out, NULL));
    OK(vw_forward_rates(context, &model, 0, NULL, NULL, NULL));
    OK(vw_cds_spreads(context, &model, &credit, 0, NULL, NULL, NULL));
    model.t = 0.5;
    EXPECT(VW_ERROR_ARGUMENT, vw_forward_rates(context, &model, 2, T, out, NULL));
    model.t = 0, model.Q = &negative;
    EXPECT(VW_ERROR_ARGUMENT, vw_forward_rates(context, &model, 2, T, out, NULL));
    CHECK(vw_context_message(context)[0] == 'Q');
    vw_context_destroy(context);
}

static void short_rate_as_a_yield(const vw_kernel *kernel, const vw_curve *g0)
{
    double level = 0.01, T[] = {0, 1}, single[2], planned[2];
    vw_curve shift = constant(&level);
    vw_plan *plan;
    size_t bytes;
    OK(vw_bonds(NULL, kernel, NULL, &ONE, &shift, 0, 2, T, g0, VW_YIELDS, single, NULL));
    OK(vw_plan_bonds(NULL, kernel, NULL, &ONE, &shift, 0, 2, T, g0, &plan));
    void *workspace = workspace_for(plan, 1, g0, &bytes);
    OK(vw_execute_bonds(NULL, plan, g0, VW_YIELDS, workspace, bytes, planned, NULL));
    CHECK(fabs(single[0] - 0.0325) < 1e-16 && planned[0] == single[0] && fabs(planned[1] / single[1] - 1) < 1e-8);
    free(workspace);
    vw_plan_destroy(plan);
}

int main(void)
{
    vw_kernel *kernel;
    OK(vw_kernel_riemann_liouville(NULL, 0.1, 0.03, &kernel));
    double today = 0.15, later = 0.17;
    vw_curve g0 = constant(&today), forward = constant(&later);
    vw_rate_model model = VW_RATE_MODEL_INIT;
    model.kernel = kernel, model.Q = &ONE, model.g0 = &g0;
    model.pillars = 3, model.maturities = MATURITIES, model.discount_factors = DISCOUNT_FACTORS;
    term_structure("today", &model);
    refusals(model);
    model.t = 0.5, model.forward = &forward;
    term_structure("later", &model);
    short_rate_as_a_yield(kernel, &g0);
    vw_kernel_destroy(kernel);
    return 0;
}
