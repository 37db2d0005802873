from libc.math cimport INFINITY, exp, fabs

from assets_model cimport Argument
from cluster_sum cimport MAX_BATCH
from complex_math cimport complex_exp
from context cimport INVALID, Mark, doubles, fail, fail_with, integers, interrupted, mark, release
from joint cimport Joint, joint_evaluate, joint_open, run_end
from linalg cimport all_finite, eigh
from marginal cimport Node, node_open
from nearby_models cimport Moves

cdef const double ROUNDING = 1e-12  # how far outside its domain rounding may leave a point, relatively


cdef bint has_weight(int d, const double complex* w) noexcept nogil:
    cdef int i
    for i in range(d * d):
        if w[i] != 0:
            return True
    return False


cdef int check_weight(Context* ctx, int d, const double complex* w) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* matrix = doubles(ctx, d * d + d)
    cdef double* values = matrix + d * d
    cdef int i, j
    if ctx.status:
        return ctx.status
    for i in range(d):
        for j in range(d):
            matrix[i * d + j] = 0.5 * (w[i * d + j].real + w[j * d + i].real)
    if not eigh(ctx, d, matrix, d, values, False) and values[d - 1] > ROUNDING * fabs(values[0]):
        return fail_with(ctx, INVALID, "the real part of w must be negative semidefinite, but has the "
                         "eigenvalue %g", values[d - 1], 0, 0)
    release(ctx, start)
    return ctx.status


cdef int check_point(Context* ctx, int d, const double complex* u, const double complex* w) noexcept nogil:
    cdef double total = 0, least = 0
    cdef int i
    if not all_finite(2 * d, <const double*> u) or (w != NULL and not all_finite(2 * d * d, <const double*> w)):
        return fail(ctx, INVALID, "u and w must be finite")
    for i in range(d):
        total, least = total + u[i].real, min(least, u[i].real)
    if least < -ROUNDING or total > 1 + ROUNDING:
        return fail_with(ctx, INVALID, "the real parts of u must be at least 0 and sum to at most 1, got a least "
                         "of %g and a sum of %g", least, total, 0)
    if w != NULL and has_weight(d, w):
        check_weight(ctx, d, w)
    return ctx.status


cdef bint is_involved(int asset, int d, Py_ssize_t n, const double complex* u,
                      const double complex* w) noexcept nogil:
    cdef Py_ssize_t i
    cdef int j
    for i in range(n):
        if u[i * d + asset] != 0:
            return True
        if w == NULL:
            continue
        for j in range(d):
            if w[(i * d + asset) * d + j] != 0 or w[(i * d + j) * d + asset] != 0:
                return True
    return False


cdef Argument gather_point(const Joint* joint, int d, const double complex* u, const double complex* w, double T,
                           double complex* room) noexcept nogil:
    """The chosen assets' entries, and the symmetric part of w, which is all that tr(w·XXᵀ) sees."""
    cdef int r = joint.assets, a, b
    cdef Argument at = Argument(u=room, w=NULL, T=T)
    for a in range(r):
        room[a] = u[joint.chosen[a]]
    if w == NULL or not has_weight(d, w):
        return at
    at.w = room + r
    for a in range(r):
        for b in range(r):
            room[r + a * r + b] = 0.5 * (w[joint.chosen[a] * d + joint.chosen[b]]
                                         + w[joint.chosen[b] * d + joint.chosen[a]])
    return at


cdef int assets_transform(Context* ctx, const Assets* model, Py_ssize_t n, const double complex* u,
                          const double complex* w, const double* T, double tolerance, double complex* values,
                          double* errors) noexcept nogil:
    cdef int d = model.kernel.dim, assets = 0, count, i
    cdef Py_ssize_t first, at
    cdef int* chosen = integers(ctx, d)
    cdef Argument points[MAX_BATCH]
    cdef Node nodes[MAX_BATCH]
    cdef Joint joint
    for first in range(n):
        if ctx.status or check_point(ctx, d, u + first * d, w + first * d * d if w != NULL else NULL):
            return ctx.status
    for i in range(d):
        if not ctx.status and (is_involved(i, d, n, u, w) or (assets == 0 and i == d - 1)):
            chosen[assets], assets = i, assets + 1
    cdef Py_ssize_t each = assets * (assets + 1)
    cdef double complex* room = <double complex*> doubles(ctx, 2 * MAX_BATCH * each)
    if ctx.status or joint_open(ctx, &joint, model, assets, chosen, Moves(count=0, moves=NULL), n, T):
        return ctx.status
    first = 0
    while first < n and not interrupted(ctx):
        count = run_end(min(n, first + MAX_BATCH), T, first) - first
        for i in range(count):
            at = first + i
            points[i] = gather_point(&joint, d, u + at * d, w + at * d * d if w != NULL else NULL, T[at],
                                     room + i * each)
            node_open(nodes + i, 0, 0, tolerance)
            nodes[i].level = 0
        if joint_evaluate(ctx, &joint, count, points, nodes):
            break
        for i in range(count):
            values[first + i], errors[first + i] = complex_exp(nodes[i].value), INFINITY
            if nodes[i].error < INFINITY:
                errors[first + i] = nodes[i].error * exp(min(nodes[i].value.real + nodes[i].error, 0.0))
        first += count
    return ctx.status
