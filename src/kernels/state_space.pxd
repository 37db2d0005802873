# Kernels with finitely many states, and the operations that follow from those states.
from context cimport Context
from kernel cimport Expansion, Kernel, StateSpace

cdef enum:
    MAX_STATES = 1024
    FEW_STATES = 24  # up to this many, the matrix exponential of the states costs less than a quadrature

# Cleared matrices, in scratch memory.
cdef extern int blank_states(Context* ctx, int states, int dim, StateSpace* system) noexcept nogil
# Build it in scratch memory, for a kernel whose class is FINITE_STATE.
cdef extern int state_space(Context* ctx, const Kernel* kernel, StateSpace* system) noexcept nogil
# Copy a rows × columns block into a larger matrix.
cdef extern void place_block(int rows, int columns, const double* block, double* target, int stride) noexcept nogil
# Over a time `span` of dY = −rate·Y dt + scale dW: the transition minus I, and the covariance gained.
cdef extern int linear_transition(Context* ctx, int dim, const double* rate, const double* scale, double span,
                                  double* change, double* covariance) noexcept nogil
# out (n × dim × dim) = output·exp(−rate·lag_i)·noise.
cdef extern int system_values(Context* ctx, const StateSpace* system, Py_ssize_t n, const double* lag,
                              double* out) noexcept nogil

# Operations for any kernel that has `count_states` and `state_space`.
cdef extern int values_from_states(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* s,
                                   const double* lag, double* out, double* errors) noexcept nogil
cdef extern int covariance_from_states(Context* ctx, const Kernel* kernel, double t, Py_ssize_t n, const double* s,
                                       const double* u, double* out) noexcept nogil
cdef extern int expansion_from_states(Context* ctx, const Kernel* kernel, Expansion* expansion) noexcept nogil
cdef extern int symbol_from_states(Context* ctx, const Kernel* kernel, Py_ssize_t n, const double* frequencies,
                                   double complex* out) noexcept nogil
# Make a kernel finite, with these two operations and the last three above.
cdef extern void use_states(Kernel* kernel, double (*count)(const Kernel*, int) noexcept nogil,
                            int (*fill)(Context*, const Kernel*, StateSpace*) noexcept nogil) noexcept nogil
