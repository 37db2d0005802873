# Undiscounted European options on one or two assets.
from assets_model cimport Assets
from context cimport Context
from plane_put cimport Combination
from nearby_models cimport Moves

# Options with equal T that follow one another share their work.
cdef struct PairOptions:
    Combination on
    bint is_call
    const double* weights  # d, of which one or two are not 0
    Py_ssize_t count
    const double* strike
    const double* T
    const double* forward  # count × d

cdef struct PairResults:
    double* values
    double* errors  # each covers the value, each delta times its forward, and each slope over SLOPE_LOSS
    double* scales  # the larger of the weighted forwards, which the tolerance is relative to
    double* deltas  # count × d, or NULL
    double* slopes  # count × the number of moves

cdef extern int pair_prices(Context* ctx, const Assets* model, const PairOptions* options, Moves moves,
                            double tolerance, PairResults results) noexcept nogil
