# The integrals of the default density, from t to each of some dates.
from context cimport Context
from default_density cimport DefaultDensity

cdef extern from *:
    const double DEFAULT_LEG_TOLERANCE "1e-5"  # a convention, which the manual states

# One scenario at one date.
cdef struct Legs:
    double bond, bond_error  # P̃
    double protection        # the value of 1, paid at a default so far
    double timing            # the value of the time from t to such a default, paid then
    double carried_error     # in the protection, which later dates inherit
    double end_error         # in the protection at this date alone

cdef struct LegDates:
    const DefaultDensity* density
    Py_ssize_t count
    const double* dates   # ascending from t itself
    Py_ssize_t break_count
    const double* breaks  # of the density, with the dates among them
    Legs* legs            # dates × scenarios

# In scratch memory, with only the legs at t filled in.
cdef extern int legs_open(Context* ctx, LegDates* schedule, const DefaultDensity* density, Py_ssize_t count,
                          const double* dates) noexcept nogil
# Fill in the legs after the date `done`, up to and with the date `last`.
cdef extern int legs_extend(Context* ctx, LegDates* schedule, Py_ssize_t done, Py_ssize_t last) noexcept nogil
# The scenarios' legs at one of the dates.
cdef extern const Legs* legs_at(const LegDates* schedule, double date) noexcept nogil


cdef inline double protection_error(const Legs* legs) noexcept nogil:
    return legs.carried_error + legs.end_error
