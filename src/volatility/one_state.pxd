# Schöbel and Zhu's closed form, for one state and a constant x0.
from dynamics cimport Dynamics, Exponent

# For the kernel scale·exp(−rate·τ). False where the principal logarithm is not known to be the right one.
cdef extern bint one_state_transform(const Dynamics* model, double rate, double scale, Exponent point, double T,
                                     double complex* value) noexcept nogil
