# A kernel with each of its mixtures replaced by finitely many exponentials.
from context cimport Context
from kernel cimport FINITE_STATE, MIXTURE, NO_STATE, Kernel

cdef struct Scheme:
    double span
    double weight        # the size of w, which sets the frequencies that matter
    int factors          # for each mixture
    const double* edges  # of that many cells for the paper's partition rule, or NULL for the Gauss rule

# The distances between a kernel and its approximation on [0, span], relative to the kernel's norms.
cdef struct Distances:
    double l1, l2
    double relative_error  # of either

# The states of the kernel when each mixture takes `factors` exponentials, at most.
cdef extern double count_states(const Kernel* kernel, int factors) noexcept nogil
# These three build in scratch memory, and return NULL on failure.
cdef extern const Kernel* approximate_by(Context* ctx, const Kernel* kernel, Scheme scheme) noexcept nogil
# By the Gauss rule.
cdef extern const Kernel* approximate(Context* ctx, const Kernel* kernel, double span, double weight,
                                      int factors) noexcept nogil
# The same function with finitely many states, if each mixture is one exponential. Otherwise the kernel itself.
cdef extern const Kernel* exact_states(Context* ctx, const Kernel* kernel) noexcept nogil
# One leaf's exponentials, of which there are at most `scheme.factors`. Any oscillation is in `oscillation`.
cdef extern int leaf_exponentials(Context* ctx, const Kernel* leaf, Scheme scheme, double* weights, double* rates,
                                  int* count, double* oscillation, bint* oscillates) noexcept nogil

# The paper's edges: 0 and a geometric sequence about 1/span.
cdef extern void default_partition(int cells, double span, double* edges) noexcept nogil
cdef extern int scheme_distances(Context* ctx, const Kernel* kernel, Scheme scheme,
                                 Distances* distances) noexcept nogil
# The fewest factors whose L¹ distance meets the tolerance, or else MAX_FACTORS. The partition is the default one.
cdef extern int fewest_factors(Context* ctx, const Kernel* kernel, double span, bint by_partition,
                               double tolerance, int* factors) noexcept nogil


cdef inline int markov_class(const Kernel* kernel) noexcept nogil:
    return kernel.markov
