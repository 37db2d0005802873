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
/* Derivatives of those prices in the forward. Calls and puts have the same gamma. */
enum { VW_CALL_DELTA = 5, VW_PUT_DELTA = 6, VW_DIGITAL_CALL_DELTA = 7, VW_DIGITAL_PUT_DELTA = 8, VW_GAMMA = 9 };

/* `tolerance` is relative to the forward for calls and puts, to a Gaussian's peak for gamma and a digital's delta,
 * and absolute otherwise. A small value also has a relative error of 1000 * tolerance, down to 1e-30 of that unit.
 * Quotes of one expiry share their work. */
VW_API vw_status vw_smile(vw_context *context, const vw_stein_stein *model, int quote, ptrdiff_t count,
                          const double *strike, const double *T, const double *forward, double tolerance,
                          double *values, double *errors);
/* Fix the contracts, in any order, to price them under one model after another. */
VW_API vw_status vw_plan_smile(vw_context *context, ptrdiff_t count, const double *strike, const double *T,
                               const double *forward, double tolerance, vw_plan **plan);
VW_API vw_status vw_execute_smile(vw_context *context, const vw_plan *plan, const vw_stein_stein *model,
                                  int quote, void *workspace, size_t bytes, double *values, double *errors);

/* ---- Degrees and several factors ---- */

/* Independent factors' variances add. One factor's is X^2 plus degrees - 1 independent squares, which have
 * x0 = theta = 0. A fraction of degrees needs one exponential or constant kernel; under 1, it needs a constant
 * kernel and x0, and theta = 0. Heston's (v0, k, m, sigma, rho) is the constant kernel with x0 = sqrt(v0),
 * theta = 0, kappa = -k / 2, nu = sigma / 2 and degrees = 4 k m / sigma^2. */
typedef struct vw_factor {
    size_t size;
    const vw_kernel *kernel; /* scalar */
    const vw_curve *x0;
    double theta, kappa, nu, rho, degrees;
} vw_factor;
#define VW_FACTOR_INIT {sizeof(vw_factor), NULL, NULL, 0, 0, 0, 0, 1}

/* As vw_smile, for an array of n factors. `slopes` is NULL, or receives a row of derivatives for each quote. For
 * each factor in turn a row has x0 (moved in parallel), theta, kappa, nu, rho and degrees; then the kernel's
 * parameters; and then x0's values, unless it is constant. In their parameters' units they err by up to ten times
 * what the quote does. */
VW_API vw_status vw_factor_smile(vw_context *context, int n, const vw_factor *factors, int quote, ptrdiff_t count,
                                 const double *strike, const double *T, const double *forward, double tolerance,
                                 double *values, double *errors, double *slopes);
/* The length of such a row. */
VW_API vw_status vw_factor_slope_count(vw_context *context, int n, const vw_factor *factors, ptrdiff_t *length);
/* E exp(u log(S_T / F) + w int variance). u, w and values are pairs of a real and an imaginary part. The moment at
 * the real parts must be finite; errors are relative to it where it exceeds 1, and otherwise absolute. */
VW_API vw_status vw_factor_transform(vw_context *context, int n, const vw_factor *factors, ptrdiff_t count,
                                     const double *u, const double *w, const double *T, double tolerance,
                                     double *values, double *errors);
/* E (offset + int variance)^q[i] up to T[i], for q <= 1, to a relative error of 1e-7. */
VW_API vw_status vw_factor_power_swaps(vw_context *context, int n, const vw_factor *factors, ptrdiff_t count,
                                       const double *q, const double *T, double offset, double *values,
                                       double *errors);
/* The steps of the first factor's x0, each up to its T, for which the mean integrated variances are `strike`. */
VW_API vw_status vw_factor_fit_variance_swaps(vw_context *context, int n, const vw_factor *factors,
                                              ptrdiff_t count, const double *T, const double *strike,
                                              double *levels, double *errors);
