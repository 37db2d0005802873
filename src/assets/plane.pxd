# The law of a pair (s, t) of log price ratios, known by its transform, and a frame that fits it.
from context cimport Context
from marginal cimport Node

# Give each node log E exp(a·s + b·t), as marginal.pxd describes. A node's own u and w are not read. Its
# derivatives are refined to `loss` times its tolerance, and the largest of their errors goes in `slope_errors`
# unless that is NULL.
ctypedef int (*PlaneTransform)(Context* ctx, void* user, int count, const double complex* a,
                               const double complex* b, Node* nodes, double loss,
                               double* slope_errors) noexcept nogil

cdef struct Plane:
    PlaneTransform transform
    void* user
    int layers  # 1 for the value, and one for each derivative in a parameter
    double loss  # the error allowed in a payoff's derivative, over that in its value

cdef struct Axis:
    double mean, mean_error, deviation
    double centre, length  # of an interval that holds nearly all of the law
    double crowding        # 1 if the mean is at the centre, and large if it is next to an end
    bint is_point          # the law is too narrow to resolve, and is taken as uniform on that interval

# The coordinates s and t − shear·s are about uncorrelated. In them one day, thirty years and perfect
# correlation all look alike.
cdef struct Frame:
    Axis outer, inner
    double shear
    double error  # what leaving out the rest of the plane can cost a payoff with values and slopes in [−1, 1]

cdef extern int frame_fit(Context* ctx, const Plane* plane, double tolerance, Frame* frame) noexcept nogil
# Take the inner axis as a point. That costs a payoff with slopes in [−1, 1] at most its deviation.
cdef extern void flatten_inner_axis(Frame* frame) noexcept nogil


cdef inline int frame_sample(Context* ctx, const Plane* plane, const Frame* frame, int count,
                             double complex* outer, const double complex* inner, Node* nodes, double loss,
                             double* slope_errors) noexcept nogil:
    """The transform of the frame's two coordinates. `outer` is overwritten."""
    cdef int i
    for i in range(count):
        outer[i] -= frame.shear * inner[i]
    return ctx.status or plane.transform(ctx, plane.user, count, outer, inner, nodes, loss, slope_errors)
