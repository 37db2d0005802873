# The transform of dynamics.pxd for a kernel with finitely many states, by doubling in scattering form. It takes
# any such kernel, where complex_modes.pxd needs simple poles, at a cost that is cubic in the states.
from context cimport Context
from dynamics cimport Problem
from kernel cimport StateSpace
from marginal cimport Node

# Sets the node's value and its rounding error, and no slopes. `cancellation` is that of the system's kernel.
cdef extern int complex_riccati(Context* ctx, const Problem* problem, const StateSpace* system,
                                double cancellation, Node* node) noexcept nogil
