# The Riccati route to a factor's transform: for a mixture, the choice of how many exponentials.
from complex_filter cimport Pieces
from context cimport Context
from curve cimport Curve
from dynamics cimport Problem
from marginal cimport Node
from realisation cimport Realisation, Solver

cdef enum:
    COUNTS = 9  # of exponentials for each mixture, that are tried

# It lives in kept memory, and is built on demand.
cdef struct StatesRoute:
    double span, weight  # what the realisations are for
    Realisation* realisations[COUNTS]
    int hint             # the count to try first
    bint fell_short      # the solver has declined a node or lost it to rounding, since this was last cleared
    double pieces_T
    Pieces* pieces

cdef extern void states_open(StatesRoute* route) noexcept nogil
# The doubles that it keeps for one span, without slopes.
cdef extern double states_memory(const Curve* x0) noexcept nogil
# Improve the node, if this solver can.
cdef extern int by_states(Context* ctx, const Problem* problem, StatesRoute* route, Solver solver,
                          Node* node) noexcept nogil
