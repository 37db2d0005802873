from libc.math cimport INFINITY, exp, fabs, floor, isfinite, isnan, log, pow, sqrt

from complex_math cimport complex_exp, make, modulus
from context cimport INVALID, NUMERICAL, fail, fail_with
from contour cimport Estimate
from inversion cimport (
    DENSITY, LEFT, PAYOFF, PROBABILITY, RIGHT, Inversion, Order, Side, inversion_moment, inversion_tail, side_of,
)
from law cimport LAW_PROMISED_RTOL, answer_of, exact_answer, law_level, law_refine
from power_moment cimport power_moment
from quantile cimport inversion_quantile
from root_option cimport inversion_root_option
from special cimport log_gamma
from spectrum cimport Spectrum, largest_value, least_value, may_explode, spectrum_cumulant
from spectrum_laplace cimport spectrum_log_laplace

cdef enum:
    MAX_ORDER = 1000  # of a moment or a cumulant

# Each further digit of the far left tail takes hundreds of eigenvalues, so there an absolute error passes. These
# floors are probabilities, and are scaled by the deviation for a density or a payoff.
cdef const double LEFT_WANTED = 1e-11
cdef const double LEFT_ALLOWED = 1e-8
cdef const double LEFT_STEEPNESS = 30  # Empirical: the density over the probability there, in deviations.
cdef const double FAR_RIGHT = 1e-14    # past this probability a result is refined only to what is promised
cdef const double UNDERFLOW = 1e-290
cdef const double LEAST_DEVIATION = 1e-158  # derived: the square of a smaller one has under eight digits

# The transform is refined to rtol of its logarithm, as the process's own is, but with these floors.
cdef const double SMALLEST_LOGARITHM = 0.01
cdef const double TRANSFORM_FLOOR = 1e-14
cdef const double LOG_OVERFLOW = 709

cdef struct Query:
    Side side
    Order order
    double x


cdef Answer relative_answer(const Law* law, Estimate estimate) noexcept nogil:
    return answer_of(estimate.value, estimate.error, law.rtol * estimate.value,
                     LAW_PROMISED_RTOL * estimate.value)


cdef Answer tail_answer(const Law* law, Estimate estimate, Side where, double unit) noexcept nogil:
    """For a point on that side of the mean, and a result that is `unit` times a probability."""
    cdef Answer answer = relative_answer(law, estimate)
    if where == LEFT:
        answer.wanted = max(answer.wanted, LEFT_WANTED * unit)
        answer.allowed = max(answer.allowed, LEFT_ALLOWED * unit)
        return answer
    answer.allowed = max(answer.allowed, UNDERFLOW * max(unit, 1.0))
    if estimate.value < FAR_RIGHT * unit:
        answer.wanted = answer.allowed
    return answer


cdef Answer attempt_tail(Context* ctx, const Law* law, Inversion* inversion, const void* job) noexcept nogil:
    cdef const Query* query = <const Query*> job
    cdef double x = query.x - law.offset, unit = pow(inversion.deviation, <int> query.order - PROBABILITY)
    cdef Estimate tail = inversion_tail(ctx, inversion, query.side, x, query.order)
    cdef Side where = side_of(inversion, x)
    if query.order == PAYOFF and query.side != where:
        tail.error += law.mean_error
    cdef Answer answer = tail_answer(law, tail, where, unit)
    if query.order == DENSITY and where == LEFT:
        answer.allowed = max(answer.allowed, LEFT_STEEPNESS * LEFT_ALLOWED * unit)
    return answer


cdef Answer attempt_root_option(Context* ctx, const Law* law, Inversion* inversion,
                                const void* job) noexcept nogil:
    cdef const Query* query = <const Query*> job
    cdef double centre = sqrt(law.mean)
    cdef Estimate option = inversion_root_option(ctx, inversion, query.side, query.x, law.offset)
    return tail_answer(law, option, RIGHT if query.x > centre else LEFT, 0.5 * inversion.deviation / centre)


cdef Answer attempt_quantile(Context* ctx, const Law* law, Inversion* inversion, const void* job) noexcept nogil:
    cdef const Query* query = <const Query*> job
    cdef double p = query.x, density
    if p == 0:
        return exact_answer(law.offset + least_value(&inversion.spectrum) if query.side == LEFT else INFINITY)
    cdef Answer answer = relative_answer(law, inversion_quantile(ctx, inversion, query.side, p, &density))
    if density > 0:  # it is refined until it gives its probability back as well as the cdf could
        answer.wanted = min(tail_answer(law, Estimate(p, 0), query.side, 1).wanted / density, answer.allowed)
    answer.value += law.offset
    return answer


cdef Answer attempt_moment(Context* ctx, const Law* law, Inversion* inversion, const void* job) noexcept nogil:
    cdef double q = (<const Query*> job).x
    cdef Estimate moment = inversion_moment(ctx, inversion, law.offset, q)
    if moment.value < 0.5 * pow(law.mean, q):  # against Jensen's inequality, so the integrand has overflowed
        moment.error = INFINITY
    return relative_answer(law, moment)


cdef Answer attempt_cumulant(Context* ctx, const Law* law, Inversion* inversion, const void* job) noexcept nogil:
    cdef int order = <int> (<const Query*> job).x
    cdef double unit = largest_value(&inversion.spectrum), error
    cdef double factor = exp(log_gamma(order) + order * log(unit))
    cdef double cumulant = spectrum_cumulant(&inversion.spectrum, order, unit, &error)
    return relative_answer(law, Estimate(factor * cumulant, factor * error))


