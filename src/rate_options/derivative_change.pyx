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


cdef double likeliest_exercise(const Claim* claim) noexcept nogil:
    cdef double likeliest = 0
    cdef int i
    for i in range(claim.count):
        likeliest = max(likeliest, fabs(claim.probabilities[i]))
    return likeliest


cdef double derivative_scale(const Directions* directions, const Claim* claim, double time_value,
                             Py_ssize_t i) noexcept nogil:
    cdef double unit = directions.moves[i].unit if i < directions.count else directions.curve_unit
    return max(fabs(claim.derivatives[i]), time_value / unit)


cdef double derivative_change(const Directions* directions, const Claim* claim, double time_value,
                              const double* noted) noexcept nogil:
    cdef double share = 0, likeliest = likeliest_exercise(claim), change
    cdef Py_ssize_t i
    if not time_value > 0:
        return 0
    for i in range(claim.count):
        share = max(share, fabs(claim.probabilities[i] - noted[i]))
    share = share / likeliest if likeliest > 0 else 0
    for i in range(derivative_count(directions)):
        change = fabs(claim.derivatives[i] - noted[claim.count + i])
        if isnan(change):
            return INFINITY
        share = max(share, change / derivative_scale(directions, claim, time_value, i))
    return share * time_value


cdef void add_derivative_errors(const Directions* directions, const Claim* claim, double in_time_value,
                                double* in_bonds, double* in_parameters) noexcept nogil:
    if not claim.bound > 0:
        return
    cdef double share = claim.derivative_error / claim.bound + in_time_value, likeliest = likeliest_exercise(claim)
    cdef Py_ssize_t i
    for i in range(claim.count):
        in_bonds[i] += share * likeliest * fabs(claim.values[i])
    for i in range(derivative_count(directions)):
        in_parameters[i] += share * derivative_scale(directions, claim, claim.bound, i)
