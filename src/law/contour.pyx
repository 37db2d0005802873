# With ν the order, the result is Γ(ν)/(2πi) ∫ E[exp(sV)]·exp(−sx)·(±s)^(−ν) ds, up a line whose real part has the
# side's sign. Near the saddle point the integrand is a bell, so tails keep their relative accuracy. The line is
# bent into a hyperbola: every chi-square's term falls along rays within π/4 of the vertical.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, atan2, cos, exp, fabs, isfinite, log, sin
from libc.string cimport memcpy

from complex_math cimport make, modulus, norm
from context cimport Mark, allocate, mark, release
from special cimport log_gamma
from spectrum cimport largest_value
from spectrum_laplace cimport LAPLACE_BLOCK, spectrum_log_laplace

cdef extern from *:
    """
    #include "simd.h"
    VW_CLONES static void exp_and_cosine(int, double *, double *);
    """

cdef enum:
    MAX_NODES = 600  # Derived: |s| has then grown by e^48.

# Derived: a bend of π/8 leaves the integrand analytic for |Im u| < π/8, so the trapezoidal rule errs by about
# exp(−2π·BEND/STEP) = 4e-14.
cdef const double BEND = 0.39269908169872414
cdef const double STEP = 0.08
# Derived: over that strip the vertex moves by 0.38 of the scale, which this keeps to 0.7 of a pole's distance.
cdef const double SCALE_PER_DISTANCE = 1.8
cdef const double SCALE_PER_WIDTH = 3  # Derived: and this to about one width of the bell.
cdef const double GENTLE_ORDER = 4     # Empirical: a higher pole at 0 cannot afford the full lean towards it.

cdef const double LOG_NEGLIGIBLE = -30  # a node under 1e-13 of the vertex's ends the contour
cdef const double LOG_RUNAWAY = 7         # and so does one over 1,000 times it, where the transform is not known
cdef const double WORST_NODE_ERROR = 4    # Empirical: of a node whose transform has no correct digit.
# Empirical, and checked by the sweep: on the last node for all that follow, and on the square of the distance to
# the rule with twice the step.
cdef const double SAFETY = 10


cdef Path path_through(const Spectrum* spectrum, double vertex, double deviation, bint positive,
                       double order) noexcept nogil:
    cdef double distance = min(1 / largest_value(spectrum) - vertex, fabs(vertex))
    cdef Path path
    path.vertex, path.scale = vertex, min(SCALE_PER_WIDTH / deviation, SCALE_PER_DISTANCE * distance)
    path.bend = BEND if positive else -BEND * GENTLE_ORDER / max(order, GENTLE_ORDER)
    return path


cdef void fill_nodes(Contour* contour, const Spectrum* spectrum, Path path, Node* nodes) noexcept nogil:
    """The next LAPLACE_BLOCK nodes, whose sizes are still absolute."""
    cdef double complex z[LAPLACE_BLOCK]
    cdef double complex slopes[LAPLACE_BLOCK]
    cdef double complex values[LAPLACE_BLOCK]
    cdef double errors[LAPLACE_BLOCK]
    cdef double lean = sin(path.bend), upright = cos(path.bend), growth, cosh_u, sinh_u
    cdef double complex term, ratio
    cdef int i
    for i in range(LAPLACE_BLOCK):
        growth = exp((contour.count + i) * STEP)
        cosh_u, sinh_u = 0.5 * (growth + 1 / growth), 0.5 * (growth - 1 / growth)
        nodes[i].lean, nodes[i].height = path.scale * lean * (cosh_u - 1), path.scale * upright * sinh_u
        z[i] = -make(path.vertex + nodes[i].lean, nodes[i].height)
        slopes[i] = make(upright * cosh_u, -lean * sinh_u)
    spectrum_log_laplace(spectrum, LAPLACE_BLOCK, z, values, errors)
    for i in range(LAPLACE_BLOCK):
        term, ratio = values[i] + z[i] * contour.x, z[i] * (-1 / path.vertex)
        nodes[i].log_size = term.real + 0.5 * log(norm(slopes[i]))
        nodes[i].phase = term.imag + atan2(slopes[i].imag, slopes[i].real)
        nodes[i].log_radius, nodes[i].angle = 0.5 * log(norm(ratio)), atan2(ratio.imag, ratio.real)
        nodes[i].relative_error = (min(errors[i], WORST_NODE_ERROR)
                                   + 4 * DBL_EPSILON * (1 + modulus(z[i]) * fabs(contour.x)))


