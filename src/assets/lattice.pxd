# The Fourier coefficients of a law on its frame's box:
#     φ(j, k) = E exp(2πi·(j·x + k·y)),   |j| ≤ columns, 0 ≤ k ≤ rows,
# where x and y are the distances from the box's centre over its lengths. Each further layer holds the
# derivative in one parameter.
from context cimport Context
from plane cimport Frame, Plane

# How fast a payoff's own coefficients fall, which decides what an error in φ costs.
cdef enum Payoff:
    KINKED = 0
    DISCONTINUOUS = 1

cdef struct Lattice:
    const Plane* plane
    Frame frame
    Payoff payoff
    double allowed   # the error of all the patches together
    double budget    # and of the one at hand
    int columns, rows
    double* values   # layers × (2·columns + 1) × 2 × (rows + 1): for each j the real parts, then the imaginary
    double* errors   # of the mean of a payoff in [0, 1], for each layer

# Fit the frame and compute the coefficients, in scratch memory.
cdef extern int lattice_build(Context* ctx, const Plane* plane, Payoff payoff, double tolerance,
                              Lattice* lattice) noexcept nogil


cdef inline double layer_weight(const Lattice* lattice, int layer) noexcept nogil:
    """What makes a layer's error count like the value's."""
    return 1 if layer == 0 else 1 / lattice.plane.loss


cdef inline double largest_error(const Lattice* lattice, const double* errors) noexcept nogil:
    cdef double largest = errors[0]
    cdef int layer
    for layer in range(1, lattice.plane.layers):
        largest = max(largest, layer_weight(lattice, layer) * errors[layer])
    return largest


cdef inline double* lattice_column(const Lattice* lattice, int layer, int j) noexcept nogil:
    cdef Py_ssize_t index = <Py_ssize_t> layer * (2 * lattice.columns + 1) + lattice.columns + j
    return lattice.values + 2 * index * (lattice.rows + 1)
