# The law at an expiry of the bonds of one schedule. With a vector ζ_c of standard normals for each column of X,
#     bond i ÷ its forward price = exp(−q_i)/E exp(−q_i),   q_i = Σ_c ζ_cᵀ·A_i·ζ_c + 2·b_ic·ζ_c.
# Bond 0 matures at the expiry itself, so q_0 = 0. Weighting by exp(−q_i) gives bond i's own forward measure.
from bond_system cimport BondSystem
from context cimport Context
from expiry_loadings cimport ExpiryLoadings

# What a mesh misses of the noise within a compounded period, which is many small chi-squares.
cdef struct Remainder:
    double mean, variance
    double third  # a lower estimate of its third cumulant

cdef struct BondForms:
    int count, normals, columns
    Py_ssize_t derivatives
    double* squares       # A: count × normals × normals, and then each derivative of it
    double* linears       # b: count × columns × normals, likewise
    double least          # a bound under the last q where the forms do not show it, or −∞
    double* log_means     # log E exp(−q_i)
    # Under its own measure ζ_c is means_ic + spreads_i·(standard normals).
    double* means         # count × columns × normals
    double* spreads       # count × normals × normals

# In scratch memory; the caller has set `count` and `columns`.
# nodes[i] counts the future mesh's nodes up to bond i. The remainder, unless it is NULL, joins
# the last bond as one more normal. The normals come in falling order of their weight in the last bond.
cdef extern int bond_forms_build(Context* ctx, const BondSystem* system, const ExpiryLoadings* loadings,
                                 const int* nodes, const Remainder* remainder, BondForms* forms) noexcept nogil
# Var q_i
cdef extern double form_variance(const BondForms* forms, int i) noexcept nogil


cdef inline int square_size(const BondForms* forms) noexcept nogil:
    return forms.normals * forms.normals


cdef inline Py_ssize_t linear_size(const BondForms* forms) noexcept nogil:
    return <Py_ssize_t> forms.columns * forms.normals
