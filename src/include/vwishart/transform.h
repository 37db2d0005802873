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
