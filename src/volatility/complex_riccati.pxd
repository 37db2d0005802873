# The Stein–Stein transform for a kernel with finitely many states, by doubling in scattering form.
from context cimport Context
from dynamics cimport Dynamics, Exponent
from state_space cimport StateSpace

cdef extern int complex_riccati(Context* ctx, const StateSpace* system, const Dynamics* model, Exponent point,
                                double T, double complex* value) noexcept nogil
