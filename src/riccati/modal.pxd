# The Riccati representation in closed form, for K = matrix·k with a scalar k that is a positive mixture of
# exponentials. Its cost and accuracy hardly depend on T, w, the kernel's stiffness or the curve's jumps.
from context cimport Context
from curve cimport Curve
from kernel cimport Kernel, Variation
from modes cimport Exponentials, Modes
from weight cimport Weight

# One rule for the mixture.
cdef struct ModalRule:
    Exponentials exponentials
    Modes modes
    double* pairs   # count × count: c_i·c_j/(x_i + x_j)², for the variance that the rule holds
    double* totals  # its row sums

# In the eigenbasis of Rᵀ·matrix·matrixᵀ·R the rows of Rᵀ·X are independent, and each is a scalar problem.
cdef struct Channel:
    double strength    # its operator is strength·k·k*
    double* direction  # its curve is ⟨direction, g⟩
    ModalRule rule, coarser

# The spans, from the same t, that a solver is to serve.
cdef struct Spans:
    double t, shortest, longest

cdef struct ModalSolver:
    const Kernel* kernel  # k
    Variation variation
    Spans spans
    bint exact            # k is a finite sum, so there is no coarser rule and no variance to put back
    int count
    Channel* channels

# In scratch memory. False, with no failure recorded, if the kernel does not suit.
cdef extern bint modal_open(Context* ctx, ModalSolver* solver, const Kernel* kernel, const Weight* weight,
                            Spans spans, double rtol) noexcept nogil
# Whether it would open for [t, T]. It takes about as long as that.
cdef extern bint modal_suits(Context* ctx, const Kernel* kernel, const Weight* weight, double t,
                             double T) noexcept nogil
# log L and its error for each scenario, at a T among its spans. False, with no failure recorded, on overflow.
cdef extern bint modal_solve(Context* ctx, const ModalSolver* solver, double T, const Curve* curve, double* values,
                             double* errors) noexcept nogil
# In doubles, for both, if a rule has at most this many exponentials.
cdef extern double modal_workspace(const Curve* curve, double exponentials) noexcept nogil


cdef inline Spans one_span(double t, double T) noexcept nogil:
    cdef Spans spans
    spans.t, spans.shortest, spans.longest = t, T - t, T - t
    return spans
