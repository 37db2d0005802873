# Any kernel with its forward curves, g_r(r + tenor) − g_t(r + tenor) = ∫ K(r + tenor, u) dW_u over [t, r].
# The past acts on all later points through few directions, whose coordinates serve as the state of a recursion.
# So the work for a path grows only linearly with the number of times.
from context cimport Context
from kernel cimport Kernel
from route cimport Drawn, Grid, Route, Source

cdef enum:
    MAX_POINTS = 1 << 21  # times × points of each curve × dimension

# `error` is raised to that of the variances, as in covariance.pxd.
cdef extern int forward_curves_plan(Context* ctx, Route* route, const Kernel* kernel, const Grid* grid,
                                    double* error) noexcept nogil
cdef extern void forward_curves_draw(const Route* route, int n, Source* source, double* work,
                                     Drawn out) noexcept nogil

# The parts of a draw, on the route's rows of normals. `values` receives the first `points` of each time's curve.
cdef extern void forward_curves_apply(const Route* route, int n, const double* normals, int points, double* work,
                                      double* values) noexcept nogil
# normals += the gradient of ⟨weights, X⟩.
cdef extern void forward_curves_transpose(const Route* route, int n, const double* weights, double* work,
                                          double* normals) noexcept nogil
# Set those normals that are W's steps, to 0 if `noise` is NULL.
cdef extern void forward_curves_set_noise(const Route* route, int n, const double* noise,
                                          double* normals) noexcept nogil
