# Paths of X − g on a grid. Path number i depends on the seed and on i alone.
from libc.stdint cimport uint64_t

from context cimport Context
from kernel cimport Kernel
from route cimport Route
from weight cimport Weight

cdef enum:
    MAX_TIMES = 1 << 24

cdef struct Sampler:
    int dim
    int times
    int known      # leading times at which X is not random: 1 if the grid starts at t
    int count
    Route* routes
    double* mix
    double* roots  # √Δt for each time, when increments are planned; else NULL
    double covariance_error, scheme_error

# What to write for each path. Any of them may be NULL. `mean` is times × d × m.
cdef struct Outputs:
    const double* mean
    double* values      # paths × times × d × m
    double* increments  # the same shape: W's step up to each time
    double* states      # paths × times × states × m, if every route is a recursion
    # Σ quadrature_i·tr(w·X·Xᵀ) for the path and for its mirror image about the mean: paths × 2.
    double* integrals
    const double* quadrature
    const Weight* weight

# Plan in kept memory, for strictly increasing times from t on.
cdef extern int sampler_plan(Context* ctx, Sampler* sampler, const Kernel* kernel, double t, Py_ssize_t n,
                             const double* times, bint hybrid, bint increments) noexcept nogil
# Draw the paths numbered first … first + count − 1.
cdef extern int sampler_draw(Context* ctx, const Sampler* sampler, int columns, uint64_t seed, uint64_t first,
                             Py_ssize_t count, const Outputs* outputs) noexcept nogil
# The states of all routes together, or 0 unless every one is a recursion.
cdef extern int sampler_states(const Sampler* sampler) noexcept nogil
