/* What the C tests share. A line "name value..." on standard output is compared by check_library.py. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <vwishart.h>

#define CHECK(condition)                                                    \
    do {                                                                    \
        if (!(condition)) {                                                 \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition); \
            exit(1);                                                        \
        }                                                                   \
    } while (0)

#define EXPECT(expected, call)                                                                      \
    do {                                                                                            \
        vw_status status_ = (call);                                                                 \
        if (status_ != (expected)) {                                                                \
            fprintf(stderr, "%s:%d: %s: %s\n", __FILE__, __LINE__, #call, vw_status_message(status_)); \
            exit(1);                                                                                \
        }                                                                                           \
    } while (0)

#define OK(call) EXPECT(VW_OK, call)

static inline void report(const char *name, int count, const double *values)
{
    printf("%s", name);
    for (int i = 0; i < count; i++)
        printf(" %.17g", values[i]);
    printf("\n");
}

static inline void *workspace_for(const vw_plan *plan, ptrdiff_t count, const vw_curve *curve, size_t *bytes)
{
    OK(vw_plan_workspace(NULL, plan, count, curve, bytes));
    void *workspace = malloc(*bytes + 1);
    CHECK(workspace);
    return workspace;
}

/* lag^(-0.3) * exp(-lag), or a failure once `user` is set. */
static inline int tempered(void *user, ptrdiff_t n, const double *t, const double *s, double *out)
{
    for (ptrdiff_t i = 0; i < n; i++) {
        double lag = s ? t[i] - s[i] : t[i];
        out[i] = pow(lag, -0.3) * exp(-lag);
    }
    return user && *(int *) user;
}
