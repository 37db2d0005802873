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
