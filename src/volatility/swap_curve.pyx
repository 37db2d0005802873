# X is causal and affine in x0, so each strike is a quadratic in its own step. Three values give that exactly,
# and one step of Newton's method then removes what their errors left.
from libc.math cimport INFINITY, fabs, sqrt

from context cimport INVALID, Mark, allocate, doubles, fail, fail_with, interrupted, mark, release
from curve cimport Curve, constant_curve, curve_make_steps
from factor_routes cimport Settings, factor_forget_curve
from stein_stein cimport Engine, engine_open
from swaps cimport variance_mean
from transform cimport AUTOMATIC


cdef double strike_at(Context* ctx, Engine* engine, SwapCurve curve, Py_ssize_t i, double level,
                      double rtol) noexcept nogil:
    """The model's strike for swap i, with its step at this level. Its error goes in the curve's."""
    cdef double mean = 0
    curve.levels[i] = level
    factor_forget_curve(engine.factors)
    variance_mean(ctx, engine, curve.T[i], rtol, &mean, curve.errors + i)
    return mean


cdef int fit_step(Context* ctx, Engine* engine, SwapCurve curve, Py_ssize_t i, double rtol) noexcept nogil:
    cdef double strike = curve.strikes[i], unit = sqrt(strike / curve.T[i]), level, miss
    cdef double below = strike_at(ctx, engine, curve, i, 0, rtol)
    cdef double middle = strike_at(ctx, engine, curve, i, unit, rtol)
    cdef double above = strike_at(ctx, engine, curve, i, 2 * unit, rtol)
    cdef double slope = (above - below) / (2 * unit), bend = (above - 2 * middle + below) / (2 * unit * unit)
    cdef double square = slope * slope + 4 * bend * (strike - middle)
    if interrupted(ctx):
        return ctx.status
    if not (bend > 0 and square >= 0):
        return fail_with(ctx, INVALID, "no x0 gives the variance swap at T = %g: after the swaps before it, the "
                         "model's integrated variance is at least %g, and strike asks for %g", curve.T[i],
                         middle - slope * slope / (4 * bend), strike)
    level = unit + (sqrt(square) - slope) / (2 * bend)
    miss = strike_at(ctx, engine, curve, i, level, rtol) - strike
    if fabs(miss) > curve.errors[i] and 4 * bend * fabs(miss) < square:
        miss = strike_at(ctx, engine, curve, i, level - miss / sqrt(square), rtol) - strike
    curve.errors[i] += fabs(miss)
    return ctx.status


cdef int check_swaps(Context* ctx, SwapCurve curve) noexcept nogil:
    cdef Py_ssize_t i
    if curve.count < 1:
        return fail(ctx, INVALID, "T must hold at least one time")
    for i in range(curve.count):
        if not (curve.T[i - 1] if i else 0) < curve.T[i] < INFINITY:
            return fail_with(ctx, INVALID, "T must be positive, finite and strictly increasing, got %g",
                             curve.T[i], 0, 0)
        if not 0 < curve.strikes[i] < INFINITY:
            return fail_with(ctx, INVALID, "strike must be positive and finite, got %g", curve.strikes[i], 0, 0)
    return ctx.status


cdef int fit_swap_curve(Context* ctx, int count, const Dynamics* factors, SwapCurve curve,
                        double rtol) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Dynamics* models = <Dynamics*> allocate(ctx, &ctx.scratch, count * sizeof(Dynamics))
    cdef double* times = doubles(ctx, 2 * curve.count + 1)
    cdef Curve x0 = constant_curve(1, 1, curve.levels)
    cdef Engine engine
    cdef Py_ssize_t i
    if ctx.status or check_swaps(ctx, curve):
        return ctx.status
    if curve.count > 1 and count > 0 and factors[0].degrees < 1:
        return fail_with(ctx, INVALID, "a curve of swaps needs an x0 with steps, and so degrees of at least 1 in "
                         "the first factor, got %.15g; Heston's 4*kappa*theta must be at least sigma^2",
                         factors[0].degrees, 0, 0)
    for i in range(curve.count):
        times[i], curve.levels[i] = curve.T[i - 1] if i else 0, 0
    if curve.count > 1:
        curve_make_steps(&x0, curve.count, times, times + curve.count)
    for i in range(count):
        models[i] = factors[i]
    if count > 0:
        models[0].x0 = &x0
    engine_open(ctx, count, models, NULL, Settings(method=AUTOMATIC, horizon=curve.T[curve.count - 1], slack=1),
                &engine)
    for i in range(curve.count):
        if ctx.status or fit_step(ctx, &engine, curve, i, rtol):
            break
    release(ctx, start)
    return ctx.status
