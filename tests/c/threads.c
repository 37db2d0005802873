/* Four threads, on shared handles and on their own, give the single thread's bits. */
#include <pthread.h>

#include "check.h"

enum { THREADS = 4, ROUNDS = 20, RESULTS = 64 };

typedef struct {
    vw_kernel *kernel;
    vw_plan *transform, *paths;
} Handles;

typedef struct {
    const Handles *shared; /* NULL to make its own */
    double results[ROUNDS][RESULTS];
} Work;

static const double one = 1, times[] = {0.2, 0.5, 1};

static Handles make(void)
{
    Handles handles;
    OK(vw_kernel_tempered_fractional(NULL, 0.2, 1, 0.5, &handles.kernel));
    OK(vw_plan_laplace(NULL, handles.kernel, NULL, 0, 1, (double[]){5}, NULL, &handles.transform));
    OK(vw_plan_paths(NULL, handles.kernel, 0, 3, times, NULL, VW_EXACT, &handles.paths));
    return handles;
}

static void destroy(Handles handles)
{
    vw_plan_destroy(handles.transform), vw_plan_destroy(handles.paths), vw_kernel_destroy(handles.kernel);
}

static void *run(void *argument)
{
    Work *work = argument;
    Handles handles = work->shared ? *work->shared : make();
    vw_context *context;
    size_t bytes;
    OK(vw_context_create(NULL, &context));
    void *workspace = workspace_for(handles.transform, 1, NULL, &bytes);
    for (int round = 0; round < ROUNDS; round++) {
        double w = 0.25 * (round + 1), level = 0.1, *out = work->results[round];
        vw_curve curve = {sizeof curve, 1, 1, 1, NULL, &level};
        vw_stein_stein model = {sizeof model, handles.kernel, &curve, 0, -0.1 * w, 0.2, -0.5};
        OK(vw_execute_laplace(context, handles.transform, 1, &w, &curve, workspace, bytes, out, NULL));
        OK(vw_log_laplace(context, handles.kernel, NULL, 0, 1, &w, &one, &curve, out + 1, NULL));
        OK(vw_power_swaps(context, handles.kernel, &w, 0, 0.1, 1, times, &curve, 0, out + 2, NULL));
        OK(vw_smile(context, &model, VW_CALL, 1, &one, &one, &one, 1e-5, out + 3, NULL));
        OK(vw_execute_paths(context, handles.paths, 1, 20 * round, 20, workspace, bytes, out + 4));
    }
    free(workspace);
    vw_context_destroy(context);
    if (!work->shared)
        destroy(handles);
    return NULL;
}

int main(void)
{
    static Work alone, together[THREADS];
    Handles shared = make();
    pthread_t threads[THREADS];
    run(&alone);
    for (int sharing = 0; sharing < 2; sharing++) {
        memset(together, 0, sizeof together);
        for (int i = 0; i < THREADS; i++) {
            together[i].shared = sharing ? &shared : NULL;
            CHECK(pthread_create(threads + i, NULL, run, together + i) == 0);
        }
        for (int i = 0; i < THREADS; i++) {
            CHECK(pthread_join(threads[i], NULL) == 0);
            CHECK(memcmp(together[i].results, alone.results, sizeof alone.results) == 0);
        }
    }
    destroy(shared);
    return 0;
}
