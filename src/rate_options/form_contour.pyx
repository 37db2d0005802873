# The line is bent into a hyperbola, as for the law of the integral, and summed by the trapezoidal rule. About the
# saddle point every term of the form falls along rays within π/4 of the vertical, so the bend is π/8.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, sin, sqrt

from complex_math cimport make, reciprocal
from context cimport allocate
from diagonal_form cimport FormTilt, form_explosion, form_log_moment, form_saddle, form_tilt

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void tilted_transform(int, int, const double *, const double *, double, double *, double *);
    """

cdef enum:
    BLOCK = 8  # nodes at a time

cdef const double BEND = 0.39269908169872414  # π/8
cdef const double STEP = 0.12           # derived: the rule errs by exp(−2π·BEND/STEP), or 1.2e-9
cdef const double WIDTHS = 3            # the hyperbola's size, in standard deviations of the integrand's bell
cdef const double CLEARANCE = 1.8       # derived: the strip of that error then stops 0.3 short of a singularity
cdef const double NEGLIGIBLE = 1e-8     # of an option's value; the terms fall double-exponentially from there
cdef const double LOG_UNDERFLOW = -700
cdef const double SHARED_WIDTHS = 1     # a convention: a saddle point this near is served as well


cdef int contour_open(Context* ctx, FormContour* contour, double level, int side) noexcept nogil:
    contour.level, contour.side = level, side
    contour.nodes = <double complex*> allocate(ctx, &ctx.scratch, MAX_CONTOUR_NODES * sizeof(double complex))
    contour.steps = <double complex*> allocate(ctx, &ctx.scratch, MAX_CONTOUR_NODES * sizeof(double complex))
    return ctx.status


cdef void contour_lay(FormContour* contour, const DiagonalForm* form) noexcept nogil:
    cdef FormTilt tilt = form_saddle(form, contour.level, contour.side)
    contour.centre, contour.mean, contour.ready = tilt.at, tilt.mean, 0
    contour.width = 1 / sqrt(tilt.variance + 1 / (tilt.at * tilt.at))
    contour.scale = min(WIDTHS * contour.width, CLEARANCE * min(form_explosion(form) - tilt.at, fabs(tilt.at)))


cdef bint contour_suits(const FormContour* contour, const DiagonalForm* form) noexcept nogil:
    return fabs(form_tilt(form, contour.centre).mean - contour.mean) * contour.width < SHARED_WIDTHS


cdef void extend(FormContour* contour) noexcept nogil:
    """One more block of nodes s, and of steps ds/(±πi·s)."""
    cdef double lean = contour.scale * sin(BEND), upright = contour.scale * cos(BEND)
    cdef double growth = exp(STEP * contour.ready), even, odd
    cdef int j
    for j in range(contour.ready, contour.ready + BLOCK):
        even, odd = 0.5 * (growth + 1 / growth), 0.5 * (growth - 1 / growth)
        contour.nodes[j] = make(contour.centre + lean * (even - 1), upright * odd)
        contour.steps[j] = (make(upright * even, -lean * odd) * reciprocal(contour.nodes[j])
                            * (contour.side * STEP / M_PI))
        growth *= exp(STEP)
    if contour.ready == 0:
        contour.steps[0] *= 0.5
    contour.ready += BLOCK


cdef void tilted_transform "tilted_transform"(int normals, int columns, const double* values, const double* loads,
                                              double drift, double* real, double* imaginary) noexcept nogil:
    """A block of z = real + i·imaginary becomes exp(drift·z)·Π u^(−columns/2)·exp(2·load·z²/u), u = 1 − 2·value·z.

    Each u^(−½) takes its direction from the bisector of 1 and ū, so no logarithm's branch has to be followed.
    """
    cdef double sum_x[BLOCK]    # Σ 2·load/u
    cdef double sum_y[BLOCK]
    cdef double turn_x[BLOCK]   # the direction of Π u^(−½)
    cdef double turn_y[BLOCK]
    cdef double size[BLOCK]     # Π 1/|u|
    cdef double angle[BLOCK]
    cdef double x, y, inverse, value, load
    cdef int j, k
    for j in range(BLOCK):
        sum_x[j], sum_y[j], turn_x[j], turn_y[j], size[j] = 0, 0, 1, 0, 1
    for k in range(normals):
        value, load = 2 * values[k], 2 * loads[k]
        for j in range(BLOCK):
            x, y = 1 - value * real[j], value * imaginary[j]
            inverse = 1 / sqrt(x * x + y * y)
            x, y = x * inverse, y * inverse
            sum_x[j] += load * inverse * x
            sum_y[j] += load * inverse * y
            size[j] *= inverse
            x, y = 0.5 + 0.5 * x, 0.5 * y
            turn_x[j], turn_y[j] = turn_x[j] * x - turn_y[j] * y, turn_x[j] * y + turn_y[j] * x
    for j in range(BLOCK):
        x = drift + real[j] * sum_x[j] - imaginary[j] * sum_y[j]
        y = real[j] * sum_y[j] + imaginary[j] * sum_x[j]
        angle[j] = x * imaginary[j] + y * real[j]
        size[j] = exp(x * real[j] - y * imaginary[j] + 0.5 * columns * log(size[j]))
        inverse = 1 / sqrt(turn_x[j] * turn_x[j] + turn_y[j] * turn_y[j])
        turn_x[j], turn_y[j] = turn_x[j] * inverse, turn_y[j] * inverse
    # Apart, since the compiler does not vectorise a sine beside its cosine.
    for j in range(BLOCK):
        real[j] = size[j] * cos(angle[j])
    for j in range(BLOCK):
        imaginary[j] = size[j] * sin(angle[j])
    while columns:
        if columns & 1:
            for j in range(BLOCK):
                x, y = real[j], imaginary[j]
                real[j], imaginary[j] = x * turn_x[j] - y * turn_y[j], x * turn_y[j] + y * turn_x[j]
        for j in range(BLOCK):
            turn_x[j], turn_y[j] = turn_x[j] * turn_x[j] - turn_y[j] * turn_y[j], 2 * turn_x[j] * turn_y[j]
        columns >>= 1


cdef void contour_sum(FormContour* contour, const DiagonalForm* form, ContourSum* out) noexcept nogil:
    cdef int n = form.normals, j, k
    cdef double centre = contour.centre, log_peak = form_log_moment(form, centre, contour.level)
    cdef double drift = form.constant - contour.level, peak = exp(log_peak), sizes = 0, last = INFINITY, scale
    # An option is worth about the probability ÷ the tilt.
    cdef double negligible = NEGLIGIBLE / max(fabs(centre), 1.0)
    cdef double* values = form.work
    cdef double* loads = form.work + n
    cdef double real[BLOCK]
    cdef double imaginary[BLOCK]
    cdef double parts[2]  # the sums over even and odd nodes
    cdef double complex term
    out.count, parts[0], parts[1] = 0, 0, 0
    out.probability = out.halved = out.error = 0
    if log_peak < LOG_UNDERFLOW:  # Chernoff's bound
        return
    # The form under the tilt `centre` is another of the same kind.
    for k in range(n):
        scale = 1 / (1 - 2 * form.values[k] * centre)
        values[k], loads[k] = form.values[k] * scale, form.loads[k] * scale * scale * scale
        drift += 2 * form.loads[k] * centre * scale * (1 + scale)
    while out.count < MAX_CONTOUR_NODES and last > negligible * fabs(out.probability):
        if out.count == contour.ready:
            extend(contour)
        for j in range(BLOCK):
            real[j], imaginary[j] = contour.nodes[out.count + j].real - centre, contour.nodes[out.count + j].imag
        tilted_transform(n, form.columns, values, loads, drift, real, imaginary)
        for j in range(BLOCK):
            term = peak * make(real[j], imaginary[j]) * contour.steps[out.count + j]
            out.terms[out.count + j] = term
            parts[j & 1] += term.real
            last = fabs(term.real) + fabs(term.imag)
            sizes += last
        out.probability, out.halved = parts[0] + parts[1], parts[1] - parts[0]
        out.count += BLOCK
    out.error = last + DBL_EPSILON * sizes * (4 + form.columns + fabs(log_peak) + fabs(centre * contour.level))
