# A Taylor series gives a short interval, which is then doubled.
from libc.math cimport INFINITY, M_PI, atan2, frexp, isfinite, ldexp, remainder
from libc.string cimport memcpy, memset

from complex_math cimport complex_log1p, make, modulus, norm, reciprocal
from context cimport NUMERICAL, Mark, fail, interrupted, mark, release

ctypedef double complex number

cdef enum:
    SERIES = 10
    SMALL_PRODUCT = 128  # multiplications under which a loop is quicker than BLAS
    SLOW_SIZE = 48       # from which a doubling takes about a millisecond

# Derived: the series converges within 1/speed, and SERIES terms at this share of that reach rounding.
cdef const double FIRST_STEP = 1.0 / 40
# Added to G's diagonal, relatively, when a branch is sought. The inverse then keeps four digits, and the phase
# needs one.
cdef const double RIDGE = 1e-6
# A pivot's real part is positive where the mean is finite. It may pass 0 by this share of the modulus through
# those four digits, when the pivot is nearly imaginary.
cdef const double NEGATIVE_PIVOT = -0.1


cdef inline void assign(Py_ssize_t count, const number* source, number* target) noexcept nogil:
    memcpy(target, source, count * sizeof(number))


cdef inline void erase(Py_ssize_t count, number* target) noexcept nogil:
    memset(target, 0, count * sizeof(number))


cdef void add_complex_product(Context* ctx, bint transpose_a, bint transpose_b, int m, int n, int k,
                              double alpha, const number* a, const number* b, number* c) noexcept nogil:
    cdef int lda = m if transpose_a else k, ldb = k if transpose_b else n, i, j, inner
    cdef int a_row = 1 if transpose_a else k, a_column = m if transpose_a else 1
    cdef int b_row = 1 if transpose_b else n, b_column = k if transpose_b else 1
    cdef number one = 1, factor = alpha, total
    if <Py_ssize_t> m * n * k > SMALL_PRODUCT:
        ctx.lapack.zgemm(<char*> "T" if transpose_b else <char*> "N", <char*> "T" if transpose_a else <char*> "N",
                         &n, &m, &k, &factor, <number*> b, &ldb, <number*> a, &lda, &one, c, &n)
        return
    for i in range(m):
        for j in range(n):
            total = 0
            for inner in range(k):
                total += a[i * a_row + inner * a_column] * b[inner * b_row + j * b_column]
            c[i * n + j] += make(alpha * total.real, alpha * total.imag)


cdef inline void add_square_product(Context* ctx, int n, const number* a, const number* b,
                                    number* c) noexcept nogil:
    add_complex_product(ctx, False, False, n, n, n, 1, a, b, c)


cdef void eliminate_column(int n, int rows, int k, number inverse, number* a) noexcept nogil:
    """One step of Gauss–Jordan's inversion in place, but for the pivot itself."""
    cdef number factor
    cdef int i, j
    for j in range(n):
        a[k * n + j] *= inverse
    for i in range(rows):
        if i != k:
            factor = a[i * n + k]
            for j in range(n):
                a[i * n + j] -= factor * a[k * n + j]
            a[i * n + k] = -factor * inverse


cdef void invert_plus_identity(int n, int active, PulledBack* pulled) noexcept nogil:
    """`weighting` goes from M to (I + M)⁻¹ − I. Its rows from `active` on are zero."""
    cdef number* a = pulled.weighting
    cdef number inverse, excess
    cdef int j, k
    pulled.logdet = 0
    for k in range(active):
        excess = a[k * n + k]
        inverse = reciprocal(1 + excess)
        pulled.logdet += complex_log1p(excess)
        pulled.growth = max(pulled.growth, modulus(inverse))
        eliminate_column(n, active, k, inverse, a)
        a[k * n + k] = -excess * inverse
    for k in range(active):
        for j in range(active, n):
            a[k * n + j] = -a[k * n + j]


cdef void eliminate_below(int n, int k, number inverse, number* a) noexcept nogil:
    """One step of Gauss's elimination, which leaves the pivots to come."""
    cdef number factor
    cdef int i, j
    for i in range(k + 1, n):
        factor = a[i * n + k] * inverse
        for j in range(k + 1, n):
            a[i * n + j] -= factor * a[k * n + j]


