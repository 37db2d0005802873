# With φ(y) the transform at ½ + iy, a call is 1 − (e^(k/2)/π) ∫ Re[e^(−iyk)·φ]/(y² + ¼) dy.
# ψ = log φ/(y² + ¼) is smooth and does not oscillate, so it is interpolated on a few panels from a few dozen
# transforms. The oscillating integral then takes as many cheap nodes as the strikes need.
from libc.math cimport INFINITY, M_PI, asinh, atan, cos, exp, fabs, log, pow, sinh, sqrt

from complex_math cimport make, modulus
from context cimport interrupted
from gauss cimport gauss_unit
from linalg cimport clear, dot
from stein_stein cimport ORDER, engine_check_time, joint_transform

cdef extern from *:
    """
    VW_CLONES static void add_waves(const double *, const double *, const double *, Py_ssize_t, const double *,
                                    double *);
    VW_CLONES static void interpolate_at(int, const double *, double, double, double, const double *, double *,
                                         double *);
    """

cdef enum:
    DEGREE = 16   # the highest on a panel

cdef const double TURN = 26.0        # radians that a stretch may turn through
cdef const double FALL = 5.0         # in log |φ| over a panel
cdef const double MAX_STRETCHES = 2e5
cdef const double NOISE = 1e-14

cdef struct Smile:
    Engine* engine
    int kind
    double T
    double scale    # y = scale·sinh v
    double budget   # for each panel, on the integral
    double widest   # |k|
    const double* nodes
    const double* weights
    double cosines[2 * DEGREE]  # of multiples of π/DEGREE

cdef struct Panel:
    double low, high  # in v
    int degree
    double complex values[DEGREE + 1]  # ψ at the Lobatto points of the highest degree, from `low` up
    double errors[DEGREE + 1]
    double nodes[DEGREE + 1]           # their y
    double sizes[DEGREE + 1]           # and |φ|
    double complex series[DEGREE + 1]
    double error      # of the integral


cdef inline double payoff_size(int kind, double y) noexcept nogil:
    """How an error in ψ enters the integrand, apart from |φ|."""
    return 1 if kind == TIME_VALUE else sqrt(y * y + 0.25) if kind == DIGITAL else y * y + 0.25


cdef inline double log_size(const Panel* panel, int j) noexcept nogil:
    return min(panel.values[j].real * (panel.nodes[j] ** 2 + 0.25), 0.0)


cdef int sample(Context* ctx, const Smile* smile, Panel* panel, int j) noexcept nogil:
    cdef double y = smile.scale * sinh(panel.low + 0.5 * (panel.high - panel.low) * (1 - smile.cosines[j]))
    cdef double square = y * y + 0.25, width = smile.scale * sinh(panel.high) - panel.nodes[0]
    joint_transform(ctx, smile.engine, make(0.5, y), 0, smile.T,
                    0.5 * smile.budget * square / (width * payoff_size(smile.kind, y)), 0.02 * panel.sizes[0],
                    &panel.values[j], &panel.errors[j])
    panel.nodes[j], panel.sizes[j] = y, exp(min(panel.values[j].real, 0.0))
    panel.values[j] *= 1 / square
    panel.errors[j] /= square
    return ctx.status


cdef bint fit_panel(Context* ctx, const Smile* smile, Panel* panel) noexcept nogil:
    """Double the degree until the series is good enough. The first value is given."""
    cdef double mass, noise, tail, share, real, imaginary
    cdef int step = DEGREE // 4, n, i, j, k
    while step:
        n, mass, noise = DEGREE // step, 0, 0
        for i in range(1, n + 1):
            if (n == 4 or i % 2) and sample(ctx, smile, panel, i * step):
                return False
            for j in range(i - 1, i + 1):
                share = (0.5 * (panel.nodes[i * step] - panel.nodes[(i - 1) * step])
                         * payoff_size(smile.kind, panel.nodes[j * step]))
                mass += share * panel.sizes[j * step]
                noise += share * (panel.sizes[j * step] + 0.02 * panel.sizes[0]) * panel.errors[j * step]
        for k in range(n + 1):
            real = imaginary = 0
            for i in range(n + 1):
                share = smile.cosines[i * k * step % (2 * DEGREE)] * (2.0 if 0 < i < n else 1.0)
                real += share * panel.values[(n - i) * step].real
                imaginary += share * panel.values[(n - i) * step].imag
            share = (1.0 if 0 < k < n else 0.5) / n
            panel.series[k] = make(share * real, share * imaginary)
        tail = modulus(panel.series[n]) + 0.3 * modulus(panel.series[n - 1])
        panel.degree, panel.error = n, tail * mass + noise
        if tail * mass <= max(0.5 * smile.budget, noise) and (n > 4 or panel.low > 0 or tail < NOISE):
            return True
        step //= 2
    return False


