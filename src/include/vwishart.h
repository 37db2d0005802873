/* libvwishart: quadratic functionals of Gaussian Volterra processes X = g0 + int K dW.
 *
 * Conventions
 * - Matrices are row-major. A kernel is d x d, X is d x m, and w is d x d, symmetric and positive semidefinite.
 * - Every call that can fail returns a vw_status. VW_INACCURATE means that the outputs are filled but may miss
 *   their tolerance; after a negative status they are undefined. Nothing prints, aborts or keeps global state.
 * - `context` may be NULL, which gives the linked LAPACK and no detailed message. Use one for each thread.
 * - The caller owns every buffer. Handles copy what they are given, so arguments need not outlive the call.
 * - Kernels and plans never change, and any number of threads may use one. Executing a plan allocates nothing.
 * - A kernel's parameter, a curve's value or a model's parameter of absurd size is VW_ERROR_ARGUMENT. The limits,
 *   which start at 1e9, are in docs/ranges.md.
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
/* (level + slope * lag) * exp(-rate * lag). */
VW_API vw_status vw_kernel_humped(vw_context *context, double level, double slope, double rate, vw_kernel **kernel);
VW_API vw_status vw_kernel_riemann_liouville(vw_context *context, double hurst, double scale,
                                             vw_kernel **kernel);
VW_API vw_status vw_kernel_fractional_brownian(vw_context *context, double hurst, double scale,
                                               vw_kernel **kernel);
VW_API vw_status vw_kernel_brownian_bridge(vw_context *context, double pin, double scale, vw_kernel **kernel);
VW_API vw_status vw_kernel_tempered_fractional(vw_context *context, double hurst, double rate, double scale,
                                               vw_kernel **kernel);
/* With a positive `shift`, `hurst` may be anywhere in (-1/2, 1). */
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

/* A kernel's parameters are one flat vector, which is also the order of their columns in every Jacobian: those of
 * each part in turn, then its own in the order of its constructor's arguments, with matrices in row-major order.
 * A product's own is its matrix, and a callback has none. */
VW_API vw_status vw_kernel_parameter_count(vw_context *context, const vw_kernel *kernel, ptrdiff_t *count);
/* The vector, and the ends of each entry's domain, which may be infinite or excluded. Any output may be NULL. */
VW_API vw_status vw_kernel_parameters(vw_context *context, const vw_kernel *kernel, double *values, double *low,
                                      double *high);
/* A new kernel of the same form with another vector. */
VW_API vw_status vw_kernel_replace(vw_context *context, const vw_kernel *original, const double *values,
                                   vw_kernel **kernel);

/* ---- Curves ---- */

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

/* The other kinds of curve. Pass the address of `curve` wherever a vw_curve is taken. Its size tells the library
 * that the rest follows, so copy the whole struct and never `curve` alone. */
enum {
    VW_PIECES_STEP = 0,    /* each value holds from its time to the next, and the last for ever */
    VW_PIECES_LEGENDRE = 1 /* values is scenarios x (knots - 1) x terms x d x m: on each piece, the coefficients of
                            * the Legendre polynomials, scaled to a mean square of 1 there */
};
typedef struct vw_piecewise {
    vw_curve curve;
    int kind;
    int terms; /* from 1 to 16, for VW_PIECES_LEGENDRE */
} vw_piecewise;
#define VW_STEP_CURVE_INIT {{sizeof(vw_piecewise), 1, 1, 1, NULL, NULL}, VW_PIECES_STEP, 1}

/* values (scenarios x count x rows x m) = a curve with this many rows, at the times. */
VW_API vw_status vw_curve_values(vw_context *context, const vw_curve *curve, int rows, ptrdiff_t count,
                                 const double *times, double *values);

/* out (n x rows x columns) = a function at the times. Non-zero means failure. */
typedef int (*vw_curve_function)(void *user, ptrdiff_t n, const double *times, double *out);
/* A function on [start, end] as a curve, to 1e-10 of its size. Every feature that lasts a day is seen, and jumps
 * and kinks are located to rounding. The function is not called afterwards. */
