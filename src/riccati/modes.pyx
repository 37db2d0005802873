# In partial fractions the symbol is 1 + Σ r_i/(x_i² − z²), with r_i = 2·x_i·c_i·k̂(x_i) > 0. That is the secular
# equation of a symmetric rank-one update, with one root μ² above each pole x². A root is held as its offset from
# the nearer pole, so that its distance to every pole keeps its digits.
from libc.math cimport fabs, isfinite, log, log1p, sqrt

from context cimport Mark, doubles, mark, release
from quad cimport QUAD, quad, quad_load, quad_negative_part, quad_store, quad_zero

cdef extern from *:
    """
    VW_CLONES static void sum_over_poles(int, const double *, const double *, const double *, const double *,
                                         double *);
    VW_CLONES static void add_pole(int, double, double, const double *, double *);
    VW_CLONES static void sum_factors(int, const double *, const double *, const double *, const double *,
                                      const double *, double *);
    VW_CLONES static void fill_cauchy(int, const double *, double *);
    """

cdef enum:
    LANES = 8        # roots that are found together
    MOST_STEPS = 80  # a convention: three to six are usual

# Derived: the steps converge quadratically, so one of this relative size leaves only rounding.
cdef const double LAST_STEP = 1e-9

# The rows of what `sum_over_poles` gives.
cdef enum:
    SECULAR = 0
    SLOPE_BELOW = LANES
    SLOPE_ABOVE = 2 * LANES

# The rows of what `sum_factors` gives.
cdef enum:
    SYMBOL_AT_ROOT = 0
    SYMBOL_FALL = LANES          # (k̂(x_j) − k̂(μ_j))/(μ_j − x_j)
    FACTOR_AT_ROOT = 2 * LANES   # φ(μ_j) − 1
    FACTOR_AT_POLE = 3 * LANES   # φ(x_j) − 1

# The roots μ² = origin² + offset that are being found together.
cdef struct Search:
    int pole[LANES]  # the one below the root
    double origin[LANES]
    double offset[LANES]
    double sums[3 * LANES]


cdef void add_pole "add_pole"(int n, double rate, double weight, const double* x, double* symbol) noexcept nogil:
    cdef int j
    for j in range(n):
        symbol[j] += weight / (rate + x[j])


cdef void sum_over_poles "sum_over_poles"(int n, const double* x, const double* r, const double* origin,
                                          const double* offset, double* out) noexcept nogil:
    """The secular function, and the slopes that it has from the poles on each side."""
    cdef quad value, below, above, centre, shift, inverse, term, negative
    cdef int i, j = 0
    while j < LANES:
        centre, shift = quad_load(origin + j), quad_load(offset + j)
        value = below = above = quad_zero()
        for i in range(n):
            inverse = 1 / ((x[i] - centre) * (x[i] + centre) - shift)
            term, negative = r[i] * inverse, quad_negative_part(inverse)
            value += term
            below += term * negative
            above += term * (inverse - negative)
        quad_store(out + SECULAR + j, value + 1)
        quad_store(out + SLOPE_BELOW + j, below)
        quad_store(out + SLOPE_ABOVE + j, above)
        j += QUAD


cdef inline double two_pole_root(double value, double near_slope, double far_slope, double distance,
                                 double gap) noexcept nogil:
    """The root of constant − near/m + far/(gap − m) that has this value and these slopes at m = distance."""
    cdef double rest = gap - distance
    cdef double near = near_slope * distance * distance, far = far_slope * rest * rest
    cdef double constant = value + near_slope * distance - far_slope * rest
    cdef double middle = constant + (near + far) / gap
    cdef double root = sqrt(max(middle * middle - 4 * constant * near / gap, 0.0))
    if middle >= 0:
        return 2 * near / (middle + root)
    return gap * (middle - root) / (2 * constant)


cdef inline double gap_above(const Exponentials* kernel, int pole) noexcept nogil:
    return (kernel.rates[pole + 1] - kernel.rates[pole]) * (kernel.rates[pole + 1] + kernel.rates[pole])


cdef double next_offset(const Exponentials* kernel, const Search* search, int lane) noexcept nogil:
    """One step of Li's middle way."""
    cdef double value = search.sums[SECULAR + lane], offset = search.offset[lane]
    cdef double below = search.sums[SLOPE_BELOW + lane], above = search.sums[SLOPE_ABOVE + lane]
    cdef double constant
    cdef int pole = search.pole[lane]
    if pole == kernel.count - 1:
        # The root of constant − weight/m. From above the last root the constant is positive.
        constant = value + below * offset
        return below * offset * offset / constant if constant > 0 else 2 * offset
    if offset > 0:
        return two_pole_root(value, below, above, offset, gap_above(kernel, pole))
    return -two_pole_root(-value, above, below, -offset, gap_above(kernel, pole))


cdef bint are_roots(const Search* search) noexcept nogil:
    """Whether Newton's method would leave them where they are."""
    cdef double slope
    cdef int lane
    for lane in range(LANES):
        slope = search.sums[SLOPE_BELOW + lane] + search.sums[SLOPE_ABOVE + lane]
        if not fabs(search.sums[SECULAR + lane]) <= LAST_STEP * slope * fabs(search.offset[lane]):
            return False
    return True


