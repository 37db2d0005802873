# The Galerkin route to a factor's transform: the choice of level.
from context cimport Context
from dynamics cimport Problem
from legendre_level cimport Level
from marginal cimport Node
from projection cimport Projection
from szego cimport Symbol

cdef enum:
    LEVELS = 14  # of the sizes 16, 24, 32, 48, … 1536

# It lives in kept memory, and is built on demand.
cdef struct LegendreRoute:
    Projection* projections  # the kernel's, and then those of its nudged copies
    Level* levels[LEVELS]
    int hint                 # the level to try first
    bint curve_limited       # the last search was held back by the pieces of x0
    double symbol_T
    Symbol symbol            # the kernel's at that T

cdef extern void legendre_open(LegendreRoute* route) noexcept nogil
# Improve the nodes with levels under `end`. If `hasty`, stop as soon as those look unlikely to be enough.
cdef extern int by_legendre(Context* ctx, const Problem* problem, LegendreRoute* route, int end, bint hasty,
                            int count, Node* const* nodes) noexcept nogil
# Mark the nodes whose moment the lowest level already shows to be infinite. The others get its value and error.
cdef extern int screen_moments(Context* ctx, const Problem* problem, LegendreRoute* route, int count,
                               Node* const* nodes) noexcept nogil
# The number of levels that are worth trying if there is no other route.
cdef extern int levels_when_alone(const Problem* problem) noexcept nogil
# The doubles of memory that the levels under `end` take, without slopes.
cdef extern double legendre_workspace(int end) noexcept nogil
# About the size at which the series in 1/size starts to converge for this node.
cdef extern double least_size(Context* ctx, const Problem* problem, LegendreRoute* route,
                              const Node* node) noexcept nogil


cdef inline int level_size(int level) noexcept nogil:
    return (24 if level % 2 else 16) << (level // 2)
