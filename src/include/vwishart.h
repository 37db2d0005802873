/* libvwishart: quadratic functionals of Gaussian Volterra processes X = g0 + int K dW.
 *
 * Conventions
 * - Matrices are row-major. A kernel is d x d, X is d x m, and w is d x d, symmetric and positive semidefinite.
 * - Every call that can fail returns a vw_status. VW_INACCURATE means that the outputs are filled but may miss
 *   their tolerance; after a negative status they are undefined. Nothing prints, aborts or keeps global state.
 * - `context` may be NULL, which gives the linked LAPACK and no detailed message. Use one for each thread.
 * - The caller owns every buffer. Handles copy what they are given, so arguments need not outlive the call.
 * - Kernels and plans never change, and any number of threads may use one. Executing a plan allocates nothing.
 * - `errors` receives estimates of absolute errors, and may be NULL.
 * - A struct starts with its own size, so that later versions can append members. Start from its VW_*_INIT.
 */
#ifndef VWISHART_H
#define VWISHART_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define VW_API __attribute__((visibility("default")))
#else
#define VW_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Statuses and contexts ---- */

typedef int vw_status;
enum {
    VW_OK = 0,
    VW_INACCURATE = 1,
    VW_ERROR_ARGUMENT = -1,
    VW_ERROR_TOO_LARGE = -2,
    VW_ERROR_MEMORY = -3, /* an allocation failed, or the workspace is too small */
    VW_ERROR_UNSUPPORTED = -4,
    VW_ERROR_CALLBACK = -5,
    VW_ERROR_NUMERICAL = -6,
    VW_ERROR_CANCELLED = -7
};

/* The host's own routines: the Fortran interfaces with 32-bit integers, cast to vw_routine. All are needed.
 * They are called without Fortran's hidden string lengths. */
typedef void (*vw_routine)(void);
typedef struct vw_lapack {
    size_t size;
    vw_routine dgemm, zgemm, dsyrk, dtrsm, dtrmm, dpotrf, dpstrf, dgetrf, dsyevd;
} vw_lapack;
#define VW_LAPACK_INIT {sizeof(vw_lapack), 0, 0, 0, 0, 0, 0, 0, 0, 0}

typedef struct vw_context vw_context;

VW_API const char *vw_version(void);
VW_API const char *vw_status_message(vw_status status);
/* With `lapack` NULL, the one that the library was linked with. */
VW_API vw_status vw_context_create(const vw_lapack *lapack, vw_context **context);
/* What went wrong in the last call with this context; empty after VW_OK. */
VW_API const char *vw_context_message(const vw_context *context);
/* Long calls with this context ask `cancelled(user)` between their steps, on the calling thread, and end with
 * VW_ERROR_CANCELLED once it returns non-zero. It may read a flag that another thread sets, or a clock, and
 * should be quick. Handles stay as good as new. NULL stops the asking. */
typedef int (*vw_cancel_function)(void *user);
VW_API vw_status vw_context_set_cancel(vw_context *context, vw_cancel_function cancelled, void *user);
VW_API void vw_context_destroy(vw_context *context);

#include "vwishart/kernels.h"
#include "vwishart/curves.h"

/* ---- Plans ---- */

typedef struct vw_plan vw_plan;

/* Enough bytes to execute the plan on up to `count` values of w, and on curves no larger than `curve`, of which
 * only the sizes are read. Each thread needs its own workspace. An input that is too hard to refine within it gets
 * VW_INACCURATE, and may converge in a larger one. */
VW_API vw_status vw_plan_workspace(vw_context *context, const vw_plan *plan, ptrdiff_t count,
                                   const vw_curve *curve, size_t *bytes);
VW_API void vw_plan_destroy(vw_plan *plan);

#include "vwishart/transform.h"
#include "vwishart/rates.h"
#include "vwishart/rate_options.h"
#include "vwishart/law.h"
#include "vwishart/volatility.h"
#include "vwishart/assets.h"
#include "vwishart/paths.h"

#ifdef __cplusplus
}
#endif

#endif
