# The law of a log price at one expiry, as the Fourier inversion sees it: a callback for log E (S_T/F)^u.
from libc.math cimport INFINITY, exp

from context cimport Context

# One value of a logarithmic transform. The asker fills in the first group.
cdef struct Node:
    double complex u
    double complex w         # the weight on ∫X², which is 0 for prices
    double tolerance         # refine until `node_excess` is at most 1, if possible
    double level, floor      # the error counts in proportion to |E| ÷ exp(level), plus the floor
    double complex* slopes   # NULL, or where to write the derivatives of the value in the model's parameters

    double complex value     # +∞, with no error, at a real u and w where the moment is infinite
    double error             # infinite where there is no estimate, and then the value means nothing

# Evaluate a few nodes, which are alike in difficulty. All of them ask for slopes, or none. A u that is not real
# lies on a line Re u = x that is in [0, 1], or where the value at x has been found finite.
ctypedef int (*LogMoments)(Context* ctx, void* model, int count, Node* nodes) noexcept nogil

cdef struct Marginal:
    LogMoments evaluate
    void* model
    double T
    int slopes         # how many derivatives to carry, or 0
    const double* units  # NULL, or what each is multiplied by before its error counts like the value's
    bint closed_form   # more digits then cost next to nothing, and are taken


cdef inline void node_open(Node* node, double complex u, double complex w, double tolerance) noexcept nogil:
    """Ask for an absolute error of `tolerance` in the logarithm, and no slopes."""
    node.u, node.w, node.tolerance = u, w, tolerance
    node.level, node.floor, node.slopes = -INFINITY, 0, NULL


cdef inline double node_excess(const Node* node) noexcept nogil:
    """The error that counts ÷ the tolerance. A NaN counts as infinite."""
    if node.error == 0:
        return 0
    if not node.error < INFINITY:
        return INFINITY
    return node.error * (exp(min(node.value.real + node.error - node.level, 0.0)) + node.floor) / node.tolerance
