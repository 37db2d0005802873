/* Ordinary plans ask for at most 4 MB, and converge in it. */
#include "check.h"

enum { MOST_BYTES = 4000000, DATES = 120 };

static void *small_workspace(const vw_plan *plan, const vw_curve *curve, size_t *bytes)
{
    void *workspace = workspace_for(plan, 1, curve, bytes);
    CHECK(*bytes <= MOST_BYTES);
    return workspace;
}

static void check_process(const vw_kernel *kernel, int d)
{
    double w[9] = {0}, levels[3] = {0.15, 0.1, 0.1}, T[DATES], out[DATES], q = 0.5;
    vw_curve g0 = {sizeof g0, 1, 1, 1, NULL, levels};
    vw_plan *plans[3];
    void *workspaces[3];
    size_t bytes[3];
    for (int i = 0; i < d; i++)
        w[i * (d + 1)] = 1;
    for (int i = 0; i < DATES; i++)
        T[i] = 0.25 * (i + 1);
    OK(vw_plan_laplace(NULL, kernel, NULL, 0, 1, w, &g0, &plans[0]));
    OK(vw_plan_bonds(NULL, kernel, NULL, w, NULL, 0, DATES, T, &g0, &plans[1]));
    OK(vw_plan_power_swaps(NULL, kernel, w, 0, 1, 1, &q, &g0, &plans[2]));
    for (int i = 0; i < 3; i++)
        workspaces[i] = small_workspace(plans[i], &g0, &bytes[i]);
    OK(vw_execute_laplace(NULL, plans[0], 1, w, &g0, workspaces[0], bytes[0], out, NULL));
    OK(vw_execute_bonds(NULL, plans[1], &g0, VW_YIELDS, workspaces[1], bytes[1], out, NULL));
    OK(vw_execute_power_swaps(NULL, plans[2], &g0, 0, workspaces[2], bytes[2], out, NULL));
    for (int i = 0; i < 3; i++) {
        free(workspaces[i]);
        vw_plan_destroy(plans[i]);
    }
}

static void check_smile(const vw_kernel *kernel)
{
    double strike = 95, T = 1, forward = 100, level = 0.2, price;
    vw_curve x0 = {sizeof x0, 1, 1, 1, NULL, &level};
    vw_stein_stein model = {sizeof model, kernel, &x0, 0.1, -0.5, 5, -0.7};
    vw_plan *plan;
    size_t bytes;
    OK(vw_plan_smile(NULL, 1, &strike, &T, &forward, 1e-7, &plan));
    void *workspace = small_workspace(plan, &x0, &bytes);
    OK(vw_execute_smile(NULL, plan, &model, VW_CALL, workspace, bytes, &price, NULL));
    free(workspace);
    vw_plan_destroy(plan);
}

int main(void)
{
    const double hursts[] = {0.1, 0.9, 0.4};
    vw_kernel *parts[3], *three;
    for (int i = 0; i < 3; i++)
        OK(vw_kernel_riemann_liouville(NULL, hursts[i], 0.03, &parts[i]));
    OK(vw_kernel_combine(NULL, VW_DIAGONAL, 3, (const vw_kernel *const *) parts, &three));
    check_process(parts[0], 1);
    check_process(three, 3);
    check_smile(parts[0]);
    vw_kernel_destroy(three);
    for (int i = 0; i < 3; i++)
        vw_kernel_destroy(parts[i]);
    return 0;
}
