"""Kernel constructors, values and covariances."""

from cpython.mem cimport PyMem_Malloc

cimport algebra
cimport bridge
cimport callback
cimport covariance
cimport covariance_grid
cimport exponential
cimport fractional
cimport mittag_leffler
from kernel cimport DIAGONAL, STAR, SUM, Kernel, KernelFunction, kernel_values
from linalg cimport copy, mirror

from vwishart._core.base cimport Call, KernelHandle

import numpy as np


cdef inline KernelHandle blank(owned=None):
    cdef KernelHandle handle = KernelHandle.__new__(KernelHandle)
    handle.owned = owned
    return handle


def power_law(str name, double hurst, double scale, double extra=0):
    """`extra` is the rate or the shift."""
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    if name == "RiemannLiouville":
        fractional.riemann_liouville(&call.ctx, &handle.kernel, hurst, scale)
    elif name == "FractionalBrownian":
        fractional.fractional_brownian(&call.ctx, &handle.kernel, hurst, scale)
    elif name == "TemperedFractional":
        fractional.tempered_fractional(&call.ctx, &handle.kernel, hurst, extra, scale)
    elif name == "ShiftedFractional":
        fractional.shifted_fractional(&call.ctx, &handle.kernel, hurst, extra, scale)
    else:
        mittag_leffler.mittag_leffler(&call.ctx, &handle.kernel, hurst, extra, scale)
    call.check()
    return handle


def brownian_bridge(double pin, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    bridge.brownian_bridge(&call.ctx, &handle.kernel, pin, scale)
    call.check()
    return handle


def oscillation(double rate, double frequency, double phase, double scale):
    cdef KernelHandle handle = blank()
    cdef Call call = Call()
    exponential.damped_oscillation(&call.ctx, &handle.kernel, rate, frequency, phase, scale)
    call.check()
    return handle


def exponentials(const double[:, :, ::1] weights, const double[::1] rates):
    cdef KernelHandle handle = blank((weights, rates))
    cdef Call call = Call()
    if weights.shape[0] != rates.shape[0] or weights.shape[1] != weights.shape[2]:
        raise ValueError("weights must hold one number or square matrix for each rate")
    exponential.sum_of_exponentials(&call.ctx, &handle.kernel, weights.shape[1], rates.shape[0],
                                    &weights[0, 0, 0], &rates[0])
    call.check()
    return handle


def matrix_exponential(const double[:, ::1] rate, const double[:, ::1] scale):
    cdef KernelHandle handle = blank((rate, scale))
    cdef Call call = Call()
    if not rate.shape[0] == rate.shape[1] == scale.shape[0] == scale.shape[1]:
        raise ValueError("rate and scale must be square matrices of one size")
    exponential.matrix_exponential_kernel(&call.ctx, &handle.kernel, rate.shape[0], &rate[0, 0], &scale[0, 0])
    call.check()
    return handle


cdef KernelHandle with_parts(tuple parts, owned=None):
    cdef KernelHandle handle = blank((parts, owned)), part
    handle.parts = <const Kernel**> PyMem_Malloc(max(len(parts), 1) * sizeof(void*))
    if handle.parts == NULL:
        raise MemoryError
    for i, part in enumerate(parts):
        handle.parts[i] = &part.kernel
    return handle


def combine(str name, tuple parts):
    cdef KernelHandle handle = with_parts(parts)
    cdef Call call = Call()
    algebra.combine_kernels(&call.ctx, &handle.kernel, {"sum": SUM, "diagonal": DIAGONAL, "star": STAR}[name],
                            len(parts), handle.parts)
    call.check()
    return handle


def multiply(KernelHandle part, const double[:, ::1] matrix, bint on_left):
    cdef KernelHandle handle = with_parts((part,), matrix)
    cdef Call call = Call()
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError("matrix must be square")
    algebra.multiply_kernel(&call.ctx, &handle.kernel, handle.parts, matrix.shape[0], &matrix[0, 0], on_left)
    call.check()
    return handle


cdef int call_python(void* user, Py_ssize_t n, const double* first, const double* second,
                     double* out) except 1 with gil:
    function, dim = <tuple> user
    arguments = [np.array(<const double[:n]> first)]
    if second != NULL:
        arguments.append(np.array(<const double[:n]> second))
    cdef const double[::1] values = np.ascontiguousarray(function(*arguments), float).reshape(n * dim * dim)
    copy(values.shape[0], &values[0], out)
    return 0


def from_function(str name, function, int dim, double hurst, const double[::1] masses=None,
                  const double[::1] rates=None):
    """A kernel or a covariance from a vectorised function. A convolution may bring its measure as atoms."""
    cdef tuple user = (function, dim)
    cdef KernelHandle handle = blank((user, masses, rates))
    cdef Call call = Call()
    if name == "covariance":
        callback.covariance_process(&call.ctx, &handle.kernel, dim, hurst, <KernelFunction> call_python,
                                    <void*> user)
    else:
        callback.callback_kernel(&call.ctx, &handle.kernel, dim, name == "convolution", hurst,
                                 <KernelFunction> call_python, <void*> user)
    call.check()
    if masses is not None:
        handle.kernel.count = min(masses.shape[0], rates.shape[0])
        handle.kernel.matrix, handle.kernel.rates = &masses[0], &rates[0]
    return handle


def values(KernelHandle handle, const double[::1] t, const double[::1] s):
    cdef Py_ssize_t n = min(t.shape[0], s.shape[0])
    result = np.empty((n, handle.kernel.dim, handle.kernel.dim))
    cdef double[:, :, ::1] out = result
    cdef Call call = Call()
    with nogil:
        kernel_values(&call.ctx, &handle.kernel, n, &t[0], &s[0], &out[0, 0, 0])
    call.check()
    return result


def values_by_lag(KernelHandle handle, const double[::1] s, const double[::1] lag):
    cdef Py_ssize_t n = min(s.shape[0], lag.shape[0])
    result = np.empty((n, handle.kernel.dim, handle.kernel.dim))
    cdef double[:, :, ::1] out = result
    cdef Call call = Call()
    with nogil:
        handle.kernel.evaluate(&call.ctx, &handle.kernel, n, &s[0], &lag[0], &out[0, 0, 0])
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


def step_integrals(KernelHandle handle, const double[::1] times):
    """∫ K(times_i, s) ds over the step that ends at times_j, for a scalar kernel and times from 0 on."""
    if handle.kernel.dim != 1:
        raise ValueError("expected a scalar kernel")
    result = np.empty((times.shape[0], times.shape[0]))
    cdef double[:, ::1] out = result
    cdef Call call = Call()
    with nogil:
        covariance_grid.cell_matrix(&call.ctx, &handle.kernel, 0, times.shape[0], &times[0], NULL, &out[0, 0])
    call.check()
    return result * np.sqrt(np.diff(times, prepend=0))
