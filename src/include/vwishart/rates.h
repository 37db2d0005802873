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
