# The degrees for which a process is known to exist. A whole number is a sum of squares, for any kernel. With one
# state, the squares beyond the first add up to a Cox–Ingersoll–Ross process, which exists for any number of them.
# With a constant kernel and x0, and θ = 0, so do all of them.
from context cimport Context
from dynamics cimport Dynamics
from kernel cimport Kernel

# Whether the kernel is scale·exp(−rate·τ), and if so those two.
cdef extern bint is_one_state(Context* ctx, const Kernel* kernel, double* scale, double* rate) noexcept nogil
cdef extern int check_degrees(Context* ctx, const Dynamics* model) noexcept nogil
