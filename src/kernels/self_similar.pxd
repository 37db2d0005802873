# Brownian motion, Riemann–Liouville and fBm from time 0: C on [t, t + L] is scale²·L^(2H+1) times C on [0, 1].
# Everything here is for the unit interval and unit scale.
from kernel cimport PURE_POWER, STATIONARY_INCREMENTS, Kernel

# The lower triangle of ⟨e_j, C e_k⟩, j, k < size. `work` holds 4·size numbers.
cdef extern void self_similar_matrix(const Kernel* kernel, int size, double* out, double* work) noexcept nogil
cdef extern double self_similar_trace(const Kernel* kernel) noexcept nogil
# tr(C_a·C_b)
cdef extern double self_similar_overlap(const Kernel* a, const Kernel* b) noexcept nogil


cdef inline bint is_self_similar(const Kernel* kernel, double t) noexcept nogil:
    return kernel.homogeneity == PURE_POWER or (kernel.homogeneity == STATIONARY_INCREMENTS and t == 0)


cdef inline double self_similar_scale(const Kernel* kernel) noexcept nogil:
    return kernel.scale
