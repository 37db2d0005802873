# The transform of V along one contour, which gives densities, tails and payoffs at many points.
from context cimport Context
from spectrum cimport Spectrum

cdef struct Estimate:
    double value, error

# The hyperbola s(u) = vertex + scale·(sin(bend)·(cosh u − 1) + i·cos(bend)·sinh u), for u ≥ 0.
cdef struct Path:
    double vertex, scale, bend

cdef struct Node:
    double log_size, phase  # of E[exp(sV)]·exp(−s·x)·ds/du at the contour's own x, over its value at the vertex
    double lean, height     # s − vertex
    double log_radius, angle  # of s/vertex
    double relative_error

cdef struct Contour:
    int count
    Node* nodes
    double vertex, x
    double log_scale  # what the nodes are relative to

# The path through `vertex` ≠ 0, where V tilted by exp(vertex·V) has this deviation. It leans to the right if it
# is to serve positive x, and to the left otherwise, by less for a high `order`.
cdef extern Path path_through(const Spectrum* spectrum, double vertex, double deviation, bint positive,
                              double order) noexcept nogil
# In kept memory, for the points from x up and the orders from `order` up.
cdef extern int contour_build(Context* ctx, Contour* contour, const Spectrum* spectrum, Path path, double x,
                              double order) noexcept nogil
# E[(V − x)₊^(order − 1)] if the vertex is positive, and else E[(x − V)₊^(order − 1)].
# The order 1 gives a probability, and 0 the density.
cdef extern Estimate contour_integral(const Contour* contour, double x, double order) noexcept nogil
# In doubles, for building one contour and keeping it.
cdef extern double contour_workspace() noexcept nogil
