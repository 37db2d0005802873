/* Prints the seconds for each job, and then some workspaces in bytes. bench/embedding.py runs it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <vwishart.h>

enum { STRIKES = 21, BONDS = 120 };
static const double one = 1;
static double strike[STRIKES], T[STRIKES], forward[STRIKES], maturity[BONDS], out[BONDS];
static vw_kernel *rough;
static vw_plan *plan;
static void *workspace;
static size_t bytes;

static vw_status cold(double jitter)
{
    vw_kernel *kernel;
    vw_status status = vw_kernel_fractional_brownian(NULL, 0.1 + jitter, 1, &kernel);
    status = status ? status : vw_log_laplace(NULL, kernel, NULL, 0, 1, &one, &one, NULL, out, NULL);
    vw_kernel_destroy(kernel);
    return status;
}

static vw_status planned(double jitter)
{
    double w = 1 + jitter;
    return vw_execute_laplace(NULL, plan, 1, &w, NULL, workspace, bytes, out, NULL);
}

static vw_status smile(double jitter)
{
    vw_kernel *kernel;
    vw_status status = vw_kernel_riemann_liouville(NULL, 0.1 + jitter, 1, &kernel);
    vw_curve x0 = {sizeof x0, 1, 1, 1, NULL, (double[]){0.2}};
    vw_stein_stein model = {sizeof model, kernel, &x0, 0, 0, 0.2, -0.7};
    status = status ? status : vw_smile(NULL, &model, VW_CALL, STRIKES, strike, T, forward, 1e-7, out, NULL);
    vw_kernel_destroy(kernel);
    return status;
}

static vw_status bonds(double jitter)
{
    vw_curve g0 = {sizeof g0, 1, 1, 1, NULL, (double[]){0.15 + jitter}};
    return vw_bonds(NULL, rough, NULL, &one, NULL, 0, BONDS, maturity, &g0, VW_YIELDS, out, NULL);
}

static vw_status planned_bonds(double jitter)
{
    vw_curve g0 = {sizeof g0, 1, 1, 1, NULL, (double[]){0.15 + jitter}};
    return vw_execute_bonds(NULL, plan, &g0, VW_YIELDS, workspace, bytes, out, NULL);
}

/* Give the plan that was just made its workspace, and return the size. */
static size_t adopt(vw_status status, const vw_curve *curve)
{
    if (status || vw_plan_workspace(NULL, plan, 1, curve, &bytes) || !(workspace = realloc(workspace, bytes)))
        exit(1);
    return bytes;
}

static void measure(vw_status (*job)(double), int calls)
{
    double best = INFINITY;
    for (int repeat = 0; repeat < 7; repeat++) {
        struct timespec start, end;
        clock_gettime(CLOCK_MONOTONIC, &start);
        for (int i = 0; i < calls; i++)
            if (job(0.01 * (fmod((repeat * calls + i) * 0.6180339887498949, 1) - 0.5)) != VW_OK)
                exit(1);
        clock_gettime(CLOCK_MONOTONIC, &end);
        best = fmin(best, (end.tv_sec - start.tv_sec + 1e-9 * (end.tv_nsec - start.tv_nsec)) / calls);
    }
    printf("%g\n", best);
}

int main(void)
{
    vw_kernel *kernel;
    for (int i = 0; i < STRIKES; i++)
        strike[i] = 100 * exp(-0.45 + 0.0375 * i), T[i] = 1, forward[i] = 100;
    for (int i = 0; i < BONDS; i++)
        maturity[i] = 0.25 * (i + 1);
    if (vw_kernel_fractional_brownian(NULL, 0.1, 1, &kernel) || vw_kernel_riemann_liouville(NULL, 0.1, 0.03, &rough))
        return 1;
    vw_curve g0 = {sizeof g0, 1, 1, 1, NULL, (double[]){0.15}};
    size_t for_transform = adopt(vw_plan_laplace(NULL, kernel, NULL, 0, 1, (double[]){2}, NULL, &plan), NULL);
    measure(cold, 10000);
    measure(planned, 10000);
    measure(smile, 300);
    size_t for_bonds = adopt(vw_plan_bonds(NULL, rough, NULL, &one, NULL, 0, BONDS, maturity, &g0, &plan), &g0);
    measure(bonds, 300);
    measure(planned_bonds, 300);
    size_t for_smile = adopt(vw_plan_smile(NULL, STRIKES, strike, T, forward, 1e-7, &plan), &g0);
    printf("%zu %zu %zu\n", for_transform, for_bonds, for_smile);
    return 0;
}