VW_API vw_status vw_curve_from_function(vw_context *context, vw_curve_function function, void *user, int rows,
                                        int columns, double start, double end, vw_curve **curve);
/* For a curve that the library made. */
VW_API void vw_curve_destroy(vw_curve *curve);

/* ---- Conditioning: the mean of X given its values at some times, to 1e-6 of their size ---- */

typedef struct vw_history {
    size_t size;
    ptrdiff_t scenarios;
    ptrdiff_t count;
    const double *times;  /* strictly increasing, from 0 on */
    const double *values; /* scenarios x count x d x m, with the m of g0 */
} vw_history;
#define VW_HISTORY_INIT {sizeof(vw_history), 1, 0, NULL, NULL}

/* means is scenarios x count x d x m. */
VW_API vw_status vw_conditional_mean(vw_context *context, const vw_kernel *kernel, const vw_curve *g0,
                                     const vw_history *history, ptrdiff_t count, const double *s, double *means);
/* The mean from the last observation to `end`, for one scenario. Pass it as `forward`, with that last time as t. */
VW_API vw_status vw_forward_curve(vw_context *context, const vw_kernel *kernel, const vw_curve *g0,
                                  const vw_history *history, double end, vw_curve **curve);

/* ---- Plans ---- */

typedef struct vw_plan vw_plan;

/* Enough bytes to execute the plan on up to `count` values of w, and on curves no larger than `curve`, of which
 * only the sizes are read. Each thread needs its own workspace. An input that is too hard to refine within it gets
 * VW_INACCURATE, and may converge in a larger one. */
VW_API vw_status vw_plan_workspace(vw_context *context, const vw_plan *plan, ptrdiff_t count,
                                   const vw_curve *curve, size_t *bytes);
VW_API void vw_plan_destroy(vw_plan *plan);

/* ---- Methods ---- */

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

/* ---- The transform: log E[exp(-int_t^T tr(w X X') ds) | F_t] ---- */

/* Case i has the matrix w[i] and the horizon T[i]. The outputs are count x scenarios. */
VW_API vw_status vw_log_laplace(vw_context *context, const vw_kernel *kernel, const vw_method *method, double t,
                                ptrdiff_t count, const double *w, const double *T, const vw_curve *forward,
                                double *values, double *errors);
/* The derivatives of log L. Each output is count x scenarios x entries, and vw_sensitivity_count gives the entries: the
 * kernel's parameters in the order of its flat vector, w by rows, T, and then one scenario's values of `forward` in
 * their own order. A NULL `forward` counts as one constant column. The derivative in w is symmetric, and that in T is
 * from the left at a knot. VW_INACCURATE means an error past 1e-6 of the largest derivative for one parameter. */
VW_API vw_status vw_sensitivity_count(vw_context *context, const vw_kernel *kernel, const vw_curve *forward,
                                      ptrdiff_t *entries);
VW_API vw_status vw_log_laplace_sensitivities(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t count,
                                              const double *w, const double *T, const vw_curve *forward,
                                              double *derivatives, double *errors);
/* log E[exp(-tr(u X_T X_T')) | F_t], laid out as for vw_log_laplace. */
VW_API vw_status vw_log_terminal_laplace(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t count,
                                         const double *u, const double *T, const vw_curve *forward, double *values,
                                         double *errors);
/* Assemble the covariance once, finely enough for `largest_w` and for curves as rough as `typical`.
 * Harder inputs still get a value, perhaps with VW_INACCURATE. */
VW_API vw_status vw_plan_laplace(vw_context *context, const vw_kernel *kernel, const vw_method *method, double t,
                                 double T, const double *largest_w, const vw_curve *typical, vw_plan **plan);
VW_API vw_status vw_execute_laplace(vw_context *context, const vw_plan *plan, ptrdiff_t count, const double *w,
                                    const vw_curve *forward, void *workspace, size_t bytes, double *values,
                                    double *errors);

/* ---- The short rate tr(X' Q X) + shift(t). Times are absolute, in years. Outputs are count x scenarios. ---- */

/* At T = t a yield is the short rate. */
enum { VW_PRICES = 0, VW_YIELDS = 1 };

