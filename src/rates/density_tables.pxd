# The tables of a default density, refined until they leave its legs within their tolerance.
from context cimport Context
from default_density cimport DefaultDensity, Exponent

# Given the exponent's density, rate, sign and share.
cdef extern int tabulate_exponent(Context* ctx, Exponent* exponent) noexcept nogil
cdef extern int tabulate_moments(Context* ctx, DefaultDensity* density) noexcept nogil
