# A kernel with each of its mixtures replaced by finitely many exponentials.
from context cimport Context
from kernel cimport Kernel

# How a kernel stands to the Riccati representation.
cdef enum:
    FINITE_STATE = 0  # it has finitely many states as it is
    MIXTURE = 1       # it needs approximating
    NO_STATE = 2

cdef extern int markov_class(const Kernel* kernel) noexcept nogil
# The states of the kernel when each mixture takes `factors` exponentials, at most.
cdef extern double count_states(const Kernel* kernel, int factors) noexcept nogil
# Build the approximation in scratch memory. `weight` is the size of w, which sets the frequencies that matter.
cdef extern const Kernel* approximate(Context* ctx, const Kernel* kernel, double span, double weight,
                                      int factors) noexcept nogil
# The frequency up to which weight·|k̂|² exceeds 1.
cdef extern double frequency_reach(const Kernel* leaf, double weight) noexcept nogil