cdef double accretive_phase(int n, number* a, bint invert) noexcept nogil:
    """The phase of the determinant, or +∞ if the real part is not positive. `a` is inverted, or else spoilt."""
    cdef double phase = 0
    cdef number pivot
    cdef int k
    for k in range(n):
        pivot = a[k * n + k]
        if not pivot.real > NEGATIVE_PIVOT * modulus(pivot):
            return INFINITY
        phase += atan2(pivot.imag, pivot.real)
        if invert:
            eliminate_column(n, n, k, reciprocal(pivot), a)
            a[k * n + k] = reciprocal(pivot)
        else:
            eliminate_below(n, k, reciprocal(pivot), a)
    return phase


cdef double continuous_phase(int n, int active, const number* G, const number* later, const number* product,
                             number* work) noexcept nogil:
    """G and G⁻¹ + later have positive real parts, so their pivots' principal phases add up to the continuous one.

    When the squares of the product's eigenvalues are known to sum to under ¼, its trace is near enough.
    """
    cdef int i, j
    cdef double squares = 0, phase = 0
    for i in range(active):
        work[i] = modulus(G[i * n + i]) + 1e-100
    for i in range(active):
        phase += product[i * n + i].imag
        for j in range(active):
            squares += norm(product[i * n + j]) * work[j].real / work[i].real
    if squares < 0.25:
        return phase
    for i in range(active):
        assign(active, G + i * n, work + i * active)
        work[i * active + i] += RIDGE * modulus(G[i * n + i]) + 1e-100
    phase = accretive_phase(active, work, True)
    for i in range(active):
        for j in range(active):
            work[i * active + j] += later[i * n + j]
    return phase + accretive_phase(active, work, False)


cdef void complex_pull_back(Context* ctx, const ComplexInterval* interval, const number* later,
                            PulledBack* pulled, number* cost) noexcept nogil:
    cdef int n = interval.size, i
    erase(n * n, pulled.weighting)
    add_complex_product(ctx, False, False, interval.active, n, n, 1, interval.covariance, later, pulled.weighting)
    cdef double phase = continuous_phase(n, interval.active, interval.covariance, later, pulled.weighting,
                                         pulled.work)
    pulled.growth = 1 if isfinite(phase) else INFINITY
    invert_plus_identity(n, interval.active, pulled)
    pulled.logdet.imag -= (pulled.logdet.imag - phase) - remainder(pulled.logdet.imag - phase, 2 * M_PI)
    for i in range(n * n):
        pulled.moved[i] = pulled.weighting[i] + interval.change[i]
    add_complex_product(ctx, False, False, interval.active, n, n, 1, pulled.weighting, interval.change,
                        pulled.moved)
    assign(n * n, later, pulled.work)
    add_square_product(ctx, n, later, pulled.moved, pulled.work)
    for i in range(n * n):
        cost[i] += pulled.work[i]
    add_complex_product(ctx, True, False, n, n, n, 1, interval.change, pulled.work, cost)


cdef void double_interval(Context* ctx, ComplexInterval* interval, PulledBack* pulled) noexcept nogil:
    cdef int n = interval.size, active = interval.active, i
    cdef number* work = pulled.work
    cdef number* carried = pulled.weighting  # F·W·G, once W has been used
    complex_pull_back(ctx, interval, interval.cost, pulled, interval.cost)
    interval.logdet = 2 * interval.logdet + pulled.logdet
    interval.growth = max(interval.growth, pulled.growth)
    assign(n * n, interval.covariance, work)
    add_complex_product(ctx, False, False, active, n, n, 1, pulled.weighting, interval.covariance, work)
    assign(n * n, work, carried)
    add_complex_product(ctx, False, False, active, n, n, 1, interval.change, work, carried)
    for i in range(n * n):
        interval.covariance[i] += carried[i]
        work[i] = interval.change[i] + pulled.moved[i]
    add_complex_product(ctx, False, True, active, n, n, 1, carried, interval.change, interval.covariance)
    add_square_product(ctx, n, interval.change, pulled.moved, work)
    assign(n * n, work, interval.change)


