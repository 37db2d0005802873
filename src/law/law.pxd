# The law of V = offset + ∫ₜᵀ tr(w·X·Xᵀ) ds. Its spectra are built on demand in kept memory, for one thread at a
# time. Each answer comes from the smallest spectrum that is good enough for it, so it does not depend on earlier
# questions beyond rounding. A failure leaves the law usable.
from context cimport Context
from curve cimport Curve
from inversion cimport Inversion
from kernel cimport Kernel
from projection cimport Projection
from weight cimport Weight

cdef enum:
    LEVELS = 11

cdef extern from *:
    const double LAW_RTOL "1e-8"           # what results are refined towards
    const double LAW_PROMISED_RTOL "1e-6"  # and what those that need a spectrum must meet

cdef struct Law:
    const Kernel* kernel
    const Curve* curve
    const double* w
    double t, T
    double rtol
    double offset
    double mean, mean_error
    bint constant
    int levels
    Weight weight
    Projection projection
    Inversion* inversions[LEVELS]  # of V − offset

cdef struct Answer:
    double value, error
    double imaginary  # part, of a complex value
    double wanted     # the error at which refinement stops
    double allowed    # the error past which the caller reports a miss

# An answer from one spectrum. `job` holds the question.
ctypedef Answer (*Attempt)(Context* ctx, const Law* law, Inversion* inversion, const void* job) noexcept nogil

# The kernel, the curve (one scenario) and w must outlive the law. `shared` is a frozen projection, or NULL.
cdef extern int law_open(Context* ctx, Law* law, const Kernel* kernel, const Projection* shared, const double* w,
                         double t, double T, const Curve* curve, double offset, double rtol) noexcept nogil
# NULL on failure. The law must not be constant.
cdef extern Inversion* law_level(Context* ctx, Law* law, int level) noexcept nogil
# The best answer from ever larger spectra.
cdef extern int law_refine(Context* ctx, Law* law, Attempt attempt, const void* job, Answer* best) noexcept nogil
# In doubles, for moments on a frozen projection with this many terms. Those with q > 1 need `spectra`.
cdef extern double law_workspace(const Kernel* kernel, const Curve* curve, int terms, bint spectra) noexcept nogil


cdef inline Answer answer_of(double value, double error, double wanted, double allowed) noexcept nogil:
    return Answer(value, error, 0, wanted, allowed)


cdef inline Answer exact_answer(double value) noexcept nogil:
    return answer_of(value, 0, 0, 0)


cdef inline bint is_missed(const Answer* answer) noexcept nogil:
    return not answer.error <= answer.allowed
