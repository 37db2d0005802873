# One polynomial piece of a function of time: its Legendre coefficients, and how far it is from the function.
from context cimport Context
from curve cimport MAX_TERMS

cdef enum:
    # The three terms past those that are kept measure the error: both parities, and one against a chance zero.
    PIECE_NODES = MAX_TERMS + 3

cdef struct PieceRule:
    const double* points                        # Chebyshev's, on [0, 1] with both ends
    double to_legendre[PIECE_NODES * PIECE_NODES]  # from the values there to the coefficients of the e_k

# Samples on an even grid. They show a feature that falls between the nodes of a wide piece.
cdef struct Probes:
    Py_ssize_t count
    double first, step
    double* values  # count × width

cdef struct Piece:
    double low, high
    Py_ssize_t width
    double* coefficients  # PIECE_NODES × width

# The rule keeps some scratch memory.
cdef extern int piece_rule(Context* ctx, PieceRule* rule) noexcept nogil
# The PIECE_NODES times at which to sample. The ends are just inside, on the piece's own side of a jump.
cdef extern void piece_times(const PieceRule* rule, const Piece* piece, double* times) noexcept nogil
cdef extern void piece_fit(Context* ctx, const PieceRule* rule, Piece* piece, const double* values) noexcept nogil
# The largest coefficient past MAX_TERMS.
cdef extern double piece_tail(const Piece* piece) noexcept nogil
# The largest distance from the probes that the piece covers.
cdef extern double piece_distance(const Piece* piece, const Probes* probes) noexcept nogil
# Zero the trailing terms that are noise, or under `negligible`. Returns how many are left, from 1 to MAX_TERMS.
cdef extern int piece_trim(Piece* piece, double negligible) noexcept nogil
