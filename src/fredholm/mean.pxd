# The curve's part of the exponent: q = ⟨Rᵀg, (I + A)⁻¹·Rᵀg⟩, summed over the columns of g.
from context cimport Context
from curve cimport Curve
from curve_basis cimport CurveBasis, basis_project, curve_is_zero, project_scenarios
from factorisation cimport Factorisation
from ladder cimport Ladder
from weight cimport Weight

# Add −q to `values` and its error to `errors`, for each scenario. If `rtol` > 0, stop at the first scenarios
# that miss it, and set `done` to how many were handled.
cdef extern int add_mean_terms(Context* ctx, const Factorisation* factorisation, const Ladder* ladder,
                               const Weight* weight, const Curve* curve, double t, double T, double rtol,
                               double* values, double* errors, Py_ssize_t* done) noexcept nogil
# Complete the ladder's `error` for q, whose rungs differ from the top one by up to `spread`. `missed` is the
# squared norm of the curve that the top rung misses. False if that rung is better left as it is; the error is then
# its own.
cdef extern bint trust_mean(double edge, double missed, double spread, double* error) noexcept nogil
# In doubles.
cdef extern double mean_workspace(const Curve* curve, double size) noexcept nogil
