/* A call stops at whichever check it is cancelled, and its handles are then as good as new. */
#include "check.h"

enum { CASES = 8 };

static int countdown(void *user)
{
    return --*(int *) user == 0;
}

int main(void)
{
    double w[CASES], T[CASES], expected[CASES], values[CASES];
    vw_context *context;
    vw_kernel *kernel;
    int left, cancelled = 0;
    for (int i = 0; i < CASES; i++)
        w[i] = 1 + i, T[i] = 1 + 0.5 * i;
    OK(vw_context_create(NULL, &context));
    OK(vw_kernel_fractional_brownian(context, 0.2, 1, &kernel));
    OK(vw_log_laplace(context, kernel, NULL, 0, CASES, w, T, NULL, expected, NULL));
    EXPECT(VW_ERROR_ARGUMENT, vw_context_set_cancel(NULL, countdown, &left));
    OK(vw_context_set_cancel(context, countdown, &left));
    for (;; cancelled++) {
        left = cancelled + 1;
        vw_status status = vw_log_laplace(context, kernel, NULL, 0, CASES, w, T, NULL, values, NULL);
        if (status == VW_OK)
            break;
        CHECK(status == VW_ERROR_CANCELLED && left == 0 && strstr(vw_context_message(context), "cancelled"));
    }
    CHECK(cancelled > 0 && left > 0 && memcmp(values, expected, sizeof values) == 0);

    left = 1;
    OK(vw_context_set_cancel(context, NULL, NULL));
    OK(vw_log_laplace(context, kernel, NULL, 0, CASES, w, T, NULL, values, NULL));
    CHECK(left == 1);
    vw_kernel_destroy(kernel);
    vw_context_destroy(context);
    return 0;
}
