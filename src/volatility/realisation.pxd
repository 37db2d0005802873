# A factor's transform for one kernel with finitely many states, which is the factor's own or stands in for it.
from complex_filter cimport Pieces
from complex_poles cimport Poles
from context cimport Context
from dynamics cimport Problem
from kernel cimport Kernel
from marginal cimport Node

cdef enum Solver:
    IN_CLOSED_FORM = 0
    BY_DOUBLING = 1

cdef struct Realisation:
    const Kernel* original
    const Kernel* finite
    double cancellation  # of the finite kernel's terms, or 0 until it is needed
    Poles poles
    double T
    double missing, missing_error  # tr Σ on [0, T], of the original less that of the finite kernel

# What the exponentials of a mixture are chosen for.
cdef struct Target:
    double span, weight
    int factors

# Fill in the realisations of the problem's kernel and then of its nudged copies, in kept memory.
cdef extern int realise(Context* ctx, const Problem* problem, Target target,
                        Realisation* realisations) noexcept nogil
# About ∫|k| over [0, T], whose inverse is a change in κ or ν that matters.
cdef extern double response_time(const Realisation* realisation, double T) noexcept nogil
# Set the node's value and slopes, and the error from rounding alone. `pieces` is x0 up to the problem's T.
# `phase` is as in complex_modes.pxd.
cdef extern int realised_transform(Context* ctx, const Problem* problem, Realisation* realisations,
                                   const Pieces* pieces, Solver solver, double* phase,
                                   Node* node) noexcept nogil
