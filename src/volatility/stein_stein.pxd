# The joint transform of log price and integrated variance, to a tolerance.
from carleman cimport Level
from context cimport Context
from dynamics cimport Dynamics
from projection cimport Projection
from state_space cimport StateSpace

cdef enum:
    SIZES = 11  # 16, 24, 32, … 512
    ORDER = 24  # Gauss nodes on a stretch of the Fourier integral

# What the transforms of one model share, in kept memory: one thread at a time.
cdef struct Engine:
    Dynamics model
    bint finite
    StateSpace system
    Projection projection
    Level* levels[SIZES]
    int hint  # the level that served last
    bint has_rule
    double rule[2 * ORDER]

# `system` is in scratch memory, so the engine lives until the caller's next release.
cdef extern int engine_open(Context* ctx, Engine* engine, const Dynamics* model) noexcept nogil
cdef extern int engine_check_time(Context* ctx, const Engine* engine, double T) noexcept nogil
# log E exp(u·log(S_T/F) + w∫X²) for 0 ≤ Re u ≤ 1 and Re w ≤ 0.
# It is refined until error·(|E| + floor) ≤ tolerance, if it can be.
cdef extern int joint_transform(Context* ctx, Engine* engine, double complex u, double complex w, double T,
                                double tolerance, double floor, double complex* value,
                                double* error) noexcept nogil
