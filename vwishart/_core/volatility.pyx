"""The Stein–Stein model's transform, prices and implied volatilities."""

from complex_ldl cimport (
    ComplexFactor, ldl_factorise, ldl_forward, ldl_invert, ldl_is_positive, ldl_log_det2, ldl_open,
    ldl_weighted_sum, packed_row,
)
from context cimport allocate, interrupted
from dynamics cimport Dynamics
from lanes cimport LANES, Lanes, lane_value, set_lane
from options cimport CALL, DENSITY, DIGITAL_CALL, DIGITAL_PUT, IMPLIED_VOLATILITY, PUT, option_quotes
from stein_stein cimport Engine, engine_check_time, engine_open, joint_transform
from swaps cimport variance_moment

from vwishart._core.base cimport Call, CurveHandle, KernelHandle
from vwishart._core.transform cimport MethodHandle

import numpy as np

QUOTES = {
    "call": CALL, "put": PUT, "digital_call": DIGITAL_CALL, "digital_put": DIGITAL_PUT, "density": DENSITY,
    "volatility": IMPLIED_VOLATILITY,
}


cdef Dynamics dynamics_of(KernelHandle kernel, CurveHandle x0, tuple parameters):
    cdef Dynamics model
    model.kernel, model.x0 = &kernel.kernel, &x0.curve
    model.theta, model.kappa, model.nu, model.rho, method = parameters
    model.method = (<MethodHandle?> method).method.kind
    return model


def transform(KernelHandle kernel, CurveHandle x0, tuple parameters, const double complex[::1] u,
              const double complex[::1] w, const double[::1] T, double tolerance):
    """The logarithm of the joint transform, and its errors."""
    cdef Py_ssize_t n = min(u.shape[0], w.shape[0], T.shape[0]), i
    value_array, error_array = np.empty(n, complex), np.empty(n)
    cdef double complex[::1] values = value_array
    cdef double[::1] errors = error_array
    cdef Dynamics model = dynamics_of(kernel, x0, parameters)
    cdef Call call = Call()
    cdef Engine engine
    with nogil:
        engine_open(&call.ctx, &engine, &model)
        for i in range(n):
            if (interrupted(&call.ctx) or engine_check_time(&call.ctx, &engine, T[i])
                    or joint_transform(&call.ctx, &engine, u[i], w[i], T[i], tolerance, 0, &values[i],
                                       &errors[i])):
                break
    call.check()
    return value_array, error_array


def quotes(KernelHandle kernel, CurveHandle x0, tuple parameters, str name, const double[:, ::1] contracts,
           double tolerance):
    """Values and errors, for the rows strike, T and forward sorted by T; see options.pxd."""
    cdef Py_ssize_t n = contracts.shape[1]
    result = np.empty((2, n))
    cdef double[:, ::1] out = result
    cdef Dynamics model = dynamics_of(kernel, x0, parameters)
    cdef int quote = QUOTES[name]
    cdef Call call = Call()
    cdef Engine engine
    if contracts.shape[0] != 3:
        raise ValueError("expected strikes, expiries and forwards")
    with nogil:
        if not engine_open(&call.ctx, &engine, &model):
            option_quotes(&call.ctx, &engine, quote, n, &contracts[0, 0], &contracts[1, 0], &contracts[2, 0],
                          tolerance, &out[0, 0], &out[1, 0])
    call.check()
    return result


def moments(KernelHandle kernel, CurveHandle x0, tuple parameters, const double[::1] q, const double[::1] T,
            const double[::1] offset, double rtol):
    """E (offset + ∫X²)^q, and its errors."""
    cdef Py_ssize_t n = min(q.shape[0], T.shape[0], offset.shape[0]), i
    value_array, error_array = np.empty(n), np.empty(n)
    cdef double[::1] values = value_array, errors = error_array
    cdef Dynamics model = dynamics_of(kernel, x0, parameters)
    cdef Call call = Call()
    cdef Engine engine
    with nogil:
        engine_open(&call.ctx, &engine, &model)
        for i in range(n):
            if interrupted(&call.ctx) or variance_moment(&call.ctx, &engine, q[i], T[i], offset[i], rtol,
                                                         &values[i], &errors[i]):
                break
    call.check()
    return value_array, error_array


def factorise(const double complex[:, :, ::1] matrices, const double complex[::1] vector):
    """For tests: log det₂, vᵀ(I + A)⁻¹v, the inverse's lower triangle and positivity, for up to LANES matrices."""
    cdef int count = min(matrices.shape[0], LANES), n = vector.shape[0], lane, i, j
    cdef Call call = Call()
    cdef ComplexFactor factor
    cdef Lanes* x = <Lanes*> allocate(&call.ctx, &call.ctx.scratch, (n + n * n + packed_row(n)) * sizeof(Lanes))
    ldl_open(&call.ctx, &factor, n)
    call.check()
    cdef Lanes* columns = x + n
    cdef Lanes* inverse = columns + n * n
    for lane in range(LANES):
        for i in range(n):
            set_lane(x + i, lane, vector[i])
            for j in range(i + 1):
                set_lane(factor.lower + packed_row(i) + j, lane, matrices[lane % count, i, j])
    ldl_factorise(&call.ctx, &factor)
    ldl_forward(&factor, x)
    ldl_invert(&call.ctx, &factor, columns, n)
    ldl_weighted_sum(&call.ctx, n, columns, n, factor.inverses, inverse)
    call.check()
    return [(ldl_log_det2(&factor, lane, 0, n),
             sum([lane_value(x + i, lane) ** 2 * lane_value(factor.inverses + i, lane) for i in range(n)]),
             [lane_value(inverse + i, lane) for i in range(packed_row(n))],
             ldl_is_positive(&factor, lane)) for lane in range(count)]
