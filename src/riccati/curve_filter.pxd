# A piecewise polynomial g on [t, T] against decaying exponentials, exactly, for rates of any size.
from context cimport Context
from curve cimport Curve

# The curve's columns from `first`, counted through its scenarios, each reduced to the scalar ⟨direction, g⟩.
cdef struct Columns:
    const Curve* curve
    const double* direction  # one entry for each of the curve's rows
    Py_ssize_t first
    int count

cdef struct Filtered:
    double* from_start  # columns × rates: ∫ g(s)·exp(−rate·(s − t)) ds
    double* from_end    # columns × rates: ∫ g(s)·exp(−rate·(T − s)) ds
    double* pairs       # columns × rates: ∫∫ g(s)·g(u)·exp(−rate·|s − u|) ds du
    double* norms       # columns: ∫ g²

# In scratch memory. The n rates are positive and ascending.
cdef extern int filter_curve(Context* ctx, const Columns* columns, double t, double T, int n, const double* rates,
                             Filtered* out) noexcept nogil
# In doubles.
cdef extern double filter_workspace(double columns, double rates) noexcept nogil
