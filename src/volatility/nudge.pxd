from context cimport Context
from dynamics cimport Nudge, Problem

# For one entry of the kernel's parameters, with copies of the kernel in scratch memory.
cdef extern int nudge_open(Context* ctx, const Problem* problem, Py_ssize_t entry, Nudge* nudge) noexcept nogil
# For slopes that may be `slack` times less accurate than usual.
cdef extern int nudge_copies(double slack) noexcept nogil
