# With Y = √(V + offset), E(Y − K)₊ is the integral of P(Y > y) from K up, and E(K − Y)₊ that of P(Y ≤ y) up to K.
# The integral over each whole band is kept, so a further strike costs only the part of its own band.
from libc.math cimport INFINITY, fabs, sqrt

from context cimport kept_doubles
from gauss cimport gauss_unit
from inversion cimport (
    LEFT, PROBABILITY, RIGHT, Band, band_of, band_side, band_tail, next_band, tail_bound,
)
from spectrum cimport least_value

cdef enum:
    # Two Gauss rules, of which the coarse one checks the fine one. Over a band the tail is a piece of a bell.
    FINE = 14
    COARSE = 10
    MAX_HALVINGS = 8

cdef const double PANEL_RTOL = 1e-10  # a hundredth of the tolerance of a result
cdef const double REST_RTOL = 1e-10   # the bands further out are left once they are bounded by this share

cdef struct Integrand:
    Inversion* inversion
    double offset
    const double* nodes  # of the fine rule and then of the coarse one
    const double* weights


cdef inline Estimate added(Estimate a, Estimate b) noexcept nogil:
    return Estimate(a.value + b.value, a.error + b.error)


cdef int integrand_open(Context* ctx, Integrand* integrand, Inversion* inversion, double offset) noexcept nogil:
    cdef double* rule = inversion.root_rule
    if rule == NULL:
        rule = inversion.root_rule = kept_doubles(ctx, 2 * (FINE + COARSE))
        if ctx.status:
            return ctx.status
        gauss_unit(FINE, rule, rule + FINE + COARSE)
        gauss_unit(COARSE, rule + FINE, rule + 2 * FINE + COARSE)
    integrand[0] = Integrand(inversion, offset, rule, rule + FINE + COARSE)
    return ctx.status


cdef Estimate panel(Context* ctx, const Integrand* integrand, Band* band, double start, double end,
                    int halvings) noexcept nogil:
    """The integral of the tail between two values of V in the band."""
    # y = first + distance, and V is formed from the distance, so that a large offset takes none of its digits.
    cdef double first = sqrt(start + integrand.offset)
    cdef double length = (end - start) / (first + sqrt(end + integrand.offset)), distance, weight
    cdef double fine = 0, coarse = 0, error = 0
    cdef Estimate tail
    cdef int j
    for j in range(FINE + COARSE):
        distance, weight = length * integrand.nodes[j], fabs(length) * integrand.weights[j]
        tail = band_tail(ctx, integrand.inversion, band, start + distance * (2 * first + distance), PROBABILITY)
        if j < FINE:
            fine, error = fine + weight * tail.value, error + weight * tail.error
        else:
            coarse += weight * tail.value
    cdef double defect = fabs(fine - coarse), middle = 0.5 * (start + end)
    if defect <= max(PANEL_RTOL * fine, error) or halvings == MAX_HALVINGS or ctx.status:
        return Estimate(fine, error + defect)
    return added(panel(ctx, integrand, band, start, middle, halvings + 1),
                 panel(ctx, integrand, band, middle, end, halvings + 1))


cdef double rest_bound(const Integrand* integrand, const Band* band, double x) noexcept nogil:
    """On the integral from x outwards: Chernoff's bound falls at least as exp(−|vertex|·y·distance)."""
    cdef double y = sqrt(x + integrand.offset), length = 1 / (fabs(band.vertex) * y)
    if band_side(band) == LEFT:
        length = min(length, y - sqrt(least_value(&integrand.inversion.spectrum) + integrand.offset))
    return tail_bound(band, x) * length


cdef Estimate outwards(Context* ctx, const Integrand* integrand, Band* band, double x) noexcept nogil:
    """The integral of the tail from x, which lies in the band, to the end of its side."""
    cdef Estimate total = Estimate(0, 0), part
    cdef double rest
    while band != NULL:
        rest = rest_bound(integrand, band, x)
        if band.beyond or rest <= REST_RTOL * total.value:
            return Estimate(total.value, total.error + rest)
        if x == band.inner and band.root_integral.error >= 0:
            part = band.root_integral
        else:
            part = panel(ctx, integrand, band, x, band.outer, 0)
        if ctx.status:
            break
        if x == band.inner:
            band.root_integral = part
        total, x = added(total, part), band.outer
        band = next_band(ctx, integrand.inversion, band_side(band), band)
    return Estimate(0, INFINITY)


cdef Estimate forward_gap(Context* ctx, const Integrand* integrand, double strike) noexcept nogil:
    """E Y − strike, from the call and the put that are struck where V equals its mean."""
    cdef Inversion* inversion = integrand.inversion
    cdef Estimate call = outwards(ctx, integrand, next_band(ctx, inversion, RIGHT, NULL), inversion.mean)
    cdef Estimate put = outwards(ctx, integrand, next_band(ctx, inversion, LEFT, NULL), inversion.mean)
    return Estimate((sqrt(inversion.mean + integrand.offset) - strike) + (call.value - put.value),
                    call.error + put.error)


cdef Estimate inversion_root_option(Context* ctx, Inversion* inversion, Side side, double strike,
                                    double offset) noexcept nogil:
    cdef double x = max(strike, 0.0) ** 2 - offset
    cdef Estimate option = Estimate(0, 0), gap
    cdef Integrand integrand
    if integrand_open(ctx, &integrand, inversion, offset):
        return Estimate(0, INFINITY)
    if least_value(&inversion.spectrum) < x < INFINITY:
        option = outwards(ctx, &integrand, band_of(ctx, inversion, x), x)
    if (x > inversion.mean) == (side == RIGHT):
        return option
    gap = forward_gap(ctx, &integrand, strike)
    if side == LEFT:
        gap.value = -gap.value
    return added(option, gap)
