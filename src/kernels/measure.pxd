# Kernels that are mixtures of exponentials, k(τ) = ∫ exp(−xτ) μ(dx), and rules for their measures.
from context cimport Context
from kernel cimport Kernel, Measure

cdef enum:
    MAX_FACTORS = 256

cdef struct MeasureTerm:
    const Kernel* leaf
    double factor
    Measure measure

# For a leaf of class MIXTURE. `weight` is the size of w, which sets the frequencies that matter.
cdef extern void kernel_measure(const Kernel* leaf, double weight, Measure* measure) noexcept nogil
# A scalar kernel as Σ factor·leaf, in scratch memory. The count is 0 if it is no such sum of leaves with measures.
cdef extern int kernel_measures(Context* ctx, const Kernel* kernel, double weight, MeasureTerm** terms,
                                int* count) noexcept nogil

# Exponentials that approximate the leaf, but for any oscillation in its measure. `count` receives how many.
# At most `factors` of them, for lags up to `span`:
cdef extern int gauss_exponentials(Context* ctx, const Kernel* leaf, const Measure* measure, double span,
                                   int factors, double* weights, double* rates, int* count) noexcept nogil
# The paper's rule, with the mass and the mean rate of each cell between the ascending edges:
cdef extern int partition_exponentials(Context* ctx, const Kernel* leaf, const Measure* measure, int cells,
                                       const double* edges, double* weights, double* rates,
                                       int* count) noexcept nogil
