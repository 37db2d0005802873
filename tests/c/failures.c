/* Bad input and failed allocations are errors, and executing a plan allocates nothing.
 * It is linked with the static library and --wrap=malloc, so it sees that library's allocations. */
#include "check.h"

void *__real_malloc(size_t size);
static long allocations, allowed = -1;

void *__wrap_malloc(size_t size)
{
    return allocations++ == allowed ? NULL : __real_malloc(size);
}

/* Fail the first allocation of the call, then the second, and so on, until it has room to succeed. */
#define STARVE(call)                                                          \
    for (long limit_ = 0;; limit_ += 1 + limit_ / 6) {                        \
        allocations = 0, allowed = limit_;                                    \
        vw_status outcome_ = (call);                                          \
        allowed = -1;                                                         \
        CHECK(outcome_ == (allocations > limit_ ? VW_ERROR_MEMORY : VW_OK)); \
        if (outcome_ == VW_OK)                                                \
            break;                                                            \
    }

/* The call allocates nothing, and reports a workspace of any smaller size that is not enough. */
#define EXECUTE(plan, count, curve, call)                                   \
    do {                                                                    \
        size_t enough_, bytes;                                              \
        void *workspace = workspace_for(plan, count, curve, &enough_);      \
        allocations = 0;                                                    \
        for (bytes = 0; bytes < enough_; bytes += 40 + bytes / 2) {         \
            vw_status outcome_ = (call);                                    \
            CHECK(outcome_ == VW_ERROR_MEMORY || (outcome_ == VW_OK && bytes)); \
        }                                                                   \
        bytes = enough_;                                                    \
        OK(call);                                                           \
        CHECK(allocations == 0);                                            \
        free(workspace);                                                    \
        vw_plan_destroy(plan);                                              \
    } while (0)

#define BAD(call) EXPECT(VW_ERROR_ARGUMENT, call)

static const double one = 1, times[] = {0.25, 0.5, 1}, powers[] = {0.5, 1.5};
static double out[20000], scenarios[200 * 3], many[100];

