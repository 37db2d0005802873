# The largest size of each argument that needs one, by its name. Python and C check it on the way in, so that no
# solver has to. The models that the core makes for itself are not bound by it. docs/ranges.md gives the reasons.
from context cimport Context

cdef extern from *:
    # Derived: what is squared, and then weighted and integrated, leaves a factor of 1e100 before it overflows.
    const double LARGEST_SQUARED "1e100"
    # Derived: the same for what the smile's closed forms raise to the fourth power.
    const double LARGEST_SQUARED_TWICE "1e50"
    # Empirical: the rounding of the phase costs log L about 1e-17 of the frequency, which is then its tolerance.
    const double LARGEST_FREQUENCY "1e9"

cdef struct Range:
    const char* name
    double largest

# The ranges in turn. After the last, the name is NULL.
cdef extern Range range_at(int index) noexcept nogil
# Fail if an entry is finite and past the range of `name`, which need not have one. Whether an entry may be
# infinite, and whether `values` may be NULL, is for others to say.
cdef extern int check_range(Context* ctx, const char* name, Py_ssize_t count, const double* values) noexcept nogil
