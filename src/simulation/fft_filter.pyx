# A real filter acts alike on real and imaginary parts, so the eight lanes stay apart in four complex transforms.
from context cimport Mark, doubles, interrupted, mark, release
from fft cimport fft_prepare, fft_rows, fft_size
from linalg cimport clear, copy
from path_rows cimport LANES

cdef enum:
    HALF = 4  # a row holds this many real parts, then the imaginary ones


cdef int filter_size(Py_ssize_t n) noexcept nogil:
    return fft_size(2 * n - 1)


cdef int filters_prepare(Context* ctx, const Filters* filters, int count, const double* terms, Py_ssize_t stride,
                         double scale) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef Py_ssize_t size = filters.size, k
    cdef const int* order = filters.tables.index
    cdef double* rows = doubles(ctx, size * LANES)
    cdef double* gains
    cdef int first, lanes, j
    fft_prepare(size, filters.tables.data, filters.tables.index)
    for first from 0 <= first < count by HALF:
        if interrupted(ctx):
            return ctx.status
        lanes = min(<int> HALF, count - first)
        clear(size * LANES, rows)
        for k in range(filters.n):
            copy(lanes, terms + k * stride + first, rows + <Py_ssize_t> order[k] * LANES)
        fft_rows(size, filters.tables.data, rows)
        for j in range(lanes):
            gains = filters.tables.data + 2 * size * (1 + first + j)
            for k in range(size):
                gains[2 * k] = rows[k * LANES + j] * scale / size
                gains[2 * k + 1] = rows[k * LANES + HALF + j] * scale / size
    release(ctx, start)
    return ctx.status


cdef void filter_add(const Filters* filters, int which, const double* rows, double* work,
                     double* total) noexcept nogil:
    cdef Py_ssize_t size = filters.size, k
    cdef const int* order = filters.tables.index
    cdef const double* gains = filters.tables.data + 2 * size * (1 + which)
    cdef const double* row
    cdef double* target
    cdef double real, imaginary
    cdef int lane
    clear(size * LANES, work)
    for k in range(filters.n):
        copy(LANES, rows + k * LANES, work + <Py_ssize_t> order[k] * LANES)
    fft_rows(size, filters.tables.data, work)
    for k in range(size):
        real, imaginary = gains[2 * k], gains[2 * k + 1]
        row, target = work + k * LANES, total + <Py_ssize_t> order[k] * LANES
        for lane in range(HALF):
            target[lane] += real * row[lane] - imaginary * row[HALF + lane]
            target[HALF + lane] += real * row[HALF + lane] + imaginary * row[lane]


cdef void filter_finish(const Filters* filters, double* total, double* out) noexcept nogil:
    cdef Py_ssize_t size = filters.size, k
    fft_rows(size, filters.tables.data, total)
    for k in range(filters.n):  # a forward transform read backwards is the inverse
        copy(LANES, total + (size - k) % size * LANES, out + k * LANES)