static void bad_input(vw_context *context, vw_kernel *kernel)
{
    const double not_a_number = NAN, minus = -1;
    vw_kernel *made = kernel;
    vw_plan *plan;
    BAD(vw_kernel_riemann_liouville(context, NAN, 1, &made));
    CHECK(made == NULL && strstr(vw_context_message(context), "hurst"));
    BAD(vw_kernel_riemann_liouville(context, 0.1, 1, NULL));
    BAD(vw_kernel_constant(context, 0, &one, &made));
    BAD(vw_kernel_constant(context, 1, NULL, &made));
    EXPECT(VW_ERROR_TOO_LARGE, vw_kernel_constant(context, 1 << 30, &one, &made));
    BAD(vw_kernel_sum_of_exponentials(context, 1, -1, &one, &one, &made));
    BAD(vw_kernel_callback(context, 1, 1, 0.5, NULL, NULL, &made));
    BAD(vw_kernel_combine(context, VW_SUM, 2, (const vw_kernel *[]){kernel, NULL}, &made));
    BAD(vw_kernel_combine(context, 9, 1, (const vw_kernel *[]){kernel}, &made));
    BAD(vw_kernel_multiply(context, NULL, 1, &one, 1, &made));
    BAD(vw_kernel_values(context, kernel, 1, &not_a_number, &one, out));
    BAD(vw_kernel_covariances(context, kernel, 0, 1, &one, &not_a_number, out));
    BAD(vw_kernel_covariances(context, kernel, NAN, 1, &one, &one, out));
    BAD(vw_gauss_legendre(context, -1, out, out));
    BAD(vw_context_create(NULL, NULL));

    BAD(vw_log_laplace(context, NULL, NULL, 0, 1, &one, &one, NULL, out, NULL));
    BAD(vw_log_laplace(context, kernel, NULL, 0, -1, &one, &one, NULL, out, NULL));
    BAD(vw_log_laplace(context, kernel, NULL, 0, 1, &minus, &one, NULL, out, NULL));
    BAD(vw_log_laplace(context, kernel, NULL, 0, 1, &one, &not_a_number, NULL, out, NULL));
    BAD(vw_log_laplace(context, kernel, NULL, 0, 1, &one, &one, NULL, NULL, NULL));
    BAD(vw_log_laplace(context, kernel, NULL, 0.5, 1, &one, &one, NULL, out, NULL));
    EXPECT(VW_ERROR_TOO_LARGE, vw_log_laplace(context, kernel, NULL, 0, PTRDIFF_MAX, &one, &one, NULL, out, NULL));
    const vw_curve curves[] = {
        {0, 1, 1, 1, NULL, &one},
        {sizeof(vw_curve), 1, 1, 1, NULL, NULL},
        {sizeof(vw_curve), 1, 1, 1, NULL, &not_a_number},
        {sizeof(vw_curve), 1, 0, 1, NULL, &one},
        {sizeof(vw_curve), 1, 2, 1, NULL, times},
        {sizeof(vw_curve), 1, 2, 1, (double[]){1, 0}, times},
        {sizeof(vw_curve), 1, 2, 1, (double[]){0, 0.1}, times},
    };
    for (int i = 0; i < 7; i++) {
        vw_stein_stein model = {sizeof model, kernel, curves + i, 0, 0, 0.2, 0};
        BAD(vw_log_laplace(context, kernel, NULL, 0, 1, &one, &one, curves + i, out, NULL));
        BAD(vw_bonds(context, kernel, NULL, &one, curves + i, 0, 1, &one, NULL, VW_PRICES, out, NULL));
        BAD(vw_power_swaps(context, kernel, &one, 0, 1, 1, &one, curves + i, 0, out, NULL));
        BAD(vw_smile(context, &model, VW_CALL, 1, &one, &one, &one, 1e-7, out, NULL));
        BAD(vw_paths(context, kernel, 0, 3, times, curves + i, VW_EXACT, 0, 1, out));
        BAD(vw_plan_integrals(context, kernel, &one, 0, 1, curves + i, &plan));
    }
    const vw_method methods[] = {
        {0, VW_GALERKIN, 0, 1e-8, NULL, NULL},
        {sizeof(vw_method), 7, 0, 1e-8, NULL, NULL},
        {sizeof(vw_method), VW_GALERKIN, 0, NAN, NULL, NULL},
        {sizeof(vw_method), VW_NYSTROM, 0, 1e-8, NULL, NULL},
        {sizeof(vw_method), VW_NYSTROM, 1, 1e-8, &minus, &one},
    };
    for (int i = 0; i < 5; i++)
        BAD(vw_plan_laplace(context, kernel, methods + i, 0, 1, &one, NULL, &plan));
    BAD(vw_power_swaps(context, kernel, &one, 0, 1, 1, &not_a_number, NULL, 0, out, NULL));
    BAD(vw_smile(context, NULL, VW_CALL, 1, &one, &one, &one, 1e-7, out, NULL));
    BAD(vw_plan_smile(context, 1, &not_a_number, &one, &one, 1e-7, &plan));
    BAD(vw_paths(context, kernel, 0, 2, (double[]){0.5, NAN}, NULL, VW_EXACT, 0, 1, out));
    BAD(vw_paths(context, NULL, 0, 3, times, NULL, VW_EXACT, 0, 1, out));
    BAD(vw_integrals(context, kernel, NULL, 0, 1, NULL, 0, 1, out));
    BAD(vw_execute_laplace(context, NULL, 1, &one, NULL, out, sizeof out, out, NULL));
    OK(vw_plan_smile(context, 1, &one, &one, &one, 1e-7, &plan));
    CHECK(vw_context_message(context)[0] == 0);
    BAD(vw_execute_laplace(context, plan, 1, &one, NULL, out, sizeof out, out, NULL));
    vw_plan_destroy(plan);
    vw_plan_destroy(NULL), vw_kernel_destroy(NULL), vw_context_destroy(NULL);

    int broken = 0;
    vw_method riccati = {sizeof riccati, VW_RICCATI, 0, 1e-8, NULL, NULL};
    OK(vw_kernel_callback(context, 1, 1, 0.2, tempered, &broken, &made));
    EXPECT(VW_ERROR_UNSUPPORTED, vw_log_laplace(context, made, &riccati, 0, 1, &one, &one, NULL, out, NULL));
    broken = 1;
    EXPECT(VW_ERROR_CALLBACK, vw_log_laplace(context, made, NULL, 0, 1, &one, &one, NULL, out, NULL));
    vw_kernel_destroy(made);
}

