from libc.math cimport INFINITY, M_PI, M_SQRT1_2, NAN, erfc, exp, fabs, log, sqrt

from black cimport black_price
from plane cimport Axis, Frame
from plane_put cimport SlicedLaw, plane_put
from recipe cimport CASH_LEG, LEGS, NO_LEG, first_other, larger_forward, put_of, second_other

cdef enum:
    MAX_ITERATIONS = 100

cdef const double DEVIATIONS = 8.0     # to each side of a normal law's box, beyond which lies 1e-15 of it
cdef const double NARROWEST = 1e-11    # a deviation that changes no price, given to a law that has none
cdef const double QUADRATURE = 1e-11   # the tolerance of a lognormal price, over its numeraire
cdef const double SETTLED = 1e-9       # the width of a bracket on the correlation
cdef const double SLOPE_STEP = 1e-2    # in the correlation, for the slope that turns a price's error into its own

cdef struct Lognormal:
    const Recipe* recipe
    const double* deviations
    double price
    double error  # the largest of any quadrature so far


cdef inline double normal_probability(double x) noexcept nogil:
    return 0.5 * erfc(-x * M_SQRT1_2)


cdef int slice_normal(Context* ctx, const void* law, int n, const double* s, const double* level, double* mass,
                      double* moment) noexcept nogil:
    cdef const Frame* frame = <const Frame*> law
    cdef double deviation = frame.inner.deviation, density, distance
    cdef int i
    for i in range(n):
        density = exp(-0.5 * ((s[i] - frame.outer.mean) / frame.outer.deviation) ** 2)
        density /= sqrt(2 * M_PI) * frame.outer.deviation
        distance = (level[i] - frame.inner.mean) / deviation
        mass[i], moment[i] = density * normal_probability(distance), normal_probability(distance - deviation)
        if moment[i] > 0:
            moment[i] = density * exp(log(moment[i]) + deviation * (0.5 * deviation - distance))
    return ctx.status


cdef Axis normal_axis(double mean, double variance) noexcept nogil:
    cdef double deviation = max(sqrt(max(variance, 0.0)), NARROWEST)
    return Axis(mean=mean, mean_error=0, deviation=deviation, centre=mean, length=2 * DEVIATIONS * deviation,
                crowding=1, is_point=False)


cdef double ratio_variance(const Lognormal* job, double correlation, int leg, int other) noexcept nogil:
    """Of the logarithm of one leg over another."""
    cdef double a = 0 if leg == CASH_LEG else job.deviations[leg]
    cdef double b = 0 if other == CASH_LEG else job.deviations[other]
    return (a - b) ** 2 + 2 * (1 - correlation) * a * b


cdef double lognormal_put(Context* ctx, Lognormal* job, double correlation) noexcept nogil:
    cdef int leg = job.recipe.numeraire, first = first_other(leg), second = second_other(leg)
    cdef double outer = ratio_variance(job, correlation, first, second)
    cdef double inner = ratio_variance(job, correlation, second, leg)
    cdef double covariance = 0.5 * (ratio_variance(job, correlation, first, leg) - outer - inner)
    cdef double values[3]
    cdef double errors[3]
    cdef Frame frame
    frame.outer = normal_axis(-0.5 * outer - covariance, outer)
    frame.shear = covariance / outer if outer > NARROWEST ** 2 else 0
    frame.inner = normal_axis(-0.5 * inner - frame.shear * frame.outer.mean, inner - frame.shear * covariance)
    cdef SlicedLaw law = SlicedLaw(frame=&frame, layers=1, slicer=slice_normal, law=&frame)
    plane_put(ctx, &law, put_of(job.recipe), QUADRATURE, False, values, errors)
    job.error = max(job.error, job.recipe.amount[leg] * errors[0])
    return job.recipe.amount[leg] * values[0]


cdef double misfit(Context* ctx, Lognormal* job, double correlation) noexcept nogil:
    cdef const Recipe* recipe = job.recipe
    cdef double value = -job.price, k
    cdef int leg, other
    for leg in range(LEGS):
        value += recipe.linear[leg] * recipe.amount[leg]
        for other in range(LEGS):
            if recipe.exchange[leg][other] != 0:
                k = log(recipe.amount[other] / recipe.amount[leg])
                value += recipe.exchange[leg][other] * recipe.amount[leg] * (
                    black_price(k, sqrt(ratio_variance(job, correlation, leg, other))) + max(1 - exp(k), 0.0))
    if recipe.numeraire != NO_LEG:
        value += recipe.plane * lognormal_put(ctx, job, correlation)
    return value


cdef double find_root(Context* ctx, Lognormal* job, double at_low, double at_high) noexcept nogil:
    """The Illinois method on [−1, 1]. The price is monotone in the correlation."""
    cdef double kept = -1, latest = 1, at_kept = at_low, at_latest = at_high, trial, at_trial
    for _ in range(MAX_ITERATIONS):
        if ctx.status or at_latest == 0 or fabs(latest - kept) <= SETTLED:
            break
        trial = latest - at_latest * (latest - kept) / (at_latest - at_kept)
        at_trial = misfit(ctx, job, trial)
        if (at_trial > 0) == (at_latest > 0):
            at_kept *= 0.5
        else:
            kept, at_kept = latest, at_latest
        latest, at_latest = trial, at_trial
    job.error += fabs(at_latest)
    return latest


cdef int implied_correlation(Context* ctx, const Recipe* recipe, const double* deviations, double price,
                             double price_error, double* value, double* error) noexcept nogil:
    cdef Lognormal job = Lognormal(recipe=recipe, deviations=deviations, price=price,
                                   error=QUADRATURE * larger_forward(recipe))
    cdef double at_low = misfit(ctx, &job, -1), at_high = misfit(ctx, &job, 1), low, high, slope
    if (at_low > 0) != (at_high > 0):
        value[0] = find_root(ctx, &job, at_low, at_high)
    elif min(fabs(at_low), fabs(at_high)) <= price_error + job.error:
        value[0] = -1 if fabs(at_low) < fabs(at_high) else 1
    else:
        value[0], error[0] = NAN, 0
        return ctx.status
    low, high = max(value[0] - SLOPE_STEP, -1.0), min(value[0] + SLOPE_STEP, 1.0)
    slope = fabs(misfit(ctx, &job, high) - misfit(ctx, &job, low)) / (high - low)
    error[0] = (price_error + job.error) / slope if slope > 0 else INFINITY
    return ctx.status
