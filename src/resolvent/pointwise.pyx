from libc.math cimport INFINITY, fabs

from context cimport NUMERICAL, Mark, doubles, fail, interrupted, mark, release
from covariance cimport covariance_values
from linalg cimport all_finite, axpy, clear
from pairing cimport Goal, Pairs, pair_sections, pair_with_curve
from resolvent cimport is_trivial
from section cimport (
    COVARIANCE_SECTION, EXPONENTIAL_SECTION, Section, SectionKind, covariance_section, exponential_section,
)

# Empirical, and checked by the sweep. A table's error is relative to ⟨f, w·h⟩, of which a large w leaves little.
cdef const double TABLE_SHARE = 1e-5


cdef inline double tolerance_of(const Resolvent* resolvent) noexcept nogil:
    return POINTWISE * resolvent.method.rtol


cdef int section_at(Context* ctx, Section* section, const Resolvent* resolvent, SectionKind kind,
                    double point) noexcept nogil:
    if kind == COVARIANCE_SECTION:
        return covariance_section(ctx, section, resolvent, point, NULL, TABLE_SHARE * tolerance_of(resolvent))
    return exponential_section(ctx, section, resolvent, point, TABLE_SHARE * tolerance_of(resolvent))


cdef double largest_size_of(Py_ssize_t n, const double* x) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        largest = max(largest, fabs(x[i]))
    return largest


cdef int note_miss(Context* ctx, Miss* miss, const Pairs* pairs, Py_ssize_t size) noexcept nogil:
    if not all_finite(size, pairs.values):
        return fail(ctx, NUMERICAL, "{w} is so large that the result overflows")
    if not all_finite(size, pairs.errors):
        miss[0] = Miss(INFINITY, INFINITY)
    elif pairs.excess > 0:
        miss.excess = max(miss.excess, pairs.excess)
        miss.error = max(miss.error, largest_size_of(size, pairs.errors))
    return ctx.status


cdef int pairs_at(Context* ctx, Resolvent* resolvent, SectionKind kind, Goal goal, Py_ssize_t count,
                  const double* first, const double* second, double* out, Miss* miss) noexcept nogil:
    cdef int size = resolvent.kernel.dim * resolvent.kernel.dim
    cdef Section f, h
    cdef Pairs pairs
    cdef Py_ssize_t i
    clear(count * size, out)
    if is_trivial(resolvent):
        return ctx.status
    pairs.errors = doubles(ctx, size)
    cdef Mark start = mark(ctx), after_f = start
    for i in range(count):
        # Along a row of a grid the first section stays.
        if i == 0 or first[i] != first[i - 1]:
            release(ctx, start)
            section_at(ctx, &f, resolvent, kind, first[i])
            after_f = mark(ctx)
        pairs.values = out + i * size
        if (interrupted(ctx) or section_at(ctx, &h, resolvent, kind, second[i])
                or pair_sections(ctx, resolvent, &f, &h, goal, &pairs) or note_miss(ctx, miss, &pairs, size)):
            return ctx.status
        release(ctx, after_f)
    release(ctx, start)
    return ctx.status


cdef int tilted_covariances(Context* ctx, Resolvent* resolvent, Py_ssize_t count, const double* s,
                            const double* u, double* out, Miss* miss) noexcept nogil:
    cdef Py_ssize_t size = resolvent.kernel.dim * resolvent.kernel.dim
    cdef double middle = 0.5 * (resolvent.t + resolvent.T), tolerance = tolerance_of(resolvent)
    cdef double typical_error, relative_error
    cdef Mark start = mark(ctx)
    cdef double* typical = doubles(ctx, size)
    cdef double* changes = doubles(ctx, count * size)
    if (ctx.status
            or covariance_values(ctx, resolvent.kernel, resolvent.t, 1, &middle, &middle, typical, &typical_error)
            or covariance_values(ctx, resolvent.kernel, resolvent.t, count, s, u, out, &relative_error)):
        return ctx.status
    relative_error = max(typical_error, relative_error)
    cdef double largest = max(largest_size_of(size, typical), largest_size_of(count * size, out))
    miss[0] = Miss(relative_error / tolerance, 0)
    cdef Goal goal = Goal(relative=tolerance, of_bound=0, absolute=0.5 * tolerance * largest_size_of(size,
                                                                                                     typical))
    if not pairs_at(ctx, resolvent, COVARIANCE_SECTION, goal, count, s, u, changes, miss):
        axpy(count * size, 2, changes, out)
    # Values that met their goal may be off by all of it.
    miss.error = relative_error * largest + 2 * max(miss.error, goal.absolute)
    release(ctx, start)
    return ctx.status


cdef int exponential_pairs(Context* ctx, Resolvent* resolvent, Py_ssize_t count, const double* x,
                           const double* y, double* out, Miss* miss) noexcept nogil:
    cdef Goal goal = Goal(relative=tolerance_of(resolvent), of_bound=0, absolute=0)
    miss[0] = Miss(0, 0)
    return pairs_at(ctx, resolvent, EXPONENTIAL_SECTION, goal, count, x, y, out, miss)


cdef int curve_pairs_at(Context* ctx, Resolvent* resolvent, SectionKind kind, const Curve* curve, Py_ssize_t count,
                        const double* points, double* out, Miss* miss) noexcept nogil:
    # A value may be small by cancellation, so its tolerance is also set by a bound on it.
    cdef Goal goal = Goal(relative=tolerance_of(resolvent), of_bound=tolerance_of(resolvent), absolute=0)
    cdef Py_ssize_t size = curve.batch * curve.rows * curve.columns, i
    cdef Section f
    cdef Pairs pairs
    miss[0] = Miss(0, 0)
    clear(count * size, out)
    if is_trivial(resolvent):
        return ctx.status
    pairs.errors = doubles(ctx, size)
    cdef Mark start = mark(ctx)
    for i in range(count):
        pairs.values = out + i * size
        if (interrupted(ctx) or section_at(ctx, &f, resolvent, kind, points[i])
                or pair_with_curve(ctx, resolvent, &f, curve, goal, &pairs) or note_miss(ctx, miss, &pairs, size)):
            return ctx.status
        release(ctx, start)
    return ctx.status


cdef int covariances_with_curve(Context* ctx, Resolvent* resolvent, const Curve* curve, Py_ssize_t count,
                                const double* s, double* out, Miss* miss) noexcept nogil:
    return curve_pairs_at(ctx, resolvent, COVARIANCE_SECTION, curve, count, s, out, miss)


cdef int exponentials_with_curve(Context* ctx, Resolvent* resolvent, const Curve* curve, Py_ssize_t count,
                                 const double* x, double* out, Miss* miss) noexcept nogil:
    return curve_pairs_at(ctx, resolvent, EXPONENTIAL_SECTION, curve, count, x, out, miss)
