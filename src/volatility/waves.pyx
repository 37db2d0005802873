from libc.math cimport atan2, cos, exp, fabs, log, sin, sinh, sqrt

from complex_math cimport make, modulus
from context cimport Mark, doubles, interrupted, mark, release
from gauss cimport gauss_unit
from linalg cimport clear, gemm
from payoff cimport payoff_transform

cdef extern from *:
    """
    VW_CLONES static void chebyshev_values(int, int, const double *, double, double, double, double *);
    VW_CLONES static void sum_series(int, int, const double *, const double *, double *, double *);
    VW_CLONES static void exponentials_of(int, double *);
    VW_CLONES static void fill_waves(int, int, const double *, const double *, const double *, int, double *);
    """

cdef enum:
    STRIKES_AT_ONCE = 128
    POLLED_STRETCHES = 256

cdef const double MAX_STRETCHES = 2e5  # on one panel: about a second's work for a smile
# A stretch from y may reach GROWTH·y + FIRST_REACH·d, where the payoff's nearest pole is d from the line. The pole
# is then outside the Bernstein ellipse of parameter 2.25, so n Gauss nodes err by 2.25^(−2n) of the mass.
cdef const double GROWTH = 6.0
cdef const double FIRST_REACH = 3.0
cdef const double HIGHEST_LOG = 1.0  # |φ| is at most its value on the real axis, which a poor series may overshoot


cdef void waves_open(Waves* waves, double rtol) noexcept nogil:
    # Each turn keeps the error of n nodes on a pure wave, (e·turn/8n)^(2n), under a tenth of the pole's.
    if rtol >= 1e-7:
        waves.order, waves.turn, waves.relative_error = 12, 13, 1e-8
    elif rtol >= 2e-10:
        waves.order, waves.turn, waves.relative_error = 16, 19, 2e-11
    else:
        waves.order, waves.turn, waves.relative_error = MAX_ORDER, 28, 3e-15
    gauss_unit(waves.order, waves.nodes, waves.weights)
    waves.mass = 0
    clear(waves.count * waves.columns, waves.sums)


cdef bint waves_can_add(const Waves* waves, const Series* series) noexcept nogil:
    return series.turning * waves.scale * (sinh(series.high) - sinh(series.low)) <= waves.turn * MAX_STRETCHES


cdef void chebyshev_values "chebyshev_values"(int degree, int n, const double* y, double scale, double low,
                                              double high, double* table) noexcept nogil:
    """table[k·MAX_ORDER + j] = T_k at y_j."""
    cdef double* first = table + MAX_ORDER
    cdef double* row
    cdef double ratio
    cdef int j, k
    for j in range(n):
        ratio = y[j] / scale
        first[j] = (2 * log(ratio + sqrt(ratio * ratio + 1)) - low - high) / (high - low)
    for j in range(n):
        table[j] = 1
    for k in range(2, degree + 1):
        row = table + k * MAX_ORDER
        for j in range(n):
            row[j] = 2 * first[j] * row[j - MAX_ORDER] - row[j - 2 * MAX_ORDER]


cdef void sum_series "sum_series"(int degree, int n, const double* coefficients, const double* table,
                                  double* real, double* imaginary) noexcept nogil:
    cdef double first, second
    cdef int j, k
    for j in range(n):
        real[j] = imaginary[j] = 0
    for k in range(degree + 1):
        first, second = coefficients[2 * k], coefficients[2 * k + 1]
        for j in range(n):
            real[j] += first * table[k * MAX_ORDER + j]
            imaginary[j] += second * table[k * MAX_ORDER + j]


cdef void exponentials_of "exponentials_of"(int n, double* x) noexcept nogil:
    cdef int j
    for j in range(n):
        x[j] = exp(x[j])


cdef void fill_waves "fill_waves"(int count, int n, const double* k, const double* y, const double* phases,
                                  int parts, double* out) noexcept nogil:
    """count × n cosines of phase − y·k, and if there are two parts as many sines after them."""
    cdef double* sines = out + count * n
    cdef int i, j
    for i in range(count):
        for j in range(n):
            out[i * n + j] = phases[j] - y[j] * k[i]
    if parts == 2:
        for i in range(count * n):
            sines[i] = sin(out[i])
    for i in range(count * n):
        out[i] = cos(out[i])


