# A scalar kernel that is a positive mixture of exponentials, as a few dozen of them: the trapezoidal rule in the
# logarithm of the rate. Its weights are positive, and it costs no more than evaluating the density.
from context cimport Context
from kernel cimport Kernel
from measure cimport MeasureTerm
from modes cimport Exponentials

cdef enum:
    MAX_RULE_NODES = 320  # for each continuous mixture in the kernel

cdef struct Mixture:
    int count
    MeasureTerm* terms
    double strength           # the exponentials are those of √strength·|k|
    double shortest, longest  # the spans that they serve
    double fastest            # the highest frequency that matters, apart from the shortest span's
    bint exact                # the kernel is a finite sum, which is taken as it is
    int capacity              # the most exponentials that a rule can have

# In scratch memory. False, with no failure recorded, unless the kernel is a sum of mixtures and exponentials.
cdef extern bint mixture_open(Context* ctx, const Kernel* kernel, double strength, double shortest, double longest,
                              Mixture* mixture) noexcept nogil
# In scratch memory. Once the missing variance is put back, the transform errs by about exp(−π²/step).
# False, with no failure recorded, if the weights are not all of one sign or the rule is too long.
cdef extern bint mixture_exponentials(Context* ctx, const Mixture* mixture, double step,
                                      Exponentials* out) noexcept nogil
