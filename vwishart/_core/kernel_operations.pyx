"""A kernel's operations and the routines under them, one at a time, so that each has a test of its own."""

cimport kernel_expansion
cimport kernel_parameters
cimport special
from complex_eigenvalues cimport complex_eigenvalues
from graded cimport Rule, graded_rule, rule_end, split_rule
from kernel cimport Expansion, Kernel, Variation, evaluate, evaluate_with_errors
from kernel_projection cimport kernel_moments
from kernel_variation cimport kernel_variation
from matrix_exponential cimport matrix_expm1

from vwishart._core.base cimport Call, KernelHandle

import numpy as np


def variation(KernelHandle handle, double t, double T):
    cdef Call call = Call()
    cdef Variation found
    kernel_variation(&call.ctx, &handle.kernel, t, T, &found)
    call.check()
    return {
        "fastest": found.fastest,
        "frequency": found.frequency,
        "breaks": np.array([found.lags[i] for i in range(found.breaks)]),
        "cancellation": found.cancellation,
        "relative_error": found.relative_error,
    }


def moments(KernelHandle handle, double span, int count):
    """A convolution's Legendre moments, its trace, and their defect."""
    cdef int d = handle.kernel.dim
    results = np.empty((max(count, 1), d, d)), np.empty((d, d))
    cdef double[:, :, ::1] out = results[0]
    cdef double[:, ::1] trace = results[1]
    cdef Call call = Call()
    cdef Variation found
    cdef double defect = 0
    kernel_variation(&call.ctx, &handle.kernel, 0, span, &found)
    kernel_moments(&call.ctx, &handle.kernel, &found, span, count, &out[0, 0, 0], &trace[0, 0], &defect)
    call.check()
    return results[0][:count], results[1], defect


def expansion(KernelHandle handle, double below):
    """The orders, their coefficients, and the order up to which they are complete."""
    cdef Call call = Call()
    cdef Expansion found
    cdef int d = handle.kernel.dim
    kernel_expansion.kernel_expansion(&call.ctx, &handle.kernel, below, &found)
    call.check()
    coefficients = np.array([found.coefficients[i] for i in range(found.terms * d * d)]).reshape(-1, d, d)
    return np.array([found.order[i] for i in range(found.terms)]), coefficients, found.complete


def symbol(KernelHandle handle, const double[::1] frequencies):
    """The symbol, and whether it is exact."""
    cdef Py_ssize_t n = frequencies.shape[0]
    result = np.empty((n, handle.kernel.dim, 2 * handle.kernel.dim))
    cdef double[:, :, ::1] out = result
    cdef Call call = Call()
    kernel_expansion.kernel_symbol(&call.ctx, &handle.kernel, n, &frequencies[0], <double complex*> &out[0, 0, 0])
    call.check()
    return result.view(complex), handle.kernel.closed_symbol


def parameter_vector(KernelHandle handle):
    result = np.empty(kernel_parameters.parameter_count(&handle.kernel))
    cdef double[::1] out = result
    for i in range(out.shape[0]):
        kernel_parameters.parameter_at(&handle.kernel, i, &out[i])
    return result


cdef check_index(KernelHandle handle, Py_ssize_t index):
    if not 0 <= index < kernel_parameters.parameter_count(&handle.kernel):
        raise IndexError("the kernel has no such parameter")


def moved_values(KernelHandle handle, Py_ssize_t index, double value, const double[::1] s, const double[::1] lag):
    """The values of a deep copy of the kernel with one entry of its vector changed."""
    cdef Py_ssize_t n = min(s.shape[0], lag.shape[0])
    result = np.empty((n, handle.kernel.dim, handle.kernel.dim))
    cdef double[:, :, ::1] out = result
    cdef Call call = Call()
    check_index(handle, index)
    cdef const Kernel* moved = kernel_parameters.kernel_moved(&call.ctx, &handle.kernel, index, value)
    evaluate(&call.ctx, kernel_parameters.kernel_copy(&call.ctx, &call.ctx.kept, moved), n, &s[0], &lag[0],
             &out[0, 0, 0])
    call.check()
    return result


def derivative_values(KernelHandle handle, Py_ssize_t index, const double[::1] s, const double[::1] lag):
    """∂K/∂p, and each value's error."""
    cdef Py_ssize_t n = min(s.shape[0], lag.shape[0])
    results = np.empty((n, handle.kernel.dim, handle.kernel.dim)), np.zeros(n)
    cdef double[:, :, ::1] out = results[0]
    cdef double[::1] errors = results[1]
    cdef Call call = Call()
    cdef const Kernel* derivative = kernel_parameters.kernel_derivative(&call.ctx, &handle.kernel, index)
    evaluate_with_errors(&call.ctx, derivative, n, &s[0], &lag[0], &out[0, 0, 0], &errors[0])
    call.check()
    return results


def same_kernel(KernelHandle first, KernelHandle second):
    return kernel_parameters.same_kernel(&first.kernel, &second.kernel)


cdef tuple rule_arrays(Call call, Rule* rule):
    call.check()
    return (np.array(<double[:rule.size]> rule.nodes), np.array(<double[:rule.size]> rule.rest),
            np.array(<double[:rule.size]> rule.weights))


def graded(int degree, (double, double) left, (double, double) right):
    """Nodes, 1 − nodes and weights on [0, 1]; each end is (power, layers) as in graded.pxd."""
    cdef Call call = Call()
    cdef Rule rule
    graded_rule(&call.ctx, degree, rule_end(left[0], left[1]), rule_end(right[0], right[1]), 1, &rule)
    return rule_arrays(call, &rule)


def cut_rule(int degree, (double, double) left, (double, double) right, const double[::1] cuts):
    cdef Call call = Call()
    cdef Rule rule
    split_rule(&call.ctx, degree, rule_end(left[0], left[1]), rule_end(right[0], right[1]), cuts.shape[0],
               &cuts[0], 1, &rule)
    return rule_arrays(call, &rule)


def gamma_functions(double x):
    """1/Γ, log Γ and Γ′/Γ."""
    return special.reciprocal_gamma(x), special.log_gamma(x), special.digamma(x)


def expm1(const double[:, ::1] matrix):
    cdef int n = min(matrix.shape[0], matrix.shape[1])
    result = np.empty((n, n))
    cdef double[:, ::1] out = result
    cdef Call call = Call()
    matrix_expm1(&call.ctx, n, &matrix[0, 0], 1, &out[0, 0])
    call.check()
    return result


def eigenvalues(const double[:, ::1] matrix):
    cdef int n = min(matrix.shape[0], matrix.shape[1])
    result = np.empty(2 * n)
    cdef double[::1] out = result
    cdef Call call = Call()
    complex_eigenvalues(&call.ctx, n, &matrix[0, 0], <double complex*> &out[0])
    call.check()
    return result.view(complex)
