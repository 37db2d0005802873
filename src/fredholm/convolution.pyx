# A convolution commutes with integration, which is tridiagonal in the Legendre basis. That gives each column
# of K from the two before. The recurrence is stable on and below the diagonal; time reversal gives the rest.
from libc.float cimport DBL_EPSILON

from context cimport Mark, doubles, interrupted, mark, release, zeros
from legendre cimport integration_coefficient
from linalg cimport axpy, copy, dot

cdef extern from *:
    """
    VW_CLONES static void next_column(int, int, double, const double *, const double *, const double *,
                                      double *);
    """

cdef enum:
    # Empirical, and checked by the sweep. K*e_k has a power singularity at the end, so K·K* takes this many times
    # the terms in between. What that leaves out is put back with the trace.
    INNER_TERMS = 6
    POLL_COLUMNS = 1024

# The columns of one entry of K, on and below the diagonal, one after another.
cdef struct ColumnStream:
    int index, length   # the current column is known from row `index` to row `length` − 1
    const double* a     # the coefficients of integration
    double* before
    double* current
    double* spare

# What K·K* is built from. For each of the dim × dim entries there are 2·size rows of each.
cdef struct Edges:
    int dim, size, inner
    const double* a
    double* first   # K's first column, which has `inner` rows
    double* last    # K's columns inner − 1 and inner
    double* beyond
    double* start   # the first column of K·K*


cdef double* integration_table(Context* ctx, int count) noexcept nogil:
    cdef double* a = doubles(ctx, count)
    cdef int j
    if a != NULL:
        for j in range(count):
            a[j] = integration_coefficient(j)
    return a


cdef void next_column "next_column"(int k, int end, double back, const double* a, const double* before,
                                    const double* current, double* following) noexcept nogil:
    cdef double inverse = 1 / a[k]
    cdef int j
    for j in range(k + 1, end):
        following[j] = (a[j - 1] * current[j - 1] - a[j] * current[j + 1] + back * before[j]) * inverse


cdef void stream_start(ColumnStream* stream, const double* a, int length, double* work) noexcept nogil:
    """The caller fills in the first column. `work` holds 3·length numbers."""
    stream.index, stream.length, stream.a = 0, length, a
    stream.current, stream.before, stream.spare = work, work + length, work + 2 * length


cdef void stream_advance(ColumnStream* stream, double first_back) noexcept nogil:
    """`first_back` is how the first column enters the second, besides through its neighbouring rows."""
    cdef int k = stream.index
    stream.index, stream.length = k + 1, stream.length - 1
    if k == 0:
        next_column(0, stream.length, first_back, stream.a, stream.current, stream.current, stream.spare)
    else:
        next_column(k, stream.length, stream.a[k - 1], stream.a, stream.before, stream.current, stream.spare)
    stream.before, stream.current, stream.spare = stream.current, stream.spare, stream.before


cdef void first_column(const double* a, const double* moment, Py_ssize_t stride, int length,
                       double* out) noexcept nogil:
    """K·e_0 is the integral of k."""
    cdef int j
    out[0] = 0.5 * moment[0] - a[0] * moment[stride]
    for j in range(1, length):
        out[j] = a[j - 1] * moment[(j - 1) * stride] - a[j] * moment[(j + 1) * stride]


cdef inline double parity(int k) noexcept nogil:
    return -1 if k % 2 else 1


