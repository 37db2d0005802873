# Sums, products and stars of kernels give a matrix of rates that is block upper triangular, with a 2 × 2 block for
# each oscillation. Rotating those makes it triangular, and its eigenvectors then follow by substitution.
from libc.math cimport INFINITY, sqrt

from complex_math cimport complex_sqrt, make, modulus, norm, reciprocal
from context cimport Mark, doubles, kept_doubles, mark, release

# k(τ) = output·exp(−rate·τ)·noise.
cdef struct Triangle:
    int size
    double complex* rate
    double complex* noise
    double complex* output


cdef bint is_quasi_triangular(int n, const double* rate) noexcept nogil:
    cdef int i, j
    for i in range(1, n):
        for j in range(i - 1):
            if rate[i * n + j] != 0:
                return False
        if i > 1 and rate[i * n + i - 1] != 0 and rate[(i - 1) * n + i - 2] != 0:
            return False
    return True


cdef inline void turn(double complex first, double complex second, double complex* x,
                      double complex* y) noexcept nogil:
    x[0], y[0] = first * x[0] + second * y[0], first.conjugate() * y[0] - second.conjugate() * x[0]


cdef void rotate_block(Triangle* system, int i) noexcept nogil:
    """Clear the entry under diagonal entry i, by a unitary matrix whose first column is an eigenvector."""
    cdef int n = system.size, k
    cdef double complex* block = system.rate + i * (n + 1)
    cdef double complex half_gap = 0.5 * (block[0] - block[n + 1])
    cdef double complex square = half_gap * half_gap + block[1] * block[n]
    cdef double complex first = half_gap + (complex_sqrt(square) if square != 0 else square), second = block[n]
    cdef double length = sqrt(norm(first) + norm(second))
    first, second = first * (1 / length), second * (1 / length)
    for k in range(n):
        turn(first, second, system.rate + k * n + i, system.rate + k * n + i + 1)
    for k in range(n):
        turn(first.conjugate(), second.conjugate(), system.rate + i * n + k, system.rate + (i + 1) * n + k)
    turn(first, second, system.output + i, system.output + i + 1)
    turn(first.conjugate(), second.conjugate(), system.noise + i, system.noise + i + 1)
    block[n] = 0


cdef double complex along_eigenvector(const Triangle* system, int i, int direction, const double complex* vector,
                                      double complex* work) noexcept nogil:
    """The product of `vector` with eigenvector i: the right one for direction −1, and the left one for +1."""
    cdef int n = system.size, j = i + direction, k
    cdef double complex total = vector[i], coupling
    cdef bint coupled = False
    work[i] = 1
    while 0 <= j < n:
        coupling, k = 0, i
        while k != j and (coupled or k == i):
            coupling += work[k] * system.rate[min(j, k) * n + max(j, k)]
            k += direction
        work[j] = 0
        if coupling != 0:
            work[j] = coupling * reciprocal(system.rate[i * (n + 1)] - system.rate[j * (n + 1)])
            total += work[j] * vector[j]
            coupled = True
        j += direction
    return total


cdef void insert_pole(Poles* poles, double complex rate, double complex weight) noexcept nogil:
    cdef int at
    for at in range(poles.count):
        if poles.rates[at] == rate:
            poles.weights[at] += weight
            return
    at = poles.count
    while at > 0 and norm(poles.rates[at - 1]) > norm(rate):
        poles.rates[at], poles.weights[at] = poles.rates[at - 1], poles.weights[at - 1]
        at -= 1
    poles.rates[at], poles.weights[at] = rate, weight
    poles.count += 1


cdef void drop_empty_poles(Poles* poles) noexcept nogil:
    cdef int kept = 0, i
    for i in range(poles.count):
        if poles.weights[i] != 0:
            poles.rates[kept], poles.weights[kept] = poles.rates[i], poles.weights[i]
            kept += 1
    poles.count = kept


cdef void measure_poles(Poles* poles, double span) noexcept nogil:
    """Set `mirror` and `cancellation`. An undamped oscillation has no mirror, since k̂ has a pole there."""
    cdef double terms = 0, whole = 0, mirrors = 0
    cdef double complex rate, symbol, damped
    cdef int i, j
    for i in range(poles.count):
        rate, symbol, damped = poles.rates[i], 0, 0
        for j in range(poles.count):
            damped += poles.weights[j] * reciprocal(rate.conjugate() + poles.rates[j] + 1 / span)
            if j != i:
                symbol += poles.weights[j] * reciprocal(rate + poles.rates[j])
        poles.mirror[i] = poles.weights[i] + 2 * rate * symbol
        mirrors += modulus(poles.mirror[i])
        terms += norm(poles.weights[i]) / (2 * max(rate.real, 0.0) + 1 / span)
        whole += (poles.weights[i].conjugate() * damped).real
    poles.cancellation = max(terms / whole, 1.0)
    if not (whole > 0 and mirrors + poles.cancellation < INFINITY):
        poles.count = 0


cdef bint is_monotone(const Poles* poles) noexcept nogil:
    cdef int i
    for i in range(poles.count):
        if poles.rates[i].imag != 0 or poles.rates[i].real < 0:
            return False
        if (poles.weights[i].real > 0) != (poles.weights[0].real > 0):
            return False
    return True


cdef int poles_of(Context* ctx, const StateSpace* system, double span, Poles* poles) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef int n = system.states, i
    cdef Triangle triangle
    cdef double complex* work
    poles.count = 0
    if n > MAX_POLES or not is_quasi_triangular(n, system.rate):
        return ctx.status
    poles.rates = <double complex*> kept_doubles(ctx, 6 * n)
    triangle.size, triangle.rate = n, <double complex*> doubles(ctx, 2 * n * (n + 3))
    if ctx.status:
        return ctx.status
    poles.weights, poles.mirror = poles.rates + n, poles.rates + 2 * n
    triangle.noise = triangle.rate + n * n
    triangle.output, work = triangle.noise + n, triangle.noise + 2 * n
    for i in range(n * n):
        triangle.rate[i] = make(system.rate[i], 0)
    for i in range(n):
        triangle.noise[i], triangle.output[i] = system.noise[i], system.output[i]
    for i in range(n - 1):
        if triangle.rate[(i + 1) * n + i] != 0:
            rotate_block(&triangle, i)
    for i in range(n):
        insert_pole(poles, triangle.rate[i * (n + 1)], along_eigenvector(&triangle, i, -1, triangle.output, work)
                    * along_eigenvector(&triangle, i, 1, triangle.noise, work))
    drop_empty_poles(poles)
    measure_poles(poles, span)
    poles.monotone = is_monotone(poles)
    release(ctx, start)
    return ctx.status
