# Interpolation on a rectangle of integer points, which takes its samples one at a time where they help most.
# The error is measured under a weight that falls exponentially along each side.
from context cimport Context

cdef enum:
    MAX_NODES = 28  # on a side

# Weighted Leja nodes among the points 0 … points − 1, and Newton's basis on them. Basis function i is 1 at node
# i and 0 at the earlier ones, and times the weight it is nowhere larger than at its node.
cdef struct Side:
    int points, nodes
    int node[MAX_NODES]
    double* weight  # points
    double* basis   # MAX_NODES × points

# A sum of products of the sides' basis functions (i, j), with j < height[i]. The heights never increase.
cdef struct Interpolant:
    Side across, up
    int layers
    int height[MAX_NODES + 1]
    double complex* surplus  # layers × MAX_NODES × MAX_NODES: each sample less what the earlier ones predicted
    double* impact           # its modulus times the weight

# In scratch memory. The falls are those of the weight's logarithm from one point to the next.
cdef extern int interpolant_open(Context* ctx, Interpolant* fit, int layers, int columns, double column_fall,
                                 int rows, double row_fall) noexcept nogil
# List the i whose terms (i, height[i]) are expected to exceed `threshold` in the first layer, or `later_threshold`
# in another, and return how many there are.
cdef extern int interpolant_wanted(Interpolant* fit, double threshold, double later_threshold,
                                   int* wanted) noexcept nogil
# Add such a term, from one value for each layer at (across.node[i], up.node[height[i]]).
cdef extern void interpolant_add(Interpolant* fit, int i, const double complex* values) noexcept nogil
# The weighted size expected of the terms that are left out.
cdef extern double interpolant_error(const Interpolant* fit, int layer) noexcept nogil
# The values at every row of one column.
cdef extern void interpolant_column(const Interpolant* fit, int layer, int column, double* real,
                                    double* imaginary) noexcept nogil