cdef int convolution_matrix(Context* ctx, int dim, const double* moments, int rows, int columns,
                            double* out) noexcept nogil:
    cdef int count = rows + columns, entries = dim * dim, entry, j, k
    cdef Py_ssize_t row_step = <Py_ssize_t> columns * entries
    cdef Mark start = mark(ctx)
    cdef const double* a = integration_table(ctx, count + 1)
    cdef double* work = doubles(ctx, 3 * count)
    cdef double* target
    cdef ColumnStream stream
    if ctx.status:
        return ctx.status
    for entry in range(entries):
        target = out + (entry // dim) * columns * dim + entry % dim
        stream_start(&stream, a, count, work)
        first_column(a, moments + entry, entries, count, stream.current)
        for k in range(min(rows, columns)):
            for j in range(k, rows):
                target[j * row_step + k * dim] = stream.current[j]
            for j in range(k + 1, columns):
                target[k * row_step + j * dim] = -stream.current[j] if (j + k) & 1 else stream.current[j]
            stream_advance(&stream, -0.5)
    release(ctx, start)
    return ctx.status


cdef int covariance_moment_count(int size) noexcept nogil:
    return (INNER_TERMS + 2) * size + 2


cdef int add_edges(Context* ctx, Edges* edges, const double* moments, int a, int c, double* work) noexcept nogil:
    """Run through entry (a, c) of K. Above the diagonal, K_kj = (−1)^(j + k)·K_jk."""
    cdef int d = edges.dim, rows = 2 * edges.size, inner = edges.inner, length = inner + rows + 1, b, k
    cdef const double* first
    cdef double* start
    cdef ColumnStream stream
    stream_start(&stream, edges.a, length, work)
    first_column(edges.a, moments + a * d + c, d * d, length, stream.current)
    for k in range(rows):
        for b in range(d):
            first, start = edges.first + <Py_ssize_t> (b * d + c) * inner, edges.start + (a * d + b) * rows
            axpy(rows - k, parity(k) * first[k], stream.current + k, start + k)
            start[k] += parity(k) * dot(inner - k - 1, stream.current + k + 1, first + k + 1)
        edges.last[(a * d + c) * rows + k] = parity(k + inner - 1) * stream.current[inner - 1]
        edges.beyond[(a * d + c) * rows + k] = parity(k + inner) * stream.current[inner]
        stream_advance(&stream, -0.5)
        if k % POLL_COLUMNS == POLL_COLUMNS - 1 and interrupted(ctx):
            break
    return ctx.status


cdef void fill_entry(const Edges* edges, int a, int b, double* work, double* out) noexcept nogil:
    """Entry (a, b) of C = K·P·K*, where P keeps `inner` terms.

    Integration J commutes with K, and J + J* = e_0·e_0ᵀ. So J·C + C·J* has rank three: one from K's first column,
    and two from where P cuts. That gives each column of C from the two before, as for K.
    """
    cdef int d = edges.dim, size = edges.size, rows = 2 * size, inner = edges.inner, c, j, k, left, right, count
    cdef Py_ssize_t row_step = <Py_ssize_t> size * d * d
    cdef double* target = out + a * size * d + b
    cdef double scale, cut
    cdef ColumnStream stream
    stream_start(&stream, edges.a, rows, work)
    copy(rows, edges.start + (a * d + b) * rows, stream.current)
    for k in range(size):
        for j in range(k, size):
            target[j * row_step + k * d] = stream.current[j]
        stream_advance(&stream, 0.5)
        scale, count = -1 / edges.a[k], stream.length - k - 1
        cut = scale * edges.a[inner - 1]
        for c in range(d):
            left, right = a * d + c, b * d + c
            axpy(count, scale * edges.first[<Py_ssize_t> right * inner + k],
                 edges.first + <Py_ssize_t> left * inner + k + 1, stream.current + k + 1)
            axpy(count, cut * edges.last[right * rows + k], edges.beyond + left * rows + k + 1,
                 stream.current + k + 1)
            axpy(count, cut * edges.beyond[right * rows + k], edges.last + left * rows + k + 1,
                 stream.current + k + 1)


cdef int convolution_covariance(Context* ctx, int dim, const double* moments, int size, double* out,
                                double* rounding) noexcept nogil:
    cdef int entries = dim * dim, inner = INNER_TERMS * size, count = covariance_moment_count(size), entry
    cdef Mark start = mark(ctx)
    cdef double* work = doubles(ctx, 3 * count)
    cdef Edges edges
    edges.dim, edges.size, edges.inner, edges.a = dim, size, inner, integration_table(ctx, count)
    edges.first, edges.start = doubles(ctx, <Py_ssize_t> entries * inner), zeros(ctx, entries * 2 * size)
    edges.last, edges.beyond = doubles(ctx, entries * 2 * size), doubles(ctx, entries * 2 * size)
    if ctx.status:
        return ctx.status
    for entry in range(entries):
        first_column(edges.a, moments + entry, entries, inner, edges.first + <Py_ssize_t> entry * inner)
    for entry in range(entries):
        if add_edges(ctx, &edges, moments, entry // dim, entry % dim, work) or (dim > 1 and interrupted(ctx)):
            return ctx.status
    for entry in range(entries):
        fill_entry(&edges, entry // dim, entry % dim, work, out)
    # Derived: a rounding of the leading entries travels down the diagonals, and grows by the size at most.
    rounding[0] = size * DBL_EPSILON
    release(ctx, start)
    return ctx.status
