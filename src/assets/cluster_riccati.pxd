# A cluster's share of the joint transform by the matrix Riccati equations, which are exact for a kernel with
# finitely many states. With one matrix exponential they are those of the classical Wishart model.
from assets_model cimport Argument, Cluster
from context cimport Context

# dY = −rate·Y dt + noise dW and x = mean + output·Y, in scratch memory.
cdef struct ClusterStates:
    int states
    double* rate    # states × states
    double* noise   # states × dim
    double* output  # outputs × states

# The number of states, or +∞ if some block has no finite number.
cdef extern double count_cluster_states(Context* ctx, const Cluster* cluster) noexcept nogil
cdef extern int cluster_states(Context* ctx, const Cluster* cluster, ClusterStates* system) noexcept nogil
# The logarithm, which is +∞ where the mean is not finite, and its error from rounding.
cdef extern int cluster_riccati(Context* ctx, const Cluster* cluster, const ClusterStates* system,
                                const Argument* at, double complex* value, double* error) noexcept nogil
