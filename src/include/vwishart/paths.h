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
