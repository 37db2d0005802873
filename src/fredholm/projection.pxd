# The covariance on [t, T] in the Legendre basis, one independent block of the kernel at a time.
# It lives in kept memory, and is extended or moved to another T on demand.
from context cimport Context
from kernel cimport Kernel
from ladder cimport Ladder

cdef enum:
    MAX_UNKNOWNS = 4096  # terms × rank of w

cdef struct Block:
    const Kernel* kernel
    Block* source      # itself, or an earlier block of the same kernel, whose numbers it shares
    int offset         # its first column in `mix`
    bint self_similar  # then the numbers are for the unit interval, and `root_scale` converts them
    double root_scale
    int size, capacity
    double* matrix     # the lower triangle of (size·dim)², by degree first
    double* trace      # dim × dim
    double square      # tr C², or −1 if it is not known
    double defect      # the absolute error of quadrature in the trace and the leading entries

# What a ladder extrapolates.
cdef enum:
    AFTER_TRACE = 0   # the log determinant with tr C put back
    AFTER_SQUARE = 1  # and with tr C² too
    MEAN_TERM = 2

cdef struct Projection:
    const Kernel* kernel
    double t, T
    int count
    Block* blocks
    double* mix
    double* overlaps  # tr(C_a·C_b) when every block is self-similar, else NULL
    int largest       # the most terms worth assembling
    bint frozen       # shared between threads: nothing may be assembled any more
    Ladder ladders[3]

cdef extern int projection_open(Context* ctx, Projection* projection, const Kernel* kernel,
                                double t) noexcept nogil
# Have at least `size` terms on [t, T].
cdef extern int projection_reach(Context* ctx, Projection* projection, double T, int size) noexcept nogil
cdef extern const Ladder* projection_ladder(Projection* projection, int purpose, int size) noexcept nogil
# The part of the trace that `size` terms miss and that does not fall as the kernel's orders say. A stiff or
# undeclared rough part shows here long before the ladder of the determinant sees it.
cdef extern double unexplained_trace(const Block* block, double t, int size) noexcept nogil
