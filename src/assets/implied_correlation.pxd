# The correlation at which two lognormal assets give an option on their weighted sum its price.
from context cimport Context
from recipe cimport Recipe

# `deviations` are those of the two log prices, and `price_error` the error of the price. The correlation is NaN,
# with no error, if none in [−1, 1] gives the price, and has an infinite error if the price does not determine it.
cdef extern int implied_correlation(Context* ctx, const Recipe* recipe, const double* deviations, double price,
                                    double price_error, double* value, double* error) noexcept nogil
