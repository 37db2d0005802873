# The hazard that the survival probability shows, −∂ log S/∂T, for λ = tr(XᵀQX) alone: its least value on each
# cell of a grid. Survival falls where the shift is no less than minus that.
from context cimport Context
from rate_model cimport RateModel

cdef struct HazardCells:
    Py_ssize_t count
    double* starts  # ascending from t; the last cell ends at the last maturity
    double* least
    double* errors

# In scratch memory, for one scenario. Each interval up to one of the increasing T gets `each` equal cells, or
# more for a kernel that oscillates. They are divided again at the knots of the forward curve.
cdef extern int hazard_cells(Context* ctx, const RateModel* model, const double* Q, Py_ssize_t count,
                             const double* T, int each, HazardCells* cells) noexcept nogil
