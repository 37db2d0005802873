# (Θ, Λ, Γ) on a grid of times, for a kernel with finitely many states that may stand for a mixture.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from weight cimport Weight

cdef struct RiccatiGrid:
    const Kernel* exact
    const Kernel* finite  # `exact` itself, or its approximation by `factors` exponentials for each mixture
    int factors
    bint restore          # put the variance that it misses into Θ
    const Weight* weight
    const Curve* curve    # of one scenario
    Py_ssize_t count
    const double* times   # ascending, and at most T
    double T

cdef struct GridSolution:
    double* theta
    # Of Θ; at the earliest time they leave out the approximation's, which `riccati_transform` gives.
    double* errors
    double* linear     # count × m × states: Λᵀ, or NULL
    double* quadratic  # count × states × states: Γ, or NULL

cdef extern int riccati_solution(Context* ctx, const RiccatiGrid* grid, const GridSolution* out) noexcept nogil
