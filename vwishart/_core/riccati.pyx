"""Approximation by exponentials, state spaces, and the Riccati equations."""

cimport approximation
cimport measure
from kernel cimport FINITE_STATE
from riccati cimport RiccatiOptions, riccati_transform
from solution cimport GridSolution, RiccatiGrid, riccati_solution
from state_space cimport StateSpace, state_space
from weight cimport Weight, weight_root

from vwishart._core.base cimport Call, CurveHandle, KernelHandle
from vwishart._core.transform cimport MethodHandle

import numpy as np

MAX_FACTORS = measure.MAX_FACTORS

cdef enum:
    IDLE_FACTORS = 8  # when w or the interval is 0, any number is exact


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


def converge(KernelHandle kernel, const double[:, ::1] w, double t, double T, CurveHandle curve,
             MethodHandle method):
    """The factors that each mixture takes, and the error that they leave in log L, for one scenario."""
    cdef Call call = Call()
    cdef Weight weight
    cdef RiccatiOptions options
    cdef double value = 0, error = 0
    cdef int used = method.method.count or IDLE_FACTORS
    options.rtol, options.factors, options.restore = method.method.rtol, method.method.count, method.method.restore
    open_weight(call, kernel, w, &weight)
    if curve.curve.batch != 1:
        raise ValueError("expected one scenario")
    if weight.rank > 0 and T > t and approximation.markov_class(&kernel.kernel) != FINITE_STATE:
        with nogil:
            riccati_transform(&call.ctx, &kernel.kernel, options, &weight, t, T, &curve.curve, &value, &error,
                              &used)
    call.check()
    return used, error


def solve(KernelHandle exact, KernelHandle finite, int factors, bint restore, const double[:, ::1] w,
          const double[::1] times, double T, CurveHandle curve):
    """Θ, its errors, Λᵀ (times × m × states) and Γ at ascending times, for one scenario. See solution.pxd."""
    cdef Call call = Call()
    cdef Weight weight
    cdef RiccatiGrid grid
    cdef GridSolution out
    cdef Py_ssize_t count = times.shape[0], n = <Py_ssize_t> approximation.count_states(&finite.kernel, 0)
    open_weight(call, finite, w, &weight)
    if curve.curve.batch != 1:
        raise ValueError("expected one scenario")
    results = np.empty(count), np.empty(count), np.empty((count, curve.curve.columns, n)), np.empty((count, n, n))
    cdef double[::1] theta = results[0], errors = results[1]
    cdef double[:, :, ::1] linear = results[2], quadratic = results[3]
    grid.exact, grid.finite, grid.factors, grid.restore = &exact.kernel, &finite.kernel, factors, restore
    if approximation.markov_class(grid.exact) == FINITE_STATE:
        grid.exact = grid.finite
    grid.weight, grid.curve, grid.count, grid.times, grid.T = &weight, &curve.curve, count, &times[0], T
    out.theta, out.errors, out.linear, out.quadratic = &theta[0], &errors[0], &linear[0, 0, 0], &quadratic[0, 0, 0]
    with nogil:
        riccati_solution(&call.ctx, &grid, &out)
    call.check()
    return results
