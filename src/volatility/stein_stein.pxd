# The joint transform of log price and integrated variance, for independent factors whose variances add.
from context cimport Context
from dynamics cimport Dynamics
from factor_routes cimport Factor, Settings, Wanted
from marginal cimport Marginal, Node

# What the transforms of one model share: one thread at a time.
cdef struct Engine:
    int count
    Factor* factors
    int slopes  # of all the factors, one after another; 0 if none was wanted
    double* units  # of the slopes, as a marginal takes them; or NULL
    double least_unit  # on any line so far: a quote's error ÷ this bounds those of its slopes
    double T    # that a marginal is for

# `wanted` is NULL, or has an entry for each factor. The engine takes scratch memory, so it lives until the
# caller's next release.
cdef extern int engine_open(Context* ctx, int count, const Dynamics* factors, const Wanted* wanted,
                            Settings settings, Engine* engine) noexcept nogil
# log E exp(u·log(S_T/F) + w∫variance), on the terms of marginal.pxd, for T up to the engine's horizon.
cdef extern int engine_transform(Context* ctx, Engine* engine, double T, int count, Node* nodes) noexcept nogil
# It refers to the engine, which serves one marginal at a time.
cdef extern Marginal engine_marginal(Engine* engine, double T) noexcept nogil
# Whether the errors of its transforms cover every slope.
cdef extern bint engine_checks_slopes(const Engine* engine) noexcept nogil
# Fails unless each T is finite and at least 0. Otherwise `horizon` receives the largest.
cdef extern int longest_time(Context* ctx, Py_ssize_t count, const double* T, double* horizon) noexcept nogil
