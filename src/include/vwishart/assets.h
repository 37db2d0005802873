/* ---- Several assets: dS = diag(S) X dB, for the d x m matrix X = g0 + int K dW ---- */

/* B_j = tr(W rho_j') plus independent noise. Give `leverage` or `rho`, or neither for no correlation. */
typedef struct vw_assets {
    size_t size;
    const vw_kernel *kernel;
    const vw_curve *g0;
    const double *leverage; /* d numbers of norm at most 1, for B = W' leverage plus independent noise */
    const double *rho;      /* m x d x m, of norm at most 1 */
} vw_assets;
#define VW_ASSETS_INIT {sizeof(vw_assets), NULL, NULL, NULL, NULL}

enum { VW_ON_SUM = 0, VW_ON_MAXIMUM = 1, VW_ON_MINIMUM = 2 };

/* Calls or puts on a combination of the weights[i] * S_i that are not 0. Those of one expiry share their work if
 * they follow one another. */
typedef struct vw_pair_options {
    size_t size;
    int quote;             /* VW_CALL or VW_PUT */
    int on;
    const double *weights; /* d; one or two are not 0, and those are positive except in a sum */
    ptrdiff_t count;
    const double *strike;  /* count, of any sign */
    const double *T;       /* count */
    const double *forward; /* count x d */
} vw_pair_options;
#define VW_PAIR_OPTIONS_INIT {sizeof(vw_pair_options), VW_CALL, VW_ON_SUM, NULL, 0, NULL, NULL, NULL}

/* Add these to say which derivatives a Jacobian holds. Its row has them in this order: the kernel's parameters, the
 * values of g0, and the entries of `rho` if that is given or else of `leverage`. */
enum { VW_ASSETS_KERNEL = 1, VW_ASSETS_G0 = 2, VW_ASSETS_CORRELATION = 4 };
/* The length of such a row. */
VW_API vw_status vw_assets_parameter_count(vw_context *context, const vw_assets *model, int parts, ptrdiff_t *count);

/* E exp(u' log(S_T / F) + int tr(w X X') ds). Complex numbers are pairs of doubles: u is count x d, w is
 * count x d x d or NULL for 0, and `values` has count of them. The real parts of u are at least 0 and sum to at most
 * 1, and that of w is negative semidefinite. `tolerance` is absolute. */
VW_API vw_status vw_assets_transform(vw_context *context, const vw_assets *model, ptrdiff_t count, const double *u,
                                     const double *w, const double *T, double tolerance, double *values,
                                     double *errors);
/* Undiscounted prices, to `tolerance` times the larger weighted forward. `deltas` (count x d) may be NULL, and so
 * may `jacobian` (count x parameters) if `parts` is 0. An error covers its price, each delta times its forward, and
 * a hundredth of each derivative. */
VW_API vw_status vw_assets_prices(vw_context *context, const vw_assets *model, const vw_pair_options *options,
                                  int parts, double tolerance, double *values, double *errors, double *deltas,
                                  double *jacobian);
/* Black volatilities of an asset, or of its price in the asset `per` under that asset's measure; -1 means cash.
 * `forward` is that of the quantity quoted, and `tolerance` is absolute. */
VW_API vw_status vw_assets_implied_vols(vw_context *context, const vw_assets *model, int asset, int per,
                                        ptrdiff_t count, const double *strike, const double *T,
                                        const double *forward, int parts, double tolerance, double *values,
                                        double *errors, double *jacobian);