static void memory(const vw_kernel *kernel, int has_states)
{
    const vw_curve curve = {sizeof curve, 1, 3, 1, (double[]){0, 0.4, 1}, scenarios};
    const vw_curve batch = {sizeof batch, 200, 3, 1, curve.times, scenarios};
    const vw_stein_stein model = {sizeof model, kernel, &curve, 0.1, -0.5, 0.2, -0.7};
    vw_plan *plan;
    for (int kind = VW_AUTOMATIC; kind <= (has_states ? VW_RICCATI : VW_NYSTROM); kind++) {
        const vw_method method = {sizeof method, kind, kind == VW_NYSTROM ? 20 : 0, 1e-5, NULL, NULL};
        STARVE(vw_log_laplace(NULL, kernel, &method, 0, 1, &one, &one, &batch, out, NULL));
        STARVE(vw_plan_laplace(NULL, kernel, &method, 0, 1, &one, &curve, &plan));
        EXECUTE(plan, 100, &batch, vw_execute_laplace(NULL, plan, 100, many, &batch, workspace, bytes, out, NULL));
    }
    const vw_method loose = {sizeof loose, VW_AUTOMATIC, 0, 1e-5, NULL, NULL};
    STARVE(vw_plan_bonds(NULL, kernel, &loose, &one, NULL, 0, 3, times, &curve, &plan));
    EXECUTE(plan, 0, &batch, vw_execute_bonds(NULL, plan, &batch, VW_YIELDS, workspace, bytes, out, NULL));
    STARVE(vw_plan_power_swaps(NULL, kernel, &one, 0, 1, 2, powers, NULL, &plan));
    EXECUTE(plan, 0, NULL, vw_execute_power_swaps(NULL, plan, NULL, 0, workspace, bytes, out, NULL));
    STARVE(vw_smile(NULL, &model, VW_CALL, 1, &one, &one, &one, 1e-4, out, NULL));
    STARVE(vw_plan_smile(NULL, 1, &one, &one, &one, 1e-4, &plan));
    EXECUTE(plan, 0, &curve, vw_execute_smile(NULL, plan, &model, VW_CALL, workspace, bytes, out, NULL));
    STARVE(vw_plan_paths(NULL, kernel, 0, 100, many, &curve, VW_EXACT, &plan));
    EXECUTE(plan, 0, NULL, vw_execute_paths(NULL, plan, 0, 0, 20, workspace, bytes, out));
    STARVE(vw_integrals(NULL, kernel, &one, 0, 1, &curve, 0, 200, out));
}

int main(void)
{
    vw_context *context;
    vw_kernel *kernels[4];
    for (int i = 0; i < 600; i++)
        scenarios[i] = 0.2 + 0.02 * sin(i), many[i % 100] = 0.01 * (i % 100 + 1);
    OK(vw_context_create(NULL, &context));
    STARVE(vw_kernel_mittag_leffler(context, 0.3, 1, 1, &kernels[0]));
    STARVE(vw_kernel_fractional_brownian(context, 0.6, 1, &kernels[1]));
    STARVE(vw_kernel_sum_of_exponentials(context, 1, 2, times, powers, &kernels[2]));
    STARVE(vw_kernel_callback(context, 1, 1, 0.2, tempered, NULL, &kernels[3]));
    bad_input(context, kernels[0]);
    for (int i = 0; i < 4; i++) {
        memory(kernels[i], i % 2 == 0);
        vw_kernel_destroy(kernels[i]);
    }
    vw_context_destroy(context);
    return 0;
}
