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
 * Quotes that imply a negative hazard are VW_ERROR_ARGUMENT. */
VW_API vw_status vw_fit_credit(vw_context *context, const vw_rate_model *model, const vw_credit *credit,
                               ptrdiff_t count, const double *T, const double *quotes, double *levels,
                               double *errors);
