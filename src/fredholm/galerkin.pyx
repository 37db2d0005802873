from libc.math cimport INFINITY, log1p, pow

from context cimport Mark, interrupted, mark, release
from factorisation cimport Factorisation, Operator, factorise, operator_build
from ladder cimport standard_size
from mean cimport add_mean_terms, curve_is_zero
from projection cimport MEAN_TERM, projection_ladder, projection_reach
from tolerance cimport worst_excess


cdef int largest_size(const Projection* projection, int rank, int limit) noexcept nogil:
    cdef int size = 16
    while standard_size(size + 1) <= min(projection.largest, limit // max(rank, 1)):
        size = standard_size(size + 1)
    return size


cdef int next_size(int size, double excess, int largest) noexcept nogil:
    return min(standard_size(size * min(max(pow(excess, 0.125), 1.01), 4.0)), largest)


cdef int galerkin_transform(Context* ctx, Projection* projection, const Weight* weight, double T,
                            const Curve* curve, double rtol, int limit, double* values, double* errors,
                            int* size) noexcept nogil:
    cdef int largest = largest_size(projection, weight.rank, limit)
    cdef bint centred = curve_is_zero(curve), last
    cdef double logdet = 0, doubt = INFINITY, half = 0.5 * curve.columns, excess
    cdef Mark start = mark(ctx)
    cdef Operator operator
    cdef Factorisation factorisation
    cdef Py_ssize_t i, done
    size[0] = min(size[0] or (24 if projection.overlaps != NULL else 32), largest)
    while True:
        if (projection_reach(ctx, projection, T, size[0])
                or operator_build(ctx, projection, weight, size[0], &operator)
                or factorise(ctx, projection, &operator, rtol, &factorisation)):
            return ctx.status
        last = size[0] == largest or factorisation.lower == NULL
        # Rounding grows with the size, so a smaller one may have had the better determinant.
        if factorisation.lower != NULL and not factorisation.error >= doubt:
            logdet, doubt = factorisation.logdet, factorisation.error
        elif doubt == INFINITY:
            logdet = log1p(operator.trace)
        done = curve.batch
        for i in range(done):
            values[i], errors[i] = -half * logdet, half * doubt
        if not centred and factorisation.lower == NULL:
            for i in range(done):
                errors[i] = INFINITY
        elif not centred:
            add_mean_terms(ctx, &factorisation, projection_ladder(projection, MEAN_TERM, size[0]), weight,
                           curve, projection.t, T, 0 if last else rtol, values, errors, &done)
        release(ctx, start)
        excess = worst_excess(rtol, done, values, errors)
        if ctx.status or last or excess <= 1 or (size[0] >= 128 and interrupted(ctx)):
            return ctx.status
        size[0] = next_size(size[0], excess, largest)