cdef double of_a_constant(Question question, double x, double point) noexcept nogil:
    """The answer for a variable that equals `point`, or is never on x's side of it."""
    if question == CDF:
        return 1 if x >= point else 0
    if question == SF:
        return 0 if x >= point else 1
    if question == PPF or question == ISF:
        return point
    if question == ROOT_CALL_PRICE or question == ROOT_PUT_PRICE:
        point = sqrt(point)
    if question == CALL_PRICE or question == ROOT_CALL_PRICE:
        return max(point - x, 0.0)
    if question == PUT_PRICE or question == ROOT_PUT_PRICE:
        return max(x - point, 0.0)
    return 0


cdef int check_question(Context* ctx, Question question, double x) noexcept nogil:
    if not PDF <= question < QUESTIONS:
        fail(ctx, INVALID, "question is not a known one")
    elif isnan(x):
        fail(ctx, INVALID, "{x} must be a number, got nan")
    elif (question == PPF or question == ISF) and not 0 <= x <= 1:
        fail_with(ctx, INVALID, "{x} must be in [0, 1], got %g", x, 0, 0)
    elif question == MOMENT and not fabs(x) <= MAX_ORDER:
        fail_with(ctx, INVALID, "{x} must be in [%g, %g], got %g", -MAX_ORDER, MAX_ORDER, x)
    elif question == CUMULANT and not (1 <= x <= MAX_ORDER and x == floor(x)):
        fail_with(ctx, INVALID, "{x} must be a whole number from 1 to %g, got %g", MAX_ORDER, x, 0)
    elif question > ISF and not isfinite(x):
        fail_with(ctx, INVALID, "{x} must be finite, got %g", x, 0, 0)
    return ctx.status


cdef int check_variance(Context* ctx, Law* law, Question question) noexcept nogil:
    """Every contour is laid out in deviations."""
    cdef const Inversion* inversion = law_level(ctx, law, 0)
    cdef double least = LEAST_DEVIATION if question == CUMULANT else 0
    if inversion != NULL and not least < inversion.deviation < INFINITY:
        fail(ctx, NUMERICAL, "the variance of the integral overflows or underflows; rescale {w}")
    return ctx.status


cdef Query query_of(Question question, double x) noexcept nogil:
    cdef Query query = Query(RIGHT, PROBABILITY, x)
    if question in (CDF, PPF, PUT_PRICE, ROOT_PUT_PRICE):
        query.side = LEFT
    if question == PDF:
        query.order = DENSITY
    elif question in (CALL_PRICE, PUT_PRICE):
        query.order = PAYOFF
    elif question in (PPF, ISF) and x > 0.5:  # 1 − x is exact
        query.side, query.x = (RIGHT if question == PPF else LEFT), 1 - x
    return query


cdef int law_answer(Context* ctx, Law* law, Question question, double x, Answer* answer) noexcept nogil:
    cdef Query query = query_of(question, x)
    if check_question(ctx, question, x):
        return ctx.status
    if question == CUMULANT and x == 1:
        question = MOMENT
    if not law.constant and question != MOMENT and check_variance(ctx, law, question):
        return ctx.status
    if question == MOMENT:
        if x > 1 and not law.constant:
            return law_refine(ctx, law, attempt_moment, &query, answer)
        return power_moment(ctx, law, x, answer)
    if law.constant:
        answer[0] = exact_answer(of_a_constant(question, x, law.mean))
    elif question == CUMULANT:
        law_refine(ctx, law, attempt_cumulant, &query, answer)
    elif question in (PPF, ISF):
        law_refine(ctx, law, attempt_quantile, &query, answer)
    elif question in (ROOT_CALL_PRICE, ROOT_PUT_PRICE):
        law_refine(ctx, law, attempt_root_option, &query, answer)
    elif isfinite(x):
        law_refine(ctx, law, attempt_tail, &query, answer)
    else:
        answer[0] = exact_answer(of_a_constant(question, x, law.mean))
    return ctx.status


cdef Answer transform_answer(const Law* law, double complex logarithm, double log_error) noexcept nogil:
    if logarithm.real > LOG_OVERFLOW:
        return exact_answer(INFINITY)
    cdef double complex value = complex_exp(logarithm)
    # Derived: |exp(e) − 1| ≤ exp(|e|)·min(|e|, 2).
    cdef double error = exp(min(logarithm.real + log_error, LOG_OVERFLOW)) * min(log_error, 2.0)
    cdef double allowed = law.rtol * max(modulus(logarithm), SMALLEST_LOGARITHM) * modulus(value)
    allowed = max(allowed, TRANSFORM_FLOOR)
    return Answer(value.real, error, value.imag, allowed, allowed)


cdef Answer attempt_laplace(Context* ctx, const Law* law, Inversion* inversion, const void* job) noexcept nogil:
    cdef const Spectrum* spectrum = &inversion.spectrum
    cdef double complex z = (<const double complex*> job)[0], logarithm
    cdef double log_error
    if z.real * largest_value(spectrum) <= -1:  # a projection can only underestimate μ₁
        return exact_answer(INFINITY)
    spectrum_log_laplace(spectrum, 1, &z, &logarithm, &log_error)
    if may_explode(spectrum, -z.real):
        log_error = INFINITY
    return transform_answer(law, logarithm - z * law.offset, log_error)


cdef int law_laplace(Context* ctx, Law* law, double complex z, Answer* answer) noexcept nogil:
    if not (isfinite(z.real) and isfinite(z.imag)):
        return fail(ctx, INVALID, "z must be finite")
    if law.constant or z == 0:
        answer[0] = transform_answer(law, make(-z.real * law.mean, -z.imag * law.mean), 0)
        return ctx.status
    return law_refine(ctx, law, attempt_laplace, &z, answer)
