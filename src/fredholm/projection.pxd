# The covariance on [t, T] in the Legendre basis, one independent block of the kernel at a time.
# It lives in kept memory, and is extended or moved to another T on demand. After a failure it may be asked again.
from context cimport Context
from kernel cimport Kernel, Variation
from ladder cimport Ladder, Powers

cdef enum:
    MAX_UNKNOWNS = 4096  # terms × rank of w

# How a block's matrix is found.
cdef enum Assembly:
    SELF_SIMILAR = 0
    CLOSED_FORM = 1
    CONDITIONED_BROWNIAN = 2
    FROM_MOMENTS = 3
    FROM_KERNEL = 4      # by quadrature over a triangle
    FROM_COVARIANCE = 5  # likewise

cdef struct Block:
    const Kernel* kernel
    const Block* source  # itself, or another block of the same kernel, whose numbers it shares
    int offset           # its first column in `mix`
    Assembly assembly
    double root_scale    # a self-similar block's numbers are for the unit interval, and this converts them
    int size, capacity   # the size is 0 while it holds nothing
    double T
    double* matrix       # the lower triangle of (size·dim)², by degree first
    double* trace        # dim × dim
    double square        # tr C², or −1 if it is not known
    double square_error
    double defect        # the absolute error of quadrature in the trace and the leading entries
    Variation variation
    double varied_until

# What a ladder extrapolates.
cdef enum:
    AFTER_TRACE = 0   # the log determinant with tr C put back
    AFTER_SQUARE = 1  # and with tr C² too
    MEAN_TERM = 2

cdef struct Projection:
    const Kernel* kernel
    double t, T
    double latest     # a caller that will move T may set the last here, so that the kernel is examined once
    int count
    Block* blocks
    double* mix
    double* overlaps  # tr(C_a·C_b) when every block is self-similar, else NULL
    int largest       # the most terms worth assembling
    bint frozen       # shared between threads: nothing may be assembled any more
    Ladder ladders[3]

cdef extern int projection_open(Context* ctx, Projection* projection, const Kernel* kernel,
                                double t) noexcept nogil
# Before it is assembled, take from `other` the blocks that they have in common. Both must then keep the T and the
# size that `other` has reached, and `other` must outlive it.
cdef extern void projection_borrow(Projection* projection, const Projection* other) noexcept nogil
# Have at least `size` terms on [t, T].
cdef extern int projection_reach(Context* ctx, Projection* projection, double T, int size) noexcept nogil
# The powers of 1/size in the error of one of the three above, and the ladder that removes them.
cdef extern void projection_powers(const Projection* projection, int purpose, Powers* powers) noexcept nogil
cdef extern const Ladder* projection_ladder(Projection* projection, int purpose, int size) noexcept nogil
# The part of the trace that `size` terms miss and that does not fall as the kernel's orders say. A stiff or
# undeclared rough part shows here long before the ladder of the determinant sees it.
cdef extern double unexplained_trace(const Block* block, double t, int size) noexcept nogil
# The fewest terms that can follow the fastest oscillation of any block. The projection must have reached its T.
cdef extern double resonant_size(const Projection* projection) noexcept nogil


cdef inline bint resolves_oscillation(const Block* block, double span, double size) noexcept nogil:
    """In the middle of the interval, e_k has the angular frequency 2k/span."""
    return 2 * size >= block.variation.frequency * span
