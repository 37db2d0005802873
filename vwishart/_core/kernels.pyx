"""Kernel constructors, values and covariances."""

from cpython.mem cimport PyMem_Malloc

cimport approximation
cimport bridge
cimport callback
cimport covariance
cimport covariance_grid
cimport exponential
cimport fractional_brownian
cimport humped
cimport kernel_diagonal
cimport kernel_product
cimport kernel_star
cimport kernel_sum
cimport matrix_rate
cimport mittag_leffler
cimport mixture
cimport oscillation
cimport riemann_liouville
cimport shifted_fractional
cimport tempered_fractional
from approximation cimport Distances, Scheme
from kernel cimport (
    FINITE_STATE, NO_STATE, Kernel, KernelFunction, Parameter, evaluate, evaluate_with_errors, kernel_values,
)
from linalg cimport copy, mirror
from measure cimport MAX_FACTORS

from vwishart._core.base cimport Call, KernelHandle

import numpy as np

MOST_FACTORS = MAX_FACTORS


cdef inline KernelHandle blank(owned=None):
    cdef KernelHandle handle = KernelHandle.__new__(KernelHandle)
    handle.owned = owned
    return handle


cdef inline KernelHandle checked(Call call, KernelHandle handle):
    call.check()
    return handle


def new_riemann_liouville(double hurst, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    riemann_liouville.riemann_liouville(&call.ctx, &handle.kernel, hurst, scale)
    return checked(call, handle)


def new_fractional_brownian(double hurst, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    fractional_brownian.fractional_brownian(&call.ctx, &handle.kernel, hurst, scale)
    return checked(call, handle)


def new_tempered_fractional(double hurst, double rate, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    tempered_fractional.tempered_fractional(&call.ctx, &handle.kernel, hurst, rate, scale)
    return checked(call, handle)


def new_shifted_fractional(double hurst, double shift, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    shifted_fractional.shifted_fractional(&call.ctx, &handle.kernel, hurst, shift, scale)
    return checked(call, handle)


def new_mittag_leffler(double hurst, double rate, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    mittag_leffler.mittag_leffler(&call.ctx, &handle.kernel, hurst, rate, scale)
    return checked(call, handle)


def new_bridge(double pin, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    bridge.brownian_bridge(&call.ctx, &handle.kernel, pin, scale)
    return checked(call, handle)


def new_oscillation(double rate, double frequency, double phase, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    oscillation.damped_oscillation(&call.ctx, &handle.kernel, rate, frequency, phase, scale)
    return checked(call, handle)


def new_humped(double level, double slope, double rate):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    humped.humped(&call.ctx, &handle.kernel, level, slope, rate)
    return checked(call, handle)


cdef const double* square_entries(matrix, double* number, int* dim) except? NULL:
    """The entries of an owned square matrix, or of a float, which is stored in `number`."""
    cdef const double[:, ::1] view
    if isinstance(matrix, float):
        number[0], dim[0] = matrix, 1
        return number
    view = matrix
    if view.shape[0] != view.shape[1]:
        raise ValueError("expected a square matrix")
    dim[0] = view.shape[0]
    return &view[0, 0]


def new_constant(scale):
    cdef KernelHandle handle = blank(scale)
    cdef Call call = Call()
    cdef double number
    cdef int dim
    cdef const double* entries = square_entries(scale, &number, &dim)
    exponential.constant_kernel(&call.ctx, &handle.kernel, dim, entries)
    return checked(call, handle)


def new_exponential(rate, scale):
    """Each is a float or a square matrix."""
    cdef KernelHandle handle = blank((rate, scale))
    cdef Call call = Call()
    cdef double rate_number, scale_number
    cdef int rate_dim, scale_dim
    cdef const double* rates = square_entries(rate, &rate_number, &rate_dim)
    cdef const double* scales = square_entries(scale, &scale_number, &scale_dim)
    if isinstance(rate, float):
        exponential.one_exponential(&call.ctx, &handle.kernel, scale_dim, rates[0], scales)
    elif isinstance(scale, float) or scale_dim == rate_dim:
        matrix_rate.matrix_exponential_kernel(&call.ctx, &handle.kernel, rate_dim, rates, scale_dim * scale_dim,
                                              scales)
    else:
        raise ValueError(f"rate and scale must have one size, got sizes {sorted([rate_dim, scale_dim])}")
    return checked(call, handle)


def new_exponential_sum(const double[:, :, ::1] weights, const double[::1] rates):
    cdef KernelHandle handle = blank((weights, rates))
    cdef Call call = Call()
    if weights.shape[0] != rates.shape[0] or weights.shape[1] != weights.shape[2]:
        raise ValueError("weights must hold one number or square matrix for each rate")
    exponential.sum_of_exponentials(&call.ctx, &handle.kernel, weights.shape[1], rates.shape[0],
                                    &weights[0, 0, 0], &rates[0])
    return checked(call, handle)


cdef KernelHandle with_parts(tuple parts, owned=None):
    cdef KernelHandle handle = blank((parts, owned)), part
    handle.parts = <const Kernel**> PyMem_Malloc(max(len(parts), 1) * sizeof(void*))
    if handle.parts == NULL:
        raise MemoryError
    for i, part in enumerate(parts):
        handle.parts[i] = &part.kernel
    return handle


def new_sum(tuple parts):
    cdef KernelHandle handle = with_parts(parts)
    cdef Call call = Call()
    kernel_sum.sum_of_kernels(&call.ctx, &handle.kernel, len(parts), handle.parts)
    return checked(call, handle)


def new_diagonal(tuple parts):
    cdef KernelHandle handle = with_parts(parts)
    cdef Call call = Call()
    kernel_diagonal.diagonal_of_kernels(&call.ctx, &handle.kernel, len(parts), handle.parts)
    return checked(call, handle)


def new_star(tuple parts):
    cdef KernelHandle handle = with_parts(parts)
    cdef Call call = Call()
    kernel_star.star_of_kernels(&call.ctx, &handle.kernel, len(parts), handle.parts)
    return checked(call, handle)


def new_product(KernelHandle part, const double[:, ::1] matrix, bint on_left):
    cdef KernelHandle handle = with_parts((part,), matrix)
    cdef Call call = Call()
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError("matrix must be square")
    kernel_product.multiply_kernel(&call.ctx, &handle.kernel, handle.parts, matrix.shape[0], &matrix[0, 0],
                                   kernel_product.MATRIX_ON_LEFT if on_left else kernel_product.MATRIX_ON_RIGHT)
    return checked(call, handle)


cdef int call_python(void* user, Py_ssize_t n, const double* first, const double* second,
                     double* out) except 1 with gil:
    function, dim = <tuple> user
    arguments = [np.array(<const double[:n]> first)]
    if second != NULL:
        arguments.append(np.array(<const double[:n]> second))
    cdef const double[::1] values = np.ascontiguousarray(function(*arguments), float).reshape(n * dim * dim)
    copy(values.shape[0], &values[0], out)
    return 0


def from_function(str name, function, int dim, double hurst):
    """A "convolution", a "volterra" kernel or a "covariance", from a vectorised function."""
    cdef tuple user = (function, dim)
    cdef KernelHandle handle = blank(user)
    cdef Call call = Call()
    if name == "covariance":
        callback.covariance_process(&call.ctx, &handle.kernel, dim, hurst, <KernelFunction> call_python,
                                    <void*> user)
    elif name in ("convolution", "volterra"):
        callback.callback_kernel(&call.ctx, &handle.kernel, dim, name == "convolution", hurst,
                                 <KernelFunction> call_python, <void*> user)
    else:
        raise ValueError(f"there is no function of kind {name!r}")
    return checked(call, handle)


def new_mixture(density, double low, double high):
    """The kernel, and the relative error of its values."""
    cdef tuple user = (density, 1)
    cdef Call call = Call()
    cdef KernelHandle handle = blank((user, call))  # the call's kept memory holds the atoms
    cdef double error = 0
    mixture.exponential_mixture(&call.ctx, &handle.kernel, <KernelFunction> call_python, <void*> user, low, high,
                                &error)
    return checked(call, handle), error


def domains(KernelHandle handle):
    """The ends of the domain of each of the kernel's own parameters, and whether they are open."""
    cdef const Parameter* own
    found = {}
    for i in range(handle.kernel.parameters):
        own = &handle.kernel.parameter[i]
        found[own.name.decode()] = own.domain.low, own.domain.high, own.domain.open_low, own.domain.open_high
    return found


def values(KernelHandle handle, const double[::1] t, const double[::1] s):
    """K(t_i, s_i), and their relative error."""
    cdef Py_ssize_t n = min(t.shape[0], s.shape[0])
    result = np.empty((n, handle.kernel.dim, handle.kernel.dim))
    cdef double[:, :, ::1] out = result
    cdef Call call = Call()
    cdef double error = 0
    with nogil:
        kernel_values(&call.ctx, &handle.kernel, n, &t[0], &s[0], &out[0, 0, 0], &error)
    call.check()
    return result, error


def values_by_lag(KernelHandle handle, const double[::1] s, const double[::1] lag):
    cdef Py_ssize_t n = min(s.shape[0], lag.shape[0])
    result = np.empty((n, handle.kernel.dim, handle.kernel.dim))
    cdef double[:, :, ::1] out = result
    cdef Call call = Call()
    with nogil:
        evaluate(&call.ctx, &handle.kernel, n, &s[0], &lag[0], &out[0, 0, 0])
    call.check()
    return result


def value_errors(KernelHandle handle, const double[::1] s, const double[::1] lag):
    """The absolute error of each matrix that `values_by_lag` gives."""
    cdef Py_ssize_t n = min(s.shape[0], lag.shape[0])
    result = np.zeros(n)
    cdef double[:, :, ::1] out = np.empty((n, handle.kernel.dim, handle.kernel.dim))
    cdef double[::1] errors = result
    cdef Call call = Call()
    with nogil:
        evaluate_with_errors(&call.ctx, &handle.kernel, n, &s[0], &lag[0], &out[0, 0, 0], &errors[0])
    call.check()
    return result


def covariances(KernelHandle handle, double t, const double[::1] s, const double[::1] u):
    cdef Py_ssize_t n = min(s.shape[0], u.shape[0])
    result = np.empty((n, handle.kernel.dim, handle.kernel.dim))
    cdef double[:, :, ::1] out = result
    cdef Call call = Call()
    cdef double error = 0
    with nogil:
        covariance.covariance_values(&call.ctx, &handle.kernel, t, n, &s[0], &u[0], &out[0, 0, 0], &error)
    call.check()
    return result, error


def covariance_matrix(KernelHandle handle, double t, const double[::1] times):
    cdef int rows = times.shape[0] * handle.kernel.dim
    result = np.empty((rows, rows))
    cdef double[:, ::1] out = result
    cdef Call call = Call()
    cdef double error = 0
    with nogil:
        covariance_grid.covariance_matrix(&call.ctx, &handle.kernel, t, times.shape[0], &times[0], &out[0, 0],
                                          &error)
        mirror(rows, &out[0, 0], rows)
    call.check()
    return result, error


def is_finite(KernelHandle handle):
    return handle.kernel.markov == FINITE_STATE


def has_states(KernelHandle handle):
    """Whether it is finite, or can be approximated by exponentials."""
    return handle.kernel.markov != NO_STATE


cdef Scheme scheme_of(double span, double weight, int factors, const double[::1] edges) except *:
    if edges is None:
        return Scheme(span, weight, factors, NULL)
    if edges.shape[0] != factors + 1:
        raise ValueError("edges must have one more entry than there are factors")
    return Scheme(span, weight, factors, &edges[0])


def leaf_exponentials(KernelHandle leaf, double span, double weight, int factors, const double[::1] edges):
    """Weights, rates, and the rate, frequency, phase and scale of an oscillating part or None."""
    cdef Scheme scheme = scheme_of(span, weight, factors, edges)
    weight_array, rate_array = np.empty((2, max(factors, 1)))
    cdef double[::1] weights = weight_array, rates = rate_array
    cdef Call call = Call()
    cdef double wave[4]
    cdef bint oscillates = False
    cdef int count = 0
    with nogil:
        approximation.leaf_exponentials(&call.ctx, &leaf.kernel, scheme, &weights[0], &rates[0], &count, wave,
                                        &oscillates)
    call.check()
    return weight_array[:count], rate_array[:count], (wave[0], wave[1], wave[2], wave[3]) if oscillates else None


def default_partition(int cells, double span):
    result = np.empty(cells + 1)
    cdef double[::1] edges = result
    approximation.default_partition(cells, span, &edges[0])
    return result


def distances(KernelHandle handle, double span, int factors, const double[::1] edges):
    """The relative L¹ and L² distances to the approximation, and their relative error."""
    cdef Scheme scheme = scheme_of(span, 0, factors, edges)
    cdef Call call = Call()
    cdef Distances found
    with nogil:
        approximation.scheme_distances(&call.ctx, &handle.kernel, scheme, &found)
    call.check()
    return found.l1, found.l2, found.relative_error


def fewest_factors(KernelHandle handle, double span, bint by_partition, double tolerance):
    cdef Call call = Call()
    cdef int factors = 0
    with nogil:
        approximation.fewest_factors(&call.ctx, &handle.kernel, span, by_partition, tolerance, &factors)
    call.check()
    return factors