cdef int first_interval(Context* ctx, const ComplexSystem* system, double h,
                        ComplexInterval* interval) noexcept nogil:
    """Taylor series of F′ = (A − G·R)·F, G′ = Q + A·G + G·Aᵀ − G·R·G, P′ = Fᵀ·R·F and ℓ′ = tr G·R."""
    cdef int n = system.size, r = system.outputs, each = r * n, k, last, i, j
    cdef Mark start = mark(ctx)
    cdef number* transition = complex_zeros(ctx, 4 * n * n)
    cdef number* covariance = transition + n * n
    cdef number* next_transition = transition + 2 * n * n
    cdef number* half = transition + 3 * n * n
    # `output` times each term of F and of G, and `weighted` times them in reverse order, so that a term of a
    # product of series is one product of matrices.
    cdef number* seen = complex_zeros(ctx, 4 * SERIES * each)
    cdef number* gains = seen + SERIES * each
    cdef number* weighted_seen = seen + 2 * SERIES * each
    cdef number* weighted_gains = seen + 3 * SERIES * each
    cdef double share
    if ctx.status:
        return ctx.status
    erase(3 * n * n, interval.change)
    interval.logdet, interval.growth = 0, 1
    for i in range(n):
        transition[i * n + i] = 1
    for k in range(SERIES):
        share, last = h / (k + 1), (SERIES - 1 - k) * each
        add_complex_product(ctx, False, False, r, n, n, 1, system.output, transition, seen + k * each)
        add_complex_product(ctx, False, False, r, n, n, 1, system.output, covariance, gains + k * each)
        add_complex_product(ctx, False, False, r, n, n, 1, system.weighted, transition, weighted_seen + last)
        add_complex_product(ctx, False, False, r, n, n, 1, system.weighted, covariance, weighted_gains + last)
        erase(2 * n * n, next_transition)
        add_square_product(ctx, n, system.drift, transition, next_transition)
        add_complex_product(ctx, False, False, system.active, n, n, 1, system.drift, covariance, half)
        add_complex_product(ctx, True, False, n, n, (k + 1) * r, -1, gains, weighted_seen + last, next_transition)
        add_complex_product(ctx, True, False, n, n, (k + 1) * r, -0.5, gains, weighted_gains + last, half)
        add_complex_product(ctx, True, False, n, n, (k + 1) * r, share, seen, weighted_seen + last, interval.cost)
        for i in range(each):
            interval.logdet += share * system.weighted[i] * gains[k * each + i]
        for i in range(n):
            for j in range(n):
                transition[i * n + j] = share * next_transition[i * n + j]
                covariance[i * n + j] = share * (half[i * n + j] + half[j * n + i])
        for i in range(n * n):
            if k == 0:
                covariance[i] += share * system.covariance[i]
            interval.change[i] += transition[i]
            interval.covariance[i] += covariance[i]
    release(ctx, start)
    return ctx.status


cdef int complex_interval_open(Context* ctx, int size, int active, ComplexInterval* interval,
                               PulledBack* pulled) noexcept nogil:
    cdef Py_ssize_t each = <Py_ssize_t> size * size
    cdef number* memory = complex_zeros(ctx, 6 * each)
    interval.size, interval.active = size, active
    interval.change, interval.covariance, interval.cost = memory, memory + each, memory + 2 * each
    pulled.weighting, pulled.moved, pulled.work = memory + 3 * each, memory + 4 * each, memory + 5 * each
    return ctx.status


cdef int complex_interval_solve(Context* ctx, const ComplexSystem* system, double length,
                                ComplexInterval* interval, PulledBack* pulled) noexcept nogil:
    cdef double steps = system.speed * length / FIRST_STEP
    cdef int doublings = 0
    if not isfinite(steps):
        return fail(ctx, NUMERICAL, "the Riccati equations overflow")
    if steps > 1:
        frexp(steps, &doublings)
    first_interval(ctx, system, ldexp(length, -doublings), interval)
    for _ in range(doublings):
        if ctx.status or interval.growth == INFINITY or (system.size >= SLOW_SIZE and interrupted(ctx)):
            break
        double_interval(ctx, interval, pulled)
    return ctx.status
