"""The conditional transform."""

from context cimport allowed_error
from kernel cimport check_times
from tolerance cimport worst_excess
from transform cimport AUTOMATIC, GALERKIN, NYSTROM, RICCATI, TERMINAL, Cases, log_transform
from weight cimport Weight, weight_root

from vwishart._core.base cimport Call, CurveHandle, KernelHandle

import numpy as np

KINDS = {
    "automatic": AUTOMATIC, "galerkin": GALERKIN, "nystrom": NYSTROM, "riccati": RICCATI, "terminal": TERMINAL,
}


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


def one(KernelHandle kernel, MethodHandle method, CurveHandle curve, double w, double t, double T):
    """log L for d = 1 and one scenario, and its error if that misses the tolerance, else 0."""
    cdef Call call = Call()
    cdef Cases cases
    cdef double value = 0, error = 0
    if kernel.kernel.dim != 1 or curve.curve.batch != 1:
        raise ValueError("expected a scalar kernel and one scenario")
    cases.count, cases.T, cases.T_step, cases.w, cases.w_step = 1, &T, 0, &w, 0
    with nogil:
        log_transform(&call.ctx, &kernel.kernel, &method.method, NULL, t, &cases, &curve.curve, &value, &error)
    call.check()
    return value, 0.0 if error <= allowed_error(method.method.rtol, value) else error


def many(KernelHandle kernel, MethodHandle method, CurveHandle curve, const double[:, :, ::1] w, double t,
         const double[::1] T, str weight="w"):
    """log L and its errors, cases × scenarios, and whether all meet the tolerance. One w or T serves all."""
    cdef Py_ssize_t count = T.shape[0] if w.shape[0] == 1 else w.shape[0]
    cdef int d = kernel.kernel.dim
    cdef Call call = Call()
    cdef Cases cases
    cdef bint met = True
    if w.shape[1] != d or w.shape[2] != d or T.shape[0] not in (1, count):
        raise ValueError("w and T do not match the kernel or each other")
    value_array, error_array = np.empty((2, count, curve.curve.batch))
    cdef double[:, ::1] values = value_array, errors = error_array
    cases.count, cases.T, cases.w = count, &T[0], &w[0, 0, 0]
    cases.T_step, cases.w_step = T.shape[0] > 1, d * d if w.shape[0] > 1 else 0
    with nogil:
        if not log_transform(&call.ctx, &kernel.kernel, &method.method, NULL, t, &cases, &curve.curve,
                             &values[0, 0], &errors[0, 0]):
            met = worst_excess(method.method.rtol, count * curve.curve.batch, &values[0, 0], &errors[0, 0]) <= 1
    call.check(weight)
    return value_array, error_array, met


def root(const double[:, ::1] w, str name="w"):
    """Rᵀ with w = R·Rᵀ, after checking w."""
    cdef Call call = Call()
    cdef Weight weight
    if w.shape[0] != w.shape[1]:
        raise ValueError(f"{name} must be square")
    weight_root(&call.ctx, w.shape[0], &w[0, 0], &weight)
    call.check(name)
    return np.array(<double[:weight.dim, :weight.dim]> weight.root)[:weight.rank]


def check_interval(KernelHandle kernel, double t, double T):
    cdef Call call = Call()
    check_times(&call.ctx, &kernel.kernel, t, T)
    call.check()
