# The paper's scheme: the exact transform of Σ weight_i·tr(w·X·Xᵀ) at given times.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel
from weight cimport Weight

cdef enum:
    MAX_NODES = 16384  # times × dimension; the matrix then takes 2 GiB

# The covariance at the nodes, in scratch memory, for any number of w.
cdef struct Sample:
    int n, dim
    double* times
    double* roots       # of the quadrature weights
    double* covariance
    double error

# `nodes` ascend in [0, 1], and `weights` are non-negative; both are mapped to [t, T].
cdef extern int nystrom_sample(Context* ctx, const Kernel* kernel, double t, double T, int n,
                               const double* nodes, const double* weights, Sample* sample) noexcept nogil
# One node at T with weight 1, which gives the transform of X_T·X_Tᵀ.
cdef extern int terminal_sample(Context* ctx, const Kernel* kernel, double t, double T,
                                Sample* sample) noexcept nogil
# The lower triangle of 2·Rᵀ·C·R with the weights, (n·rank)². With dim = 1, `out` may be the covariance.
cdef extern int nystrom_matrix(Context* ctx, const Sample* sample, const Weight* weight,
                               double* out) noexcept nogil
# With `last_use` the sample's covariance may be overwritten.
cdef extern int nystrom_transform(Context* ctx, const Sample* sample, const Weight* weight, const Curve* curve,
                                  bint last_use, double* values, double* errors) noexcept nogil
# In doubles, for `nystrom_transform`.
cdef extern double nystrom_workspace(const Curve* curve, double nodes) noexcept nogil
