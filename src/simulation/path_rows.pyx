from libc.string cimport memset

from context cimport allocate, kept_doubles
from linalg cimport clear
from quad cimport QUAD, quad, quad_load, quad_store, quad_zero

cdef extern from *:
    """
    VW_CLONES static void multiply_by_quads(int, int, const double *, const double *, double *);
    VW_CLONES static void transposed_by_quads(int, int, const double *, const double *, double *);
    """

cdef extern from "multiply_avx512.h":
    bint multiply_avx512(int rows, int columns, const double* packed, const double* x, double* out) noexcept nogil

cdef enum:
    SCATTER_TILE = 128  # times that stay in the first cache while each lane is written


cdef int tables_open(Context* ctx, Tables* tables, Py_ssize_t length, Py_ssize_t index_length) noexcept nogil:
    tables.length, tables.index_length = length, index_length
    tables.data = kept_doubles(ctx, length)
    tables.index = <int*> allocate(ctx, &ctx.kept, index_length * sizeof(int))
    if ctx.status:
        return ctx.status
    clear(length, tables.data)
    memset(tables.index, 0, index_length * sizeof(int))
    return ctx.status


cdef void pack(int rows, int columns, const double* matrix, Py_ssize_t row_step, Py_ssize_t column_step,
               double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range((rows + 3) // 4 * 4):
        for j in range(columns):
            out[packed_place(i, j, columns)] = matrix[i * row_step + j * column_step] if i < rows else 0


cdef void multiply_by_quads "multiply_by_quads"(int rows, int columns, const double* packed, const double* x,
                                                double* out) noexcept nogil:
    cdef quad a0, a1, b0, b1, c0, c1, d0, d1, low, high
    cdef const double* column
    cdef double* target
    cdef Py_ssize_t four, j
    cdef int k
    for four in range((rows + 3) // 4):
        for k from 0 <= k < 4 by QUAD:
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = quad_zero()
            for j in range(columns):
                column = packed + (four * columns + j) * 4
                low = quad_load(x + j * LANES + k)
                high = quad_load(x + j * LANES + 4 + k)
                a0 += column[0] * low
                a1 += column[0] * high
                b0 += column[1] * low
                b1 += column[1] * high
                c0 += column[2] * low
                c1 += column[2] * high
                d0 += column[3] * low
                d1 += column[3] * high
            target = out + 4 * four * LANES + k
            quad_store(target, quad_load(target) + a0)
            quad_store(target + 4, quad_load(target + 4) + a1)
            if 4 * four + 1 < rows:
                quad_store(target + 8, quad_load(target + 8) + b0)
                quad_store(target + 12, quad_load(target + 12) + b1)
            if 4 * four + 2 < rows:
                quad_store(target + 16, quad_load(target + 16) + c0)
                quad_store(target + 20, quad_load(target + 20) + c1)
            if 4 * four + 3 < rows:
                quad_store(target + 24, quad_load(target + 24) + d0)
                quad_store(target + 28, quad_load(target + 28) + d1)


cdef void multiply_lanes(int rows, int columns, const double* packed, const double* x, double* out) noexcept nogil:
    if not multiply_avx512(rows, columns, packed, x, out):
        multiply_by_quads(rows, columns, packed, x, out)


cdef void transposed_by_quads "transposed_by_quads"(int rows, int columns, const double* packed, const double* x,
                                                    double* out) noexcept nogil:
    cdef quad a, b, c, d, total
    cdef const double* column
    cdef const double* first
    cdef Py_ssize_t four, j
    cdef int k
    for four in range((rows + 3) // 4):
        for k from 0 <= k < LANES by QUAD:
            first = x + 4 * four * LANES + k
            a, b, c, d = quad_load(first), quad_zero(), quad_zero(), quad_zero()
            if 4 * four + 1 < rows:
                b = quad_load(first + LANES)
            if 4 * four + 2 < rows:
                c = quad_load(first + 2 * LANES)
            if 4 * four + 3 < rows:
                d = quad_load(first + 3 * LANES)
            for j in range(columns):
                column, total = packed + (four * columns + j) * 4, quad_load(out + j * LANES + k)
                quad_store(out + j * LANES + k,
                           total + column[0] * a + column[1] * b + column[2] * c + column[3] * d)


cdef void multiply_lanes_transposed(int rows, int columns, const double* packed, const double* x,
                                    double* out) noexcept nogil:
    transposed_by_quads(rows, columns, packed, x, out)


cdef void scatter_lanes(Py_ssize_t n, int width, const double* rows, LaneRange lanes, const double* shift,
                        Strides strides, double* out) noexcept nogil:
    cdef Py_ssize_t i, first, end, at, row_step = <Py_ssize_t> width * LANES
    cdef const double* source
    cdef double* path
    cdef int lane, a
    for first from 0 <= first < n by SCATTER_TILE:
        end = min(first + SCATTER_TILE, n)
        for lane in range(lanes.low, lanes.high):
            path = out + (lane - lanes.low) * strides.path
            for a in range(width):
                source, at = rows + a * LANES + lane, a * strides.inner
                if shift == NULL:
                    for i in range(first, end):
                        path[at + i * strides.outer] = source[i * row_step]
                else:
                    for i in range(first, end):
                        path[at + i * strides.outer] = source[i * row_step] + shift[at + i * strides.outer]


cdef void gather_lanes(int width, const double* paths, LaneRange lanes, double* rows) noexcept nogil:
    cdef int lane, a
    clear(width * LANES, rows)
    for lane in range(lanes.low, lanes.high):
        for a in range(width):
            rows[a * LANES + lane] = paths[(lane - lanes.low) * width + a]