VW_API vw_status vw_bonds(vw_context *context, const vw_kernel *kernel, const vw_method *method, const double *Q,
                          const vw_curve *shift, double t, ptrdiff_t count, const double *T,
                          const vw_curve *forward, int quote, double *values, double *errors);
VW_API vw_status vw_plan_bonds(vw_context *context, const vw_kernel *kernel, const vw_method *method,
                               const double *Q, const vw_curve *shift, double t, ptrdiff_t count,
                               const double *T, const vw_curve *typical, vw_plan **plan);
VW_API vw_status vw_execute_bonds(vw_context *context, const vw_plan *plan, const vw_curve *forward, int quote,
                                  void *workspace, size_t bytes, double *values, double *errors);

/* A model, as it is seen from time t. With `pillars` > 0 the shift gains the term that makes tr(X' Q X) reprice
 * those bonds at time 0. Market forward rates are constant between maturities, and the last one continues. */
typedef struct vw_rate_model {
    size_t size;
    const vw_kernel *kernel;
    const double *Q;
    const vw_curve *g0;    /* one scenario; NULL is 0 */
    const vw_curve *shift; /* one scenario, with d = m = 1; NULL is 0 */
    ptrdiff_t pillars;
    const double *maturities; /* positive and increasing */
    const double *discount_factors;
    double t;
    const vw_curve *forward; /* g_t for each scenario; at t = 0 NULL means g0 */
} vw_rate_model;
#define VW_RATE_MODEL_INIT {sizeof(vw_rate_model), NULL, NULL, NULL, NULL, 0, NULL, NULL, 0.0, NULL}

VW_API vw_status vw_rate_bonds(vw_context *context, const vw_rate_model *model, const vw_method *method,
                               ptrdiff_t count, const double *T, int quote, double *values, double *errors);
/* The prices, and their derivatives in the model's discount factors, which are count x scenarios x pillars.
 * For the derivatives in its parameters see vw_log_laplace_sensitivities. */
VW_API vw_status vw_bond_pillar_risk(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                                     const double *T, double *prices, double *risk);
/* Instantaneous forward rates, to a relative error of 1e-6. */
VW_API vw_status vw_forward_rates(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                                  const double *T, double *values, double *errors);
/* The whole shift, with its fitted term: `count` values, at times from 0 on. */
VW_API vw_status vw_rate_shift(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                               const double *times, double *values, double *errors);
/* The instantaneous covariance of the yields of positive tenors, to 1e-5: scenarios x count x count. */
VW_API vw_status vw_yield_covariance(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                                     const double *tenors, double *values, double *errors);

/* ---- Credit, for the default intensity tr(X' Q X) + shift(t) on the model's own X ---- */

typedef struct vw_credit {
    size_t size;
    const double *Q;
    const vw_curve *shift; /* as the model's */
    double recovery;       /* a share of the face value, paid at default */
    double frequency;      /* CDS premiums a year, in arrears, counted back from the maturity */
    int accrued;           /* whether at default the buyer of a CDS pays the premium since the last date */
} vw_credit;
#define VW_CREDIT_INIT {sizeof(vw_credit), NULL, NULL, 0.4, 4.0, 1}

VW_API vw_status vw_survival_probabilities(vw_context *context, const vw_rate_model *model,
                                           const vw_credit *credit, ptrdiff_t count, const double *T,
                                           double *values, double *errors);
/* They pay 1 at T if there has been no default. The value of the recovery has a relative error of 1e-5. */
VW_API vw_status vw_defaultable_bonds(vw_context *context, const vw_rate_model *model, const vw_credit *credit,
                                      ptrdiff_t count, const double *T, double *values, double *errors);
/* Par spreads of swaps from t to T, to a relative error of 1e-5. */
VW_API vw_status vw_cds_spreads(vw_context *context, const vw_rate_model *model, const vw_credit *credit,
                                ptrdiff_t count, const double *T, double *values, double *errors);
/* The steps of a shift that reprices par spreads at increasing T, in place of the credit's own, for one scenario.
 * levels[i] holds up to T[i], from t or the maturity before. `errors` are those of the repriced spreads.
 * Quotes that imply a negative hazard are VW_ERROR_ARGUMENT. So are quotes between which such steps would let the
 * survival probability rise: give more maturities, or a smaller Q. */
