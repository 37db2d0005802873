from libc.math cimport fabs, frexp, ldexp, sqrt

cdef const double CLEARANCE = 0.5  # steps between the last point and the end of the domain


cdef inline double power_of_two(double x) noexcept nogil:
    """The largest that is at most x. Multiples of it add to a larger number without rounding."""
    cdef int exponent
    frexp(x, &exponent)
    return ldexp(1, exponent - 1)


cdef double lagrange_weight(int count, const double* offsets, int i, bint with_centre) noexcept nogil:
    """Of point i, in the slope at 0 of the polynomial through the points, and through 0 if `with_centre`."""
    cdef double above = 1, below = 1, reciprocals = 0
    cdef int j
    for j in range(count):
        if j != i:
            above, below = above * offsets[j], below * (offsets[j] - offsets[i])
            reciprocals += 1 / offsets[j]
    if with_centre:
        return above / (below * offsets[i])
    return -above * reciprocals / below


cdef double noise_gain(int count, const double* weights) noexcept nogil:
    """The root of the sum of the squares of the weights, the centre's included."""
    cdef double total = 0, squares = 0
    cdef int i
    for i in range(count):
        total, squares = total + weights[i], squares + weights[i] ** 2
    return sqrt(squares + total ** 2)


cdef void fill_roughness(const double* offsets, Stencil* stencil) noexcept nogil:
    cdef int i, j
    for i in range(stencil.count):
        stencil.roughness[i] = 1 / offsets[i]
        for j in range(stencil.count):
            if j != i:
                stencil.roughness[i] /= offsets[i] - offsets[j]
    cdef double scale = noise_gain(stencil.count, stencil.weights) / noise_gain(stencil.count, stencil.roughness)
    for i in range(stencil.count):
        stencil.roughness[i] *= scale if stencil.count > 2 else 0


cdef Stencil stencil_on(double centre, double step, int count, const double* offsets, int lower_count,
                        bint with_centre) noexcept nogil:
    """The first `lower_count` offsets make the next lower order."""
    cdef Stencil stencil
    cdef int i
    stencil.count, stencil.gain = count, 0
    for i in range(count):
        stencil.points[i] = centre + offsets[i] * step
        stencil.weights[i] = lagrange_weight(count, offsets, i, with_centre) / step
        stencil.checks[i] = stencil.weights[i] if lower_count > 0 else 0
        if i < lower_count:
            stencil.checks[i] -= lagrange_weight(lower_count, offsets, i, with_centre) / step
        stencil.gain += fabs(stencil.weights[i])
    fill_roughness(offsets, &stencil)
    return stencil


cdef Stencil central_stencil(double centre, double step, int count) noexcept nogil:
    cdef double[6] offsets = [-1, 1, -2, 2, -3, 3]
    return stencil_on(centre, step, count, offsets, count - 2, True)  # by symmetry the centre has no weight


cdef bint fits_both_sides(Variable variable, double step, int count) noexcept nogil:
    cdef double room = min(variable.value - variable.domain.low, variable.domain.high - variable.value)
    return count % 2 == 0 and room > (count // 2 + CLEARANCE) * power_of_two(step)


cdef Stencil fitting_stencil(Variable variable, double step, int count, bint with_centre) noexcept nogil:
    cdef double[6] offsets = [1, 2, 3, 4, 5, 6]
    cdef double below = variable.value - variable.domain.low, above = variable.domain.high - variable.value
    step = power_of_two(min(step, max(below, above) / (count + CLEARANCE)))
    if fits_both_sides(variable, step, count):
        return central_stencil(variable.value, step, count)
    return stencil_on(variable.value, step if above > below else -step, count, offsets, count - 1, with_centre)
