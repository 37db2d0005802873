"""The conditional transform and its gradient."""

from context cimport allowed_error
from gradient cimport GRADIENT_RTOL
from kernel cimport check_times
from ladder cimport RUNGS, Ladder, Powers, extrapolate, ladder_build, ladder_build_for_slopes, powers_add
from same_time cimport not_after, not_before
from sensitivities cimport Sensitivities, log_transform_sensitivities, sensitivity_count
from tolerance cimport worst_excess
from transform cimport AUTOMATIC, GALERKIN, NYSTROM, RICCATI, TERMINAL, Cases, log_transform
from weight cimport Weight, weight_root

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

import numpy as np

KINDS = {
    "automatic": AUTOMATIC, "galerkin": GALERKIN, "nystrom": NYSTROM, "riccati": RICCATI, "terminal": TERMINAL,
}
SENSITIVITY_RTOL = GRADIENT_RTOL


cdef class MethodHandle:
    def __init__(self, str name, double rtol, int factors=0, bint restore=True, const double[::1] nodes=None,
                 const double[::1] weights=None):
        self.method.kind, self.method.rtol = KINDS[name], rtol
        self.method.count, self.method.restore = factors, restore
        if nodes is not None:
            self.owned = nodes, weights
            self.method.count = min(nodes.shape[0], weights.shape[0])
            self.method.nodes, self.method.weights = &nodes[0], &weights[0]

    @property
    def rtol(self):
        return self.method.rtol


cdef tuple single_case(KernelHandle kernel, MethodHandle method, CurveHandle curve, const double* w, double t,
                       double T):
    cdef Call call = Call()
    cdef Cases cases
    cdef double value = 0, error = 0
    if curve.curve.batch != 1:
        raise ValueError("expected one scenario")
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = 1, &T, 0, w, 0
    with nogil:
        log_transform(&call.ctx, &kernel.kernel, &method.method, NULL, t, &cases, &curve.curve, &value, &error)
    call.check()
    return value, error, error <= allowed_error(method.method.rtol, value)


def one(KernelHandle kernel, MethodHandle method, CurveHandle curve, double w, double t, double T):
    """log L for d = 1 and one scenario, its error, and whether that meets the tolerance."""
    if kernel.kernel.dim != 1:
        raise ValueError("expected a scalar kernel")
    return single_case(kernel, method, curve, &w, t, T)


def one_matrix(KernelHandle kernel, MethodHandle method, CurveHandle curve, const double[:, ::1] w, double t,
               double T):
    """The same for any d."""
    if w.shape[0] != kernel.kernel.dim or w.shape[1] != kernel.kernel.dim:
        raise ValueError("w does not match the kernel")
    return single_case(kernel, method, curve, &w[0, 0], t, T)


cdef Cases cases_from(KernelHandle kernel, const double[:, :, ::1] w, const double[::1] T) except *:
    """One w or one T serves all the cases."""
    cdef int d = kernel.kernel.dim
    cdef Cases cases
    cases.count = T.shape[0] if w.shape[0] == 1 else w.shape[0]
    if w.shape[1] != d or w.shape[2] != d or T.shape[0] not in (1, cases.count):
        raise ValueError("w and T do not match the kernel or each other")
    cases.T, cases.T_step = &T[0], 1 if T.shape[0] > 1 else 0
    cases.w, cases.w_step = &w[0, 0, 0], d * d if w.shape[0] > 1 else 0
    return cases


def many(KernelHandle kernel, MethodHandle method, CurveHandle curve, const double[:, :, ::1] w, double t,
         const double[::1] T, str weight="w"):
    """log L and its errors, cases × scenarios, and whether all meet the tolerance. Messages call w `weight`."""
    cdef Cases cases = cases_from(kernel, w, T)
    cdef Py_ssize_t size = cases.count * curve.curve.batch
    cdef Call call = Call()
    cdef bint met = True
    value_array, error_array = np.empty((2, cases.count, curve.curve.batch))
    cdef double[:, ::1] values = value_array, errors = error_array
    call.name("w", weight)
    with nogil:
        if not log_transform(&call.ctx, &kernel.kernel, &method.method, NULL, t, &cases, &curve.curve,
                             &values[0, 0], &errors[0, 0]):
            met = worst_excess(method.method.rtol, size, &values[0, 0], &errors[0, 0]) <= 1
    call.check()
    return value_array, error_array, met


def gradient_size(KernelHandle kernel, CurveHandle curve, bint with_curve):
    return sensitivity_count(&kernel.kernel, &curve.curve, with_curve)


def gradients(KernelHandle kernel, CurveHandle curve, const double[:, :, ::1] w, double t, const double[::1] T,
              bint with_curve, str weight="w"):
    """The derivatives, their errors and their scales: 3 × cases × scenarios × entries, as in sensitivities.pxd."""
    cdef Cases cases = cases_from(kernel, w, T)
    cdef Call call = Call()
    cdef Sensitivities out
    result = np.empty((3, cases.count, curve.curve.batch, gradient_size(kernel, curve, with_curve)))
    cdef double[:, :, :, ::1] view = result
    out.with_curve = with_curve
    out.slopes, out.errors, out.scales = &view[0, 0, 0, 0], &view[1, 0, 0, 0], &view[2, 0, 0, 0]
    call.name("w", weight)
    with nogil:
        log_transform_sensitivities(&call.ctx, &kernel.kernel, t, &cases, &curve.curve, &out)
    call.check()
    return result


def root(const double[:, ::1] w, str name="w"):
    """Rᵀ with w = R·Rᵀ, after checking w."""
    cdef Call call = Call()
    cdef Weight weight
    if w.shape[0] != w.shape[1]:
        raise ValueError(f"{name} must be square")
    call.name("w", name)
    weight_root(&call.ctx, w.shape[0], &w[0, 0], &weight)
    call.check()
    return np.array(<double[:weight.dim, :weight.dim]> weight.root)[:weight.rank]


def check_interval(KernelHandle kernel, double t, double T):
    """T, moved into [t, the kernel's horizon] if only rounding puts it outside."""
    cdef Call call = Call()
    T = not_before(not_after(T, kernel.kernel.horizon), t)
    check_times(&call.ctx, &kernel.kernel, t, T)
    call.check()
    return T


def ladder_limit(sequence, int size, seeds, steps, bint for_slopes=False):
    """For tests: the limit of sequence(size) by the ladder with these powers, and its estimated error."""
    cdef double gaps[RUNGS]
    cdef double top = sequence(size), error
    cdef Powers powers
    cdef Ladder ladder
    powers.seeds = powers.steps = 0
    for power in seeds:
        powers_add(&powers, True, power)
    for power in steps:
        powers_add(&powers, False, power)
    if for_slopes:
        ladder_build_for_slopes(&ladder, size, &powers)
    else:
        ladder_build(&ladder, size, &powers)
    for rung in range(ladder.rungs):
        gaps[rung] = sequence(ladder.size[rung]) - top
    top += extrapolate(&ladder, gaps, &error)
    return top, error
