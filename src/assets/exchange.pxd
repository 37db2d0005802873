# Options to exchange one product of prices for another, by the one-dimensional inversion along a line in the
# simplex. Vanillas and cross rates are the simplex's edges.
from assets_model cimport Assets
from context cimport Context
from european cimport Contracts, Quote, Results
from joint cimport Joint
from nearby_models cimport Moves

cdef enum:
    CASH = -1  # in place of an asset's index

# Quotes on S[asset]/S[per] under the measure of `per`, for indices among the joint's assets.
cdef extern int ratio_quotes(Context* ctx, Joint* joint, int asset, int per, double T, Quote quote,
                             Contracts contracts, double tolerance, Results results) noexcept nogil
# Black volatilities of the same, for indices among the model's assets. Quotes with equal T that follow one another
# share their work.
cdef extern int ratio_volatilities(Context* ctx, const Assets* model, int asset, int per, Moves moves,
                                   Contracts contracts, const double* T, double tolerance,
                                   Results results) noexcept nogil
# E (Π (S/F)^bought − ratio·Π (S/F)^sold)⁺ for each ratio. Both lists of d exponents lie in the simplex.
cdef extern int geometric_exchange(Context* ctx, const Assets* model, const double* bought, const double* sold,
                                   double T, Py_ssize_t count, const double* ratios, double tolerance,
                                   double* values, double* errors) noexcept nogil
