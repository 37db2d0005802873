from context cimport Context
from dynamics cimport Nudge, Problem
from stencil cimport Stencil, Variable

# For one entry of the kernel's parameters, with copies of the kernel in scratch memory.
cdef extern int nudge_open(Context* ctx, const Problem* problem, Py_ssize_t entry, Nudge* nudge) noexcept nogil
# The points for any of the problem's parameters.
cdef extern Stencil nudge_stencil(const Problem* problem, Variable variable) noexcept nogil
# For slopes that may be `slack` times less accurate than the values.
cdef extern int nudge_copies(double slack) noexcept nogil
