from libc.math cimport INFINITY, fabs, isnan

from context cimport allowed_error
from curve cimport CONSTANT_CURVE, curve_basis_size, curve_scale
from curve_basis cimport pieces_within
from kernel cimport Parameter
from kernel_parameters cimport between, parameter_at, parameter_count
from same_time cimport same_time

# Conventions. A derivative is negligible if moving its variable by its own scale moves log L by under this share.
cdef const double NEGLIGIBLE_SHARE = 0.01
# The scale of a parameter that is 0 or nearly so.
cdef const double LEAST_SCALE = 0.01


cdef void gradient_layout(Gradient* gradient, const Kernel* kernel, const Curve* curve,
                          bint with_curve) noexcept nogil:
    gradient.kernel, gradient.curve, gradient.w_at = kernel, curve, parameter_count(kernel)
    gradient.T_at = gradient.w_at + kernel.dim * kernel.dim
    gradient.size = gradient.curve_at = gradient.T_at + 1
    if with_curve:
        gradient.size += curve_basis_size(curve) * curve.rows * curve.columns


cdef inline double parameter_scale(double value) noexcept nogil:
    return max(fabs(value), LEAST_SCALE)


cdef Variable horizon_variable(const Gradient* gradient) noexcept nogil:
    cdef const Curve* curve = gradient.curve
    cdef Variable variable
    cdef int first, last
    variable.value, variable.scale = gradient.T, gradient.T - gradient.t
    variable.domain = between(gradient.t, gradient.kernel.horizon)
    if curve.kind == CONSTANT_CURVE:
        return variable
    pieces_within(curve, gradient.t, gradient.T, &first, &last)
    if last > first and same_time(curve.knots[last], gradient.T):
        variable.value, last = curve.knots[last], last - 1
    if last > first:
        variable.domain.low = curve.knots[last]
    variable.domain.high = min(variable.domain.high, max(curve.knots[last + 1], variable.value))
    return variable


cdef double largest_entry(Py_ssize_t n, const double* x) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        largest = max(largest, fabs(x[i]))
    return largest


cdef double negligible_slope(const Gradient* gradient, double scale) noexcept nogil:
    return allowed_error(NEGLIGIBLE_SHARE * GRADIENT_RTOL, gradient.value) / (GRADIENT_RTOL * scale)


cdef void fill_group(Gradient* gradient, Py_ssize_t first, Py_ssize_t end, double floor) noexcept nogil:
    cdef double scale = max(largest_entry(end - first, gradient.slopes + first), floor)
    cdef Py_ssize_t i
    for i in range(first, end):
        gradient.scales[i] = scale


cdef void fill_scales(Gradient* gradient) noexcept nogil:
    cdef const Parameter* parameter
    cdef Py_ssize_t first = 0, i
    cdef double value, w_size = largest_entry(gradient.T_at - gradient.w_at, gradient.w)
    while first < gradient.w_at:
        parameter = parameter_at(gradient.kernel, first, &value)
        fill_group(gradient, first, first + parameter.size, 0)
        for i in range(first, first + parameter.size):
            parameter_at(gradient.kernel, i, &value)
            gradient.scales[i] = max(gradient.scales[i], negligible_slope(gradient, parameter_scale(value)))
        first += parameter.size
    fill_group(gradient, gradient.w_at, gradient.T_at, negligible_slope(gradient, max(w_size, 1.0)))
    fill_group(gradient, gradient.T_at, gradient.curve_at,
               negligible_slope(gradient, gradient.T - gradient.t if gradient.T > gradient.t else 1))
    # Moving all the curve's values at once is the change of its scale, and each has only its share of that.
    cdef double spread_over = max(curve_scale(gradient.curve), 1.0) * curve_basis_size(gradient.curve)
    fill_group(gradient, gradient.curve_at, gradient.size, negligible_slope(gradient, spread_over))


cdef double gradient_excess(const Gradient* gradient, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef double worst = 0, excess
    cdef Py_ssize_t i
    for i in range(first, end):
        excess = gradient.errors[i] / (GRADIENT_AIM * gradient.scales[i])
        if isnan(excess):
            return INFINITY
        worst = max(worst, excess)
    return worst


cdef double hopeful_excess(const Gradient* gradient) noexcept nogil:
    cdef double worst = 0
    cdef Py_ssize_t i
    for i in range(gradient.size):
        if not gradient.hopeless[i]:
            worst = max(worst, gradient_excess(gradient, i, i + 1))
    return worst


cdef void offer_slope(Gradient* gradient, Py_ssize_t index, Slope slope) noexcept nogil:
    if isnan(gradient.slopes[index]) or slope.error < gradient.errors[index]:
        gradient.slopes[index], gradient.errors[index] = slope.value, slope.error