cdef bint find_roots(const Exponentials* kernel, const double* r, double total, int first,
                     Search* search) noexcept nogil:
    """The roots from `first` on, with the sums at them. Spare lanes repeat the last root."""
    cdef int n = kernel.count, lane, pole
    cdef double offset
    cdef bint settled
    for lane in range(LANES):
        pole = min(first + lane, n - 1)
        search.pole[lane], search.origin[lane] = pole, kernel.rates[pole]
        search.offset[lane] = 0.5 * gap_above(kernel, pole) if pole < n - 1 else total
    sum_over_poles(n, kernel.rates, r, search.origin, search.offset, search.sums)
    for lane in range(LANES):
        pole = search.pole[lane]
        if pole < n - 1 and search.sums[SECULAR + lane] < 0:
            search.origin[lane], search.offset[lane] = kernel.rates[pole + 1], -search.offset[lane]
    for _ in range(MOST_STEPS):
        settled = True
        for lane in range(LANES):
            offset = next_offset(kernel, search, lane)
            if not fabs(offset - search.offset[lane]) <= LAST_STEP * fabs(offset):
                settled = False
            search.offset[lane] = offset
        sum_over_poles(n, kernel.rates, r, search.origin, search.offset, search.sums)
        if settled:
            return are_roots(search)
    return False


cdef void sum_factors "sum_factors"(int n, const double* x, const double* c, const double* rises,
                                    const double* poles, const double* roots, double* out) noexcept nogil:
    cdef quad symbol, fall, root_factor, pole_factor, to_root, to_pole, both, at_root
    cdef int i, j = 0
    while j < LANES:
        symbol = fall = root_factor = pole_factor = quad_zero()
        for i in range(n):
            to_root, to_pole = x[i] + quad_load(roots + j), x[i] + quad_load(poles + j)
            both = 1 / (to_root * to_pole)
            at_root = both * to_pole
            symbol += c[i] * at_root
            fall += c[i] * both
            root_factor += (1 + root_factor) * (rises[i] * at_root)
            pole_factor += (1 + pole_factor) * (rises[i] * (both * to_root))
        quad_store(out + SYMBOL_AT_ROOT + j, symbol)
        quad_store(out + SYMBOL_FALL + j, fall)
        quad_store(out + FACTOR_AT_ROOT + j, root_factor)
        quad_store(out + FACTOR_AT_POLE + j, pole_factor)
        j += QUAD


cdef void add_offset_terms(const Exponentials* kernel, const double* rises, const double* symbol_at_poles,
                           int first, Modes* modes) noexcept nogil:
    """Szegő's constant is Π_j k̂(μ_j)·φ(x_j)/(k̂(x_j)·φ(μ_j)). Add the logarithms from `first` on."""
    cdef double poles[LANES]
    cdef double roots[LANES]
    cdef double sums[4 * LANES]
    cdef double fall, rise, term
    cdef int n = kernel.count, lane, j
    for lane in range(LANES):
        j = min(first + lane, n - 1)
        poles[lane], roots[lane] = kernel.rates[j], modes.rates[j]
    sum_factors(n, kernel.rates, kernel.weights, rises, poles, roots, sums)
    for lane in range(min(<int> LANES, n - first)):
        j = first + lane
        modes.symbol[j], modes.factor[j] = sums[SYMBOL_AT_ROOT + lane], 1 + sums[FACTOR_AT_ROOT + lane]
        fall = rises[j] * sums[SYMBOL_FALL + lane] / symbol_at_poles[j]
        rise = (sums[FACTOR_AT_POLE + lane] - sums[FACTOR_AT_ROOT + lane]) / modes.factor[j]
        if fall < 0.5:
            term = log1p(rise - fall - rise * fall)
        else:
            term = log(modes.symbol[j] / symbol_at_poles[j] * (1 + rise))
        modes.offset += term
        modes.magnitude += fabs(term) + fall + sums[FACTOR_AT_ROOT + lane] / modes.factor[j]


cdef void fill_cauchy "fill_cauchy"(int n, const double* rates, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(n):
        for j in range(n):
            out[i * n + j] = 1 / (rates[i] + rates[j])


cdef bint modes_find(Context* ctx, const Exponentials* kernel, Modes* modes) noexcept nogil:
    cdef int n = kernel.count, first, lane, j
    cdef const double* x = kernel.rates
    modes.count, modes.growth, modes.offset, modes.magnitude = n, 0, 0, 0
    modes.rates, modes.residues = doubles(ctx, n), doubles(ctx, n)
    modes.factor, modes.symbol, modes.cauchy = doubles(ctx, n), doubles(ctx, n), doubles(ctx, <Py_ssize_t> n * n)
    cdef Mark start = mark(ctx)
    cdef double* symbol_at_poles = doubles(ctx, n)
    cdef double* r = doubles(ctx, n)
    cdef double* rises = doubles(ctx, n)  # μ − x
    cdef double total = 0, origin
    cdef Search search
    if ctx.status:
        return False

    for j in range(n):
        symbol_at_poles[j] = 0
    for j in range(n):
        add_pole(n, x[j], kernel.weights[j], x, symbol_at_poles)
    for j in range(n):
        r[j] = 2 * x[j] * symbol_at_poles[j] * kernel.weights[j]
        total += r[j]

    for first from 0 <= first < n by LANES:
        if not find_roots(kernel, r, total, first, &search):
            release(ctx, start)
            return False
        for lane in range(min(<int> LANES, n - first)):
            j, origin = first + lane, search.origin[lane]
            modes.rates[j] = sqrt(origin * origin + search.offset[lane])
            rises[j] = ((origin - x[j]) * (origin + x[j]) + search.offset[lane]) / (modes.rates[j] + x[j])
            modes.residues[j] = 0.5 / (modes.rates[j]
                                       * (search.sums[SLOPE_BELOW + lane] + search.sums[SLOPE_ABOVE + lane]))
            modes.growth += rises[j]

    for first from 0 <= first < n by LANES:
        add_offset_terms(kernel, rises, symbol_at_poles, first, modes)
    fill_cauchy(n, modes.rates, modes.cauchy)
    release(ctx, start)
    return isfinite(modes.growth + modes.offset)


cdef double modes_workspace(double count) noexcept nogil:
    return count * (count + 7) + 64
