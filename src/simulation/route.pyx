from context cimport allocate, kept_doubles

cdef extern from *:
    """
    VW_CLONES void multiply_lanes(int, int, const double *, const double *, double *);
    """


cdef int route_open(Context* ctx, Route* route, int kind, int dim, Py_ssize_t length,
                    Py_ssize_t index_length) noexcept nogil:
    route.kind, route.dim, route.states, route.size, route.work = kind, dim, 0, 0, 0
    route.length, route.index_length = length, index_length
    route.data = kept_doubles(ctx, length)
    route.index = <int*> allocate(ctx, &ctx.kept, index_length * sizeof(int))
    return ctx.status


cdef void pack(int rows, int columns, const double* matrix, Py_ssize_t row_step, Py_ssize_t column_step,
               double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range((rows + 3) // 4 * 4):
        for j in range(columns):
            out[(i // 4 * columns + j) * 4 + i % 4] = matrix[i * row_step + j * column_step] if i < rows else 0


cdef void multiply_lanes(int rows, int columns, const double* packed, const double* x,
                         double* out) noexcept nogil:
    cdef double sums[4 * LANES]
    cdef const double* column
    cdef Py_ssize_t four, j
    cdef int i, lane
    for four in range((rows + 3) // 4):
        for i in range(4 * LANES):
            sums[i] = 0
        for j in range(columns):
            column = packed + (four * columns + j) * 4
            for i in range(4):
                for lane in range(LANES):
                    sums[i * LANES + lane] += column[i] * x[j * LANES + lane]
        if 4 * four + 4 <= rows:
            for i in range(4 * LANES):
                out[4 * four * LANES + i] += sums[i]
        else:
            for i in range(3 * LANES):
                if i < (rows - 4 * four) * LANES:
                    out[4 * four * LANES + i] += sums[i]
