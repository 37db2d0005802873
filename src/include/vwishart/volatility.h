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
