# The curve's part of the exponent: q = ⟨Rᵀg, (I + A)⁻¹·Rᵀg⟩, summed over the columns of g.
from context cimport Context
from curve cimport Curve
from factorisation cimport Factorisation
from ladder cimport Ladder
from weight cimport Weight

# A curve's basis functions on [t, T], in scratch memory.
cdef struct CurveBasis:
    Py_ssize_t first, count  # those that meet the interval
    int size, terms
    bint polynomial          # one piece, so `size` terms miss nothing
    double* coefficients     # count × size
    double* products         # count × terms: ⟨function i, function i + j⟩

cdef extern int basis_project(Context* ctx, const Curve* curve, double t, double T, int size,
                              CurveBasis* basis) noexcept nogil
# For `count` scenarios from `first`: rows (count·columns × size·rank) are the coefficients of each column of
# Rᵀg, and missed (count) the squared norm that they miss.
cdef extern int project_scenarios(Context* ctx, const Curve* curve, const CurveBasis* basis,
                                  const Weight* weight, Py_ssize_t first, int count, double* rows,
                                  double* missed) noexcept nogil
# Add −q to `values` and its error to `errors`, for each scenario. If `rtol` > 0, stop at the first scenarios
# that miss it, and set `done` to how many were handled.
cdef extern int add_mean_terms(Context* ctx, const Factorisation* factorisation, const Ladder* ladder,
                               const Weight* weight, const Curve* curve, double t, double T, double rtol,
                               double* values, double* errors, Py_ssize_t* done) noexcept nogil
cdef extern bint curve_is_zero(const Curve* curve) noexcept nogil
# Complete the ladder's `error` for q, whose rungs differ from the top one by up to `spread`.
# False if the top rung is better left as it is; the error is then that rung's.
cdef extern bint trust_mean(double edge, double missed, double spread, double* error) noexcept nogil