cdef void interpolate_at "interpolate_at"(int degree, const double* series, double scale, double low,
                                          double high, const double* y, double* real,
                                          double* imaginary) noexcept nogil:
    """log φ at ORDER points."""
    cdef double x[ORDER]
    cdef double later[2][ORDER]
    cdef double latest[2][ORDER]
    cdef double c
    cdef int part, j, k
    for j in range(ORDER):
        x[j] = y[j] / scale
        x[j] = (2 * log(x[j] + sqrt(x[j] * x[j] + 1)) - low - high) / (high - low)
        later[0][j] = later[1][j] = latest[0][j] = latest[1][j] = 0
    for part in range(2):
        for k in range(degree, 0, -1):
            c = series[2 * k + part]
            for j in range(ORDER):
                later[part][j], latest[part][j] = c + 2 * x[j] * later[part][j] - latest[part][j], later[part][j]
    for j in range(ORDER):
        real[j] = (series[0] + x[j] * later[0][j] - latest[0][j]) * (y[j] * y[j] + 0.25)
    for j in range(ORDER):
        imaginary[j] = (series[1] + x[j] * later[1][j] - latest[1][j]) * (y[j] * y[j] + 0.25)


cdef void add_waves "add_waves"(const double* y, const double* size, const double* phase,
                                Py_ssize_t n, const double* k, double* sums) noexcept nogil:
    cdef double waves[ORDER]
    cdef Py_ssize_t i
    cdef int j
    for i in range(n):
        for j in range(ORDER):
            waves[j] = cos(phase[j] - y[j] * k[i])
        sums[i] += dot(ORDER, waves, size)


cdef bint integrate_panel(Context* ctx, const Smile* smile, const Panel* panel, Py_ssize_t n, const double* k,
                          double* sums) noexcept nogil:
    cdef double y[ORDER]
    cdef double size[ORDER]
    cdef double phase[ORDER]
    cdef double low = panel.nodes[0], end = panel.nodes[DEGREE], high
    cdef double rate = smile.widest + 1.5 * modulus(
        panel.values[DEGREE] * (end * end + 0.25) - panel.values[0] * (low * low + 0.25)) / (end - low)
    cdef int j, stretch = 0
    if rate * (end - low) > TURN * MAX_STRETCHES:
        return False
    while low < end:
        # The payoff's poles at ±i/2 limit how fast the stretches can grow.
        high = min(low + TURN / rate, 6 * low + 1.5, end)
        for j in range(ORDER):
            y[j] = low + (high - low) * smile.nodes[j]
        interpolate_at(panel.degree, <const double*> &panel.series[0], smile.scale, panel.low, panel.high, y, size,
                       phase)
        for j in range(ORDER):
            size[j] = exp(min(size[j], 1.0)) * (high - low) * smile.weights[j]
            if smile.kind == TIME_VALUE:
                size[j] /= y[j] * y[j] + 0.25
            elif smile.kind == DIGITAL:
                size[j] /= sqrt(y[j] * y[j] + 0.25)
                phase[j] -= atan(2 * y[j])
        add_waves(y, size, phase, n, k, sums)
        low, stretch = high, stretch + 1
        if stretch % 256 == 0 and interrupted(ctx):
            break
    return True


