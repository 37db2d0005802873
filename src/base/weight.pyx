from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from context cimport INVALID, doubles, fail, fail_with
from linalg cimport all_finite, dot, eigh

# Asymmetry or negativity that is let pass, as a share of w's largest entry. A convention: it allows a few
# thousand roundings in whatever computed w.
cdef const double ROUNDING = 1e-12
# A convention: with a pivot under this share of its diagonal entry, the eigenvalues decide the rank.
cdef const double LEAST_PIVOT = 1e-3


cdef int check_symmetric(Context* ctx, int d, const double* w, double largest) noexcept nogil:
    cdef int i, j
    for i in range(d):
        for j in range(i):
            if fabs(w[i * d + j] - w[j * d + i]) > ROUNDING * largest:
                return fail_with(ctx, INVALID, "{w} must be symmetric, got %g and %g across its diagonal",
                                 w[i * d + j], w[j * d + i], 0)
    return ctx.status


cdef int scaled_eigenvectors(Context* ctx, int d, const double* w, const double* scales, double* values,
                             double* vectors) noexcept nogil:
    cdef int i, j
    for i in range(d):
        for j in range(i + 1):
            vectors[i * d + j] = 0.5 * (w[i * d + j] + w[j * d + i]) / (scales[i] * scales[j])
    return eigh(ctx, d, vectors, d, values, True)


cdef bint cholesky_root(int d, const double* w, double* root) noexcept nogil:
    """Rᵀ as an upper triangle. False unless w is far from singular."""
    cdef double entry
    cdef int i, j, k
    for i in range(d):
        for j in range(i):
            root[i * d + j] = 0
        for j in range(i, d):
            entry = 0.5 * (w[i * d + j] + w[j * d + i])
            for k in range(i):
                entry -= root[k * d + i] * root[k * d + j]
            if j > i:
                root[i * d + j] = entry / root[i * d + i]
            elif entry > LEAST_PIVOT * w[i * d + i] > 0:
                root[i * d + i] = sqrt(entry)
            else:
                return False
    return True


cdef int matrix_root(Context* ctx, int d, const double* w, Weight* weight) noexcept nogil:
    cdef double* vectors = doubles(ctx, d * d)
    cdef double* values = doubles(ctx, d)
    cdef double* scales = doubles(ctx, d)
    cdef double largest = 0
    cdef int i, j
    for i in range(d * d):
        largest = max(largest, fabs(w[i]))
    if ctx.status or largest == 0 or check_symmetric(ctx, d, w, largest):
        return ctx.status
    if cholesky_root(d, w, weight.root):
        weight.rank = d
        return ctx.status

    # Scale to a unit diagonal first, so that a tiny weight on a large factor keeps its digits.
    for i in range(d):
        scales[i] = sqrt(w[i * d + i] if w[i * d + i] > 0 else largest)
    if scaled_eigenvectors(ctx, d, w, scales, values, vectors):
        return ctx.status
    # If rounding in w makes that matrix indefinite, scale it as a whole instead.
    if values[0] < -ROUNDING * d:
        for i in range(d):
            scales[i] = sqrt(largest)
        if scaled_eigenvectors(ctx, d, w, scales, values, vectors):
            return ctx.status
    if not values[0] >= -ROUNDING * d:
        return fail_with(ctx, INVALID, "{w} must be positive semidefinite, got an eigenvalue of %g",
                         values[0] * largest, 0, 0)

    for i in range(d - 1, -1, -1):
        if values[i] > 4 * DBL_EPSILON * max(values[d - 1], 1.0):
            for j in range(d):
                weight.root[weight.rank * d + j] = sqrt(values[i]) * vectors[i * d + j] * scales[j]
            weight.rank += 1
    return ctx.status


cdef int weight_root(Context* ctx, int dim, const double* w, Weight* weight) noexcept nogil:
    weight.dim, weight.rank, weight.root = dim, 0, doubles(ctx, dim * dim)
    if ctx.status:
        return ctx.status
    if dim > 1:
        if not all_finite(dim * dim, w):
            return fail(ctx, INVALID, "{w} must be finite, got a NaN or an infinity")
        return matrix_root(ctx, dim, w, weight)
    if not 0 <= w[0] < INFINITY:
        return fail_with(ctx, INVALID, "{w} must be finite and at least 0, got %g", w[0], 0, 0)
    weight.root[0] = sqrt(w[0])
    if w[0] > 0:
        weight.rank = 1
    return ctx.status


cdef double weight_size(const Weight* weight) noexcept nogil:
    return dot(weight.rank * weight.dim, weight.root, weight.root)
