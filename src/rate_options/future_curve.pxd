# The joint law of bonds at an expiry, for drawing them.
from bond_forms cimport BondForms
from context cimport Context
from rate_model cimport RateModel

# The forms, in scratch memory, of the bonds that mature at `count` increasing dates, the first of which is the
# expiry. They are refined until each variance has the options' tolerance; `relative_error` is the worst.
cdef extern int future_curve_forms(Context* ctx, const RateModel* model, int count, const double* dates,
                                   BondForms* forms, double* relative_error) noexcept nogil
