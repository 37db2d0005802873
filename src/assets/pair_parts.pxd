# The options of one expiry, summed from the parts of their recipes. Parts of one kind share an inversion.
from context cimport Context
from joint cimport Joint
from recipe cimport Recipe

cdef struct Expiry:
    Joint* joint
    double T
    Py_ssize_t count
    const Recipe* recipes
    double tolerance   # relative to each option's larger forward
    double* values
    double* errors
    double* exposures  # count × 2: the derivatives in the logarithms of the two forwards; or NULL
    double* slopes

cdef extern int price_expiry(Context* ctx, const Expiry* expiry) noexcept nogil
