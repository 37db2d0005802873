# The operator I + A on [t, T], with A = 2·Rᵀ·C·R and w = R·Rᵀ, factorised at whatever sizes are asked for.
from context cimport Context
from curve cimport Curve, curve_piece
from factorisation cimport Factorisation, Operator
from kernel cimport Kernel, Variation
from projection cimport Projection
from transform cimport Method
from weight cimport Weight

cdef enum:
    SHELF_SIZE = 16   # more than the standard sizes up to the largest
    KEPT_RULES = 128  # a convention: a larger rule costs little beside what it integrates

# I + A at one size: on Legendre terms, or on Nyström's nodes.
cdef struct Level:
    Factorisation factorisation
    bint last            # no larger level can be had
    double trace         # of the whole of A
    double unexplained   # the trace that the level misses, beyond what the kernel's roughness explains
    double end_edge      # the edge of what is missed at the ends, where polynomials resolve 1/size²

# Levels that outlive their use. Their factors are in the kept memory of the contexts that made them.
cdef struct Shelf:
    int count
    Level levels[SHELF_SIZE]

# Gauss rules on [0, 1], made in kept memory when they are first needed: n nodes and then n weights.
cdef struct GaussRules:
    double* by_size[KEPT_RULES]

cdef struct Resolvent:
    const Kernel* kernel
    Weight weight
    double t, T            # T may be lowered between uses, if there is no shelf
    const Method* method   # its rtol, and its nodes if it is Nyström's
    Variation variation
    Projection projection
    Shelf* shelf           # or NULL
    GaussRules* rules

# Checks its arguments. What it holds is in scratch memory, and it must not be moved.
cdef extern int resolvent_open(Context* ctx, Resolvent* resolvent, const Kernel* kernel, const double* w, double t,
                               double T, const Method* method, Shelf* shelf) noexcept nogil
# The least size that can follow the kernel's oscillation.
cdef extern int resolving_size(const Resolvent* resolvent) noexcept nogil
# The size to start from, and the size to try after one whose error was `excess` times too large.
cdef extern int first_level_size(const Resolvent* resolvent) noexcept nogil
cdef extern int next_level_size(const Resolvent* resolvent, int size, double excess) noexcept nogil
# A in scratch memory, on at most `size` terms or on Nyström's nodes.
cdef extern int resolvent_operator(Context* ctx, Resolvent* resolvent, int size, Operator* operator) noexcept nogil
# From the shelf, or else factorised in scratch memory.
cdef extern int resolvent_level(Context* ctx, Resolvent* resolvent, int size, Level* level) noexcept nogil
# log L and its error for each scenario, given φ and its error. `met` receives whether all are within rtol;
# if not, the values are incomplete.
cdef extern int resolvent_transform(Context* ctx, Resolvent* resolvent, const Curve* curve, double phi,
                                    double phi_error, double* values, double* errors, bint* met) noexcept nogil
# The n nodes and then the n weights of a Gauss rule on [0, 1], perhaps in scratch memory.
cdef extern const double* gauss_rule(Context* ctx, const Resolvent* resolvent, int n) noexcept nogil
cdef extern bint on_nodes(const Resolvent* resolvent) noexcept nogil


cdef inline bint is_trivial(const Resolvent* resolvent) noexcept nogil:
    """Whether A is 0."""
    return resolvent.T == resolvent.t or resolvent.weight.rank == 0


cdef inline bint has_one_piece(const Resolvent* resolvent, const Curve* curve) noexcept nogil:
    """Whether the curve is one polynomial on [t, T]."""
    cdef int next = curve_piece(curve, resolvent.t) + 1
    return next == curve.pieces or curve.knots[next] >= resolvent.T
