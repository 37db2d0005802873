"""Approximation by exponentials, state spaces, and the Riccati equations."""

cimport approximation
cimport measure
from linalg cimport axpy
from riccati cimport RiccatiOptions, missing_variance, riccati_transform
from state_space cimport StateSpace, state_space
from value_function cimport ValueFunction, value_open, value_step_to, value_theta
from weight cimport Weight, weight_root

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

import numpy as np

MAX_FACTORS = measure.MAX_FACTORS


def markov_class(KernelHandle kernel):
    return ("finite", "mixture", "none")[approximation.markov_class(&kernel.kernel)]


def count_states(KernelHandle kernel, int factors):
    return approximation.count_states(&kernel.kernel, factors)


def matrices(KernelHandle kernel):
    """rate, noise and output."""
    cdef Call call = Call()
    cdef StateSpace system
    state_space(&call.ctx, &kernel.kernel, &system)
    call.check()
    cdef int n = system.states, d = system.dim
    return (np.array(<double[:n, :n]> system.rate), np.array(<double[:n, :d]> system.noise),
            np.array(<double[:d, :n]> system.output))


cdef int open_weight(Call call, KernelHandle kernel, const double[:, ::1] w, Weight* weight) except -1:
    if w.shape[0] != kernel.kernel.dim or w.shape[1] != kernel.kernel.dim:
        raise ValueError("w does not match the kernel")
    weight_root(&call.ctx, w.shape[0], &w[0, 0], weight)
    return call.check()


def converge(KernelHandle kernel, const double[:, ::1] w, double t, double T, CurveHandle curve, double rtol,
             int factors, bint restore):
    """The factors that each mixture takes, log L for a curve with one scenario, and its error."""
    cdef Call call = Call()
    cdef Weight weight
    cdef RiccatiOptions options
    cdef double value = 0, error = 0
    cdef int used = factors or 8
    options.rtol, options.factors, options.restore = rtol, factors, restore
    open_weight(call, kernel, w, &weight)
    if weight.rank and T > t and curve.curve.batch == 1:
        with nogil:
            riccati_transform(&call.ctx, &kernel.kernel, options, &weight, t, T, &curve.curve, &value, &error,
                              &used)
    call.check()
    return used, value, error


def solve(KernelHandle finite, KernelHandle exact, const double[:, ::1] w, const double[::1] times, double T,
          CurveHandle curve):
    """Θ (times × scenarios), Λᵀ (times × scenarios × m × states) and Γ at ascending times.

    Θ includes the variance that `finite` misses of `exact`.
    """
    cdef Call call = Call()
    cdef Weight weight
    cdef StateSpace system
    cdef ValueFunction value
    cdef Py_ssize_t count = times.shape[0], batch = curve.curve.batch, i, s
    cdef int m = curve.curve.columns
    cdef double missing = 0, error
    open_weight(call, finite, w, &weight)
    state_space(&call.ctx, &finite.kernel, &system)
    call.check()
    cdef int n = system.states
    results = np.zeros((count, batch)), np.zeros((count, batch, m, n)), np.zeros((count, n, n))
    cdef double[:, ::1] theta = results[0]
    cdef double[:, :, :, ::1] linear = results[1]
    cdef double[:, :, ::1] quadratic = results[2]
    with nogil:
        value_open(&call.ctx, &value, &system, &weight, &curve.curve, T)
        for i in range(count - 1, -1, -1):
            if call.ctx.status or value_step_to(&call.ctx, &value, times[i]):
                break
            if exact is not finite and times[i] < T:
                missing_variance(&call.ctx, &exact.kernel, &finite.kernel, &weight, T - times[i], &missing,
                                 &error)
            for s in range(batch):
                theta[i, s] = value_theta(&value, s) - m * missing
            axpy(batch * m * n, -0.5, value.linear, &linear[i, 0, 0, 0])
            axpy(n * n, -0.5, value.quadratic, &quadratic[i, 0, 0])
    call.check()
    return results