cdef void weigh_nodes(Waves* waves, const Series* series, const double* y, double width, double* phases,
                      double* loads) noexcept nogil:
    """The integrand's phase at each node, and for each column what multiplies the cosines and then the sines."""
    cdef double table[(MAX_DEGREE + 1) * MAX_ORDER]
    cdef double real[MAX_ORDER]
    cdef double imaginary[MAX_ORDER]
    cdef double complex squares[MAX_ORDER]
    cdef double complex u, logarithm, payoff, slope
    cdef double* sizes = loads
    cdef int n = waves.order, column, j
    chebyshev_values(series.degree, n, y, waves.scale, series.low, series.high, table)
    sum_series(series.degree, n, <const double*> series.coefficients, table, real, imaginary)
    for j in range(n):
        u = make(waves.x, y[j])
        squares[j] = u * (u - 1)
        logarithm = squares[j] * make(real[j], imaginary[j])
        sizes[j], phases[j] = min(logarithm.real - waves.level, HIGHEST_LOG), logarithm.imag
    exponentials_of(n, sizes)
    for j in range(n):
        payoff = payoff_transform(waves.payoff, make(waves.x, y[j]))
        if payoff.imag == 0:
            sizes[j] *= width * waves.weights[j] * payoff.real
        else:
            sizes[j] *= width * waves.weights[j] * modulus(payoff)
            phases[j] += atan2(payoff.imag, payoff.real)
        waves.mass += fabs(sizes[j])
        loads[n + j] = 0
    for column in range(1, waves.columns):
        sum_series(series.degree, n, <const double*> (series.coefficients + column * (MAX_DEGREE + 1)), table,
                   real, imaginary)
        for j in range(n):
            slope = squares[j] * make(real[j], imaginary[j])
            loads[2 * n * column + j] = sizes[j] * slope.real
            loads[2 * n * column + n + j] = -sizes[j] * slope.imag


cdef Py_ssize_t waves_workspace(int columns) noexcept nogil:
    return 2 * MAX_ORDER * (columns + STRIKES_AT_ONCE)


cdef void add_stretch(Context* ctx, Waves* waves, const Series* series, double low, double high,
                      double* work) noexcept nogil:
    cdef double y[MAX_ORDER]
    cdef double phases[MAX_ORDER]
    cdef int n = waves.order, columns = waves.columns, parts = 2 if waves.columns > 1 else 1, count, part, j
    cdef double* loads = work
    cdef double* values = work + 2 * n * columns
    cdef Py_ssize_t first = 0
    for j in range(n):
        y[j] = low + (high - low) * waves.nodes[j]
    weigh_nodes(waves, series, y, high - low, phases, loads)
    while first < waves.count:
        count = min(waves.count - first, <Py_ssize_t> STRIKES_AT_ONCE)
        fill_waves(count, n, waves.k + first, y, phases, parts, values)
        for part in range(parts):
            gemm(ctx, False, True, count, columns, n, 1, values + part * count * n, n, loads + part * n, 2 * n, 1,
                 waves.sums + first * columns, columns)
        first += count


cdef int waves_add(Context* ctx, Waves* waves, const Series* series) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, waves_workspace(waves.columns))
    cdef double low = waves.scale * sinh(series.low), end = waves.scale * sinh(series.high), high
    # The series has branch points at y = ±i·scale, which limit a stretch as the payoff's poles do.
    cdef double clearance = min(fabs(waves.x), fabs(waves.x - 1), waves.scale)
    cdef Py_ssize_t work_done = 0
    while low < end and not ctx.status:
        high = min(low + waves.turn / series.turning, GROWTH * low + FIRST_REACH * clearance, end)
        add_stretch(ctx, waves, series, low, high, work)
        low = high
        work_done += 1 + waves.count // STRIKES_AT_ONCE
        if work_done >= POLLED_STRETCHES:
            work_done = 0
            interrupted(ctx)
    release(ctx, start)
    return ctx.status
