# Kernels that are mixtures of exponentials, k(τ) = ∫ exp(−xτ) μ(dx), and Gauss rules for their measures.
from context cimport Context
from kernel cimport Kernel

cdef enum:
    MAX_FACTORS = 256

# Whether this leaf has a measure. A callback has one if its `count`, `rates` and `matrix` hold it as atoms.
cdef extern bint has_measure(const Kernel* leaf) noexcept nogil
# μ's density at x > 0, before tempering moves it up by `rate`. `offset` is x − rate^(1/α), which the
# Mittag-Leffler density needs accurately: it peaks there.
cdef extern double measure_density(const Kernel* leaf, double x, double offset) noexcept nogil
# At most `factors` exponentials that approximate the leaf on [0, span]; `count` receives how many.
# `reach` is the highest frequency that matters. A Mittag-Leffler kernel with H > ½ also has poles off the real
# axis, which the caller adds with `pole_term`.
cdef extern int gauss_exponentials(Context* ctx, const Kernel* leaf, double span, double reach, int factors,
                                   double* weights, double* rates, int* count) noexcept nogil
# Make `out` the oscillating part of the leaf, if it has one.
cdef extern bint pole_term(Context* ctx, const Kernel* leaf, Kernel* out) noexcept nogil
