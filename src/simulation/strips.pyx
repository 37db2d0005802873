from libc.math cimport sqrt

from context cimport Mark, doubles, interrupted, mark, release
from linalg cimport clear, copy
from path_rows cimport LANES, multiply_lanes, multiply_lanes_transposed, pack, packed_size
from row_basis cimport RowBasis, span_rows

cdef enum:
    STRIP = 96
    NARROWEST_STRIP = 32
    USUAL_RANK = 6  # of a strip FOR_EULER. Empirical, and only the speed depends on it.
    BAND = 16  # rows of a diagonal block that are stored together

# Of a row's standard deviation, from each strip. Derived: some hundreds of roundings, which the factor has anyway.
cdef const double DROPPED = 1e-13
# A convention: it takes 10¹⁴ paths to see, and the scheme's own error is 10⁴ times as large.
cdef const double DROPPED_FOR_EULER = 1e-7


cdef Py_ssize_t strips_index_size(int rows) noexcept nogil:
    return 3 + 2 * rows // NARROWEST_STRIP  # a strip of whole blocks has over half the columns that it may


cdef Py_ssize_t strips_data_size(int rows) noexcept nogil:
    return <Py_ssize_t> rows * rows // 2 + 200 * <Py_ssize_t> (rows + 8)  # the triangle, and what overhangs it


cdef int strip_width(const Strips* strips, StripAccuracy accuracy) noexcept nogil:
    cdef int width = STRIP
    if accuracy == FOR_EULER:  # a row costs width/2 in its own strip, and rank·rows/(2·width) in the others
        width = min(max(<int> sqrt(USUAL_RANK * strips.rows) // BAND * BAND, <int> NARROWEST_STRIP), <int> STRIP)
    return max(width // strips.dim, 1) * strips.dim


cdef inline int band_columns(const Strips* strips, int row, int width) noexcept nogil:
    """The columns of a diagonal block that its rows from `row` on can use."""
    return min(width, row + BAND + strips.dim - 1)


cdef Py_ssize_t strips_store(Context* ctx, const Strips* strips, int columns, const double* lower,
                             const double* variances, StripAccuracy accuracy) noexcept nogil:
    cdef Mark start = mark(ctx)
    cdef int n = strips.rows, strip = strip_width(strips, accuracy), first = 0, width, below, row, count, rank
    cdef double* floors = doubles(ctx, n)
    cdef double* remainder = doubles(ctx, <Py_ssize_t> n * strip)
    cdef double* data = strips.data
    cdef double dropped = DROPPED_FOR_EULER if accuracy == FOR_EULER else DROPPED
    cdef const double* corner
    cdef RowBasis basis
    basis.loadings, basis.directions = doubles(ctx, <Py_ssize_t> n * STRIP_RANK), doubles(ctx, strip * STRIP_RANK)
    if ctx.status:
        return 0
    for row in range(n):
        floors[row] = dropped * dropped * variances[row] + 1e-300
    strips.index[0], strips.index[1] = columns, strip
    while first < columns and not interrupted(ctx):
        width, corner = min(strip, columns - first), lower + <Py_ssize_t> first * (n + 1)
        for row from 0 <= row < width by BAND:
            count = min(<int> BAND, width - row)
            pack(count, band_columns(strips, row, width), corner + <Py_ssize_t> row * n, n, 1, data)
            data += packed_size(count, band_columns(strips, row, width))

        below, corner = n - first - width, corner + <Py_ssize_t> width * n
        for row in range(below):
            copy(width, corner + <Py_ssize_t> row * n, remainder + <Py_ssize_t> row * width)
        # Two factors must take fewer numbers than the block itself.
        basis.most = min(<int> STRIP_RANK, max(below * width - 1, 0) // (below + width))
        rank = span_rows(below, width, remainder, floors + first + width, &basis)
        strips.index[2 + first // strip] = rank
        if rank < 0:
            pack(below, width, corner, n, 1, data)
            data += packed_size(below, width)
        else:
            pack(rank, width, basis.directions, width, 1, data)
            pack(below, rank, basis.loadings, 1, below, data + packed_size(rank, width))
            data += packed_size(rank, width) + packed_size(below, rank)
        first += width
    release(ctx, start)
    return data - strips.data


cdef double* strips_multiply(const Strips* strips, const double* x, double* scratch, double* out) noexcept nogil:
    cdef int strip = strips.index[1], first, width, below, row, count, rank
    cdef double* data = strips.data
    for first from 0 <= first < strips.index[0] by strip:
        width = min(strip, strips.index[0] - first)
        for row from 0 <= row < width by BAND:
            count = min(<int> BAND, width - row)
            multiply_lanes(count, band_columns(strips, row, width), data, x + first * LANES,
                           out + (first + row) * LANES)
            data += packed_size(count, band_columns(strips, row, width))
        below, rank = strips.rows - first - width, strips.index[2 + first // strip]
        if rank < 0:
            multiply_lanes(below, width, data, x + first * LANES, out + (first + width) * LANES)
            data += packed_size(below, width)
        else:
            clear(rank * LANES, scratch)
            multiply_lanes(rank, width, data, x + first * LANES, scratch)
            multiply_lanes(below, rank, data + packed_size(rank, width), scratch, out + (first + width) * LANES)
            data += packed_size(rank, width) + packed_size(below, rank)
    return data


cdef double* strips_multiply_transposed(const Strips* strips, const double* x, double* scratch,
                                        double* out) noexcept nogil:
    cdef int strip = strips.index[1], first, width, below, row, count, rank
    cdef double* data = strips.data
    for first from 0 <= first < strips.index[0] by strip:
        width = min(strip, strips.index[0] - first)
        for row from 0 <= row < width by BAND:
            count = min(<int> BAND, width - row)
            multiply_lanes_transposed(count, band_columns(strips, row, width), data, x + (first + row) * LANES,
                                      out + first * LANES)
            data += packed_size(count, band_columns(strips, row, width))
        below, rank = strips.rows - first - width, strips.index[2 + first // strip]
        if rank < 0:
            multiply_lanes_transposed(below, width, data, x + (first + width) * LANES, out + first * LANES)
            data += packed_size(below, width)
        else:
            clear(rank * LANES, scratch)
            multiply_lanes_transposed(below, rank, data + packed_size(rank, width), x + (first + width) * LANES,
                                      scratch)
            multiply_lanes_transposed(rank, width, data, scratch, out + first * LANES)
            data += packed_size(rank, width) + packed_size(below, rank)
    return data
