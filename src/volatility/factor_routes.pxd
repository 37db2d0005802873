# One factor's transform to a tolerance, by whichever routes its kernel allows, the cheapest first.
from by_legendre cimport LegendreRoute
from by_states cimport StatesRoute
from context cimport Context
from curve cimport Curve
from dynamics cimport Dynamics, Problem
from kernel_entries cimport KernelEntries, wanted_slopes
from marginal cimport Node
from one_state cimport OneState

cdef enum:
    MAX_NODES = 8  # at a time

# Which slopes a factor carries besides its own six.
cdef struct Wanted:
    int entry_count
    const Py_ssize_t* entries  # of the kernel's parameters
    bint knots

cdef struct Factor:
    Problem problem
    KernelEntries entries
    bint has_one_state, has_states, has_legendre  # the routes that it may take
    bint exact                                    # its kernel has finitely many states, and not too many
    bint past_legendre                            # the low levels were not enough on the present line
    OneState one_state
    StatesRoute states
    LegendreRoute legendre

    # Where only the pieces of x0 hold Galerkin back, it keeps the bracket, and the mean's form is taken apart.
    bint in_parts
    Problem noise_alone
    LegendreRoute noise_legendre
    Curve no_curve
    double zero

# What all the factors of a model are opened with.
cdef struct Settings:
    int method       # AUTOMATIC, GALERKIN or RICCATI
    double horizon   # the longest T that will be asked
    double slack     # as in a Problem

# Fails unless the model is scalar, its numbers are in their domains, and its process exists.
cdef extern int check_dynamics(Context* ctx, const Dynamics* model) noexcept nogil
# `wanted` may be NULL. It takes scratch memory, so the factor lives until the caller's next release.
cdef extern int factor_open(Context* ctx, const Dynamics* model, const Wanted* wanted, Settings settings,
                            Factor* factor) noexcept nogil
# Set the value and error of each node, and its slopes if it has room for them.
cdef extern int factor_transform(Context* ctx, Factor* factor, double T, int count, Node* nodes) noexcept nogil
# The doubles of memory that ordinary input takes, without slopes. A route that runs out of a caller's buffer
# leaves the best result so far, with its error.
cdef extern double factor_workspace(const Curve* x0) noexcept nogil
# Call it after changing the values of x0 in place.
cdef extern void factor_forget_curve(Factor* factor) noexcept nogil


cdef inline int factor_slopes(const Factor* factor) noexcept nogil:
    return wanted_slopes(&factor.problem, &factor.entries)
