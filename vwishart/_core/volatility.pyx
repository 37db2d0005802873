"""The Stein–Stein model's transform, quotes and swaps."""

from complex_ldl cimport (
    ComplexFactor, ldl_factorise, ldl_forward, ldl_invert, ldl_is_positive, ldl_log_det2, ldl_open,
    ldl_weighted_sum, packed_row,
)
from context cimport Context, allocate, interrupted
from degrees cimport check_degrees, is_one_state
from dynamics cimport Dynamics
from european cimport (
    CALL, CALL_DELTA, DIGITAL_CALL, DIGITAL_CALL_DELTA, DIGITAL_PUT, DIGITAL_PUT_DELTA, GAMMA, IMPLIED_VOLATILITY,
    PUT, PUT_DELTA, Contracts, Quote, Results,
)
from factor_routes cimport Settings, Wanted
from joint_values cimport Arguments, joint_values
from lanes cimport LANES, Lanes, lane_value, set_lane
from stein_stein cimport Engine, engine_open, longest_time
from surface cimport check_contracts, surface_quotes
from swap_curve cimport SwapCurve, fit_swap_curve
from swaps cimport variance_moment
from transform cimport AUTOMATIC

from vwishart._core.base cimport Call, CurveHandle, KernelHandle
from vwishart._core.transform cimport MethodHandle

import numpy as np

QUOTES = {
    "call": CALL, "put": PUT, "digital_call": DIGITAL_CALL, "digital_put": DIGITAL_PUT,
    "call_delta": CALL_DELTA, "put_delta": PUT_DELTA, "digital_call_delta": DIGITAL_CALL_DELTA,
    "digital_put_delta": DIGITAL_PUT_DELTA, "gamma": GAMMA, "implied_vol": IMPLIED_VOLATILITY,
}


cdef Dynamics dynamics_of(tuple factor) except *:
    """From the kernel's handle, x0's handle, θ, κ, ν, ρ and the degrees."""
    cdef Dynamics model
    kernel, x0, model.theta, model.kappa, model.nu, model.rho, model.degrees = factor
    model.kernel, model.x0 = &(<KernelHandle?> kernel).kernel, &(<CurveHandle?> x0).curve
    return model


cdef Wanted wanted_of(Call call, list entries, bint knots) except *:
    cdef Py_ssize_t* indices = <Py_ssize_t*> allocate(&call.ctx, &call.ctx.kept, len(entries) * sizeof(Py_ssize_t))
    cdef Py_ssize_t i
    call.check()
    for i in range(len(entries)):
        indices[i] = entries[i]
    return Wanted(entry_count=len(entries), entries=indices, knots=knots)


cdef Dynamics* all_dynamics(Call call, list factors) except NULL:
    cdef Dynamics* models = <Dynamics*> allocate(&call.ctx, &call.ctx.kept, len(factors) * sizeof(Dynamics))
    cdef Py_ssize_t i
    call.check()
    for i in range(len(factors)):
        models[i] = dynamics_of(factors[i])
    return models


cdef int open_engine(Call call, list factors, list slopes, Settings settings, Engine* engine) except -1:
    """`slopes` is None, or for each factor the entries of its kernel and whether its knots are wanted."""
    cdef Context* ctx = &call.ctx
    cdef int count = len(factors), i
    cdef Dynamics* models = all_dynamics(call, factors)
    cdef Wanted* wanted = NULL
    if slopes is not None:
        wanted = <Wanted*> allocate(ctx, &ctx.kept, count * sizeof(Wanted))
        call.check()
        for i in range(count):
            wanted[i] = wanted_of(call, slopes[i][0], slopes[i][1])
    with nogil:
        engine_open(ctx, count, models, wanted, settings, engine)
    return call.check()


def one_state(KernelHandle kernel):
    """The scale and the rate of a kernel that is one exponential, or else None."""
    cdef Call call = Call()
    cdef double scale = 0, rate = 0
    cdef bint found = is_one_state(&call.ctx, &kernel.kernel, &scale, &rate)
    call.check()
    return (scale, rate) if found else None


def require_process(tuple factor):
    """Raise unless a process with these degrees is known to exist."""
    cdef Call call = Call()
    cdef Dynamics model = dynamics_of(factor)
    check_degrees(&call.ctx, &model)
    call.check()


