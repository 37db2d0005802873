# Integrals of a section's table, by Gauss rules that are exact for its panels.
from context cimport Context
from curve cimport Curve
from resolvent cimport Resolvent
from section cimport Section

# out (columns × size·rank) = the coefficients of each column of Rᵀf on `size` terms, or on Nyström's nodes.
cdef extern int section_project(Context* ctx, const Section* f, int size, double* out) noexcept nogil
# out (f.columns × h.columns) = ⟨f, w·h⟩, and the errors that the two tables leave in it.
cdef extern int section_product(Context* ctx, const Section* f, const Section* h, double* out,
                                double* errors) noexcept nogil
# out (scenarios × f.columns × m) = ⟨f, w·g⟩.
cdef extern int section_curve_product(Context* ctx, const Section* f, const Curve* curve,
                                      double* out) noexcept nogil
# out (scenarios·m × nodes·rank) = each column of Rᵀg at Nyström's nodes, with the roots of their weights.
cdef extern int curve_at_nodes(Context* ctx, const Resolvent* resolvent, const Curve* curve, Py_ssize_t first,
                               int count, double* out) noexcept nogil
