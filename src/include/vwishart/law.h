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
