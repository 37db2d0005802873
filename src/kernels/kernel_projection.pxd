# Kernels against the orthonormal Legendre polynomials e_j on [0, 1].
from context cimport Context
from kernel cimport Kernel, Variation

# For a convolution, moments (count × dim × dim) = ∫ k(τ)·e_j(τ/span) dτ and trace (dim × dim) = ∫ C(s, s) ds over
# [0, span]. `trace` may be NULL, and `count` 0. They are closed forms where the kernel has them, and otherwise
# come from a checked quadrature. `defect` receives the absolute error in the trace, plus √trace times that in the
# leading moments. `variation` must cover the span.
cdef extern int kernel_moments(Context* ctx, const Kernel* kernel, const Variation* variation, double span,
                               int count, double* moments, double* trace, double* defect) noexcept nogil


cdef inline bint has_closed_projection(const Kernel* kernel) noexcept nogil:
    """Whether `closed_projection` applies. Self-similar kernels have theirs in self_similar.pxd."""
    return kernel.operations.project != NULL


cdef inline int closed_projection(Context* ctx, const Kernel* kernel, double t, double T, int size,
                                  double* matrix, double* trace) noexcept nogil:
    """The lower triangle of ⟨e_j, C e_k⟩ on [t, T] for j, k < size, and ∫ C(s, s) ds, both exact."""
    return ctx.status or kernel.operations.project(ctx, kernel, t, T, size, matrix, trace)


cdef inline bint closed_moments(Context* ctx, const Kernel* kernel, double span, int count,
                                double* out) noexcept nogil:
    """Whether the kernel has a closed form for these moments, and has written it."""
    if ctx.status or kernel.operations.moments == NULL:
        return False
    return count == 0 or kernel.operations.moments(ctx, kernel, span, count, out)


cdef inline bint closed_trace(Context* ctx, const Kernel* kernel, double span, double* out) noexcept nogil:
    if ctx.status or kernel.operations.trace == NULL:
        return False
    return kernel.operations.trace(ctx, kernel, span, out)
