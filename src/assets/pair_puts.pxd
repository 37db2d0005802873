# The options on three legs that share an expiry and a numeraire, and so a lattice.
from context cimport Context
from joint cimport Joint
from plane_put cimport PlanePut

cdef struct Puts:
    Joint* joint
    double T
    int numeraire
    bint with_legs
    Py_ssize_t count
    const PlanePut* puts

# `values` and `errors` have a row for each put, as plane_put.pxd describes it. The lattice's error in the two legs
# is counted with the put's own.
cdef extern int value_puts(Context* ctx, const Puts* puts, double tolerance, double* values,
                           double* errors) noexcept nogil
