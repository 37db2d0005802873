# Gauss rules on [0, 1], and the orthonormal polynomials that vanish at all of a rule's nodes but one.
# In that basis the coefficient of a smooth function is its value at a node times the root of the weight.
from context cimport Context

cdef enum:
    MAX_NODAL_SIZE = 64

cdef struct NodalRule:
    int size
    double* nodes
    double* weights
    double* leading  # the leading coefficient of each polynomial

# The rules of one call, in scratch memory. Each is computed when it is first asked for.
cdef struct NodalRules:
    NodalRule rules[MAX_NODAL_SIZE + 1]
    double* unused

cdef extern int nodal_rules_open(Context* ctx, NodalRules* table) noexcept nogil
cdef extern const NodalRule* nodal_rule(NodalRules* table, int size) noexcept nogil
# out (size × count) = each polynomial at each x, times factors[i] at x[i]. `factors` is overwritten.
cdef extern void nodal_values(const NodalRule* rule, int count, const double* x, double* factors,
                              double* out) noexcept nogil
