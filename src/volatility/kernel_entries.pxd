# The entries of a factor's kernel that slopes are wanted in. One that only scales the kernel does what θ, κ and ν
# do together, and so needs no copies of it. The routes see only the others, as the problem's nudges.
from context cimport Context
from dynamics cimport OWN_SLOPES, Problem

cdef struct KernelEntries:
    int count
    double* scales  # for each: its value if the kernel is proportional to it, and otherwise 0

# Give the problem its nudges, in scratch memory.
cdef extern int kernel_entries_open(Context* ctx, int count, const Py_ssize_t* indices, Problem* problem,
                                    KernelEntries* entries) noexcept nogil
# Turn the problem's slopes into those that were wanted, in place.
cdef extern void insert_scale_slopes(const Problem* problem, const KernelEntries* entries,
                                     double complex* slopes) noexcept nogil
# For each slope that was wanted, a change in its parameter that matters, over the problem's slack.
cdef extern void fill_units(const Problem* problem, const KernelEntries* entries, double* units) noexcept nogil
# The unit of one of a factor's own parameters, at this value.
cdef extern double own_unit(double value) noexcept nogil


cdef inline int wanted_slopes(const Problem* problem, const KernelEntries* entries) noexcept nogil:
    return OWN_SLOPES + entries.count + problem.knots
