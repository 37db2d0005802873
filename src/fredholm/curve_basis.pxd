# A curve in the Legendre basis of [t, T].
from context cimport Context
from curve cimport Curve
from weight cimport Weight

# A curve's basis functions on [t, T], in scratch memory.
cdef struct CurveBasis:
    Py_ssize_t first, count  # those that meet the interval
    int size, terms
    bint polynomial          # one piece, so `size` terms miss nothing
    double* coefficients     # count × size
    double* products         # count × terms: ⟨function i, function i + j⟩

cdef extern bint curve_is_zero(const Curve* curve) noexcept nogil
# The first and last pieces that share more than a point with [t, T].
cdef extern void pieces_within(const Curve* curve, double t, double T, int* first, int* last) noexcept nogil
# out[i·terms + k] is the coefficient of e_k((s − low)/(high − low)) in the piece's basis function i.
# Returns the index of the first of those functions.
cdef extern Py_ssize_t piece_coefficients(const Curve* curve, int piece, double low, double high,
                                          double* out) noexcept nogil
cdef extern int basis_project(Context* ctx, const Curve* curve, double t, double T, int size,
                              CurveBasis* basis) noexcept nogil
# For `count` scenarios from `first`: rows (count·columns × size·rank) are the coefficients of each column of
# Rᵀg, and missed (count) the squared norm that they miss.
cdef extern int project_scenarios(Context* ctx, const Curve* curve, const CurveBasis* basis,
                                  const Weight* weight, Py_ssize_t first, int count, double* rows,
                                  double* missed) noexcept nogil
# out (basis.count × rank) = one column of Rᵀg, by basis function. Columns are counted through the scenarios.
cdef extern void weigh_column(const Curve* curve, const CurveBasis* basis, const Weight* weight,
                              Py_ssize_t column, double* out) noexcept nogil
# In doubles, for both projections.
cdef extern double basis_workspace(const Curve* curve, double size) noexcept nogil
