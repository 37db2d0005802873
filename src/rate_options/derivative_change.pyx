from libc.math cimport INFINITY, fabs, isnan

from bond_system cimport derivative_count
from context cimport doubles
from linalg cimport copy


cdef const double* note_derivatives(Context* ctx, const Directions* directions, const Claim* claim) noexcept nogil:
    cdef double* noted = doubles(ctx, claim.count + derivative_count(directions))
    if not ctx.status:
        copy(claim.count, claim.probabilities, noted)
        copy(derivative_count(directions), claim.derivatives, noted + claim.count)
    return noted


cdef double derivative_change(const Directions* directions, const Claim* claim, double time_value,
                              const double* noted) noexcept nogil:
    cdef double share = 0, likeliest = 0, unit, change
    cdef Py_ssize_t i
    if not time_value > 0:
        return 0
    for i in range(claim.count):
        likeliest = max(likeliest, fabs(claim.probabilities[i]))
        share = max(share, fabs(claim.probabilities[i] - noted[i]))
    share = share / likeliest if likeliest > 0 else 0
    for i in range(derivative_count(directions)):
        unit = directions.moves[i].unit if i < directions.count else directions.curve_unit
        change = fabs(claim.derivatives[i] - noted[claim.count + i])
        if isnan(change):
            return INFINITY
        share = max(share, change / max(fabs(claim.derivatives[i]), time_value / unit))
    return share * time_value
