# The part of ∫r over a compounded period that is too fine for the mesh. It is the sum of many small chi-squares,
# whose mean and variance are known from tr C and tr C², where C is the covariance of the period's own noise.
from bond_forms cimport Remainder
from bond_system cimport BondSystem
from context cimport Context
from curve cimport Curve
from expiry_loadings cimport ExpiryLoadings
from lag_mesh cimport MeshSetting

# For the period that the first `nodes` of the future mesh span, whose length is `span`, and for m columns.
cdef extern int period_remainder(Context* ctx, const BondSystem* system, int nodes, double span, int m,
                                 Remainder* remainder, double* variance_error) noexcept nogil
# ∫|Rᵀg|² over [expiry, end], less what the first `nodes` of the mesh hold of it.
cdef extern double missed_mean_square(Context* ctx, const MeshSetting* setting, const ExpiryLoadings* loadings,
                                      const Curve* curve, Py_ssize_t scenario, double end,
                                      int nodes) noexcept nogil
