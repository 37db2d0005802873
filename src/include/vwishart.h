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
    VW_ERROR_NUMERICAL = -6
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
VW_API void vw_context_destroy(vw_context *context);

/* ---- Kernels ---- */

typedef struct vw_kernel vw_kernel;

/* Write n matrices K(t[i], s[i]); for a convolution, k(t[i]) with s NULL. Return non-zero to fail the call.
 * It and `user` must stay valid, and thread-safe, for as long as any kernel or plan made from it. */
typedef int (*vw_kernel_function)(void *user, ptrdiff_t n, const double *t, const double *s, double *out);

VW_API vw_status vw_kernel_constant(vw_context *context, int d, const double *scale, vw_kernel **kernel);
/* exp(-rate * lag) * scale, both d x d. */
VW_API vw_status vw_kernel_exponential(vw_context *context, int d, const double *rate, const double *scale,
                                       vw_kernel **kernel);
/* `weights` is count x d x d. */
VW_API vw_status vw_kernel_sum_of_exponentials(vw_context *context, int d, int count, const double *weights,
                                               const double *rates, vw_kernel **kernel);
VW_API vw_status vw_kernel_damped_oscillation(vw_context *context, double rate, double frequency, double phase,
                                              double scale, vw_kernel **kernel);
VW_API vw_status vw_kernel_riemann_liouville(vw_context *context, double hurst, double scale,
                                             vw_kernel **kernel);
VW_API vw_status vw_kernel_fractional_brownian(vw_context *context, double hurst, double scale,
                                               vw_kernel **kernel);
VW_API vw_status vw_kernel_brownian_bridge(vw_context *context, double pin, double scale, vw_kernel **kernel);
VW_API vw_status vw_kernel_tempered_fractional(vw_context *context, double hurst, double rate, double scale,
                                               vw_kernel **kernel);
VW_API vw_status vw_kernel_shifted_fractional(vw_context *context, double hurst, double shift, double scale,
                                              vw_kernel **kernel);
VW_API vw_status vw_kernel_mittag_leffler(vw_context *context, double hurst, double rate, double scale,
                                          vw_kernel **kernel);
/* `hurst` declares that the function behaves as lag^(hurst - 1/2) at lag 0. */
VW_API vw_status vw_kernel_callback(vw_context *context, int d, int is_convolution, double hurst,
                                    vw_kernel_function function, void *user, vw_kernel **kernel);

enum { VW_SUM = 0, VW_DIAGONAL = 1, VW_STAR = 2 };
VW_API vw_status vw_kernel_combine(vw_context *context, int operation, int count, const vw_kernel *const *parts,
                                   vw_kernel **kernel);
/* matrix * part, or part * matrix, for a d x d matrix and a part of that dimension or a scalar one. */
VW_API vw_status vw_kernel_multiply(vw_context *context, const vw_kernel *part, int d, const double *matrix,
                                    int on_left, vw_kernel **kernel);
VW_API void vw_kernel_destroy(vw_kernel *kernel);

/* n matrices K(t[i], s[i]). */
VW_API vw_status vw_kernel_values(vw_context *context, const vw_kernel *kernel, ptrdiff_t n, const double *t,
                                  const double *s, double *values);
/* n matrices C_t(s[i], u[i]). */
VW_API vw_status vw_kernel_covariances(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t n,
                                       const double *s, const double *u, double *values);

/* ---- Curves and methods ---- */

/* Piecewise linear in absolute time, and not extrapolated; constant if there is one knot, with `times` unused.
 * A NULL curve is 0 with m = 1; a forward curve may be NULL only at t = 0. */
typedef struct vw_curve {
    size_t size;
    ptrdiff_t scenarios;
    ptrdiff_t knots;
    ptrdiff_t columns;    /* m */
    const double *times;  /* strictly increasing */
    const double *values; /* scenarios x knots x d x m */
} vw_curve;
#define VW_CURVE_INIT {sizeof(vw_curve), 1, 1, 1, NULL, NULL}

enum { VW_AUTOMATIC = 0, VW_GALERKIN = 1, VW_NYSTROM = 2, VW_RICCATI = 3 };

/* A NULL method is VW_METHOD_INIT. */
typedef struct vw_method {
    size_t size;
    int kind;
    int count;             /* Nystrom's nodes; Riccati's factors, or 0 to choose them */
    double rtol;           /* on log L, with an absolute floor of 1e-14 */
    const double *nodes;   /* Nystrom's rule on [0, 1], ascending; NULL for Gauss-Legendre */
    const double *weights;
} vw_method;
#define VW_METHOD_INIT {sizeof(vw_method), VW_AUTOMATIC, 0, 1e-8, NULL, NULL}

/* The ascending nodes and the weights on [-1, 1]. */
VW_API vw_status vw_gauss_legendre(vw_context *context, ptrdiff_t n, double *nodes, double *weights);

/* ---- Plans ---- */

typedef struct vw_plan vw_plan;

/* Enough bytes to execute the plan on up to `count` values of w, and on curves no larger than `curve`, of which
 * only the sizes are read. Pages that a call does not need are not touched. Each thread needs its own. */
VW_API vw_status vw_plan_workspace(vw_context *context, const vw_plan *plan, ptrdiff_t count,
                                   const vw_curve *curve, size_t *bytes);
VW_API void vw_plan_destroy(vw_plan *plan);

/* ---- The transform: log E[exp(-int_t^T tr(w X X') ds) | F_t] ---- */

/* Case i has the matrix w[i] and the horizon T[i]. The outputs are count x scenarios. */
VW_API vw_status vw_log_laplace(vw_context *context, const vw_kernel *kernel, const vw_method *method, double t,
                                ptrdiff_t count, const double *w, const double *T, const vw_curve *forward,
                                double *values, double *errors);
