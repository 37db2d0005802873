from context cimport Context

# out (n × n) = exp(factor·a) − I, which keeps its digits when factor·a is small.
cdef extern int matrix_expm1(Context* ctx, int n, const double* a, double factor, double* out) noexcept nogil

# exp(−a·τ) for many τ in [0, longest], in scratch memory. `a` is n × n, and must outlive it.
cdef struct Flow:
    int n, levels
    const double* a
    double step      # a power of 2, on which a Taylor polynomial is exact
    double* changes  # levels × n × n: exp(−a·step·2^level) − I

cdef extern int flow_open(Context* ctx, Flow* flow, int n, const double* a, double longest) noexcept nogil
# out (n × columns × count) = exp(−a·lags_i)·start, for a start that is n × columns. The lags run fastest.
cdef extern int flow_apply(Context* ctx, const Flow* flow, int columns, const double* start, Py_ssize_t count,
                           const double* lags, double* out) noexcept nogil
