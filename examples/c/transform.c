/* One transform, then a plan that is executed for many w.
 *
 *     cc transform.c $(pkg-config --cflags --libs vwishart) -lm
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <vwishart.h>

static void require(const vw_context *context, vw_status status)
{
    if (status != VW_OK) {
        fprintf(stderr, "%s: %s\n", vw_status_message(status), vw_context_message(context));
        exit(1);
    }
}

int main(void)
{
    vw_context *context = NULL;
    vw_kernel *kernel;
    vw_plan *plan;
    double w[] = {1, 2, 5}, T = 1, values[3], error;
    size_t bytes;

    require(NULL, vw_context_create(NULL, &context));
    require(context, vw_kernel_fractional_brownian(context, 0.1, 1, &kernel));
    require(context, vw_log_laplace(context, kernel, NULL, 0, 1, w, &T, NULL, values, &error));
    printf("fBm, H = 0.1: %.8f, relative error under %.0e\n", exp(values[0]), error);

    require(context, vw_plan_laplace(context, kernel, NULL, 0, T, &w[2], NULL, &plan));
    require(context, vw_plan_workspace(context, plan, 3, NULL, &bytes));
    void *workspace = malloc(bytes);
    require(context, vw_execute_laplace(context, plan, 3, w, NULL, workspace, bytes, values, NULL));
    for (int i = 0; i < 3; i++)
        printf("w = %g: %.8f\n", w[i], exp(values[i]));

    free(workspace);
    vw_plan_destroy(plan);
    vw_kernel_destroy(kernel);
    vw_context_destroy(context);
    return 0;
}