cdef double integrate(Context* ctx, Smile* smile, double complex origin, double origin_error, Py_ssize_t n,
                      const double* k, double* sums) noexcept nogil:
    """Add the integrals to `sums`, panel after panel until the rest is negligible. Returns their error."""
    cdef double error = 0, width = 1.4, level, y, order, left = INFINITY
    cdef Panel panel
    cdef int near
    panel.low, panel.values[0], panel.errors[0] = 0, origin, origin_error
    panel.nodes[0], panel.sizes[0] = 0, exp(0.25 * origin.real)
    for _ in range(200):
        panel.high = panel.low + width
        if not fit_panel(ctx, smile, &panel) and width > 1e-3 and not ctx.status:
            width *= 0.5
            continue
        if not panel.error < left and width > 0.02 and panel.low > 0:  # it reached beyond what can be computed
            width *= 0.5
            continue
        if interrupted(ctx) or not panel.error < left or not integrate_panel(ctx, smile, &panel, n, k, sums):
            break
        error += panel.error
        # Beyond the panel −log |φ| is taken to grow as the power of y that it has at the end.
        y, level, near = panel.nodes[DEGREE], -log_size(&panel, DEGREE), DEGREE - DEGREE // 4
        order = log(level / -log_size(&panel, near)) / log(y / panel.nodes[near])
        order = min(order, 2.0) if order > 0.1 else 0.1
        left = exp(-level) * payoff_size(smile.kind, y) * y / (y * y + 0.25)
        left /= max(0.5 * order * level + 1 - smile.kind, 0.05)
        if left <= smile.budget:
            break
        level = pow(1 + min(FALL, log(left / smile.budget) + 0.3) / max(level, 1e-3), 1 / order)
        panel.low, width = panel.high, min(asinh(y * level / smile.scale) - panel.high, 2 * width, 1.5)
        panel.values[0], panel.errors[0] = panel.values[DEGREE], panel.errors[DEGREE]
        panel.nodes[0], panel.sizes[0] = y, panel.sizes[DEGREE]
    return error + left


cdef int one_maturity(Context* ctx, Engine* engine, int kind, Py_ssize_t n, const double* k, double T,
                      double tolerance, double* values, double* errors) noexcept nogil:
    cdef double sign = 1 if kind == TIME_VALUE else -1, amplification = 0, error, variance, factor
    cdef double complex origin
    cdef Smile smile
    cdef Py_ssize_t i
    smile.engine, smile.kind, smile.T, smile.widest, engine.hint = engine, kind, T, 0, 0
    for i in range(n):
        smile.widest, amplification = max(smile.widest, fabs(k[i])), max(amplification, exp(0.5 * sign * k[i]))
    if engine.finite:  # more digits then cost next to nothing
        tolerance = min(tolerance, 1e-10)
    smile.budget = max(0.2 * M_PI * tolerance / amplification, NOISE)
    if engine_check_time(ctx, engine, T) or joint_transform(ctx, engine, 0.5, 0, T, 0.1 * smile.budget, 0,
                                                            &origin, &error):
        return ctx.status
    clear(n, values)
    clear(n, errors)
    variance = -8 * origin.real
    if variance <= 1e-28 and error < 1e-14:
        for i in range(n):
            values[i] = 0 if kind == TIME_VALUE else (k[i] < 0) if kind == DIGITAL else 0 if k[i] else INFINITY
        return ctx.status
    smile.scale = 1 / sqrt(max(variance, 1e-28))
    if kind == LOG_DENSITY:
        smile.budget *= smile.scale
    if not engine.has_rule:
        gauss_unit(ORDER, engine.rule, engine.rule + ORDER)
        engine.has_rule = True
    smile.nodes, smile.weights = engine.rule, engine.rule + ORDER
    for i in range(DEGREE + 1):
        smile.cosines[i] = smile.cosines[(2 * DEGREE - i) % (2 * DEGREE)] = cos(M_PI * i / DEGREE)
    error = integrate(ctx, &smile, 4 * origin, 4 * error, n, k, values)
    for i in range(n):
        factor = exp(0.5 * sign * k[i]) / M_PI
        values[i], errors[i] = factor * values[i], factor * (error + NOISE)
        if kind == TIME_VALUE:
            values[i] = exp(min(k[i], 0.0)) - max(values[i], 0.0)
        elif kind == DIGITAL:
            values[i] = min(values[i], 1.0)
        else:
            errors[i] /= smile.scale
        values[i] = max(values[i], 0.0)
    return ctx.status
