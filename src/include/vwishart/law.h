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
