# Any kernel at any times, from a factor of its covariance.
from context cimport Context
from kernel cimport Kernel
from route cimport Drawn, Grid, Route, Source
from strips cimport StripAccuracy

cdef enum:
    MAX_FACTORED = 16384  # times × dimension

# `error` is raised to the covariance's, as in covariance.pxd.
cdef extern int factored_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid,
                              StripAccuracy accuracy, double* error) noexcept nogil
cdef extern void factored_draw(const Route* route, int n, Source* source, double* work,
                               Drawn out) noexcept nogil
cdef extern void factored_transpose(const Route* route, int n, Drawn weights, double* work,
                                    double* normals) noexcept nogil
# Make the lower triangle of a semidefinite matrix, in place, a factor whose row i belongs to row order[i].
# What is under rounding of `variances` is dropped. Fails if the matrix is indefinite by more than that.
cdef extern int semidefinite_factor(Context* ctx, int n, double* matrix, const double* variances, int* order,
                                    int* rank) noexcept nogil