/* Assemble the covariance once, finely enough for `largest_w` and for curves as rough as `typical`.
 * Harder inputs still get a value, perhaps with VW_INACCURATE. */
VW_API vw_status vw_plan_laplace(vw_context *context, const vw_kernel *kernel, const vw_method *method, double t,
                                 double T, const double *largest_w, const vw_curve *typical, vw_plan **plan);
VW_API vw_status vw_execute_laplace(vw_context *context, const vw_plan *plan, ptrdiff_t count, const double *w,
                                    const vw_curve *forward, void *workspace, size_t bytes, double *values,
                                    double *errors);

/* ---- Bonds for the short rate tr(X' Q X) + shift(t). The outputs are count x scenarios. ---- */

enum { VW_PRICES = 0, VW_YIELDS = 1 };

VW_API vw_status vw_bonds(vw_context *context, const vw_kernel *kernel, const vw_method *method, const double *Q,
                          const vw_curve *shift, double t, ptrdiff_t count, const double *T,
                          const vw_curve *forward, int quote, double *values, double *errors);
VW_API vw_status vw_plan_bonds(vw_context *context, const vw_kernel *kernel, const vw_method *method,
                               const double *Q, const vw_curve *shift, double t, ptrdiff_t count,
                               const double *T, const vw_curve *typical, vw_plan **plan);
VW_API vw_status vw_execute_bonds(vw_context *context, const vw_plan *plan, const vw_curve *forward, int quote,
                                  void *workspace, size_t bytes, double *values, double *errors);

/* ---- Power swaps: E[(offset + int_t^T tr(w X X') ds)^q | F_t] to 1e-8, for any real q ----
 * For a basket a, w = a a'. `offset` is the accrued variance plus any epsilon. The outputs are count x scenarios.
 * An error of 0 stands for one within the tolerance. */

VW_API vw_status vw_power_swaps(vw_context *context, const vw_kernel *kernel, const double *w, double t, double T,
                                ptrdiff_t count, const double *q, const vw_curve *forward, double offset,
                                double *values, double *errors);
VW_API vw_status vw_plan_power_swaps(vw_context *context, const vw_kernel *kernel, const double *w, double t,
                                     double T, ptrdiff_t count, const double *q, const vw_curve *typical,
                                     vw_plan **plan);
VW_API vw_status vw_execute_power_swaps(vw_context *context, const vw_plan *plan, const vw_curve *forward,
                                        double offset, void *workspace, size_t bytes, double *values,
                                        double *errors);

/* ---- Stein-Stein: dS/S = X dB, X = x0 + int K (theta + kappa X) ds + nu int K dW, d<B, W> = rho dt ---- */

typedef struct vw_stein_stein {
    size_t size;
    const vw_kernel *kernel; /* scalar */
    const vw_curve *x0;
    double theta, kappa, nu, rho;
} vw_stein_stein;
#define VW_STEIN_STEIN_INIT {sizeof(vw_stein_stein), NULL, NULL, 0, 0, 0, 0}

/* Prices are undiscounted, and digitals pay 1. A volatility whose price is too small to resolve is that of the
 * farthest strike that can be, with an infinite error. */
enum { VW_CALL = 0, VW_PUT = 1, VW_DIGITAL_CALL = 2, VW_DIGITAL_PUT = 3, VW_IMPLIED_VOLATILITY = 4 };

/* `tolerance` is relative to the forward for calls and puts, and absolute otherwise.
 * Quotes of one expiry share their work if they follow one another. */
VW_API vw_status vw_smile(vw_context *context, const vw_stein_stein *model, int quote, ptrdiff_t count,
                          const double *strike, const double *T, const double *forward, double tolerance,
                          double *values, double *errors);
/* Fix the contracts, in any order, to price them under one model after another. */
VW_API vw_status vw_plan_smile(vw_context *context, ptrdiff_t count, const double *strike, const double *T,
                               const double *forward, double tolerance, vw_plan **plan);
VW_API vw_status vw_execute_smile(vw_context *context, const vw_plan *plan, const vw_stein_stein *model,
                                  int quote, void *workspace, size_t bytes, double *values, double *errors);

/* ---- Draws. Number i depends on the seed and on i alone, so threads can divide a range as they like. ---- */

enum { VW_EXACT = 0, VW_HYBRID = 1 };

/* `values` is count x n x d x m, for n strictly increasing times from t on and one forward curve. */
VW_API vw_status vw_paths(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t n,
                          const double *times, const vw_curve *forward, int scheme, uint64_t seed,
                          ptrdiff_t count, double *values);
VW_API vw_status vw_plan_paths(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t n,
                               const double *times, const vw_curve *forward, int scheme, vw_plan **plan);
VW_API vw_status vw_execute_paths(vw_context *context, const vw_plan *plan, uint64_t seed, uint64_t first,
                                  ptrdiff_t count, void *workspace, size_t bytes, double *values);

/* Draws of int_t^T tr(w X X') ds from its spectrum, with no paths. */
VW_API vw_status vw_integrals(vw_context *context, const vw_kernel *kernel, const double *w, double t, double T,
                              const vw_curve *forward, uint64_t seed, ptrdiff_t count, double *values);
VW_API vw_status vw_plan_integrals(vw_context *context, const vw_kernel *kernel, const double *w, double t,
                                   double T, const vw_curve *forward, vw_plan **plan);
VW_API vw_status vw_execute_integrals(vw_context *context, const vw_plan *plan, uint64_t seed, uint64_t first,
                                      ptrdiff_t count, double *values);

#ifdef __cplusplus
}
#endif

#endif
