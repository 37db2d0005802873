# X = x0 + ∫K(·, s)(θ + κX_s) ds + ν·Z on equal steps from 0, for a scalar kernel and its exact noise Z.
# The drift takes X as linear on each step, and integrates K against that exactly. So X = mean + G·Z, where G is
# the inverse of a lower triangular matrix. It is Toeplitz for a convolution, and on a long grid is then applied by
# FFT.
from context cimport Context
from kernel cimport Kernel
from path_rows cimport Tables

cdef enum FeedbackKind:
    NO_FEEDBACK = 0  # G is a number
    TOEPLITZ = 1
    TRIANGULAR = 2

cdef struct FeedbackEquation:
    const Kernel* kernel
    double theta, kappa, nu
    int steps
    double step

cdef struct Feedback:
    FeedbackKind kind
    int steps
    double gain       # NO_FEEDBACK
    double pull       # the most that κ moves X within one step, as a share of X
    bint resolved     # False if κ would double X within one step; nothing else is then set
    Py_ssize_t work   # rows of scratch that applying it needs
    Tables tables

# `mean` (steps + 1) holds x0 at the times, and receives the mean of X. `error` is raised as in covariance.pxd.
cdef extern int feedback_plan(Context* ctx, Feedback* feedback, const FeedbackEquation* equation, double* mean,
                              double* error) noexcept nogil
# out = G·rows, for the `steps` rows after time 0.
cdef extern void feedback_apply(const Feedback* feedback, const double* rows, double* work,
                                double* out) noexcept nogil


cdef inline Feedback no_feedback(int steps, double gain) noexcept nogil:
    cdef Feedback feedback
    feedback.kind, feedback.steps, feedback.gain = NO_FEEDBACK, steps, gain
    feedback.resolved, feedback.pull, feedback.work = True, 0, 0
    feedback.tables.length = feedback.tables.index_length = 0
    feedback.tables.data, feedback.tables.index = NULL, NULL
    return feedback
