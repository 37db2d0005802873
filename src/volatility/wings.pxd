# Values for every strike of a smile: all on the line Re u = ½, and then the small ones on lines of their own.
from context cimport Context
from strikes cimport Smile

# Given each strike's k and side, fill in the rest, and the smile's unit and slopes.
cdef extern int value_smile(Context* ctx, Smile* smile) noexcept nogil
