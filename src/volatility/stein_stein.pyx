from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, isfinite

from approximation cimport FINITE_STATE, MIXTURE, approximate, count_states, markov_class
from carleman cimport carleman_least_size, carleman_transform, level_move, level_open
from complex_math cimport modulus
from complex_riccati cimport complex_riccati
from context cimport INVALID, NUMERICAL, Mark, allocate, fail, fail_with, interrupted, mark, release
from curve cimport CONSTANT_CURVE, curve_check_span
from dynamics cimport Exponent, exponent_of
from kernel cimport MITTAG_LEFFLER, RIEMANN_LIOUVILLE, TEMPERED, Kernel, check_times
from one_state cimport one_state_transform
from projection cimport projection_open
from riccati cimport missing_variance, require_states
from state_space cimport state_space
from transform cimport GALERKIN, RICCATI
from weight cimport Weight

cdef enum:
    PATIENCE = 8  # levels, up to 192 terms, beyond which the Riccati equations are the cheaper way


cdef inline int level_size(int level) noexcept nogil:
    return (24 if level % 2 else 16) << (level // 2)


cdef int engine_open(Context* ctx, Engine* engine, const Dynamics* model) noexcept nogil:
    cdef const Kernel* kernel = model.kernel
    cdef int i
    if kernel.dim != 1 or model.x0.rows != 1 or model.x0.columns != 1 or model.x0.batch != 1:
        return fail(ctx, INVALID, "kernel and x0 must be scalar")
    if not isfinite(model.theta + model.kappa + model.nu):
        return fail(ctx, INVALID, "theta, kappa and nu must be finite")
    if not fabs(model.rho) <= 1:
        return fail_with(ctx, INVALID, "rho must be in [-1, 1], got %g", model.rho, 0, 0)
    if kernel.kind in (RIEMANN_LIOUVILLE, TEMPERED, MITTAG_LEFFLER) and kernel.hurst == 0.5:
        kernel = approximate(ctx, kernel, 1, 0, 1)  # which is exact
    if ctx.status:
        return ctx.status
    engine.model, engine.hint, engine.has_rule = model[0], 0, False
    if model.method == RICCATI and require_states(ctx, kernel):
        return ctx.status
    engine.finite = (markov_class(kernel) == FINITE_STATE and model.method != GALERKIN
                     and (count_states(kernel, 0) <= 256 or model.method == RICCATI))
    for i in range(SIZES):
        engine.levels[i] = NULL
    if engine.finite:
        return state_space(ctx, kernel, &engine.system)
    return projection_open(ctx, &engine.projection, model.kernel, 0)


cdef int engine_check_time(Context* ctx, const Engine* engine, double T) noexcept nogil:
    return check_times(ctx, engine.model.kernel, 0, T) or curve_check_span(ctx, engine.model.x0, 0, T)


cdef inline double excess(double complex value, double error, double tolerance, double floor) noexcept nogil:
    return error * (exp(min(value.real + error, 0.0)) + floor) / tolerance


cdef int by_galerkin(Context* ctx, Engine* engine, Exponent point, double T, double tolerance, double floor,
                     int level, int end, double complex* value, double* error) noexcept nogil:
    cdef double least = carleman_least_size(&engine.model, point, T), doubt, over
    cdef double complex candidate
    while level < end and not ctx.status:
        if level_size(level) < least:
            level += 1
            continue
        if engine.levels[level] == NULL:
            engine.levels[level] = <Level*> allocate(ctx, &ctx.kept, sizeof(Level))
            if ctx.status or level_open(ctx, engine.levels[level], &engine.model, level_size(level)):
                break
        if (level_move(ctx, engine.levels[level], &engine.model, &engine.projection, T)
                or carleman_transform(ctx, engine.levels[level], &engine.model, point, &candidate, &doubt)):
            break
        if doubt < error[0]:
            value[0], error[0] = candidate, doubt
        elif doubt < 1e-9:  # rounding has taken over
            break
        over = excess(value[0], error[0], tolerance, floor)
        engine.hint = min(level - (over < 0.05), PATIENCE - 1)
        if over <= 1:
            break
        level = min(level + 1 + (over > 300), max(end - 1, level + 1))
    return ctx.status


cdef int by_exponentials(Context* ctx, Engine* engine, Exponent point, double T, double tolerance,
                         double floor, double complex* value, double* error) noexcept nogil:
    cdef const Dynamics* model = &engine.model
    cdef const Kernel* finite
    cdef Mark start = mark(ctx)
    cdef StateSpace system
    cdef Weight weight
    cdef double one = 1, missing, blur, change, last_change = INFINITY, doubt
    cdef double complex candidate = 0, previous = INFINITY
    cdef int factors = 10
    weight.dim, weight.rank, weight.root = 1, 1, &one
    while count_states(model.kernel, factors) <= 128 and not interrupted(ctx):
        finite = approximate(ctx, model.kernel, T, modulus(point.b) ** 2 + modulus(point.c), factors)
        if (ctx.status or state_space(ctx, finite, &system)
                or complex_riccati(ctx, &system, model, point, T, &candidate)
                or missing_variance(ctx, model.kernel, finite, &weight, T, &missing, &blur)):
            break
        release(ctx, start)
        candidate += point.a * model.nu ** 2 * missing
        change = modulus(candidate - previous)
        doubt = max(change, 0.05 * last_change) + modulus(point.a) * model.nu ** 2 * blur
        if doubt < error[0]:
            value[0], error[0] = candidate, doubt
        if excess(value[0], error[0], tolerance, floor) <= 1 or (change > last_change and change < 1e-9):
            break
        previous, last_change, factors = candidate, change, factors * 7 // 5
    return ctx.status


cdef int joint_transform(Context* ctx, Engine* engine, double complex u, double complex w, double T,
                         double tolerance, double floor, double complex* value,
                         double* error) noexcept nogil:
    cdef Exponent point = exponent_of(&engine.model, u, w)
    cdef bint mixture = markov_class(engine.model.kernel) == MIXTURE and engine.model.method != GALERKIN
    value[0], error[0] = 0, 0
    if not (0 <= u.real <= 1 and w.real <= 0 and isfinite(modulus(u) + modulus(w))):
        return fail_with(ctx, INVALID, "the transform needs finite u and w with 0 <= Re u <= 1 and Re w <= 0, "
                         "got the real parts %g and %g", u.real, w.real, 0)
    if T == 0 or point.a == 0:
        return ctx.status
    if engine.finite:
        if not (engine.system.states == 1 and engine.model.x0.kind == CONSTANT_CURVE
                and one_state_transform(&engine.model, engine.system.rate[0],
                                        engine.system.noise[0] * engine.system.output[0], point, T, value)):
            complex_riccati(ctx, &engine.system, &engine.model, point, T, value)
        error[0] = 64 * DBL_EPSILON * modulus(value[0])
    else:
        error[0] = INFINITY
        if engine.model.method != RICCATI:
            by_galerkin(ctx, engine, point, T, tolerance, floor, max(engine.hint, 0),
                        PATIENCE if mixture else SIZES, value, error)
        # Under about 2e-9 it is rounding that stops Galerkin, and the Riccati equations do no better.
        if mixture and not ctx.status and error[0] > 2e-9 and excess(value[0], error[0], tolerance, floor) > 1:
            by_exponentials(ctx, engine, point, T, tolerance, floor, value, error)
    if not ctx.status and not isfinite(modulus(value[0])):
        fail(ctx, NUMERICAL, "the transform overflows")
    return ctx.status
