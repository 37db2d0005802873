# The tails at the ends of the bands bracket a quantile. Inside its band the tail's logarithm is close to linear,
# and Newton's method takes three or four steps.
from libc.math cimport INFINITY, fabs, log

from inversion cimport (
    DENSITY, LEFT, PROBABILITY, RIGHT, Band, band_side, band_tail, inversion_tail, next_band,
)

cdef enum:
    MAX_STEPS = 100  # enough for bisection alone

# Derived: after a Newton step of this share of the band, or of x, what is left is about its square.
cdef const double LAST_STEP = 1e-7


cdef Band* bracketing_band(Context* ctx, Inversion* inversion, Side side, double p) noexcept nogil:
    """The band in which the tail on its own side falls to p. NULL on failure."""
    cdef Band* band = next_band(ctx, inversion, side, NULL)
    cdef Estimate tail
    while band != NULL and not band.beyond:
        if band.edge_tail.error < 0:
            tail = band_tail(ctx, inversion, band, band.outer, PROBABILITY)
            if ctx.status:
                return NULL
            band.edge_tail = tail
        if band.edge_tail.value <= p:
            break
        band = next_band(ctx, inversion, side, band)
    return band


cdef Estimate solve_in_band(Context* ctx, Inversion* inversion, Band* band, double p, double inner_tail,
                            double* density) noexcept nogil:
    cdef double inner = band.inner, outer = band.outer, width = fabs(outer - inner), share = 0.5, step
    cdef double outwards = 1 if band_side(band) == RIGHT else -1
    cdef Estimate tail
    if band.edge_tail.value > 0:
        share = log(inner_tail / p) / log(inner_tail / band.edge_tail.value)
    cdef double x = inner + share * (outer - inner)
    for _ in range(MAX_STEPS):
        tail = band_tail(ctx, inversion, band, x, PROBABILITY)
        density[0] = band_tail(ctx, inversion, band, x, DENSITY).value
        if tail.value > p:
            inner = x
        else:
            outer = x
        step = INFINITY
        if tail.value > 0 and density[0] > 0:
            step = outwards * log(tail.value / p) * tail.value / density[0]
        if fabs(step) <= LAST_STEP * min(width, x):
            return Estimate(x + step, tail.error / density[0])
        x = x + step if min(inner, outer) < x + step < max(inner, outer) else 0.5 * (inner + outer)
        if x == inner or x == outer:
            break
    # The tail is too poorly known to be smooth, or V varies by less than rounding.
    return Estimate(x, width)


cdef Estimate inversion_quantile(Context* ctx, Inversion* inversion, Side side, double p,
                                 double* density) noexcept nogil:
    cdef double inner_tail = inversion_tail(ctx, inversion, side, inversion.mean, PROBABILITY).value
    if p > inner_tail:
        side, p, inner_tail = (LEFT if side == RIGHT else RIGHT), 1 - p, 1 - inner_tail
    cdef Band* band = bracketing_band(ctx, inversion, side, p)
    density[0] = 0
    if band == NULL:
        return Estimate(0, INFINITY)
    if band.beyond:
        return Estimate(band.inner, fabs(band.outer - band.inner))
    if band.previous != NULL:
        inner_tail = band.previous.edge_tail.value
    return solve_in_band(ctx, inversion, band, p, inner_tail, density)
