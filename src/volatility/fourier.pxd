# The Fourier integrals of payoff.pxd along one line Re u = x, for several strikes.
from context cimport Context
from marginal cimport Marginal, Node
from payoff cimport Payoff

cdef struct Line:
    Node origin   # the transform at x
    double scale  # about the y over which |φ| falls by a factor of √e

cdef struct Integrals:
    Payoff payoff
    double tolerance  # absolute, on each integral
    Py_ssize_t count
    const double* k
    double* sums      # count × (1 + slopes): ∫₀^∞ Re[exp(−iyk)·φ(x + iy)/φ(x)·P] dy, and then with ∂φ for φ
    double error      # of each integral, and of its slopes if the marginal has units for them

# Evaluate the origin, to an absolute `tolerance` in log φ. Its slopes go in scratch memory.
# The caller sets `scale`.
cdef extern int line_open(Context* ctx, const Marginal* marginal, double x, double tolerance,
                          Line* line) noexcept nogil
cdef extern int line_integrate(Context* ctx, const Marginal* marginal, const Line* line,
                               Integrals* integrals) noexcept nogil
# A slope's unit on the line through this origin: lower than the marginal's, if a relative error is enough for it.
cdef extern double unit_on_line(double unit, const Node* origin, int slope) noexcept nogil
# The doubles of scratch memory that these two take, apart from the transform's own.
cdef extern Py_ssize_t line_workspace(int slopes) noexcept nogil