VW_API vw_status vw_fit_credit(vw_context *context, const vw_rate_model *model, const vw_credit *credit,
                               ptrdiff_t count, const double *T, const double *quotes, double *levels,
                               double *errors);

/* ---- Options on bonds and rates, on a notional of 1 ---- */

enum {
    VW_BOND_OPTION = 0,   /* at dates[0], on a bond that pays `coupon` over each period and 1 at the end */
    VW_SWAPTION = 1,      /* at dates[0], on a swap whose fixed leg pays at the other dates */
    VW_CAP = 2,           /* on the simple rate of each period, fixed at its start */
    VW_COMPOUNDED_CAP = 3 /* on the overnight rate, compounded over each period */
};

typedef struct vw_rate_option {
    int product;
    int put;         /* 1 for a put on the bond, a payer or a cap; 0 for a call, a receiver or a floor */
    double strike;   /* a price for VW_BOND_OPTION, and otherwise a yearly rate */
    ptrdiff_t count; /* of dates, at least 2 */
    const double *dates;
    double coupon;  /* a yearly rate, for VW_BOND_OPTION */
    double accrued; /* for VW_COMPOUNDED_CAP with dates[0] < t: the interest that 1 has earned since then */
} vw_rate_option;

/* Prices are good to 1e-6 of their value or to 1e-9, and normal (Bachelier) volatilities to 1e-5 of theirs.
 * A strike that no rate of the model reaches has the volatility 0, and one whose time value underflows has NaN.
 * Both return VW_INACCURATE. A VW_BOND_OPTION has no volatility. */
enum { VW_OPTION_PRICES = 0, VW_NORMAL_VOLS = 1 };

/* Outputs are count x scenarios. Options of one call share their work, so pass a whole cube at once. */
VW_API vw_status vw_rate_options(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                                 const vw_rate_option *options, int quote, double *values, double *errors);

/* Where derivatives go, with the option on the first axis. Those that are NULL are not computed. The first three
 * hold today's bonds, which at t = 0 is all there is to a model with pillars. Otherwise add `log_bonds` times the
 * bonds' own derivatives. */
typedef struct vw_rate_option_jacobian {
    size_t size;
    double *kernel;           /* in each entry of the kernel's vector of parameters */
    double *Q;                /* d x d, symmetric */
    double *curve;            /* in the values of `forward`, or of g0, as d x m matrices */
    double *discount_factors; /* in each pillar */
    double *log_bonds;        /* in log P(t, date), for each date of each option in turn */
} vw_rate_option_jacobian;
#define VW_RATE_OPTION_JACOBIAN_INIT {sizeof(vw_rate_option_jacobian), NULL, NULL, NULL, NULL, NULL}

/* The same values, with their derivatives, for one scenario. Those are good to 1e-3 of themselves, or of the time
 * value for each unit of their parameter; VW_INACCURATE covers them too. */
VW_API vw_status vw_rate_option_sensitivities(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                                              const vw_rate_option *options, int quote, double *values,
                                              double *errors, const vw_rate_option_jacobian *jacobian);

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

/* ---- The law of V = offset + int_t^T tr(w X X') ds, given F_t ----
 * Results are refined towards a relative error of 1e-8. The mean, the transform and moments with q < 1 give
 * VW_INACCURATE if they miss that, and the rest if they miss 1e-6. Below the mean, 1e-8 of a probability passes. */

typedef int vw_law_question;
enum {
    VW_LAW_PDF = 0,
    VW_LAW_CDF = 1,
    VW_LAW_SF = 2,
    VW_LAW_PPF = 3, /* x is a probability */
    VW_LAW_ISF = 4,
    VW_LAW_CALL = 5, /* E (V - x)+ */
    VW_LAW_PUT = 6,
    VW_LAW_VOLATILITY_CALL = 7, /* E (sqrt V - x)+ */
    VW_LAW_VOLATILITY_PUT = 8,
    VW_LAW_MOMENT = 9,   /* E V^x */
    VW_LAW_CUMULANT = 10 /* x is a whole number from 1 */
};

