from libc.math cimport fma

from context cimport Mark, doubles, mark, release
from curve cimport curve_basis_size
from kernel cimport Kernel, evaluate
from linalg cimport dot

cdef enum:
    LAGS = 6  # at which a kernel's size is judged, down to 7e-4 of the horizon

# Conventions. The shear is exact whatever they are, and only the rounding depends on them.
cdef const double LAG_RATIO = 0.25
cdef const double CLOSE = 0.01  # 1 − correlation², above which under two digits cancel

# About ∫E XXᵀ ds for the two assets, or the rate at which it grows.
cdef struct Products:
    double squares[2]
    double cross


cdef void add_rows(Products* products, double weight, int length, const double* first,
                   const double* second) noexcept nogil:
    products.squares[0] += weight * dot(length, first, first)
    products.squares[1] += weight * dot(length, second, second)
    products.cross += weight * dot(length, first, second)


cdef double noise_variance(Context* ctx, const Kernel* block, double horizon) noexcept nogil:
    """Roughly ∫K² up to the horizon, for each of the block's rows."""
    cdef Py_ssize_t size = block.dim * block.dim
    cdef Mark start = mark(ctx)
    cdef double* values = doubles(ctx, LAGS * size)
    cdef double lags[LAGS]
    cdef double times[LAGS]
    cdef double lag = (1 - LAG_RATIO) * horizon, total = 0
    cdef int i
    for i in range(LAGS):
        times[i], lags[i], lag = 0.5 * (horizon - lag), lag, LAG_RATIO * lag
    if ctx.status or evaluate(ctx, block, LAGS, times, lags, values):
        return 0
    for i in range(LAGS):
        total += lags[i] * dot(size, values + i * size, values + i * size)
    release(ctx, start)
    return total / block.dim


cdef Products pair_products(Context* ctx, const Cluster* cluster, double horizon) noexcept nogil:
    cdef Py_ssize_t basis = curve_basis_size(&cluster.mean), i
    cdef int columns = cluster.mean.columns, offset = 0, block
    cdef const double* row
    cdef Products products
    products.squares[0] = products.squares[1] = products.cross = 0
    for i in range(basis * cluster.width):
        row = cluster.mean.values + 2 * i * columns
        add_rows(&products, 1.0 / basis, columns, row, row + columns)
    for block in range(cluster.count // cluster.width):  # every column has the same loading
        row = cluster.loading + offset
        add_rows(&products, cluster.copies * cluster.width * noise_variance(ctx, cluster.blocks[block], horizon),
                 cluster.blocks[block].dim, row, row + cluster.dim)
        offset += cluster.blocks[block].dim
    return products


cdef void shear_rows(const Cluster* cluster, Py_ssize_t pairs, int length, double* rows) noexcept nogil:
    """A fused product leaves each difference accurate to its own last digit."""
    cdef const double* larger
    cdef double* smaller
    cdef Py_ssize_t i
    cdef int k
    for i in range(pairs):
        larger, smaller = rows + (2 * i + cluster.larger) * length, rows + (2 * i + 1 - cluster.larger) * length
        for k in range(length):
            smaller[k] = fma(-cluster.shear, larger[k], smaller[k])


cdef int shear_close_pair(Context* ctx, Cluster* cluster, double horizon) noexcept nogil:
    if cluster.assets != 2 or not horizon > 0:
        return ctx.status
    cdef Products products = pair_products(ctx, cluster, horizon)
    if ctx.status or not products.cross ** 2 > (1 - CLOSE) * products.squares[0] * products.squares[1]:
        return ctx.status
    cluster.larger = 0 if products.squares[0] >= products.squares[1] else 1
    cluster.shear = products.cross / products.squares[cluster.larger]
    shear_rows(cluster, cluster.width, cluster.dim, cluster.loading)
    shear_rows(cluster, curve_basis_size(&cluster.mean) * cluster.width, cluster.mean.columns,
               <double*> cluster.mean.values)
    return ctx.status