cdef int contour_build(Context* ctx, Contour* contour, const Spectrum* spectrum, Path path, double x,
                       double order) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Node* nodes = <Node*> allocate(ctx, &ctx.scratch, MAX_NODES * sizeof(Node))
    cdef double peak = 0, log_size = 0
    cdef Node* node
    if ctx.status:
        return ctx.status
    contour.count, contour.vertex, contour.x = 0, path.vertex, x
    while contour.count < MAX_NODES and LOG_NEGLIGIBLE < log_size < LOG_RUNAWAY:
        node = nodes + contour.count
        if contour.count % LAPLACE_BLOCK == 0:
            fill_nodes(contour, spectrum, path, node)
        if contour.count == 0:
            peak = node.log_size
        node.log_size -= peak
        log_size = node.log_size - order * node.log_radius
        contour.count += 1
    contour.log_scale = peak + log(path.scale * STEP / M_PI)
    contour.nodes = <Node*> allocate(ctx, &ctx.kept, contour.count * sizeof(Node))
    if not ctx.status:
        memcpy(contour.nodes, nodes, contour.count * sizeof(Node))
    release(ctx, start)
    return ctx.status


cdef double contour_workspace() noexcept nogil:
    return 2.0 * MAX_NODES * sizeof(Node) / sizeof(double)


cdef void exp_and_cosine "exp_and_cosine"(int n, double* logarithms, double* phases) noexcept nogil:
    cdef int j
    for j in range(n):
        logarithms[j] = exp(logarithms[j])
    for j in range(n):
        phases[j] = cos(phases[j])


cdef Estimate contour_integral(const Contour* contour, double x, double order) noexcept nogil:
    cdef double sizes[MAX_NODES]
    cdef double cosines[MAX_NODES]
    cdef double shift = x - contour.x, total = 0, alternating = 0, magnitude = 0, error = 0, term
    cdef double log_scale = contour.log_scale - contour.vertex * shift
    cdef const Node* node
    cdef int j
    for j in range(contour.count):
        node = contour.nodes + j
        # A vector exp is slow where it underflows.
        sizes[j] = max(node.log_size - node.lean * shift - order * node.log_radius, 2 * LOG_NEGLIGIBLE)
        cosines[j] = node.phase - node.height * shift - order * node.angle
    exp_and_cosine(contour.count, sizes, cosines)
    sizes[0] *= 0.5
    for j in range(contour.count):
        term = sizes[j] * cosines[j]
        total, alternating = total + term, term - alternating
        magnitude += sizes[j]
        error += sizes[j] * contour.nodes[j].relative_error
    # The alternating sum is the distance to the rule on every other node, and halving the step squares that error.
    error += SAFETY * (sizes[contour.count - 1] + alternating * alternating / magnitude)
    if order > 0:
        log_scale += log_gamma(order) - order * log(fabs(contour.vertex))
    if not isfinite(error):
        return Estimate(0, INFINITY)
    # The vertex sets the size of the whole integrand, and its error is that of a logarithm.
    cdef double at_vertex = contour.nodes[0].relative_error
    error = error * exp(log_scale + at_vertex) if at_vertex < WORST_NODE_ERROR else INFINITY
    return Estimate(max(total, 0.0) * exp(log_scale), error)