/* The outputs are count x scenarios. The points share their work, so ask for them in one call. */
VW_API vw_status vw_integral_law(vw_context *context, const vw_kernel *kernel, const double *w, double t, double T,
                                 const vw_curve *forward, double offset, vw_law_question question,
                                 ptrdiff_t count, const double *x, double *values, double *errors);
/* E exp(-zV) for one scenario, on the continuous branch, and infinite from the point of explosion on.
 * `z` and `values` hold `count` pairs of a real and an imaginary part, and `errors` holds `count` numbers. */
VW_API vw_status vw_integral_laplace(vw_context *context, const vw_kernel *kernel, const double *w, double t,
                                     double T, const vw_curve *forward, double offset, ptrdiff_t count,
                                     const double *z, double *values, double *errors);

/* ---- Stein-Stein: dS/S = X dB, X = x0 + int K (theta + kappa X) ds + nu int K dW, d<B, W> = rho dt ---- */

typedef struct vw_stein_stein {
    size_t size;
    const vw_kernel *kernel; /* scalar */
    const vw_curve *x0;
    double theta, kappa, nu, rho;
} vw_stein_stein;
#define VW_STEIN_STEIN_INIT {sizeof(vw_stein_stein), NULL, NULL, 0, 0, 0, 0}

/* Prices are undiscounted, digitals pay 1, and a price's strike may be 0. A volatility whose price is too small to
 * resolve is that of the farthest strike that can be, with an infinite error. */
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
 * parameters; and then x0's values, unless it is constant. The tolerance and `errors` then also cover each
 * derivative times its parameter's size, which counts as 0.05 if it is smaller. */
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

/* ---- Draws. Number i depends on the seed and on i alone, so threads can divide a range as they like.
 * Python's `rng` is the seed int(numpy.random.default_rng(rng).integers(2**64, dtype="uint64")). ---- */

enum { VW_EXACT = 0, VW_HYBRID = 1 };

/* `values` is count x n x d x m, for n strictly increasing times from t on and one forward curve. */
VW_API vw_status vw_paths(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t n,
                          const double *times, const vw_curve *forward, int scheme, uint64_t seed,
                          ptrdiff_t count, double *values);
VW_API vw_status vw_plan_paths(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t n,
                               const double *times, const vw_curve *forward, int scheme, vw_plan **plan);
VW_API vw_status vw_execute_paths(vw_context *context, const vw_plan *plan, uint64_t seed, uint64_t first,
                                  ptrdiff_t count, void *workspace, size_t bytes, double *values);

/* The same with W's step up to each time, in `increments`, which is shaped as `values`. X is then another draw. */
VW_API vw_status vw_joint_paths(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t n,
                                const double *times, const vw_curve *forward, int scheme, uint64_t seed,
                                ptrdiff_t count, double *values, double *increments);
VW_API vw_status vw_plan_joint_paths(vw_context *context, const vw_kernel *kernel, double t, ptrdiff_t n,
                                     const double *times, const vw_curve *forward, int scheme, vw_plan **plan);
VW_API vw_status vw_execute_joint_paths(vw_context *context, const vw_plan *plan, uint64_t seed, uint64_t first,
                                        ptrdiff_t count, void *workspace, size_t bytes, double *values,
                                        double *increments);

/* Prices on `steps` equal steps from 0 to T, for the paths numbered from `first`, as Python's `simulate` gives them.
 * One asset: `prices` and `volatility` are count x (steps + 1). The latter, which may be NULL, is X for one factor of
 * one degree, and otherwise the square root of the variance. */
VW_API vw_status vw_factor_paths(vw_context *context, int n, const vw_factor *factors, double forward, double T,
                                 int steps, int scheme, uint64_t seed, uint64_t first, ptrdiff_t count,
                                 double *prices, double *volatility);
/* Several: `spot` has d prices, `prices` is count x (steps + 1) x d, and X is NULL or count x (steps + 1) x d x m. */
VW_API vw_status vw_assets_paths(vw_context *context, const vw_assets *model, const double *spot, double T,
                                 int steps, int scheme, uint64_t seed, uint64_t first, ptrdiff_t count,
                                 double *prices, double *X);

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
