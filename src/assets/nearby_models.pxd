# A derivative in one parameter as a weighted sum of nearby models.
from assets_model cimport Assets
from context cimport Context

cdef enum:
    MAX_NEARBY = 3

cdef enum Owner:
    OF_KERNEL = 0       # counted as in kernel_parameters.pxd
    OF_MEAN = 1         # g0's values
    OF_CORRELATION = 2  # `leverage`, or `rho`

# The parameter: one entry, or `count` consecutive entries of g0 that move together.
cdef struct Move:
    Py_ssize_t owner, index, count

cdef struct Moves:
    int count
    const Move* moves

# None of its models is the one at the centre, whose zeros or equal kernels may give it a simpler structure, and
# with that another error.
cdef struct Nearby:
    int count
    Assets models[MAX_NEARBY]
    double weights[MAX_NEARBY]

# How many entries an owner has.
cdef extern Py_ssize_t entry_count(const Assets* model, Py_ssize_t owner) noexcept nogil
# For expiries up to `horizon`, with `share` times the parameter's usual step. The models are in scratch memory.
cdef extern int nearby_build(Context* ctx, const Assets* model, Move move, double horizon, double share,
                             Nearby* nearby) noexcept nogil
