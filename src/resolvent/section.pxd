# The functions f on [t, T] that Ψ is paired with. Each has d rows, and only Rᵀf ever matters, so a section is a
# table of Rᵀf (rank × columns) against the offset from t. Its panels follow the singularities, oscillations and
# breaks of f, so that every later integral of it is exact. It is in scratch memory, and must not be moved.
from chebyshev_table cimport Table
from context cimport Context
from kernel cimport Kernel
from resolvent cimport Resolvent
from weight cimport Weight

cdef enum:
    SERIES_TERMS = 64  # a convention: enough for most kernels, and cheap

cdef enum SectionKind:
    COVARIANCE_SECTION = 0
    KERNEL_SECTION = 1
    EXPONENTIAL_SECTION = 2
    SMOOTHED_SECTION = 3

cdef struct Section:
    SectionKind kind
    const Resolvent* resolvent
    int columns
    double point           # the covariance's second time, or the exponential's rate
    const Weight* probe    # a covariance is multiplied on the right by its root; may be NULL
    const Section* source  # what a smoothed section smooths
    double least_lag       # a kernel is held constant below this, and a singular one has an error of its own size
    double tolerance       # of the table, relative to `masses`
    Table table
    double* series         # NULL, or in place of the table SERIES_TERMS × rank × columns Legendre coefficients
    double* masses         # for each column, about ∫|Rᵀf|
    double* errors         # for each column, the integral of the table's error

# C_t(·, s), times S if the probe is S·Sᵀ.
cdef extern int covariance_section(Context* ctx, Section* section, const Resolvent* resolvent, double s,
                                   const Weight* probe, double tolerance) noexcept nogil
# K(·, t).
cdef extern int kernel_section(Context* ctx, Section* section, const Resolvent* resolvent,
                               double tolerance) noexcept nogil
# K(·, t) for a convolution, as a series from its moments. That costs far less than a table, but it can only be
# paired with a curve that has one piece, and only at small sizes.
cdef extern int kernel_series(Context* ctx, Section* section, const Resolvent* resolvent) noexcept nogil
# exp(−rate·(· − t)) times the identity.
cdef extern int exponential_section(Context* ctx, Section* section, const Resolvent* resolvent, double rate,
                                    double tolerance) noexcept nogil
# C_t·w·f, for another section f.
cdef extern int smoothed_section(Context* ctx, Section* section, const Section* source) noexcept nogil
# The part of a column's mass that is on panels narrower than `width`.
cdef extern double fine_mass(const Section* section, int column, double width) noexcept nogil


cdef inline bint is_singular_inside(const Section* section) noexcept nogil:
    """Whether it has a kink away from the ends, where Legendre coefficients oscillate."""
    cdef const Resolvent* resolvent = section.resolvent
    return (resolvent.variation.breaks > 0
            or (section.kind == COVARIANCE_SECTION and resolvent.t < section.point < resolvent.T))


cdef inline bint is_smooth_on_diagonal(const Kernel* kernel) noexcept nogil:
    return kernel.orders == 1 and kernel.order[0] == 1
