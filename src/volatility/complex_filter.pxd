# A piecewise polynomial curve on [0, T] passed through the filter exp(−z·τ), exactly, for any complex z with
# Re z ≥ 0.
from context cimport Context
from curve cimport MAX_TERMS, Curve

cdef enum:
    MAX_DEPTH_OF_RATIOS = 80

# The curve in the orthonormal Legendre polynomials of each piece's own unit interval.
cdef struct Pieces:
    int count, terms
    double* widths
    double* coefficients  # count × terms
    double* functions     # count × terms × terms: the same for each of the curve's basis functions on the piece
    Py_ssize_t* first     # the index of the first of those
    double norm           # ∫ curve²
    double steps[MAX_DEPTH_OF_RATIOS]  # ∫e_l = steps[l]·e_(l+1) − steps[l − 1]·e_(l−1)
    double ends[MAX_TERMS]             # e_l(1)

# A run along the curve, forwards or backwards in time, of  y′ = curve + input − z·y  from y = start.
cdef struct Run:
    double complex rate, start
    double complex input, output  # constants added to the curve: as it drives y, and as it weighs y
    bint backwards

    double complex form      # ∫ (curve + output)·y
    double complex load      # ∫ (curve + output)·exp(−z·τ), with τ the time run so far
    double complex end       # y at the end of the run
    double complex decay     # exp(−z·T)
    double complex integral  # ∫ y

# Room in kept memory for any T.
cdef extern int pieces_open(Context* ctx, const Curve* curve, Pieces* pieces) noexcept nogil
cdef extern double pieces_memory(const Curve* curve) noexcept nogil  # in doubles
cdef extern void pieces_cut(const Curve* curve, double T, Pieces* pieces) noexcept nogil
# Unless `coefficients` (count × terms) is NULL, `weight` times those of y is added to it.
cdef extern void run_filter(const Pieces* pieces, Run* run, double complex weight,
                            double complex* coefficients) noexcept nogil
