# A derivative of the joint transform in one parameter, as a difference of nearby models whose truncation is
# measured against a longer step. A step that suits the parameter can be far too long at the frequencies of a thin
# law.
from assets_model cimport Argument
from cluster_sum cimport ClusterSum
from context cimport Context
from marginal cimport Node

cdef enum:
    LONGER = 4  # the ratio of the two steps

cdef struct Difference:
    ClusterSum near
    ClusterSum far     # with the longer step, unless `is_exact`
    bint is_exact      # the logarithm is a quadratic in the parameter
    double step        # as a share of the parameter's usual one
    # What is known of the truncation at this step. The first two are measured again for each line or lattice.
    double truncation  # over |u|³, at the point where it counts most
    double exposure    # that point's |u|³, over the larger of its tolerance and its other errors
    double excess      # the largest truncation, in the same unit

# As `cluster_sum`, with the truncation among the errors.
cdef extern int difference_evaluate(Context* ctx, Difference* difference, int count, const Argument* points,
                                    Node* nodes) noexcept nogil
# The step at which the truncation would not count. It is the present one if nothing is to be gained.
cdef extern double better_step(const Difference* difference) noexcept nogil