def transform(list factors, MethodHandle method, const double complex[::1] u, const double complex[::1] w,
              const double[::1] T, str real_part):
    """The joint transform and its errors; see joint_values.pxd. `real_part` is the caller's name for Re u."""
    cdef Arguments arguments = Arguments(count=min(u.shape[0], w.shape[0], T.shape[0]), u=&u[0], w=&w[0], T=&T[0])
    value_array, error_array = np.empty(arguments.count, complex), np.empty(arguments.count)
    cdef double complex[::1] values = value_array
    cdef double[::1] errors = error_array
    cdef Settings settings = Settings(method=method.method.kind, horizon=0, slack=1)
    cdef Call call = Call()
    cdef Engine engine
    call.name("Re u", real_part)
    longest_time(&call.ctx, arguments.count, arguments.T, &settings.horizon)
    open_engine(call, factors, None, settings, &engine)
    with nogil:
        joint_values(&call.ctx, &engine, arguments, method.method.rtol, &values[0], &errors[0])
    call.check()
    return value_array, error_array


def quotes(list factors, MethodHandle method, str name, const double[:, ::1] rows, double tolerance,
           list slopes=None, double slack=1):
    """For the rows strike, T and forward: the rows value, error and excess, the worst excess, and the slopes.

    With slopes, the error is that of the worst of them.
    """
    cdef Py_ssize_t n = rows.shape[1], i
    cdef Contracts contracts = Contracts(count=n, strike=&rows[0, 0], forward=&rows[2, 0])
    cdef Settings settings = Settings(method=method.method.kind, horizon=0, slack=slack)
    cdef Quote quote = QUOTES[name]
    cdef Call call = Call()
    cdef Engine engine
    cdef double worst = 0
    if rows.shape[0] != 3:
        raise ValueError("expected strikes, expiries and forwards")
    check_contracts(&call.ctx, contracts, &rows[1, 0], tolerance, &settings.horizon)
    open_engine(call, factors, slopes, settings, &engine)
    result, jacobian = np.empty((3, n)), None
    cdef double[:, ::1] out = result, derivatives
    cdef Results results = Results(values=&out[0, 0], errors=&out[1, 0], excess=&out[2, 0], slopes=NULL)
    if slopes is not None:
        derivatives = jacobian = np.empty((n, engine.slopes))
        results.slopes = &derivatives[0, 0]
    with nogil:
        surface_quotes(&call.ctx, &engine, quote, contracts, &rows[1, 0], tolerance, results)
    call.check()
    for i in range(n):
        if not out[2, i] <= worst:
            worst = out[2, i] if out[2, i] > worst else float("inf")
        if slopes is not None and out[1, i] != 0:
            out[1, i] = out[1, i] / engine.least_unit if engine.least_unit > 0 else float("inf")
    return result, worst, jacobian


def moments(list factors, const double[::1] q, const double[::1] T, const double[::1] offset, double rtol):
    """E (offset + ∫variance)^q, and its errors."""
    cdef Py_ssize_t n = min(q.shape[0], T.shape[0], offset.shape[0]), i
    value_array, error_array = np.empty(n), np.empty(n)
    cdef double[::1] values = value_array, errors = error_array
    cdef Settings settings = Settings(method=AUTOMATIC, horizon=0, slack=1)
    cdef Call call = Call()
    cdef Engine engine
    longest_time(&call.ctx, n, &T[0], &settings.horizon)
    open_engine(call, factors, None, settings, &engine)
    with nogil:
        for i in range(n):
            if interrupted(&call.ctx) or variance_moment(&call.ctx, &engine, q[i], T[i], offset[i], rtol,
                                                         &values[i], &errors[i]):
                break
    call.check()
    return value_array, error_array


def swap_levels(list factors, const double[::1] T, const double[::1] strikes, double rtol):
    """The steps of the first factor's x0 that give these variance swaps, and the errors of the swaps."""
    cdef Py_ssize_t n = min(T.shape[0], strikes.shape[0])
    level_array, error_array = np.empty(n), np.empty(n)
    cdef double[::1] levels = level_array, errors = error_array
    cdef SwapCurve curve = SwapCurve(count=n, T=&T[0], strikes=&strikes[0], levels=&levels[0], errors=&errors[0])
    cdef Call call = Call()
    cdef Dynamics* models = all_dynamics(call, factors)
    cdef int count = len(factors)
    with nogil:
        fit_swap_curve(&call.ctx, count, models, curve, rtol)
    call.check()
    return level_array, error_array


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
