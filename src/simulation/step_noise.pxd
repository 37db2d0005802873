# How the noise of one step moves the future: ∫ K(target, u) dW_u over the step, as loadings on a few normals.
from context cimport Context
from kernel cimport Kernel, Variation

cdef struct Step:
    double start, end
    Py_ssize_t count
    const double* targets  # none before the end, in any order

# The first `dim` normals are W's own step, divided by the square root of its width.
cdef struct StepNoise:
    int columns
    double* loadings  # (count·dim) × columns, in scratch memory
    double error      # of the variances, relative to the largest

# `variation` must cover the step and its targets.
cdef extern int step_noise(Context* ctx, const Kernel* kernel, const Variation* variation, const Step* step,
                           StepNoise* noise) noexcept nogil
