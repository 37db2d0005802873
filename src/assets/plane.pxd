# The law of a pair (s, t) of log price ratios, known by its transform, and a frame that fits it.
from context cimport Context
from marginal cimport Node

# Give each node log E exp(a·s + b·t), as marginal.pxd describes. A node's own u and w are not read.
ctypedef int (*PlaneTransform)(Context* ctx, void* user, int count, const double complex* a,
                               const double complex* b, Node* nodes) noexcept nogil

cdef struct Plane:
    PlaneTransform transform
    void* user
    int layers  # 1 for the value, and one for each derivative in a parameter

cdef struct Axis:
    double mean, mean_error, deviation
    double centre, length  # of an interval that holds nearly all of the law
    bint is_point          # the law is too narrow to resolve, and is taken as uniform on that interval

# The coordinates s and t − shear·s are about uncorrelated. In them one day, thirty years and perfect
# correlation all look alike.
cdef struct Frame:
    Axis outer, inner
    double shear
    double error  # what leaving out the rest of the plane can cost a payoff with values and slopes in [−1, 1]

cdef extern int frame_fit(Context* ctx, const Plane* plane, double tolerance, Frame* frame) noexcept nogil
# Next to perfect correlation the shear leaves a thin axis, whose transform is a difference of huge terms. Make
# such an axis a point, and say whether it was one.
cdef extern bint flatten_thin_axis(Context* ctx, const Plane* plane, double tolerance, Frame* frame) noexcept nogil


cdef inline int frame_sample(Context* ctx, const Plane* plane, const Frame* frame, int count,
                             double complex* outer, const double complex* inner, Node* nodes) noexcept nogil:
    """The transform of the frame's two coordinates. `outer` is overwritten."""
    cdef int i
    for i in range(count):
        outer[i] -= frame.shear * inner[i]
    return ctx.status or plane.transform(ctx, plane.user, count, outer, inner, nodes)
