# Householder's reduction to tridiagonal form, then the QL iteration with Wilkinson's shift. Each reflection and
# rotation is applied to the given vectors.
from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, sqrt

from context cimport NUMERICAL, Mark, fail, interrupted, mark, release, zeros
from linalg cimport axpy, clear, copy, dot, rescale
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero

cdef extern from *:
    """
    VW_CLONES static void update_and_multiply(int, double *, Py_ssize_t, const double *, const double *,
                                              const double *, double *);
    """

cdef enum:
    MAX_SWEEPS = 60      # for one eigenvalue; the iteration converges cubically, and takes two or three
    PATIENT_SWEEPS = 10  # a convention: after these, an entry under the rounding of the whole matrix is dropped
    POLL_FROM = 256      # rows: the steps of a smaller matrix are too short to be worth a look for an interrupt

# Derived: with the matrix scaled to 1, an entry this small changes nothing, and its square does not underflow.
cdef const double NEGLIGIBLE = 1e-40


cdef void update_and_multiply "update_and_multiply"(int n, double* a, Py_ssize_t lda, const double* u,
                                                    const double* q, const double* v,
                                                    double* product) noexcept nogil:
    """a −= u·qᵀ + q·uᵀ, and then product = a·v, in one pass over the lower triangle."""
    cdef double parts[4]
    cdef double* row
    cdef quad entries, sums
    cdef double u_j, q_j, v_j, total
    cdef int j, k
    for j in range(n):
        row, u_j, q_j, v_j, sums, k = a + j * lda, u[j], q[j], v[j], quad_zero(), 0
        while k + QUAD <= j:
            entries = quad_load(row + k) - u_j * quad_load(q + k) - q_j * quad_load(u + k)
            quad_store(row + k, entries)
            quad_store(product + k, quad_load(product + k) + v_j * entries)
            sums += entries * quad_load(v + k)
            k += QUAD
        quad_store(parts, sums)
        total = parts[0] if QUAD == 1 else (parts[0] + parts[2]) + (parts[1] + parts[3])
        while k < j:
            row[k] -= u_j * q[k] + q_j * u[k]
            product[k] += v_j * row[k]
            total += row[k] * v[k]
            k += 1
        row[j] -= 2 * u_j * q_j
        product[j] = total + v_j * row[j]


cdef double reflector(int n, const double* x, double* v) noexcept nogil:
    """v such that I − v·vᵀ takes x to a multiple of the last unit vector. Returns that multiple."""
    cdef double length = sqrt(dot(n, x, x)), image = -copysign(length, x[n - 1])
    if length < NEGLIGIBLE:
        clear(n, v)
        return 0
    copy(n, x, v)
    v[n - 1] -= image
    rescale(n, 1 / sqrt(length * fabs(v[n - 1])), v)
    return image


cdef void reflect(int n, const double* v, Py_ssize_t count, double* vectors) noexcept nogil:
    cdef double along
    cdef Py_ssize_t c, i
    for c in range(count):
        along = 0
        for i in range(n):
            along += v[i] * vectors[i * count + c]
        for i in range(n):
            vectors[i * count + c] -= along * v[i]


cdef int tridiagonalise(Context* ctx, int n, double* a, Py_ssize_t lda, double* diagonal, double* beside,
                        int count, double* vectors) noexcept nogil:
    """From the last row up. beside[i] joins rows i and i + 1."""
    cdef double* work = zeros(ctx, 4 * <Py_ssize_t> n)
    if ctx.status:
        return ctx.status
    # u and q are the last step's update of rank two, which waits to share a pass with this step's product.
    cdef double* u = work
    cdef double* q = work + n
    cdef double* v = work + 2 * n
    cdef double* product = work + 3 * n
    cdef double* row
    cdef int i
    for i in range(n - 1, -1, -1):
        row = a + i * lda
        axpy(i + 1, -u[i], q, row)
        axpy(i + 1, -q[i], u, row)
        diagonal[i] = row[i]
        if i == 0 or (i >= POLL_FROM and interrupted(ctx)):
            break
        beside[i - 1] = reflector(i, row, v)
        update_and_multiply(i, a, lda, u, q, v, product)
        axpy(i, -0.5 * dot(i, v, product), v, product)
        reflect(i, v, count, vectors)
        u, v, q, product = v, u, product, q
    return ctx.status


