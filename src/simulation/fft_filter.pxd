# Causal convolution of n rows of lanes with fixed real sequences, by FFT.
from context cimport Context
from path_rows cimport Tables

# A view of the tables. data: the twiddles, then each sequence's transform. index: the order of the FFT's input.
cdef struct Filters:
    int n, size
    const Tables* tables

# The length of the FFT for n rows. The tables hold 2·size·(1 + sequences) numbers and `size` indices.
cdef extern int filter_size(Py_ssize_t n) noexcept nogil
# Prepare the tables for `count` sequences, times `scale`. Term k of sequence j is terms[k·stride + j].
cdef extern int filters_prepare(Context* ctx, const Filters* filters, int count, const double* terms,
                                Py_ssize_t stride, double scale) noexcept nogil
# total (size rows, cleared at first) += the transform of sequence `which` convolved with `rows`. `work` is as
# long.
cdef extern void filter_add(const Filters* filters, int which, const double* rows, double* work,
                            double* total) noexcept nogil
# out (n rows) = the sum of the convolutions that were added to `total`, which is overwritten.
cdef extern void filter_finish(const Filters* filters, double* total, double* out) noexcept nogil


cdef inline Filters filters_on(const Tables* tables, int n) noexcept nogil:
    cdef Filters filters
    filters.n, filters.size, filters.tables = n, tables.index_length, tables
    return filters
