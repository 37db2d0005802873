# A weighted sum of clusters' logarithmic transforms, refined as one quantity. A model's own transform has
# weights of 1, and a derivative has those of its stencil.
from assets_model cimport Argument, Cluster
from cluster_mean cimport MeanTables
from cluster_riccati cimport ClusterStates
from context cimport Context
from marginal cimport Node
from noise_tables cimport LEVELS, NoiseBasis

cdef enum:
    MAX_BATCH = 32

cdef struct Term:
    const Cluster* cluster
    double weight
    double share           # what multiplies those of its errors that are smooth in the parameters
    NoiseBasis* basis      # NULL if it has no noise
    ClusterStates system   # if `has_states`
    bint has_states
    MeanTables* means[LEVELS]

cdef struct ClusterSum:
    int count
    Term* terms
    int states  # the most of any term, or −1 if some term has no Riccati equations

# Give up to MAX_BATCH nodes their values and errors, at points that share their T.
cdef extern int cluster_sum(Context* ctx, ClusterSum* total, int count, const Argument* points,
                            Node* nodes) noexcept nogil