cdef void sweep(int first, int last, double* diagonal, double* beside, Py_ssize_t count,
                double* vectors) noexcept nogil:
    """One implicit QL step on the rows from `first` to `last`, which no negligible entry divides."""
    cdef double gap = 0.5 * (diagonal[first + 1] - diagonal[first])
    cdef double square = beside[first] * beside[first]
    cdef double shift = diagonal[first] - square / (gap + copysign(sqrt(gap * gap + square), gap))
    cdef double pivot = diagonal[last] - shift, sine = 1, cosine = 1, moved = 0
    cdef double bulge, kept, length, lower, mixed
    cdef double* pair
    cdef Py_ssize_t c
    cdef int i
    for i in range(last - 1, first - 1, -1):
        bulge, kept = sine * beside[i], cosine * beside[i]
        length = sqrt(bulge * bulge + pivot * pivot)
        beside[i + 1] = length
        if length == 0:  # the bulge has underflowed, and the matrix splits here
            diagonal[i + 1] -= moved
            beside[last] = 0
            return
        sine, cosine = bulge / length, pivot / length
        lower = diagonal[i + 1] - moved
        mixed = (diagonal[i] - lower) * sine + 2 * cosine * kept
        moved = sine * mixed
        diagonal[i + 1], pivot = lower + moved, cosine * mixed - kept
        pair = vectors + i * count
        for c in range(count):
            pair[c], pair[count + c] = (cosine * pair[c] - sine * pair[count + c],
                                        sine * pair[c] + cosine * pair[count + c])
    diagonal[first] -= moved
    beside[first], beside[last] = pivot, 0


cdef inline bint splits(const double* diagonal, const double* beside, int i, double floor) noexcept nogil:
    return fabs(beside[i]) <= 0.5 * DBL_EPSILON * (fabs(diagonal[i]) + fabs(diagonal[i + 1])) + floor


cdef int diagonalise(Context* ctx, int n, double* diagonal, double* beside, int count,
                     double* vectors) noexcept nogil:
    cdef double floor = NEGLIGIBLE
    cdef int first, last, sweeps
    for first in range(n - 1):
        for sweeps in range(MAX_SWEEPS):
            # A shift at the level of rounding is lost in the large entries that a sweep passes on its way.
            if sweeps == PATIENT_SWEEPS:
                floor = DBL_EPSILON
            last = first
            while last < n - 1 and not splits(diagonal, beside, last, floor):
                last += 1
            if last == first:
                break
            sweep(first, last, diagonal, beside, count, vectors)
        else:
            return fail(ctx, NUMERICAL, "the symmetric eigenvalue problem did not converge")
        if n - first >= POLL_FROM and interrupted(ctx):
            break
    return ctx.status


cdef void sort_descending(int n, double* values, Py_ssize_t count, double* vectors) noexcept nogil:
    cdef Py_ssize_t i, j, c, largest
    for i in range(n):
        largest = i
        for j in range(i + 1, n):
            if values[j] > values[largest]:
                largest = j
        values[i], values[largest] = values[largest], values[i]
        for c in range(count):
            vectors[i * count + c], vectors[largest * count + c] = (vectors[largest * count + c],
                                                                    vectors[i * count + c])


cdef int eigen_coordinates(Context* ctx, int n, double* a, int lda, double* values, int count,
                           double* vectors) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef double* beside = zeros(ctx, n)
    cdef double size = 1e-290  # so that a matrix of zeros can be scaled too
    cdef Py_ssize_t i, j
    for i in range(n):
        for j in range(i + 1):
            size = max(size, fabs(a[i * lda + j]))
    for i in range(n):
        rescale(i + 1, 1 / size, a + i * lda)
    if not (tridiagonalise(ctx, n, a, lda, values, beside, count, vectors)
            or diagonalise(ctx, n, values, beside, count, vectors)):
        sort_descending(n, values, count, vectors)
        rescale(n, size, values)
    release(ctx, start)
    return ctx.status
